"""The GPD for peaks over a threshold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from evbayes._core.arguments import positive
from evbayes._core.types import Array, Floats, Parameters
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.functions import gpd_cdf, gpd_random
from evbayes.distributions.tails import PeaksTail, Tail
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.models.closed_form import Estimator, gpd_estimator
from evbayes.models.recorded import Recorded
from evbayes.observations.exposure import (
    check_peaks,
    chosen_threshold,
    declustered,
    events_above,
    exposure,
    peak_doubts,
    rounding_doubts,
)
from evbayes.observations.intervals import Observations
from evbayes.observations.screening import check_count, check_outliers
from evbayes.priors.families import Normal
from evbayes.regression.link import Formulas, Law
from evbayes.results.estimate import Estimate
from evbayes.series.peaks import RunLength, peak_positions
from evbayes.series.records import complete_rows, gather

_LOG_RATE_SD = 3.0


class GPD(Recorded):
    """Generalised Pareto model of the peaks over a threshold, with their yearly ``rate``.

    The T-year level is the one exceeded once in T years on average.

    Parameters
    ----------
    y : array, list, Series, DataArray or str
        The whole series, or the name of its column in ``data``.
    data : DataFrame or dict, optional
        The table that holds ``y`` or the covariates.
    threshold : float or "auto"
        Values strictly above it are exceedances. "auto" takes that of :func:`select_threshold`.
    decluster : str or int, optional
        Keep one peak per cluster. A cluster ends when the series has stayed at or below the
        threshold for this duration (``"48h"``) or number of values.
    obs_per_year : float, optional
        Values per year, for a series with no time index. Missing values are not time observed.
    years : float, optional
        The length of the record, where ``y`` lists only events.
    scale, shape, shape_prior, priors, resolution
        As for :class:`GEV`. Covariates change the size of the peaks, not their rate: for that,
        use :class:`PointProcess`.
    """

    _ancillary = ("rate",)
    _data_arguments = (
        *("y", "data", "threshold", "decluster"),
        *("obs_per_year", "years", "resolution"),
    )

    def __init__(
        self,
        y: Any,
        data: Any = None,
        *,
        threshold: float | str,
        decluster: RunLength = None,
        obs_per_year: float | None = None,
        years: float | None = None,
        scale: str = "1",
        shape: str | float = "1",
        shape_prior: Any = None,
        priors: Mapping[str, Any] | None = None,
        resolution: float | None = None,
    ) -> None:
        formulas = Formulas.of(None, scale, shape, located=False)
        resolution = None if resolution is None else positive("resolution", resolution)
        self._record = record = gather(
            y, data, formulas.covariates, events_above=events_above(threshold, years)
        )
        self._units = record.units
        self._threshold = chosen_threshold(record, threshold, decluster)
        doubts, values = record.warnings, record.values
        complete_rows(values.to_frame(), doubts, "values")
        places = peak_positions(
            values.to_numpy(), values.index, threshold=self._threshold, decluster=decluster
        )
        # A peak with no covariate still happened, so it counts towards the rate.
        self._events = len(places)
        rows = complete_rows(record.table.iloc[places], doubts, "peaks")
        check_peaks(record, self._threshold, len(rows), 2)
        self._exposure = exposure(record, values.notna().to_numpy(), obs_per_year, years, doubts)
        self._observations = seen = Observations.of(rows[record.name], resolution)
        self._floor = _floor(seen.values, self._threshold, resolution)
        doubts += check_outliers(seen.values)
        doubts += peak_doubts(values, places, self._exposure, singly=declustered(record, decluster))
        doubts += [] if resolution else rounding_doubts(seen.values, self._threshold)
        excesses = seen.values.to_numpy() - min(self._threshold, self._floor)
        self._specify(formulas, rows, excesses, shape_prior, priors)
        self._warnings = (*doubts, *check_count(len(rows), len(self._parameters), "exceedances"))
        self._arguments = {
            "y": record.name,
            "data": record.table,
            "threshold": self._threshold,
            "decluster": decluster,
            "obs_per_year": obs_per_year,
            "years": years,
            "scale": scale,
            "shape": shape,
            "priors": self._priors,
            "resolution": resolution,
        }

    @property
    def threshold(self) -> float:
        return self._threshold

    @property
    def years(self) -> float:
        """The time observed."""
        return self._exposure.years

    @property
    def rate(self) -> float:
        """The peaks per year observed."""
        return self._events / self.years

    @property
    def _years(self) -> float:
        return self.years

    @property
    def _trials(self) -> int | None:
        """The number of values watched, unless the series lists only its peaks."""
        trials = self._exposure.trials
        return trials if trials and trials > self._events else None

    def _describe(self) -> dict[str, str]:
        what = f"{self._events:,} peaks in {self.years:.4g} years ({self.rate:.3g} a year)"
        facts = {"threshold": f"{self._threshold:g}"}
        if run := self._arguments["decluster"]:
            facts["declustering"] = f"runs of {run}"
        if step := self._arguments["resolution"]:
            facts["resolution"] = f"{step:g}"
        family = "Exponential" if self._formulas.shape == 0 else "GPD"
        return (
            self._heading(family, what)
            | facts
            | self._formulas.describe()
            | self._describe_priors()
        )

    def _inputs(self) -> dict[str, Any]:
        inputs = super()._inputs()
        inputs |= {"threshold": self._threshold, "floor": self._floor}
        inputs |= {"events": float(self._events), "years": self.years}
        return inputs | ({"trials": float(self._trials)} if self._trials else {})

    def _define(self, graph: Graph) -> None:
        low, high, count = self._observations.bounds(graph)
        threshold, floor = graph.data("threshold"), graph.data("floor")
        law = self._regression.define(graph, self._priors, low - threshold, high - threshold, count)
        self._observations.define(graph, _above(law, threshold, floor), pareto=True)
        self._define_rate(graph)

    def _define_rate(self, graph: Graph) -> None:
        """The count of peaks is binomial among the values watched, or Poisson in time."""
        events, years = graph.data("events"), graph.data("years")
        trials = graph.data("trials") if self._trials else None
        if graph.bayesian and "rate" in self._priors:
            mean = years * graph.parameter("rate", self._priors["rate"], start=events / years)
        else:
            change = graph.parameter("log_rate_standard", Normal(0, _LOG_RATE_SD), record=False)
            mean = events * pt.exp(change)
            if trials is not None:
                mean = trials * mean / (trials - events + mean)
            graph.record("rate", mean / years)
        rest = -mean if trials is None else (trials - events) * pt.log1p(-mean / trials)
        pm.Potential("peak_count", events * pt.log(mean) + rest)

    def _level_jacobian(self, level: Array) -> Array:
        return 0.0 if "sigma" in self._priors else pt.log(level - self._floor)

    def _law(self, parameters: Parameters) -> Law:
        return _above(self._regression.law(parameters), self._threshold, self._floor)

    def _tail_of(self, law: Law, parameters: Parameters) -> Tail:
        return PeaksTail(*_above(law, self._threshold, self._floor), parameters["rate"], self.rate)

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        return self._observations.log_likelihood(self._law(parameters), pareto=True)

    def _cdf(self, values: Floats, parameters: Parameters) -> Floats:
        return gpd_cdf(values, *self._law(parameters))

    def _probabilities(self, parameters: Parameters) -> Floats:
        return self._cdf(self._observations.values.to_numpy(), parameters)

    def _empirical(self, **which: Any) -> pd.DataFrame:
        return empirical_periods(self._observations.values, self.rate)

    def _series(self) -> pd.Series:
        return self._record.values

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        law = self._law(parameters)
        return gpd_random(*law, size=(len(law.sigma), len(self._observations.values)), seed=rng)

    @property
    def _methods(self) -> tuple[str, ...]:
        return "mle", "gml", "lmoments"

    def _estimator(self, method: str) -> Estimator | None:
        return gpd_estimator(method, self._regression, self._observations, self._threshold)

    def _ancillary_estimates(self) -> tuple[Floats, Floats]:
        share = self._events / (self._trials or math.inf)
        return np.array([self.rate]), np.sqrt([self._events * (1 - share)]) / self.years

    def _bootstrap(
        self, estimate: Estimate, resamples: int, rng: np.random.Generator
    ) -> Parameters:
        sizes = super()._bootstrap(estimate, resamples, rng)
        if self._trials:
            events = rng.binomial(self._trials, self._events / self._trials, resamples)
        else:
            events = rng.poisson(self._events, resamples)
        return {**sizes, "rate": np.maximum(events, 1) / self.years}

    def _likelihood_data(self) -> dict[str, Any]:
        return {"kind": "peaks", "threshold": self._threshold} | self._observations.evidence()


def _floor(peaks: pd.Series, threshold: float, resolution: float | None) -> float:
    """The true value from which a rounded one is recorded above the threshold."""
    if resolution is None:
        if peaks.nunique() < 3:
            raise InputError(
                f"The {len(peaks)} peaks are all tied at {peaks.nunique()} value(s), so there is "
                "no tail to fit. Lower the threshold."
            )
        return threshold
    if peaks.max() - peaks.min() < 1.5 * resolution:
        raise InputError(
            f"The peaks span less than three steps of resolution={resolution:g}, so there is no "
            "tail to fit. Lower the threshold, or check the resolution."
        )
    empty_steps = math.ceil((peaks.min() - threshold) / resolution - 1e-9) - 1
    return float(peaks.min() - (empty_steps + 0.5) * resolution)


def _above(law: Law, threshold: Array, floor: Array) -> Law:
    """The same tail, from ``floor`` upwards. ``sigma`` is always reported at the threshold."""
    return Law(floor, law.sigma + law.xi * (floor - threshold), law.xi)
