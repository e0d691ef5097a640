"""The two-component extreme-value distribution (Rossi, Fiorentino and Versace 1984).

It is the larger of two independent Gumbel values: an ordinary one with location ``mu`` and scale
``sigma``, and an outlying one whose scale is ``theta_star`` times as large. With
``z = (x - mu)/sigma``, the cdf is ``exp(-exp(-z) - lambda_star * exp(-z/theta_star))``.

Arguments broadcast. The log-density and the log of the cdf take PyTensor variables too.
"""

from typing import Any

import numpy as np

from evbayes._core.types import Array, Seed, Size
from evbayes.distributions.functions import _checked, _plain, _probability
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError


@np.errstate(all="ignore")
def tcev_logpdf(x: Array, mu: Array, sigma: Array, lambda_star: Array, theta_star: Array) -> Array:
    """Log-density of the TCEV."""
    xp, x, mu, sigma, rare, theta = _all_checked(x, mu, sigma, lambda_star, theta_star)
    z = (x - mu) / sigma
    second = xp.log(rare) - z / theta
    density = xp.logaddexp(-z, second - xp.log(theta)) - xp.exp(-z) - xp.exp(second)
    return _plain(xp.where(xp.isinf(x), -np.inf, density - xp.log(sigma)))


@np.errstate(all="ignore")
def tcev_logcdf(x: Array, mu: Array, sigma: Array, lambda_star: Array, theta_star: Array) -> Array:
    """Log of the TCEV's cdf."""
    xp, x, mu, sigma, rare, theta = _all_checked(x, mu, sigma, lambda_star, theta_star)
    z = (x - mu) / sigma
    return -xp.exp(-z) - rare * xp.exp(-z / theta)


def tcev_cdf(x: Array, mu: Array, sigma: Array, lambda_star: Array, theta_star: Array) -> Array:
    """Probability that a TCEV value is at most ``x``."""
    return np.exp(tcev_logcdf(x, mu, sigma, lambda_star, theta_star))


def tcev_sf(x: Array, mu: Array, sigma: Array, lambda_star: Array, theta_star: Array) -> Array:
    """Probability that a TCEV value exceeds ``x``."""
    return -np.expm1(tcev_logcdf(x, mu, sigma, lambda_star, theta_star))


@np.errstate(divide="ignore")
def tcev_isf(q: Array, mu: Array, sigma: Array, lambda_star: Array, theta_star: Array) -> Array:
    """The value exceeded with probability ``q``: the T-year level at ``q = 1/T``."""
    _, q, mu, sigma, rare, theta = _all_checked(_probability(q), mu, sigma, lambda_star, theta_star)
    return mu + sigma * _standard(np.log(-np.log1p(-q)), np.log(rare), theta)


@np.errstate(divide="ignore")
def tcev_quantile(
    p: Array, mu: Array, sigma: Array, lambda_star: Array, theta_star: Array
) -> Array:
    """The TCEV value with cdf ``p``."""
    _, p, mu, sigma, rare, theta = _all_checked(_probability(p), mu, sigma, lambda_star, theta_star)
    return mu + sigma * _standard(np.log(-np.log(p)), np.log(rare), theta)


@np.errstate(invalid="ignore")
def _standard(log_hazard: Array, log_rare: Array, theta: Array) -> Array:
    """Newton's method, which cannot overshoot: the log-hazard is convex, and the start is low."""
    z = np.maximum(-log_hazard, theta * (log_rare - log_hazard))
    for _ in range(50):
        here = np.logaddexp(-z, log_rare - z / theta)
        first = np.exp(-z - here)
        step = np.where(np.isfinite(z), (here - log_hazard) / (first + (1 - first) / theta), 0)
        z = z + step
        if np.all(np.abs(step) < 1e-10):
            break
    return z


def tcev_random(
    mu: Array,
    sigma: Array,
    lambda_star: Array,
    theta_star: Array,
    *,
    size: Size = None,
    seed: Seed = None,
) -> Array:
    """Random TCEV values. ``size`` defaults to the parameters' common shape."""
    _, _, mu, sigma, rare, theta = _all_checked(0.0, mu, sigma, lambda_star, theta_star)
    size = np.broadcast(mu, sigma, rare, theta).shape if size is None else size
    rng = np.random.default_rng(seed)
    first, second = rng.gumbel(size=size), rng.gumbel(size=size)
    return mu + sigma * np.maximum(first, theta * (np.log(rare) + second))


def tcev_mean(mu: Array, sigma: Array, lambda_star: Array, theta_star: Array) -> Array:
    """The mean: that of the outlying component, and the area between its cdf and the TCEV's."""
    _, _, mu, sigma, rare, theta = _all_checked(0.0, mu, sigma, lambda_star, theta_star)
    # The ordinary component adds nothing above z = 30, and the other has no mass below its -4.
    low = np.minimum(theta * (np.log(rare) - 4), -4)
    step, area = (30 - low) / 400, 0.0
    with np.errstate(over="ignore"):
        for node in range(400):
            z = low + node * step
            area = area - step * np.exp(-rare * np.exp(-z / theta)) * np.expm1(-np.exp(-z))
    return mu + sigma * (theta * (np.log(rare) + np.euler_gamma) + area)


def _all_checked(x: Array, mu: Array, sigma: Array, rare: Array, theta: Array) -> tuple[Any, ...]:
    xp = namespace(x, mu, sigma, rare, theta)
    if xp is not np:
        return xp, *(xp.as_tensor_variable(a) for a in (x, mu, sigma, rare, theta))
    rare, theta = np.asarray(rare, dtype=float), np.asarray(theta, dtype=float)
    if np.any(rare <= 0) or np.any(theta <= 0):
        raise InputError(
            f"lambda_star and theta_star must be positive, got {np.nanmin(rare):g} and "
            f"{np.nanmin(theta):g}."
        )
    return *_checked(x, mu, sigma, rare), theta
