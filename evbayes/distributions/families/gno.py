"""The generalised normal (three-parameter log-normal) distribution, and its special cases."""

import math
from typing import Any

import numpy as np
import scipy

from evbayes._core.types import Array
from evbayes.distributions.family import Symmetric
from evbayes.distributions.kernels import namespace

_ROOT2, _LN10 = np.sqrt(2.0), np.log(10.0)


class Gno(Symmetric):
    name, label = "gno", "generalised normal"
    holds, finite_mean, irregular = ("lognormal",), (-8.0, 8.0), ()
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


class Lognormal(Gaussian):
    """Its parameters are those of the base-10 logarithm."""

    name, label = "lognormal", "log-normal"
    parameters = ("mean_log", "sd_log")

    @np.errstate(all="ignore")
    def forward(self, x: Array) -> Array:
        return namespace(x).log(namespace(x).maximum(x, 0.0)) / _LN10

    def backward(self, t: Array) -> Array:
        return namespace(t).exp(_LN10 * t)

    def log_jacobian(self, t: Array) -> Array:
        return -_LN10 * t - np.log(_LN10)

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        return scipy.stats.lognorm(_LN10 * sigma, scale=10**mu)
