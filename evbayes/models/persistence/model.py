"""Markov chains of exceedances."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from evbayes._core.arguments import choice, finite
from evbayes._core.types import Array, Data, Floats, Parameters, Rows
from evbayes.classical.positions import empirical_periods
from evbayes.classical.selection import ThresholdChoice
from evbayes.distributions.families.gpd import Pareto
from evbayes.distributions.functions import gpd_cdf, gpd_logpdf
from evbayes.distributions.kernels import expand
from evbayes.distributions.variables import GPD
from evbayes.errors import InputError, warn
from evbayes.inference.graph import Graph
from evbayes.models.base import FitOptions
from evbayes.models.persistence import likelihood, sequence, totals
from evbayes.models.persistence.chains import CHAINS, Chain, LedfordTawn, Logistic, eta_range
from evbayes.models.persistence.choice import Contest, greatest, misfit
from evbayes.models.persistence.results import ChainModel, PersistenceEstimate, PersistenceFit
from evbayes.models.persistence.storms import exceedance_draws
from evbayes.observations.screening import check_count, check_outliers
from evbayes.observations.thresholds import check_peaks, chosen_threshold, rounding_warnings
from evbayes.priors.arguments import LEVELS, checked_priors
from evbayes.priors.base import PriorLike
from evbayes.priors.families import Normal, Uniform
from evbayes.priors.restricted import within
from evbayes.regression.formulas import Formulas
from evbayes.regression.link import Regression
from evbayes.results.description import Description
from evbayes.results.estimate import Estimate
from evbayes.results.specification import Specification, only
from evbayes.series.durations import describe_hours
from evbayes.series.exposure import season_warnings

_UNIT = Uniform(0.0, 1.0)
_RECORDS = 10_000
"""M_L must be a proper distribution out to the value passed once in this many records."""
_FEWEST_PAIRS = 10


class Persistence(ChainModel):
    """A Markov chain with a GPD above a threshold, for clusters and totals over several steps.

    ``return_levels(periods, duration="3d")`` gives the ``1 - 1/T`` quantile of the annual maximum
    of a sliding total. Results also have ``extremal_index``, ``clusters``, ``cluster_lengths``,
    ``exceedance_counts`` and ``transitions``.

    Parameters
    ----------
    series : Series, DataArray, array, list of lists or str
        A regular series with its dry spells, the storms of separate events, or the name of their
        column in ``data``. A list of lists has one list of storms for each event.
    data : DataFrame or dict, optional
        The table that holds the columns named.
    threshold : float or "auto"
        Values strictly above it are exceedances. "auto" is the choice of ``select_threshold``.
    transition : {"logistic", "ledford-tawn"}, optional
        The distribution of two neighbours. The logistic holds at any strength of dependence, and
        keeps it at every level. "ledford-tawn" is the model M_L of Muller (2006), for weak
        dependence that fades with the level. A regular series gets the one with the lower AIC,
        unless that is an M_L held back by its limit on ``eta``; events get M_L.
        ``model.transition`` tells which.
    events : str or array_like, optional
        The event of each storm, or the name of that column. Events are independent.
    floor : float, optional
        Muller's lower threshold. Storms at or below it are passed over, and the values between it
        and ``threshold`` follow a truncated exponential distribution with rate ``b``.
    obs_per_year : float, optional
        Values per year, for a series with no time index.
    years : float, optional
        The length of the record, for events or for a series of one season a year.
    shape : float, optional
        A fixed value for ``xi``.
    shape_prior, priors
        As for :class:`GEV`. The parameters are ``sigma``, ``xi``, the chance ``lam`` that a value
        exceeds, and either ``dependence`` (1 is independence) or ``p11`` and ``eta``.
    """

    _topics = ("clusters",)
    _fit_class = PersistenceFit
    _estimate_class = PersistenceEstimate
    _data_arguments = (
        *("series", "data", "threshold", "events"),
        *("floor", "obs_per_year", "years"),
    )

    if TYPE_CHECKING:

        def fit(self, **options: Unpack[FitOptions]) -> PersistenceFit[Self]: ...
        def estimate(self, method: str = "mle") -> PersistenceEstimate[Self]: ...

    def __init__(
        self,
        series: ArrayLike,
        data: Data | None = None,
        *,
        threshold: float | str | ThresholdChoice,
        transition: str | None = None,
        events: ArrayLike | None = None,
        floor: float | None = None,
        obs_per_year: float | None = None,
        years: float | None = None,
        shape: float | None = None,
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        record, events = sequence.read(series, data, events)
        self._threshold = threshold = chosen_threshold(record, threshold, None)
        self._floor = floor = None if floor is None else finite("floor", floor)
        if floor is not None and floor >= threshold:
            raise InputError(f"floor={floor:g} must be below threshold={threshold:g}.")
        self._name, self._units, warnings = record.name, record.units, record.warnings
        if transition is not None:
            choice("transition", transition, CHAINS)
        check_peaks(record, threshold, int((record.values > threshold).sum()), 5)
        if events is None:
            self._sequence = sequence.of_series(record, floor, obs_per_year, years, warnings)
        elif obs_per_year is None:
            self._sequence = sequence.of_events(record, events, floor, years, warnings)
        else:
            raise InputError("Events have no obs_per_year. Give the record's length as years=.")
        sequence.check_sample(self._sequence, threshold)
        self._terms = likelihood.Terms.of(self._sequence.values, self._sequence.linked, threshold)
        above = self._terms.values
        warnings += check_outliers(above) + rounding_warnings(above, threshold)
        if events is None and years is None:
            values = record.values.to_numpy()
            warnings += season_warnings(
                record.table.index, ~np.isnan(values), np.flatnonzero(values > threshold)
            )
        fixed = "1" if shape is None else finite("shape", shape)
        formulas = Formulas.of(Pareto(), None, "1", fixed)
        excesses = above.to_numpy() - threshold
        self._regression = Regression.of(formulas, pd.DataFrame(index=above.index), excesses)
        self._reach = 1 / (_RECORDS * len(self._sequence.values))
        self._contest = contest = self._try_both(shape)
        if transition is None and events is None:
            transition = contest.sounder if contest else "logistic"
        transition = transition or "ledford-tawn"
        warnings += map(warn, contest.warnings(transition) if contest else [])
        self._kind, self._parameters = CHAINS[transition], self._parameters_of(transition)
        self._priors = checked_priors(shape_prior, priors, self._parameters)
        if LEVELS in self._priors:
            raise InputError(
                "A chain's return levels are simulated, so they cannot take a prior. Put priors "
                f"on its parameters instead: {', '.join(self._parameters)}."
            )
        self._warnings = (*warnings, *check_count(len(above), len(self._parameters), "exceedances"))
        self._totals: dict[Any, totals.Totals] = {}
        checked = {"threshold": threshold, "transition": transition, "events": events}
        self._arguments = checked | {"series": record.name, "data": record.table}

    @property
    def observed(self) -> pd.Series:
        """The exceedances. Each one's term of the likelihood includes the wait for it."""
        return self._terms.values.copy()

    @property
    def threshold(self) -> float:
        return self._threshold

    @property
    def transition(self) -> str:
        """``"logistic"`` or ``"ledford-tawn"``."""
        return self._arguments["transition"]

    @property
    def _years(self) -> float:
        return self._sequence.years or math.nan

    def _parameters_of(self, transition: str) -> tuple[str, ...]:
        body = () if self._floor is None else ("b",)
        return (*self._regression.parameters, *CHAINS[transition].names, *body)

    def _try_both(self, shape: float | None) -> Contest | None:
        """None where too few exceedances are neighbours to tell the chains apart."""

        def best(transition: str, reach: float) -> float:
            names = self._parameters_of(transition)
            priors = checked_priors(None, None, names)
            rival = self._changed(
                _kind=CHAINS[transition],
                _parameters=names,
                _priors=priors,
                _reach=reach,
                _arguments={"transition": transition, "shape": shape, "priors": priors},
            )
            return greatest(rival._target("mle")[0])

        if self._terms.paired.sum() < _FEWEST_PAIRS:
            return None
        proper, loose = (best("ledford-tawn", self._reach * n) for n in (1, _RECORDS))
        return Contest(best("logistic", self._reach), proper, loose)

    def _describe(self) -> dict[str, str]:
        record, units = self._sequence, f" ({self._units})" if self._units else ""
        what = f"{len(record.values):,} values"
        if record.events is not None:
            what = f"{len(record.values):,} storms in {record.events[-1] + 1:,} events"
        what += f" at a step of {describe_hours(record.step)}" if record.step else ""
        what += f" over {record.years:.4g} years" if record.years else ""
        facts = {
            "model": f"{self.transition.title()} Markov chain for {self._name}{units}",
            "data": what,
            "threshold": f"{self._threshold:g}",
            "exceedances": f"{len(self._terms.values):,}, of which {self._terms.paired.sum():,} "
            "follow another",
        }
        if self._contest:
            facts["AIC of the chains"] = str(self._contest)
        if self._floor is not None:
            low = int((self._arguments["data"][self._name] <= self._floor).sum())
            facts["floor"] = f"{self._floor:g}, which passes over {low:,} storms"
        if self._arguments["shape"] is not None:
            facts["shape"] = f"fixed at {self._arguments['shape']:g}"
        return facts | self._describe_priors()

    def _description(self) -> Description:
        return replace(super()._description(), threshold=self._threshold)

    def _inputs(self) -> dict[str, Any]:
        inputs = self._terms.inputs() | self._regression.inputs()
        inputs |= {"threshold": self._threshold, "reach": self._reach}
        return inputs if self._floor is None else inputs | {"floor": self._floor}

    def _define(self, graph: Graph) -> None:
        y, threshold, below = (graph.data(name) for name in ("y_value", "threshold", "below"))
        above, edges = y.shape[0].astype("float64"), graph.data("edge_count")
        dist = self._regression.define(graph, self._priors, y - threshold, y - threshold, above)
        GPD("y", threshold, dist.sigma, dist.xi, observed=y, shape=y.shape)
        chain = self._define_chain(graph, above, below)
        edge, first, second = (
            likelihood.heights(graph.data(name), threshold, dist.sigma, dist.xi)
            for name in ("edge_value", "pair_first", "pair_second")
        )
        counts = likelihood.log_counts(chain, above, below, graph.data("below_pairs"), edges.sum())
        links = (edges * chain.log_stop(edge)).sum() + chain.log_pair(first, second).sum()
        pm.Potential("transitions", counts + links)
        if self._floor is not None:
            self._define_body(graph)
        # Totals borrow the record's values below the threshold. This carries their sampling error,
        # in standard errors, into every kind of interval.
        error = graph.parameter("body_error", Normal(0, 1))
        if not graph.bayesian:
            pm.Potential("body_error_law", -(error**2) / 2)

    def _define_chain(self, graph: Graph, above: Array, below: Array) -> Chain:
        def chance(name: str, start: Array, least: float = 0.0) -> Array:
            prior = within(name, self._priors.get(name, _UNIT), 0.0, 1.0)
            return graph.parameter(name, prior, start=start, bounds=(least, 1.0))

        lam = chance("lam", above / (above + below))
        if self._kind is Logistic:
            return Logistic(lam, chance("dependence", 0.8, least=0.01))
        pairs = graph.data("pair_first").shape[0].astype("float64")
        p11, reach = chance("p11", pt.minimum((pairs + 1) / (above + 2), 0.6)), graph.data("reach")
        # The limits of eta move with the other two, so what is free is its place between them.
        low, high = eta_range(lam, p11, reach)
        prior = self._priors.get("eta", _UNIT) if graph.bayesian else _UNIT
        least, most = np.array(prior.support)
        low, high = pt.maximum(low, least), pt.minimum(high, most)
        place = graph.parameter("eta_place", _UNIT, start=0.8, bounds=(0.0, 1.0), record=False)
        eta = graph.record("eta", low + (high - low) * place)
        graph.factor("eta_prior", prior.logpdf(eta) + pt.log(pt.abs(high - low)))
        pm.Potential("proper_chain", pt.where(low < high, 0.0, -np.inf))
        return LedfordTawn(lam, p11, eta, reach)

    def _define_body(self, graph: Graph) -> None:
        floor, threshold = graph.data("floor"), graph.data("threshold")
        if graph.bayesian and "b" in self._priors:
            b = graph.parameter("b", self._priors["b"], start=1 / (threshold - floor))
        else:
            standard = graph.parameter("b_standard", Normal(0, 30), start=1.0, record=False)
            b = graph.record("b", standard / (threshold - floor))
        count, total = graph.data("below"), graph.data("below_sum")
        pm.Potential("body", likelihood.log_body(b, count, total, floor, threshold))

    def _chain(self, parameters: Parameters) -> Chain:
        return self._kind.of(parameters, self._reach)

    def _margin(self, parameters: Parameters) -> tuple[Floats, Floats]:
        """``sigma`` and ``xi`` by draw."""
        dist = self._regression.at(parameters)
        return dist.sigma[:, 0], np.broadcast_to(dist.xi[..., 0], len(dist.sigma))

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        terms, (_, sigma, xi) = self._terms, self._regression.at(parameters).parameters
        total = gpd_logpdf(terms.values.to_numpy(), self._threshold, sigma, xi)
        total += terms.log_transitions(self._chain(parameters)[:, None], self._threshold, sigma, xi)
        if self._floor is not None:
            ends = (self._floor, self._threshold)
            total += likelihood.log_body(
                parameters["b"][:, None], terms.below, terms.below_sum, *ends
            )
        return total

    def _probabilities(self, parameters: Parameters) -> Floats:
        _, sigma, xi = self._regression.at(parameters).parameters
        return gpd_cdf(self._terms.values.to_numpy(), self._threshold, sigma, xi)

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        _, sigma, xi = self._regression.at(parameters).parameters
        heights = exceedance_draws(self._chain(parameters), len(self._terms.values), rng)
        return self._threshold + sigma * expand(heights, xi)

    def _take(self, rows: Rows) -> Self:
        return self._changed(_terms=self._terms.take(rows), _regression=self._regression.take(rows))

    def _bootstrap(
        self, estimate: Estimate, resamples: int, rng: np.random.Generator
    ) -> Parameters:
        sample = super()._bootstrap(estimate, resamples, rng)
        return {**sample, "body_error": rng.standard_normal(resamples)}

    def _likelihood_data(self) -> dict[str, Any]:
        return {
            "kind": "chain",
            "threshold": self._threshold,
            "floor": self._floor,
            "values": self._sequence.numbers,
            "gaps or events": self._sequence.linked,
        }

    def _contains(self, simple: Specification) -> bool:
        fixed = self._arguments["shape"]
        return super()._contains(simple) and fixed in (None, simple._arguments["shape"])

    def _series(self) -> pd.Series:
        return self._arguments["data"][self._name]

    def _estimate(self, method: str) -> Estimate:
        found = super()._estimate(method)
        if self._kind is not LedfordTawn:
            return found
        place = self._chain(found._point).coordinates()[-1][0]
        if min(abs(place), abs(place - 1)) > 1e-6:
            return found
        warning = (
            f"eta is {found._point['eta'][0]:.3g}, at the edge of the range in which the chain is "
            "a proper distribution, so it has no standard error, and the others hold it there."
        )
        edges = (*found._on_boundary, "eta")
        return replace(found, warnings=(*found.warnings, warning), _on_boundary=edges)

    @cached_property
    def _box(self) -> totals.Box:
        """The parameter values that matter. They do not depend on the seed of any fit."""
        draws = self._sample(draws=250, chains=4, sampler="direct", seed=0, progress=False).flat()
        chain = self._chain(draws)
        points = totals.coordinates(*self._margin(draws), chain)
        return totals.Box.around(points, chain, len(self._terms.values))

    def _width(self, which: Mapping[str, Any]) -> int:
        return self._sequence.width(only(which, "duration", "A Persistence model"))

    def _tail(self, at: pd.DataFrame, **which: Any) -> Callable[[Parameters], totals.TotalTail]:
        width, years = self._width(which), self._sequence.known_years

        def tail(parameters: Parameters) -> totals.TotalTail:
            chain, margin = self._chain(parameters), self._margin(parameters)
            moves = self._box.moves_to(np.median(totals.coordinates(*margin, chain), axis=0))
            if (width, moves) not in self._totals:
                box = self._box.moved(moves, chain)
                self._totals[width, moves] = totals.Totals(
                    self._sequence, self._threshold, width, chain, box
                )
            longest = _RECORDS * years if np.max(parameters.get("eta", 0)) > 0.5 else math.inf
            error = parameters.get("body_error", 0.0)
            return self._totals[width, moves].tail(*margin, chain, error, longest)

        return tail

    def _selections(self) -> list[dict[str, Any]]:
        record = self._sequence
        if record.years is None:
            return []
        hourly = record.step is not None and record.step < 12
        return [{"duration": record.label(width)} for width in ((1, 3, 6) if hourly else (1, 2, 3))]

    def _empirical(self, **which: Any) -> pd.DataFrame:
        record, width = self._sequence, self._width(which)
        if record.events is None:
            table = empirical_periods(totals.annual_maxima(record, self._threshold, width))
            return table[np.isfinite(table["level"])]
        events = totals.event_totals(record, self._threshold, width)
        table = empirical_periods(events, len(events) / record.known_years)
        return table.assign(period=-1 / np.expm1(-1 / table["period"]))

    def _misfit(self, parameters: Parameters, **which: Any) -> list[str]:
        """Where the record's annual maxima contradict the levels at one parameter value."""
        if self._sequence.events is not None:
            return []
        maxima = totals.annual_maxima(self._sequence, self._threshold, self._width(which))
        tail = self._tail(pd.DataFrame(), **which)(parameters)
        return misfit(tail, maxima)
