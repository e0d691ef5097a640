"""Recognise a series that already has one value a year, and give each value its year."""

import re
from typing import Any

import numpy as np
import pandas as pd

from evbayes.series.clock import Clock, is_time_index
from evbayes.series.intake import as_series
from evbayes.series.seasons import BlockRule
from evbayes.series.timeline import parse_times


def is_annual_maxima(series: Any) -> bool:
    """Tell whether a series, or an index, has at most one value a year.

    That is so if it is indexed by year, or if its dates fall one to a calendar year or one to a
    water year of any start. It is not so of a finer series, a list of events with several a
    year, or a series with neither dates nor years.
    """
    index = parse_times(series if isinstance(series, pd.Index) else as_series(series).index)
    if year_labels(index) is not None:
        return True
    index = index.dropna()
    if len(index) == 0 or not is_time_index(index):
        return False
    clock = Clock.of(index)
    distinct = Clock(np.unique(clock.ticks), clock.calendar, clock.zone)
    return annual_start(distinct, 1) is not None


def year_labels(index: pd.Index) -> pd.Index | None:
    """Return the index as whole years, if that is what it holds."""
    if isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "YA":
        return pd.Index(index.year, dtype=np.int64, name="year")
    if len(index) == 0 or is_time_index(index) or isinstance(index, pd.MultiIndex):
        return None
    years = np.asarray(pd.to_numeric(index, errors="coerce"), dtype=float)
    if not np.isfinite(years).all() or (years % 1).any():
        return None
    # Row numbers must not pass for years, but a model run may well begin in year 1.
    named = re.search(r"year|ann[ée]e|jahr|^(yr|wy)$", str(index.name), re.IGNORECASE)
    if (named and years.max() < 100_000) or 1000 <= years.min() <= years.max() <= 3000:
        return pd.Index(years.astype(np.int64), name="year")
    return None


def annual_start(clock: Clock, preferred: int) -> int | None:
    """Return a month in which years can begin so that no two ordered times share one."""
    ticks, year = clock.ticks, clock.year_length
    if len(ticks) > (ticks[-1] - ticks[0]) / year + 2:
        return None
    if len(ticks) > 1 and np.median(np.diff(ticks)) < (year / 2 if len(ticks) > 3 else year / 11):
        return None
    months = month_numbers(clock)
    for start in (preferred, 1, 10, *range(2, 13)):
        if np.diff(BlockRule(12, start).years(months)).all():
            return start
    return None


def month_numbers(clock: Clock) -> np.ndarray:
    """Return the number of the month of each time."""
    first, last = clock.month_range()
    starts = clock.month_starts(np.arange(first, last + 1))
    return first + np.searchsorted(starts, clock.ticks, side="right") - 1
