"""Simulated flood records."""

import numpy as np
import pandas as pd

import evbayes as ev
from tests.distributions.oracles import SCIPY


def peaks(size=60, skew=0.0, seed=0):
    values = SCIPY["lp3"](3, 0.3, skew).ppf(np.random.default_rng(seed).random(size))
    return pd.Series(values, pd.RangeIndex(2020 - size, 2020, name="year"), name="q")


def with_zeros(count=9, **options):
    y = peaks(**options)
    return y.mask(y.index.isin(y.index[3 : 3 + 2 * count : 2]), 0.0)


def lp3(y, data=None, **options):
    return ev.Maxima(y, data, **{"distribution": "lp3"} | options)


def with_ranges():
    """Twenty years under 3,000 but for two floods, one of them a range; then the gauge."""
    old = pd.DataFrame({"low": 0.0, "high": 3000.0}, pd.RangeIndex(1940, 1960, name="year"))
    old.loc[1945], old.loc[1950] = (4000, 5000), np.nan
    return pd.concat([old, peaks().to_frame()]).fillna({"q": pd.Series({1950: 3500.0})})
