"""The GPD for peaks over a threshold."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from evbayes._core.arguments import positive
from evbayes._core.types import Array, Data, Floats, Parameters
from evbayes.classical.selection import ThresholdChoice
from evbayes.distributions.families.gpd import Pareto
from evbayes.inference.graph import Graph
from evbayes.models.closed_form import Estimator, gpd_estimator
from evbayes.models.recorded import Recorded
from evbayes.observations import thresholds
from evbayes.observations.intervals import rounded_to
from evbayes.observations.peaks import Peaks, true_floor
from evbayes.observations.screening import check_count, check_outliers
from evbayes.priors.base import PriorLike
from evbayes.regression.formulas import Formulas
from evbayes.results.description import Description
from evbayes.results.estimate import Estimate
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
        As for :class:`GEV`. Covariates change the size of the peaks, not their rate: for that,
        use :class:`PointProcess`.
    """

    _observations: Peaks
    _ancillary = ("rate",)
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
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
        resolution: float | None = None,
    ) -> None:
        formulas = Formulas.of(Pareto(), None, scale, shape)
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
        thresholds.check_peaks(record, threshold, len(rows), 2)
        watched = exposure(record.table, values.notna().to_numpy(), obs_per_year, years, warnings)
        floor = true_floor(rows[record.name], threshold, resolution)
        sizes = rounded_to(rows[record.name], resolution)
        self._observations = seen = Peaks(*sizes, threshold, floor, len(places), watched)
        warnings += check_outliers(seen.values)
        warnings += thresholds.peak_warnings(
            values, places, watched, singly=thresholds.declustered(record, decluster)
        )
        warnings += [] if resolution else thresholds.rounding_warnings(seen.values, threshold)
        excesses = seen.values.to_numpy() - min(threshold, floor)
        self._specify(formulas, rows, excesses, shape_prior, priors)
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
        facts = {"threshold": f"{self.threshold:g}"}
        return self._facts(name, f"{what} ({self.rate:.3g} a year)", facts)

    def _description(self) -> Description:
        return replace(super()._description(), threshold=self.threshold)

    def _define(self, graph: Graph) -> None:
        super()._define(graph)
        self._observations.define_rate(graph, self._priors)

    def _level_jacobian(self, level: Array) -> Array:
        return 0.0 if "sigma" in self._priors else pt.log(level - self._observations.floor)

    def _series(self) -> pd.Series:
        return self._record.values

    @property
    def _methods(self) -> tuple[str, ...]:
        return "mle", "gml", "lmoments"

    def _estimator(self, method: str) -> Estimator | None:
        return gpd_estimator(method, self._regression, self._observations, self.threshold)

    def _ancillary_estimates(self) -> tuple[Floats, Floats]:
        events, trials = self._observations.events, self._observations.trials or math.inf
        return np.array([self.rate]), np.sqrt([events * (1 - events / trials)]) / self.years

    def _bootstrap(
        self, estimate: Estimate, resamples: int, rng: np.random.Generator
    ) -> Parameters:
        sizes = super()._bootstrap(estimate, resamples, rng)
        n, trials = self._observations.events, self._observations.trials
        drawn = rng.binomial(trials, n / trials, resamples) if trials else rng.poisson(n, resamples)
        return {**sizes, "rate": np.maximum(drawn, 1) / self.years}
