"""The proposal: a mixture of Student-t distributions, fitted to weighted points, as compiled loops.

A small share of each component is twice as wide, to guard the tails. Points are columns.
"""

import math
from typing import NamedTuple

import numpy as np

from evbayes._core.types import Floats
from evbayes.grid.compiled import helper, log1p
from evbayes.grid.mode import cholesky, zeros
from evbayes.grid.streams import Stream, normals, uniforms

_FREEDOM = 6
_GUARD, _WIDENING = 0.08, 2.0


class Proposal(NamedTuple):
    """Components along the first axis. Those with no share are not in use."""

    shares: Floats
    centres: Floats
    roots: Floats


@helper
def _pick(shares: Floats, uniform: float) -> int:
    """The position at which these probabilities add up to ``uniform``."""
    last = 0
    for i in range(len(shares)):
        if shares[i] > 0:
            uniform, last = uniform - shares[i], i
            if uniform < 0:
                break
    return last


@helper
def random(mixture: Proposal, size: int, stream: Stream) -> Floats:
    shares, centres, roots = mixture
    dimension = centres.shape[1]
    points, noise = np.empty((dimension, size)), normals(stream, dimension, size)
    chance = uniforms(stream, 2 + _FREEDOM // 2, size)
    stretch = chance[0]
    for k in range(size):
        chi_square = -2 * log1p(chance[2, k] * chance[3, k] * chance[4, k] - (1 - 1e-15))
        width = _WIDENING if stretch[k] < _GUARD else 1.0
        stretch[k] = width * math.sqrt(_FREEDOM / abs(chi_square))
    for k in range(size):
        c = _pick(shares, chance[1, k])
        for i in range(dimension):
            value = 0.0
            for j in range(i + 1):
                value += roots[c, i, j] * noise[j, k]
            points[i, k] = centres[c, i] + stretch[k] * value
    return points


@helper
def widen(mixture: Proposal, factor: float) -> None:
    components, dimension = mixture.centres.shape
    for c in range(components):
        for i in range(dimension):
            for j in range(dimension):
                mixture.roots[c, i, j] *= factor


@helper
def _distances(mixture: Proposal, c: int, points: Floats, squares: Floats) -> None:
    """Write each point's squared Mahalanobis distance from component ``c``."""
    dimension, size = points.shape
    white = np.empty((dimension, size))
    for i in range(dimension):
        centre, inverse = mixture.centres[c, i], 1 / mixture.roots[c, i, i]
        for k in range(size):
            white[i, k] = (points[i, k] - centre) * inverse
        for j in range(i):
            factor = mixture.roots[c, i, j] * inverse
            for k in range(size):
                white[i, k] -= factor * white[j, k]
        for k in range(size):
            squares[k] += white[i, k] * white[i, k]


@helper
def densities(mixture: Proposal, points: Floats) -> tuple[Floats, Floats]:
    """Each component's part of the density, then a row for their sum; and the squared distances."""
    components, (dimension, size) = len(mixture.shares), points.shape
    parts, squares = zeros(components + 1, size), zeros(components, size)
    for c in range(components):
        if mixture.shares[c] == 0:
            continue
        _distances(mixture, c, points, squares[c])
        height, wide_height = mixture.shares[c], _GUARD
        for i in range(dimension):
            height, wide_height = height / mixture.roots[c, i, i], wide_height / _WIDENING
        for k in range(size):
            narrow_base = math.sqrt(_FREEDOM / (_FREEDOM + squares[c, k]))
            wide_base = math.sqrt(_FREEDOM / (_FREEDOM + squares[c, k] / _WIDENING**2))
            narrow, wide = 1 - _GUARD, wide_height
            for _ in range(_FREEDOM + dimension):
                narrow, wide = narrow * narrow_base, wide * wide_base
            parts[c, k] = height * (narrow + wide)
            parts[components, k] += parts[c, k]
    return parts, squares


@helper
def _update(
    mixture: Proposal, c: int, points: Floats, pulls: Floats, mass: float, inertia: float
) -> None:
    """Move a component to the pulled points. Its old spread counts as a weight of ``inertia``."""
    dimension, size = points.shape
    centre, root = mixture.centres[c], mixture.roots[c]
    spread, new = np.empty((dimension, dimension)), np.empty((dimension, dimension))
    for i in range(dimension):
        total, moment = inertia, inertia * centre[i]
        for k in range(size):
            total, moment = total + pulls[k], moment + pulls[k] * points[i, k]
        centre[i] = moment / total
        for j in range(i + 1):
            moment = 0.0
            for k in range(j + 1):
                moment += inertia * root[i, k] * root[j, k]
            for k in range(size):
                moment += pulls[k] * (points[i, k] - centre[i]) * (points[j, k] - centre[j])
            spread[i, j] = moment / (mass + inertia)
    if cholesky(spread, 0.0, new):
        for i in range(dimension):
            for j in range(i + 1):
                root[i, j] = new[i, j]


@helper
def refit(mixture: Proposal, points: Floats, weights: Floats, effective: float) -> None:
    """One step of expectation-maximisation. The weights sum to 1."""
    dimension, size = points.shape
    parts, squares = densities(mixture, points)
    pulls, inertia, total = np.empty(size), dimension / effective, 0.0
    for c in range(len(mixture.shares)):
        if mixture.shares[c] == 0:
            continue
        mass = 0.0
        for k in range(size):
            weight = weights[k] * parts[c, k] / (parts[len(parts) - 1, k] + 1e-300)
            mass += weight
            pulls[k] = weight * (_FREEDOM + dimension) / (_FREEDOM + squares[c, k])
        _update(mixture, c, points, pulls, mass, inertia)
        mixture.shares[c] = mass + 0.01
        total += mixture.shares[c]
    for c in range(len(mixture.shares)):
        mixture.shares[c] /= total


@helper
def split(mixture: Proposal, points: Floats, weights: Floats, stream: Stream) -> None:
    """Replace the one component in use by all of them, moved towards points drawn by weight."""
    components, dimension = mixture.centres.shape
    chance = uniforms(stream, 1, components)
    for c in range(components - 1, -1, -1):
        k = _pick(weights, chance[0, c])
        mixture.shares[c] = 1 / components
        for i in range(dimension):
            mixture.centres[c, i] = 0.3 * mixture.centres[0, i] + 0.7 * points[i, k]
            for j in range(dimension):
                mixture.roots[c, i, j] = 0.85 * mixture.roots[0, i, j]
