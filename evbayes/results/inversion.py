"""Root-finding between levels and periods."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from evbayes.distributions.tails import Tail

_LOG_LONGEST = math.log(1e300)
_LOG_SHORTEST = -30.0


def root_between(function: Callable[[float], float], candidates: np.ndarray) -> float:
    """The root of a monotone function, known to lie within the range of ``candidates``."""
    candidates = candidates[np.isfinite(candidates)]
    low, high = float(candidates.min()), float(candidates.max())
    at_low, at_high = function(low), function(high)
    if not at_low * at_high < 0:
        return low if abs(at_low) < abs(at_high) else high
    width = np.median(np.abs(candidates - np.median(candidates))) or high - low
    return brentq(function, low, high, xtol=1e-12 * width, maxiter=1000)


def predictive_level(tail: Tail, period: float) -> float:
    """The level whose exceedance rate, averaged over the draws, is one in ``period`` years."""
    return root_between(lambda level: np.mean(tail.rate(level)) * period - 1, tail.level(period))


def period_where(
    curve: Callable[[float], float], level: float, tail: Tail, guess: float, tolerance: float
) -> float:
    """The period nearest ``guess`` at which a curve of levels meets ``level``.

    It is infinite if the curve never gets there. ``tolerance`` is relative.
    """
    shortest = tail.shortest_period

    def beyond(u: float) -> float:
        return float(np.clip(tail.sign * (curve(shortest + math.exp(u)) - level), -1e300, 1e300))

    here = float(np.clip(math.log(max(guess - shortest, 1e-300)), _LOG_SHORTEST, _LOG_LONGEST))
    gap = beyond(here)
    if math.isnan(gap):
        return math.nan
    step = -0.05 if gap > 0 else 0.05
    while True:
        there = float(np.clip(here + step, _LOG_SHORTEST, _LOG_LONGEST))
        if there == here:
            return math.inf if step > 0 else shortest
        if beyond(there) * np.sign(gap) <= 0:
            return shortest + math.exp(brentq(beyond, here, there, xtol=tolerance))
        here, step = there, 2 * step
