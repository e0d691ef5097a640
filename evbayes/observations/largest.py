"""The r largest values of each year (Smith 1986)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from evbayes._core.types import Array, Floats, Rows
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import namespace
from evbayes.inference.graph import Graph
from evbayes.observations.base import Columns, Observations, scattered


@dataclass(frozen=True, eq=False)
class Largest(Observations):
    """A row for each year, most extreme first. A short row ends in NaN."""

    values: pd.DataFrame
    sign: int

    columns = ("y_present",)
    signature = "(),(),(),(r)->(r)"

    @property
    def observed(self) -> pd.DataFrame:
        return self.values.copy()

    @property
    def years(self) -> float:
        return len(self.values)

    def inputs(self, *, pooled: bool = False) -> dict[str, Any]:
        # A short row repeats its last value, which is thus always in the last column.
        filled = self.values.ffill(axis=1).to_numpy()
        return {"y_value": filled, "y_present": self.values.notna().to_numpy(float)}

    def bounds(self, graph: Graph) -> tuple[Array, Array, Array]:
        y = graph.data("y_value")
        return y.max(axis=1), y.min(axis=1), y.shape[0].astype("float64")

    def logp(self, y: Array, dist: Distribution, data: Columns) -> Array:
        """The intensity at each value, and no other value beyond the last."""
        each = namespace(y).where(data["y_present"] > 0, _by_rank(dist).log_intensity(y), 0.0)
        return each.sum(axis=-1) + dist.logcdf(y[..., -1])

    def simulate(self, uniform: Array, dist: Distribution, data: Columns) -> Array:
        """The largest points of the Poisson process, from unit exponential waits."""
        log = namespace(uniform).log
        return _by_rank(dist).value(-log(-log(uniform).cumsum(axis=-1)))

    def replicate(self, dist: Distribution, rng: np.random.Generator) -> Floats:
        return np.where(self.values.notna(), super().replicate(dist, rng), np.nan)

    def probabilities(self, dist: Distribution) -> Floats:
        """Each value's cdf given the larger ones of its year."""
        return np.exp(np.diff(_by_rank(dist).logcdf(self.values.to_numpy()), axis=-1, prepend=0))

    def cdf_bounds(self, dist: Distribution) -> tuple[Floats, Floats]:
        return (maxima := dist.cdf(self.values.to_numpy()[:, 0])), maxima

    def uniforms(self, dist: Distribution) -> Floats:
        """A value that is rounded to the one before it has a cdf of 1: spread those out."""
        cdf, tied = self.probabilities(dist), (self.values.diff(axis=1) == 0).to_numpy()
        for place in np.flatnonzero(tied.any(axis=0)):
            rows, column = tied[:, place], cdf[:, :, place]
            top: Any = np.nanmax(column[:, ~rows], axis=1, keepdims=True, initial=0.0)
            column[:, rows] = top + (1 - top) * scattered(int(rows.sum()))
        return cdf

    def take(self, rows: Rows) -> tuple[Self, Rows]:
        return replace(self, values=self.values.iloc[rows]), rows

    def empirical(self) -> pd.DataFrame:
        return empirical_periods(self.values.iloc[:, 0], sign=self.sign)

    def likelihood_data(self) -> dict[str, Any]:
        kind = "r largest" if self.sign > 0 else "r smallest"
        return {"kind": kind, "r": self.values.shape[1], "values": self.values.to_numpy()}


def _by_rank(dist: Distribution) -> Distribution:
    return dist.map(lambda part: part[..., None])
