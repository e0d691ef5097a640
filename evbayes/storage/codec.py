"""A model's arguments as JSON and plain arrays, and back. Nothing here can run code.

Every value that JSON lacks is an object with a ``"type"``. Long data go in ``arrays``, by key.
"""

import dataclasses
import datetime
import math
from collections.abc import Mapping
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from evbayes._core.registry import Rebuildable, Value
from evbayes.errors import InputError

Arrays = dict[str, np.ndarray]

_CF_UNITS = "seconds since 1970-01-01"


def encode(value: Any, arrays: Arrays) -> Any:
    if isinstance(value, np.datetime64 | datetime.date):
        return {"type": "time", "value": pd.Timestamp(value).isoformat()}
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        return {"type": "duration", "value": pd.Timedelta(value).isoformat()}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [encode(item, arrays) for item in value]
    kind, fields = _fields(value, arrays)
    return {"type": kind, **fields}


def _fields(value: Any, arrays: Arrays) -> tuple[str, dict[str, Any]]:
    def each(**fields: Any) -> dict[str, Any]:
        return {name: encode(item, arrays) for name, item in fields.items()}

    if isinstance(value, tuple):
        return "tuple", each(items=list(value))
    if isinstance(value, Mapping):
        return "dict", each(items=[list(pair) for pair in value.items()])
    if isinstance(value, Value) and dataclasses.is_dataclass(value):
        state = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.compare}
        return "value", {"class": type(value).__name__, "fields": each(**state)}
    if isinstance(value, Rebuildable):
        fields = each(arguments=value._arguments, edition=value._edition)
        return "model", {"class": type(value).__name__, **fields}
    if isinstance(value, pd.DataFrame):
        columns = [pd.Index(value.iloc[:, i]) for i in range(value.shape[1])]
        labels = each(index=value.index, labels=list(value.columns), attrs=value.attrs)
        return "table", labels | each(columns=columns)
    if isinstance(value, pd.Series):
        return "series", each(index=value.index, values=pd.Index(value), attrs=value.attrs)
    if isinstance(value, pd.MultiIndex):
        return "levels", each(items=[value.get_level_values(i) for i in range(value.nlevels)])
    if isinstance(value, pd.Index):
        return "index", each(name=value.name) | _index_fields(value, arrays)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return "array", {"key": _kept(value, arrays)}
    raise InputError(f"A fit that holds a {type(value).__name__} cannot be saved: {value!r}.")


def _index_fields(index: pd.Index, arrays: Arrays) -> dict[str, Any]:
    if isinstance(index, pd.DatetimeIndex):
        zone = None if index.tz is None else str(index.tz)
        return {"of": "times", "key": _kept(index.asi8, arrays), "unit": index.unit, "zone": zone}
    if isinstance(index, pd.PeriodIndex):
        return {"of": "periods", "key": _kept(index.asi8, arrays), "freq": index.freqstr}
    if len(index) and isinstance(index[0], cftime.datetime):
        calendar = index[0].calendar
        seconds = cftime.date2num(np.asarray(index), _CF_UNITS, calendar)
        return {"of": "cftimes", "key": _kept(seconds, arrays), "calendar": calendar}
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "biuf":
        return {"of": "numbers", "key": _kept(index.to_numpy(), arrays)}
    categorical = pd.Categorical(index)
    return {
        "of": "categories" if isinstance(index, pd.CategoricalIndex) else "labels",
        "key": _kept(categorical.codes, arrays),
        "labels": encode(list(categorical.categories), arrays),
    }


def _kept(array: np.ndarray, arrays: Arrays) -> str:
    key = f"array_{len(arrays)}"
    arrays[key] = np.asarray(array)
    return key


def decode(value: Any, arrays: Arrays) -> Any:
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value

    def part(name: str) -> Any:
        return decode(value[name], arrays)

    match value["type"]:
        case "float":
            return float(value["value"])
        case "time":
            return pd.Timestamp(value["value"])
        case "duration":
            return pd.Timedelta(value["value"])
        case "tuple":
            return tuple(part("items"))
        case "dict":
            return dict(part("items"))
        case "value":
            fields = {name: decode(item, arrays) for name, item in value["fields"].items()}
            return Value.kinds[value["class"]](**fields)
        case "model":
            kind = Rebuildable._kinds[value["class"]]
            return kind._quietly(part("arguments"), value.get("edition", 1))
        case "array":
            return arrays[value["key"]]
        case "index":
            return _index(value, arrays).rename(part("name"))
        case "levels":
            return pd.MultiIndex.from_arrays(part("items"))
        case "series":
            values = part("values")
            labelled = pd.Series(values.array, index=part("index"), name=values.name)
        case "table":
            columns = {i: column.array for i, column in enumerate(part("columns"))}
            labelled = pd.DataFrame(columns, index=part("index")).set_axis(part("labels"), axis=1)
        case unknown:
            raise KeyError(unknown)
    labelled.attrs = part("attrs")
    return labelled


def _index(fields: dict[str, Any], arrays: Arrays) -> pd.Index:
    numbers = arrays[fields["key"]]
    match fields["of"]:
        case "numbers":
            return pd.Index(numbers)
        case "times":
            times = pd.DatetimeIndex(numbers.astype(f"datetime64[{fields['unit']}]"))
            return _in_zone(times, fields["zone"])
        case "periods":
            return pd.PeriodIndex.from_ordinals(numbers, freq=fields["freq"])
        case "cftimes":
            return xr.CFTimeIndex(cftime.num2date(numbers, _CF_UNITS, fields["calendar"]))
    labels = pd.CategoricalIndex(
        pd.Categorical.from_codes(numbers, decode(fields["labels"], arrays))
    )
    return labels if fields["of"] == "categories" else pd.Index(labels.tolist())


def _in_zone(times: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    if zone is None:
        return times
    times = times.tz_localize("UTC")
    try:
        return times.tz_convert(zone)
    except (KeyError, ValueError):
        return times  # A zone unknown here: the instants are the same in UTC.
