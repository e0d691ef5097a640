"""Large-sample covariances of the classical estimators.

The GEV and Gumbel formulas are those of Perreault and Bobée (1992), the GPD's those of Hosking and
Wallis (1987). Matrices are ordered (mu, sigma, xi) or (sigma, xi). A fixed shape has a row and a
column of zeros. Outside a formula's range one shape raises `InputError`, and a batch gives NaN.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from evbayes._core.arguments import choice, count
from evbayes._core.types import Floats
from evbayes.classical.moments import central_moments
from evbayes.classical.samples import keep_valid
from evbayes.distributions.kernels import expand
from evbayes.distributions.smooth import expand_slope, smooth_at_zero, standard_mean

_RANGES = {"mle": (-0.5, np.inf), "lmoments": (-np.inf, 0.5), "moments": (-np.inf, 1 / 6)}


def gev_covariance(
    method: str, *, sigma: ArrayLike, xi: ArrayLike, n: int, fixed_shape: bool = False
) -> Floats:
    """The asymptotic covariance of a GEV fit to ``n`` values.

    Parameters
    ----------
    method : {"mle", "lmoments", "moments"}
        Valid for ``xi > -1/2``, ``xi < 1/2`` and ``xi < 1/6`` (1/4 with the shape fixed).
    fixed_shape : bool, default False
        Whether the fit held ``xi`` fixed.

    Returns
    -------
    ndarray, shape (..., 3, 3)
    """
    choice("method", method, _RANGES)
    count("n", n, 2)
    limits = (-np.inf, 0.25) if fixed_shape and method == "moments" else _RANGES[method]
    shape, known = _within(xi, limits, method)
    free = 2 if fixed_shape else 3
    block = (..., slice(free), slice(free))
    unit = np.zeros((*shape.shape, 3, 3))
    if method == "mle":
        unit[block] = np.linalg.inv(gev_information(shape)[block])
    else:
        pwm = method == "lmoments" and (_pwm_jacobian(shape), _pwm_covariance(shape))
        jacobian, statistics = pwm or _moment_system(shape)
        inverse = np.linalg.inv(jacobian[block])
        unit[block] = inverse @ statistics[block] @ inverse.mT
    return _in_units(unit * known[..., None, None] / n, sigma)


def gumbel_covariance(method: str, *, sigma: ArrayLike, n: int) -> Floats:
    """The covariance of a Gumbel fit to ``n`` values, of shape (..., 3, 3).

    ``method`` is "mle", "corrected" (bias-corrected ML), "moments" or "lmoments". The last is
    exact for every ``n``.
    """
    choice("method", method, [*_RANGES, "corrected"])
    count("n", n, 2)
    if method == "lmoments":
        location = (1.112825 * n - 0.906557) / (n - 1)
        scale = (0.804627 * n - 0.185527) / (n - 1)
        both = (0.228707 * n - 0.586058) / (n - 1)
    elif method == "corrected":
        location = 1.109 - 0.360 / (n - 0.8) + 0.298 / n**2
        scale = 0.608 * (n / (n - 0.8)) ** 2
        both = 0.257 * n / (n - 0.8) - 0.426 / n
    else:
        return gev_covariance(method, sigma=sigma, xi=0.0, n=n, fixed_shape=True)
    return _in_units(_matrix([[location, both, 0], [both, scale, 0], [0, 0, 0]]) / n, sigma)


def gpd_covariance(
    method: str, *, sigma: ArrayLike, xi: ArrayLike, n: int, fixed_shape: bool = False
) -> Floats:
    """The asymptotic covariance of a GPD fit to ``n`` excesses, of shape (..., 2, 2).

    ``method`` is "mle", valid for ``xi > -1/2``, or "lmoments", valid for ``xi < 1/2``.
    """
    choice("method", method, ["mle", "lmoments"])
    count("n", n, 2)
    x, known = _within(xi, _RANGES[method], method)
    if fixed_shape:
        unit = _matrix([[1 + 2 * x if method == "mle" else 1 / (1 - 2 * x), 0], [0, 0]])
    elif method == "mle":
        unit = _matrix([[2 * (1 + x), -1 - x], [-1 - x, (1 + x) ** 2]])
    else:
        divisor = (1 - 2 * x) * (3 - 2 * x)
        scale = (7 - 18 * x + 11 * x**2 - 2 * x**3) / divisor
        shape = (1 - x) * (2 - x) ** 2 * (1 - x + 2 * x**2) / divisor
        both = -(2 - x) * (2 - 6 * x + 7 * x**2 - 2 * x**3) / divisor
        unit = _matrix([[scale, both], [both, shape]])
    return _in_units(unit * known[..., None, None] / n, sigma)


def level_variance(
    covariance: ArrayLike, *, reduced: ArrayLike, sigma: ArrayLike, xi: ArrayLike
) -> Floats:
    """The delta-method variance of the level ``mu + sigma * expand(reduced, xi)``.

    Parameters
    ----------
    covariance : array_like, shape (..., 3, 3) for the GEV or (..., 2, 2) for the GPD
    reduced : array_like
        ``-log(-log(p))`` for the GEV's p-quantile; ``log(rate * period)`` for the GPD.
    """
    matrix = np.asarray(covariance, dtype=float)
    w = np.asarray(reduced, dtype=float)
    slopes = (1.0, expand(w, xi), np.asarray(sigma) * expand_slope(w, xi))
    gradient = np.stack(np.broadcast_arrays(*slopes), axis=-1)[..., -matrix.shape[-1] :]
    return np.einsum("...i,...ij,...j->...", gradient, matrix, gradient)


@smooth_at_zero
def gev_information(xi: Any) -> Any:
    """The expected information in one value from the GEV with scale 1."""
    p = (1 + xi) ** 2 * special.gamma(1 + 2 * xi)
    h = special.gamma(2 + xi)
    q = h * (special.psi(1 + xi) + (1 + xi) / xi)
    c = 1 - np.euler_gamma
    mu_sigma, mu_xi = (h - p) / xi, (p / xi - q) / xi
    sigma_xi = -(c + (1 - h) / xi - q + p / xi) / xi**2
    xi_xi = (np.pi**2 / 6 + (c + 1 / xi) ** 2 - 2 * q / xi + p / xi**2) / xi**2
    return _matrix(
        [
            [p, mu_sigma, mu_xi],
            [mu_sigma, (1 - 2 * h + p) / xi**2, sigma_xi],
            [mu_xi, sigma_xi, xi_xi],
        ]
    )


@smooth_at_zero
def _pwm_jacobian(xi: Any) -> Any:
    """Derivatives of the first three probability-weighted moments."""
    rows = []
    for k in (1.0, 2.0, 3.0):
        h = k**xi * special.gamma(1 - xi)
        by_shape = (xi * h * (np.log(k) - special.psi(1 - xi)) - h + 1) / xi**2
        rows.append([1 / k, (h - 1) / xi / k, by_shape / k])
    return _matrix(rows)


@smooth_at_zero
def _pwm_covariance(xi: Any) -> Any:
    """n times the covariance of the first three probability-weighted moments."""
    g1_squared, g2 = special.gamma(1 - xi) ** 2, special.gamma(1 - 2 * xi)

    def term(top: int, bottom: int) -> Any:
        return bottom ** (2 * xi) * g2 * _hypergeometric(xi, top / bottom)

    def entry(r: int, m: int) -> Any:
        if m == r:
            return term(r, r + 1) - (r + 1) ** (2 * xi) * g1_squared
        if m == r + 1:
            return (term(r, m + 1) + m**xi * (m**xi - 2 * (m + 1) ** xi) * g1_squared) / 2
        cross = 2 * (r + 1) ** xi * (m**xi - (m + 1) ** xi) * g1_squared
        return (term(r, m + 1) - term(r + 1, m) + cross) / 2

    return _matrix([[entry(min(r, m), max(r, m)) / xi**2 for m in range(3)] for r in range(3)])


def _hypergeometric(xi: Any, x: float) -> Any:
    """2F1(-xi, -2 xi; 1 - xi; -x) for x <= 2/3. SciPy's takes no complex parameters."""
    k, shape = np.arange(100), xi[:, None]
    ratios = -x * (k - shape) * (k - 2 * shape) / ((k + 1 - shape) * (k + 1))
    return 1 + np.cumprod(ratios, axis=1).sum(axis=1)


@smooth_at_zero
def _moment_slopes(xi: Any) -> Any:
    """Derivatives in the shape of the mean and of the second and third central moments."""
    g1, g2, g3 = (special.gamma(1 - j * xi) for j in (1, 2, 3))
    p1, p2, p3 = (special.psi(1 - j * xi) for j in (1, 2, 3))
    a, b = g2 - g1**2, g3 - 3 * g1 * g2 + 2 * g1**3
    a_slope = -2 * (g2 * p2 - g1**2 * p1)
    b_slope = -3 * (g3 * p3 - g1 * g2 * (p1 + 2 * p2) + 2 * g1**3 * p1)
    mean = (1 - g1 - xi * g1 * p1) / xi**2
    return np.stack([mean, (a_slope - 2 * a / xi) / xi**2, (b_slope - 3 * b / xi) / xi**3], axis=-1)


def _moment_system(xi: Floats) -> tuple[Floats, Floats]:
    """The Jacobian of (mean, sd, skewness), and n times their covariance."""
    m2, *higher = np.moveaxis(central_moments(xi), -1, 0)
    mean_slope, m2_slope, m3_slope = np.moveaxis(_moment_slopes(xi), -1, 0)
    sd = np.sqrt(m2)
    c3, c4, c5, c6 = (m / sd**r for r, m in enumerate(higher, start=3))
    jacobian = [
        [1, standard_mean(xi), mean_slope],
        [0, sd, m2_slope / (2 * sd)],
        [0, 0, m3_slope / sd**3 - 1.5 * c3 * m2_slope / m2],
    ]
    mean_sd, mean_skew = m2 * c3 / 2, sd * (c4 - 3 - 1.5 * c3**2)
    sd_skew = sd * (c5 / 2 - c3 * (3 * c4 + 5) / 4)
    skew = 9 + c6 - 3 * c3 * c5 + c4 * (2.25 * c3**2 - 6) + 8.75 * c3**2
    covariance = [
        [m2, mean_sd, mean_skew],
        [mean_sd, m2 * (c4 - 1) / 4, sd_skew],
        [mean_skew, sd_skew, skew],
    ]
    return _matrix(jacobian), _matrix(covariance)


def _matrix(rows: Sequence[Sequence[Any]]) -> Any:
    """Build square matrices on the last two axes from entries that broadcast."""
    entries = np.stack(np.broadcast_arrays(*(entry for row in rows for entry in row)), axis=-1)
    return entries.reshape(*entries.shape[:-1], len(rows), len(rows))


def _in_units(unit: Floats, sigma: ArrayLike) -> Floats:
    """Rescale a covariance from ``sigma = 1``. The last parameter, the shape, has no unit."""
    given = np.asarray(sigma, dtype=float)
    scale = keep_valid(given, given > 0, lambda: f"sigma must be positive, got {given:g}.")
    factors = scale[..., None] ** np.array([1, 1, 0])[-unit.shape[-1] :]
    return unit * factors[..., :, None] * factors[..., None, :]


def _within(xi: ArrayLike, limits: tuple[float, float], method: str) -> tuple[Floats, Floats]:
    """Shapes that are safe to compute with, and a factor that is NaN for those out of range."""
    shape, (low, high) = np.asarray(xi, dtype=float), limits
    valid = (low < shape) & (shape < high)
    needs = f"xi > {low:.3g}" if np.isfinite(low) else f"xi < {high:.3g}"
    known = keep_valid(
        1.0,
        valid,
        lambda: (
            f"The asymptotic variance of method {method!r} holds only for {needs}, and "
            f"xi = {shape:.3g}. Use a bootstrap interval or another method."
        ),
    )
    return np.where(valid, shape, 0.0), known
