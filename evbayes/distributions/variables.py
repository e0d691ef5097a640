"""Each family, log-Pearson III and the TCEV as PyMC distributions."""

from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import uniform
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.random.utils import normalize_size_param

from evbayes._core.types import Array
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.families.gpd import Pareto
from evbayes.distributions.family import Distribution, Family
from evbayes.distributions.pearson import lp3_logpdf, lp3_random
from evbayes.distributions.tcev import tcev_logcdf, tcev_logpdf, tcev_random

_POSITIVE = "sigma > 0"


@cache
def variable(family: Family) -> Any:
    """The family's PyMC distribution class."""

    class Op(SymbolicRandomVariable):
        name = family.name
        extended_signature = "[rng],[size],(),(),(),()->[rng],()"
        _print_name = (family.name.upper(), f"\\operatorname{{{family.name.upper()}}}")

        @classmethod
        def rv_op(cls, *parameters: Array, size: Any = None, rng: Any = None) -> Array:
            parameters = tuple(pt.as_tensor(p) for p in parameters)
            rng, size = normalize_rng_param(rng), normalize_size_param(size)
            if rv_size_is_none(size):
                size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
            next_rng, q = uniform.make_node(rng, size, 0.0, 1.0).outputs
            inputs, drawn = [rng, size, *parameters], Distribution(family, *parameters).isf(q)
            return cls(inputs=inputs, outputs=[next_rng, drawn])(*inputs)

    class Variable(Continuous):
        """A distribution of extremes, for use in a PyMC model.

        Parameters
        ----------
        mu, sigma, xi : tensor_like
            Location (the GPD's threshold), scale and shape. ``xi > 0`` is the heavy tail.
        minima : bool, default False
            The mirror image about ``mu``, so that ``xi > 0`` is a heavy lower tail.
        """

        rv_type = Op
        rv_op = Op.rv_op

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

        def support_point(
            rv: Any, size: Any, mu: Array, sigma: Array, xi: Array, sign: Array
        ) -> Array:
            return _filled(size, Distribution(family, mu, sigma, xi, sign).isf(np.float64(0.5)))

        def logp(value: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
            density = Distribution(family, mu, sigma, xi, sign).logpdf(value)
            return check_parameters(density, sigma > 0, msg=_POSITIVE)

        def logcdf(value: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
            dist = Distribution(family, mu, sigma, xi, sign)
            below = pt.where(sign > 0, dist.logcdf(value), dist.logsf(value))
            return check_parameters(below, sigma > 0, msg=_POSITIVE)

        def icdf(value: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
            dist = Distribution(family, mu, sigma, xi, sign)
            quantile = pt.where(sign > 0, dist.quantile(value), dist.isf(value))
            return check_icdf_parameters(
                check_icdf_value(quantile, value), sigma > 0, msg=_POSITIVE
            )

    Variable.__name__ = Variable.__qualname__ = family.name.upper()
    Op.__qualname__ = f"{Variable.__name__}.rv_type"
    return Variable


GEV, GPD = variable(Gev()), variable(Pareto())


def _floats(*parameters: Array) -> list[Array]:
    return [
        pt.as_tensor_variable(p if hasattr(p, "owner") else np.asarray(p, dtype=float))
        for p in parameters
    ]


def _filled(size: Any, point: Array) -> Array:
    return point if rv_size_is_none(size) else pt.full(size, point)


_TCEV_LIMITS = "sigma > 0, lambda_star > 0, theta_star > 0"


# PyMC finds a density by the class of the variable, so each needs its own.
class _LogPearson3RV(RandomVariable):
    def rng_fn(self, rng: Any, *given: Any) -> Array:
        return lp3_random(*given[:3], size=given[3], seed=rng)


class _TcevRV(RandomVariable):
    def rng_fn(self, rng: Any, *given: Any) -> Array:
        return tcev_random(*given[:4], size=given[4], seed=rng)


class LogPearson3(Continuous):
    """Log-Pearson III distribution, for use in a PyMC model.

    Parameters
    ----------
    mean_log, sd_log, skew : tensor_like
        Mean, standard deviation and skewness of the base-10 logarithm.
    """

    rv_op = _LogPearson3RV("lp3", signature="(),(),()->()", dtype="floatX")

    @classmethod
    def dist(
        cls, mean_log: Array = 0.0, sd_log: Array = 1.0, skew: Array = 0.0, **kwargs: Any
    ) -> Array:
        return super().dist(_floats(mean_log, sd_log, skew), **kwargs)

    def support_point(rv: Any, size: Any, mean_log: Array, sd_log: Array, skew: Array) -> Array:
        return _filled(size, 10.0 ** pt.broadcast_arrays(mean_log, sd_log, skew)[0])

    def logp(value: Any, mean_log: Array, sd_log: Array, skew: Array) -> Array:
        density = lp3_logpdf(value, mean_log, sd_log, skew)
        return check_parameters(density, sd_log > 0, msg="sd_log > 0")


class TCEV(Continuous):
    """Two-component extreme-value distribution, for use in a PyMC model.

    Parameters
    ----------
    mu, sigma : tensor_like
        Location and scale of the ordinary Gumbel component.
    lambda_star, theta_star : tensor_like
        The outlying component's yearly rate above ``mu``, and its scale divided by ``sigma``.
    """

    rv_op = _TcevRV("tcev", signature="(),(),(),()->()", dtype="floatX")

    @classmethod
    def dist(
        cls, mu: Array, sigma: Array, lambda_star: Array, theta_star: Array, **kwargs: Any
    ) -> Array:
        return super().dist(_floats(mu, sigma, lambda_star, theta_star), **kwargs)

    def support_point(rv: Any, size: Any, *parameters: Array) -> Array:
        mu, sigma, *_ = pt.broadcast_arrays(*parameters)
        return _filled(size, mu + sigma)

    def logp(value: Any, mu: Array, sigma: Array, rare: Array, theta: Array) -> Array:
        density = tcev_logpdf(value, mu, sigma, rare, theta)
        return check_parameters(density, sigma > 0, rare > 0, theta > 0, msg=_TCEV_LIMITS)

    def logcdf(value: Any, mu: Array, sigma: Array, rare: Array, theta: Array) -> Array:
        logcdf = tcev_logcdf(value, mu, sigma, rare, theta)
        return check_parameters(logcdf, sigma > 0, rare > 0, theta > 0, msg=_TCEV_LIMITS)
