"""Maximum likelihood for stationary samples, many at once, by Newton's method.

The likelihood of a GEV or GPD is unbounded below ``xi = -1``, so the estimate is a local maximum
above it. One sample without such a maximum raises `InputError`; in a batch it gives NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from evbayes._core.types import Flags, Floats
from evbayes.classical.lmoments import from_lmoments, sample_lmoments
from evbayes.classical.samples import as_excesses, as_samples, check_shape, keep_valid, parameters
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.families.gpd import Pareto
from evbayes.distributions.family import Family
from evbayes.distributions.kernels import expand, reduce

_ITERATIONS = 100
_HALVINGS = 30
# Newton's error squares at each step, so a last step this small leaves about 1e-12.
_LAST_STEP = 1e-6


def fit_gev_ml(values: ArrayLike, *, xi: float | None = None) -> Floats:
    """Fit the GEV by maximum likelihood.

    Samples lie along the last axis of ``values``, and ``(mu, sigma, xi)`` along that of the result.
    A number for ``xi`` holds the shape fixed; 0 is the Gumbel distribution.
    """
    if xi is not None:
        check_shape(xi, low=-1, purpose="maximum likelihood")
    return fit_ml(Gev(), values, xi=xi)


def fit_ml(family: Family, values: ArrayLike, *, xi: float | None = None) -> Floats:
    """``(mu, sigma, xi)`` of any family, from values on the scale of its parameters."""
    if family.excesses:
        return np.insert(fit_gpd_ml(values, xi=xi), 0, 0.0, axis=-1)
    x = as_samples(values, least=3 if xi is None else 2, purpose=f"a {family.label} fit")
    rows = x.reshape(-1, x.shape[-1])
    moments = sample_lmoments(rows, order=3 if xi is None else 2)
    centre, spread = moments[:, 0], moments[:, 1]
    standard = (rows - centre[:, None]) / spread[:, None]
    free = [0, 1, 2] if xi is None else [0, 1]
    found = _climb(standard, _lmoment_start(family, standard, moments, xi), free, family)
    again = np.isnan(found[:, 0]) & np.isfinite(spread)
    if again.any():
        start = _quantile_start(family, standard[again], xi)
        found[again] = _climb(standard[again], start, free, family)
    mu, log_sigma, shape = found.T
    fitted = parameters(centre + spread * mu, spread * np.exp(log_sigma), shape)
    return _or_refuse(fitted.reshape(*x.shape[:-1], 3), x, family)


def fit_gumbel_corrected(values: ArrayLike) -> Floats:
    """Fit the Gumbel distribution by maximum likelihood, less its bias (Perreault and Bobée 1992).

    Returns ``(mu, sigma, 0)`` along the last axis.
    """
    x = as_samples(values, least=2, purpose="a fit of the Gumbel distribution")
    n, lowest = x.shape[-1], x.min(axis=-1)
    sigma = fit_gev_ml(x, xi=0.0)[..., 1] * n / (n - 0.8)
    weight = np.exp((lowest[..., None] - x) / sigma[..., None]).mean(axis=-1)
    return parameters(lowest - sigma * (np.log(weight) + 0.7 / n), sigma, 0.0)


def fit_gpd_ml(excesses: ArrayLike, *, xi: float | None = None) -> Floats:
    """Fit the GPD to the excesses over a threshold, by maximum likelihood.

    Samples lie along the last axis of ``excesses``, and ``(sigma, xi)`` along that of the result. A
    number for ``xi`` holds the shape fixed; 0 is the exponential distribution.
    """
    y = as_excesses(excesses, least=3 if xi is None else 2, purpose="a fit of the GPD")
    rows = y.reshape(-1, y.shape[-1])
    largest = rows.max(axis=1)
    standard = rows / largest[:, None]
    if xi is None:
        sigma, shape = _gpd_profile_fit(standard)
    else:
        check_shape(xi, low=-1, purpose="maximum likelihood")
        guess = np.maximum(standard.mean(axis=1), -1.1 * xi)
        _, log_sigma, shape = _climb(standard, parameters(0.0, np.log(guess), xi), [1], Pareto()).T
        sigma = np.exp(log_sigma)
    return _or_refuse(parameters(sigma * largest, shape).reshape(*y.shape[:-1], 2), y, Pareto())


def observed_covariance(
    values: ArrayLike, fitted: ArrayLike, *, fixed_shape: bool = False
) -> Floats:
    """The inverse of the observed information at a maximum-likelihood fit.

    ``fitted`` comes from `fit_gev_ml` or `fit_gpd_ml` on the same ``values``. The matrix is NaN
    where ``xi <= -0.5``, as it is then no guide to the error.
    """
    x, estimate = np.asarray(values, dtype=float), np.asarray(fitted, dtype=float)
    size = estimate.shape[-1]
    rows, flat = x.reshape(-1, x.shape[-1]), estimate.reshape(-1, size)
    sigma, xi = flat[:, -2], flat[:, -1]
    point = parameters(flat[:, 0] if size == 3 else 0.0, np.log(sigma), xi)
    regular = xi > -0.5
    free = slice(3 - size, 2 if fixed_shape else 3)
    _, hessian = _derivatives(rows[regular], point[regular], Gev() if size == 3 else Pareto())
    matrix = np.zeros((len(rows), 3, 3))
    matrix[regular, free, free] = np.linalg.inv(-hessian[:, free, free])
    matrix[~regular] = np.nan
    units = parameters(sigma, sigma, 1.0)
    matrix *= units[:, :, None] * units[:, None, :]
    return matrix[:, -size:, -size:].reshape(*x.shape[:-1], size, size)


def _or_refuse(fitted: Floats, x: Floats, family: Family) -> Floats:
    dist, within = family.label, " with xi > -1" * (family.shape == "xi")
    found = keep_valid(
        1.0,
        np.isfinite(fitted[..., 0]),
        lambda: (
            f"The {dist} likelihood of these {x.size} values ({np.unique(x).size} distinct) has no "
            f"maximum{within}. Short records, ties and a sharp upper bound cause this. Use "
            "L-moments, or a prior on the shape."
        ),
    )
    return fitted * found[..., None]


def _lmoment_start(family: Family, standard: Floats, moments: Floats, xi: float | None) -> Floats:
    """The L-moment fit, at a moderate shape."""
    if xi is None:
        low, high = _moderate(family, -0.48 * family.shape_limit, np.inf)
        most = min(float(family.lskewness(high)), 0.7) if high < 1 else 0.7
        skew = np.clip(moments[:, 2], family.lskewness(low), most)
        mu, sigma, shape = from_lmoments(family, parameters(0.0, 1.0, skew), None).T
    else:
        mu, sigma, _ = from_lmoments(family, [0.0, 1.0], min(xi, 0.7))
        shape = np.full(len(standard), float(xi))
    return _widened(standard, mu, sigma, shape)


def _quantile_start(family: Family, standard: Floats, xi: float | None) -> Floats:
    """The fit through three quantiles, for tails so heavy that one value sets the L-moments."""
    low, mu, high = np.quantile(standard, np.exp(family.logcdf(np.array([-1.0, 0, 1]))), axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = np.clip(np.log((high - mu) / (mu - low)), *_moderate(family, -0.8, 3))
        shape = shape if xi is None else xi + 0 * mu
        return _widened(standard, mu, (high - mu) / expand(1.0, shape), shape)


def _moderate(family: Family, low: float, high: float) -> tuple[float, float]:
    """This range of ``xi``, narrowed to lie well inside the family's."""
    return max(low, family.xi_range[0] + 0.2), min(high, family.xi_range[1] - 0.2)


def _widened(standard: Floats, mu: Floats, sigma: Floats, shape: Floats) -> Floats:
    """A starting point, with the scale raised until every value is inside the support."""
    below, above = mu - standard.min(axis=1), standard.max(axis=1) - mu
    # The last bound keeps exp(-z) moderate at a low outlier.
    least = np.maximum(1.2 * np.maximum(shape * below, -shape * above), below / 4)
    return parameters(mu, np.log(np.maximum(sigma, least)), shape)


def _loglik(x: Floats, point: Floats, family: Family) -> Floats:
    """Each row's log-likelihood at (mu, log sigma, xi); NaN or -inf outside the support."""
    mu, log_sigma, xi = point.T[:, :, None]
    z = (x - mu) * np.exp(-log_sigma)
    y = reduce(z, xi)
    total = np.sum(family.given(xi).logpdf(y) - log_sigma - xi * y, axis=1)
    return np.where((_room(family, xi[:, 0]) > 0) & np.all(xi * z > -1, axis=1), total, -np.inf)


def _room(family: Family, xi: Floats) -> Floats:
    """How far ``xi`` is inside the range of the search."""
    return np.minimum(xi - family.xi_range[0], family.xi_range[1] - xi)


def _derivatives(x: Floats, point: Floats, family: Family) -> tuple[Floats, Floats]:
    """Score and Hessian in (mu in units of sigma, log sigma, xi)."""
    mu, log_sigma, xi = point.T[:, :, None]
    z = (x - mu) * np.exp(-log_sigma)
    y, v = reduce(z, xi), 1 / (1 + xi * z)
    zv = z * v
    near = np.abs(xi[:, 0]) < 1e-5
    safe = np.where(near[:, None], 1.0, xi)
    y_xi = (zv - y) / safe
    y_xixi = -(zv * zv + 2 * y_xi) / safe
    if near.any():
        s, u = z[near], (xi * z)[near]
        y_xi[near] = s**2 * (-1 / 2 + u * (2 / 3 - 3 / 4 * u))
        y_xixi[near] = s**3 * (2 / 3 - u * (3 / 2 - 12 / 5 * u))
    slope, e = family.given(xi).slopes(y)
    a = slope - xi
    l_z = a * v
    l_zz = -(e + a * xi) * v * v
    l_zxi = -(e * y_xi + 1 + a * zv) * v
    mixed = l_zz * z + l_z
    score = [-l_z, -1 - l_z * z, a * y_xi - y]
    upper = [l_zz, mixed, -l_zxi, mixed * z, -l_zxi * z, a * y_xixi - (e * y_xi + 2) * y_xi]
    if family.given(xi) is not family:
        f_xi, f_yxi, f_xixi = _in_shape(family, y, xi)
        score[2] = score[2] + f_xi
        for place, term in (2, -f_yxi * v), (4, -f_yxi * zv), (5, 2 * f_yxi * y_xi + f_xixi):
            upper[place] = upper[place] + term
    sums = np.stack([term.sum(axis=1) for term in score + upper], axis=1)
    return sums[:, :3], sums[:, [[3, 4, 5], [4, 6, 7], [5, 7, 8]]]


def _in_shape(family: Family, y: Floats, xi: Floats) -> tuple[Floats, Floats, Floats]:
    """Where the reduced density has a shape: its slope in that, and the slope's in y and in xi."""
    h = 1e-4
    down, here, up = (family.given(xi + step).logpdf for step in (-h, 0, h))
    ahead, behind = ((up(at) - down(at)) / (2 * h) for at in (y + h, y - h))
    return (ahead + behind) / 2, (ahead - behind) / (2 * h), (up(y) + down(y) - 2 * here(y)) / h**2


def _climb(x: Floats, start: Floats, free: list[int], family: Family) -> Floats:
    """Maximise each row's likelihood over the ``free`` parameters; NaN where that fails."""
    found = np.full_like(start, np.nan)
    rows = np.flatnonzero(np.isfinite(start[:, 0]))
    point = start[rows]
    with np.errstate(all="ignore"):
        height = _loglik(x[rows], point, family)
        for _ in range(_ITERATIONS):
            if not rows.size:
                break
            step, concave = _newton_step(*_derivatives(x[rows], point, family), free)
            done = concave & (np.abs(step).max(axis=1) < _LAST_STEP)
            step[:, 0] *= np.exp(point[:, 1])
            found[rows[done]] = (point + step)[done]
            rows, point, step, height = rows[~done], point[~done], step[~done], height[~done]
            point, height = _backtrack(x[rows], point, step, height, family)
            alive = np.isfinite(height) & (_room(family, point[:, 2]) > 1e-6)
            rows, point, height = rows[alive], point[alive], height[alive]
    return found


def _newton_step(score: Floats, hessian: Floats, free: list[int]) -> tuple[Floats, Flags]:
    """An uphill step of bounded length, and whether the surface is concave there."""
    curvature = -hessian[:, free][:, :, free]
    curvature[~np.isfinite(curvature).all(axis=(1, 2))] = 0
    roots, axes = np.linalg.eigh(curvature)
    along = np.einsum("bij,bi->bj", axes, score[:, free]) / np.maximum(np.abs(roots), 1e-8)
    step = np.zeros_like(score)
    step[:, free] = np.einsum("bij,bj->bi", axes, along)
    # Short steps in the shape do not jump over a maximum towards xi = -1.
    length = np.abs(step * [1, 1, 5]).max(axis=1, keepdims=True)
    return step / np.maximum(length, 1), roots[:, 0] > 0


def _backtrack(
    x: Floats, point: Floats, step: Floats, height: Floats, family: Family
) -> tuple[Floats, Floats]:
    """Halve each step until the likelihood does not fall; its height is NaN if it always does."""
    moved, reached = point.copy(), np.full_like(height, np.nan)
    rows = np.arange(len(x))
    for halving in range(_HALVINGS):
        if not rows.size:
            break
        trial = point[rows] + step[rows] / 2**halving
        value = _loglik(x[rows], trial, family)
        better = value >= height[rows] - 1e-12 * x.shape[1]
        moved[rows[better]], reached[rows[better]] = trial[better], value[better]
        rows = rows[~better]
    return moved, reached


def _gpd_profile_fit(y: Floats) -> tuple[Floats, Floats]:
    """Fit rows whose largest value is 1, through the profile likelihood of ``theta = xi/sigma``.

    Given theta, the best shape is the mean of ``log1p(theta * y)`` (Grimshaw 1993). The search
    is on ``t = log1p(theta)``, which is unbounded, and keeps a bracket around the maximum.
    """
    found = np.full((2, len(y)), np.nan)
    rows = np.flatnonzero(np.isfinite(y[:, 0]))
    y = y[rows]
    mean = y.mean(axis=1)
    guess = np.clip((1 - mean**2 / y.var(axis=1)) / 2, -0.5, 0.5)
    t = np.log1p(np.maximum(guess / (mean * (1 - guess)), -0.8))
    low, high = np.full_like(t, -np.inf), np.full_like(t, np.inf)
    for _ in range(_ITERATIONS):
        if not rows.size:
            break
        theta = np.expm1(t)
        sigma, sigma_slope, slope, curve = _gpd_profile(y, theta)
        slope, curve = slope * (1 + theta), curve * (1 + theta) ** 2 + slope * (1 + theta)
        low, high = np.where(slope > 0, t, low), np.where(slope > 0, high, t)
        step = np.clip(slope / np.maximum(-curve, 1e-12), -1, 1)
        done = (np.abs(step) < _LAST_STEP) & (curve < 0)
        last = np.expm1(t + step)
        polished = sigma + sigma_slope * (last - theta)
        found[:, rows[done]] = polished[done], (polished * last)[done]
        t = np.where((low <= t + step) & (t + step <= high), t + step, 0.5 * (low + high))
        going = ~done & (sigma * theta > -1) & (t > -30)
        if not going.all():
            rows, y, t, low, high = rows[going], y[going], t[going], low[going], high[going]
    return found[0], found[1]


def _gpd_profile(y: Floats, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The best scale at theta, its slope, and two derivatives of the mean profile likelihood."""
    u = theta[:, None] * y
    xi = np.log1p(u).mean(axis=1)
    ratio = y / (1 + u)
    xi_1, xi_2 = ratio.mean(axis=1), -np.einsum("ij,ij->i", ratio, ratio) / y.shape[1]
    near = np.abs(theta) < 1e-4
    safe = np.where(near, 1.0, theta)
    sigma = xi / safe
    sigma_1 = (xi_1 - sigma) / safe
    sigma_2 = (xi_2 - 2 * sigma_1) / safe
    if near.any():
        s, (m1, m2, m3, m4) = theta[near], ((y[near] ** r).mean(axis=1) for r in (1, 2, 3, 4))
        sigma[near] = m1 - s * (m2 / 2 - s * (m3 / 3 - s * m4 / 4))
        sigma_1[near] = -m2 / 2 + s * (2 * m3 / 3 - 3 * s * m4 / 4)
        sigma_2[near] = 2 * m3 / 3 - 3 * s * m4 / 2
    relative = sigma_1 / sigma
    return sigma, sigma_1, -relative - xi_1, relative**2 - sigma_2 / sigma - xi_2
