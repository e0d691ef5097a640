"""Regions with a known truth, under three kinds of storm. SciPy and NumPy simulate them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import spatial, stats


def independent(points, years, rng):
    return rng.random((years, len(points)))


def _fields(points, count, rng, reach):
    correlation = np.exp(-spatial.distance.cdist(points, points) / reach)
    return rng.standard_normal((count, len(points))) @ np.linalg.cholesky(correlation).T


def gaussian(points, years, rng, reach=50):
    return stats.norm.cdf(_fields(points, years, rng, reach))


def max_stable(points, years, rng, reach=50):
    """Schlather's process, in which the rarest storms are shared as much as the common ones."""
    sizes = 1 / rng.exponential(size=(years, 120)).cumsum(axis=1)
    storms = _fields(points, sizes.size, rng, reach).reshape(*sizes.shape, -1)
    return np.exp(-1 / (np.sqrt(2 * np.pi) * sizes[..., None] * storms).max(axis=1).clip(1e-2))


STORMS = {"independent": independent, "gaussian": gaussian, "max-stable": max_stable}


@dataclass(frozen=True)
class Simulated:
    """``places`` has ``x``, ``y`` and the true 100-year ``level``. The first are the gauges."""

    values: pd.DataFrame
    places: pd.DataFrame

    @property
    def ungauged(self):
        return self.places.iloc[self.values.shape[1] :]


def simulate(storms, seed, gauges=40, years=45, xi=0.15, variation=1.0):
    """On a square of 100, with ten places left out. The truth is smooth, and has no Matérn law."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (gauges + 10, 2))

    def varying(smooth, own):
        waves = np.cos(points @ rng.normal(0, 1 / 35, (2, 30)) + rng.uniform(0, 7, 30))
        return variation * (
            smooth * waves.sum(axis=1) / 15**0.5 + own * rng.normal(size=len(points))
        )

    mu = 40 * np.exp(varying(0.2, 0.03))
    law = stats.genextreme(-xi - varying(0.03, 0.01), mu, 0.3 * mu * np.exp(varying(0.08, 0.02)))
    values = pd.DataFrame(law.ppf(STORMS[storms](points, years, rng))[:, :gauges])
    places = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "level": law.isf(0.01)})
    return Simulated(values.set_axis(pd.RangeIndex(1971, 1971 + years, name="year")), places)
