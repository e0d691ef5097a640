"""Values that are known exactly or only as intervals: rounded, censored or historical."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from evbayes._core.types import Array, Flags, Floats, Rows
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import namespace
from evbayes.distributions.variables import variable
from evbayes.inference.graph import Graph
from evbayes.observations.base import Columns, Observations


@dataclass(frozen=True, eq=False)
class Intervals(Observations):
    """Row i lies between ``low[i]`` and ``high[i]``, which are equal if it is exact.

    ``values`` holds what was recorded: for a censored row, its finite bound.
    """

    values: pd.Series
    low: Floats
    high: Floats

    columns = ("y_low", "y_high", "y_count")

    @property
    def exact(self) -> Flags:
        return self.low == self.high

    @property
    def bounded(self) -> Flags:
        return np.isfinite(self.low) & np.isfinite(self.high)

    @property
    def observed(self) -> pd.Series:
        return self.values.where(self.bounded)

    def take(self, rows: Rows) -> tuple[Self, Rows]:
        values, low, high = self.values.iloc[rows], self.low[rows], self.high[rows]
        return replace(self, values=values, low=low, high=high), rows

    def inputs(self, *, pooled: bool = False) -> dict[str, Any]:
        values = self.values.to_numpy(float)
        if self.exact.all():
            return {"y_value": values}
        rows = np.column_stack([values, self.low, self.high, np.ones(len(values))])
        if pooled:
            rows, counts = np.unique(rows, axis=0, return_counts=True)
            rows[:, 3] = counts
        return dict(zip(("y_value", *self.columns), rows.T.copy(), strict=True))

    def bounds(self, graph: Graph) -> tuple[Array, Array, Array]:
        if self.exact.all():
            y = graph.data("y_value")
            return y, y, y.shape[0].astype("float64")
        return graph.data("y_low"), graph.data("y_high"), graph.data("y_count").sum()

    def logp(self, y: Array, dist: Distribution, data: Columns) -> Array:
        """Each branch gets harmless values where it is unused, which keeps NaN out of gradients."""
        if "y_low" not in data:
            return dist.logpdf(y)
        xp, (low, high, count) = namespace(y), (data[name] for name in self.columns)
        exact = low >= high
        density = dist.logpdf(xp.where(exact, y, dist.family.backward(dist.mu)))
        mass = dist.log_between(xp.where(exact, -np.inf, low), xp.where(exact, np.inf, high))
        return count * xp.where(exact, density, mass)

    def define(self, graph: Graph, dist: Distribution) -> None:
        y, minima = graph.data("y_value"), dist.sign < 0
        if self.exact.all():
            variable(dist.family)("y", *dist.parameters, minima=minima, observed=y, shape=y.shape)
        else:
            super().define(graph, dist)

    def replicate(self, dist: Distribution, rng: np.random.Generator) -> Floats:
        return dist.random(rng, (len(dist.sigma), len(self.values)))

    def probabilities(self, dist: Distribution) -> Floats:
        return dist.cdf(self.observed.to_numpy())

    def cdf_bounds(self, dist: Distribution) -> tuple[Floats, Floats]:
        low = dist.cdf(self.low)
        high = low if self.exact.all() else dist.cdf(self.high)
        return (low, high) if dist.sign > 0 else (high, low)

    def likelihood_data(self) -> dict[str, Any]:
        intervals = None if self.exact.all() else np.column_stack([self.low, self.high])
        return {"values": self.values.to_numpy(float), "rounding or censoring": intervals}


def rounded_to(values: pd.Series, resolution: float | None) -> tuple[pd.Series, Floats, Floats]:
    """The values, and the ends of the intervals that round to them."""
    numbers, half = values.to_numpy(float), (resolution or 0.0) / 2
    return values, numbers - half, numbers + half
