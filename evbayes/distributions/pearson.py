"""The log-Pearson III distribution: ``log10(x)`` is Pearson III with a given mean, sd and skewness.

Arguments broadcast. The log-density takes PyTensor variables as well as arrays.
"""

import numpy as np
from scipy import special

from evbayes._core.types import Array, Seed, Size
from evbayes.distributions.functions import _checked, _plain, _probability

_LN10 = np.log(10.0)
# Below this skewness the gamma shape is so large that Wilson and Hilferty's cube is more exact.
_NEARLY_NORMAL = 2e-3


@np.errstate(all="ignore")
def lp3_logpdf(x: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """Log-density of ``x`` itself, ``-inf`` outside the support. It is smooth at ``skew = 0``."""
    xp, x, mean_log, sd_log, skew = _checked(x, mean_log, sd_log, skew)
    log_x = xp.log(xp.where(x <= 0, 1.0, x))
    z = (log_x / _LN10 - mean_log) / sd_log
    t = skew * z / 2
    outside, small = t <= -1, xp.abs(t) < 1e-3
    log_rise, safe = xp.log1p(xp.where(outside, 0.0, t)), xp.where(small, 1.0, t)
    bend = xp.where(small, -0.5 + t * (1 / 3 - t * (0.25 - t / 5)), (log_rise - t) / safe**2)
    standard = z * z * bend - log_rise - _log_normaliser(skew * skew / 4, xp)
    density = standard - xp.log(sd_log * _LN10) - log_x
    return _plain(xp.where(outside | (x <= 0) | xp.isinf(x), -np.inf, density))


def _log_normaliser(inverse: Array, xp: Array) -> Array:
    """What is left of the log of the gamma function at ``1/inverse``, by Stirling where large."""
    large = inverse < 0.01
    shape = 1 / xp.where(large, 1.0, inverse)
    gammaln = special.gammaln if xp is np else xp.gammaln
    exact = gammaln(shape) - (shape - 0.5) * xp.log(shape) + shape
    return xp.where(large, 0.5 * np.log(2 * np.pi) + inverse / 12 - inverse**3 / 360, exact)


def lp3_sf(x: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """Probability that a log-Pearson III value exceeds ``x``."""
    return _beyond(x, mean_log, sd_log, skew, 1)


def lp3_cdf(x: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """Probability that a log-Pearson III value is at most ``x``."""
    return _beyond(x, mean_log, sd_log, skew, -1)


@np.errstate(all="ignore")
def _beyond(x: Array, mean_log: Array, sd_log: Array, skew: Array, side: int) -> Array:
    _, x, mean_log, sd_log, skew = _checked(x, mean_log, sd_log, skew)
    z = side * (np.log10(np.maximum(x, 0)) - mean_log) / sd_log
    z, g = np.broadcast_arrays(np.clip(z, -1e100, 1e100), side * skew)
    rise, shape = np.maximum(1 + g * z / 2, 0), 4 / np.maximum(np.abs(g), _NEARLY_NORMAL) ** 2
    root = np.cbrt(rise)
    normal = special.ndtr(-3 * z / (1 + root + root**2) - g / 6)
    upper, lower = special.gammaincc(shape, shape * rise), special.gammainc(shape, shape * rise)
    return _plain(np.where(np.abs(g) < _NEARLY_NORMAL, normal, np.where(g > 0, upper, lower)))


def lp3_isf(q: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """The value exceeded with probability ``q``: the T-year level at ``q = 1/T``."""
    _, q, mean_log, sd_log, skew = _checked(_probability(q), mean_log, sd_log, skew)
    with np.errstate(over="ignore"):
        return 10 ** (mean_log + sd_log * _frequency_factor(q, skew))


def lp3_quantile(p: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """The log-Pearson III value with cdf ``p``."""
    _, p, mean_log, sd_log, skew = _checked(_probability(p), mean_log, sd_log, skew)
    return 10 ** (mean_log - sd_log * _frequency_factor(p, -skew))


@np.errstate(all="ignore")
def _frequency_factor(q: Array, skew: Array) -> Array:
    """The standardised Pearson III value that is exceeded with probability ``q``."""
    q, g = np.broadcast_arrays(q, skew)
    shape, gamma, up = 4 / np.maximum(np.abs(g), _NEARLY_NORMAL) ** 2, np.empty(g.shape), g > 0
    gamma[up] = special.gammainccinv(shape[up], q[up])
    gamma[~up] = special.gammaincinv(shape[~up], q[~up])
    z = -special.ndtri(q) - g / 6
    cube = np.where(np.isinf(z), z, z * (1 + g * z / 6 * (1 + g * z / 18)))
    return np.where(np.abs(g) < _NEARLY_NORMAL, cube, g / 2 * gamma - 2 / g)


def lp3_random(
    mean_log: Array = 0.0,
    sd_log: Array = 1.0,
    skew: Array = 0.0,
    *,
    size: Size = None,
    seed: Seed = None,
) -> Array:
    """Random log-Pearson III values. ``size`` defaults to the parameters' common shape."""
    _, _, mean_log, sd_log, skew = _checked(0.0, mean_log, sd_log, skew)
    size = np.broadcast(mean_log, sd_log, skew).shape if size is None else size
    g = np.where(np.abs(skew) < 1e-6, 1e-6, skew)
    z = g / 2 * np.random.default_rng(seed).standard_gamma(4 / g**2, size) - 2 / g
    return 10 ** (mean_log + sd_log * z)


@np.errstate(all="ignore")
def lp3_mean(mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """The mean of ``x``, which is infinite where ``sd_log * skew`` reaches ``2 / ln(10)``."""
    _, _, mean_log, sd_log, skew = _checked(0.0, mean_log, sd_log, skew)
    sd = sd_log * _LN10
    t = np.minimum(sd * skew / 2, 1)
    bend = np.where(np.abs(t) < 1e-4, 0.5 + t / 3, -(np.log1p(-t) + t) / t**2)
    return np.exp(mean_log * _LN10 + sd * sd * bend)
