"""Quantiles, diagnostics and predictive levels from weighted draws, by (cell, draw)."""

import math

import numpy as np

from evbayes._core.types import Floats, Rows
from evbayes.grid.compiled import exp, helper, kernel, log1p
from evbayes.grid.density import nonzero

_TAIL = 0.05


def quantiles(draws: Floats, weights: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The quantiles by (cell, point), and each cell's least effective size.

    An effective size is the number of independent draws of the posterior that would give the same
    Monte Carlo variance. The least is taken over the mean rank, the probabilities of the two 5%
    tails, and Kish's size of the weights.
    """
    draws = np.ascontiguousarray(draws)
    found, sizes = np.empty((len(draws), len(points))), np.empty(len(draws))
    order = np.argsort(points)
    _scan(draws, np.argsort(draws), weights, points[order], found, sizes)
    return found[:, np.argsort(order)], sizes


@kernel
def _scan(
    draws: Floats,
    order: Rows,
    weights: Floats,
    points: Floats,
    found: Floats,
    sizes: Floats,
) -> None:
    for i in range(len(draws)):
        below = rank = kish = bulk = lower = upper = 0.0
        value, done = math.nan, 0
        for k in order[i]:
            weight = weights[i, k]
            if not weight > 0:
                continue
            last_rank, last_value = rank, value
            rank, value, below = below + weight / 2, draws[i, k], below + weight
            while done < len(points) and rank >= points[done]:
                share = (rank - points[done]) / (rank - last_rank)
                gap = value - last_value
                found[i, done] = value - share * gap if gap < math.inf else value
                done += 1
            square = weight * weight
            kish += square
            bulk += square * (rank - 0.5) * (rank - 0.5) * 12
            lower += square * ((1 - _TAIL) / _TAIL if rank < _TAIL else _TAIL / (1 - _TAIL))
            upper += square * ((1 - _TAIL) / _TAIL if rank > 1 - _TAIL else _TAIL / (1 - _TAIL))
        for j in range(done, len(points)):
            found[i, j] = value
        sizes[i] = 1 / max(max(kish, bulk), max(lower, upper)) if kish > 0 else 0.0


@np.errstate(all="ignore")
def pareto_k(weights: Floats) -> Floats:
    """The tail index of each row of weights (Vehtari et al. 2024; Zhang and Stephens 2009)."""
    draws = weights.shape[1]
    size = math.ceil(min(draws / 5, 3 * math.sqrt(draws)))
    largest = np.sort(np.partition(weights, -size - 1)[:, -size - 1 :])
    excess = largest[:, 1:] - largest[:, :1]
    knots = 30 + math.isqrt(size)
    steps = np.sqrt(knots / (np.arange(knots) + 0.5)) - 1
    ratios = steps / (3 * excess[:, [int(size / 4 + 0.5) - 1]]) - 1 / excess[:, -1:]
    shapes = np.log1p(ratios[:, :, None] * excess[:, None, :]).mean(axis=2)
    profile = size * (np.log(ratios / shapes) - shapes)
    belief = np.exp(profile - profile.max(axis=1, keepdims=True))
    ratio = (belief * ratios).sum(axis=1, keepdims=True) / belief.sum(axis=1, keepdims=True)
    k = (np.log1p(ratio * excess).sum(axis=1) + 5) / (size + 10)
    return np.where(np.isnan(k), np.inf, k)


@helper
def _mean_rate(
    level: float, mu: Floats, sigma: Floats, xi: Floats, weights: Floats, pareto: bool
) -> tuple[float, float]:
    """The weighted sum of the chances of passing a level, and minus its derivative."""
    chances, slopes = np.empty(len(xi)), np.empty(len(xi))
    for k in range(len(xi)):
        shape = nonzero(xi[k])
        x = shape * (level - mu[k]) / sigma[k]
        hazard = exp(-log1p(x) / shape) if x > -1 else 1e100 if shape > 0 else 0.0
        below = 1.0 if pareto else exp(-hazard)
        chance = hazard * (1 - hazard / 2) if hazard < 1e-5 else 1 - below
        chances[k] = hazard if pareto else chance
        slopes[k] = hazard * below / (sigma[k] * (1 + x)) if x > -1 else 0.0
    rate = slope = 0.0
    for k in range(len(xi)):
        rate, slope = rate + weights[k] * chances[k], slope + weights[k] * slopes[k]
    return rate, slope


def predictive_levels(
    mu: Floats, sigma: Floats, xi: Floats, weights: Floats, quantiles: Floats, *, pareto: bool
) -> Floats:
    """The level at which the weighted chances of an exceedance sum to 1, in each cell.

    ``weights`` hold the blocks or peaks in the return period. ``quantiles`` are the median, lower
    and upper level, from which the search starts.
    """
    found = np.empty(len(weights))
    _solve(*map(np.ascontiguousarray, (mu, sigma, xi, weights, quantiles)), pareto, found)
    return found


@kernel
def _solve(
    mu: Floats,
    sigma: Floats,
    xi: Floats,
    weights: Floats,
    quantiles: Floats,
    pareto: bool,
    found: Floats,
) -> None:
    """Newton's method on the log of the rate, with bisection to fall back on."""
    for i in range(len(found)):
        level, stride = quantiles[i, 0], quantiles[i, 2] - quantiles[i, 1]
        low, high, found[i] = -math.inf, math.inf, math.nan
        for _ in range(500):
            rate, slope = _mean_rate(level, mu[i], sigma[i], xi[i], weights[i], pareto)
            if math.isnan(rate):
                break
            low, high = (level, high) if rate > 1 else (low, level)
            newton = level + math.log(rate) * rate / slope
            if abs(rate - 1) < 1e-6 and slope > 0:
                found[i] = newton
                break
            if low < newton < high:
                level = newton
            elif high - low < math.inf:
                level = (low + high) / 2
            else:
                level, stride = level + (stride if rate > 1 else -stride), 2 * stride
            if not low < level < high:
                found[i] = level
                break
