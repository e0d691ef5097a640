"""One integer time axis for every kind of time index, with the calendar that goes with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.process import filtered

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
            return _cf_ticks(_cf_months(months, self.calendar), self.calendar)
        return self.from_wall(_month_timestamps(months).view(np.int64))

    def month_index(self, months: np.ndarray) -> pd.Index:
        """Return the first days of the numbered months as an index in this calendar."""
        if self.calendar is None:
            return pd.DatetimeIndex(_month_timestamps(months), name="time")
        from xarray import CFTimeIndex

        return CFTimeIndex(_cf_months(months, self.calendar), name="time")

    def from_wall(self, wall: np.ndarray) -> np.ndarray:
        """Return the ticks at which the local clock first shows the times ``wall``."""
        if self.zone is None:
            return wall
        local = pd.DatetimeIndex(wall.astype("datetime64[us]")).tz_localize(
            self.zone, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward"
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
    times = index.asi8.view(f"datetime64[{index.unit}]")
    return times.astype("datetime64[us]", copy=False).view(np.int64)


def _month_timestamps(months: np.ndarray) -> np.ndarray:
    return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[us]")


@contextmanager
def _cftime() -> Iterator[Any]:
    """Import cftime, and allow the year 0 in which the first winter of a model run begins."""
    import cftime

    with filtered("ignore", cftime.CFWarning):
        yield cftime


def _cf_ticks(dates: Any, calendar: str | None) -> np.ndarray:
    """Count from day numbers, which is several times faster than ``cftime.date2num``."""
    with _cftime() as cftime:
        epoch = cftime.datetime(1970, 1, 1, calendar=calendar).toordinal()
        seconds = [
            (date.toordinal() - epoch) * 86400 + date.hour * 3600 + date.minute * 60 + date.second
            for date in dates
        ]
    return np.array(seconds, np.int64) * 1_000_000 + [date.microsecond for date in dates]


def _cf_months(months: np.ndarray, calendar: str) -> list[Any]:
    with _cftime() as cftime:
        kind = type(cftime.num2date(0, _TICK_UNITS, calendar=calendar))
        return [
            kind(month // 12, month % 12 + 1, 1, has_year_zero=True) for month in months.tolist()
        ]
