"""The free variables of a PyMC model at draws that name only its recorded parameters.

PyMC's own functions read a model's free variables from a trace. A posterior may have been drawn in
other coordinates, or loaded from a file, so they are found by solving the model's own equations.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm

from evbayes._core.types import Floats, Rows
from evbayes.inference.program import Program, Target

_STEP, _LONGEST_MOVE, _TOLERANCE = 1e-6, 0.5, 1e-7
_ITERATIONS = 80


def free_draws(
    model: pm.Model,
    starts: Mapping[Any, Any],
    data: Mapping[str, Any],
    draws: Mapping[str, Floats],
) -> dict[str, Floats]:
    """The free variables that ``draws`` lacks, by draw; NaN in a draw that has no solution.

    Scalar parameters must depend on scalar variables alone, and an entry of a vector on those and
    on the same entry of other vectors, as in a hierarchy of sites.
    """

    def target(names: Sequence[str]) -> Target:
        return Target(Program(model, names, starts, jacobian=False), data)

    wanted = target([variable.name for variable in model.free_RVs if variable.name not in draws])
    if not wanted.program.outputs:
        return {}
    points = np.tile(wanted.start(), (len(next(iter(draws.values()))), 1))
    shapes = [value.type.shape for value in model.value_vars]
    places = np.split(
        np.arange(points.shape[1]), np.cumsum([np.prod(s, dtype=int) for s in shapes])
    )
    for ndim in sorted(set(map(len, shapes))):
        names = [name for name, values in draws.items() if values.ndim == ndim + 1]
        columns = np.transpose([p for p, s in zip(places, shapes, strict=False) if len(s) == ndim])
        points = _solve(_misses(target(names), draws), points, columns)
    return wanted.named(points)


def _misses(target: Target, draws: Mapping[str, Floats]) -> Callable[[Floats, Rows], Floats]:
    """How far some points' parameters lie from those draws', by (draw, entry, parameter)."""

    def stacked(values: Mapping[str, Floats]) -> Floats:
        return np.dstack([values[k].reshape(len(values[k]), -1) for k in target.program.outputs])

    goal = stacked(draws)
    unit = goal.std(axis=0) + 1e-9 * np.abs(goal).max(axis=0) + 1e-300
    return lambda points, rows: (stacked(target.named(points)) - goal[rows]) / unit


@np.errstate(all="ignore")
def _solve(misses: Callable[[Floats, Rows], Floats], points: Floats, columns: Rows) -> Floats:
    """Newton's method on each draw. ``columns`` is by (entry, variable)."""
    points, rows = points.copy(), np.arange(len(points))
    steps = [_STEP * np.isin(np.arange(points.shape[1]), own) for own in columns.T]
    for _ in range(_ITERATIONS):
        miss = misses(points[rows], rows)
        unsolved = ~(np.abs(miss).max(axis=(1, 2)) < _TOLERANCE)
        if not unsolved.any():
            return points
        rows, miss = rows[unsolved], miss[unsolved]
        slopes = np.stack([misses(points[rows] + step, rows) - miss for step in steps], axis=-1)
        inverse = np.linalg.pinv(np.nan_to_num(slopes / _STEP, posinf=0, neginf=0))
        moves = (inverse @ miss[..., None])[..., 0]
        moves /= np.maximum(np.abs(moves).max(axis=-1, keepdims=True) / _LONGEST_MOVE, 1)
        points[rows[:, None, None], columns] -= moves
    points[rows] = np.nan
    return points
