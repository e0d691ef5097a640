"""One integer time axis for every kind of time index, with the calendar that goes with it."""

import warnings
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

# Ticks are microseconds since 1970, which reach 290,000 years either way.
HOUR = 3_600_000_000
DAY = 24 * HOUR
_TICK_UNITS = "microseconds since 1970-01-01"
_DAYS_PER_YEAR = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}


def is_time_index(index: pd.Index) -> bool:
    """Tell whether ``index`` holds timestamps, periods or dates of a CF calendar."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or _cf_calendar(index) is not None


def _cf_calendar(index: pd.Index) -> str | None:
    if index.dtype != object or len(index) == 0:
        return None
    return getattr(index[0], "calendar", None)


@dataclass(frozen=True, eq=False)
class Clock:
    """The times of an index as ticks.

    Months are numbered ``12 * year + month - 1``. ``calendar`` is the name of a CF calendar, or
    None for pandas' own. ``zone`` is set where the ticks are UTC but months begin in local time.
    """

    ticks: np.ndarray
    calendar: str | None = None
    zone: tzinfo | None = None

    @classmethod
    def of(cls, index: pd.Index) -> "Clock":
        """Read a time index that has no missing entry."""
        if isinstance(index, pd.PeriodIndex):
            return cls(index.asfreq("s", how="start").asi8 * 1_000_000)
        if isinstance(index, pd.DatetimeIndex):
            return cls._of_timestamps(index)
        calendar = _cf_calendar(index)
        return cls(_cf_ticks(np.asarray(index), calendar), calendar)

    @classmethod
    def _of_timestamps(cls, index: pd.DatetimeIndex) -> "Clock":
        utc = _microseconds(index)
        if index.tz is None:
            return cls(utc)
        # A gauge read at 07:00 local time is regular on the wall clock, not in UTC.
        if len(index) > 2 and np.diff(utc).min() > HOUR:
            wall = _microseconds(index.tz_localize(None))
            if np.count_nonzero(np.diff(wall, 2)) <= np.count_nonzero(np.diff(utc, 2)):
                return cls(wall)
        return cls(utc, zone=index.tz)

    @property
    def year_length(self) -> float:
        """Ticks in a mean year of this calendar."""
        return DAY * _DAYS_PER_YEAR.get(self.calendar or "", 365.25)

    def month_starts(self, months: np.ndarray) -> np.ndarray:
        """Return the tick at which each numbered month begins."""
        if self.calendar is not None:
            return _cf_month_starts(months, self.calendar)
        starts = (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[us]")
        if self.zone is None:
            return starts.view(np.int64)
        local = pd.DatetimeIndex(starts).tz_localize(
            self.zone, ambiguous=np.ones(len(starts), bool), nonexistent="shift_forward"
        )
        return _microseconds(local)

    def month_range(self) -> tuple[int, int]:
        """Return the numbers of the months of the earliest and the latest time."""
        first, last = (self._month_of(tick) for tick in (self.ticks.min(), self.ticks.max()))
        return first, last

    def _month_of(self, tick: int) -> int:
        guess = 12 * 1970 + int(12 * (tick / self.year_length))
        reach = 3 + abs(guess - 12 * 1970) // 20_000
        near = np.arange(guess - reach, guess + reach + 1)
        return int(near[np.searchsorted(self.month_starts(near), tick, side="right") - 1])

    def decimal_years(self) -> np.ndarray:
        """Return each time as its year plus the share of that year gone by."""
        first, last = self.month_range()
        years = np.arange(first // 12, last // 12 + 2)
        starts = self.month_starts(12 * years)
        which = np.searchsorted(starts, self.ticks, side="right") - 1
        return years[which] + (self.ticks - starts[which]) / np.diff(starts)[which]


def _microseconds(index: pd.DatetimeIndex) -> np.ndarray:
    return index.values.astype("datetime64[us]", copy=False).view(np.int64)


def _cf_ticks(dates: Any, calendar: str | None) -> np.ndarray:
    import cftime

    return np.asarray(cftime.date2num(dates, _TICK_UNITS, calendar=calendar), dtype=np.int64)


def _cf_month_starts(months: np.ndarray, calendar: str) -> np.ndarray:
    import cftime

    # The water year of a run that starts in year 1 begins in year 0, which CF frowns upon.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)
        dates = [
            cftime.datetime(month // 12, month % 12 + 1, 1, calendar=calendar, has_year_zero=True)
            for month in months.tolist()
        ]
        return _cf_ticks(dates, calendar)
