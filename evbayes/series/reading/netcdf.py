"""Reading the series of one place from a netCDF file with CF conventions."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evbayes._core.messages import listing
from evbayes._core.process import filtered
from evbayes.errors import InputError
from evbayes.series.reading.names import role
from evbayes.series.reading.numbers import mask_codes
from evbayes.series.reading.request import (
    Reading,
    Request,
    choose_station,
    count,
    find_name,
)
from evbayes.series.reading.source import Source, check_size
from evbayes.series.reading.times import year_index

# What netCDF writes where nothing was stored and no _FillValue is set.
_DEFAULT_FILL = {
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
    "i2": -32767,
    "i4": -2147483647,
}
_WATER_FLUX = ("kgm-2s-1", "kg/m2/s", "kg/(m2s)", "kg/m2s", "kgs-1m-2")


def read_netcdf(source: Source, request: Request) -> Reading:
    """Read the variables that vary along time. Only the chosen place is loaded."""
    engine = "scipy" if source.kind == "netcdf3" else "h5netcdf"
    with source.open() as stream:
        target = stream.name if isinstance(stream, io.BufferedReader) else io.BytesIO(stream.read())
    try:
        options: dict[str, Any] = {"phony_dims": "sort"} if engine == "h5netcdf" else {}
        with xr.open_dataset(
            target, engine=engine, decode_times=False, decode_timedelta=False,
            mask_and_scale=False, **options,
        ) as data:  # fmt: skip
            return _read(data, request)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, IndexError, OverflowError) as error:
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"The netCDF file is damaged or not CF ({reason}).") from error


def _read(data: xr.Dataset, request: Request) -> Reading:
    time = _time_variable(data, request)
    dim = _record_dimension(data, time)
    check_size(rows=data.sizes[dim])
    helpers = {time} | {
        name
        for variable in data.variables.values()
        for key in ("bounds", "climatology", "ancillary_variables")
        for name in str(variable.attrs.get(key, "")).split()
    }
    names = [
        str(name)
        for name, variable in data.data_vars.items()
        if dim in variable.dims
        and variable.dtype.kind in "iuf"
        and (request.columns or not (name in helpers or _is_flag(variable)))
        and not re.fullmatch(r"\w*_(bnds|bounds)", str(name))
    ]
    if not names:
        raise InputError(
            f"No numeric variable varies along {dim!r}; found {listing(data.variables)}."
        )
    names = request.wanted(names)
    check_size(size=8 * data.sizes[dim] * len(names))
    others = dict.fromkeys(d for name in names for d in data[name].dims if d != dim)
    data = data.isel(_place(data, [str(other) for other in others], request))
    index, seconds = _index(data, time, request) if time else (None, None)
    reading = Reading("netCDF", index, {}, default_column=names[0] if len(names) == 1 else None)
    for name in names:
        _add_variable(reading, data, name, seconds, request)
    return reading


def _is_flag(variable: xr.DataArray) -> bool:
    return "flag_meanings" in variable.attrs or " since " in str(variable.attrs.get("units", ""))


def _time_variable(data: xr.Dataset, request: Request) -> str | None:
    axes = [str(name) for name, variable in data.variables.items() if variable.ndim == 1]
    if request.time:
        return find_name(request.time[0], axes, "one-dimensional variable")
    dated = [name for name in axes if " since " in str(data[name].attrs.get("units", ""))]
    found = [name for name in dated if name in data.dims] or dated
    found = found or [name for name in axes if role(name) in ("year", "time", "date")]
    found = [name for name in found if data[name].size > 1] or found
    if len(found) > 1 and not request.no_time:
        raise InputError(f"The file has several times: {listing(found)}. Choose one with time=.")
    return found[0] if found and not request.no_time else None


def _record_dimension(data: xr.Dataset, time: str | None) -> str:
    if time:
        return str(data[time].dims[0])
    long = [str(dim) for dim, size in data.sizes.items() if size > 1 and "bnds" not in str(dim)]
    if len(long) != 1:
        raise InputError(f"No time axis was found among {listing(data.sizes)}. Name it with time=.")
    return long[0]


def _place(data: xr.Dataset, dims: list[str], request: Request) -> dict[str, int]:
    """Return the position along each dimension other than time."""
    position = {dim: 0 for dim in dims if data.sizes[dim] == 1}
    free = [dim for dim in dims if dim not in position]
    if isinstance(request.station, Mapping):
        for key, value in request.station.items():
            dim = find_name(key, dims, "dimension")
            position[dim] = _nearest(data, dim, value, request)
    elif len(free) == 1:
        labels = _labels(data, free[0])
        station = choose_station(labels, request)
        position[free[0]] = list(labels).index(station)
        request.notes.append(f"Took {free[0]} {station}.")
    if unchosen := [dim for dim in free if dim not in position]:
        example = {dim: data[dim].values[0].item() for dim in free if data[dim].dtype.kind in "iuf"}
        raise InputError(
            f"The file is a grid of {' by '.join(f'{data.sizes[d]} {d}' for d in unchosen)}. "
            f"Choose a cell with station={example}, or open it with xarray for ev.fit_many."
        )
    return position


def _texts(variable: Any) -> list[str]:
    return [
        (value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)).strip()
        for value in variable.values
    ]


def _labels(data: xr.Dataset, dim: str) -> dict[str, str]:
    """Return ``{identifier: name}`` for the positions along a dimension."""
    along = [variable for variable in data.variables.values() if variable.dims == (dim,)]
    marked = [variable for variable in along if variable.attrs.get("cf_role") == "timeseries_id"]
    named = [variable for variable in along if variable.dtype.kind in "OSU"]
    keys = _texts(marked[0] if marked else data[dim])
    if len(set(keys)) < len(keys):
        keys = [str(position) for position in range(len(keys))]
    names = _texts(named[-1]) if named else keys
    return {key: "" if name == key else name for key, name in zip(keys, names, strict=True)}


def _nearest(data: xr.Dataset, dim: str, value: Any, request: Request) -> int:
    axis = data[dim].values
    if axis.dtype.kind != "f" or isinstance(value, str):
        labels = _texts(data[dim])
        return labels.index(find_name(value, labels, dim))
    distance = np.abs(axis - value)
    if str(data[dim].attrs.get("units", "")).startswith("degrees_e") or dim in ("lon", "longitude"):
        distance = np.abs((axis - value + 180) % 360 - 180)
    at = int(distance.argmin())
    if len(axis) > 1 and not distance[at] <= np.abs(np.diff(axis)).max() / 2 * 1.001:
        raise InputError(f"{dim}={value} is outside the grid, {axis.min():g} to {axis.max():g}.")
    request.notes.append(f"Took the cell at {dim}={axis[at]:g}.")
    return at


def _index(data: xr.Dataset, time: str, request: Request) -> tuple[pd.Index | None, Any]:
    """Return the index, and each row's length in seconds where it is known."""
    axis = data[time]
    units, calendar = str(axis.attrs.get("units", "")), str(axis.attrs.get("calendar", "standard"))
    numbers = axis.values
    if " since " not in units:
        is_year = role(time) == "year" or units.startswith("year") or request.time
        if numbers.dtype.kind in "iuf" and (
            is_year or 1000 <= numbers.min() <= numbers.max() < 3000
        ):
            return year_index(numbers.astype(float)), None
        raise InputError(
            f"The units of {time!r} are {units!r}, not 'days since 1900-01-01' or the like. "
            "Mend them, or pass time=False."
        )
    if np.isnan(_unpacked(axis)[0]).any():
        raise InputError(f"The time axis {time!r} has missing values. Remove those steps.")
    bounds = data.variables.get(axis.attrs.get("bounds", ""))
    if bounds is None or bounds.ndim != 2:
        index = _decode(numbers, units, calendar.lower(), request)
        steps = np.diff(np.sort(index.values)).astype("m8[us]") / np.timedelta64(1, "s")
        return index, np.median(steps) if steps.size and (steps > 0).all() else None
    edges = bounds.transpose(axis.dims[0], ...).values
    index = _decode(edges.min(axis=1), units, calendar.lower(), request)
    ends = _decode(edges.max(axis=1), units, calendar.lower(), Request())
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
    if numbers.dtype.kind == "f":
        # Whole seconds, so that 1/24 of a day does not end just before the hour.
        lengths = {"day": 86_400, "d": 86_400, "hour": 3600, "hr": 3600, "h": 3600, "minute": 60}
        if length := lengths.get(step.strip().lower().rstrip("s")):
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


def _unpacked(variable: xr.DataArray) -> tuple[np.ndarray, int]:
    """Mask, then scale. Return the values and the count of those outside the valid range."""
    raw, attrs = variable.values, variable.attrs
    fills = [
        attrs.get("_FillValue", _DEFAULT_FILL.get(raw.dtype.str[1:])),
        attrs.get("missing_value"),
    ]
    missing = np.zeros(raw.shape, dtype=bool)
    for fill in fills:
        if fill is not None:
            missing |= np.isin(raw, np.asarray(fill).astype(raw.dtype))
    if str(attrs.get("_Unsigned", "")).lower() == "true" and raw.dtype.kind == "i":
        raw = raw.astype(f"u{raw.itemsize}")
    values = raw.astype(float) * float(attrs.get("scale_factor", 1)) + float(
        attrs.get("add_offset", 0)
    )
    low, high = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    outside = np.zeros(raw.shape, dtype=bool)
    for limit, beyond in ((low, np.less), (high, np.greater)):
        if limit is not None:
            # A limit of another type than the packed integers applies to the unpacked values.
            scaled = raw.dtype.kind != "f" and np.asarray(limit).dtype.kind == "f"
            outside |= beyond(values if scaled else raw, limit)
    values[missing | outside] = np.nan
    return values, int((outside & ~missing).sum())


def _add_variable(
    reading: Reading, data: xr.Dataset, name: str, seconds: Any, request: Request
) -> None:
    variable = data[name]
    values, outside = _unpacked(variable)
    if outside:
        request.warnings.append(
            f"Column {name!r}: {count(outside, 'value')} outside the valid range taken as missing."
        )
    if np.isinf(values).any():
        raise InputError(f"Variable {name!r} is infinite at position {np.isinf(values).argmax()}.")
    mask_codes(values, name, request, None)
    unit, methods = (
        str(variable.attrs.get("units", "")),
        str(variable.attrs.get("cell_methods", "")),
    )
    if methods:
        request.notes.append(f"Column {name!r} has the cell methods {methods!r}.")
    if re.sub(r"[\s*^.]", "", unit) in _WATER_FLUX:
        if seconds is None or np.max(seconds) > 86_400 or re.search(r"m(ax|in)imum", methods):
            request.warnings.append(
                f"Column {name!r} is left as a rate in {unit}, as it is not known over what time "
                "each value is a mean. Multiply by that time in seconds for mm."
            )
        else:
            values, unit = values * seconds, "mm"
            request.notes.append(f"Column {name!r} is converted from a rate to mm in each step.")
    reading.values[name] = values
    if unit not in ("", "1"):
        reading.units[name] = unit
    for flag in str(variable.attrs.get("ancillary_variables", "")).split():
        if flag in data and data[flag].dims == variable.dims and _holds_flags(data[flag]):
            reading.flags.setdefault(name, _flag_words(data[flag]))


def _holds_flags(variable: xr.DataArray) -> bool:
    return variable.dtype.kind != "f" or "flag_meanings" in variable.attrs


def _flag_words(flag: xr.DataArray) -> np.ndarray:
    codes, distinct = pd.factorize(flag.values.astype(flag.dtype.newbyteorder("=")))
    meanings = str(flag.attrs.get("flag_meanings", "")).split()
    words = dict(zip(np.atleast_1d(flag.attrs.get("flag_values", [])), meanings, strict=False))
    words[flag.attrs.get("_FillValue")] = ""
    texts = _texts(xr.Variable("flag", distinct))
    named = [words.get(code, text) for code, text in zip(distinct, texts, strict=True)]
    return np.array([*named, ""], dtype=object)[codes]
