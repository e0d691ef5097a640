"""Other libraries' tables and arrays as those of pandas and NumPy, and the units they carry."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd


def plain(obj: Any) -> Any:
    """Polars, Arrow and pint containers as pandas ones, with any unit in ``attrs``.

    Anything else is returned as it is. Those libraries are recognised without importing them.
    """
    library = type(obj).__module__.partition(".")[0]
    if library == "polars":
        return _from_polars(obj.collect() if hasattr(obj, "collect") else obj)
    if library == "pyarrow" and hasattr(obj, "to_pandas"):
        return plain(obj.to_pandas())
    if isinstance(obj, pd.Series | pd.DataFrame):
        return _in_numpy_types(obj)
    if _is_quantity(obj) and np.ndim(obj.magnitude) in (1, 2):
        table = (pd.Series if obj.ndim == 1 else pd.DataFrame)(obj.magnitude)
        table.attrs["units"] = _unit(obj)
        return table
    if library == "xarray" and hasattr(obj, "dtype") and _is_quantity(obj.variable._data):
        return obj.copy(data=obj.data.magnitude).assign_attrs(units=_unit(obj.data))
    if isinstance(obj, dict):
        return {key: plain(value) for key, value in obj.items()}
    return obj


def _is_quantity(obj: Any) -> bool:
    return type(obj).__module__.startswith("pint") and hasattr(obj, "magnitude")


def _unit(quantity: Any) -> str:
    return f"{quantity.units:~P}"


def _from_polars(obj: Any) -> Any:
    if hasattr(obj, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in obj.get_columns()})
    if not hasattr(obj, "to_numpy"):
        return obj
    column = pd.Series(obj.to_numpy(), name=obj.name or None)
    zone = getattr(obj.dtype, "time_zone", None)
    return column.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else column


def _in_numpy_types(table: Any) -> Any:
    types = [table.index.dtype, *([table.dtype] if table.ndim == 1 else table.dtypes)]
    if not any(isinstance(kind, pd.ArrowDtype) or hasattr(kind, "units") for kind in types):
        return table
    frame = pd.DataFrame(table)
    columns = [column.array for _, column in frame.items()]
    index = table.index
    if isinstance(index.dtype, pd.ArrowDtype):
        index = pd.Index(_values(index.array), name=index.name)
    result = pd.DataFrame(dict(enumerate(map(_values, columns))), index).set_axis(
        frame.columns, axis=1
    )
    result = result if table.ndim == 2 else result.iloc[:, 0].rename(table.name)
    units = {
        k: _unit(c.dtype) for k, c in zip(frame, columns, strict=True) if hasattr(c, "quantity")
    }
    result.attrs = dict(table.attrs)
    if units:
        result.attrs["units"] = units if table.ndim == 2 else units.popitem()[1]
    return result


def _values(array: Any) -> Any:
    if hasattr(array, "quantity"):
        return array.quantity.magnitude
    if isinstance(array.dtype, pd.ArrowDtype):
        return array.__arrow_array__().to_pandas().array
    return array


RATE = re.compile(r"(.+?)\s*(?:(?:/|\bper\s)\s*([a-z]+)|[\s.]([a-z]+)(?:\^|\*\*)?-1)")
"""A unit of amount per time, as in mm/h, mm per day or kg m-2 s-1."""


def units_of(obj: Any, column: Hashable | None = None) -> str | None:
    """Return the unit of ``obj``, or of one of its columns, or None if it states none.

    ``attrs["units"]`` is a string on a Series or DataArray and a ``{column: unit}`` mapping on a
    DataFrame. A column taken from a DataFrame inherits the mapping, and is looked up by its name.
    Without ``column``, a table has a unit only if all its columns share it.
    """
    if column is not None and column in getattr(obj, "data_vars", ()):
        return units_of(obj[column])
    units = getattr(obj, "attrs", {}).get("units")
    if isinstance(units, Mapping):
        if column is not None:
            labels = [column]
        else:
            labels = list(obj.columns) if obj.ndim == 2 else [obj.name]
        found = {units.get(label) for label in labels}
        units = found.pop() if len(found) == 1 else None
    return units if isinstance(units, str) and units else None
