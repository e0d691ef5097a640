"""Posteriors by brute force, from SciPy's densities, to hold the samplers against."""

import numpy as np
from scipy import stats


def gev(mu, sigma, xi):
    """SciPy's GEV under our sign of the shape."""
    return stats.genextreme(-np.asarray(xi), mu, sigma)


def grid_posterior(log_density, fit, names, points=41, reach=6.5):
    """Weights on a grid, for a density in the named parameters with log(sigma) for sigma.

    The fit only places the grid, which must be wide enough for its edges to hold no mass.
    """
    axes = []
    for name in names:
        draws = fit._draws[name]
        draws = np.log(draws) if name == "sigma" else draws
        axis = draws.mean() + reach * draws.std() * np.linspace(-1, 1, points)
        axes.append(np.exp(axis) if name == "sigma" else axis)
    grid = np.meshgrid(*axes, indexing="ij")
    with np.errstate(all="ignore"):
        density = np.nan_to_num(log_density(*(g[..., None] for g in grid)), nan=-np.inf)
    weights = np.exp(density.reshape(grid[0].shape) - density.max())
    weights /= weights.sum()
    assert 1 - weights[(slice(1, -1),) * len(names)].sum() < 1e-3
    return dict(zip(names, grid, strict=True)), weights


def assert_posterior(fit, grid, weights):
    """Means and standard deviations agree within four Monte Carlo errors."""
    for name, values in grid.items():
        mean = (weights * values).sum()
        sd = np.sqrt((weights * (values - mean) ** 2).sum())
        kurtosis = (weights * (values - mean) ** 4).sum() / sd**4
        assert_moments(fit, fit._draws[name], mean, sd, kurtosis)


def assert_moments(fit, draws, mean, sd, kurtosis=4.0):
    error = 4 / np.sqrt(fit.diagnostics.min_ess)
    assert abs(draws.mean() - mean) < error * sd, (draws.mean(), mean, sd)
    assert abs(draws.std() / sd - 1) < error * np.sqrt(kurtosis - 1) / 2, (draws.std(), sd)


def weak(xi):
    return stats.beta.logpdf((xi + 1) / 2, 4, 4)


def forty_records():
    """15 to 200 values, xi from -0.4 to 0.4, with and without a trend."""
    rng = np.random.default_rng(2024)
    for n in (15, 30, 60, 200):
        for xi in (-0.4, -0.2, 0.0, 0.2, 0.4):
            for slope in (0.0, 2.0):
                x = np.linspace(0, 1, n)
                y = gev(10 + slope * x, 2, xi).rvs(random_state=rng)
                yield {"y": y, "x": x}, "x" if slope else "1"
