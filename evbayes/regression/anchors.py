"""Changes of variables that keep every observation inside the support.

The support of a GEV or GPD moves with its parameters, and a sampler that meets its edge diverges.
So the free variables are the reduced values of the extreme observations, any of which is
allowed. Each function adds its Jacobian, which leaves the posterior as it is.

An observation known as an interval needs only part of it inside the support. So ``low`` holds
each one's lower bound and ``high`` its upper bound; for an exact value they are equal.
"""

import numpy as np
import pytensor.tensor as pt

from evbayes._core.types import Array
from evbayes.distributions.kernels import expand
from evbayes.inference.graph import Graph


def anchor_range(
    graph: Graph, low: Array, high: Array, xi: Array, count: Array, suffix: str = ""
) -> tuple[Array, Array]:
    """Return ``mu`` and ``log(sigma)`` of a GEV, anchored at the smallest and the largest value.

    ``count`` is the number of observations, which sets the start.
    """
    bottom, top, count = graph.settled(high.min(), low.max(), count)
    usual = -pt.log(pt.log(count + 2))
    first = graph.free(f"anchor_low{suffix}", usual)
    log_gap = graph.free(f"anchor_gap{suffix}", pt.log(pt.log(count + 2) - usual))
    # expand(first + gap) - expand(first), written so that nothing cancels.
    log_span = xi * first + pt.log(expand(pt.exp(log_gap), xi))
    log_sigma = pt.log(top - bottom) - log_span
    log_jacobian = log_sigma + xi * (2 * first + pt.exp(log_gap)) - log_span + log_gap
    graph.factor(f"anchor_jacobian{suffix}", log_jacobian)
    return bottom - pt.exp(log_sigma) * expand(first, xi), log_sigma


def anchor_scale(
    graph: Graph, above: Array, below: Array | None, xi: Array, count: Array, suffix: str = ""
) -> Array:
    """Return ``log(sigma)``, anchored at the value whose reduced value is farthest from 0.

    This serves where the location is known or the scale or shape varies. ``above`` is how far each
    lower bound lies above its location (else 0) and ``below`` how far each upper bound lies below
    it (0 or negative), both divided by the observation's scale relative to ``sigma``. ``sigma``
    falls steadily as that reduced value grows, down to the least that the data allow.
    """
    above, xi, count = graph.settled(above, xi, count)
    log_reach = graph.free(f"anchor_reach{suffix}", pt.log(pt.log(count + 2)))
    sigma, log_slope = _least_scale(above, pt.exp(log_reach), xi, 1)
    if below is not None:
        other, other_slope = _least_scale(-graph.settled(below)[0], pt.exp(log_reach), xi, -1)
        log_slope = pt.where(other > sigma, other_slope, log_slope)
        sigma = pt.maximum(sigma, other)
    graph.factor(f"anchor_jacobian{suffix}", log_slope + log_reach)
    return pt.log(sigma)


def _least_scale(distance: Array, reach: Array, xi: Array, side: int) -> tuple[Array, Array]:
    """The scale that puts the farthest value of one side at ``reach``, and its log-slope."""
    span = expand(reach, side * xi)
    log_slope = side * xi * reach - pt.log(span)
    if not log_slope.ndim:
        return distance.max() / span, log_slope
    scales = distance / span
    return scales.max(), pt.where(scales >= scales.max(), log_slope, -np.inf).max()
