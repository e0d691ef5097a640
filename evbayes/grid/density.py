"""The log-posterior of one cell, at many points at once.

It is that of ``models.GEV`` and ``models.GPD`` with their default priors, up to a constant. Its
coordinates are plain, or anchored as in ``regression.anchors``. The values are standardised.

Parameters and points are columns. The rows of the parameters are the log-scale, the location (for
a GPD, the log of the rate over the observed one), the location's slopes, the log-scale's slopes
and the shape. A point has the same rows, on an unbounded scale, and none for a fixed shape.
"""

import math
from typing import NamedTuple

import numpy as np

from evbayes._core.types import Floats
from evbayes.errors import InputError
from evbayes.grid.compiled import exp, helper, inlined, log1p
from evbayes.priors import Prior, families

LOCATION_SD = 10.0
LOG_SCALE_SD = 3.0
LOG_RATE_SD = 3.0

FIXED, BETA, NORMAL, PENALISED, FLAT = range(5)


class Shape(NamedTuple):
    """The shape's prior as numbers. ``start`` is on the unbounded scale; a fixed shape is ``a``."""

    kind: int
    a: float = 0.0
    b: float = 0.0
    low: float = 0.0
    high: float = 0.0
    start: float = 0.0


class CellData(NamedTuple):
    """One record. The two bases have a row per term, and may be padded beyond the values."""

    values: Floats
    location: Floats
    scale: Floats
    shape: Shape
    pareto: bool
    anchored: bool
    location_sd: float
    events: float
    trials: float
    """The values watched for peaks, or 0 where their count is Poisson."""
    origin: float = math.nan
    """Where ``scale`` is that of a factor on the values, their centre over their unit."""


@inlined
def stretched(cell: CellData) -> bool:
    """Whether the scale varies by itself, and not with the location."""
    return len(cell.scale) > 0 and math.isnan(cell.origin)


def shape_numbers(prior: Prior | float) -> Shape:
    match prior:
        case float():
            return Shape(FIXED, prior)
        case families.Uniform():
            return shape_numbers(families.Beta(1, 1, prior.low, prior.high))
        case families.Beta():
            low, high = prior.support
            start = math.log(-low / high) if low < 0 < high else 0.0
            return Shape(BETA, float(prior.a), float(prior.b), low, high, start)
        case families.Normal():
            return Shape(NORMAL, float(prior.mean), float(prior.sd))
        case families.PenalisedComplexity():
            return Shape(PENALISED, math.sqrt(2) * prior.rate)
        case families.Flat(low=float() as low):
            return Shape(FLAT, low=low)
    raise InputError(
        f"A grid takes the shape priors of evbayes.priors, not {prior}. Use the nearest of them, "
        "such as priors.normal(mean, sd) or priors.beta(a, b, low, high)."
    )


def shape_like(prior: Prior, mean: float, variance: float) -> Shape:
    """A prior with about these moments, within the bounds of another."""
    low, high = max(prior.support[0], -1.0), min(prior.support[1], 2.0)
    share = min(max((mean - low) / (high - low), 0.02), 0.98)
    size = max(share * (1 - share) * (high - low) ** 2 / variance - 1, 1 / min(share, 1 - share))
    return Shape(BETA, share * size, (1 - share) * size, low, high, math.log(share / (1 - share)))


@helper
def _shape(prior: Shape, u: float) -> tuple[float, float]:
    """The shape at a coordinate, and that coordinate's log-prior."""
    if prior.kind == BETA:
        small = exp(-abs(u))
        share = (1.0 if u > 0 else small) / (1 + small)
        density = (-prior.b if u > 0 else prior.a) * u - (prior.a + prior.b) * log1p(small)
        return prior.low + (prior.high - prior.low) * share, density
    if prior.kind == NORMAL:
        return u, -0.5 * ((u - prior.a) / prior.b) * ((u - prior.a) / prior.b)
    if prior.kind == PENALISED:
        xi = -math.expm1(-u)
        return xi, log1p(-xi / 2) + u / 2 - prior.a * abs(xi) * exp(u / 2)
    if prior.kind == FLAT:
        return prior.low + exp(u), u
    return prior.a, 0.0


@inlined
def nonzero(xi: float) -> float:
    """A shape by which one may divide. ``log1p`` and ``expm1`` then give the Gumbel limit."""
    return xi if xi != 0 else 1e-100


@inlined
def _expand(reduced: float, xi: float) -> float:
    return math.expm1(xi * reduced) / xi


@helper
def _row(cell: CellData, i: int, points: Floats, residual: Floats, shrink: Floats) -> None:
    """At each point, value ``i`` less its trend, and one over its relative scale."""
    size, trends, value = len(residual), len(cell.location), cell.values[i]
    for k in range(size):
        residual[k] = value
    if len(cell.scale):
        for k in range(size):
            shrink[k] = 0.0
        for j in range(len(cell.scale)):
            term = cell.scale[j, i]
            for k in range(size):
                shrink[k] -= term * points[2 + trends + j, k]
        for k in range(size):
            shrink[k] = exp(shrink[k])
        # Without its factor, the value has the usual scale.
        for k in range(0 if stretched(cell) else size):
            residual[k], shrink[k] = (value + cell.origin) * shrink[k] - cell.origin, 1.0
    for j in range(trends):
        term = cell.location[j, i]
        for k in range(size):
            residual[k] -= term * points[2 + j, k]


@helper
def _extremes(cell: CellData, points: Floats, residual: Floats, shrink: Floats) -> Floats:
    """The least and the greatest residual; where the scale varies, from the location."""
    size = len(residual)
    ends = np.empty((2, size))
    steady = len(cell.location) + len(cell.scale) == 0 or not cell.anchored
    low, high = math.inf, -math.inf
    if steady:
        for value in cell.values:
            low, high = min(low, value), max(high, value)
    for k in range(size):
        ends[0, k], ends[1, k] = low, high
    located = 1.0 if stretched(cell) and not cell.pareto else 0.0
    for i in range(0 if steady else len(cell.values)):
        _row(cell, i, points, residual, shrink)
        for k in range(size):
            distance = (residual[k] - located * points[1, k]) * shrink[k]
            ends[0, k] = distance if distance < ends[0, k] else ends[0, k]
            ends[1, k] = distance if distance > ends[1, k] else ends[1, k]
    return ends


@helper
def _anchor_range(
    bottom: float, top: float, first: float, log_gap: float, xi: float
) -> tuple[float, float, float]:
    """The log-scale, location and log-Jacobian, from the reduced values of both extremes."""
    gap = exp(log_gap)
    log_span = xi * first + math.log(_expand(gap, xi))
    log_sigma = math.log(top - bottom) - log_span
    jacobian = log_sigma + xi * (2 * first + gap) - log_span + log_gap
    return log_sigma, bottom - exp(log_sigma) * _expand(first, xi), jacobian


@helper
def _anchor_scale(bottom: float, top: float, log_reach: float, xi: float) -> tuple[float, float]:
    """The log-scale and log-Jacobian, from the reduced value that is farthest from 0."""
    reach = exp(log_reach)
    distance, span = top, _expand(reach, xi)
    if bottom < 0 and -bottom / _expand(reach, -xi) > top / span:
        distance, span, xi = -bottom, _expand(reach, -xi), -xi
    return math.log(distance / span), xi * reach - math.log(span) + log_reach


@helper
def _peak_count(events: float, trials: float, change: float) -> tuple[float, float]:
    """The log of the rate over the observed one, and the log-posterior of its coordinate."""
    density = events * change - 0.5 * change * change / LOG_RATE_SD**2
    if trials <= events:
        return change, density - events * math.expm1(change)
    log_total = log1p(events / trials * math.expm1(change))
    return change - log_total, density - trials * log_total


@helper
def _log_prior(
    cell: CellData, points: Floats, ends: Floats, parameters: Floats, total: Floats
) -> None:
    """Fill in the parameters, and start the total with their prior and the Jacobian."""
    last, trends = len(parameters) - 1, len(cell.location)
    for k in range(len(total)):
        xi, density = _shape(cell.shape, points[len(points) - 1, k])
        second = points[1, k]
        if not cell.anchored:
            log_sigma, jacobian = points[0, k], 0.0
        elif cell.pareto or stretched(cell):
            log_sigma, jacobian = _anchor_scale(ends[0, k], ends[1, k], points[0, k], nonzero(xi))
        else:
            log_sigma, second, jacobian = _anchor_range(
                ends[0, k], ends[1, k], second, points[0, k], nonzero(xi)
            )
        if cell.pareto:
            second, count = _peak_count(cell.events, cell.trials, second)
            density += count
        parameters[0, k], parameters[1, k], parameters[last, k] = log_sigma, second, xi
        for j in range(2, last):
            parameters[j, k] = points[j, k]
        for j in range(last):
            standard = parameters[j, k] / (cell.location_sd if 0 < j < 2 + trends else LOG_SCALE_SD)
            density -= 0.0 if j == 1 and cell.pareto else 0.5 * standard * standard
        total[k] = density + jacobian


@helper
def log_posterior(cell: CellData, points: Floats, parameters: Floats) -> Floats:
    """The log-density of each point, or ``-inf``. Their ``parameters`` are filled in."""
    size = points.shape[1]
    total, residual, shrink = np.empty(size), np.empty(size), np.empty(size)
    mu, slope, power = np.empty(size), np.empty(size), np.empty(size)
    for k in range(size):
        shrink[k] = 1.0
    _log_prior(cell, points, _extremes(cell, points, residual, shrink), parameters, total)
    for k in range(size):
        xi = nonzero(parameters[len(parameters) - 1, k])
        mu[k] = 0.0 if cell.pareto else parameters[1, k]
        slope[k], power[k] = xi * exp(-parameters[0, k]), 1 / xi
        # The bases are centred, so the relative scales multiply to 1.
        total[k] -= len(cell.values) * parameters[0, k]
    for i in range(len(cell.values)):
        _row(cell, i, points, residual, shrink)
        for k in range(size):
            log_base = log1p((residual[k] - mu[k]) * shrink[k] * slope[k])
            residual[k] = log_base * power[k]
            total[k] -= log_base + residual[k]
        if not cell.pareto:
            for k in range(size):
                total[k] -= exp(-residual[k])
    for k in range(size):
        total[k] = total[k] if abs(total[k]) < 1e300 else -math.inf
    return total
