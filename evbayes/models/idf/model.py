"""Intensity-duration-frequency curves: one GEV for the maxima of all durations."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from evbayes._core.arguments import choice
from evbayes._core.messages import bracketed, listing, stamp
from evbayes._core.types import Array, Data, Duration, Floats, Parameters, Rows
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import expand, namespace
from evbayes.distributions.tails import BlockTail, Tail
from evbayes.errors import InputError, warned
from evbayes.inference.graph import Graph
from evbayes.models.base import FitOptions
from evbayes.models.idf import definition
from evbayes.models.idf.adjustment import inflation
from evbayes.models.idf.composite import Composite
from evbayes.models.idf.curve import SPREAD, Curve
from evbayes.models.idf.definition import POWER
from evbayes.models.idf.likelihood import Likelihood, Margins, side_by_side
from evbayes.models.idf.recording import shortfall, step_hours, step_warnings
from evbayes.models.idf.results import IdfEstimate, IdfFit
from evbayes.models.idf.screening import logistic_pairs, screened
from evbayes.models.idf.starts import RoughFit
from evbayes.models.idf.table import DAILY, read_maxima
from evbayes.observations.screening import check_count
from evbayes.priors.arguments import LEVELS, checked_priors
from evbayes.priors.base import PriorLike
from evbayes.regression.formulas import Formulas
from evbayes.regression.predictor import Predictor
from evbayes.results.description import Description, Topic
from evbayes.results.specification import Specification, TailOf, only
from evbayes.series.durations import describe_hours, duration_hours


class IDF(Composite):
    """Intensity-duration-frequency curves from annual maxima at several durations.

    The intensity per hour over ``d`` hours is GEV with location ``mu / (d + theta)**eta``, scale
    ``sigma / (d + theta)**eta`` and shape ``xi`` (Koutsoyiannis et al. 1998). Depth never falls
    with duration in the range fitted.

    Parameters
    ----------
    maxima : DataFrame, dict, Dataset or DataArray
        A row for each year and a column for each duration, labelled such as ``"5min"``,
        ``"depth_mm_60min"``, by a timedelta or in hours. NaN is a missing value. A list names
        columns of ``data``.
    data : DataFrame, optional
        Covariates by year, where ``maxima`` does not hold them.
    values : {"depth", "intensity"}
        What the table holds. Intensities are per hour. ``return_levels`` and priors on levels
        are of the same kind.
    daily : Series or str, optional
        The largest calendar-day depth by year, or its column. The cdf of the 24 h maximum is
        theirs to the power ``daily_power``, which lies between 1 and 24 (Muller 2006).
    logistic : list of pairs
        Durations joined by the logistic distribution, such as ``[("24h", "72h")]``. Each pair has a
        ``dependence``; 1 is independence.
    adjust : bool, default True
        Allow for the dependence among the durations of a year. Without it the intervals are too
        narrow.
    split : duration, optional
        Below it the curve has its own ``theta_short`` and ``eta_short``. It stays continuous.
    theta : float or pair, optional
        Fixes ``theta``, in hours; 0 is simple scaling. With ``split`` a number fixes both, and a
        (short, long) pair each one that is not None.
    multiscaling : bool, default False
        The scale falls with the exponent ``eta + eta2``, as in R's IDF.
    step : duration, optional
        The gauge's recording interval, such as ``"5min"``. Levels are then those of windows that
        may begin at any moment, which at one step are 14% higher. 0 asks for no correction.
    location : str
        A formula for ``mu``, such as ``"year"``.
    shape : float, optional
        Fixes ``xi``; 0 is Gumbel.
    shape_prior, priors
        As for :class:`GEV`. A prior on a level names its ``duration=``.
    """

    _topics = ("durations", "curve")
    _fit_class = IdfFit
    _estimate_class = IdfEstimate

    if TYPE_CHECKING:

        def fit(self, **options: Unpack[FitOptions]) -> IdfFit[Self]: ...
        def estimate(self, method: str = "mle") -> IdfEstimate[Self]: ...

    def __init__(
        self,
        maxima: Data,
        data: Data | None = None,
        *,
        values: str = "depth",
        daily: ArrayLike | None = None,
        logistic: Sequence[Any] = (),
        adjust: bool = True,
        split: Duration | None = None,
        theta: float | tuple[float | None, float | None] | None = None,
        multiscaling: bool = False,
        step: Duration | None = None,
        location: str = "1",
        shape: str | float = "1",
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        self._formulas = formulas = Formulas.of(Gev(), location, "1", shape)
        if not isinstance(formulas.shape, float) and formulas.shape.variables:
            raise InputError(f"IDF takes covariates in the location only, got shape={shape!r}.")
        assert formulas.location is not None
        self._shape = formulas.shape if isinstance(formulas.shape, float) else None
        self._covariates, self._adjust = formulas.covariates, bool(adjust)
        kind = choice("values", values, ("depth", "intensity"))
        table, read = read_maxima(maxima, data, kind, daily, self._covariates)
        check_count(len(table.values), 3) if len(table.values) < 5 else None
        table, warnings = screened(table)
        self._maxima = table
        self._units = table.units
        self._step = interval = step_hours(step)
        warnings += step_warnings(table, interval)
        self._curve = curve = replace(
            Curve.of(table.hours, split, theta),
            multiscaling=bool(multiscaling),
            shortfall=shortfall(table, interval) if interval else None,
        )
        self._likelihood = Likelihood(table.daily, logistic_pairs(logistic, table))
        trend = Predictor.of(
            "mu", formulas.location.refuse_offset("An IDF model"), table.covariates
        )
        self._rough = RoughFit.of(table.intensities, curve, trend, self._shape or 0.0)
        self._inflation = inflation(table.values.to_numpy(float), trend.matrix)
        self._parameters = (
            *("mu", *trend.slopes, "sigma", *["xi"] * (self._shape is None), *curve.parameters),
            *[SPREAD] * curve.multiscaling,
            *[POWER] * any(table.daily),
            *self._dependences,
        )
        self._priors = checked_priors(shape_prior, priors, self._parameters)
        for prior in self._priors.get(LEVELS, ()):
            self._duration(dict(prior.which))
        warnings += check_count(len(table.values), len(self._parameters), "years")
        self._warnings = tuple(dict.fromkeys([*read, *warnings, *self._too_few_durations()]))
        self._found: dict[str, Any] = {}
        labels = list(table.values)
        self._arguments = {
            "maxima": table.table(read),
            "data": None,
            "daily": DAILY if any(table.daily) else None,
            "logistic": [(labels[a], labels[b]) for a, b in self._likelihood.pairs],
            "split": curve.split,
            "step": interval,
        }

    @property
    def observed(self) -> pd.DataFrame:
        """The maxima in the likelihood by year and duration, as depths or intensities as given."""
        return self._maxima.values.copy()

    @property
    def data(self) -> pd.DataFrame:
        """The maxima and the covariates."""
        return self._maxima.table(self._warnings)

    @property
    def _years(self) -> float:
        return float(len(self._maxima.values))

    def _too_few_durations(self) -> list[str]:
        if not (surplus := self._curve.surplus):
            return []
        hours = sorted(set(self._curve.hours))
        return warned(
            f"The {len(hours)} durations are too few for the curve asked for: they do not "
            f"identify {' and '.join(surplus)} apart from its other parameters. Levels at "
            f"{listing([describe_hours(d) for d in hours])} rest on the data; other levels "
            "and the curve's parameters rest on the prior. Add durations, or fix theta=."
        )

    def _describe(self) -> dict[str, str]:
        maxima, curve = self._maxima, self._curve
        index, labels = maxima.values.index, list(maxima.values)
        span = f", {stamp(index[0])} to {stamp(index[-1])}" if index.name else ""
        ranges = [
            f"theta{r.suffix} " + ("free" if r.theta is None else f"fixed at {r.theta:g}")
            for r in curve.ranges
        ]
        joint = f", split at {describe_hours(curve.split)}" if curve.split else ""
        pairs = "".join(
            f", logistic for {labels[a]} and {labels[b]}" for a, b in self._likelihood.pairs
        )
        formulas, columns = self._formulas.describe(), zip(maxima.hours, maxima.daily, strict=True)
        return {
            "model": bracketed(f"IDF curves for {maxima.kind}", self._units),
            "data": f"{maxima.values.count().sum():,} maxima of {len(index):,} years{span}",
            "durations": listing([DAILY if day else describe_hours(d) for d, day in columns]),
            "scaling": ", ".join(ranges) + joint + ", multiscaling" * curve.multiscaling,
            **({"step": f"corrected for {describe_hours(self._step)}"} if self._step else {}),
            "dependence": ("adjusted by year" if self._adjust else "not adjusted") + pairs,
            **{role: formulas[role] for role in ("location", "shape")},
            **self._describe_priors(),
        }

    def _description(self) -> Description:
        rates: tuple[Topic, ...] = ("intensities",) if self._maxima.kind == "intensity" else ()
        return replace(super()._description(), topics=(*self._topics, *rates))

    def _structure(self) -> Hashable:
        priors = tuple(self._priors.items())
        parts = self._curve, self._likelihood, self._shape, self._adjust
        return type(self), self._parameters, parts, priors

    def _inputs(self) -> dict[str, Any]:
        y, present = self._cells()
        adjustment = {"inflation": self._inflation} if self._adjust else {}
        return {"y_value": y, "y_present": present} | self._rough.inputs() | adjustment

    def _define(self, graph: Graph) -> None:
        priors = self._priors
        if self._shape is None:
            xi = graph.shape("xi", priors["xi"])
        else:
            xi = pt.as_tensor(np.float64(self._shape))
        definition.define_curve(graph, self._curve, priors)
        if POWER in self._parameters:
            definition.define_bounded(graph, POWER, priors, 1.0, 24.0, start=1.3)
        for name in self._dependences:
            definition.define_bounded(graph, name, priors, 0.0, 1.0, start=0.6)
        level = definition.define_level(graph, self._rough.location, priors, self._curve, xi)
        margins = self._with_level(*level, graph.named)
        definition.define_likelihood(graph, self._likelihood, margins, self._adjust)

    def _margins(self, parameters: Parameters) -> Margins:
        log_mean, of_scale = (
            part(parameters).mean(axis=-1, keepdims=True)
            for part in (self._curve.log_factor, self._curve.log_spread)
        )
        location = self._rough.location.value(parameters["mu"], parameters) * np.exp(log_mean)
        log_scale = np.log(parameters["sigma"])[..., None] + log_mean + of_scale
        return self._with_level(location, log_scale, parameters)

    def _with_level(self, location: Array, log_scale: Array, parameters: Parameters) -> Margins:
        log, curve = namespace(log_scale).log, self._curve
        factors = curve.log_factor(parameters), curve.log_spread(parameters)
        log_factor, log_spread = (part - part.mean(axis=-1, keepdims=True) for part in factors)
        return Margins(
            location,
            log_scale,
            parameters["xi"][..., None] if self._shape is None else np.full(1, self._shape),
            log_factor,
            log_spread,
            log(parameters[POWER])[..., None] if POWER in self._parameters else np.zeros(1),
            side_by_side([log(parameters[name]) for name in self._dependences]),
        )

    def _duration(self, which: Mapping[str, Any]) -> tuple[float, bool]:
        only(which, "duration", "An IDF model")
        if not which or np.ndim(which["duration"]):
            raise InputError(
                f"The levels of an IDF model depend on the duration. Pass one, such as duration="
                f"{self._maxima.values.columns[0]!r}, or use depths() or intensities() for several."
            )
        daily = self._maxima.names_daily(which["duration"])
        return (24.0 if daily else duration_hours(which["duration"])), daily

    def _tail(self, at: pd.DataFrame, **which: Any) -> TailOf:
        hours, daily = self._duration(which)
        trend = self._rough.location
        matrix, per_intensity = trend.design.at(at), self._maxima.per_intensity(np.float64(hours))

        def tail(parameters: Parameters) -> Tail:
            mu = trend.value(parameters["mu"], parameters, matrix)[..., 0]
            sigma, xp = parameters["sigma"], namespace(mu)
            xi = parameters["xi"] if self._shape is None else np.float64(self._shape)
            sigma = sigma * xp.exp(self._curve.log_spread(parameters, hours)[..., 0])
            if daily:
                shift = -xp.log(parameters[POWER])
                mu, sigma = mu + sigma * expand(shift, xi), sigma * xp.exp(xi * shift)
            factor = xp.exp(self._curve.log_factor(parameters, hours)[..., 0]) * per_intensity
            return BlockTail(Distribution(Gev(), mu * factor, sigma * factor, xi))

        return tail

    def _selections(self) -> list[dict[str, Any]]:
        return [{"duration": label} for label in self._maxima.values]

    def _covariate_table(self) -> pd.DataFrame:
        return self._maxima.covariates.copy()

    def _extrapolations(self, at: pd.DataFrame) -> list[str]:
        return self._rough.location.design.extrapolations(at)

    def _worst_shape(self, parameters: Parameters) -> float:
        return super()._worst_shape(parameters) if self._shape is None else min(self._shape, 0)

    def _probabilities(self, parameters: Parameters) -> Floats:
        y, present = self._cells()
        return np.where(
            present > 0, self._likelihood.dist(self._margins(parameters)).cdf(y), np.nan
        )

    def _empirical(self, **which: Any) -> pd.DataFrame:
        self._duration(which)
        column, values = self._maxima.column(which["duration"]), self._maxima.values
        if column is None:
            return empirical_periods(values.iloc[:0, 0])
        missed = self._curve.shortfall[column] if self._curve.shortfall else 0.0
        return empirical_periods(values.iloc[:, column] / np.exp(missed))

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        maxima = self._maxima
        drawn = self._likelihood.simulate(self._margins(parameters), len(maxima.values), rng)
        return np.where(maxima.values.isna(), np.nan, drawn * maxima.per_intensity(maxima.hours))

    def _take(self, rows: Rows) -> Self:
        maxima, rough = self._maxima, self._rough
        return self._changed(
            _maxima=replace(
                maxima, values=maxima.values.iloc[rows], covariates=maxima.covariates.iloc[rows]
            ),
            _rough=replace(rough, location=rough.location.take(rows)),
            _inflation=self._inflation[rows],
            _found={},
        )

    def _likelihood_data(self) -> dict[str, Any]:
        # Single precision makes the same record equal whether given as depths or as intensities.
        return {
            "kind": "maxima at several durations",
            "durations": np.array(self._maxima.hours, dtype=np.float32),
            "values": self._maxima.intensities.astype(np.float32),
        }

    def _contains(self, simple: Specification) -> bool:
        def links(model: IDF) -> set[frozenset[int]]:
            return set(map(frozenset, model._likelihood.pairs))

        return (
            isinstance(simple, IDF)
            and self._curve.contains(simple._curve)
            and self._shape in (None, simple._shape)
            and self._rough.location.contains(simple._rough.location)
            and links(simple) <= links(self)
        )
