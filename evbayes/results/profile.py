"""Profile-likelihood limits for any smooth function of the parameters.

The maximum of ``l(p) - k (g(p) - z)**2`` lies on the profile of ``g`` whatever ``k`` and ``z`` are,
because it is the maximum of ``l`` among the points that share its value of ``g``. So no model has
to be rewritten with the level as a parameter: ``z`` is moved until the likelihood has dropped by
the right amount.
"""

import math
from dataclasses import replace

import numpy as np

from evbayes.inference.optimiser import Objective, Optimum, maximise

_STIFFNESS = 10.0
_FARTHEST = 1e7


def profile_limit(
    likelihood: Objective, optimum: Optimum, quantity: Objective, standard_error: float, z: float
) -> float:
    """The value of ``quantity`` at which the signed root of the deviance is ``z``.

    It is infinite if the likelihood never falls that far, and NaN if the profile breaks off.
    """
    side, centre = math.copysign(1, z), float(quantity(optimum.point[None])[0])
    if not standard_error > 0:
        return centre if standard_error == 0 else math.nan
    # The last point inside the limit: the penalised optimum, its aim, and its root deviance.
    inner, inner_aim, inner_root = optimum, 0.0, 0.0
    outer_aim, outer_root = math.inf, math.inf
    aim = min(abs(z), 1.0)

    def distance(points: np.ndarray) -> np.ndarray:
        """Standard errors from the estimate, compressed so that a heavy tail stays in reach."""
        with np.errstate(all="ignore"):
            return 3 * np.arcsinh(side * (quantity(points) - centre) / (3 * standard_error))

    for _ in range(80):
        found = _penalised(likelihood, distance, aim, inner)
        root = math.sqrt(max(2 * (optimum.value - found.value), 0.0))
        value = float(quantity(found.point[None])[0])
        if abs(root - abs(z)) < 1e-3:
            # The pull of the penalty is the slope of the profile, which gives the last small step.
            here = float(distance(found.point[None])[0])
            pull = 2 * _STIFFNESS * (aim - here)
            here += (z**2 - root**2) / (2 * pull) if pull > 1e-3 else 0.0
            return centre + side * 3 * standard_error * math.sinh(here / 3)
        if root < abs(z):
            if abs(value - centre) > _FARTHEST * standard_error:
                return side * math.inf
            slope = (root - inner_root) / (aim - inner_aim)
            inner, inner_aim, inner_root = found, aim, root
        else:
            outer_aim, outer_root = aim, root
        if math.isinf(outer_aim):
            aim += min((abs(z) - root) / max(slope, 1e-3), max(1.0, aim / 2))
        elif outer_aim - inner_aim < 1e-7:
            break
        else:
            share = (abs(z) - inner_root) / (outer_root - inner_root)
            aim = inner_aim + (outer_aim - inner_aim) * min(max(share, 0.02), 0.98)
    return math.nan


def _penalised(likelihood: Objective, distance: Objective, aim: float, start: Optimum) -> Optimum:
    """The profile point near ``distance = aim``, with the likelihood alone as its value."""

    def objective(points: np.ndarray) -> np.ndarray:
        value = likelihood(points) - _STIFFNESS * (distance(points) - aim) ** 2
        return np.where(np.isnan(value), -np.inf, value)

    found = maximise(objective, start.point, root=start.root, tolerance=1e-9, iterations=60)
    return replace(found, value=float(likelihood(found.point[None])[0]))
