"""Peaks over a threshold as a Poisson process, in the parameters of the annual maximum."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from evbayes._core.types import Array, Floats, Parameters
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.functions import gev_log_intensity, gev_logcdf, gpd_cdf, gpd_random
from evbayes.distributions.kernels import namespace
from evbayes.distributions.tails import GevTail, Tail
from evbayes.distributions.variables import GPD
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.models.univariate import Univariate
from evbayes.observations.exposure import (
    check_peaks,
    chosen_threshold,
    declustered,
    events_above,
    exposure,
    peak_doubts,
    rounding_doubts,
    row_shares,
)
from evbayes.observations.screening import check_count, check_outliers
from evbayes.regression.link import Formulas, Law
from evbayes.results.specification import Floor
from evbayes.series.intake import as_floats
from evbayes.series.peaks import RunLength, peak_positions
from evbayes.series.records import complete_rows, gather


class PointProcess(Univariate):
    """Poisson process of the peaks over a threshold (Smith 1989).

    ``mu``, ``sigma`` and ``xi`` are those of the annual maximum and do not depend on the threshold,
    which may therefore vary. Covariates change both the rate and the size of the peaks. Levels
    ``at`` some covariate values are those of a whole year spent at these values.

    Parameters
    ----------
    y, data, decluster, obs_per_year, years
        As for :class:`GPD`. Covariates are needed at every time, not only at the peaks.
    threshold : float, array, str or "auto"
        One threshold, one for each value, or the name of their column.
    location, scale, shape, shape_prior, priors
        As for :class:`GEV`.
    """

    _data_arguments = ("y", "data", "threshold", "decluster", "obs_per_year", "years")

    def __init__(
        self,
        y: Any,
        data: Any = None,
        *,
        threshold: Any,
        decluster: RunLength = None,
        obs_per_year: float | None = None,
        years: float | None = None,
        location: str = "1",
        scale: str = "1",
        shape: str | float = "1",
        shape_prior: Any = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        formulas = Formulas.of(location, scale, shape)
        varies = threshold != "auto" if isinstance(threshold, str) else np.ndim(threshold) > 0
        extra = {"threshold": threshold if varies else None}
        self._record = record = gather(
            y, data, formulas.covariates, extra=extra, events_above=events_above(threshold, years)
        )
        self._units = record.units
        threshold = "threshold" if varies else chosen_threshold(record, threshold, decluster)
        table, doubts = record.table, record.warnings
        limits = as_floats(table["threshold"]) if varies else pd.Series(threshold, table.index)
        valid = table.notna().all(axis=1).to_numpy()
        complete_rows(table, doubts, "values")
        values = record.values.where(valid).to_numpy()
        places = peak_positions(
            values, table.index, threshold=limits.to_numpy(), decluster=decluster
        )
        check_peaks(record, float(limits.min()), len(places), 3)
        if len(places) == valid.sum() and (varies or formulas.covariates):
            raise InputError(
                "Every value is a peak, so the covariates and the threshold are unknown for the "
                "time between the peaks. Pass the whole series, or use GPD."
            )
        watched = exposure(record, valid, obs_per_year, years, doubts)
        self._length = watched.years
        self._peaks = record.values.iloc[places]
        if self._peaks.nunique() < 3:
            raise InputError("The peaks are tied at one or two values. Lower the threshold.")
        doubts += check_outliers(self._peaks)
        seasonal = varies or bool(formulas.covariates)
        series = record.values.where(valid)
        doubts += peak_doubts(
            series, places, watched, singly=declustered(record, decluster), seasonal=seasonal
        )
        doubts += [] if varies else rounding_doubts(self._peaks, threshold)
        spans = self._length * row_shares(table.index, valid)
        self._spells, rows = _spells(
            table[list(formulas.covariates)], limits, values, spans, places
        )
        self._specify(formulas, rows, self._spells["peak"].to_numpy(), shape_prior, priors)
        self._warnings = (*doubts, *check_count(len(places), len(self._parameters), "exceedances"))
        self._arguments = {
            "y": record.name,
            "data": table,
            "threshold": threshold,
            "decluster": decluster,
            "obs_per_year": obs_per_year,
            "years": years,
            "location": location,
            "scale": scale,
            "shape": shape,
            "priors": self._priors,
        }

    @property
    def observed(self) -> pd.Series:
        """The peaks. In criteria, each stands also for the wait since the one before."""
        return self._peaks.copy()

    @property
    def _years(self) -> float:
        return self._length

    @property
    def _at_peak(self) -> NDArray[np.bool_]:
        return self._spells["peak"].notna().to_numpy()

    def _describe(self) -> dict[str, str]:
        low, high = self._spells["threshold"].agg(["min", "max"])
        facts = self._heading(
            "Point process", f"{len(self._peaks):,} peaks in {self._length:.4g} years"
        )
        facts["threshold"] = f"{low:g}" if low == high else f"varies from {low:g} to {high:g}"
        if run := self._arguments["decluster"]:
            facts["declustering"] = f"runs of {run}"
        return facts | self._formulas.describe() | self._describe_priors()

    def _inputs(self) -> dict[str, Any]:
        spells = self._spells
        return self._regression.inputs() | {
            "y_value": spells["peak"].fillna(spells["threshold"]).to_numpy(),
            "threshold": spells["threshold"].to_numpy(),
            "years": spells["years"].to_numpy(),
        }

    def _define(self, graph: Graph) -> None:
        y, threshold, years = (graph.data(name) for name in ("y_value", "threshold", "years"))
        # A peak must be below the upper end of the support, and every threshold above the lower.
        peaks = pt.where(y > threshold, y, -np.inf)
        law = self._regression.define(graph, self._priors, peaks, threshold, years.sum())

        def logp(value: Array, *arguments: Array) -> Array:
            mu, sigma, xi, threshold, years = arguments
            return _log_density(value, threshold, years, Law(mu, sigma, xi))

        def draws(*arguments: Array) -> Array:
            mu, sigma, xi, threshold, _, size = arguments
            return GPD.dist(*_excess_law(Law(mu, sigma, xi), threshold), size=size)

        pm.CustomDist("y", *law, threshold, years, logp=logp, dist=draws, observed=y, shape=y.shape)

    def _tail_of(self, law: Law, parameters: Parameters) -> Tail:
        return GevTail(*law)

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        inputs, law = self._inputs(), self._regression.law(parameters)
        terms = _log_density(inputs["y_value"], inputs["threshold"], inputs["years"], law)
        firsts = np.flatnonzero(np.diff(self._spells["wait"], prepend=-1))
        return np.add.reduceat(terms, firsts, axis=-1)

    def _peak_law(self, parameters: Parameters) -> Law:
        law = self._regression.take(np.flatnonzero(self._at_peak)).law(parameters)
        return _excess_law(law, self._spells["threshold"].to_numpy()[self._at_peak])

    def _probabilities(self, parameters: Parameters) -> Floats:
        return gpd_cdf(self._peaks.to_numpy(), *self._peak_law(parameters))

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        return gpd_random(*self._peak_law(parameters), seed=rng)

    def _empirical(self, **which: Any) -> pd.DataFrame:
        """The peaks that would have been seen at any time, as periods of the annual maximum."""
        peaks = self._peaks[self._peaks > self._spells["threshold"].max()]
        points = empirical_periods(peaks, max(len(peaks), 1) / self._length)
        return points.assign(period=-1 / np.expm1(-1 / points["period"]))

    def _floor_of(self, **which: Any) -> Floor:
        return Floor(float(self._spells["threshold"].min()), censored=False)

    def _series(self) -> pd.Series:
        return self._record.values

    def _covariate_table(self) -> pd.DataFrame:
        return self._rows[self._at_peak]

    def _take(self, rows: NDArray[np.int64]) -> Self:
        edges = np.searchsorted(self._spells["wait"], np.arange(len(self._peaks) + 1))
        taken = np.concatenate([np.arange(edges[row], edges[row + 1]) for row in rows])
        waits = np.repeat(np.arange(len(rows)), np.diff(edges)[rows])
        return self._changed(
            _peaks=self._peaks.iloc[rows],
            _spells=self._spells.iloc[taken].assign(wait=waits),
            _regression=self._regression.take(taken),
        )

    def _likelihood_data(self) -> dict[str, Any]:
        return {
            "kind": "point process",
            "threshold": self._spells["threshold"].to_numpy()[self._at_peak],
            "values": self._peaks.to_numpy(),
            "years": round(self._length, 9),
        }


def _spells(
    covariates: pd.DataFrame, limits: pd.Series, values: Floats, spans: Floats, places: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Pool the times that share their covariates, their threshold and the peak that they wait for.

    The waits are independent, so they are the observations of cross-validation. The time after the
    last peak goes with that peak.
    """
    peak = np.full(len(values), np.nan)
    peak[places] = values[places]
    wait = np.minimum(np.searchsorted(places, np.arange(len(values))), len(places) - 1)
    times = pd.DataFrame(
        {"wait": wait, "threshold": limits.to_numpy(), "years": spans, "peak": peak}
    )
    watched = spans > 0
    keys = [times["wait"], times["threshold"], *(pd.factorize(c)[0] for _, c in covariates.items())]
    groups = times.assign(row=np.arange(len(times)))[watched].groupby(
        [np.asarray(key)[watched] for key in keys], sort=False
    )
    how = {"wait": "first", "threshold": "first", "years": "sum", "peak": "max", "row": "last"}
    spells = groups.agg(how).reset_index(drop=True)
    return spells, covariates.iloc[spells.pop("row").to_numpy()]


@np.errstate(invalid="ignore")
def _log_density(y: Array, threshold: Array, years: Array, law: Law) -> Array:
    """The intensity at the spell's peak, if it has one, less the number of peaks expected in it."""
    xp = namespace(y, *law)
    intensity = gev_log_intensity(xp.where(y > threshold, y, law.mu), *law)
    return xp.where(y > threshold, intensity, 0.0) + years * gev_logcdf(threshold, *law)


def _excess_law(law: Law, threshold: Array) -> Law:
    return Law(threshold, law.sigma + law.xi * (threshold - law.mu), law.xi)
