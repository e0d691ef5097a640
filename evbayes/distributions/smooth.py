"""Functions of the shape whose textbook formulas cancel to 0/0 at ``xi = 0``."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from evbayes._core.types import Floats
from evbayes.distributions.kernels import expand

# The nearest pole of any formula here is at 1/6, twice the radius, and the circle serves shapes
# within half of it. The rule's error is then about 2**-48.
_RADIUS = 0.08
_CIRCLE = _RADIUS * np.exp(2j * np.pi * (np.arange(48) + 0.5) / 48)


def smooth_at_zero(formula: Callable[[Any], Any]) -> Callable[[ArrayLike], Floats]:
    """Make an analytic formula accurate near ``xi = 0``, by Cauchy's integral around that point.

    ``formula`` maps a vector of real or complex shapes to an array with a row for each.
    """
    on_circle = cache(lambda: formula(_CIRCLE))

    @wraps(formula)
    def evaluate(xi: ArrayLike) -> Floats:
        shapes = np.asarray(xi, dtype=float).ravel()
        near = np.abs(shapes) < _RADIUS / 2
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            values = formula(np.where(near, _RADIUS, shapes))
        if near.any():
            weights = _CIRCLE / (_CIRCLE - shapes[near, None]) / _CIRCLE.size
            values[near] = np.tensordot(weights, on_circle(), axes=1).real
        return values.reshape(np.shape(xi) + values.shape[1:])

    return evaluate


@smooth_at_zero
def standard_mean(xi: Any) -> Any:
    """The mean of the GEV with location 0 and scale 1."""
    return (special.gamma(1 - xi) - 1) / xi


def expand_slope(w: ArrayLike, xi: ArrayLike) -> Floats:
    """The derivative of ``expand(w, xi)`` with respect to the shape."""
    w = np.asarray(w, dtype=float)
    u = w * np.asarray(xi)
    near = np.abs(u) < 1e-3
    safe = np.where(near, 1.0, u)
    series = 1 / 2 + u * (1 / 3 + u * (1 / 8 + u / 30))
    return w**2 * np.where(near, series, (np.exp(safe) - expand(1.0, safe)) / safe)
