"""The generalised Pareto distribution."""

from typing import Any

import numpy as np
import scipy

from evbayes._core.types import Array, Floats
from evbayes.distributions.family import Family, log_difference
from evbayes.distributions.kernels import namespace


class Pareto(Family):
    name, label = "gpd", "GPD"
    excesses, xi_range = True, (-1.0, np.inf)

    def logpdf(self, w: Array) -> Array:
        return namespace(w).where(w < 0, -np.inf, -w)

    def logcdf(self, w: Array) -> Array:
        return namespace(w).log(-namespace(w).expm1(self.logsf(w)))

    def logsf(self, w: Array) -> Array:
        return -namespace(w).maximum(w, 0.0)

    def log_between(self, first: Array, last: Array) -> Array:
        return log_difference(self.logsf(first), self.logsf(last))

    def quantile(self, p: Array) -> Array:
        return -namespace(p).log1p(-p)

    def isf(self, q: Array) -> Array:
        return -namespace(q).log(q)

    def slopes(self, w: Floats) -> tuple[Floats, Floats]:
        return np.full_like(w, -1), np.zeros_like(w)

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        return scipy.stats.genpareto(xi, mu, sigma)
