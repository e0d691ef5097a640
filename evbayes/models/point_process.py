"""Peaks over a threshold as a Poisson process, in the parameters of the annual maximum."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.types import Data, Flags
from evbayes.classical.selection import ThresholdChoice
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.families.gpd import Pareto
from evbayes.errors import InputError
from evbayes.inference.sampling import Posterior
from evbayes.models.univariate import Univariate
from evbayes.models.year_round import Year
from evbayes.observations import thresholds
from evbayes.observations.points import Points, spells_of
from evbayes.observations.screening import check_count, check_outliers
from evbayes.priors.base import PriorLike
from evbayes.regression.formulas import Formulas
from evbayes.regression.nodes import cells, centres
from evbayes.results.description import Description
from evbayes.results.specification import Floor
from evbayes.series.exposure import exposure
from evbayes.series.intake import as_floats
from evbayes.series.peaks import RunLength, peak_positions
from evbayes.series.records import complete_rows, gather

_NODES = (150, 0.4), (600, 0.1)
"""For each try, the number of nodes aimed at and the widest cell allowed."""
_NODE_ERROR = 0.1
"""The most by which the nodes' error in the log-likelihood may vary over the draws, as an sd. It
is also the most by which they can move a posterior mean, in posterior standard deviations."""


class PointProcess(Univariate):
    """Poisson process of the peaks over a threshold (Smith 1989).

    ``mu``, ``sigma`` and ``xi`` are those of the annual maximum and do not depend on the threshold,
    which may therefore vary. Covariates change both the rate and the size of the peaks. Levels
    ``at`` some covariate values are those of a whole year spent at these values, and
    ``at={"date": "all"}`` gives those of the year as it is.

    Parameters
    ----------
    y, data, decluster, obs_per_year, years
        As for :class:`GPD`. Covariates are needed at every time, not only at the peaks.
    threshold : float, array, str or "auto"
        One threshold, one for each value, or the name of their column.
    location, scale, shape, scaling, shape_prior, priors
        As for :class:`GEV`.
    """

    _observations: Points
    _data_arguments = ("y", "data", "threshold", "decluster", "obs_per_year", "years")

    def __init__(
        self,
        y: ArrayLike,
        data: Data | None = None,
        *,
        threshold: ArrayLike | ThresholdChoice,
        decluster: RunLength = None,
        obs_per_year: float | None = None,
        years: float | None = None,
        location: str = "1",
        scale: str = "1",
        shape: str | float = "1",
        scaling: str | None = None,
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        formulas = Formulas.of(Gev(), location, scale, shape, scaling)
        limit: Any = threshold
        varies = limit != "auto" if isinstance(limit, str) else np.ndim(limit) > 0
        extra = {"threshold": limit if varies else None}
        self._record = record = gather(
            y,
            data,
            formulas.covariates,
            extra=extra,
            events_above=thresholds.events_above(threshold, years),
        )
        limit = "threshold" if varies else thresholds.chosen_threshold(record, threshold, decluster)
        table, warnings = record.table, record.warnings
        limits = as_floats(table["threshold"]) if varies else pd.Series(limit, table.index)
        valid = table.notna().all(axis=1).to_numpy()
        complete_rows(table, warnings, "values")
        values = record.values.where(valid).to_numpy()
        places = peak_positions(
            values, table.index, threshold=limits.to_numpy(), decluster=decluster
        )
        thresholds.check_peaks(record, float(limits.min()), len(places), 3)
        if len(places) == valid.sum() and (varies or formulas.covariates):
            raise InputError(
                "Every value is a peak, so the covariates and the threshold are unknown for the "
                "time between the peaks. Pass the whole series, or use GPD."
            )
        watched = exposure(record.table, valid, obs_per_year, years, warnings)
        peaks = record.values.iloc[places]
        if peaks.nunique() < 3:
            raise InputError("The peaks are tied at one or two values. Lower the threshold.")
        warnings += check_outliers(peaks)
        series, seasonal = record.values.where(valid), varies or bool(formulas.covariates)
        singly = thresholds.declustered(record, decluster)
        warnings += thresholds.peak_warnings(series, places, watched, singly, seasonal)
        warnings += [] if varies else thresholds.rounding_warnings(peaks, limit)
        spans = watched.years * thresholds.row_shares(table.index, valid)
        spells, rows = spells_of(table[list(formulas.covariates)], limits, values, spans, places)
        self._observations = Points(peaks, spells, watched.years)
        self._specify(formulas, rows, spells["peak"].to_numpy(), shape_prior, priors)
        warnings += check_count(len(places), len(self._parameters), "exceedances")
        self._warnings = tuple(warnings)
        self._arguments = {"y": record.name, "data": table, "threshold": limit}

    def _describe(self) -> dict[str, str]:
        low, high = self._observations.spells["threshold"].agg(["min", "max"])
        threshold = f"{low:g}" if low == high else f"varies from {low:g} to {high:g}"
        what = f"{len(self.observed):,} peaks in {self._years:.4g} years"
        return self._facts(
            f"Point process for {self._record.name}",
            what,
            {"threshold": threshold} | self._level_facts(),
        )

    def _description(self) -> Description:
        threshold = self._arguments["threshold"]
        threshold = None if isinstance(threshold, str) else threshold
        return replace(super()._description(), family=Pareto(), threshold=threshold)

    def _floor_of(self, **which: Any) -> Floor:
        return Floor(float(self._observations.spells["threshold"].min()))

    def _level_facts(self) -> dict[str, str]:
        return {"rate": "that of a whole year at the covariates given"} if self._covariates else {}

    def _watched(self) -> Flags:
        return self._record.table.notna().all(axis=1).to_numpy()

    def _year(self) -> Year:
        table, watched = self._record.table, self._watched()
        shares = thresholds.row_shares(table.index, watched) * self._season_weights()[0]
        return Year(table[list(self._covariates)][watched], shares[watched])

    def _sample(self, **options: Any) -> Posterior:
        """On a few nodes in place of the times between peaks, unless that moves the posterior."""
        for coarse in self._on_nodes():
            posterior = Univariate._sample(coarse, **options)
            some = posterior.flat(max(1, posterior.shape[1] // 5))
            exact, rough = (model._log_likelihood(some).sum(axis=1) for model in (self, coarse))
            if np.std(exact - rough) < _NODE_ERROR:
                return posterior
        return super()._sample(**options)

    def _on_nodes(self) -> Iterator[Self]:
        """This model with ever more nodes, for as long as they save most of its rows."""
        seen, regression = self._observations, self._regression
        waiting, years = ~seen.at_peak, seen.spells["years"].to_numpy()
        columns = np.hstack(
            [seen.spells[["threshold"]], *(p.matrix for p in regression.predictors)]
        )
        for most, widest in _NODES:
            if waiting.sum() < 2 * most:
                return
            numbers = np.cumsum(seen.at_peak) - 1
            numbers[waiting] = len(seen.peaks) + cells(columns[waiting], most, widest)
            if 2 * numbers.max() > len(numbers):
                return
            pooled = regression.map(partial(centres, numbers=numbers, weights=years))
            # Where the scale varies the anchors leave kinks, and a long series can do without them.
            forms = self._forms[:: -1 if regression.scale.varies else 1]
            yield self._changed(
                _observations=seen.pooled(numbers), _regression=pooled, _forms=forms
            )

    def _series(self) -> pd.Series:
        return self._record.values

    def _covariate_table(self) -> pd.DataFrame:
        return self._rows[self._observations.at_peak]
