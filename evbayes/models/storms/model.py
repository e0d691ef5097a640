"""The storm generator as a model: its data, its PyMC graph and its posterior."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from evbayes._core.arguments import choice, positive
from evbayes._core.messages import listing, stamp
from evbayes._core.types import Array, Floats, Months, Parameters, Rows
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.functions import gpd_cdf, gpd_logpdf, gpd_random
from evbayes.distributions.variables import GPD
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.inference.sampling import Posterior
from evbayes.models.base import FitOptions
from evbayes.models.storms import bound as bounds
from evbayes.models.storms import plausibility as signs
from evbayes.models.storms.built_patterns import BuiltPatterns
from evbayes.models.storms.events import Events
from evbayes.models.storms.hours import Hours, whole_hours
from evbayes.models.storms.levels import Exceedances
from evbayes.models.storms.patterns import WEIGHT, Patterns
from evbayes.models.storms.results import StormEstimate, StormFit, StormModel
from evbayes.models.storms.rules import Rules
from evbayes.models.storms.volumes import seasons_of
from evbayes.observations.screening import check_outliers
from evbayes.priors.arguments import LEVELS, checked_priors
from evbayes.priors.base import PriorLike
from evbayes.regression.anchors import anchor_scale
from evbayes.regression.intercepts import define_log_scale
from evbayes.results.specification import TailOf, only
from evbayes.series.seasons import MONTH_NAMES, BlockRule
from evbayes.series.sliding import ordered_depths


class StormGenerator(StormModel):
    """A generator of hourly rain events, after Shypre as Muller (2006) describes it.

    It is not the operational Shypre: what the thesis leaves open is our own choice, listed in
    ``docs/storms.md``. The record is split into events and storms. Each season has a Poisson
    number of events, and a distribution for the volume of an event's largest storm, its lead. The
    rest of an event follows a pattern, scaled to the lead.

    Parameters
    ----------
    hourly : Series, one-column DataFrame or 1-D DataArray
        The depth in each hour, indexed by time. It is in mm unless ``attrs["units"]`` says
        otherwise.
    intensity : {"gpd", "exponential"}
        The upper tail of the lead's volume. Shypre's is exponential.
    patterns : {"observed", "laws"}
        Take each pattern from an observed event with a lead of like size, or build it storm by
        storm from a distribution for each descriptor, which tends to give too little in 24 h and
        more.
    threshold, wet_day, wet_hour : float, optional
        An event is a run of days of at least ``wet_day``, one of them above ``threshold``. An hour
        under ``wet_hour`` is dry. They are in the record's unit; by default 20, 4 and 0.1 mm.
    burst : float, "auto" or None
        An hour above this also makes its run of days an event. "auto" is the depth passed on four
        days a year. None is the thesis' rule, which misses short cloudbursts.
    summer : sequence of months or None
        The months of one season; the others are the winter. None gives the year one set of
        distributions, as does a season with fewer than 15 events.
    bound : float, optional
        A depth that the 1,000-year depth in 24 h cannot pass. The thesis has 1,000 mm for France.
    shape_prior, priors
        As for :class:`GEV`, on ``xi`` and on each season's ``sigma`` and ``rate``.
    """

    _topics = ("durations",)
    _fit_class = StormFit
    _estimate_class = StormEstimate
    _data_arguments = (
        *("hourly", "patterns", "threshold", "wet_day"),
        *("wet_hour", "burst", "summer", "bound"),
    )

    if TYPE_CHECKING:

        def fit(self, **options: Unpack[FitOptions]) -> StormFit[Self]: ...
        def estimate(self, method: str = "mle") -> StormEstimate[Self]: ...

    def __init__(
        self,
        hourly: ArrayLike,
        *,
        intensity: str = "gpd",
        patterns: str = "observed",
        threshold: float | None = None,
        wet_day: float | None = None,
        wet_hour: float | None = None,
        burst: float | str | None = "auto",
        summer: Months | None = (6, 7, 8, 9, 10, 11),
        bound: float | None = None,
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        shapes = ("xi",) if choice("intensity", intensity, ("gpd", "exponential")) == "gpd" else ()
        built = choice("patterns", patterns, ("observed", "laws")) == "laws"
        summer = None if summer is None else BlockRule.from_options("year", 1, summer).months
        series, clock, steps = ordered_depths(hourly)
        self._units, warnings = series.attrs.get("units"), list(series.attrs["warnings"])
        hours = Hours.of(series, clock, steps, warnings)
        given = {"threshold": threshold, "wet_day": wet_day, "wet_hour": wet_hour}
        self._rules = Rules.of(hours, self._units, burst, warnings, **given)
        self._events = events = Events.of(hours, self._rules, warnings)
        self._seasons = seasons_of(events, summer)
        leads = events.table["lead"].to_numpy()
        self._classes = [own for season in self._seasons for own in season.classes(leads)]
        self._patterns = (
            BuiltPatterns.of(events, self._classes) if built else Patterns.observed(events)
        )
        self._season_of = np.zeros(len(leads), int)
        self._season_of[self._seasons[-1].members] = len(self._seasons) - 1
        self._rows = np.sort(np.concatenate([season.tail for season in self._seasons]))
        self._bound = None if bound is None else self._checked_bound(positive("bound", bound))
        self._parameters = (*(f"sigma{season.suffix}" for season in self._seasons), *shapes)
        self._ancillary = tuple(f"rate{season.suffix}" for season in self._seasons)
        self._priors = checked_priors(shape_prior, priors, (*self._parameters, *self._ancillary))
        if LEVELS in self._priors:
            raise InputError(
                "A StormGenerator takes no prior on a return level. Give bound=, the most that "
                "the 1,000-year depth in 24 h can be."
            )
        self._warnings = (*warnings, *check_outliers(self.observed))
        self._arguments = {"hourly": series.copy(), "summer": summer}

    @property
    def events(self) -> pd.DataFrame:
        """The events seen whole, by the time of their first rain.

        Columns are ``season``, ``duration`` (h), ``volume``, ``lead`` (the volume of the largest
        storm), and the numbers of rainy ``periods``, ``storms`` and ``main_storms``.
        """
        names = np.array([season.name for season in self._seasons])[self._season_of]
        columns = ["season", "duration", "volume", "lead", "periods", "storms", "main_storms"]
        return self._dated(self._events.table.assign(season=names), columns)

    @property
    def storms(self) -> pd.DataFrame:
        """Their storms, by the time of their first hour.

        Columns are ``event`` (a position in :attr:`events`), ``main``, ``duration`` (h),
        ``volume``, ``peak`` (the wettest hour's depth) and ``gap`` (the dry hours before it).
        """
        columns = ["event", "main", "duration", "volume", "peak", "gap"]
        return self._dated(self._events.storms, columns)

    @property
    def observed(self) -> pd.Series:
        """The lead volumes above their season's threshold, which are the likelihood's data."""
        return self._dated(self._events.table.iloc[self._rows], ["lead"])["lead"]

    @property
    def years(self) -> float:
        """The time observed."""
        return self._events.hours.years

    _years = years

    def _dated(self, table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        return table[columns].set_axis(self._events.hours.times(table["start"].to_numpy()))

    def _checked_bound(self, depth: float) -> bounds.Bound:
        seen = self._events.depths(bounds.HOURS).max()
        if depth <= seen:
            raise InputError(
                f"bound={depth:g} is not above the record's own largest depth in 24 h, {seen:.4g}. "
                "Give it in the unit of the record, as a depth that is beyond belief."
            )
        return bounds.Bound(depth, self._seasons, self._exceedances(bounds.HOURS))

    def _describe(self) -> dict[str, str]:
        series, options = self._arguments["hourly"], self._arguments
        name = "hourly rain" if series.name is None else series.name
        facts = {
            "model": f"Storm generator for {name}" + (f" ({self._units})" if self._units else ""),
            "data": (
                f"{len(self._events.table):,} events of {len(self._events.storms):,} storms in "
                f"{self.years:.4g} years, {stamp(series.index[0])} to {stamp(series.index[-1])}"
            ),
            "origin": "after Muller (2006), with our own choices; not the operational Shypre",
            "event": str(self._rules),
            "patterns": options["patterns"],
        }
        family = "GPD" if "xi" in self._parameters else "exponential"
        for season in self._seasons:
            facts[season.name] = (
                f"{len(season.members):,} events; the largest storm is {family} above "
                f"{season.threshold:.3g}, in {len(season.tail):,} of them"
            )
        if "summer" in facts:
            facts["summer months"] = listing(
                [MONTH_NAMES[m - 1].title() for m in options["summer"]]
            )
        if self._bound:
            facts["bound"] = f"1,000-year depth in 24 h below {self._bound.depth:g}"
        return facts | self._describe_priors()

    def _inputs(self) -> dict[str, Any]:
        inputs: dict[str, Any] = {"y_value": self._leads, "threshold": self._thresholds}
        for number, season in enumerate(self._seasons):
            excesses = self._events.table["lead"].to_numpy()[season.tail] - season.threshold
            inputs |= {
                f"member{season.suffix}": (self._season_of[self._rows] == number).astype(float),
                f"mean_excess{season.suffix}": excesses.mean(),
                f"events{season.suffix}": float(season.count),
                f"years{season.suffix}": season.years,
            }
        return inputs | (self._bound.inputs() if self._bound else {})

    def _define(self, graph: Graph) -> None:
        y, threshold = graph.data("y_value"), graph.data("threshold")
        xi = (
            graph.shape("xi", self._priors["xi"]) if self._shapes else pt.constant(0.0, dtype=float)
        )
        sigmas, scale = [], 0.0
        for season in self._seasons:
            sigmas.append(self._define_season(graph, season.suffix, y - threshold, xi))
            scale += graph.data(f"member{season.suffix}") * sigmas[-1]
        GPD("y", threshold, scale, xi, observed=y, shape=y.shape)
        if self._bound and graph.bayesian:
            self._bound.define(graph, sigmas, xi)

    def _define_season(self, graph: Graph, suffix: str, excesses: Array, xi: Array) -> Array:
        """Add the scale of the lead's tail, which is returned, and the Poisson rate of events."""

        def positive(name: str, usual: Array, anchored: Array = None) -> Array:
            logs = [pt.log(usual)] * 4
            return pt.exp(define_log_scale(graph, name + suffix, self._priors, logs, 0.0, anchored))

        member, usual, events, years = (
            graph.data(name + suffix) for name in ("member", "mean_excess", "events", "years")
        )
        reach = (graph, member * excesses, None, xi, member.sum(), suffix)
        sigma = positive("sigma", usual, anchor_scale(*reach) if graph.anchored else None)
        mean = years * positive("rate", events / years)
        pm.Potential(f"event_count{suffix}", events * pt.log(mean) - mean)
        return sigma

    def _sample(self, *, sampler: str, **options: Any) -> Posterior:  # type: ignore[override]
        """The graph's parameters by a sampler, and those of the patterns exactly."""
        posterior = super()._sample(sampler="direct" if sampler == "auto" else sampler, **options)
        (chains, draws), seed = posterior.shape, options["seed"]
        rng = np.random.default_rng([seed, 2])
        drawn = self._patterns.draw(chains * draws, rng)
        if self._bound:
            self._bound.enforce(posterior.flat(), drawn, self._patterns, rng)
        shaped = {name: v.reshape(chains, draws, *v.shape[1:]) for name, v in drawn.items()}
        return replace(posterior, values=posterior.values | shaped)

    def _coordinates(self) -> dict[str, pd.Index]:
        return {WEIGHT: pd.RangeIndex(len(self._events.table), name="event")}

    def _selections(self) -> list[dict[str, Any]]:
        return [{"duration": duration} for duration in ("1h", "6h", "24h", "72h")]

    def _width(self, **which: Any) -> int:
        if (duration := only(which, "duration", "A StormGenerator")) is None:
            raise InputError('A depth is for one duration. Pass one, as in duration="24h".')
        return whole_hours(duration)

    def _exceedances(self, width: int) -> Exceedances:
        return Exceedances(self._classes, self._patterns, width)

    def _tail(self, at: pd.DataFrame, **which: Any) -> TailOf:
        return self._exceedances(self._width(**which)).tail

    def _duration_warnings(self, width: int, centre: Parameters) -> list[str]:
        """Check the generator, at its median parameters, against the record."""
        tail = self._exceedances(width).tail(centre)
        warnings = [
            signs.rain_outside_events(self._events, width)
            or signs.far_from_record(self._events, width, tail)
        ]
        if self._patterns.descriptors:
            observed = Exceedances(self._classes, Patterns.observed(self._events), width)
            warnings.append(signs.far_from_patterns(width, tail, observed.tail(centre)))
        return [warning for warning in warnings if warning]

    def _empirical(self, **which: Any) -> pd.DataFrame:
        return empirical_periods(self._events.hours.annual_maxima(self._width(**which)))

    def _series(self) -> pd.Series:
        return self._arguments["hourly"].copy()

    @property
    def _leads(self) -> Floats:
        return self._events.table["lead"].to_numpy()[self._rows]

    @property
    def _thresholds(self) -> Floats:
        return np.array([season.threshold for season in self._seasons])[self._season_of[self._rows]]

    def _dist(self, parameters: Parameters) -> tuple[Array, Array, Array]:
        sigmas = np.column_stack([parameters[f"sigma{s.suffix}"] for s in self._seasons])
        xi = parameters["xi"][:, None] if self._shapes else 0.0
        return self._thresholds, sigmas[:, self._season_of[self._rows]], xi

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        return gpd_logpdf(self._leads, *self._dist(parameters))

    def _probabilities(self, parameters: Parameters) -> Floats:
        return gpd_cdf(self._leads, *self._dist(parameters))

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        dist = self._dist(parameters)
        return gpd_random(*dist, size=dist[1].shape, seed=rng)

    def _take(self, rows: Rows) -> Self:
        return self._changed(_rows=self._rows[rows])

    def _likelihood_data(self) -> dict[str, Any]:
        return {"kind": "storms", "largest storms": self._leads, "thresholds": self._thresholds}
