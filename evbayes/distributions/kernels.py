"""The two maps behind every family, for NumPy and PyTensor arrays alike.

A standardised value ``z`` and its reduced value ``w`` are linked by
``z = expm1(xi * w) / xi``. Both directions switch to a series near ``xi = 0``, so that value and
gradient are smooth there.
"""

from typing import Any

import numpy as np

from evbayes._core.types import Array

_SERIES_BELOW = 1e-5


def namespace(*arrays: Array) -> Any:
    """Return ``pytensor.tensor`` if any argument is symbolic, and NumPy otherwise."""
    if any(type(array).__module__.startswith(("pytensor.", "pymc.")) for array in arrays):
        import pytensor.tensor as pt

        return pt
    return np


@np.errstate(all="ignore")
def expand(w: Array, xi: Array) -> Array:
    """Return ``expm1(xi * w) / xi``, which is ``w`` at ``xi = 0``."""
    xp = namespace(w, xi)
    t = xi * w
    series = w * (1 + t * (0.5 + t / 6.0))
    return xp.where(xp.abs(t) < _SERIES_BELOW, series, xp.expm1(t) / _nonzero(xi, xp))


@np.errstate(all="ignore")
def reduce_inside(z: Array, xi: Array) -> tuple[Array, Array]:
    """Return ``log1p(xi * z) / xi``, and where ``z`` lies outside the support.

    Outside, the first result is an arbitrary finite number, which keeps gradients free of NaN.
    """
    xp = namespace(z, xi)
    t = xi * z
    outside = t <= -1
    series = z * (1 - t * (0.5 - t / 3.0))
    exact = xp.log1p(xp.where(outside, 0.0, t)) / _nonzero(xi, xp)
    return xp.where(xp.abs(t) < _SERIES_BELOW, series, exact), outside


def reduce(z: Array, xi: Array) -> Array:
    """Invert :func:`expand`: ``-inf`` below the support and ``inf`` above it."""
    xp = namespace(z, xi)
    infinite = xp.isinf(z)
    w, outside = reduce_inside(xp.where(infinite, 0.0, z), xi)
    return xp.where(outside | infinite, xp.where(z > 0, np.inf, -np.inf), w)


def _nonzero(xi: Array, xp: Any) -> Array:
    return xp.where(xp.abs(xi) > 0, xi, 1.0)


def softplus(x: Array) -> Array:
    xp = namespace(x)
    return np.logaddexp(0, x) if xp is np else xp.softplus(x)
