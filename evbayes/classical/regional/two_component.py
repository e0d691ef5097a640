"""Maximum likelihood of the regional TCEV, by Newton's method on many regions at once.

Sites are linked only by the two common shapes, so each step costs time linear in the sites.

Fitting a location and a scale to every short record biases the common shapes, however many sites
there are. So, for all sites but one, the likelihood is adjusted as by Cox and Reid (1987): it loses
half the log-determinant of the information on that pair. For a single site nothing changes.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.special import expit

from evbayes._core.types import Floats

RANGES = {"lambda_star": (1e-4, 5.0), "theta_star": (1.0, 10.0)}
"""Without limits the likelihood has no maximum: one component can shrink onto the least value."""

# The search is in a = log(lambda_star) and k = -log(theta_star), each the sine of an angle, which
# makes a maximum on the edge of a range an ordinary one.
_ENDS = np.log(list(RANGES.values())) * [[1], [-1]]
_MIDDLE, _HALF = _ENDS.mean(axis=1), np.diff(_ENDS)[:, 0] / 2
_TOLERANCE = 1e-7


class Components(NamedTuple):
    """``mu`` and ``sigma`` by (region, site), and the shapes by region."""

    mu: Floats
    sigma: Floats
    lambda_star: Floats
    theta_star: Floats


@np.errstate(all="ignore")
def maximise_tcev(values: Floats, start: Components) -> tuple[Components, Floats]:
    """The maximum nearest ``start`` and its log-likelihood, or NaN, for each region."""
    seen = np.isfinite(values)
    standard = np.where(seen, (values - start.mu[..., None]) / start.sigma[..., None], 0.0)
    shapes = np.stack([np.log(start.lambda_star), -np.log(start.theta_star)], axis=-1)
    # Each row is a (shift, log-scale) pair of a site, and the last holds the two angles.
    point = np.zeros((len(values), values.shape[1] + 1, 2))
    point[:, -1] = np.arcsin(np.clip((shapes - _MIDDLE) / _HALF, -0.9, 0.9))
    height = _log_likelihood(standard, seen, point)
    active, done = np.flatnonzero(np.isfinite(height)), np.zeros(len(values), dtype=bool)
    for _ in range(300):
        if not active.size:
            break
        step, gain = _newton_step(standard[active], seen[active], point[active])
        done[active] = gain < _TOLERANCE
        waiting, step = active[~done[active]], step[~done[active]]
        active, gain = waiting, gain[~done[active]]
        for _ in range(25):
            trial = _log_likelihood(standard[waiting], seen[waiting], point[waiting] + step)
            better = trial > height[waiting]
            point[waiting[better]] += step[better]
            height[waiting[better]] = trial[better]
            waiting, step, gain = waiting[~better], step[~better] / 2, gain[~better]
            if not waiting.size:
                break
        done[waiting] = gain < 1e-4
        active = np.setdiff1d(active, waiting)
    point[~done], height[~done] = np.nan, np.nan
    point[:, :-1][~seen.any(axis=-1)] = np.nan
    a, k = (_MIDDLE + _HALF * np.sin(point[:, -1])).T
    mu, sigma = start.mu + start.sigma * point[:, :-1, 0], start.sigma * np.exp(point[:, :-1, 1])
    offset = np.nansum((seen.sum(axis=-1) - _adjusted(seen)) * np.log(start.sigma), axis=-1)
    return Components(mu, sigma, np.exp(a), np.exp(-k)), height - offset


def _adjusted(seen: Floats) -> Floats:
    """By (region, site), the weight of the adjustment."""
    present = seen.any(axis=-1)
    return present * (1 - 1 / present.sum(axis=-1, keepdims=True))


@cache
def _adjustment() -> RectBivariateSpline:
    """Of (a, k): minus half the log-determinant of the information on a standard site's pair."""
    a, k = (np.linspace(min(ends), max(ends), 30) for ends in _ENDS)
    nodes = np.linspace(-2.2, 6.2, 300)
    z, r = np.sinh(nodes), np.exp(k)[:, None]
    first, second = np.exp(-z), np.exp(a[:, None, None] - r * z)
    weight = (first + r * second) * np.exp(-first - second) * np.cosh(nodes)
    shift = first + r * second - (first + r * r * second) / (first + r * second)
    scale = z * shift + 1
    one, two, both = (
        np.average(term, axis=-1, weights=weight) for term in (shift**2, scale**2, shift * scale)
    )
    return RectBivariateSpline(a, k, -0.5 * np.log(one * two - both**2))


def _reduced(x: Floats, seen: Floats, point: Floats) -> tuple[Floats, Floats, Floats]:
    a, k = (_MIDDLE + _HALF * np.sin(point[:, -1])).T[..., None, None]
    return seen * (x - point[:, :-1, :1]) * np.exp(-point[:, :-1, 1:]), a, k


def _log_likelihood(x: Floats, seen: Floats, point: Floats) -> Floats:
    z, a, k = _reduced(x, seen, point)
    first, second, r = np.exp(-z), np.exp(a - np.exp(k) * z), np.exp(k)
    terms = np.log(first + r * second) - first - second - point[:, :-1, 1:]
    adjustment = _adjustment().ev(a[:, 0], k[:, 0]) + point[:, :-1, 1]
    return ((terms * seen).sum(axis=-1) + _adjusted(seen) * adjustment).sum(axis=-1)


def _derivatives(x: Floats, seen: Floats, point: Floats) -> tuple[Floats, Floats]:
    """By (region, site), the gradient and Hessian in (shift, log-scale, the two angles)."""
    z, a, k = _reduced(x, seen, point)
    r = np.exp(k)
    rz = r * z
    first, second = seen * np.exp(-z), seen * np.exp(a - rz)
    share = seen * expit(a + k + z - rz)
    mixing = share * (1 - share)
    lz = first + r * second - seen + share * (1 - r)
    lzz = mixing * (1 - r) ** 2 - first - r * r * second
    lza = r * second + mixing * (1 - r)
    lzk = lza * (1 - rz) - share * r
    lak = rz * second + mixing * (1 - rz)
    slopes = [-lz, -z * lz - seen, share - second, rz * second + share * (1 - rz)]
    cross = z * lzz + lz
    upper = [lzz, cross, -lza, -lzk, z * cross, -z * lza, -z * lzk]
    upper += [mixing - second, lak, lak * (1 - rz) - share * rz]
    gradient = np.stack([term.sum(axis=-1) for term in slopes], axis=-1)
    hessian, (i, j) = np.empty((*gradient.shape, 4)), np.triu_indices(4)
    hessian[..., i, j] = hessian[..., j, i] = np.stack([t.sum(axis=-1) for t in upper], axis=-1)
    weight, spline, at = _adjusted(seen), _adjustment(), (a[:, 0], k[:, 0])
    gradient[..., 1] += weight
    for row in (0, 1):
        gradient[..., 2 + row] += weight * spline.ev(*at, 1 - row, row)
        for column in (0, 1):
            order = row + column
            hessian[..., 2 + row, 2 + column] += weight * spline.ev(*at, 2 - order, order)
    chain, angles = np.ones_like(gradient), point[:, -1:]
    chain[..., 0], chain[..., 2:] = np.exp(-point[:, :-1, 1]), _HALF * np.cos(angles)
    hessian *= chain[..., None] * chain[..., None, :]
    hessian[..., [2, 3], [2, 3]] -= gradient[..., 2:] * _HALF * np.sin(angles)
    return gradient * chain, hessian


def _newton_step(x: Floats, seen: Floats, point: Floats) -> tuple[Floats, Floats]:
    """An uphill step, found by eliminating the sites, and the gain that it promises."""
    gradient, hessian = _derivatives(x, seen, point)
    own, common, link = gradient[..., :2, None], gradient[..., 2:, None], -hessian[..., :2, 2:]
    inverse = _positive_inverse(-hessian[..., :2, :2])
    carried = link.swapaxes(-1, -2) @ inverse
    curvature = (-hessian[..., 2:, 2:] - carried @ link).sum(axis=1)
    pull = (common - carried @ own).sum(axis=1)
    shapes = _positive_inverse(curvature) @ pull
    gain = (shapes * pull).sum(axis=(1, 2)) + (own * (inverse @ own)).sum(axis=(1, 2, 3))
    shapes /= np.maximum(1, np.abs(shapes).max(axis=1, keepdims=True) / 0.3)
    sites = (inverse @ (own - link @ shapes[:, None]))[..., 0]
    size = np.abs(sites * np.stack([np.exp(-point[:, :-1, 1]), np.ones(x.shape[:2])], axis=-1))
    sites /= np.maximum(1, size.max(axis=-1, keepdims=True))
    return np.concatenate([sites, shapes.swapaxes(1, 2)], axis=1), gain / 2


def _positive_inverse(matrices: Floats) -> Floats:
    values, axes = np.linalg.eigh(np.nan_to_num(matrices, posinf=0, neginf=0))
    return axes / np.maximum(np.abs(values), 1e-6)[..., None, :] @ axes.swapaxes(-1, -2)
