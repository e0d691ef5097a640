"""Estimators that work on arrays rather than on the PyMC graph: L-moments and moments."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from evbayes._core.types import Floats
from evbayes.classical import covariances, likelihood, lmoments, moments
from evbayes.errors import InputError
from evbayes.observations.intervals import Intervals
from evbayes.observations.maxima import BlockMaxima
from evbayes.regression.link import Regression

GEV_ONLY = ("moments", "corrected")
_NAMES = {"lmoments": "L-moments", "moments": "Moments", "corrected": "Bias-corrected estimates"}


@dataclass(frozen=True)
class Estimator:
    """``fit`` maps records (..., n) to the model's parameters (..., k), NaN where one fails.

    ``covariance`` maps an estimate to its asymptotic covariance, where a formula is known.
    """

    fit: Callable[[Floats], Floats]
    covariance: Callable[[Floats], Floats] | None = None


def maxima_estimator(method: str, regression: Regression, seen: BlockMaxima) -> Estimator | None:
    """The estimator on arrays, or None where only the graph can give it."""
    assert regression.location is not None
    slopes, sign, n = len(regression.location.slopes), regression.sign, len(seen.values)
    family, xi = regression.family, regression.fixed
    offset = regression.location.offset()
    zeros = bool(seen.zeros.any())
    rest = seen.take(np.flatnonzero(~seen.zeros))[0]
    if not _applies(method, regression, rest, trend=method == "lmoments" and not zeros):
        return None
    if method == "corrected" and xi != 0:
        raise InputError("The bias correction is for the Gumbel distribution only. Pass shape=0.")
    fits: dict[str, Callable[[Floats], Floats]] = {
        "mle": partial(likelihood.fit_ml, family, xi=xi),
        "lmoments": partial(lmoments.fit_lmoments, family, xi=xi),
        "moments": partial(
            moments.fit_gev_moments if family.kernel == "gev" else moments.fit_pearson_moments,
            xi=xi,
        ),
        "corrected": likelihood.fit_gumbel_corrected,
    }
    fit = fits[method]
    if slopes:
        terms = regression.location.matrix[:, :slopes]
        fit = partial(lmoments.fit_regression_lmoments, family, terms=terms, xi=xi)
    # From (mu, sigma, xi, slopes) of the maxima to the model's own order and sign.
    order = [0, *range(3, 3 + slopes), 1, *([2] if xi is None else [])]
    signs = np.where(np.arange(len(order)) <= slopes, sign, 1)

    def covariance(point: Floats) -> Floats:
        if xi == 0:
            full = covariances.gumbel_covariance(method, sigma=point[1], n=n)
        else:
            shape = point[2] if xi is None else xi
            full = covariances.gev_covariance(
                method, sigma=point[1], xi=shape, n=n, fixed_shape=xi is not None
            )
        return full[np.ix_(order, order)] * np.outer(signs, signs)

    def own(y: Floats) -> Floats:
        mu, sigma, shape, *others = np.moveaxis(fit(sign * (family.forward(y) - offset)), -1, 0)
        found = [*family.own(sign * mu, sigma, shape, sign), *(sign * slope for slope in others)]
        return np.stack(found, axis=-1)[..., order]

    if zeros:
        return Estimator(partial(_beside_zeros, own, len(order)))
    return Estimator(own, covariance if family.kernel == "gev" and not slopes else None)


def _beside_zeros(fit: Callable[[Floats], Floats], size: int, y: Floats) -> Floats:
    """The fit of the values above zero, and then the share of the others."""
    if y.ndim == 1:
        return np.append(fit(y[y > 0]), np.mean(y <= 0))
    counts, found = (y <= 0).sum(axis=-1), np.full((len(y), size + 1), np.nan)
    for count in np.unique(counts[counts <= y.shape[-1] - 3]):
        found[counts == count, :-1] = fit(np.sort(y[counts == count])[:, count:])
        found[counts == count, -1] = count / y.shape[-1]
    return found


def gpd_estimator(
    method: str, regression: Regression, observations: Intervals, threshold: float
) -> Estimator | None:
    if not _applies(method, regression, observations, trend=False):
        return None
    xi = regression.fixed
    fit = likelihood.fit_gpd_ml if method == "mle" else lmoments.fit_gpd_lmoments
    size, n = 2 if xi is None else 1, len(observations.values)

    def covariance(point: Floats) -> Floats:
        shape = point[1] if xi is None else xi
        full = covariances.gpd_covariance(
            method, sigma=point[0], xi=shape, n=n, fixed_shape=xi is not None
        )
        return full[:size, :size]

    return Estimator(lambda y: fit(y - threshold, xi=xi)[..., :size], covariance)


def _applies(method: str, regression: Regression, seen: Intervals, *, trend: bool) -> bool:
    """Whether arrays suffice. A method that has no other way refuses where they do not."""
    allowed = regression.location if trend else None
    varying = [p.name for p in regression.predictors if p.varies and p is not allowed]
    if method not in _NAMES:
        return method == "mle" and not varying and bool(seen.exact.all())
    if not seen.exact.all():
        other = "ema" if regression.family.shape == "skew" else "mle"
        raise InputError(
            f"{_NAMES[method]} need exact values, and this record has rounded, censored or "
            f'historical ones. Use estimate("{other}") or fit().'
        )
    if varying:
        raise InputError(
            f"{_NAMES[method]} cannot estimate covariate effects on {varying[0]}. "
            'Use estimate("mle") or fit().'
        )
    return True


def covariance_root(covariance: Floats) -> Floats:
    """A root of the matrix, found in units of the standard errors."""
    errors = np.sqrt(np.diag(covariance))
    return errors[:, None] * np.linalg.cholesky(covariance / np.outer(errors, errors))


def sample_root(estimates: Floats) -> Floats:
    """A root of the covariance of simulated estimates, without squaring its condition number."""
    sound = estimates[np.isfinite(estimates).all(axis=1)]
    return np.linalg.qr((sound - sound.mean(axis=0)) / math.sqrt(len(sound) - 1)).R.T


def by_name(names: Sequence[str], points: Floats) -> dict[str, Floats]:
    return dict(zip(names, points.T, strict=True))
