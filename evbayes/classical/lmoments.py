"""Sample L-moments, and distributions fitted to them (Hosking 1990).

Samples lie along the last axis, and so do the parameters returned. One sample that cannot be
fitted raises `InputError`; in a batch it gives NaN.
"""

from math import comb

import numpy as np
from numpy.typing import ArrayLike

from evbayes._core.arguments import count
from evbayes._core.types import Floats
from evbayes.classical import samples
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.families.pearson import Pearson
from evbayes.distributions.family import Family
from evbayes.errors import InputError

# Ties can put a ratio exactly on its bound, where rounding must not decide the outcome.
_MARGIN = 1e-9


def sample_lmoments(values: ArrayLike, *, order: int = 4) -> Floats:
    """Unbiased sample L-moments.

    Samples lie along the last axis of ``values``. That of the result has ``order`` entries: the
    mean ``l1``, the L-scale ``l2``, and then the ratios ``t3``, ``t4``, ...
    """
    count("order", order, 1)
    x = samples.as_samples(values, least=max(order, 2), purpose=f"{order} L-moments")
    mean = x.mean(axis=-1, keepdims=True)
    moments = np.sort(x - mean, axis=-1) @ _weights(x.shape[-1], order)
    moments[..., :1] = mean
    moments[..., 2:] /= moments[..., 1:2]
    return moments


def _weights(n: int, order: int) -> Floats:
    """The weight of each order statistic (rows) in each L-moment (columns)."""
    below = np.arange(n)
    weighted = [np.full(n, 1 / n)]
    for r in range(1, order):
        weighted.append(weighted[-1] * (below - r + 1) / (n - r))
    legendre = [
        [(-1) ** (r + k) * comb(r, k) * comb(r + k, k) for r in range(order)] for k in range(order)
    ]
    return np.column_stack(weighted) @ np.array(legendre, dtype=float)


def gev_from_lmoments(lmoments: ArrayLike, *, xi: float | None = None) -> Floats:
    """The GEV ``(mu, sigma, xi)`` that has the L-moments ``(l1, l2, t3)``.

    The shape is solved exactly. With ``xi`` fixed (0 is Gumbel), ``t3`` is not used.
    """
    return from_lmoments(Gev(), lmoments, xi)


def from_lmoments(family: Family, lmoments: ArrayLike, xi: float | None) -> Floats:
    low, high = family.finite_mean
    if xi is None:
        mean, spread, skew = _unpack(lmoments, 3, family.label)
        least, most = family.lskewness(np.array([low, high]))
        skew = samples.keep_valid(
            skew,
            (least < skew) & (skew < most),
            lambda: (
                f"The L-skewness towards the extreme end is {skew:.3g}, and a {family.label} "
                f"distribution has one from {least:.3g} to {most:.3g}. Use another distribution."
            ),
        )
        shape = samples.invert(family.lskewness, skew, low, high)
    else:
        samples.check_shape(xi, low=low, high=high, purpose="an L-moment fit")
        mean, spread = _unpack(lmoments, 2, family.label)
        shape = np.asarray(xi, dtype=float)
    l1, l2 = family.lmoments(shape)
    return samples.parameters(mean - spread / l2 * l1, spread / l2, shape)


def fit_lmoments(family: Family, values: ArrayLike, *, xi: float | None = None) -> Floats:
    return from_lmoments(family, sample_lmoments(values, order=3 if xi is None else 2), xi)


def gpd3_from_lmoments(lmoments: ArrayLike) -> Floats:
    """The GPD ``(lower bound, sigma, xi)`` that has the L-moments ``(l1, l2, t3)``."""
    mean, spread, skew = _unpack(lmoments, 3, "GPD")
    xi = (3 * skew - 1) / (1 + skew)
    return samples.parameters(mean - (2 - xi) * spread, (1 - xi) * (2 - xi) * spread, xi)


def pearson3_from_lmoments(lmoments: ArrayLike) -> Floats:
    """The Pearson III ``(mean, sd, skewness)`` that has the L-moments ``(l1, l2, t3)``."""
    return from_lmoments(Pearson(), lmoments, None) * [1, 1, 2]


def _unpack(lmoments: ArrayLike, count: int, dist: str) -> list[Floats]:
    """Split off the first ``count`` L-moments, refusing those that no distribution has."""
    given = np.atleast_1d(np.asarray(lmoments, dtype=float))
    if given.shape[-1] < count:
        raise InputError(f"This {dist} fit needs {count} L-moments, got {given.shape[-1]}.")
    mean, spread = given[..., 0], given[..., 1]
    columns = [
        mean,
        samples.keep_valid(
            spread,
            np.isfinite(mean) & np.isfinite(spread) & (spread > 0),
            lambda: (
                f"No {dist} has the L-moments l1={mean:g}, l2={spread:g}: both must be finite, "
                "and l2 positive."
            ),
        ),
    ]
    if count == 2:
        return columns
    skew = given[..., 2]
    return [
        *columns,
        samples.keep_valid(
            skew,
            np.abs(skew) < 1 - _MARGIN,
            lambda: (
                f"The L-skewness is {skew:.6g}, outside the range (-1, 1) of the {dist}. This "
                "happens when all values but one are tied, or one dwarfs the rest. Check the "
                "record for dry years and wrong values."
            ),
        ),
    ]


def fit_gev_lmoments(values: ArrayLike, *, xi: float | None = None) -> Floats:
    """Fit the GEV by L-moments (probability-weighted moments).

    Samples lie along the last axis of ``values``, and ``(mu, sigma, xi)`` along that of the result.
    A number for ``xi`` holds the shape fixed; 0 is the Gumbel distribution.
    """
    return fit_lmoments(Gev(), values, xi=xi)


def fit_gpd_lmoments(excesses: ArrayLike, *, xi: float | None = None) -> Floats:
    """Fit the GPD to the excesses over a known threshold, by L-moments.

    Samples lie along the last axis of ``excesses``, and ``(sigma, xi)`` along that of the result. A
    number for ``xi`` holds the shape fixed; 0 is the exponential distribution.
    """
    y = samples.as_excesses(
        excesses, least=3 if xi is None else 2, purpose="an L-moment fit of the GPD"
    )
    if xi is not None:
        samples.check_shape(xi, high=1, purpose="an L-moment fit")
        return samples.parameters((1 - xi) * y.mean(axis=-1), xi)
    mean, spread = np.moveaxis(sample_lmoments(y, order=2), -1, 0)
    ratio = samples.keep_valid(
        spread / mean,
        spread / mean < 1 - _MARGIN,
        lambda: (
            f"The excesses have l2/l1 = {spread / mean:.6g}, outside the range (0, 1) of the GPD. "
            "This happens when all but one are zero, or one dwarfs the rest. Check the largest "
            f"({y.max():g}) and the threshold."
        ),
    )
    return samples.parameters(mean * (1 / ratio - 1), 2 - 1 / ratio)


def fit_gev_regression_lmoments(
    values: ArrayLike, terms: ArrayLike, *, xi: float | None = None
) -> Floats:
    """Fit a GEV whose location is linear in covariates (El Adlouni and Ouarda 2008).

    The slopes come from least squares, and the rest from the L-moments of the values less the
    slope terms.

    Parameters
    ----------
    values : array_like, shape (..., n)
    terms : array_like, shape (n,), (n, k) or (..., n, k)
        The covariates, without a column of ones.
    xi : float, optional
        Holds the shape fixed.

    Returns
    -------
    ndarray, shape (..., 3 + k)
        ``mu`` where all terms are 0, ``sigma``, ``xi``, and then the slopes.
    """
    return fit_regression_lmoments(Gev(), values, terms, xi)


def fit_regression_lmoments(
    family: Family, values: ArrayLike, terms: ArrayLike, xi: float | None
) -> Floats:
    design = np.asarray(terms, dtype=float)
    design = design[:, None] if design.ndim == 1 else design
    x = samples.as_samples(
        values, least=design.shape[-1] + 3, purpose="an L-moment fit with covariates"
    )
    if design.shape[-2] != x.shape[-1] or not np.isfinite(design).all():
        raise InputError(
            f"The covariates need one row of finite numbers for each of the {x.shape[-1]} values; "
            f"they have {design.shape[-2]} rows and {np.sum(~np.isfinite(design))} missing entries."
        )
    centre = design.mean(axis=-2, keepdims=True)
    slopes = _least_squares(x - x.mean(axis=-1, keepdims=True), design - centre)
    residuals = x - ((design - centre) @ slopes[..., None])[..., 0]
    left = samples.keep_valid(
        1.0,
        np.ptp(residuals, axis=-1) > _MARGIN * np.ptp(x, axis=-1),
        lambda: "The covariates explain the values exactly, which leaves no spread to fit.",
    )
    mu, sigma, shape = np.moveaxis(fit_lmoments(family, residuals * left[..., None], xi=xi), -1, 0)
    intercept = mu - np.sum(centre[..., 0, :] * slopes, axis=-1)
    return samples.parameters(intercept, sigma, shape, *np.moveaxis(slopes, -1, 0))


def _least_squares(x: Floats, centred: Floats) -> Floats:
    """Slopes on centred columns, scaled first so that raw years and their squares solve well."""
    varies = np.ptp(centred, axis=-2, keepdims=True) > 0
    length = np.where(varies, np.linalg.norm(centred, axis=-2, keepdims=True), np.inf)
    scaled = centred / length
    full_rank = samples.keep_valid(
        1.0,
        np.linalg.matrix_rank(scaled, rtol=1e-10) == centred.shape[-1],
        lambda: "A covariate is constant, or a combination of the others. Leave it out.",
    )
    slopes = (np.linalg.pinv(scaled) @ x[..., None])[..., 0] / length[..., 0, :]
    return slopes * full_rank[..., None]
