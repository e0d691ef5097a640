"""Each family in SciPy's own terms."""

import numpy as np
from scipy import stats

from tests.distributions import secant

NAMES = ["gev", "gumbel", "glo", "gno", "normal", "lognormal", secant.Secant.name]
SHAPED = ["gev", "glo", "gno", "secant"]


class Mirrored:
    """The distribution of minus a value."""

    def __init__(self, dist):
        self.logpdf = lambda x: dist.logpdf(-x)
        self.cdf, self.sf = lambda x: dist.sf(-x), lambda x: dist.cdf(-x)
        self.ppf, self.isf = lambda p: -dist.isf(p), lambda q: -dist.ppf(q)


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
    "gpd": lambda mu, sigma, xi: stats.genpareto(xi, mu, sigma),
}

REDUCED = dict.fromkeys(["gev", "gumbel"], stats.gumbel_r) | {
    "glo": stats.logistic,
    "secant": stats.hypsecant,
}


def simulate(name, size, seed, xi=0.15, trend=0.0):
    """Values near 100, from SciPy's draws of the reduced value."""
    w = REDUCED.get(name, stats.norm).rvs(size=size, random_state=seed)
    z = trend + (np.expm1(xi * w) / xi if name in SHAPED else w)
    return 10 ** (2 + 0.1 * z) if name == "lognormal" else 100 + 10 * z


@np.errstate(all="ignore")
def logpdf(name, x, mu, sigma, xi=None):
    """For arrays of parameters, which SciPy's own three-parameter forms are slow at or lack."""
    if name == "lognormal":
        return SCIPY[name](mu, sigma, 0).logpdf(x)
    z = (x - mu) / sigma
    w, slope = (z, 1) if xi is None else (np.log1p(xi * z) / xi, 1 + xi * z)
    return REDUCED.get(name, stats.norm).logpdf(w) - np.log(sigma * slope)
