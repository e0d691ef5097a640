"""Put a series in time order, and measure the time that it covers."""

import re
from collections.abc import Hashable, Iterator
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from evbayes._core.editions import since
from evbayes._core.messages import listing, stamp
from evbayes.errors import InputError, warn, warned
from evbayes.series.clock import Clock, is_time_index
from evbayes.series.seasons import MONTH_NAMES
from evbayes.series.steps import Steps, find_steps, lists_events, working_week

Labelled = TypeVar("Labelled", pd.Series, pd.DataFrame)

YEAR_NAME = re.compile(r"((water|hydro\w*?)[ _.]?)?years?|yr|wy|ann[ée]e|jahr", re.IGNORECASE)
DATE_NAME = re.compile(r"date|time|date[ _.]?time|time[ _.]?stamp", re.IGNORECASE)
_FEWEST_EVENTS = 20


def names_time(name: Hashable) -> bool:
    """Whether a column or a dimension is called what dates or years are called."""
    return any(pattern.fullmatch(str(name).strip()) for pattern in (DATE_NAME, YEAR_NAME))


def time_columns(table: pd.DataFrame) -> Iterator[tuple[Hashable, pd.Index]]:
    """The columns that may date the rows, the likeliest first, each with its times or years."""

    def rank(column: Hashable) -> int:
        name, kind = str(column).strip(), table[column].dtype.kind
        tests = (kind == "M", DATE_NAME.fullmatch(name), YEAR_NAME.fullmatch(name), kind == "O")
        return next((place for place, test in enumerate(tests) if test), -1)

    ranks = {column: rank(column) for column in table.columns.drop_duplicates(keep=False)}
    for column in sorted((column for column in ranks if ranks[column] >= 0), key=ranks.__getitem__):
        labels = parse_times(pd.Index(table[column]))
        if ranks[column] < 3:
            if is_time_index(labels) or labels.dtype.kind in "iuf":
                yield column, labels
        elif is_time_index(labels) and labels.is_unique:
            yield column, labels


def parse_times(index: pd.Index) -> pd.Index:
    """Turn ``date`` objects or ISO 8601 text into timestamps; leave any other index as it is."""
    if len(index) == 0 or is_time_index(index) or isinstance(index, pd.MultiIndex):
        return index
    kind = index.inferred_type
    is_iso = kind == "string" and bool(pd.Index(index[:1]).str.match(r"\d{4}-\d\d").all())
    if not is_iso and kind not in ("date", "datetime", "datetime64"):
        return index
    # Offsets that change with daylight saving can only be read as UTC.
    for utc in (False, True):
        try:
            times = pd.to_datetime(index, format="ISO8601" if is_iso else None, utc=utc)
        except (ValueError, TypeError):
            continue
        if isinstance(times, pd.DatetimeIndex):
            return times
    return index


def tidy_order(table: Labelled, *, events: bool = False) -> tuple[Labelled, list[str]]:
    """Sort a Series or DataFrame by time, and merge the rows that repeat one another.

    Without a time index the rows keep their order, as their labels say nothing about it. Two
    ``events`` may share a time, and even a size. A list of irregular times in which some have
    different values is taken for events too, with a warning.

    Returns
    -------
    ordered : Series or DataFrame
        ``table`` itself where there was nothing to do.
    warnings : list of str
        The warnings that were issued.

    Raises
    ------
    InputError
        If one time has two different values.
    """
    index = parse_times(table.index)
    if index is not table.index:
        table = table.set_axis(index)
    if not is_time_index(index):
        return table, []
    notes = []
    if index.hasnans:
        notes.append(warn(f"Rows with no date were left out: {index.isna().sum():,}."))
        table = table[~index.isna()]
    keys = table.index.asi8 if table.index.dtype != object else np.asarray(table.index)
    try:
        if not events:
            return sort_and_merge(table, keys, notes), notes
    except InputError:
        if not _has_many_events(table.index):
            raise
        shared = table.index[table.index.duplicated()]
        notes += warned(
            f"{len(shared):,} rows share their time with another, the first at "
            f"{stamp(shared.min())}. The times are irregular, so all are kept as separate "
            "events. If the table holds several stations, select one."
        )
    return table.iloc[np.argsort(keys, kind="stable")], notes


def _has_many_events(index: pd.Index) -> bool:
    """Whether the times are irregular, and too close together for annual maxima."""
    clock = Clock.of(index)
    ticks = np.unique(clock.ticks)
    dense = len(ticks) >= max(_FEWEST_EVENTS, 1.5 * np.ptp(ticks) / clock.year_length)
    return bool(dense) and lists_events(ticks)


def sort_and_merge(table: Labelled, keys: np.ndarray, notes: list[str]) -> Labelled:
    """Order ``table`` by ``keys`` and merge its repeats, appending any warning to ``notes``."""
    # Not index.is_unique, which can build a hash table several times the size of the index.
    if (keys[1:] > keys[:-1]).all():
        return table
    order = np.argsort(keys, kind="stable")
    table, keys = table.iloc[order], keys[order]
    repeats = np.r_[False, keys[1:] == keys[:-1]]
    if repeats.any():
        first = stamp(table.index[repeats.argmax()])
        table = _merge_repeats(table, repeats)
        notes += warned(
            f"Repeated rows were merged: {repeats.sum():,}, the first of them at {first}."
        )
    return table


def _merge_repeats(table: Labelled, repeats: np.ndarray) -> Labelled:
    """Merge each row flagged in ``repeats`` into the row above, unless their values conflict."""
    involved = repeats | np.r_[repeats[1:], False]
    rows = pd.DataFrame(table[involved]).set_axis(np.cumsum(~repeats[involved]) - 1)
    groups = rows.groupby(level=0)
    heads = np.flatnonzero(involved & ~repeats)
    clashes = groups.nunique().to_numpy() > 1
    if clashes.any():
        raise InputError(_conflict_message(rows, clashes, table.index[heads]))
    # A row with a value and its twin without one do not conflict: the value is kept.
    keep = np.flatnonzero(~repeats)
    merged = pd.DataFrame(table).iloc[keep].copy()
    known = groups.first()
    for column in np.flatnonzero(rows.isna().any().to_numpy()):
        merged.iloc[np.searchsorted(keep, heads), column] = known.iloc[:, column].to_numpy()
    result = merged if table.ndim == 2 else merged.iloc[:, 0].rename(table.name)
    result.attrs = dict(table.attrs)
    return result


def _conflict_message(rows: pd.DataFrame, clashes: np.ndarray, times: pd.Index) -> str:
    groups = np.flatnonzero(clashes.any(axis=1))
    named = []
    for group in groups[:5]:
        values = rows.loc[[group]].iloc[:, clashes[group].argmax()].dropna().unique()
        named.append(f"{stamp(times[group])} ({listing(list(values), limit=3)})")
    remedy = (
        "Keep one value for each, or select one station if the table holds several. A threshold "
        "model takes them as separate events if it is given years=."
    )
    if isinstance(times, pd.DatetimeIndex) and times.tz is None and times[groups[0]].hour > 0:
        remedy += (
            " If the clocks went back then, give the series its time zone with "
            'series.tz_localize(zone, ambiguous="infer").'
        )
    return f"The same time has conflicting values at {listing(named, total=len(groups))}. {remedy}"


def observed_years(index: pd.Index, valid: np.ndarray, notes: list[str] | None = None) -> float:
    """Return the time that the ``valid`` rows of an ordered series cover, in years.

    A year is 365.25 days, or that of the index's CF calendar. Each row stands for one step, so
    that absent rows do not count. Warnings are also appended to ``notes``.

    Raises
    ------
    InputError
        If ``index`` holds no times, or an irregular list of them.
    """
    if not is_time_index(index):
        raise InputError(
            "The series has no time index, so its length in years is unknown. "
            "Index it by time, or give obs_per_year= or years=."
        )
    clock = Clock.of(index)
    steps = find_steps(clock.ticks)
    if steps is None:
        raise InputError(
            f"The {len(index):,} times have no regular step. They look like a list of events, "
            "which does not tell how long the record is: give its length with years=."
        )
    return years_covered(index, clock, steps, np.asarray(valid, bool), notes)


def years_covered(
    index: pd.Index, clock: Clock, steps: Steps, valid: np.ndarray, notes: list[str] | None
) -> float:
    """Do the work of :func:`observed_years` for a series whose steps are known."""
    remedy = "If events went unrecorded then, give obs_per_year=365.25 or pass series.asfreq('D')."
    steps = with_closed_days(index, clock, steps, remedy, [] if notes is None else notes)
    years = float(steps.spans.sum(where=valid) / clock.year_length)
    warnings = []
    if change := steps.changes(index):
        warnings.append(
            f"{change} The record's length is counted by time, not by rows. Check that values "
            "at the different steps measure the same thing."
        )
    if months := _months_never_seen(clock, steps, valid):
        warnings.append(
            f"The series has no value in {listing(months)} of any year, and its time observed is "
            f"only {years:.4g} years. If the other months hold all the extremes, give the number "
            "of seasons with years=."
        )
    elif holes := _many_holes(steps, valid):
        warnings.append(
            f"Values are missing in {holes:,} places, which leaves {years:.4g} years observed. If "
            "they were omitted for being dry or uneventful, give the record's whole length with "
            "years=."
        )
    issued = [warn(warning) for warning in warnings]
    if notes is not None:
        notes.extend(issued)
    return years


def with_closed_days(
    index: pd.Index, clock: Clock, steps: Steps, remedy: str, notes: list[str]
) -> Steps:
    """The steps of a daily series that skips every weekend, with none of that time missing.

    A market has no weekends to miss, but a gauge does. Only a business-day index says which it is.
    """
    week = working_week(clock.ticks, steps) if since(2) and clock.calendar is None else None
    if week is not None and getattr(index, "freqstr", None) not in ("B", "C"):
        notes += warned(
            "The series has values on working days only. Its weekends and holidays are taken "
            f"as closed, like a market's, and not as missing. {remedy}"
        )
    return week or steps


def _many_holes(steps: Steps, valid: np.ndarray) -> int:
    """Count the holes in a record so patchy that it may list only its events; else return 0."""
    holes = steps.gaps + int(np.count_nonzero(valid[:-1] & ~valid[1:]))
    mostly_empty = steps.filled * valid.mean() < 0.5
    riddled = steps.filled < 0.9 and steps.gaps > 0.05 * len(valid)
    return holes if holes >= 3 and (mostly_empty or riddled) else 0


def _months_never_seen(clock: Clock, steps: Steps, valid: np.ndarray) -> list[str]:
    first, last = clock.month_range()
    if last - first < 24 or steps.steps.max() > clock.year_length / 11 or not valid.any():
        return []
    months = np.arange(first, last + 2)
    rows = np.searchsorted(clock.ticks, clock.month_starts(months))
    has_rows = np.diff(rows) > 0
    seen = months[:-1][has_rows][np.logical_or.reduceat(valid, rows[:-1][has_rows])] % 12
    return [MONTH_NAMES[month].title() for month in range(12) if month not in seen]


def decimal_years(times: Any) -> np.ndarray:
    """Return dates as years with a fraction; 1 January 1990 is 1990.0, and no date is NaN.

    ``times`` is an index, a Series, an array or a single date, in any calendar. A date with a
    time zone is read on its own wall clock.
    """
    if not isinstance(times, pd.Index | pd.Series):
        times = np.atleast_1d(times)
    index = parse_times(pd.Index(times))
    known = ~index.isna()
    years = np.full(len(index), np.nan)
    if not known.any():
        return years
    index = index[known]
    if not is_time_index(index):
        raise InputError(f"Expected dates, such as 1990-01-31, but found {index[0]!r}.")
    if isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None)
    years[known] = Clock.of(index).decimal_years()
    return years
