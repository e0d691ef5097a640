"""Matching two variables row by row, from whatever holds them."""

from typing import Any

import pandas as pd

from evbayes.errors import InputError
from evbayes.series.clock import is_time_index
from evbayes.series.intake import as_floats, carried_attrs
from evbayes.series.records import column_and_frame
from evbayes.series.timeline import parse_times

FEWEST_PAIRS = 5


def paired(x: Any, y: Any, data: Any = None) -> tuple[pd.Series, pd.Series]:
    """Two series of floats on one index, with different names and NaN where one has no value.

    Each of ``x`` and ``y`` holds values or names a column of ``data``. Labelled values are matched
    by label, and others by position.
    """
    given = [column_and_frame(values, data)[0] for values in (x, y)]
    names = [s.name if isinstance(s.name, str) else n for s, n in zip(given, "xy", strict=True)]
    if names[0] == names[1]:
        names = [f"{names[0]}_1", f"{names[1]}_2"]
    first, second = _matched(*(as_floats(series) for series in given))
    first, second = first.rename(names[0]), second.rename(names[1])
    for series, source in zip((first, second), given, strict=True):
        rest = {key: value for key, value in source.attrs.items() if key != "units"}
        series.attrs = rest | carried_attrs(source)
    return first, second


def check_pairs(table: pd.DataFrame) -> None:
    """Refuse two columns that have too few rows in common to show their dependence."""
    if (pairs := len(table.dropna())) < FEWEST_PAIRS:
        raise InputError(
            f"Only {pairs} of {len(table)} rows have both {' and '.join(table.columns)}, and "
            f"their dependence needs at least {FEWEST_PAIRS}. Use records that overlap for longer."
        )


def _matched(first: pd.Series, second: pd.Series) -> tuple[pd.Series, pd.Series]:
    if first.index.equals(second.index):
        return first, second
    for plain, other in ((first, second), (second, first)):
        if not _is_numbered(plain.index):
            continue
        if len(plain) == len(other):
            return first.set_axis(other.index), second.set_axis(other.index)
        # What dropna() leaves of a numbered column still has the numbers of its rows.
        if _is_numbered(other.index) or not other.index.isin(plain.index).all():
            raise InputError(
                f"x has {len(first)} values and y has {len(second)}, so they cannot be paired. "
                "Index both by year, or put NaN where one is missing."
            )
    first, second = (series.set_axis(parse_times(series.index)) for series in (first, second))
    _check_labels(first.index, second.index)
    index = first.index.union(second.index).rename(first.index.name or second.index.name)
    return first.reindex(index), second.reindex(index)


def _is_numbered(index: pd.Index) -> bool:
    return index.name is None and index.equals(pd.RangeIndex(len(index)))


def _check_labels(first: pd.Index, second: pd.Index) -> None:
    remedy = "Index both by year or by block, or pass arrays to pair them by position."
    for index in (first, second):
        if not index.is_unique:
            raise InputError(
                f"The label {index[index.duplicated()][0]} occurs twice, so x and y cannot be "
                f"paired by their labels. {remedy}"
            )
    if not set(first) & set(second):
        raise InputError(f"x and y have no label in common, so they cannot be paired. {remedy}")
    if is_time_index(first) and is_time_index(second):
        ours, theirs = ({time.year: time for time in index} for index in (first, second))
        yearly = len(ours) > 0.7 * len(first) and len(theirs) > 0.7 * len(second)
        apart = [year for year in ours if theirs.get(year, ours[year]) != ours[year]]
        if yearly and apart:
            raise InputError(
                f"x and y are dated differently in {len(apart)} years, the first being {apart[0]}, "
                f"so only extremes of the same day would be paired. {remedy}"
            )
