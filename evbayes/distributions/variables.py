"""The GEV and the GPD as PyMC distributions."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import exponential, gumbel
from pytensor.tensor.random.utils import normalize_size_param

from evbayes._core.types import Array
from evbayes.distributions import functions
from evbayes.distributions.kernels import expand

_POSITIVE = "sigma > 0"


class _ExpandedRV(SymbolicRandomVariable):
    """``mu + sign * sigma * expand(w, xi)`` for a standard reduced variate ``w``."""

    extended_signature = "[rng],[size],(),(),(),()->[rng],()"
    reduced: Any

    @classmethod
    def rv_op(cls, *parameters: Array, size: Any = None, rng: Any = None) -> Array:
        mu, sigma, xi, sign = parameters = tuple(pt.as_tensor(p) for p in parameters)
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        law, *standard = cls.reduced
        next_rng, w = law.make_node(rng, size, *standard).outputs
        inputs = [rng, size, *parameters]
        return cls(inputs=inputs, outputs=[next_rng, mu + sign * sigma * expand(w, xi)])(*inputs)


class _GevRV(_ExpandedRV):
    name = "gev"
    _print_name = ("GEV", "\\operatorname{GEV}")
    reduced = (gumbel, 0.0, 1.0)


class _GpdRV(_ExpandedRV):
    name = "gpd"
    _print_name = ("GPD", "\\operatorname{GPD}")
    reduced = (exponential, 1.0)


class GEV(Continuous):
    """Generalised extreme-value distribution, for use in a PyMC model.

    Parameters
    ----------
    mu, sigma, xi : tensor_like
        Location, scale and shape. ``xi > 0`` is the heavy tail.
    minima : bool, default False
        The law of block minima: the mirror image about ``mu``, so that ``xi > 0`` is a heavy
        lower tail.
    """

    rv_type = _GevRV
    rv_op = _GevRV.rv_op

    @classmethod
    def dist(
        cls,
        mu: Array = 0.0,
        sigma: Array = 1.0,
        xi: Array = 0.0,
        *,
        minima: bool = False,
        **kwargs: Any,
    ) -> Array:
        return super().dist(_floats(mu, sigma, xi, -1.0 if minima else 1.0), **kwargs)

    def support_point(rv: Any, size: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        return _filled(size, mu + sign * functions.gev_quantile(0.5, 0.0, sigma, xi))

    def logp(value: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        density = functions.gev_logpdf(sign * value, sign * mu, sigma, xi)
        return check_parameters(density, sigma > 0, msg=_POSITIVE)

    def logcdf(value: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        logcdf = functions.gev_logcdf(sign * value, sign * mu, sigma, xi)
        mirrored = pt.log1mexp(pt.where(sign > 0, -1.0, logcdf))
        return check_parameters(pt.where(sign > 0, logcdf, mirrored), sigma > 0, msg=_POSITIVE)

    def icdf(value: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        p = pt.where(sign > 0, value, 1 - value)
        quantile = check_icdf_value(mu + sign * functions.gev_quantile(p, 0.0, sigma, xi), value)
        return check_icdf_parameters(quantile, sigma > 0, msg=_POSITIVE)


class GPD(Continuous):
    """Generalised Pareto distribution, for use in a PyMC model.

    Parameters
    ----------
    mu, sigma, xi : tensor_like
        Threshold, scale and shape. ``xi > 0`` is the heavy tail.
    """

    rv_type = _GpdRV
    rv_op = _GpdRV.rv_op

    @classmethod
    def dist(cls, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0, **kwargs: Any) -> Array:
        return super().dist(_floats(mu, sigma, xi, 1.0), **kwargs)

    def support_point(rv: Any, size: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        return _filled(size, functions.gpd_quantile(0.5, mu, sigma, xi))

    def logp(value: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        density = functions.gpd_logpdf(value, mu, sigma, xi)
        return check_parameters(density, sigma > 0, msg=_POSITIVE)

    def logcdf(value: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        logcdf = pt.log1mexp(functions.gpd_logsf(value, mu, sigma, xi))
        return check_parameters(logcdf, sigma > 0, msg=_POSITIVE)

    def icdf(value: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        quantile = check_icdf_value(functions.gpd_quantile(value, mu, sigma, xi), value)
        return check_icdf_parameters(quantile, sigma > 0, msg=_POSITIVE)


def _floats(*parameters: Array) -> list[Array]:
    return [
        pt.as_tensor_variable(p if hasattr(p, "owner") else np.asarray(p, dtype=float))
        for p in parameters
    ]


def _filled(size: Any, point: Array) -> Array:
    return point if rv_size_is_none(size) else pt.full(size, point)
