"""Opening a netCDF file or a Zarr store by the CF conventions, for ``read`` and for grids.

xarray masks, unpacks and decodes. Added here is what it leaves out: netCDF's default fill values,
the valid range, steps of months and years, and times that are stamped anywhere in their interval.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evbayes._core.process import filtered
from evbayes.errors import InputError
from evbayes.series.reading.request import Request, count

_DEFAULT_FILL = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_DEFAULT_FILL_FLOAT = 9.969209968386869e36
_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_SECONDS = {"day": 86_400, "d": 86_400, "hour": 3600, "hr": 3600, "h": 3600, "minute": 60}


@contextmanager
def opened(target: Any, engine: str, name: object) -> Iterator[xr.Dataset]:
    """The file, not yet loaded, with its times as numbers. See :func:`within_range` too."""
    options: Any = {"h5netcdf": {"phony_dims": "sort"}, "zarr": {"consolidated": False}}
    with refusing_damage(name):
        raw = xr.open_dataset(target, engine=engine, decode_cf=False, **options.get(engine, {}))
    with raw:
        with refusing_damage(name):
            for key, variable in raw.variables.items():
                _complete(variable, key in raw.data_vars or is_dated(variable))
            data = _unpacked(raw)
        yield data


@contextmanager
def refusing_damage(name: object) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, LookupError, OverflowError) as error:
        reason = " ".join(str(error).split())[:200]
        raise InputError(
            f"{name} cannot be read as netCDF or Zarr: it is damaged or not CF ({reason})."
        ) from error


def is_dated(variable: Any) -> bool:
    return " since " in str(variable.attrs.get("units", ""))


def _unpacked(raw: xr.Dataset) -> xr.Dataset:
    with filtered("ignore", xr.SerializationWarning):
        return xr.decode_cf(raw, decode_times=False, decode_timedelta=False)


def _complete(variable: xr.Variable, measured: bool) -> None:
    """State the default fill value, and put the valid range in the unpacked units."""
    attrs, dtype = variable.attrs, variable.dtype
    fill = _DEFAULT_FILL_FLOAT if dtype.kind == "f" else _DEFAULT_FILL.get(dtype.str[1:])
    if fill and measured and variable.ndim and not {"cf_role", "flag_meanings"} & attrs.keys():
        attrs.setdefault("_FillValue", dtype.type(fill))
    for key in attrs.keys() & _PACKING[:2]:
        attrs[key] = np.float64(str(np.ravel(attrs[key])[0]))
    packing = {key: attrs[key] for key in _PACKING if key in attrs}

    def unpacked(limit: Any, absent: float) -> float:
        # A limit of another kind than the packed integers is in the unpacked units already.
        if limit is None or (dtype.kind != "f" and np.asarray(limit).dtype.kind == "f"):
            return absent if limit is None else float(limit)
        packed = ((), np.asarray(limit).astype(dtype), dict(packing))
        return float(_unpacked(xr.Dataset({"limit": packed}))["limit"])

    limits = attrs.pop("valid_range", (attrs.pop("valid_min", None), attrs.pop("valid_max", None)))
    if dtype.kind in "iuf" and any(limit is not None for limit in limits):
        far = np.inf * np.sign(packing.get("scale_factor", 1))
        variable.encoding["limits"] = sorted(map(unpacked, limits, (-far, far)))


def within_range(values: xr.DataArray, request: Request) -> xr.DataArray:
    """The values, with NaN and a warning for those outside the valid range."""
    if "limits" not in values.encoding:
        return values
    low, high = values.encoding["limits"]
    if found := int((outside := (values < low) | (values > high)).sum()):
        request.warnings.append(
            f"{values.name!r}: {count(found, 'value')} outside the valid range taken as missing."
        )
    return values.where(~outside).assign_attrs(values.attrs) if found else values


def time_axis(data: xr.Dataset, time: str, request: Request) -> tuple[pd.Index, Any]:
    """The start of each step, and its length in seconds where that is known."""
    axis = data[time]
    units, calendar = str(axis.attrs["units"]), str(axis.attrs.get("calendar", "standard")).lower()
    if axis.isnull().any():
        raise InputError(f"The time axis {time!r} has missing values. Remove those steps.")
    if calendar in ("utc", "tai"):
        request.notes.append(
            f"The calendar {calendar} is taken as standard: no leap second counts."
        )
        calendar = "standard"
    bounds = data.variables.get(axis.attrs.get("bounds", ""))
    edges = bounds.transpose(*axis.dims, ...).values if bounds is not None else axis.values
    if edges.ndim != 2 or not np.ptp(edges, axis=1).all():
        index = _decode(axis.values, units, calendar, request)
        steps = np.diff(np.sort(index.values)).astype("m8[us]") / np.timedelta64(1, "s")
        return index, np.median(steps) if steps.size and (steps > 0).all() else None
    index = _decode(edges.min(axis=1), units, calendar, request)
    ends = _decode(edges.max(axis=1), units, calendar, Request())
    request.notes.append("Each time is the start of its interval, from the time bounds.")
    return index, (ends.values - index.values).astype("m8[us]") / np.timedelta64(1, "s")


def _decode(numbers: np.ndarray, units: str, calendar: str, request: Request) -> pd.Index:
    step, origin = units.split(" since ", 1)
    if step.strip().rstrip("s") in ("month", "year"):
        return _decode_months(
            numbers * (12.0 if "year" in step else 1.0), origin, calendar, request
        )
    attrs = {"units": units, "calendar": calendar}
    coder = xr.coders.CFDatetimeCoder(time_unit="us")
    if numbers.dtype.kind == "f" and (length := _SECONDS.get(step.strip().lower().rstrip("s"))):
        # Whole seconds, so that 1/24 of a day does not end just before the hour.
        numbers = np.round(numbers.astype(float) * length).astype(np.int64)
        attrs["units"] = f"seconds since {origin}"
    with filtered("ignore", xr.SerializationWarning):
        times = coder.decode(xr.Variable("time", numbers, attrs)).values
    if times.dtype.kind == "M":
        return pd.DatetimeIndex(times.astype("M8[us]"), name="time")
    request.notes.append(f"The calendar is {calendar}.")
    return xr.CFTimeIndex(times, name="time")


def _decode_months(months: np.ndarray, origin: str, calendar: str, request: Request) -> pd.Index:
    """CF makes a month a twelfth of 365.242 days, yet whole numbers always mean calendar steps."""
    if calendar == "360_day" or (2 * months % 1).any():
        length = 30 if calendar == "360_day" else 365.242198781 / 12
        return _decode(months * length, f"days since {origin}", calendar, request)
    request.warnings.append(
        "Time is counted in whole months or years, which were taken as calendar steps and not as "
        "CF's fixed lengths. Each value is dated on the first of its month."
    )
    year, month = (int(part) for part in [*re.findall(r"\d+", origin), 1][:2])
    steps = np.floor(months).astype(np.int64) + (year - 1970) * 12 + month - 1
    return pd.DatetimeIndex(steps.astype("M8[M]").astype("M8[us]"), name="time")
