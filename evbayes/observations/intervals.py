"""Values that are known exactly or only as intervals, and their likelihood."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
from numpy.typing import NDArray

from evbayes._core.types import Array, Floats
from evbayes.distributions.functions import gev_logpdf, gpd_logpdf
from evbayes.distributions.kernels import namespace, reduce
from evbayes.distributions.variables import GEV, GPD
from evbayes.inference.graph import Graph
from evbayes.regression.link import Law


@dataclass(frozen=True, eq=False)
class Observations:
    """Row i lies between ``low[i]`` and ``high[i]``, which are equal if it is exact.

    ``values`` holds what was recorded: for a censored row, its finite bound.
    """

    values: pd.Series
    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: pd.Series, resolution: float | None = None) -> Self:
        numbers, half = values.to_numpy(float), (resolution or 0.0) / 2
        return cls(values, numbers - half, numbers + half)

    @property
    def exact(self) -> NDArray[np.bool_]:
        return self.low == self.high

    @property
    def bounded(self) -> NDArray[np.bool_]:
        return np.isfinite(self.low) & np.isfinite(self.high)

    def take(self, rows: NDArray[np.int64]) -> Self:
        return replace(
            self, values=self.values.iloc[rows], low=self.low[rows], high=self.high[rows]
        )

    def inputs(self, *, pooled: bool) -> dict[str, Any]:
        """With ``pooled``, which needs one law for all rows, equal intervals are counted once."""
        values = self.values.to_numpy(float)
        if self.exact.all():
            return {"y_value": values}
        rows = np.column_stack([values, self.low, self.high])
        counts: np.ndarray = np.ones(len(values))
        if pooled:
            rows, counts = np.unique(rows, axis=0, return_counts=True)
        names = ("y_value", "y_low", "y_high")
        return dict(zip(names, rows.T.copy(), strict=True)) | {"y_count": counts.astype(float)}

    def bounds(self, graph: Graph) -> tuple[Array, Array, Array]:
        """The lower bounds, upper bounds and number of the rows, in the graph."""
        if self.exact.all():
            y = graph.data("y_value")
            return y, y, y.shape[0].astype("float64")
        return graph.data("y_low"), graph.data("y_high"), graph.data("y_count").sum()

    def define(self, graph: Graph, law: Law, *, sign: int = 1, pareto: bool = False) -> None:
        """Add the observed variable ``y``."""
        y = graph.data("y_value")
        family, options = (GPD, {}) if pareto else (GEV, {"minima": sign < 0})
        if self.exact.all():
            family("y", *law, **options, observed=y, shape=y.shape)
            return

        def logp(value: Array, *arguments: Array) -> Array:
            mu, sigma, xi, low, high, count = arguments
            return count * _mixed(value, low, high, Law(mu, sigma, xi), sign, pareto)

        def draws(*arguments: Array) -> Array:
            return family.dist(*arguments[:3], **options, size=arguments[-1])

        known = [graph.data(name) for name in ("y_low", "y_high", "y_count")]
        pm.CustomDist("y", *law, *known, logp=logp, dist=draws, observed=y, shape=y.shape)

    def log_likelihood(self, law: Law, *, sign: int = 1, pareto: bool = False) -> Floats:
        values = self.values.to_numpy(float)
        if self.exact.all():
            return _log_density(values, law, sign, pareto)
        return _mixed(values, self.low, self.high, law, sign, pareto)

    def evidence(self) -> dict[str, Any]:
        intervals = None if self.exact.all() else np.column_stack([self.low, self.high])
        return {"values": self.values.to_numpy(float), "rounding or censoring": intervals}


def _log_density(x: Array, law: Law, sign: int, pareto: bool) -> Array:
    if pareto:
        return gpd_logpdf(x, *law)
    return gev_logpdf(sign * x, sign * law.mu, law.sigma, law.xi)


@np.errstate(all="ignore")
def _mixed(value: Array, low: Array, high: Array, law: Law, sign: int, pareto: bool) -> Array:
    """The log-density of exact rows and the log-probability of intervals.

    Each branch gets harmless values where it is not used, which keeps NaN out of the gradient.
    """
    xp = namespace(value, *law)
    exact = low >= high

    def reduced(bound: Array, end: float) -> Array:
        absent = exact | xp.isinf(bound)
        z = sign * (xp.where(absent, law.mu, bound) - law.mu) / law.sigma
        return xp.where(absent, end, reduce(z, law.xi))

    near, far = (low, high) if sign > 0 else (high, low)
    first, last = reduced(near, 0.0 if pareto else -np.inf), reduced(far, np.inf)
    # The log of a cdf or of a survival function at the end where it is larger, and at the other.
    larger, smaller = (-first, -last) if pareto else (-xp.exp(-last), -xp.exp(-first))
    interval = xp.where(larger > smaller, larger + xp.log(-xp.expm1(smaller - larger)), -np.inf)
    density = _log_density(xp.where(exact, value, law.mu), law, sign, pareto)
    return xp.where(exact, density, interval)
