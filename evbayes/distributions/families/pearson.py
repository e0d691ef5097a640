"""The Pearson III distribution, and that of the logarithm: the American standard for floods.

With ``xi = skew / 2``, the reduced value is ``log(Y / a) / xi`` for a gamma variable ``Y`` of shape
``a = 1 / xi**2`` (Prentice 1974). It tends to the normal at ``xi = 0``, where Temme's (1979)
expansion takes over from the incomplete gamma function, so that nothing jumps there.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import scipy

from evbayes._core.types import Array, Floats, Size
from evbayes.distributions.families.gno import Gno
from evbayes.distributions.family import Logarithmic, Reduced, Triple
from evbayes.distributions.kernels import namespace

# SciPy's incomplete gamma function loses its far tails beyond a shape of about 1e5.
_NEARLY_NORMAL = 0.005
_NORMAL = Gno()
# The root of 2 (exp(t) - 1 - t) / t**2, the inverse of that map, and two orders of correction.
_TO_SCORE = (1, 1 / 6, 1 / 36, 1 / 270, 1 / 2592, 17 / 544320, 11 / 5443200)
_FROM_SCORE = (1, -1 / 6, 1 / 36, -1 / 270, 1 / 4320, 1 / 17010, -139 / 5443200)
_SHIFTS = (1 / 3, -1 / 36, -1 / 1620, 7 / 6480), (13 / 1620, 119 / 38880)


@dataclass(frozen=True, eq=False)
class LogGamma(Reduced):
    """Each branch gets harmless values where it is unused. At 0 the gamma functions are quick."""

    xi: Array

    def logpdf(self, w: Array) -> Array:
        xp, t = namespace(w, self.xi), self.xi * w
        small = xp.abs(t) < 1e-3
        safe = xp.where(small, 1.0, t)
        series = 0.5 + t * (1 / 6 + t * (1 / 24 + t / 120))
        bend = xp.where(small, series, (xp.expm1(safe) - safe) / (safe * safe))
        return -w * w * bend - _log_normaliser(self.xi * self.xi)

    @np.errstate(all="ignore")
    def logcdf(self, w: Array) -> Array:
        xp, gamma, near, xi = self._branches(w)
        infinite = xp.isinf(w)
        ends, w = xp.where(w > 0, 0.0, -np.inf), xp.where(infinite, 0.0, w)
        a, t, unused = 1 / (xi * xi), xi * w, near | infinite
        y = xp.where(unused, 0.0, a * xp.exp(xp.minimum(t, 300.0)))
        lower, upper = gamma.gammainc, gamma.gammaincc
        tail = xp.where(t < 0, lower(a, xp.where(t < 0, y, 0.0)), upper(a, xp.where(t < 0, 0.0, y)))
        tail = xp.where(unused, 0.5, tail)
        exact = xp.where((t < 0) ^ (xi < 0), xp.log(tail), xp.log1p(-tail))
        return xp.where(infinite, ends, xp.where(near, _NORMAL.logcdf(self._score(w)), exact))

    def logsf(self, w: Array) -> Array:
        return LogGamma(-self.xi).logcdf(-w)

    @np.errstate(all="ignore")
    def quantile(self, p: Array) -> Array:
        xp, gamma, near, xi = self._branches(p)
        a = 1 / (xi * xi)
        up, down = (xp.where(near | (side * xi < 0), 0.0, p) for side in (1, -1))
        y = xp.where(xi > 0, gamma.gammaincinv(a, up), gamma.gammainccinv(a, down))
        exact = xp.log(xp.where(near, 1.0, y / a)) / xi
        return xp.where(near, self._of_score(_NORMAL.quantile(p)), exact)

    def isf(self, q: Array) -> Array:
        return -LogGamma(-self.xi).quantile(q)

    @np.errstate(divide="ignore")
    def random(self, rng: np.random.Generator, size: Size) -> Floats:
        xi = np.where(np.abs(self.xi) < 5e-7, 5e-7, self.xi)
        known = np.nan_to_num(xi, nan=1.0)
        return np.log(rng.standard_gamma(known**-2, size) * xi * xi) / xi

    def _branches(self, x: Array) -> tuple[Any, Any, Array, Array]:
        """The namespace, its gamma functions, where the series serves, and a safe ``xi``."""
        xp, gamma = namespace(x, self.xi), scipy.special
        if xp is not np:
            from evbayes.distributions import gamma_ops as gamma
        near = xp.abs(self.xi) < _NEARLY_NORMAL
        return xp, gamma, near, xp.where(near, 1.0, self.xi)

    def _score(self, w: Array) -> Array:
        """The normal value that has the same cdf."""
        r = w * _polynomial(_TO_SCORE, self._bounded(w))
        return r + self._shift(r)

    def _of_score(self, z: Array) -> Array:
        r = z - self._shift(z - self._shift(z))
        return r * _polynomial(_FROM_SCORE, self._bounded(r))

    def _shift(self, r: Array) -> Array:
        first, second = (_polynomial(terms, self._bounded(r)) for terms in _SHIFTS)
        return self.xi * (first + self.xi * self.xi * second)

    def _bounded(self, x: Array) -> Array:
        """``xi * x``, held where the series converge. Beyond, probabilities are under 1e-500."""
        xp = namespace(x, self.xi)
        return self.xi * xp.minimum(xp.maximum(x, -50.0), 50.0)


def _polynomial(terms: tuple[float, ...], x: Array) -> Array:
    return reduce(lambda total, term: total * x + term, terms[::-1])


def _log_normaliser(inverse: Array) -> Array:
    """What is left of the log of the gamma function at ``1/inverse``, by Stirling where large."""
    xp = namespace(inverse)
    large = inverse < 0.01
    shape = 1 / xp.where(large, 1.0, inverse)
    gammaln = scipy.special.gammaln if xp is np else xp.gammaln
    exact = gammaln(shape) - (shape - 0.5) * xp.log(shape) + shape
    return xp.where(large, 0.5 * np.log(2 * np.pi) + inverse / 12 - inverse**3 / 360, exact)


class Pearson(Gno):
    """``skew`` is the skewness of the values themselves, for minima too."""

    name, label = "pe3", "Pearson III"
    parameters = ("mean", "sd", "skew")
    holds, extends, zeros_apart = (), "gno", True
    finite_mean, xi_range, regular = (-1e5, 1e5), (-1.0, 1.0), np.sqrt(0.5)

    def given(self, xi: Array) -> Reduced:
        return LogGamma(xi)

    def standard(self, location: Array, scale: Array, shape: Array, sign: int) -> Triple:
        return location, scale, sign * shape / 2

    def own(self, mu: Array, sigma: Array, xi: Array, sign: int) -> Triple:
        return mu, sigma, 2 * sign * xi

    def lmoments(self, xi: Array) -> tuple[Floats, Floats]:
        a = np.maximum(np.abs(xi), 1e-8) ** -2
        return np.zeros_like(a), scipy.special.poch(a, 0.5) / np.sqrt(np.pi * a)

    def lskewness(self, xi: Array) -> Floats:
        # Near the normal distribution it is linear in xi, and the beta function loses its digits.
        size = np.maximum(np.abs(xi), 3e-4)
        return (6 * scipy.special.betainc(size**-2, 2 * size**-2, 1 / 3) - 3) * xi / size

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        return scipy.stats.pearson3(2 * sign * xi, mu, sigma)


class LogPearson(Logarithmic, Pearson):
    name, label, extends = "lp3", "log-Pearson III", "lognormal"
    parameters = ("mean_log", "sd_log", "skew")

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        return None
