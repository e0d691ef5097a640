"""The log-Pearson III distribution: ``log10(x)`` is Pearson III with a given mean, sd and skewness.

Arguments broadcast. All but the random draws and the mean take PyTensor variables as well as
arrays.
"""

import numpy as np

from evbayes._core.types import Array, Seed, Size
from evbayes.distributions.families.pearson import LogPearson
from evbayes.distributions.family import LN10, Distribution
from evbayes.distributions.functions import _checked, _probability, evaluated


def lp3_logpdf(x: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """Log-density of ``x`` itself, ``-inf`` outside the support. It is smooth at ``skew = 0``."""
    return evaluated(LogPearson(), Distribution.logpdf, x, mean_log, sd_log, skew)


def lp3_sf(x: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """Probability that a log-Pearson III value exceeds ``x``."""
    return evaluated(LogPearson(), Distribution.sf, x, mean_log, sd_log, skew)


def lp3_cdf(x: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """Probability that a log-Pearson III value is at most ``x``."""
    return evaluated(LogPearson(), Distribution.cdf, x, mean_log, sd_log, skew)


def lp3_isf(q: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """The value exceeded with probability ``q``: the T-year level at ``q = 1/T``."""
    return evaluated(LogPearson(), Distribution.isf, _probability(q), mean_log, sd_log, skew)


def lp3_quantile(p: Array, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """The log-Pearson III value with cdf ``p``."""
    return evaluated(LogPearson(), Distribution.quantile, _probability(p), mean_log, sd_log, skew)


def lp3_random(
    mean_log: Array = 0.0,
    sd_log: Array = 1.0,
    skew: Array = 0.0,
    *,
    size: Size = None,
    seed: Seed = None,
) -> Array:
    """Random log-Pearson III values. ``size`` defaults to the parameters' common shape."""
    shape = np.broadcast(mean_log, sd_log, skew).shape if size is None else size
    rng = np.random.default_rng(seed)
    return evaluated(
        LogPearson(), lambda dist, _: dist.random(rng, shape), 0.0, mean_log, sd_log, skew
    )


@np.errstate(all="ignore")
def lp3_mean(mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0) -> Array:
    """The mean of ``x``, which is infinite where ``sd_log * skew`` reaches ``2 / ln(10)``."""
    _, _, mean_log, sd_log, skew = _checked(0.0, mean_log, sd_log, skew)
    sd = sd_log * LN10
    t = np.minimum(sd * skew / 2, 1)
    bend = np.where(np.abs(t) < 1e-4, 0.5 + t / 3, -(np.log1p(-t) + t) / t**2)
    return np.exp(mean_log * LN10 + sd * sd * bend)
