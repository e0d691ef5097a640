"""A rain record as whole days of 24 hours, with its gaps known."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes._core.types import Flags, Floats, Rows
from evbayes.errors import InputError, warn, warned
from evbayes.series.clock import DAY, HOUR, Clock
from evbayes.series.durations import describe_hours, steps_in
from evbayes.series.seasons import MONTH_NAMES
from evbayes.series.sliding import nominal_step
from evbayes.series.steps import Steps
from evbayes.series.stretches import ranges

Ints = Rows

_LONGEST_BRIDGE = 2
_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Hours:
    """Depths by (day, hour), NaN where unknown. Days begin at local midnight.

    ``months`` (1 to 12) and ``dates`` (years with a fraction) have an entry for each day.
    """

    depths: Floats
    months: Ints
    dates: Floats
    clock: Clock
    """The ticks at which the days begin."""

    @classmethod
    def of(cls, series: pd.Series, clock: Clock, steps: Steps, warnings: list[str]) -> Self:
        """Put checked depths on the grid, adding to ``warnings`` whatever that changes."""
        first, last = clock.month_range()
        month_starts = clock.month_starts(np.arange(first, last + 1))
        origin = clock.ticks[0] - (clock.ticks[0] - month_starts[0]) % DAY
        depths = _hourly_sums(series.to_numpy(), clock.ticks - origin, steps, warnings)
        depths = _bridged(depths, warnings).reshape(-1, 24)
        days = Clock(origin + DAY * np.arange(len(depths)), clock.calendar, clock.zone)
        noons = Clock(days.ticks + DAY // 2, clock.calendar, clock.zone)
        months = (first + np.searchsorted(month_starts, noons.ticks) - 1) % 12 + 1
        hours = cls(depths, months, noons.decimal_years(), days)
        warnings += hours._unseen_months()
        return hours

    @property
    def complete(self) -> Flags:
        """The days with all their hours, which alone count as time observed."""
        return ~np.isnan(self.depths.sum(axis=1))

    @property
    def years(self) -> float:
        return float(self.complete.sum() * DAY / self.clock.year_length)

    def years_by_month(self) -> Floats:
        """How many times each calendar month was observed; entry 0 is unused."""
        months = np.arange(12 * 2001, 12 * 2005 + 1)
        lengths = np.diff(self.clock.month_starts(months)).reshape(4, 12).mean(axis=0) / DAY
        return np.bincount(self.months[self.complete], minlength=13) / np.r_[1, lengths]

    def times(self, hours: Ints) -> pd.Index:
        """Label hours of the grid: by timestamps, or in a model's calendar by decimal years."""
        ticks = self.clock.ticks[0] + HOUR * hours
        if self.clock.calendar is not None:
            return pd.Index(Clock(ticks, self.clock.calendar).decimal_years(), name="time")
        times = pd.DatetimeIndex(ticks.astype("datetime64[us]"), name="time")
        return times.tz_localize("UTC").tz_convert(self.clock.zone) if self.clock.zone else times

    def annual_maxima(self, width: int) -> pd.Series:
        """The largest sum of ``width`` hours in each year that is nine tenths observed."""
        sums = np.nancumsum(self.depths)
        sums[width:] = sums[width:] - sums[:-width]
        return self.by_year(sums.reshape(-1, 24).max(axis=1))

    def by_year(self, daily: Floats) -> pd.Series:
        """The largest of a figure for each day, in the years of :meth:`annual_maxima`."""
        years = pd.Index(self.dates.astype(int), name="year")
        seen = pd.Series((~np.isnan(self.depths)).mean(axis=1), years).groupby("year").sum()
        maxima = pd.Series(daily, years).groupby("year").max()
        return maxima[seen >= 0.9 * self.clock.year_length / DAY]

    def _unseen_months(self) -> list[str]:
        unseen = np.flatnonzero(self.years_by_month()[1:] == 0)
        if not unseen.size or len(self.depths) < _YEAR:
            return []
        return warned(
            f"The record has no complete day in "
            f"{listing([MONTH_NAMES[month].title() for month in unseen])}. The generator "
            "makes no events of those months, so its depths hold for the rest of the year."
        )


def whole_hours(duration: Any) -> int:
    return steps_in(duration, 1.0, "generator's", "Ask for whole hours, or use IDF.")


def runs(flags: Flags) -> tuple[Ints, Ints]:
    """Where each run of true values starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _hourly_sums(values: Floats, ticks: Ints, steps: Steps, warnings: list[str]) -> Floats:
    """Sum the rows into clock hours. An hour that its rows do not fill is NaN."""
    nominal = np.array([nominal_step(step) for step in steps.steps])
    usable = HOUR % nominal == 0
    warnings += _step_warnings(nominal, usable)
    stretch = np.repeat(np.arange(len(nominal)), np.diff(np.r_[steps.starts, len(ticks)]))
    step, first = nominal[stretch], ticks[steps.starts][stretch]
    # A logger's clock can wander by a few minutes, to either side of the hour.
    slots = (first + np.rint((ticks - first) / step).astype(np.int64) * step) // HOUR
    size = 24 * (slots.max() // 24 + 1)
    kept = usable[stretch] & ~np.isnan(values)
    covered = np.bincount(slots[kept], step[kept], size)
    if crowded := np.count_nonzero(covered > HOUR):
        raise InputError(
            f"{crowded:,} hours hold more rows than the series' step allows. Put it on one step, "
            'as with series.resample("1h").sum(min_count=1).'
        )
    return np.where(covered == HOUR, np.bincount(slots[kept], values[kept], size), np.nan)


def _step_warnings(steps: Ints, usable: Flags) -> list[str]:
    def named(chosen: Flags) -> str:
        return listing([describe_hours(step / HOUR) for step in np.unique(steps[chosen])])

    if not usable.any():
        fault = "is too coarse" if steps.min() > HOUR else "does not divide an hour"
        raise InputError(
            f"The series' step of {named(~usable)} {fault}: storms are found in hourly depths. "
            "Give an hourly record, or a finer one that sums to hours. For daily totals use "
            "Persistence, or IDF on duration_maxima."
        )
    warnings = []
    if not usable.all():
        warnings.append(
            f"The time step changes. The part at a step of {named(~usable)} cannot give hourly "
            "depths, so it was left out and does not count as time observed."
        )
    if (fine := usable & (steps < HOUR)).any():
        warnings.append(
            f"Depths at a step of {named(fine)} were summed to clock hours. The generator's 1 h "
            "depths are then lower than those of a window that slides by the finer step."
        )
    return [warn(warning) for warning in warnings]


def _bridged(depths: Floats, warnings: list[str]) -> Floats:
    """Interpolate across the shortest gaps. Dropping their days would lose the longest events."""
    starts, stops = runs(np.isnan(depths))
    short = (stops - starts <= _LONGEST_BRIDGE) & (starts > 0) & (stops < len(depths))
    if not short.any():
        return depths
    holes, known = ranges(starts[short], (stops - starts)[short]), np.flatnonzero(depths >= 0)
    depths[holes] = np.interp(holes, known, depths[known])
    warnings += warned(
        f"{len(holes):,} missing hours, in gaps of up to {_LONGEST_BRIDGE} h, were "
        f"interpolated from the hours on either side, which adds {depths[holes].sum():.3g} "
        f"to a total of {np.nansum(depths):.6g}."
    )
    return depths
