"""Series with known tails and seasons, simulated by SciPy."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

PER_YEAR = 150


class Mixture:
    def __init__(self, *parts):
        self.shares, self.laws = zip(*parts, strict=True)

    def rvs(self, size, random_state):
        which = random_state.choice(len(self.laws), size, p=self.shares)
        return np.choose(which, [law.rvs(size, random_state=random_state) for law in self.laws])

    def isf(self, chance):
        def gap(x):
            return np.dot(self.shares, [law.sf(x) for law in self.laws]) - chance

        return optimize.brentq(gap, 0, 1e4)


TAILS = {
    "GPD": stats.genpareto(0.1, 0, 8),
    "Weibull": stats.weibull_min(0.7, 0, 5),
    "log-normal": stats.lognorm(1, 0, 4),
    "two kinds": Mixture((0.97, stats.expon(0, 6)), (0.03, stats.genpareto(0.1, 0, 14))),
    "beta, bounded": stats.beta(2, 5, 0, 60),
    "Burr": stats.burr12(1.5, 3, 0, 20),
}

# By season: its months, the chance that a day has a peak over 10, and the peaks' scale.
SEASONS = {
    "winter": ([12, 1, 2], 0.08, 6.0),
    "spring": ([3, 4, 5], 0.02, 3.0),
    "summer": ([6, 7, 8], 0.01, 8.0),
    "autumn": ([9, 10, 11], 0.04, 4.0),
}
XI = 0.05


def by_season(years=40, seed=0):
    days = pd.date_range("1970", str(1970 + years), inclusive="left", name="date", unit="s")
    of_month = {m: (name, *own) for name, (months, *own) in SEASONS.items() for m in months}
    season, chance, scale = pd.DataFrame(of_month).T.loc[days.month].to_numpy().T
    return _days(days, chance.astype(float), scale.astype(float), seed).assign(season=season)


def smooth(years=40, seed=0):
    """Peaks that are commonest in winter and largest in summer."""
    days = pd.date_range("1970", str(1970 + years), inclusive="left", name="date", unit="s")
    wave = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 1) / (365 + days.is_leap_year))
    return _days(days, 0.025 * np.exp(0.8 * wave), 5 * np.exp(-0.3 * wave), seed)


def _days(days, chance, scale, seed):
    rng = np.random.default_rng(seed)
    peaks = stats.genpareto.rvs(XI, 10, scale, random_state=rng)
    calm = rng.uniform(0, 10, len(days))
    return pd.DataFrame({"y": np.where(rng.random(len(days)) < chance, peaks, calm)}, days)
