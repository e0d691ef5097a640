"""The kappa distribution, from which homogeneous regions are simulated (Hosking 1994)."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import brentq

from evbayes._core.types import Floats
from evbayes.distributions.kernels import expand

_ORDERS = np.arange(1, 5)
# The L-moments are 0/0 at k = 0 and at h = 0, and smooth through both.
_NEAREST_ZERO = 1e-5


class Kappa(NamedTuple):
    """``xi > 0`` is the heavy tail. ``h`` is -1 for the generalised logistic and 0 for the GEV."""

    mu: float
    sigma: float
    xi: float
    h: float

    @np.errstate(divide="ignore")
    def quantile(self, p: Floats) -> Floats:
        return self.mu + self.sigma * expand(-np.log(-expand(np.log(p), self.h)), self.xi)


def fit_kappa(l_cv: float, t3: float, t4: float) -> Kappa | None:
    """The kappa distribution with mean 1, these ratios and ``h >= -1``; None if there is none."""

    def excess(h: float) -> float:
        return _ratios(_shape_for(t3, h), h)[1] - t4

    if t4 >= (1 + 5 * t3**2) / 6:
        return None
    low = -1.0
    for high in (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0):
        try:
            if excess(high) < 0:
                h = brentq(excess, low, high, xtol=1e-10)
                dist = _scaled(l_cv, _shape_for(t3, h), h)
                # Near the least possible L-kurtosis, the quantiles are lost in rounding.
                return dist if dist.sigma < 1e9 * l_cv else None
        except ValueError:
            return None
        low = high
    return None


def fit_logistic(l_cv: float, t3: float) -> Kappa:
    """The generalised logistic distribution with mean 1 and these ratios."""
    return _scaled(l_cv, -t3, -1.0)


def _away_from_zero(value: float) -> float:
    return value if abs(value) > _NEAREST_ZERO else _NEAREST_ZERO


def _log_terms(k: float, h: float) -> Floats:
    """The logs of Hosking's g1 to g4, in his sign: ``k = -xi``."""
    k, h = _away_from_zero(k), _away_from_zero(h)
    second = _ORDERS / h if h > 0 else -k - _ORDERS / h
    return np.log(_ORDERS) + special.betaln(1 + k, second) - (1 + k) * np.log(abs(h))


def _ratios(k: float, h: float) -> tuple[float, float]:
    logs = _log_terms(k, h)
    _, g2, g3, g4 = np.expm1(logs - logs[0])
    return (2 * g3 - 3 * g2) / g2, (6 * g2 - 10 * g3 + 5 * g4) / g2


def _shape_for(t3: float, h: float) -> float:
    highest = min(20.0, -1 / h - 1e-9) if h < 0 else 20.0
    return brentq(lambda k: _ratios(k, h)[0] - t3, -1 + 1e-9, highest, xtol=1e-12)


def _scaled(l_cv: float, k: float, h: float) -> Kappa:
    k = _away_from_zero(k)
    g1, g2 = np.exp(_log_terms(k, h)[:2])
    sigma = l_cv * k / (g1 - g2)
    return Kappa(1 - sigma * (1 - g1) / k, sigma, -k, h)
