"""Each family in SciPy's own terms."""

import numpy as np
from scipy import stats

from tests.distributions import secant

SHAPED = ["gev", "glo", "gno", secant.Secant.name, "pe3", "lp3", "weibull"]
NAMES = [*SHAPED, "gumbel", "normal", "lognormal"]
LOGGED = ["lognormal", "lp3"]


class Mirrored:
    """The distribution of minus a value."""

    def __init__(self, dist):
        self.logpdf = lambda x: dist.logpdf(-x)
        self.cdf, self.sf = lambda x: dist.sf(-x), lambda x: dist.cdf(-x)
        self.ppf, self.isf = lambda p: -dist.isf(p), lambda q: -dist.ppf(q)


class Powers:
    """The distribution of ten to the power of a value."""

    def __init__(self, dist):
        self.logpdf = lambda x: dist.logpdf(np.log10(x)) - np.log(x * np.log(10))
        self.cdf, self.sf = lambda x: dist.cdf(np.log10(x)), lambda x: dist.sf(np.log10(x))
        self.ppf, self.isf = lambda p: 10 ** dist.ppf(p), lambda q: 10 ** dist.isf(q)


def shifted_gamma(mean, sd, skew):
    """Pearson III again. SciPy's pearson3 takes 1 - q first, and loses its far tails."""
    if skew == 0:
        return stats.norm(mean, sd)
    side = np.sign(skew)
    dist = stats.gamma(4 / skew**2, side * (mean - 2 * sd / skew), sd * abs(skew) / 2)
    return dist if skew > 0 else Mirrored(dist)


def gno(mu, sigma, xi):
    if xi == 0:
        return stats.norm(mu, sigma)
    side = np.sign(xi)
    dist = stats.lognorm(abs(xi), side * (mu - sigma / xi), sigma / abs(xi))
    return dist if xi > 0 else Mirrored(dist)


def log_logistic(mu, sigma, xi):
    """The generalised logistic again. SciPy's kappa4 loses its far upper tail to rounding."""
    if xi == 0:
        return stats.logistic(mu, sigma)
    dist = stats.fisk(1 / abs(xi), np.sign(xi) * (mu - sigma / xi), sigma / abs(xi))
    return dist if xi > 0 else Mirrored(dist)


SCIPY = {
    "gev": lambda mu, sigma, xi: stats.genextreme(-xi, mu, sigma),
    "gumbel": lambda mu, sigma, xi: stats.gumbel_r(mu, sigma),
    "glo": lambda mu, sigma, xi: stats.kappa4(-1, -xi, mu, sigma),
    "gno": gno,
    "normal": lambda mu, sigma, xi: stats.norm(mu, sigma),
    "lognormal": lambda mu, sigma, xi: stats.lognorm(sigma * np.log(10), scale=10**mu),
    "pe3": shifted_gamma,
    "lp3": lambda *own: Powers(shifted_gamma(*own)),
    "weibull": lambda minimum, scale, shape: stats.weibull_min(shape, minimum, scale),
    "gpd": lambda mu, sigma, xi: stats.genpareto(xi, mu, sigma),
}

"""Each takes the family's own parameters."""

TRUTH = {"pe3": (100, 10, 0.5), "lp3": (2, 0.1, 0.5), "weibull": (80, 25, 2.5)}
REDUCED = dict.fromkeys(["gev", "gumbel"], stats.gumbel_r) | {
    "glo": stats.logistic,
    "secant": stats.hypsecant,
}


def simulate(name, size, seed, xi=0.15, trend=0.0):
    """Values near 100, from SciPy's draws of the reduced value."""
    if name in TRUTH:
        x = SCIPY[name](*TRUTH[name]).ppf(np.random.default_rng(seed).random(size))
        return x * 10 ** (0.1 * trend) if name == "lp3" else x + 10 * trend
    w = REDUCED.get(name, stats.norm).rvs(size=size, random_state=seed)
    z = trend + (np.expm1(xi * w) / xi if name in SHAPED else w)
    return 10 ** (2 + 0.1 * z) if name == "lognormal" else 100 + 10 * z


@np.errstate(all="ignore")
def logpdf(name, x, mu, sigma, xi=None):
    """For arrays of parameters, which SciPy's own three-parameter forms are slow at or lack."""
    if name == "lognormal":
        return SCIPY[name](mu, sigma, 0).logpdf(x)
    if name == "weibull":
        return SCIPY[name](mu, sigma, xi).logpdf(x)
    if name in TRUTH:
        dist = stats.pearson3(xi, mu, sigma)
        return (Powers(dist) if name == "lp3" else dist).logpdf(x)
    z = (x - mu) / sigma
    w, slope = (z, 1) if xi is None else (np.log1p(xi * z) / xi, 1 + xi * z)
    return REDUCED.get(name, stats.norm).logpdf(w) - np.log(sigma * slope)
