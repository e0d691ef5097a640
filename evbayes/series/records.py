"""Gathering a model's values and covariates into one table, from whatever holds them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.editions import since
from evbayes._core.messages import listing, plain_name, stamp
from evbayes.errors import InputError, warned
from evbayes.series.annual import in_year_order, peak_codes, row_years
from evbayes.series.clock import Clock, is_time_index
from evbayes.series.containers import plain, units_of
from evbayes.series.intake import as_floats, as_series, carried_attrs, missing_codes, refuse_rows
from evbayes.series.steps import lists_events
from evbayes.series.timeline import parse_times, tidy_order, time_columns

_KEPT_ATTRS = (
    *("source", "format", "notes", "highest_since", "peak_codes"),
    *("years", "count", "threshold", "decluster", "blocks_per_year", "minima"),
)
FLAGS = "peak_va_flag"
"""The column of a USGS file's qualification codes."""


@dataclass(frozen=True, eq=False)
class Record:
    """A table with the values in column ``name``, missing ones included, and the covariates.

    Passing ``name`` and ``table`` to :func:`gather` gives the same record again.
    """

    name: str
    table: pd.DataFrame

    @property
    def values(self) -> pd.Series:
        return self.table[self.name]

    @property
    def units(self) -> str | None:
        return units_of(self.table, self.name)

    @property
    def warnings(self) -> list[str]:
        """Warnings from reading, extracting and ordering the data."""
        return list(self.table.attrs["warnings"])


def gather(
    y: Any,
    data: Any,
    covariates: Sequence[str] = (),
    beside: Sequence[str] = (),
    extra: Mapping[str, Any] | None = None,
    *,
    blocks: float | None = None,
    events_above: float | None = None,
) -> Record:
    """Join ``y`` to its covariates in time order.

    Columns named ``beside`` are kept. Each argument in ``extra`` that is not None is a
    column's name or a value for each row, and becomes a column under the argument's own name.

    ``blocks`` is the number of rows expected of a year; rows labelled by year are then sorted, and
    where it is 1, exact repeats are merged. With ``events_above``, a threshold, the rows may be a
    list of events, which are never merged.
    """
    series, frame = column_and_frame(y, data)
    name = series.name if isinstance(series.name, str) else "y"
    if name in covariates:
        raise InputError(f"{name} is what is modelled, so it cannot also be a covariate.")
    attrs = carried_attrs(series) | {k: series.attrs[k] for k in _KEPT_ATTRS if k in series.attrs}
    attrs["units"] = {name: attrs["units"]} if "units" in attrs else {}
    given = {k: _per_row(k, v, series) for k, v in (extra or {}).items() if v is not None}
    codes = peak_codes(series) if FLAGS in beside else None
    repeating = "iu" * (blocks is not None) + "M" * (events_above is not None)
    series, frame = aligned(series, frame, repeating)
    table = pd.DataFrame({name: as_floats(series)} | ({FLAGS: codes} if codes else {}))
    is_flow = plain_name(name) == "peak_va"
    for column in frame:
        if plain_name(column) in beside and (plain_name(column) != FLAGS or is_flow):
            table[plain_name(column)] = frame[column].array
    for column in covariates:
        table[column] = covariate(frame, column, series.index).array
        if unit := isinstance(frame.attrs.get("units"), Mapping) and units_of(frame, column):
            attrs["units"][column] = unit
    for argument, values in given.items():
        if argument in table:
            raise InputError(f"A column named {argument!r} clashes with {argument}=. Rename it.")
        named = isinstance(values, str)
        if named and argument.startswith("between") and values in frame:
            values, named = frame[values].array, False  # An end of a range may be infinite.
        table[argument] = covariate(frame, values, series.index).array if named else values
    events = events_above is not None and _are_events(table[name], events_above)
    table, warnings = tidy_order(table, events=events)
    if blocks is not None:
        table = in_year_order(table, warnings, merge=blocks == 1)
    table.attrs = attrs | {"warnings": attrs["warnings"] + warnings}
    return Record(name, table)


def _are_events(values: pd.Series, threshold: float) -> bool:
    """Whether dated values are all peaks, or too irregular to be a series."""
    times = parse_times(values.index).dropna()
    if not is_time_index(times) or (times.is_monotonic_increasing and times.is_unique):
        return False
    return bool(values.min() >= threshold) or lists_events(np.unique(Clock.of(times).ticks))


def _per_row(argument: str, values: Any, series: pd.Series) -> Any:
    if isinstance(values, str):
        return values
    if isinstance(values, pd.Series) and not values.index.equals(series.index):
        values = _matched(series.index, values.to_frame(argument))[argument]
    if np.shape(values) != series.shape:
        raise InputError(
            f"{argument} must be the name of a column, or have one entry for each of the "
            f"{len(series)} values; it has shape {np.shape(values)}."
        )
    return np.asarray(values)


def as_frame(data: Any) -> pd.DataFrame:
    """A DataFrame, Series, dict or Dataset as a DataFrame; None as an empty one."""
    if data is None:
        return pd.DataFrame()
    if isinstance(data, pd.DataFrame):
        if data.columns.has_duplicates:
            twice = data.columns[data.columns.duplicated()][0]
            raise InputError(f"The table has two columns named {twice!r}. Rename one.")
        return data
    if hasattr(data, "data_vars") and len(data.dims) == 1:
        frame = data.to_dataframe()
        frame.attrs["units"] = {k: unit for k in data.variables if (unit := units_of(data[k]))}
        return frame
    if hasattr(data, "name") and np.ndim(data) == 1:
        frame = as_series(data).to_frame()
        frame.attrs = dict(data.attrs)
        return frame
    records = isinstance(data, list) or getattr(getattr(data, "dtype", None), "names", None)
    if records or (isinstance(data, Mapping) and not hasattr(data, "data_vars")):
        try:
            return pd.DataFrame(data if records else dict(data))
        except ValueError as error:
            raise InputError(f"data must hold columns of one length: {error}.") from None
    raise InputError(
        "data must be a DataFrame, a dict of columns or a Dataset with one dimension, got "
        f"{type(data).__name__}."
    )


def values_of(y: Any, data: Any) -> pd.Series:
    """``y`` labelled by time as :func:`gather` labels it, and neither checked nor sorted."""
    return aligned(*column_and_frame(y, data), "iuM")[0]


def column_and_frame(y: Any, data: Any) -> tuple[pd.Series, pd.DataFrame]:
    """The values, and the table that holds what goes with them."""
    y, data = plain(y), plain(data)
    if isinstance(y, str) and len(getattr(data, "dims", ())) > 1 and y in data:
        data = data[[y]]
    frame = as_frame(y if data is None and isinstance(y, pd.DataFrame) else data)
    return _values(y, frame), frame


def _values(y: Any, frame: pd.DataFrame) -> pd.Series:
    if isinstance(y, pd.DataFrame) and y.attrs.get("default_column") in y.columns:
        return y[y.attrs["default_column"]]
    if isinstance(y, str):
        if frame.columns.empty:
            raise InputError(f"{y!r} is the name of a column, so pass its table as data=.")
        if y not in frame:
            raise InputError(f"There is no column {y!r}. The columns are {_names(frame)}.")
        return frame[y]
    series = as_series(y)
    if hasattr(y, "coords"):
        # The DataArray's other coordinates can serve as covariates.
        along = {c: y[c].to_numpy() for c in y.coords if y[c].ndim == 1 and c not in y.dims}
        if along and frame.columns.empty:
            frame[list(along)] = pd.DataFrame(along, index=series.index)
    return series


def aligned(values: Any, frame: pd.DataFrame, repeating: str = "") -> tuple[Any, pd.DataFrame]:
    """A Series or table and the rows of ``frame`` that go with it, labelled by time if possible.

    ``repeating`` holds the kinds of dtype in which a label may stand for many rows.
    """
    if frame.columns.empty and not len(frame):
        return values, frame
    if not values.index.equals(frame.index):
        frame = _matched(values.index, frame)
    index = frame.index if _is_plain(values.index) else values.index
    if _is_plain(index) and since(2):
        index = _time_labels(values, frame, repeating)
    return values.set_axis(index), frame.set_axis(index)


def _is_plain(index: pd.Index) -> bool:
    """Whether the index looks like row numbers."""
    return index.name is None and index.dtype.kind == "i"


def _matched(index: pd.Index, frame: pd.DataFrame) -> pd.DataFrame:
    by_position = isinstance(index, pd.RangeIndex) and index.name is None and index.start == 0
    if by_position and len(index) == len(frame):
        return frame
    if index.name in frame:
        frame = frame.set_index(parse_times(pd.Index(frame[index.name])))
    if not by_position and frame.index.is_unique and frame.index.isin(index).any():
        return frame.reindex(index)
    if len(index) == len(frame) and frame.index.equals(pd.RangeIndex(len(frame))):
        return frame.set_axis(index)
    raise InputError(
        f"The {len(index)} values cannot be matched to the {len(frame)} rows of data, by index or "
        "by position. Put them in one table, and pass the name of their column."
    )


def _time_labels(values: Any, frame: pd.DataFrame, repeating: str) -> pd.Index:
    """The column that dates the rows, as an index; or else the index as it is."""
    others = frame.drop(columns=getattr(values, "name", None) or [], errors="ignore")
    for _, labels in time_columns(others):
        if labels.hasnans or (labels.dtype.kind == "f" and row_years(labels) is None):
            continue
        if labels.dtype.kind in repeating or labels.nunique() > 0.9 * len(labels):
            return labels
        rows = pd.concat([part.reset_index(drop=True) for part in (values, frame)], axis=1)
        if labels.nunique() > 0.9 * len(rows.astype(str).drop_duplicates()):
            return labels
    return frame.index


def covariate(frame: pd.DataFrame, name: Hashable, index: pd.Index) -> pd.Series:
    """A column of the frame, or the index if it has that name."""
    if name in frame:
        column = frame[name]
    elif name in index.names:
        column = pd.Series(index.get_level_values(name), index=index)
    elif name == "year" and is_time_index(index):
        column = pd.Series(index, index=index)
    else:
        known = _names(frame, index) or "none: pass a table as data="
        raise InputError(f"There is no column {name!r}. The columns are {known}.")
    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(float, na_value=np.nan)
        refuse_rows(column, np.isinf(numbers), f"an infinite value of {name}")
        others = numbers[~missing_codes(numbers)]
        # A covariate that runs through -99, as a centred year can, holds no code.
        coded = missing_codes(numbers) & (np.nanmin(others, initial=np.inf) > 0.5 * numbers)
        refuse_rows(column, coded, f"what looks like a missing-value code in {name}")
    return column


def _names(frame: pd.DataFrame, index: pd.Index | None = None) -> str:
    levels = (frame.index if index is None else index).names
    return listing(
        list(dict.fromkeys([*frame.columns, *(name for name in levels if name)])), limit=30
    )


def complete_rows(table: pd.DataFrame, warnings: list[str], what: str = "rows") -> pd.DataFrame:
    """The rows with no missing value. The others are counted in a warning."""
    missing = table.isna()
    dropped = missing.any(axis=1).to_numpy()
    if dropped.any():
        columns = " or ".join(str(column) for column in table.columns[missing.any().to_numpy()])
        where = listing([stamp(label) for label in table.index[dropped][:5]], total=dropped.sum())
        warnings += warned(
            f"{dropped.sum():,} of {len(table):,} {what} were left out, as {columns} is "
            f"missing (NaN) at {where}."
        )
    return table[~dropped]
