"""The generalised extreme-value distribution, and Gumbel's."""

from typing import Any

import numpy as np
import scipy

from evbayes._core.types import Array, Floats
from evbayes.distributions.family import Family
from evbayes.distributions.kernels import expand, namespace
from evbayes.distributions.smooth import standard_mean


class Gev(Family):
    name, label = "gev", "GEV"
    finite_mean, xi_range = (-50.0, 1.0), (-1.0, np.inf)

    def logpdf(self, w: Array) -> Array:
        return -w - namespace(w).exp(-w)

    def logcdf(self, w: Array) -> Array:
        return -namespace(w).exp(-w)

    def logsf(self, w: Array) -> Array:
        xp = namespace(w)
        return xp.where(w > 40, -w, xp.log(self.sf(xp.minimum(w, 40.0))))

    def sf(self, w: Array) -> Array:
        return -namespace(w).expm1(self.logcdf(w))

    def quantile(self, p: Array) -> Array:
        return -namespace(p).log(-namespace(p).log(p))

    def isf(self, q: Array) -> Array:
        return -namespace(q).log(-namespace(q).log1p(-q))

    def slopes(self, w: Floats) -> tuple[Floats, Floats]:
        return (bend := np.exp(-w)) - 1, bend

    def lmoments(self, xi: Array) -> tuple[Floats, Floats]:
        return standard_mean(xi), scipy.special.gamma(1 - xi) * expand(np.log(2.0), xi)

    def lskewness(self, xi: Array) -> Floats:
        return 2 * expand(np.log(3.0), xi) / expand(np.log(2.0), xi) - 3

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        if xi == 0:
            return (scipy.stats.gumbel_r if sign > 0 else scipy.stats.gumbel_l)(mu, sigma)
        if sign > 0:
            return scipy.stats.genextreme(-xi, mu, sigma)
        return (
            scipy.stats.weibull_min(-1 / xi, mu + sigma / xi, -sigma / xi) if xi < -1e-6 else None
        )


class Gumbel(Gev):
    name, label, kernel = "gumbel", "Gumbel", "gev"
    parameters = ("mu", "sigma")
