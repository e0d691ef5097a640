"""Take a user's series in any of its usual containers, and check its values."""

from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes.errors import InputError
from evbayes.series.containers import plain, units_of
from evbayes.series.timeline import tidy_order, time_columns

_MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -32768)
# The fill values of netCDF and of climate models are 1e20 and beyond.
_FILL = 9.9e19


def is_dataarray(obj: Any) -> bool:
    """Tell a DataArray without importing xarray."""
    return hasattr(obj, "dims") and hasattr(obj, "dtype")


def ordered_series(obj: Any) -> pd.Series:
    """Return a Series, one-column DataFrame, 1-D DataArray or array as ordered floats.

    The result's ``attrs`` are its own: ``"warnings"``, and ``"units"`` where known.
    """
    series = as_series(obj)
    if len(series) == 0:
        raise InputError("The series is empty. Check the selection that produced it.")
    attrs = carried_attrs(series)
    series, notes = tidy_order(as_floats(series))
    if series.isna().all():
        raise InputError("Every value of the series is missing. Check the column that was chosen.")
    attrs["warnings"] += notes
    series.attrs = attrs
    return series


def carried_attrs(obj: Any) -> dict[str, Any]:
    """Return the attributes that pass from a series to what is extracted from it."""
    notes = obj.attrs.get("warnings", [])
    # netCDF gives a list of one string back as that string.
    attrs: dict[str, Any] = {"warnings": [notes] if isinstance(notes, str) else list(notes)}
    if units := units_of(obj):
        attrs["units"] = units
    return attrs


def as_series(obj: Any) -> pd.Series:
    """Return the one series in ``obj``, unchecked and in its own order."""
    obj = np.ma.filled(obj.astype(float), np.nan) if np.ma.isMaskedArray(obj) else plain(obj)
    if isinstance(obj, pd.Series):
        return obj
    if isinstance(obj, pd.DataFrame):
        return _only_column(obj)
    if hasattr(obj, "data_vars"):
        raise InputError(f"Choose one variable of the Dataset: {listing(list(obj.data_vars))}.")
    if np.ndim(obj) != 1:
        raise InputError(
            f"Expected one series of values, but got {type(obj).__name__} with "
            f"{np.ndim(obj)} dimensions. Pass a pandas Series indexed by time."
        )
    if is_dataarray(obj):
        series = obj.to_series()
        series.attrs = dict(obj.attrs)
        return series
    return pd.Series(obj)


def _only_column(table: pd.DataFrame) -> pd.Series:
    if table.shape[1] == 2 and table.index.dtype.kind != "M":
        for column, labels in time_columns(table):
            if table.index.name is None or labels.dtype.kind == "M":
                table = table.drop(columns=column).set_axis(labels)
                break
    numeric = [place for place, dtype in enumerate(table.dtypes) if dtype.kind in "iuf"]
    # Beside one measurement, columns of flags or station names leave nothing to choose.
    if table.shape[1] == 1 or (len(numeric) == 1 and not _holds_numbers_as_text(table)):
        return table.iloc[:, numeric[0] if numeric else 0]
    raise InputError(
        f"The table has {table.shape[1]} columns ({listing(list(table.columns))}). "
        "Pass one of them, as in table[column], indexed by time."
    )


def _holds_numbers_as_text(table: pd.DataFrame) -> bool:
    others = table.select_dtypes(exclude="number").head(1000).astype(str)
    return any(pd.to_numeric(text, errors="coerce").notna().any() for _, text in others.items())


def as_floats(series: pd.Series) -> pd.Series:
    if series.dtype.kind in "mMc":
        raise InputError(f"The series holds {series.dtype} values; it must hold measurements.")
    numbers = series if series.dtype.kind in "iufb" else pd.to_numeric(series, errors="coerce")
    values = numbers.to_numpy(dtype=float, na_value=np.nan)
    if numbers is not series:
        refuse_rows(series, np.isnan(values) & series.notna().to_numpy(), "text, not a number")
    refuse_rows(series, np.isinf(values), "an infinite value")
    refuse_rows(series, missing_codes(values), "what looks like a missing-value code")
    return pd.Series(values, index=series.index, name=series.name, copy=False)


@np.errstate(over="ignore")
def is_missing_code(values: np.ndarray) -> np.ndarray:
    """Flag the usual codes, whatever the other values are."""
    return np.isin(values.astype(np.float32), np.array(_MISSING_CODES, np.float32))


def missing_codes(values: np.ndarray) -> np.ndarray:
    """Flag fill values, and codes such as -9999 that lie far below all other ``values``."""
    flagged = (values > _FILL) | (values < -_FILL)
    low = values <= max(_MISSING_CODES)
    if low.any():
        coded = np.zeros_like(low)
        coded[low] = is_missing_code(values[low])
        floor = np.fmin.reduce(values, axis=None, where=~coded & ~flagged, initial=np.inf)
        flagged |= coded & (0.75 * values < floor)
    return flagged


def refuse_rows(series: pd.Series, bad: np.ndarray, what: str) -> None:
    """Raise an error that names the first ``bad`` row, if there is one."""
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"The series holds {what}: {series.iloc[row]} at {stamp(series.index[row])} "
            f"({np.count_nonzero(bad):,} in all). Correct such values, or set them to NaN "
            "if they are missing."
        )
