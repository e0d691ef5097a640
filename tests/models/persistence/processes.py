"""Chains written from the papers' formulas, sharing no code with the package.

Each returns uniform values by (stretch, step). The stretches are independent and stationary.
"""

import numpy as np
import pandas as pd
from scipy import special, stats


def _chain(step, shape, seed):
    noise = np.random.default_rng(seed).random(shape)
    for t in range(1, shape[1]):
        noise[:, t] = step(noise[:, t - 1], noise[:, t])
    return noise


def logistic(dependence, shape, seed):
    """Logistic at every level, so that values below a threshold depend on their neighbours."""
    k = 1 / dependence - 1

    def step(u, w):
        s = -np.log(u)
        v = k * special.wrightomega((s - np.log(w)) / k + np.log(s / k))
        return np.exp(-(np.abs(v ** (1 / dependence) - s ** (1 / dependence)) ** dependence))

    return _chain(step, shape, seed)


def morgenstern(m, shape, seed):
    def step(u, w):
        g = m * (2 * u - 1)
        return 2 * w / (1 - g + np.sqrt((1 - g) ** 2 + 4 * g * w))

    return _chain(step, shape, seed)


def gaussian(correlation, shape, seed):
    def step(u, w):
        z = correlation * special.ndtri(u) + np.sqrt(1 - correlation**2) * special.ndtri(w)
        return special.ndtr(z)

    return _chain(step, shape, seed)


def muller(lam, a, eta, shape, seed):
    """Section 7.1.3 of Muller (2006)."""
    c, lu = 1 / (2 * eta), -np.log1p(-lam)
    p00 = (1 - 2 * lam + a * lu ** (2 * c)) / (1 - lam)
    s = np.geomspace(1e-14, lam, 20_000)
    opening = s - a * lu**c * (-np.log1p(-s)) ** c

    def step(u, w):
        above, h = u > 1 - lam, a * c * lu**c * (-np.log(u)) ** (c - 1) / u
        stay = np.where(above, 1 - h, p00)
        going_on = np.exp(-lu * ((1 - w) / h) ** (2 * eta))
        starting = 1 - np.interp((1 - lam) * (1 - w), opening, s)
        return np.where(w < stay, (1 - lam) * w / stay, np.where(above, going_on, starting))

    return _chain(step, shape, seed)


def storms(u, lam, sigma, xi, b, floor, threshold):
    """Muller's margin: a truncated exponential law, then a GPD."""
    low = floor - np.log1p(np.minimum(u / (1 - lam), 1) * np.expm1(-b * (threshold - floor))) / b
    high = stats.genpareto.isf(np.minimum((1 - u) / lam, 1), xi, threshold, sigma)
    return np.where(u > 1 - lam, high, low)


def rain(u, lam=0.03, sigma=8.0, xi=0.1, threshold=20.0, dry=0.6):
    """A daily series with many exact zeros, a stretch to the year."""
    low = threshold * np.log((1 - dry) / np.clip(1 - u, lam, 1 - dry)) / np.log((1 - dry) / lam)
    high = stats.genpareto.isf(np.minimum((1 - u) / lam, 1), xi, threshold, sigma)
    values = np.where(u > 1 - lam, high, low).ravel()
    return pd.Series(values, pd.date_range("1901-01-01", periods=u.size, unit="s"), name="rain")


def largest_sums(table, width):
    """The largest sum of ``width`` neighbours in each row."""
    return np.lib.stride_tricks.sliding_window_view(table, width, axis=1).sum(axis=2).max(axis=1)


def cell_rain(years, seed):
    """Hours of rain from storms of overlapping cells, which are over in about a day."""
    rng = np.random.default_rng(seed)
    hours = pd.date_range("1981", str(1981 + years), freq="h", inclusive="left")
    origins = rng.uniform(0, len(hours), 80 * years)
    storm = np.repeat(np.arange(len(origins)), rng.geometric(1 / 7, len(origins)))
    start = (origins[storm] + rng.exponential(9, len(storm))).astype(int)
    end = start + rng.geometric(0.6, len(storm))
    rate = rng.lognormal(0, 0.4, len(origins))[storm] * rng.exponential(1, len(storm))
    change = np.bincount(start, rate, end.max() + 1) - np.bincount(end, rate)
    depth = np.pad(change, (0, len(hours))).cumsum()[: len(hours)]
    return pd.Series(np.abs(depth).round(1), hours, name="rain")
