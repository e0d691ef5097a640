"""The checks of ``observations.screening`` for many records at once, as flags and not errors.

Records are rows, in rising order and padded with NaN; ``counts`` tells their lengths.
"""

import numpy as np

from evbayes._core.types import Flags, Floats, Rows
from evbayes.series.intake import missing_codes

Counts = Rows


def coded(values: Floats) -> Flags:
    """Which rows, in any order, hold an infinite value or a missing-value code."""
    found = np.zeros(len(values), bool)
    for i in np.flatnonzero(((values < -90) | (values > 1e19)).any(axis=1)):
        found[i] = missing_codes(values[i]).any()
    return found


def ties(ordered: Floats, counts: Counts, *, pareto: bool) -> tuple[Flags, Flags]:
    """Which rows have ties that forbid a fit, and which have enough for a doubt."""
    few = np.count_nonzero(np.diff(ordered) > 0, axis=1) < 2
    if pareto:
        return few, np.zeros_like(few)
    tied = np.count_nonzero(ordered == ordered[:, :1], axis=1)
    doubtful = tied >= np.maximum(3, counts / np.where(ordered[:, 0] == 0, 10, 4))
    return few | (2 * tied >= counts), doubtful


def patchy(valid: Flags) -> Flags:
    """Which series lack most of their values, in so many places that they may list only events."""
    holes = np.count_nonzero(valid[:, :-1] & ~valid[:, 1:], axis=1)
    return (holes >= 3) & (valid.mean(axis=1) < 0.5)
