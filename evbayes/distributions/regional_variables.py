"""Log-Pearson III and the TCEV as PyMC distributions."""

from typing import Any

import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous
from pytensor.tensor.random.op import RandomVariable

from evbayes._core.types import Array
from evbayes.distributions.pearson import lp3_logpdf, lp3_random
from evbayes.distributions.tcev import tcev_logcdf, tcev_logpdf, tcev_random
from evbayes.distributions.variables import _filled, _floats

_POSITIVE = "sigma > 0, lambda_star > 0, theta_star > 0"


class _Lp3RV(RandomVariable):
    name = "lp3"
    signature = "(),(),()->()"
    dtype = "floatX"
    _print_name = ("LogPearson3", "\\operatorname{LogPearson3}")

    @classmethod
    def rng_fn(cls, rng: Any, *arguments: Any) -> Array:
        return lp3_random(*arguments[:3], size=arguments[3], seed=rng)


class _TcevRV(RandomVariable):
    name = "tcev"
    signature = "(),(),(),()->()"
    dtype = "floatX"
    _print_name = ("TCEV", "\\operatorname{TCEV}")

    @classmethod
    def rng_fn(cls, rng: Any, *arguments: Any) -> Array:
        return tcev_random(*arguments[:4], size=arguments[4], seed=rng)


class LogPearson3(Continuous):
    """Log-Pearson III distribution, for use in a PyMC model.

    Parameters
    ----------
    mean_log, sd_log, skew : tensor_like
        Mean, standard deviation and skewness of the base-10 logarithm.
    """

    rv_op = _Lp3RV()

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

    rv_op = _TcevRV()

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
        return check_parameters(density, sigma > 0, rare > 0, theta > 0, msg=_POSITIVE)

    def logcdf(value: Any, mu: Array, sigma: Array, rare: Array, theta: Array) -> Array:
        logcdf = tcev_logcdf(value, mu, sigma, rare, theta)
        return check_parameters(logcdf, sigma > 0, rare > 0, theta > 0, msg=_POSITIVE)
