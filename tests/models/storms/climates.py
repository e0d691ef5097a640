"""Hourly rain from clustered rectangular pulses, which share no law with the storm generator."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Storms(NamedTuple):
    """One kind of storm. Times are in hours and intensities in mm/h."""

    per_year: float
    cells: float
    spread: float
    cell_length: float
    intensity: float
    variation: float
    """The standard deviation of the log of a factor that the cells of one storm share."""
    months: tuple = tuple(range(1, 13))
    chained: bool = False
    """Bartlett-Lewis cells follow one another; Neyman-Scott cells all lag the storm's origin."""


WARM, AUTUMN = (5, 6, 7, 8, 9), (9, 10, 11, 12, 1)
CLIMATES = {
    "maritime": [Storms(170, 10, 9, 1.5, 0.55, 0.3), Storms(12, 2, 2, 0.5, 6, 0.3, WARM)],
    "continental": [
        Storms(70, 8, 1.5, 1.5, 0.35, 0.5, chained=True),
        Storms(40, 2, 1, 0.4, 10, 0.5, WARM),
    ],
    "mediterranean": [Storms(35, 5, 6, 1, 1.2, 0.4), Storms(22, 7, 2, 0.7, 5, 0.6, AUTUMN, True)],
    "monsoon": [Storms(110, 9, 20, 0.7, 6, 0.45, (6, 7, 8, 9))],
    "semi-arid": [Storms(22, 4, 6, 1.2, 1.0, 0.4), Storms(22, 2, 1.5, 0.5, 11, 0.4, WARM)],
}


def hourly_rain(climate, years, seed, parts=1):
    """Whole calendar years from 1901, in mm, rounded to 0.1 as by a tipping bucket.

    With ``parts``, each hour has so many steps, and they are not rounded.
    """
    rng = np.random.default_rng(seed)
    edges = np.array([-69, years - 69], "datetime64[Y]").astype("datetime64[h]")
    times = np.arange(*edges)
    # The change of intensity at each instant is shared between the two hours around it.
    changes = np.zeros(len(times) * parts + 2)
    for kind in CLIMATES[climate]:
        starts, lengths, intensities = _cells(kind, times, rng)
        for instants, sign in ((starts, 1), (starts + lengths, -1)):
            hour, part = np.divmod(np.minimum(instants, len(times)) * parts, 1)
            np.add.at(changes, hour.astype(int), sign * intensities * (1 - part))
            np.add.at(changes, hour.astype(int) + 1, sign * intensities * part)
    depths = np.abs(changes.cumsum()[:-2])
    if parts > 1:
        index = pd.date_range("1901", periods=len(depths), freq=f"{60 // parts}min")
        return pd.Series(depths / parts, index, name="rain")
    depths = depths.round(1)
    return pd.Series(depths, pd.DatetimeIndex(times.astype("datetime64[s]")), name="rain")


def _cells(kind, times, rng):
    origins = rng.uniform(0, len(times), rng.poisson(kind.per_year * len(times) / 8766))
    months = times[origins.astype(int)].astype("datetime64[M]").astype(int) % 12 + 1
    origins = origins[np.isin(months, kind.months)]
    counts = rng.geometric(1 / kind.cells, len(origins))
    storm = np.repeat(np.arange(len(origins)), counts)
    lags = rng.exponential(kind.spread, len(storm))
    if kind.chained:
        lags = lags.cumsum()
        lags -= lags[counts.cumsum() - counts][storm]
    factors = rng.lognormal(0, kind.variation, len(origins))[storm]
    lengths = rng.exponential(kind.cell_length, len(storm))
    return origins[storm] + lags, lengths, factors * rng.exponential(kind.intensity, len(storm))
