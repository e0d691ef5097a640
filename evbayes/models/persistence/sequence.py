"""The record as a chain sees it: values in order, and which of them are neighbours."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.arguments import is_number, positive
from evbayes._core.messages import stamp
from evbayes._core.types import Flags, Floats, Rows
from evbayes.errors import InputError
from evbayes.series.clock import HOUR, Clock, is_time_index
from evbayes.series.durations import describe_hours, steps_in
from evbayes.series.exposure import exposure
from evbayes.series.intake import as_series, refuse_rows
from evbayes.series.records import Record, as_frame, complete_rows, gather
from evbayes.series.sliding import nominal_step
from evbayes.series.steps import find_steps
from evbayes.series.timeline import decimal_years

WHOLE = 2**40
"""The width of a window that holds a whole cluster or event."""

_COARSEST_HOURS = 7 * 24
_HOURS_A_YEAR = 365.25 * 24


@dataclass(frozen=True, eq=False)
class Sequence:
    """The valid values.

    Attributes
    ----------
    linked : ndarray
        Whether each value directly follows the one before it.
    events : ndarray or None
        For storms, the number of each one's event, from 0.
    years, step : float or None
        The time observed and the step in hours, where known.
    """

    values: pd.Series
    linked: Flags
    events: Rows | None
    years: float | None
    step: float | None

    @cached_property
    def numbers(self) -> Floats:
        return self.values.to_numpy(float)

    @property
    def per_year(self) -> float:
        return len(self.values) / self.known_years

    @property
    def known_years(self) -> float:
        if self.years is None:
            how = "Give the model years="
            if self.events is None:
                how = "Index it by time, or give the model obs_per_year= (365.25 for daily values)"
            raise InputError(f"Return levels need the length of the record in years. {how}.")
        return self.years

    def width(self, duration: Any) -> int:
        """The number of values in a total."""
        whole = "cluster" if self.events is None else "event"
        if duration is None:
            return 1
        if isinstance(duration, str) and duration == whole:
            return WHOLE
        timed = self.events is None and is_time_index(self.values.index)
        if is_number(duration) and not timed and 1 <= duration < WHOLE and duration % 1 == 0:
            return int(duration)
        if self.step is None or (is_number(duration) and not timed):
            what = "values" if self.events is None else "storms"
            raise InputError(
                f'duration must be a whole number of successive {what}, or "{whole}"; '
                f"got {duration!r}."
            )
        remedy = (
            f"Ask for a multiple of the step, such as {self.label(3)!r}, or use a finer series."
        )
        return steps_in(duration, self.step, "series'", remedy)

    def label(self, width: int) -> str | int:
        """A ``duration`` that gives this width."""
        if self.step is None or not is_time_index(self.values.index):
            return width
        seconds = round(3600 * self.step * width)
        unit, size = next(
            pair
            for pair in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
            if seconds % pair[1] == 0
        )
        return f"{seconds // size}{unit}"

    def windows(self, widths: Rows) -> Floats:
        """In proportion, the stretches of each width in the events, or in an endless series."""
        if self.events is None:
            return np.ones(len(widths))
        return np.maximum(np.bincount(self.events)[:, None] - widths + 1.0, 0).mean(axis=0)


def read(series: Any, data: Any, events: Any) -> tuple[Record, str | None]:
    """The record, and the name of its column of event labels if it has one."""
    if isinstance(series, list | tuple) and any(np.ndim(item) for item in series[:1]):
        if events is not None:
            raise InputError("The values are already listed by event, so leave out events=.")
        events = np.repeat(np.arange(len(series)), [np.size(event) for event in series])
        series = np.concatenate([np.ravel(event) for event in series])
    if events is None:
        return gather(series, data), None
    if not isinstance(events, str):
        index = as_frame(data).index if isinstance(series, str) else as_series(series).index
        if np.ndim(events) != 1 or len(events) != len(index):
            raise InputError(
                f"events must name a column, or give a label for each of the {len(index):,} "
                f"storms; got {np.size(events):,} labels."
            )
        indexed = isinstance(events, pd.Series) and events.index.isin(index).all()
        if not indexed or not index.is_unique:
            events = pd.Series(np.asarray(events), index)
        table = as_frame(data) if isinstance(series, str) else pd.DataFrame(index=index)
        data, events = table.assign(event_label=events), "event_label"
    record = gather(series, data, [events])
    labels = record.table[events]
    refuse_rows(labels, labels.isna().to_numpy(), "a storm with no event label")
    record.table[events] = codes = pd.factorize(labels)[0]
    if (back := np.diff(codes) < 0).any():
        row = int(back.argmax()) + 1
        raise InputError(
            f"The event {labels.iloc[row]} comes back at {stamp(labels.index[row])}, after another "
            "has begun. Give each event its own label, and keep its storms together and in order."
        )
    return record, events


def of_events(
    record: Record, column: str, floor: float | None, years: Any, warnings: list[str]
) -> Sequence:
    """Storms at or below ``floor`` are passed over, so that those around them are neighbours."""
    values = record.values
    refuse_rows(values, values.to_numpy() < 0, "a negative storm depth")
    complete_rows(values.to_frame(), warnings, "storms")
    table = record.table if floor is None else record.table[~(values <= floor).to_numpy()]
    valid, codes = table[record.name].notna().to_numpy(), table[column].to_numpy()
    linked = np.r_[False, valid[:-1] & (np.diff(codes) == 0)][: len(valid)]
    length = None if years is None else positive("years", years)
    events = pd.factorize(codes[valid])[0]
    return Sequence(table[record.name][valid], linked[valid], events, length, None)


def of_series(
    record: Record, floor: float | None, obs_per_year: Any, years: Any, warnings: list[str]
) -> Sequence:
    """A gap, whether of missing values or of absent rows, breaks the chain."""
    values, index = record.values, record.table.index
    if floor is not None and (low := int((values <= floor).sum())):
        raise InputError(
            f"{low:,} values are at or below floor={floor:g} (the least is {values.min():g}), and "
            "a regular series cannot lose them. Leave out floor=, or lower it."
        )
    step, next_in_line = _time_step(index) if is_time_index(index) else (None, _in_line(index))
    complete_rows(values.to_frame(), warnings, "values")
    valid, length = values.notna().to_numpy(), None
    if step is not None or obs_per_year is not None or years is not None:
        length = exposure(record.table, valid, obs_per_year, years, warnings).years
    if step is None and obs_per_year is not None:
        step = _HOURS_A_YEAR / obs_per_year
    linked = np.r_[False, valid[:-1] & next_in_line][: len(valid)]
    return Sequence(values[valid], linked[valid], None, length, step)


def _in_line(index: pd.Index) -> Flags:
    """Row numbers that skip, as after ``dropna()``, mark a gap."""
    moves = np.diff(index.to_numpy()) if index.dtype.kind == "i" else np.zeros(0)
    if moves.size and moves.min() == 1:
        return moves == 1
    return np.ones(max(len(index) - 1, 0), bool)


def _time_step(index: pd.Index) -> tuple[float, Flags]:
    """The step in hours, and whether each row but the first comes one step after the last."""
    ticks = Clock.of(index).ticks
    steps = find_steps(ticks)
    if steps is None:
        raise InputError(
            f"The {len(index):,} times have no regular step, so neighbours cannot be told from "
            "gaps. Pass the whole series, dry spells included, or for storms name their events "
            "with events=."
        )
    if change := steps.changes(index):
        raise InputError(
            f"{change} A chain has one step: fit one part of the record, or put it all on the "
            "coarser step, as with series.resample(step).sum(min_count=n)."
        )
    step = nominal_step(int(steps.steps[0]))
    if step > _COARSEST_HOURS * HOUR:
        raise InputError(
            f"The series' step of {describe_hours(step / HOUR)} is too coarse to show how a storm "
            "builds up; a week is the most. Pass the daily or hourly series, or use GEV or GPD."
        )
    moves = np.rint(np.diff(ticks) / step)
    if not moves.all():
        raise InputError(
            f"The row at {stamp(index[int(moves.argmin()) + 1])} comes less than one step "
            f"({describe_hours(step / HOUR)}) after the last. Put the series on one step."
        )
    return step / HOUR, moves == 1


def year_labels(sequence: Sequence) -> Rows:
    """The calendar year of each value or, with no dates, the number of its stretch of a year."""
    index = sequence.values.index
    if is_time_index(index):
        return np.floor(decimal_years(index)).astype(int)
    return (np.arange(len(index)) / sequence.per_year).astype(int)


def check_sample(record: Sequence, threshold: float) -> None:
    """Refuse a record that shows no tail, or nothing of what follows an exceedance."""
    above = record.numbers > threshold
    if above.mean() > 0.5:
        raise InputError(
            f"threshold={threshold:g} is passed by {above.mean():.0%} of the values, which is no "
            f"tail. Raise it (the 95th percentile is {np.quantile(record.numbers, 0.95):g})."
        )
    if len(np.unique(record.numbers[above])) < 3:
        raise InputError(
            f"The {above.sum()} exceedances are tied at only one or two values, so there is no "
            "tail to fit. Lower the threshold."
        )
    followed = int((record.linked[1:] & above[:-1]).sum())
    if followed < 5:
        raise InputError(
            f"Only {followed} of the {above.sum()} exceedances have a next value in the same event "
            "or with no gap between, and the dependence needs at least 5. Use more events, a lower "
            "threshold, or GPD for the values alone."
        )
