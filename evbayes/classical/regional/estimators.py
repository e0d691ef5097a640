"""Regional estimators, for many regions at once.

Values are by (region, site, year), with NaN where a site has none. Each estimator returns its
parameters by name with the regions along the first axis, and NaN where it failed.
"""

import numpy as np
from scipy.special import exp10

from evbayes._core.types import Floats
from evbayes.classical.lmoments import gev_from_lmoments
from evbayes.classical.positions import plotting_positions
from evbayes.classical.regional.ratios import weighted_mean
from evbayes.classical.regional.two_component import Components, maximise_tcev

Estimates = dict[str, Floats]


def index_flood(lmoments: Floats, xi: float | None = None, *, pwm: bool = False) -> Estimates:
    """One GEV growth curve with mean 1, scaled by each site's mean.

    ``lmoments`` is by (region, site, statistic), as ``site_lmoments`` gives it. The sites'
    L-CV and L-skewness are averaged (Hosking and Wallis 1997) or, with ``pwm``, their scaled
    probability-weighted moments, which weights each L-skewness by its L-CV.
    """
    counts, means, l_cv, t3, _ = np.moveaxis(lmoments, -1, 0)
    skew = weighted_mean(t3, counts * l_cv if pwm else counts)
    regional = [np.ones(len(counts)), weighted_mean(l_cv, counts), skew]
    mu, sigma, shape = gev_from_lmoments(np.stack(regional, axis=-1), xi=xi).T
    means = np.where(means > 0, means, np.nan)
    sites = {"site_mu": mu[:, None] * means, "site_sigma": sigma[:, None] * means}
    return {"mu": mu, "sigma": sigma, "xi": shape, **sites}


@np.errstate(all="ignore")
def moments(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Count, mean, standard deviation and adjusted skewness along the last axis."""
    n = np.isfinite(values).sum(axis=-1)
    mean = np.nansum(values, axis=-1) / n
    centred = np.nan_to_num(values - mean[..., None])
    squares = centred * centred
    varied = (np.fmax.reduce(values, axis=-1) > np.fmin.reduce(values, axis=-1)) & (n > 2)
    sd = np.where(varied, np.sqrt(squares.sum(axis=-1) / (n - 1)), np.nan)
    return n, mean, sd, n * (squares * centred).sum(axis=-1) / ((n - 1) * (n - 2) * sd**3)


def regional_skew(values: Floats, skew: float | None = None) -> Estimates:
    """Log-Pearson III with each site's own mean and sd of ``log10``, and their average skewness.

    Each site's skewness is first raised by ``1 + 8.5/n``, against its bias in short records.
    """
    n, mean, sd, own = moments(np.log10(values))
    pooled = weighted_mean(own * (1 + 8.5 / np.maximum(n, 1)), n)
    return {
        "mean_log": weighted_mean(mean, n),
        "sd_log": weighted_mean(sd, n),
        "skew": pooled if skew is None else np.full_like(pooled, skew),
        "site_mean_log": mean,
        "site_sd_log": sd,
    }


def regional_tcev(values: Floats, near: Estimates | None = None) -> Estimates:
    """The TCEV by maximum likelihood: a location and scale for each site, and common shapes.

    The search begins at ``near``, an estimate from similar data, or else at several points.
    """
    n, mean, sd, _ = moments(values)
    if near is None:
        starts = [
            Components(mean - shift * sd, ratio * sd, np.array([rare]), np.array([theta]))
            for shift, ratio, rare, theta in (
                (0.45, 0.55, 0.2, 2.0),
                (0.3, 0.5, 0.03, 4.0),
                (0.8, 0.3, 1.0, 3.0),
            )
        ]
    else:
        names = ("site_mu", "site_sigma", "lambda_star", "theta_star")
        starts = [Components(*(near[name] for name in names))]
    usable = np.where(np.isfinite(sd)[..., None], values, np.nan)
    found, heights = zip(*(maximise_tcev(usable, start) for start in starts), strict=True)
    best = np.argmax(np.nan_to_num(heights, nan=-np.inf), axis=0), np.arange(len(values))
    mu, sigma, rare, theta = (np.array(part)[best] for part in zip(*found, strict=True))
    return {
        "mu": _typical(mu, n),
        "sigma": _typical(sigma, n),
        "lambda_star": rare,
        "theta_star": theta,
        "site_mu": mu,
        "site_sigma": sigma,
    }


@np.errstate(all="ignore")
def _typical(values: Floats, counts: Floats) -> Floats:
    """The geometric mean, which large sites do not dominate; the plain one if there is none."""
    geometric = exp10(weighted_mean(np.log10(values), counts))
    return np.where((values <= 0).any(axis=-1), weighted_mean(values, counts), geometric)


def empirical_levels(values: Floats, periods: Floats) -> Floats:
    """Levels read off one record at Gringorten's positions on Gumbel paper; NaN beyond its ends."""
    ordered = np.sort(values[np.isfinite(values)])
    reduced = -np.log(-np.log(plotting_positions(len(ordered), method="gringorten")))
    return np.interp(-np.log(-np.log1p(-1 / periods)), reduced, ordered, left=np.nan, right=np.nan)


def tail_statistics(values: Floats) -> dict[str, Floats]:
    """The skewness and the standardised largest value of each sample along the last axis."""
    _, mean, sd, skewness = moments(values)
    return {"skewness": skewness, "largest": (np.fmax.reduce(values, axis=-1) - mean) / sd}
