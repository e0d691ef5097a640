"""The derivatives of each family's exponent ``V``, for NumPy and PyTensor arrays alike.

The joint cdf is ``exp(-V(s1, s2))``, with ``s = -log G`` of each margin. Every function here takes
``log s1``, ``log s2`` and the family's parameters, and returns the logs of ``dV/ds1``, ``dV/ds2``
and ``-d2V/ds1 ds2``. Nothing else is needed: ``V`` is homogeneous, so it is the sum of each ``s``
times its slope.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from evbayes._core.types import Array
from evbayes.distributions.families.gno import Gno
from evbayes.distributions.kernels import namespace, softplus

Slopes = tuple[Array, Array, Array]

_NEWTON_STEPS = 9
_TINY = 1e-300


def independence(l1: Array, l2: Array) -> Slopes:
    zero = 0 * (l1 + l2)
    return zero, zero, zero - np.inf


def logistic(l1: Array, l2: Array, p: Array) -> Slopes:
    xp = namespace(l1, l2, p)
    ahead = softplus((l2 - l1) / p)
    first, second = (p - 1) * ahead, (p - 1) * softplus((l1 - l2) / p)
    return first, second, xp.log((1 - p) / p) + first + second - l1 - p * ahead


def asymmetric_logistic(l1: Array, l2: Array, w1: Array, w2: Array, p: Array) -> Slopes:
    xp = namespace(l1, l2, w1, w2, p)
    a1, a2 = xp.log(w1), xp.log(w2)
    first, second, mixed = logistic(l1 + a1, l2 + a2, p)
    return log_sum(xp.log1p(-w1), a1 + first), log_sum(xp.log1p(-w2), a2 + second), a1 + a2 + mixed


def husler_reiss(l1: Array, l2: Array, p: Array) -> Slopes:
    xp = namespace(l1, l2, p)
    z1, z2 = 1 / p + p * (l1 - l2) / 2, 1 / p - p * (l1 - l2) / 2
    first, second = map(Gno().logcdf, (z1, z2))
    return first, second, xp.log(p / math.sqrt(8 * math.pi)) - z1 * z1 / 2 - l2


def negative_logistic(l1: Array, l2: Array, p: Array) -> Slopes:
    return asymmetric_negative_logistic(l1, l2, np.float64(1), np.float64(1), p)


def asymmetric_negative_logistic(l1: Array, l2: Array, w1: Array, w2: Array, p: Array) -> Slopes:
    xp = namespace(l1, l2, w1, w2, p)
    a1, a2 = xp.log(w1), xp.log(w2)
    gap = p * (l1 + a1 - l2 - a2)
    first, second = a1 - (1 + 1 / p) * softplus(gap), a2 - (1 + 1 / p) * softplus(-gap)
    mixed = xp.log1p(p) + first + second - l1 - a1 + softplus(gap) / p
    return _log_rest(first), _log_rest(second), mixed


def bilogistic(l1: Array, l2: Array, alpha: Array, beta: Array) -> Slopes:
    xp = namespace(l1, l2, alpha, beta)
    log_q, log_rest, log_rate = _split(xp.log1p(-alpha) - xp.log1p(-beta) + l1 - l2, alpha, beta)
    first = (1 - alpha) * log_q
    return first, (1 - beta) * log_rest, xp.log1p(-alpha) + first + log_rest - log_rate - l2


def negative_bilogistic(l1: Array, l2: Array, alpha: Array, beta: Array) -> Slopes:
    xp = namespace(l1, l2, alpha, beta)
    log_q, log_rest, log_rate = _split(xp.log1p(beta) - xp.log1p(alpha) + l2 - l1, alpha, beta)
    first = (1 + alpha) * log_q
    mixed = xp.log1p(alpha) + first + log_rest - log_rate - l2
    return _log_rest(first), _log_rest((1 + beta) * log_rest), mixed


def coles_tawn(l1: Array, l2: Array, alpha: Array, beta: Array) -> Slopes:
    xp = namespace(l1, l2, alpha, beta)
    functions: Any = special if xp is np else xp
    logit = xp.log(alpha / beta) + l2 - l1
    log_q, log_rest = -softplus(-logit), -softplus(logit)
    gammaln = functions.gammaln
    log_beta = gammaln(alpha + 1) + gammaln(beta) - gammaln(alpha + beta + 1)
    return (
        _log(functions.betainc(beta, alpha + 1, xp.exp(log_rest))),
        _log(functions.betainc(alpha, beta + 1, xp.exp(log_q))),
        (alpha + 1) * log_q + beta * log_rest - log_beta - l2,
    )


def asymmetric_mixed(l1: Array, l2: Array, alpha: Array, beta: Array) -> Slopes:
    """Its cubic is in the weight of the first variable, as in R's evd."""
    xp = namespace(l1, l2, alpha, beta)
    log_t, log_rest = -softplus(l2 - l1), -softplus(l1 - l2)
    t, rest = xp.exp(log_t), xp.exp(log_rest)
    return (
        _log(1 - rest * rest * (alpha + beta * (1 + 2 * t))),
        _log(1 - t * t * (alpha + 2 * beta * t)),
        _log(2 * alpha + 6 * beta * t) + 2 * log_t + log_rest - l1,
    )


def log_sum(a: Array, b: Array) -> Array:
    """``log(exp(a) + exp(b))``. PyTensor's own overflows unless its graph is rewritten."""
    xp = namespace(a, b)
    return xp.where(a > b, a, b) + xp.log1p(xp.exp(xp.where(a > b, b - a, a - b)))


def _log(x: Array) -> Array:
    xp = namespace(x)
    return xp.log(xp.maximum(x, _TINY))


def _log_rest(log_x: Array) -> Array:
    return _log(-namespace(log_x).expm1(log_x))


def _split(target: Array, alpha: Array, beta: Array) -> tuple[Array, Array, Array]:
    """Solve ``alpha log q - beta log(1 - q) = target``.

    Return ``log q``, ``log(1 - q)`` and the log of the left side's slope in ``logit q``. That side
    rises and bends one way only, so Newton's method converges from its asymptotes.
    """
    xp = namespace(target, alpha, beta)
    logit = target / xp.where(target > 0, beta, alpha)
    for _ in range(_NEWTON_STEPS):
        log_q = -softplus(-logit)
        error = (alpha - beta) * log_q + beta * logit - target
        logit = logit - error / (alpha + (beta - alpha) * xp.exp(log_q))
    log_q = -softplus(-logit)
    return log_q, -softplus(logit), xp.log(alpha + (beta - alpha) * xp.exp(log_q))
