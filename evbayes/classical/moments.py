"""The GEV's ordinary moments, and fits that match a sample's (Perreault and Bobée 1992)."""

from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from evbayes._core.types import Floats
from evbayes.classical.samples import as_samples, check_shape, invert, keep_valid, parameters
from evbayes.distributions.smooth import smooth_at_zero, standard_mean


class Moments(NamedTuple):
    """The kurtosis is 3 for the normal distribution and 5.4 for Gumbel's."""

    mean: Floats
    sd: Floats
    skewness: Floats
    kurtosis: Floats


@smooth_at_zero
def central_moments(xi: Any) -> Any:
    """Central moments 2 to 6 of the GEV with scale 1. Order r has a meaning for ``xi < 1/r``."""
    g = [special.gamma(1 - j * xi) for j in range(7)]
    return np.stack(
        [
            sum(comb(r, j) * g[j] * (-g[1]) ** (r - j) for j in range(r + 1)) / xi**r
            for r in range(2, 7)
        ],
        axis=-1,
    )


def gev_moments(*, mu: ArrayLike = 0.0, sigma: ArrayLike = 1.0, xi: ArrayLike) -> Moments:
    """The mean, standard deviation, skewness and kurtosis of the GEV.

    The moment of order r is infinite from ``xi = 1/r``; a ratio of two infinite moments is NaN.
    """
    mu, sigma, xi = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in (mu, sigma, xi)))
    scale = keep_valid(sigma, sigma > 0, lambda: f"sigma must be positive, got {sigma:g}.")
    central = central_moments(xi)
    m2, m3, m4 = (np.where(xi >= 1 / r, np.inf, central[..., r - 2]) for r in (2, 3, 4))
    mean = mu + scale * np.where(xi >= 1, np.inf, standard_mean(xi))
    with np.errstate(invalid="ignore"):
        return Moments(mean, scale * np.sqrt(m2), m3 / m2**1.5, m4 / m2**2)


def fit_pearson_moments(values: ArrayLike, *, xi: float | None = None) -> Floats:
    """The mean, the standard deviation and ``xi``, which is half the adjusted skewness."""
    x = as_samples(values, least=3 if xi is None else 2, purpose="a fit by moments")
    n, mean, sd = x.shape[-1], x.mean(axis=-1), x.std(axis=-1, ddof=1)
    if xi is not None:
        return parameters(mean, sd, xi)
    z = (x - mean[..., None]) / sd[..., None]
    return parameters(mean, sd, n * np.sum(z * z * z, axis=-1) / (2 * (n - 1) * (n - 2)))


def fit_gev_moments(values: ArrayLike, *, xi: float | None = None) -> Floats:
    """Fit the GEV by its mean, standard deviation and skewness.

    The fitted shape is always below 1/3, where the skewness is finite, so this method
    understates heavy tails.

    Samples lie along the last axis of ``values``, and ``(mu, sigma, xi)`` along that of the result.
    A number for ``xi`` holds the shape fixed; 0 is the Gumbel distribution.
    """
    mean, sd, half = np.moveaxis(fit_pearson_moments(values, xi=xi), -1, 0)
    if xi is None:
        # The bracket holds any skewness that fewer than 1e9 values can have.
        shape = invert(lambda s: gev_moments(xi=s).skewness, 2 * half, -10.0, 1 / 3 - 1e-9)
    else:
        check_shape(xi, high=0.5, purpose="a fit by moments")
        shape = np.asarray(xi, dtype=float)
    standard = gev_moments(xi=shape)
    sigma = sd / standard.sd
    return parameters(mean - sigma * standard.mean, sigma, shape)
