"""Importance sampling of each cell's posterior, from a proposal fitted to it.

The proposal is fixed before the draws that are kept, so these are independent. Their weights make
them exact, and tell how many draws of the posterior itself they are worth.
"""

import math
from typing import NamedTuple

import numpy as np

from evbayes._core.types import Floats, Rows
from evbayes.grid import mixture as mixtures
from evbayes.grid.compiled import exp, helper, kernel
from evbayes.grid.density import FIXED, CellData, Shape, log_posterior, stretched
from evbayes.grid.mixture import Proposal
from evbayes.grid.mode import cholesky, find_mode, zeros
from evbayes.grid.streams import Stream

_ROUNDS = 20
_SHORT, _BOUNDED = 16, -0.3


class Batch(NamedTuple):
    """The fields of ``CellData`` for several cells, and ``starts`` for the location's slopes."""

    values: Floats
    counts: Rows
    location: Floats
    scale: Floats
    starts: Floats
    location_sd: Floats
    events: Floats
    trials: Floats
    origin: Floats
    shapes: Floats
    """By cell, the numbers of the shape's prior."""


class Effort(NamedTuple):
    """Fitting ends when this share of a round's points is ``enough``, or stops growing.

    The fitted proposal is then widened, which costs little in the middle and gains in the tails.
    """

    components: int
    points: int
    enough: float
    widening: float
    other_coordinates: bool


@helper
def _cell(batch: Batch, i: int, pareto: bool, anchored: bool) -> CellData:
    own = batch.shapes[i]
    return CellData(
        batch.values[i][: batch.counts[i]],
        batch.location[i],
        batch.scale[i],
        Shape(int(own[0]), own[1], own[2], own[3], own[4], own[5]),
        pareto,
        anchored,
        batch.location_sd[i],
        batch.events[i],
        batch.trials[i],
        batch.origin[i],
    )


@helper
def _anchored_start(cell: CellData, slopes: Floats, dimension: int) -> Floats:
    """A column with the extremes at their usual reduced values."""
    start, highest = zeros(dimension, 1), math.log(len(cell.values) + 2)
    if not cell.pareto and not stretched(cell):
        start[1, 0] = -math.log(highest)
    start[0, 0] = math.log(highest - start[1, 0])
    for j in range(len(slopes)):
        start[2 + j, 0] = slopes[j]
    if cell.shape.kind != FIXED:
        start[dimension - 1, 0] = cell.shape.start
    return start


@helper
def _laplace(
    batch: Batch, i: int, pareto: bool, rows: int, effort: Effort
) -> tuple[CellData, Proposal]:
    """The cell in the coordinates that suit it, and one component at its mode.

    Anchors serve a short record or a bounded tail, whose posterior runs along the edge of the
    support. Any other is closer to normal without them.
    """
    cell, found = _cell(batch, i, pareto, True), np.empty((rows, 1))
    dimension, components = rows - (1 if cell.shape.kind == FIXED else 0), effort.components
    column = _anchored_start(cell, batch.starts[i], dimension)
    point = column.reshape(dimension)
    covariance = find_mode(cell, point)
    log_posterior(cell, column, found)
    edgy = len(cell.values) < _SHORT or found[rows - 1, 0] < _BOUNDED
    if edgy == effort.other_coordinates:
        cell = _cell(batch, i, pareto, False)
        point[0], point[1] = found[0, 0], point[1] if pareto else found[1, 0]
        covariance = find_mode(cell, point)
    shares, centres = zeros(1, components)[0], zeros(components, dimension)
    roots = zeros(components * dimension, dimension).reshape((components, dimension, dimension))
    shares[0] = 1.0
    for j in range(dimension):
        centres[0, j] = point[j]
    if not cholesky(covariance, 0.0, roots[0]):
        cholesky(zeros(dimension, dimension), 0.01, roots[0])
    return cell, Proposal(shares, centres, roots)


@helper
def _log_weights(cell: CellData, mixture: Proposal, points: Floats, parameters: Floats) -> Floats:
    log_weights = log_posterior(cell, points, parameters)
    proposal = mixtures.densities(mixture, points)[0][len(mixture.shares)]
    for k in range(len(proposal)):
        log_weights[k] -= math.log(proposal[k])
    return log_weights


@helper
def _normalise(log_weights: Floats, power: float, weights: Floats) -> float:
    """Write the weights, raised to a power and summing to 1. Return their effective size."""
    top, total, squares = -math.inf, 0.0, 0.0
    for value in log_weights:
        top = max(top, value)
    for k in range(len(weights)):
        log_ratio = power * (log_weights[k] - top)
        weights[k] = exp(log_ratio) if log_ratio > -300 else 0.0
    for weight in weights:
        total, squares = total + weight, squares + weight * weight
    for k in range(len(weights)):
        weights[k] /= total
    return total * total / squares


@helper
def _adapt(cell: CellData, mixture: Proposal, rows: int, effort: Effort, stream: Stream) -> None:
    """Fit the mixture in rounds. One component serves for as long as it does well enough."""
    size, best, single = effort.points, 0.0, True
    parameters, weights = np.empty((rows, size)), np.empty(size)
    for number in range(_ROUNDS):
        points = mixtures.random(mixture, size, stream)
        log_weights = _log_weights(cell, mixture, points, parameters)
        effective, power = _normalise(log_weights, 1.0, weights), 1.0
        if not effective > 0:
            return
        efficiency = effective / size
        while effective < size / 10 and power > 1e-9:
            power *= 0.7
            effective = _normalise(log_weights, power, weights)
        if single and number > 0 and efficiency < effort.enough:
            mixtures.split(mixture, points, weights, stream)
            single = False
        for _ in range(2 if single else 5):
            mixtures.refit(mixture, points, weights, effective)
        if efficiency > effort.enough or (number > 3 and 0.2 < efficiency < 1.05 * best):
            return
        best = max(best, efficiency)


@kernel
def sample(
    batch: Batch,
    pareto: bool,
    effort: Effort,
    seeds: Stream,
    parameters: Floats,
    weights: Floats,
) -> None:
    """Fill ``parameters`` (cell, row, draw) and ``weights`` (cell, draw), which sum to 1."""
    _, rows, draws = parameters.shape
    for i in range(len(seeds)):
        cell, mixture = _laplace(batch, i, pareto, rows, effort)
        stream = seeds[i : i + 1]
        _adapt(cell, mixture, rows, effort, stream)
        mixtures.widen(mixture, effort.widening)
        points = mixtures.random(mixture, draws, stream)
        _normalise(_log_weights(cell, mixture, points, parameters[i]), 1.0, weights[i])
        for k in range(draws):
            # A draw with no weight may hold anything, and must not reach the summaries.
            for row in range(0 if weights[i, k] > 0 else rows):
                parameters[i, row, k] = 0.0
