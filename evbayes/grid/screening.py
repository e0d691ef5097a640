"""The checks of ``observations.screening`` for many records at once, as flags and not errors.

Records are rows, in rising order and padded with NaN; ``counts`` tells their lengths.
"""

import numpy as np
from numpy.typing import NDArray

from evbayes._core.types import Flags, Floats
from evbayes.series.intake import missing_codes

Counts = NDArray[np.int64]


def coded(values: Floats) -> Flags:
    """Which rows, in any order, hold an infinite value or a missing-value code."""
    found = np.zeros(len(values), bool)
    for i in np.flatnonzero(((values < -90) | (values > 1e19)).any(axis=1)):
        found[i] = missing_codes(values[i]).any()
    return found


def entry(ordered: Floats, places: Counts) -> Floats:
    """One entry of each row."""
    return ordered[np.arange(len(ordered)), np.clip(places, 0, ordered.shape[1] - 1)]


def ties(ordered: Floats, counts: Counts, *, pareto: bool) -> tuple[Flags, Flags]:
    """Which rows have ties that forbid a fit, and which have enough for a doubt."""
    few = np.count_nonzero(np.diff(ordered) > 0, axis=1) < 2
    if pareto:
        return few, np.zeros_like(few)
    tied = np.count_nonzero(ordered == ordered[:, :1], axis=1)
    doubtful = tied >= np.maximum(3, counts / np.where(ordered[:, 0] == 0, 10, 4))
    return few | (2 * tied >= counts), doubtful


def outliers(ordered: Floats, counts: Counts) -> Flags:
    """Which rows have up to three values at either end that stand far apart from the others."""
    found = np.zeros(len(ordered), bool)
    bottom, top = ordered[:, 0], entry(ordered, counts - 1)
    for apart in (1, 2, 3):
        below, high = entry(ordered, counts - apart - 1), entry(ordered, counts - apart)
        low, above = (entry(ordered, np.full_like(counts, k)) for k in (apart - 1, apart))
        sides = ((10 * (below - bottom), high - below), (2.5 * (top - above), above - low))
        for limit, gap in sides:
            limit = limit * np.maximum(1, 10 / counts)
            found |= (apart <= counts // 5) & (limit > 0) & (limit < gap)
    return found


def patchy(valid: Flags) -> Flags:
    """Which series lack most of their values, in so many places that they may list only events."""
    holes = np.count_nonzero(valid[:, :-1] & ~valid[:, 1:], axis=1)
    return (holes >= 3) & (valid.mean(axis=1) < 0.5)
