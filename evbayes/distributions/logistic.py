"""The logistic extreme-value dependence, for NumPy and PyTensor arrays alike.

With ``s = -log G`` of each margin, the joint cdf is ``exp(-V)``, where
``V = (s1**(1/dependence) + s2**(1/dependence))**dependence``. A dependence of 1 is independence,
and it is complete towards 0. ``log s`` is minus the Gumbel-reduced value.
"""

import numpy as np
from scipy.special import xlogy

from evbayes._core.arguments import count
from evbayes._core.types import Array, Seed, Size
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError


@np.errstate(all="ignore")
def logistic_exponent(log_s1: Array, log_s2: Array, dependence: Array) -> Array:
    """Return ``V``, minus the log of the joint cdf. Either ``log s`` may be infinite."""
    xp = namespace(log_s1, log_s2, dependence)
    high, low = _ordered(log_s1, log_s2)
    gap = xp.where(xp.isinf(high), np.inf, high - low)
    return xp.exp(high + dependence * xp.log1p(xp.exp(-gap / dependence)))


@np.errstate(all="ignore")
def logistic_log_copula(log_s1: Array, log_s2: Array, dependence: Array) -> Array:
    """Return the log of the joint density divided by the two marginal densities.

    It is 0 at ``dependence = 1``. No large terms cancel as the dependence nears 0.
    """
    xp = namespace(log_s1, log_s2, dependence)
    high, low = _ordered(log_s1, log_s2)
    odds = (1 - dependence) / dependence
    excess = xp.log1p(xp.exp((low - high) / dependence))
    return (
        xp.exp(low)
        - xp.exp(high) * xp.expm1(dependence * excess)
        + odds * (low - high)
        - 2 * (1 - dependence) * excess
        + xp.log1p(odds * xp.exp(xp.minimum(-high - dependence * excess, 690.0)))
    )


def logistic_random(
    dependence: Array, size: Size = None, dimension: int = 2, *, seed: Seed = None
) -> np.ndarray:
    """Draw standard Gumbel values with logistic dependence along the last axis.

    The values of one draw share a positive stable factor (Stephenson 2003), drawn by Kanter's
    (1975) formula.

    Parameters
    ----------
    dependence : float or array
        In (0, 1]. It broadcasts against ``size``.
    size : int or tuple of int, optional
        The shape of the result less its last axis; by default that of ``dependence``.
    dimension : int, default 2
        The length of the last axis.
    """
    p = np.asarray(dependence, dtype=float)
    if not np.all(valid := (p > 0) & (p <= 1)):
        raise InputError(
            f"dependence must be above 0 and at most 1 (independence), got {p[~valid][0]:g}."
        )
    shape = np.broadcast_shapes(p.shape, () if size is None else size)
    rng = np.random.default_rng(seed)
    angle = np.pi * (1 - rng.random(shape))
    shared = xlogy(p, np.sin(p * angle)) + xlogy(1 - p, np.sin((1 - p) * angle))
    shared = shared - np.log(np.sin(angle)) + (1 - p) * rng.gumbel(size=shape)
    own = rng.gumbel(size=(*shape, count("dimension", dimension)))
    return np.asarray(shared)[..., None] + p[..., None] * own


def _ordered(a: Array, b: Array) -> tuple[Array, Array]:
    """The larger and the smaller. One switch for both keeps the gradient right at a tie."""
    xp = namespace(a, b)
    return xp.where(a > b, a, b), xp.where(a > b, b, a)
