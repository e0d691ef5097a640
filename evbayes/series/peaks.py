"""Peaks over a threshold, with runs declustering."""

from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from evbayes.errors import InputError
from evbayes.series.clock import HOUR, Clock, is_time_index
from evbayes.series.durations import duration_hours
from evbayes.series.steps import find_steps

RunLength = str | int | timedelta | None


def peak_positions(
    values: np.ndarray, index: pd.Index, *, threshold: float | np.ndarray, decluster: RunLength
) -> np.ndarray:
    """Return the rows of an ordered series that hold its peaks, strictly above ``threshold``.

    A cluster ends once the series has stayed at or below the threshold for ``decluster``, a count
    of steps or a duration. Gaps and NaN count as time passing. A cluster's peak is its largest
    value, the first of them in a tie. Without ``decluster`` every exceedance is a peak.
    """
    count, hours = _run_length(decluster)
    if hours and not is_time_index(index):
        raise InputError(
            f"decluster={decluster!r} is a duration, but the series has no time index. "
            "Index it by time, or give a count of values such as decluster=2."
        )
    values = np.asarray(values)
    rows = np.flatnonzero(values > threshold)
    if len(rows) < 2 or not (count or hours):
        return rows
    opens = np.r_[True, _separated(rows, index, count, hours)]
    cluster = np.cumsum(opens) - 1
    above = values[rows]
    tops = np.flatnonzero(above == np.maximum.reduceat(above, np.flatnonzero(opens))[cluster])
    return rows[tops[np.diff(cluster[tops], prepend=-1) > 0]]


def _run_length(decluster: Any) -> tuple[int, float]:
    """Return a count of steps and a number of hours, of which at most one is not zero."""
    if decluster is None:
        return 0, 0.0
    count: Any = decluster
    if isinstance(decluster, str):
        try:
            count = float(decluster)
        except ValueError:
            return 0, duration_hours(decluster)
    if isinstance(count, timedelta | np.timedelta64 | pd.DateOffset):
        return 0, duration_hours(count)
    is_number = isinstance(count, Real) and not isinstance(count, bool)
    if not is_number or count < 0 or not float(count).is_integer():
        raise InputError(
            "decluster must be a whole number of steps, such as 2, or a duration, such as "
            f'"48h"; got {decluster!r}.'
        )
    return int(count), 0.0


def _separated(rows: np.ndarray, index: pd.Index, count: int, hours: float) -> np.ndarray:
    """Tell, for each exceedance but the first, whether a long enough run lies before it."""
    if not is_time_index(index):
        return np.diff(rows) > count
    ticks = Clock.of(index).ticks
    waits = np.diff(ticks[rows])
    steps = find_steps(ticks)
    if steps is None:
        if count:
            raise InputError(
                f"decluster={count} counts steps, but the times have no regular step. "
                'Give a duration, such as decluster="48h".'
            )
        return waits > round(hours * HOUR)
    step = steps.at(rows[:-1])
    # The small allowance keeps jitter in the step from adding a whole step to the run.
    run = count or np.maximum(np.ceil(hours * HOUR / step - 0.02), 1)
    return waits > (run + 0.5) * step
