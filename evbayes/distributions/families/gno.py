"""The generalised normal (three-parameter log-normal) distribution, and its special cases."""

import math
from typing import Any, ClassVar

import numpy as np
import scipy

from evbayes._core.types import Array
from evbayes.distributions.family import LN10, Logarithmic, Symmetric
from evbayes.distributions.kernels import namespace

_ROOT2 = np.sqrt(2.0)


class Gno(Symmetric):
    name, label = "gno", "generalised normal"
    holds: ClassVar[tuple[str, ...]] = ("lognormal",)
    finite_mean, xi_range = (-8.0, 8.0), (-np.inf, np.inf)
    # The same L-skewness takes twice the shape of the generalised logistic.
    shape_limit = 2.0

    def logpdf(self, w: Array) -> Array:
        return -(w * w + np.log(2 * math.pi)) / 2

    def logcdf(self, w: Array) -> Array:
        if (xp := namespace(w)) is np:
            return scipy.special.log_ndtr(w)
        below, above = -xp.minimum(w, -1.0) / _ROOT2, xp.maximum(w, -1.0) / _ROOT2
        lower = xp.log(xp.erfcx(below) / 2) - below * below
        return xp.where(w < -1, lower, xp.log1p(-xp.erfc(above) / 2))

    def quantile(self, p: Array) -> Array:
        return (
            scipy.special.ndtri(p) if namespace(p) is np else -_ROOT2 * namespace(p).erfcinv(2 * p)
        )

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        if xi == 0:
            return scipy.stats.norm(mu, sigma)
        xi *= sign
        return scipy.stats.lognorm(xi, mu - sigma / xi, sigma / xi) if xi > 1e-6 else None


class Gaussian(Gno):
    name, label, kernel = "normal", "normal", "gno"
    parameters = ("mu", "sigma")


class Lognormal(Logarithmic, Gaussian):
    name, label = "lognormal", "log-normal"
    parameters = ("mean_log", "sd_log")

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        return scipy.stats.lognorm(LN10 * sigma, scale=10**mu)
