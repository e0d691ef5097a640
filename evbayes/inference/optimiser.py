"""Newton's method for a function that is cheap in batches and is ``-inf`` outside a support.

Derivatives are finite differences along axes that are rescaled at every step, so that one unit is
one standard deviation. The result is then the same in any units, and no gradient is compiled.
SciPy's optimisers take one point at a time, and their line searches stop at an infinite value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from evbayes._core.types import Floats

Objective = Callable[[Floats], Floats]

_STEP_LENGTHS = np.append(2.0, 0.5 ** np.arange(12))
_LONGEST_STEP = 30.0


@dataclass(frozen=True)
class Optimum:
    """A maximum. ``root @ root.T`` is the inverse of the negative Hessian there."""

    point: Floats
    value: float
    root: Floats
    converged: bool


def feasible_start(objective: Objective, start: Floats) -> Floats | None:
    """``start`` or, if the objective is not finite there, a point near it where it is."""
    if np.isfinite(objective(start[None])[0]):
        return start
    rng = np.random.default_rng(0)
    for spread in (0.01, 0.1, 0.3, 1, 1, 3, 3, 10, 10):
        points = start + spread * rng.standard_normal((2000, start.size))
        values = objective(points)
        if np.isfinite(values).any():
            return points[np.argmax(values)]
    return None


def best_optimum(objective: Objective, start: Floats) -> Optimum:
    """The maximum from ``start`` or, if that search fails, from one of a few scattered starts.

    A likelihood can rise without end in one direction and still have a maximum in another.
    """
    found = feasible_start(objective, start)
    if found is None:
        return Optimum(start, -np.inf, np.eye(start.size), converged=False)
    tried = [maximise(objective, found)]
    rng = np.random.default_rng(0)
    while len(tried) < 4 and not tried[-1].converged:
        scattered = found + 0.4 * rng.standard_normal((20, found.size))
        feasible = [*scattered[np.isfinite(objective(scattered))], found]
        tried.append(maximise(objective, feasible[0]))
    return max(tried, key=lambda optimum: (optimum.converged, optimum.value))


def maximise(
    objective: Objective,
    start: Floats,
    *,
    root: Floats | None = None,
    spacing: float = 0.01,
    tolerance: float = 1e-10,
    iterations: int = 200,
) -> Optimum:
    """Climb from a start where the objective is finite.

    ``root`` is a guess at the covariance's root, ``spacing`` the step of the differences in
    standard deviations, and ``tolerance`` the remaining gain at which to stop.
    """
    point, value = start, float(objective(start[None])[0])
    root = np.diag(_axis_scales(objective, point, value)) if root is None else root
    stalls = 0
    for _ in range(iterations):
        derivatives = _derivatives(objective, point, value, root, spacing)
        if derivatives is None:
            break
        gradient, hessian = derivatives
        curvature, axes = np.linalg.eigh(-hessian)
        scale = np.clip(np.abs(curvature), 1e-2, None) ** -0.5
        # Turning back leaves out the axes' directions, which rounding decides near an optimum.
        whitening = axes * scale @ axes.T
        root, step = root @ whitening, gradient @ whitening
        gain = float(step @ step) / 2
        settled = bool(np.all(np.abs(curvature - 1) < 0.5))
        if settled and gain < tolerance:
            return Optimum(point, value, root, converged=True)
        step = step / max(1.0, np.linalg.norm(step) / _LONGEST_STEP)
        trials = point + np.outer(_STEP_LENGTHS, root @ step)
        values = objective(trials)
        best = int(np.argmax(values))
        stalls = 0 if values[best] > value + tolerance else stalls + 1
        if values[best] > value:
            point, value = trials[best], float(values[best])
        if stalls >= 5:
            # Rounding in the objective can hide the last of the gain.
            return Optimum(point, value, root, converged=settled and gain < 1e-5)
    return Optimum(point, value, root, converged=False)


def _axis_scales(objective: Objective, point: Floats, value: float) -> Floats:
    """For each coordinate, about the longest step that bends the objective by less than 1."""
    steps = np.logspace(-12, 1, 14)
    shifts = np.kron(np.eye(point.size), steps[:, None])
    up, down = objective(np.concatenate([point + shifts, point - shifts])).reshape(
        2, -1, steps.size
    )
    gentle = np.cumprod(np.abs(up + down - 2 * value) < 1, axis=1).sum(axis=1)
    return steps[np.maximum(gentle - 1, 0)]


@cache
def _stencil(size: int) -> Floats:
    axes = np.eye(size)
    first, second = np.triu_indices(size, 1)
    half = np.concatenate([axes, 2 * axes, axes[first] + axes[second]])
    return np.concatenate([half, -half])


def _derivatives(
    objective: Objective, point: Floats, value: float, root: Floats, spacing: float
) -> tuple[Floats, Floats] | None:
    """Gradient and Hessian along the columns of ``root``; None against the edge of the support."""
    size = root.shape[1]
    for h in spacing * 0.2 ** np.arange(6):
        values = objective(point + h * _stencil(size) @ root.T) - value
        if not np.isfinite(values).all():
            continue
        up, down = values.reshape(2, -1)
        odd, even = up - down, up + down
        one, two, pairs = np.split(even, [size, 2 * size])
        first, second = np.triu_indices(size, 1)
        hessian = np.diag(one)
        hessian[first, second] = hessian[second, first] = (pairs - one[first] - one[second]) / 2
        # Curvature that changes across the stencil means that the edge is close.
        if np.all(np.abs(two - 4 * one) <= np.abs(one) + h * h):
            return (8 * odd[:size] - odd[size : 2 * size]) / (12 * h), hessian / h**2
    return None
