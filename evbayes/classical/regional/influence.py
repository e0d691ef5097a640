"""What one value says about a GEV's parameters, and how that is shared under common storms.

The parameters are the location in scales, the log of the scale and the shape. A value's influence
is its score, clipped so that no value counts for more than the 100-year one, and standardised so
that its mean over a record estimates the error in the parameters.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from evbayes._core.types import Floats
from evbayes.distributions.kernels import expand

SHAPES = (-0.8, 0.9)
"""The range in which influences are tabulated."""
ORDERS = np.arange(1, 9)
_CLIP = (-1.93, 4.60)


def _scores(w: Floats, xi: Floats) -> Floats:
    """At reduced values, along a new last axis."""
    xi = np.where(np.abs(xi) < 1e-5, 1e-5, xi)
    q = 1 + xi - np.exp(-w)
    location = q * np.exp(-xi * w)
    shape = q * (xi * w + np.expm1(-xi * w)) / xi**2 - w
    return np.stack([location, location * expand(w, xi) - 1, shape], axis=-1)


@dataclass(frozen=True)
class Influence:
    """For the first ``size`` parameters: 2 where the shape is fixed."""

    size: int

    def of(self, w: Floats, xi: Floats) -> Floats:
        """Of reduced values, which are infinite outside the support."""
        centre, inverse, _, _ = _tables(self.size)
        clipped = _scores(np.clip(w, *_CLIP), xi)[..., : self.size] - centre(xi)
        return np.einsum("...pq,...q->...p", inverse(xi), clipped)

    def variance(self, xi: Floats) -> Floats:
        return _tables(self.size)[2](xi)

    def hermite(self, xi: Floats) -> Floats:
        """By (..., order, parameter), the parts of the influence along polynomials of the value's
        normal score. Where two scores have the correlation r, those of order m have r**m.
        """
        return _tables(self.size)[3](xi)


@cache
def _tables(size: int) -> tuple:
    """As functions of the shape, by quadrature over normal scores."""
    shapes, z = np.linspace(*SHAPES, 86), np.linspace(-6, 12, 601)
    weights, w = special.softmax(-(z**2) / 2), -np.log(-special.log_ndtr(z))
    scores, clipped = (_scores(x, shapes[:, None])[..., :size] for x in (w, np.clip(w, *_CLIP)))
    centre = weights @ clipped
    clipped = clipped - centre[:, None]
    inverse = np.linalg.inv(clipped.swapaxes(1, 2) * weights @ scores)
    influence = clipped @ inverse.swapaxes(1, 2)
    variance = influence.swapaxes(1, 2) * weights @ influence
    polynomials = special.eval_hermitenorm(ORDERS[:, None], z)
    hermite = polynomials / np.sqrt(special.factorial(ORDERS))[:, None] * weights @ influence
    return tuple(make_interp_spline(shapes, x, k=1) for x in (centre, inverse, variance, hermite))
