"""The GPD for peaks over a threshold."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from evbayes._core.arguments import positive
from evbayes._core.types import Array, Data, Flags, Floats, Parameters, Rows
from evbayes.classical.selection import ThresholdChoice
from evbayes.distributions.families.gpd import Pareto
from evbayes.distributions.kernels import namespace
from evbayes.distributions.tails import PeaksTail, Tail
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.inference.sampling import Posterior
from evbayes.models.base import Model
from evbayes.models.closed_form import Estimator, gpd_estimator
from evbayes.models.peak_rates import Rates
from evbayes.models.recorded import Recorded
from evbayes.models.year_round import Year
from evbayes.observations import thresholds
from evbayes.observations.intervals import rounded_to
from evbayes.observations.peaks import Peaks, true_floor
from evbayes.observations.screening import check_count, check_outliers
from evbayes.priors.arguments import LEVELS
from evbayes.priors.base import PriorLike
from evbayes.regression.formulas import Formulas
from evbayes.regression.predictor import nested
from evbayes.results.description import Description
from evbayes.results.estimate import Estimate
from evbayes.results.specification import Specification, TailOf, only
from evbayes.series.exposure import exposure
from evbayes.series.peaks import RunLength, peak_positions
from evbayes.series.records import complete_rows, gather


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
        As for :class:`GEV`. Their covariates change the size of the peaks, not their rate.
    rate : str, optional
        A formula for the log of the rate, such as ``"sector"``, ``"harmonic(date)"`` or ``"year"``.
        A level for one sector or season is then that of its own peaks; without it, every level
        has the whole record's rate. Either way, ``at={"sector": "all"}`` joins them.
    """

    _observations: Peaks
    _rates: Rates | None = None
    _block: str | None = None
    """"sizes" or "rates", where the graph holds only that independent part of the posterior."""
    _ancillary: tuple[str, ...] = ("rate",)
    _data_arguments = (
        *("y", "data", "threshold", "decluster"),
        *("obs_per_year", "years", "resolution"),
    )

    def __init__(
        self,
        y: ArrayLike,
        data: Data | None = None,
        *,
        threshold: float | str | ThresholdChoice,
        decluster: RunLength = None,
        obs_per_year: float | None = None,
        years: float | None = None,
        scale: str = "1",
        shape: str | float = "1",
        rate: str | None = None,
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
        resolution: float | None = None,
    ) -> None:
        formulas = Formulas.of(Pareto(), None, scale, shape, rate=rate)
        resolution = None if resolution is None else positive("resolution", resolution)
        self._record = record = gather(
            y, data, formulas.covariates, events_above=thresholds.events_above(threshold, years)
        )
        threshold = thresholds.chosen_threshold(record, threshold, decluster)
        warnings, values = record.warnings, record.values
        complete_rows(values.to_frame(), warnings, "values")
        places = peak_positions(
            values.to_numpy(), values.index, threshold=threshold, decluster=decluster
        )
        rows = complete_rows(record.table.iloc[places], warnings, "peaks")
        self._places = places[record.table.iloc[places].notna().all(axis=1).to_numpy()]
        thresholds.check_peaks(record, threshold, len(rows), 2)
        watched = exposure(record.table, values.notna().to_numpy(), obs_per_year, years, warnings)
        floor = true_floor(rows[record.name], threshold, resolution)
        sizes = rounded_to(rows[record.name], resolution)
        self._observations = seen = Peaks(*sizes, threshold, floor, len(places), watched)
        warnings += check_outliers(seen.values)
        if formulas.rate:
            self._rates = Rates.of(formulas.rate, record, rows, len(places), watched, warnings)
        rates = self._rates
        singly, seasonal = thresholds.declustered(record, decluster), bool(rates and rates.seasonal)
        warnings += thresholds.peak_warnings(values, places, watched, singly, seasonal)
        warnings += [] if resolution else thresholds.rounding_warnings(seen.values, threshold)
        excesses = seen.values.to_numpy() - min(threshold, floor)
        self._specify(
            formulas,
            rows,
            excesses,
            shape_prior,
            priors,
            more=rates.predictor.slopes if rates else (),
        )
        self._warnings = (*warnings, *check_count(len(rows), len(self._parameters), "exceedances"))
        self._arguments = {"y": record.name, "data": record.table, "threshold": threshold}

    @property
    def threshold(self) -> float:
        return self._observations.threshold

    @property
    def years(self) -> float:
        """The time observed."""
        return self._observations.years

    @property
    def rate(self) -> float:
        """The peaks per year observed."""
        return self._observations.rate

    def _describe(self) -> dict[str, str]:
        name = f"{'Exponential' if self._formulas.shape == 0 else 'GPD'} for {self._record.name}"
        what = f"{self._observations.events:,} peaks in {self.years:.4g} years"
        facts = {"threshold": f"{self.threshold:g}"} | self._level_facts()
        return self._facts(name, f"{what} ({self.rate:.3g} a year)", facts)

    def _description(self) -> Description:
        return replace(super()._description(), threshold=self.threshold)

    def _level_facts(self) -> dict[str, str]:
        if self._rates is None:
            return {"rate": "the whole record's, at any covariates"} if self._covariates else {}
        parts, names = self._rates.parts, self._rates.year.rows.columns
        own = [f"each {name}'s own peaks" for name in parts]
        own += [f"that of a whole year at the {name} given" for name in names if name not in parts]
        return {"rate": "; ".join(own)}

    def _inputs(self) -> dict[str, Any]:
        return super()._inputs() | (self._rates.inputs() if self._rates else {})

    def _define(self, graph: Graph) -> None:
        if self._block != "rates":
            super()._define(graph)
            self._observations.define_rate(graph, self._priors)
        if self._rates and self._block != "sizes":
            self._rates.define(graph, self._priors)

    def _sample(self, *, seed: int, **options: Any) -> Posterior:
        """The slopes of the rate are drawn apart, as two small models need no compiler."""
        slopes = self._rates.predictor.slopes if self._rates else ()
        if not slopes or LEVELS in self._priors:
            return super()._sample(seed=seed, **options)
        sizes = self._changed(_block="sizes", _parameters=self._regression.parameters)
        rates = self._changed(_block="rates", _parameters=slopes, _ancillary=())
        return Recorded._sample(sizes, seed=seed, **options).beside(
            Recorded._sample(rates, seed=seed + 2**32, **options)
        )

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        """A rate that varies adds how much likelier each peak's time is than under a steady one."""
        sizes = super()._log_likelihood(parameters)
        return sizes + self._rates.log_ratio(parameters) if self._rates else sizes

    def _take(self, rows: Rows) -> Self:
        rates = self._rates and self._rates.take(rows)
        return super()._take(rows)._changed(_rates=rates)

    def _contains(self, simple: Specification) -> bool:
        rates = (
            getattr(getattr(model, "_rates", None), "predictor", None) for model in (self, simple)
        )
        return super()._contains(simple) and nested(*rates)

    def _extrapolations(self, at: pd.DataFrame) -> list[str]:
        own = self._rates.predictor.design.extrapolations(at) if self._rates else []
        return [*super()._extrapolations(at), *own]

    def _year(self) -> Year:
        """The peaks themselves, which show how often each covariate value brings one."""
        weights = self._season_weights()[0][self._places]
        return Year(self._rows, weights / len(weights))

    def _watched(self) -> Flags | None:
        return self._record.values.notna().to_numpy() if self._observations.trials else None

    def _tail(self, at: pd.DataFrame, **which: Any) -> TailOf:
        if (rates := self._rates) is None:
            return super()._tail(at, **which)
        only(which, None, "A GPD model")
        whole, timed = self._whole(at), rates.year.rows.columns
        fixed = [name for name in rates.parts if name not in whole]
        year, sized = rates.year.within(at, fixed), self._regression.predictors
        # Where only the sizes follow a covariate, the peaks tell how often it has each value.
        by_time = all(name in timed for name in whole)
        matrices, shares = year.nodes(
            at, [name for name in whole if name in timed], [rates.predictor, *sized * by_time]
        )
        if not by_time:
            own, mix = self._year().within(at, fixed).nodes(at, whole, sized)

        def tail_of(parameters: Parameters) -> Tail:
            log_ratio = rates.log_ratio(parameters, matrices["log_rate"])
            ratios = shares * namespace(log_ratio).exp(log_ratio)
            if not by_time:
                return self._summed(
                    parameters, own, ratios.sum(-1, keepdims=True) * mix / mix.sum()
                )
            if whole:
                return self._summed(parameters, matrices, ratios)
            dist = self._regression.at(parameters, matrices).map(lambda part: part[..., 0])
            rate = parameters["rate"] * ratios[..., 0]
            usual = self.rate * (np.median(ratios) if namespace(rate) is np else 1)
            return PeaksTail(self._observations.shifted(dist), rate, float(usual))

        return tail_of

    def _level_jacobian(self, level: Array) -> Array:
        return 0.0 if "sigma" in self._priors else pt.log(level - self._observations.floor)

    def _series(self) -> pd.Series:
        return self._record.values

    @property
    def _methods(self) -> tuple[str, ...]:
        return "mle", "gml", "lmoments"

    def _estimator(self, method: str) -> Estimator | None:
        if self._rates and method == "lmoments":
            raise InputError('L-moments cannot estimate rate=. Use estimate("mle") or fit().')
        if self._rates:
            return None
        return gpd_estimator(method, self._regression, self._observations, self.threshold)

    def _ancillary_estimates(self) -> tuple[Floats, Floats]:
        events, trials = self._observations.events, self._observations.trials or math.inf
        return np.array([self.rate]), np.sqrt([events * (1 - events / trials)]) / self.years

    def _resampled(self, point: Parameters, rng: np.random.Generator) -> Self:
        """The slopes of the rate vary only if the peaks' times are resampled with their sizes."""
        return (Model if self._rates else Recorded)._resampled(self, point, rng)

    def _bootstrap(
        self, estimate: Estimate, resamples: int, rng: np.random.Generator
    ) -> Parameters:
        sizes = super()._bootstrap(estimate, resamples, rng)
        n, trials = self._observations.events, self._observations.trials
        drawn = rng.binomial(trials, n / trials, resamples) if trials else rng.poisson(n, resamples)
        return {**sizes, "rate": np.maximum(drawn, 1) / self.years}
