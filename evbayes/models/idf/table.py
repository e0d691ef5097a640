"""From the user's table of years by durations to checked intensities."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes._core.types import Floats
from evbayes.errors import InputError, warned
from evbayes.series.clock import is_time_index
from evbayes.series.containers import RATE, units_of
from evbayes.series.durations import duration_hours
from evbayes.series.intake import as_floats, as_series, carried_attrs, refuse_rows
from evbayes.series.records import aligned, as_frame, complete_rows, covariate
from evbayes.series.timeline import names_time, parse_times

DAILY = "calendar day"
"""The label of the calendar-day maxima among the durations."""


@dataclass(frozen=True, eq=False)
class DurationMaxima:
    """``values`` are as given, shortest duration first, with any calendar-day maxima last."""

    values: pd.DataFrame
    covariates: pd.DataFrame
    hours: tuple[float, ...]
    kind: str
    units: str | None
    step: str | None = None
    """The interval of the series that the table was made from, if it tells."""

    @property
    def daily(self) -> tuple[bool, ...]:
        return tuple(is_daily(label) for label in self.values.columns)

    @property
    def intensities(self) -> Floats:
        return self.values.to_numpy(float) / self.per_intensity(np.array(self.hours))

    def per_intensity(self, hours: Any) -> Any:
        """What turns an intensity into the kind of value given."""
        return hours if self.kind == "depth" else np.ones_like(hours)

    def units_as(self, kind: str) -> str | None:
        if self.units is None or kind == self.kind:
            return self.units
        rate = RATE.fullmatch(self.units)
        return f"{self.units}/h" if kind == "intensity" else rate and rate[1]

    def column(self, duration: Any) -> int | None:
        """Where a duration stands among the columns, however it is written."""
        if self.names_daily(duration):
            return len(self.hours) - 1
        same = np.isclose(self.hours, duration_hours(duration), rtol=1e-3) & ~np.array(self.daily)
        return int(same.argmax()) if same.any() else None

    def names_daily(self, duration: Any) -> bool:
        if is_daily(duration) and not any(self.daily):
            raise InputError(f"This model has no {DAILY!r} maxima. Pass them to IDF as daily=.")
        return any(self.daily) and isinstance(duration, str) and duration in (DAILY, "daily")

    def table(self, warnings: Sequence[str]) -> pd.DataFrame:
        """One table from which :func:`read_maxima` gives this again."""
        table = self.values.copy()
        for name, column in self.covariates.items():
            table[name] = column.array
        known = {"units": self.units, "step": self.step}
        table.attrs = {"warnings": list(warnings)} | {k: v for k, v in known.items() if v}
        return table


def is_daily(label: Any) -> bool:
    return isinstance(label, str) and label == DAILY


def read_maxima(
    maxima: Any, data: Any, kind: str, daily: Any, names: Sequence[str]
) -> tuple[DurationMaxima, list[str]]:
    """The maxima with the covariates ``names`` by year, and the warnings that were issued."""
    frame, others = _frames(maxima, data)
    if frame.attrs.get("minima"):
        raise InputError("These are minima. Fit one duration with Maxima(..., minima=True).")
    warnings = carried_attrs(frame)["warnings"]
    if isinstance(daily, str):
        source = frame if daily in frame else _by_year(others)
        if daily not in source:
            raise InputError(f"daily names {daily!r}, not a column of {listing(list(frame))}.")
        daily, frame = source[daily], frame.drop(columns=daily, errors="ignore")
    hours = _durations(frame, names, warnings)
    values = pd.DataFrame({i: _numbers(frame[label], label) for i, label in enumerate(hours)})
    values.columns = pd.Index(list(hours), dtype=object)
    units = _units(frame[list(hours)], kind)
    if values.isna().all(axis=None):
        raise InputError("The table holds no values. Check the selection that produced it.")
    if len(others.columns):
        others = _by_year(others) if _is_labelled(_by_year(others).index) else others
        if not (_is_labelled(others.index) and _is_labelled(frame.index)):
            values, others = aligned(values, others)
            frame = frame.set_axis(values.index)
    _check_years(values.index, "The table")
    if daily is not None:
        values = _with_daily(values, daily, warnings)
        hours[DAILY] = 24.0
    values = values if values.index.dtype == object else values.sort_index(kind="stable")
    values = _without_empty(values, warnings)
    found = {name: _covariate(name, values.index, frame, others).array for name in names}
    covariates = complete_rows(pd.DataFrame(found, index=values.index), warnings, "years")
    values = values.loc[covariates.index]
    values.attrs = {}
    step = step if isinstance(step := frame.attrs.get("step"), str) else None
    lengths = tuple(hours[label] for label in values)
    return DurationMaxima(values, covariates, lengths, kind, units, step), warnings


def _frames(maxima: Any, data: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of maxima by year, and the table that may hold covariates."""
    others = as_frame(data)
    if isinstance(maxima, list | tuple) and data is not None and np.ndim(maxima) == 1:
        if missing := [label for label in maxima if label not in others]:
            raise InputError(f"There is no column {missing[0]!r} among {listing(list(others))}.")
        others = _by_year(others)
        return others[list(maxima)], others
    if hasattr(maxima, "dims") and hasattr(maxima, "dtype") and maxima.ndim == 2:
        first = [d for d in maxima.dims if any(map(names_time, str(d).split("_")))][:1]
        attrs, maxima = dict(maxima.attrs), maxima.transpose(*first, ...).to_pandas()
        maxima.attrs = attrs
    if not isinstance(maxima, pd.DataFrame | dict) and not hasattr(maxima, "data_vars"):
        raise InputError(
            "IDF takes a table with a row for each year and a column for each duration, labelled "
            f'such as "5min", "1h" or "3d"; got {type(maxima).__name__}. duration_maxima() makes '
            "one from a series."
        )
    return _by_year(as_frame(maxima)), others


def _by_year(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame indexed by its years or dates, if a column holds them."""
    if not len(frame):
        return frame
    index = parse_times(aligned(pd.Series(0.0, index=frame.index), frame)[1].index)
    return frame.set_axis(index if index.is_unique or _is_labelled(index) else range(len(index)))


def _is_labelled(index: pd.Index) -> bool:
    """Whether the index says which year a row is, and is not just its number."""
    return index.name is not None or index.dtype.kind != "i" or bool(index.min() > 1000)


def _durations(frame: pd.DataFrame, names: Sequence[str], warnings: list[str]) -> dict[Any, float]:
    """The hours of each column that is a duration, shortest first."""
    hours, unread = {}, []
    for label in (label for label in frame.columns if label not in names):
        try:
            hours[label] = duration_hours(label)
        except InputError:
            if re.search(r"\d|hour|minute|(?<![a-z])day", str(label).lower()):
                unread.append(repr(label))
    if len(hours) < 2:
        raise InputError(
            f'IDF needs at least two durations, in columns labelled such as "5min", "1h" or "3d", '
            f"and found {len(hours)} among {listing(list(frame))}. For one duration use GEV; for "
            "a table with a row per year and duration, use its pivot() first."
        )
    hours = dict(sorted(hours.items(), key=lambda item: item[1]))
    labels, lengths = list(hours), np.array(list(hours.values()))
    if all(re.fullmatch(r"[\d.]+", str(label)) for label in labels):
        if lengths[0] > 1700 and lengths[-1] < 2400:
            raise InputError(f"The columns, {listing(labels)}, look like years. Pass table.T.")
        if lengths[-1] > 744 or {30.0, 60.0} <= set(lengths):
            warnings += warned(
                f"The columns {listing(labels)} are read as hours. If they are minutes, "
                'label them such as "60min".'
            )
    for i in np.flatnonzero(np.diff(np.log(lengths)) < 1e-3):
        raise InputError(f"{labels[i]!r} and {labels[i + 1]!r} are the same duration. Keep one.")
    if unread:
        warnings += warned(
            f"The columns {listing(unread)} are not read as durations, and were left out. "
            'Label a duration such as "90min", or drop the column.'
        )
    return hours


def _numbers(column: pd.Series, label: Hashable) -> pd.Series:
    try:
        numbers = as_floats(column)
        refuse_rows(numbers, numbers.to_numpy() < 0, "a negative amount of rain")
    except InputError as error:
        raise InputError(f"In {label!r}: {error}") from None
    return numbers


def _units(frame: pd.DataFrame, kind: str) -> str | None:
    found = sorted({unit for label in frame if (unit := units_of(frame, label))})
    if len(found) > 1:
        raise InputError(f"The columns differ in their units ({listing(found)}). Convert to one.")
    rate = RATE.fullmatch(found[0]) if found and kind == "intensity" else None
    if rate and (rate[2] or rate[3]) not in ("h", "hr", "hour"):
        raise InputError(
            f"Intensities must be per hour, and these are in {found[0]}. Convert them."
        )
    return found[0] if found else None


def _check_years(index: pd.Index, what: str) -> None:
    crowded = is_time_index(index) and len(index) > 1.5 * len(set(index.year))
    if crowded or index.has_duplicates:
        years = pd.Index(index.year) if crowded else index
        raise InputError(
            f"{what} has several rows for {stamp(years[years.duplicated()][0])}, and must have one "
            "for each year. Take the annual maxima first, or remove the repeat."
        )


def _years(table: Any, what: str) -> Any:
    """The table with dates as years, so that records stamped on different days can be joined."""
    index = parse_times(table.index)
    if is_time_index(index):
        table = table.set_axis(pd.Index(index.year, name="year", dtype="int64"))
    _check_years(table.index, what)
    return table


def _with_daily(values: pd.DataFrame, daily: Any, warnings: list[str]) -> pd.DataFrame:
    if isinstance(daily, dict):
        daily = pd.Series(daily)
    labelled = hasattr(daily, "attrs")
    daily = as_series(daily)
    warnings += [warning for warning in carried_attrs(daily)["warnings"] if warning not in warnings]
    if labelled and daily.index.equals(values.index):
        return values.assign(**{DAILY: _numbers(daily, "daily")})
    values, daily = _years(values, "The table"), _years(_numbers(daily, "daily"), "daily")
    if not labelled or _is_labelled(daily.index) != _is_labelled(values.index):
        warnings += warned(
            "daily and the table are not both indexed by year, so they are taken to be of "
            "different years. If they overlap, the intervals are too narrow: index them."
        )
        values = values.reset_index(drop=True)
        daily = daily.set_axis(range(len(values), len(values) + len(daily)))
    index = values.index.union(daily.index).rename(values.index.name or daily.index.name)
    return values.reindex(index).assign(**{DAILY: daily.reindex(index)})


def _without_empty(values: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    known = values.notna().to_numpy()
    rows, columns = known.any(axis=1), known.any(axis=0)
    for what, labels in (("years", values.index[~rows]), ("durations", values.columns[~columns])):
        if len(labels):
            named = listing([stamp(label) for label in labels])
            warnings += warned(f"{len(labels)} {what} have no value, and were left out: {named}.")
    return values.loc[rows, columns]


def _covariate(name: str, index: pd.Index, *frames: pd.DataFrame) -> pd.Series:
    """A covariate for every year, those with only a daily maximum among them."""
    holders = [frame for frame in frames if name in frame and frame.index.name != name]
    if not holders:
        known = [c for frame in frames for c in frame if c != name]
        dated = name == "year" and index.name is None and _is_labelled(index)
        index = index.rename(name) if dated else index
        return covariate(pd.DataFrame(index=index, columns=known), name, index)
    column = None
    for frame in holders:
        wanted = index
        if not frame.index.isin(index).any():
            frame, wanted = _years(frame, "data"), _years(index.to_frame(), "The table").index
        _check_years(frame.index, "data")
        found = covariate(frame, name, frame.index).reindex(wanted).set_axis(index)
        column = found if column is None else column.fillna(found)
    return column
