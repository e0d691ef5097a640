"""Peaks as the points of a Poisson process, and the waits between them (Smith 1989)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from evbayes._core.types import Array, Flags, Floats, Rows
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.families.gpd import Pareto
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import namespace
from evbayes.inference.graph import Graph
from evbayes.observations.base import Columns, Observations
from evbayes.regression.nodes import centres


@dataclass(frozen=True, eq=False)
class Points(Observations):
    """The rows are ``spells`` of time, and an observation is a peak with the wait before it."""

    peaks: pd.Series
    spells: pd.DataFrame
    length: float

    columns = ("threshold", "years")

    @property
    def observed(self) -> pd.Series:
        return self.peaks.copy()

    @property
    def years(self) -> float:
        return self.length

    @property
    def at_peak(self) -> Flags:
        return self.spells["peak"].notna().to_numpy()

    def inputs(self, *, pooled: bool = False) -> dict[str, Any]:
        y = self.spells["peak"].fillna(self.spells["threshold"]).to_numpy()
        return {"y_value": y} | {name: self.spells[name].to_numpy() for name in self.columns}

    def bounds(self, graph: Graph) -> tuple[Array, Array, Array]:
        # A peak must be below the upper end of the support, and every threshold above the lower.
        y, threshold = graph.data("y_value"), graph.data("threshold")
        return pt.where(y > threshold, y, -np.inf), threshold, graph.data("years").sum()

    @np.errstate(invalid="ignore")
    def logp(self, y: Array, dist: Distribution, data: Columns) -> Array:
        """The intensity at the spell's peak, if it has one, less the peaks expected in it."""
        xp, above = namespace(y), y > data["threshold"]
        intensity = xp.where(above, dist.log_intensity(xp.where(above, y, dist.mu)), 0.0)
        return intensity + data["years"] * dist.logcdf(data["threshold"])

    def simulate(self, uniform: Array, dist: Distribution, data: Columns) -> Array:
        return dist.above(data["threshold"], Pareto()).isf(uniform)

    def log_likelihood(self, dist: Distribution) -> Floats:
        firsts = np.flatnonzero(np.diff(self.spells["wait"], prepend=-1))
        return np.add.reduceat(super().log_likelihood(dist), firsts, axis=-1)

    def replicate(self, dist: Distribution, rng: np.random.Generator) -> Floats:
        return self._excesses(dist).isf(rng.random((len(dist.sigma), len(self.peaks))))

    def probabilities(self, dist: Distribution) -> Floats:
        return self._excesses(dist).cdf(self.peaks.to_numpy())

    def take(self, rows: Rows) -> tuple[Self, Rows]:
        edges = np.searchsorted(self.spells["wait"], np.arange(len(self.peaks) + 1))
        taken = np.concatenate([np.arange(edges[row], edges[row + 1]) for row in rows])
        spells = self.spells.iloc[taken].assign(
            wait=np.repeat(range(len(rows)), np.diff(edges)[rows])
        )
        return replace(self, peaks=self.peaks.iloc[rows], spells=spells), taken

    def pooled(self, numbers: Rows) -> Self:
        """With the spells of each number as one, of which at most one has a peak."""
        spells, years = self.spells, self.spells["years"].to_numpy()
        merged = spells.groupby(numbers).agg({"years": "sum", "peak": "max"})
        limits = centres(spells[["threshold"]].to_numpy(), numbers, years)[:, 0]
        return replace(self, spells=merged.assign(threshold=limits, wait=0))

    def empirical(self) -> pd.DataFrame:
        """The peaks that would have been seen at any time, as periods of the annual maximum."""
        peaks = self.peaks[self.peaks > self.spells["threshold"].max()]
        points = empirical_periods(peaks, max(len(peaks), 1) / self.length)
        return points.assign(period=-1 / np.expm1(-1 / points["period"]))

    def likelihood_data(self) -> dict[str, Any]:
        return {
            "kind": "point process",
            "threshold": self.spells["threshold"].to_numpy()[self.at_peak],
            "values": self.peaks.to_numpy(),
            "years": round(self.length, 9),
        }

    def _excesses(self, dist: Distribution) -> Distribution:
        rows = self.at_peak
        at_peaks = dist.map(lambda part: part[..., rows] if part.shape[-1] > 1 else part)
        return at_peaks.above(self.spells["threshold"].to_numpy()[rows], Pareto())


def spells_of(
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
