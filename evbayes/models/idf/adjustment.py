"""How many times over the durations of a year tell of the same storms.

That number, the variance inflation k, divides the year's log-likelihood in the posterior. It comes
from the table's ranks, so it needs no maximum and no derivative, and has no boundary case.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from evbayes._core.types import Floats
from evbayes.classical.rounding import mean_ranks

_FEWEST_SHARED_YEARS = 5


def inflation(values: Floats, trend: Floats) -> Floats:
    """k for each row of a table of years by durations, which is NaN where a value is absent.

    ``trend`` has a column for each term of the location's formula. A slope rests on the bulk of
    the record and a rare level on its top, so with a trend k is the larger of their two numbers.
    """
    ranks = np.full(values.shape, np.nan)
    for column, known in enumerate(~np.isnan(values).T):
        if known.any():
            ranks[known, column] = mean_ranks(values[known, column]) / (known.sum() + 1)
    of_level = _repeats(_level_scores(ranks))
    if not trend.shape[1]:
        return of_level
    return np.maximum(of_level, _repeats(ndtri(ranks)))


def _level_scores(ranks: Floats) -> Floats:
    """Each value's influence on the GEV's 100-year level, in a Gumbel record.

    The coefficients are the inverse information times (1, 4.6, 4.6**2 / 2), and are not tuned.
    """
    t = -np.log(ranks)
    g = -np.log(t)
    return (1 - t) * (0.06 + 1.79 * g + 2.06 * g**2) - 4.12 * g


def _repeats(scores: Floats) -> Floats:
    """By year, the variance of the sum of its scores over what independent ones would have."""
    correlation = pd.DataFrame(scores).corr(min_periods=_FEWEST_SHARED_YEARS)
    shared = correlation.fillna(1.0).clip(lower=0).to_numpy()
    present = ~np.isnan(scores)
    return (present @ shared * present).sum(axis=1) / present.sum(axis=1)
