"""Splitting hourly rain into events, rainy periods and storms (Muller 2006, section 5.3.1)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from evbayes._core.messages import stamp
from evbayes._core.types import Flags, Floats
from evbayes.errors import InputError, warn, warned
from evbayes.models.storms.hours import Hours, Ints, runs
from evbayes.models.storms.rules import Rules, above, at_least
from evbayes.series.stretches import Windows, ranges

_LONGEST_STORM = 20
_FEWEST_EVENTS, _FEW_EVENTS = 20, 40
_FEW_YEARS = 5


@dataclass(frozen=True, eq=False)
class Events:
    """The events that were seen whole, and their storms.

    Attributes
    ----------
    table : DataFrame
        A row per event: its first ``day`` and number of ``days``; the ``start`` and ``duration``
        of its rain, in hours of the grid; its ``month``, ``volume`` and ``lead`` (the volume of its
        largest storm); and its numbers of ``periods``, ``storms`` and ``main_storms``.
    storms : DataFrame
        A row per storm: its ``event``, ``start``, ``duration``, ``volume``, ``peak``, the
        ``gap`` of dry hours before it, its ``rank`` by volume in the event (0 is the lead),
        and ``main``.
    months : ndarray
        The month of every event, those cut by a gap included.
    """

    hours: Hours
    table: pd.DataFrame
    storms: pd.DataFrame
    months: Ints

    @classmethod
    def of(cls, hours: Hours, rules: Rules, warnings: list[str]) -> Self:
        totals = np.where(hours.complete, hours.depths.sum(axis=1), 0.0)
        heavy = above(totals, rules.threshold)
        marked = np.r_[0, (heavy | above(hours.depths, rules.burst).any(axis=1)).cumsum()]
        first, stop = runs(at_least(totals, rules.wet_day))
        first, stop = (days[marked[stop] > marked[first]] for days in (first, stop))
        months = hours.months[first]
        whole = _whole(hours, rules, first, stop, warnings)
        depths = hours.depths.ravel()
        wet = at_least(depths, rules.wet_hour)
        table = _extents(wet, first[whole], stop[whole])
        warnings += _check_count(len(table), hours, rules)
        table["month"] = hours.months[table["day"]]
        spans = zip(table["start"], table["duration"], strict=True)
        table["volume"] = [depths[start : start + length].sum() for start, length in spans]
        storms = _storms(depths, wet, table)
        by_event = storms.groupby("event")
        table["lead"] = by_event["volume"].max()
        table["periods"] = 1 + (storms["gap"] > 0).groupby(storms["event"]).sum()
        table["storms"] = by_event.size()
        table["main_storms"] = np.clip(_longest_runs(heavy, table), 1, table["storms"].to_numpy())
        storms["main"] = storms["rank"] < table["main_storms"].to_numpy()[storms["event"]]
        return cls(hours, table, storms, months)

    def rain(self) -> Floats:
        """The hours of all the events, end to end."""
        starts, lengths = self.table[["start", "duration"]].to_numpy().T
        return self.hours.depths.ravel()[ranges(starts, lengths)]

    def depths(self, width: int) -> Floats:
        """Each event's largest depth in ``width`` hours."""
        return Windows.of(self.table["duration"].to_numpy(), width).largest(self.rain())

    def annual_maxima(self, width: int) -> pd.Series:
        """The annual maxima, if only the rain of one event counts."""
        daily = np.zeros(len(self.hours.depths))
        daily[self.table["day"]] = self.depths(width)
        return self.hours.by_year(daily)


def storm_lengths(period: Floats) -> list[int]:
    """Cut unbroken wet hours into storms of one peak each.

    A local minimum goes to the earlier storm, and equal hours continue the rise or fall.
    """
    changes = np.diff(period)
    moves = np.flatnonzero(np.abs(changes) > 1e-6 * period[1:])
    troughs = moves[1:][(changes[moves[:-1]] < 0) & (changes[moves[1:]] > 0)]
    edges = [0, *(troughs + 1), len(period)]
    return [length for a, b in pairwise(edges) for length in _halved(period[a:b])]


def _halved(storm: Floats) -> list[int]:
    """Cut a very long storm into two of about equal volume."""
    if len(storm) <= _LONGEST_STORM:
        return [len(storm)]
    first = int(np.abs(storm.cumsum()[:-1] / storm.sum() - 0.5).round(6).argmin()) + 1
    return [first, len(storm) - first]


def _whole(hours: Hours, rules: Rules, first: Ints, stop: Ints, warnings: list[str]) -> Flags:
    """Which events have no incomplete day beside them."""
    lost = ~hours.complete
    # The record's own ends are no gap.
    gaps = np.r_[False, False, lost[1:-1], False, False]
    whole = ~(gaps[first] | gaps[stop + 1])
    fallen = np.nansum(hours.depths, axis=1)
    if gaps.any() or above(fallen[lost], rules.threshold).any():
        warning = (
            f"{lost.sum():,} days with missing hours were left out, and do not count as time "
            f"observed, which is {hours.years:.4g} years."
        )
        if not whole.all():
            warning += (
                f" {np.count_nonzero(~whole):,} of the {len(whole):,} events touch such a day: "
                "they count towards the rate, but their storms are not used."
            )
            lost[ranges(first[~whole], (stop - first)[~whole])] = True
        worst = np.argmax(fallen * lost)
        if above(fallen[worst] * lost[worst], rules.threshold):
            warning += (
                f" The wettest day lost, {stamp(hours.times(np.array([24 * worst]))[0])}, had at "
                f"least {fallen[worst]:.3g}. If the gauge fails in storms, the depths are too low."
            )
        warnings.append(warn(warning))
    return whole


def _check_count(events: int, hours: Hours, rules: Rules) -> list[str]:
    found = f"{events} whole events ({rules}) in {hours.years:.3g} years observed"
    if events < _FEWEST_EVENTS or hours.years < 1:
        wettest = np.nansum(hours.depths, axis=1).max()
        raise InputError(
            f"Too few events: the record has {found}, and the generator needs at least "
            f"{_FEWEST_EVENTS} events and a year. Use a longer record, or lower threshold=. The "
            f'wettest day has {wettest:.3g}: if that is not in mm, set attrs["units"].'
        )
    if events >= _FEW_EVENTS and hours.years >= _FEW_YEARS:
        return []
    return warned(f"With only {found}, rare depths rest on a handful of storms and on the prior.")


def _extents(wet: Flags, first: Ints, stop: Ints) -> pd.DataFrame:
    """The hours of each event: all the rainy periods that reach into its days, kept whole."""
    begins, ends = runs(wet)
    low, high = np.searchsorted(ends, 24 * first, side="right"), np.searchsorted(begins, 24 * stop)
    # Drizzle that lasts through a whole day between two events goes to the earlier one.
    low[1:] = np.maximum(low[1:], high[:-1])
    kept = low < high
    start, end = begins[low[kept]], ends[high[kept] - 1]
    days = {"day": first[kept], "days": (stop - first)[kept]}
    return pd.DataFrame(days | {"start": start, "duration": end - start})


def _storms(depths: Floats, wet: Flags, events: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for event, (start, duration) in enumerate(events[["start", "duration"]].to_numpy()):
        here = start
        for begin, end in start + np.transpose(runs(wet[start : start + duration])):
            gap, here = begin - here, begin
            for length in storm_lengths(depths[begin:end]):
                storm = depths[here : here + length]
                rows.append((event, here, length, gap, storm.sum(), storm.max()))
                gap, here = 0, here + length
    storms = pd.DataFrame(rows, columns=["event", "start", "duration", "gap", "volume", "peak"])
    by_event = relative(storms["volume"]).groupby(storms["event"])
    storms["rank"] = by_event.rank(method="first", ascending=False).astype(int) - 1
    return storms


def relative(volumes: pd.Series) -> pd.Series:
    """Volumes on a scale where equal sums of rounded hours tie exactly, in any unit."""
    return np.log(volumes / volumes.max()).round(6)


def _longest_runs(heavy: Flags, events: pd.DataFrame) -> Ints:
    """For each event, its most heavy days in a row."""
    found = [runs(heavy[day : day + days]) for day, days in events[["day", "days"]].to_numpy()]
    return np.array([(stops - starts).max(initial=0) for starts, stops in found], dtype=int)
