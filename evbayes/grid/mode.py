"""A rough mode of one cell's posterior and the curvature there, by damped Newton steps."""

import math

import numpy as np

from evbayes._core.types import Floats
from evbayes.grid.compiled import helper
from evbayes.grid.density import FIXED, CellData, log_posterior

# In standard deviations. Wide differences step over the kinks that anchoring leaves.
_SPACING = 0.5
_LENGTHS = 16


@helper
def cholesky(matrix: Floats, ridge: float, root: Floats) -> bool:
    """Write the lower root of ``matrix + ridge * I``, and tell whether there is one."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j] + (ridge if i == j else 0.0)
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if i == j and not 0 < rest < math.inf:
                return False
            root[j, i] = 0.0
            root[i, j] = math.sqrt(rest) if i == j else rest / root[j, j]
    return True


@helper
def zeros(rows: int, columns: int) -> Floats:
    array = np.empty((rows, columns))
    for i in range(rows):
        for j in range(columns):
            array[i, j] = 0.0
    return array


@helper
def _density(cell: CellData, points: Floats) -> Floats:
    rows = len(points) + (1 if cell.shape.kind == FIXED else 0)
    return log_posterior(cell, points, np.empty((rows, points.shape[1])))


@helper
def _derivatives(cell: CellData, point: Floats, axes: Floats, slope: Floats, bend: Floats) -> float:
    """Write the gradient and minus the Hessian along the axes. Return the density, or NaN."""
    size = len(point)
    stencil = np.empty((size, 2 * size * size + 1))
    for row in range(size):
        stencil[row, 2 * size * size] = point[row]
        for i in range(size):
            for j in range(size):
                # Above the diagonal are sums of two axes, and below it their differences.
                other = 0.0 if i == j else axes[row, j] if i < j else -axes[row, j]
                stencil[row, 2 * (i * size + j)] = point[row] + _SPACING * (axes[row, i] + other)
                stencil[row, 2 * (i * size + j) + 1] = point[row] - _SPACING * (
                    axes[row, i] + other
                )
    values = _density(cell, stencil)
    here = values[2 * size * size]
    for value in values:
        if not abs(value - here) < 20:
            return math.nan
    for i in range(size):
        own = 2 * (i * size + i)
        slope[i] = (values[own] - values[own + 1]) / (2 * _SPACING)
        bend[i, i] = (2 * here - values[own] - values[own + 1]) / _SPACING**2
        for j in range(i):
            apart, along = 2 * (i * size + j), 2 * (j * size + i)
            cross = values[apart] + values[apart + 1] - values[along] - values[along + 1]
            bend[i, j] = cross / (4 * _SPACING**2)
    return here


@helper
def _whiten(axes: Floats, slope: Floats, bend: Floats) -> None:
    """Turn the axes, and the gradient along them, so that the curvature becomes the identity."""
    size, ridge = len(slope), 0.02
    root = np.empty((size, size))
    while not cholesky(bend, ridge, root):
        ridge *= 3
    if ridge > 0.02:
        cholesky(bend, 2 * ridge, root)
    for i in range(size):
        for j in range(i):
            slope[i] -= root[i, j] * slope[j]
            for row in range(size):
                axes[row, i] -= root[i, j] * axes[row, j]
        slope[i] /= root[i, i]
        for row in range(size):
            axes[row, i] /= root[i, i]


@helper
def _climb(cell: CellData, point: Floats, axes: Floats, slope: Floats, here: float) -> float:
    """Move to the best of several lengths of the Newton step, and return the gain."""
    size = len(point)
    trials = np.empty((size, _LENGTHS))
    for row in range(size):
        step = 0.0
        for i in range(size):
            step += 4 * axes[row, i] * slope[i]
        for k in range(_LENGTHS):
            trials[row, k] = point[row] + step
            step /= 2
    values, best = _density(cell, trials), here
    for k in range(_LENGTHS):
        if values[k] > best:
            best = values[k]
            for row in range(size):
                point[row] = trials[row, k]
    return best - here


@helper
def find_mode(cell: CellData, point: Floats) -> Floats:
    """Move ``point`` to the mode, and return the covariance of Laplace's approximation."""
    size = len(point)
    axes, bend, slope = zeros(size, size), zeros(size, size), np.empty(size)
    for i in range(size):
        axes[i, i] = 1 / math.sqrt(len(cell.values))
    for iteration in range(100):
        here = _derivatives(cell, point, axes, slope, bend)
        if here != here:
            for i in range(size):
                for j in range(size):
                    axes[i, j] /= 3
            continue
        _whiten(axes, slope, bend)
        if _climb(cell, point, axes, slope, here) < 0.02 and iteration > 1:
            break
    covariance = zeros(size, size)
    for i in range(size):
        for j in range(size):
            for k in range(size):
                covariance[i, j] += axes[i, k] * axes[j, k]
    return covariance
