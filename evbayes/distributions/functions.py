"""Density, cdf, quantile and random draws of the GEV and the GPD.

Arguments broadcast. All but the random draws take PyTensor variables as well as arrays.
``xi > 0`` is the heavy tail: ``scipy.stats.genextreme`` has ``c = -xi``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from evbayes._core.types import Array, Seed, Size
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.families.gpd import Pareto
from evbayes.distributions.family import Distribution, Family
from evbayes.distributions.kernels import expand, namespace
from evbayes.errors import InputError


def gev_logpdf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Log-density of the GEV, ``-inf`` outside the support."""
    return evaluated(Gev(), Distribution.logpdf, x, mu, sigma, xi)


def gev_pdf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Density of the GEV."""
    return _exp(gev_logpdf(x, mu, sigma, xi))


def gev_logcdf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Log of the GEV's cdf: ``-inf`` below the support and 0 above it."""
    return evaluated(Gev(), Distribution.logcdf, x, mu, sigma, xi)


def gev_cdf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Probability that a GEV value is at most ``x``."""
    return evaluated(Gev(), Distribution.cdf, x, mu, sigma, xi)


def gev_sf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Probability that a GEV value exceeds ``x``, accurate far into the tail."""
    return evaluated(Gev(), Distribution.sf, x, mu, sigma, xi)


def gev_quantile(p: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """The GEV value with cdf ``p``. At 0 and 1 it is the end of the support."""
    return evaluated(Gev(), Distribution.quantile, _probability(p), mu, sigma, xi)


@np.errstate(all="ignore")
def gev_return_level(period: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """The level that one block in ``period`` exceeds: the quantile at ``1 - 1/period``."""
    period = _checked(period, mu, sigma, xi)[1]
    if isinstance(period, np.ndarray) and np.any(period <= 1):
        raise InputError(f"A return period must exceed 1 block, got {np.nanmin(period):g}.")
    return evaluated(Gev(), Distribution.isf, 1 / period, mu, sigma, xi)


def gev_random(
    mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0, *, size: Size = None, seed: Seed = None
) -> Array:
    """Random GEV values. ``size`` defaults to the parameters' common shape."""
    _, _, mu, sigma, xi = _checked(0.0, mu, sigma, xi)
    shape = np.broadcast(mu, sigma, xi).shape if size is None else size
    return mu + sigma * expand(np.random.default_rng(seed).gumbel(size=shape), xi)


def gpd_logpdf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Log-density of the GPD above the threshold ``mu``, ``-inf`` outside the support."""
    return evaluated(Pareto(), Distribution.logpdf, x, mu, sigma, xi)


def gpd_pdf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Density of the GPD above the threshold ``mu``."""
    return _exp(gpd_logpdf(x, mu, sigma, xi))


def gpd_logsf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Log of the probability that a GPD value exceeds ``x``."""
    return evaluated(Pareto(), Distribution.logsf, x, mu, sigma, xi)


def gpd_sf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Probability that a GPD value exceeds ``x``."""
    return evaluated(Pareto(), Distribution.sf, x, mu, sigma, xi)


def gpd_cdf(x: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """Probability that a GPD value is at most ``x``."""
    return evaluated(Pareto(), Distribution.cdf, x, mu, sigma, xi)


def gpd_quantile(p: Array, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0) -> Array:
    """The GPD value with cdf ``p``. At 0 and 1 it is the end of the support."""
    return evaluated(Pareto(), Distribution.quantile, _probability(p), mu, sigma, xi)


def gpd_random(
    mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0, *, size: Size = None, seed: Seed = None
) -> Array:
    """Random GPD values above ``mu``. ``size`` defaults to the parameters' common shape."""
    _, _, mu, sigma, xi = _checked(0.0, mu, sigma, xi)
    shape = np.broadcast(mu, sigma, xi).shape if size is None else size
    return mu + sigma * expand(np.random.default_rng(seed).exponential(size=shape), xi)


def evaluated(
    family: Family, method: Callable[[Distribution, Array], Array], *given: Array
) -> Array:
    """``given`` is the method's argument, and then the family's own parameters."""
    _, x, location, scale, shape = _checked(*given)
    return _plain(method(Distribution(family, *family.standard(location, scale, shape, 1)), x))


def _checked(x: Array, mu: Array, sigma: Array, xi: Array) -> tuple[Any, ...]:
    """The array namespace, then the arguments with all but symbolic ones as float arrays."""
    x, mu, sigma, xi = (_floats(a) if namespace(a) is np else a for a in (x, mu, sigma, xi))
    if isinstance(sigma, np.ndarray) and np.any(sigma <= 0):
        raise InputError(f"sigma must be positive, got {np.nanmin(sigma):g}.")
    xp = namespace(x, mu, sigma, xi)
    return (xp, *(a if xp is np else xp.as_tensor_variable(a) for a in (x, mu, sigma, xi)))


def _floats(values: Any) -> Array:
    """A masked value is missing, and gives NaN."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    if hasattr(values, "magnitude"):
        raise InputError(
            f"The distributions take plain numbers, and these are in {values.units}. Convert all "
            "to one unit, and pass their .magnitude."
        )
    return np.asarray(values, dtype=float)


def _probability(p: Array) -> Array:
    if namespace(p) is np and np.any(np.abs(_floats(p) - 0.5) > 0.5):
        raise InputError(
            f"A probability must lie between 0 and 1, got values from {np.nanmin(p):g} to "
            f"{np.nanmax(p):g}. For a return period T, pass 1 - 1/T."
        )
    return p


def _exp(value: Array) -> Array:
    return namespace(value).exp(value)


def _plain(value: Array) -> Array:
    """A NumPy scalar in place of a 0-d array."""
    return value[()] if isinstance(value, np.ndarray) else value
