"""Reading the series of one place from a netCDF file with CF conventions."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evbayes._core import limits
from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading import cf
from evbayes.series.reading.names import role
from evbayes.series.reading.numbers import mask_codes
from evbayes.series.reading.request import (
    Reading,
    Request,
    choose_station,
    find_name,
)
from evbayes.series.reading.source import ENGINES, Source
from evbayes.series.reading.times import year_index

_WATER = re.compile(r"precip|rain|snow|runoff|evap|transpir|water|melt")
_CARRIED = re.compile(r"(?i)aerosol|dust|deposition|emission|carbon|nitr|sul[fp]|salt")
_FLUX = ("kgm-2s-1", "kg/m2/s", "kg/(m2s)", "kg/m2s", "kgs-1m-2")


def read_netcdf(source: Source, request: Request) -> Reading:
    """Read the variables that vary along time. Only the chosen place is loaded."""
    with (
        cf.opened(source.content(), ENGINES[source.kind], source.name) as data,
        cf.refusing_damage(source.name),
    ):
        return _read(data, request)


def _read(data: xr.Dataset, request: Request) -> Reading:
    data = _one_feature(data, request)
    time = _time_variable(data, request)
    dim = _record_dimension(data, time)
    limits.ROWS.check(data.sizes[dim])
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
    limits.BYTES.check(8 * data.sizes[dim] * len(names))
    others = dict.fromkeys(d for name in names for d in data[name].dims if d != dim)
    data = data.isel(_place(data, [str(other) for other in others], request))
    index, seconds = _index(data, time, request) if time else (None, None)
    reading = Reading("netCDF", index, {}, default_column=names[0] if len(names) == 1 else None)
    for name in names:
        _add_variable(reading, data, name, seconds, request)
    return reading


def _one_feature(data: xr.Dataset, request: Request) -> xr.Dataset:
    """One station, where each has times of its own: in a ragged array, or a padded one."""
    for name, variable in data.variables.items():
        if variable.ndim == 1 and (samples := variable.attrs.get("sample_dimension")) in data.dims:
            at, counts = (
                _station(data, str(variable.dims[0]), request),
                np.nan_to_num(variable.values),
            )
            first, last = (int(counts[:end].sum()) for end in (at, at + 1))
            return data.drop_vars([name]).isel({variable.dims[0]: at, samples: slice(first, last)})
        if (
            variable.ndim == 1
            and (stations := variable.attrs.get("instance_dimension")) in data.dims
        ):
            limits.ROWS.check(variable.size)
            rows = np.flatnonzero(variable.values == (at := _station(data, str(stations), request)))
            return data.drop_vars([name]).isel({stations: at, variable.dims[0]: rows})
    times = [variable for variable in data.variables.values() if cf.is_dated(variable)]
    if times and all(time.ndim == 2 for time in times):
        stations, samples = times[0].dims
        at = _station(data, str(stations), request)
        return data.isel({stations: at, samples: np.flatnonzero(times[0][at].notnull())})
    return data


def _station(data: xr.Dataset, dim: str, request: Request) -> int:
    labels = _labels(data, dim)
    station = choose_station(labels, request, dim if isinstance(request.station, Mapping) else "")
    request.notes.append(f"Took {dim} {station}.")
    return list(labels).index(station)


def _is_flag(variable: xr.DataArray) -> bool:
    return "flag_meanings" in variable.attrs or cf.is_dated(variable)


def _time_variable(data: xr.Dataset, request: Request) -> str | None:
    axes = [str(name) for name, variable in data.variables.items() if variable.ndim == 1]
    if request.time:
        return find_name(request.time[0], axes, "one-dimensional variable")
    dated = [name for name in axes if cf.is_dated(data[name])]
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
    if isinstance(request.station, Mapping) and dims:
        for key, value in request.station.items():
            dim = find_name(key, dims, "dimension")
            position[dim] = _nearest(data, dim, value, request)
    elif len(free) == 1:
        position[free[0]] = _station(data, free[0], request)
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
    distance, steps = np.abs(axis - value), np.abs(np.diff(axis))
    attrs = data[dim].attrs
    if (
        re.fullmatch(r"degrees?_?(e|east)", str(attrs.get("units", "")).lower())
        or attrs.get("standard_name") == "longitude"
        or dim in ("lon", "longitude")
    ):
        distance, steps = (np.abs((angle + 180) % 360 - 180) for angle in (distance, steps))
    at = int(distance.argmin())
    if len(axis) > 1 and not distance[at] <= steps.max() / 2 * 1.001:
        raise InputError(f"{dim}={value} is outside the grid, {axis.min():g} to {axis.max():g}.")
    request.notes.append(f"Took the cell at {dim}={axis[at]:g}.")
    return at


def _index(data: xr.Dataset, time: str, request: Request) -> tuple[pd.Index | None, Any]:
    if cf.is_dated(axis := data[time]):
        return cf.time_axis(data, time, request)
    units, numbers = str(axis.attrs.get("units", "")), axis.values
    is_year = role(time) == "year" or units.startswith("year") or request.time
    if numbers.dtype.kind in "iuf" and (is_year or 1000 <= numbers.min() <= numbers.max() < 3000):
        return year_index(numbers.astype(float)), None
    raise InputError(
        f"The units of {time!r} are {units!r}, not 'days since 1900-01-01' or the like. "
        "Mend them, or pass time=False."
    )


def _add_variable(
    reading: Reading, data: xr.Dataset, name: str, seconds: Any, request: Request
) -> None:
    variable = data[name]
    values = cf.within_range(variable, request).values.astype(float)
    if np.isinf(values).any():
        raise InputError(f"Variable {name!r} is infinite at position {np.isinf(values).argmax()}.")
    mask_codes(values, name, request, None)
    unit, methods = (str(variable.attrs.get(key, "")) for key in ("units", "cell_methods"))
    if methods:
        request.notes.append(f"Column {name!r} has the cell methods {methods!r}.")
    if re.sub(r"[\s*^.]", "", unit) in _FLUX and _is_water(variable):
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


def _is_water(flux: xr.DataArray) -> bool:
    """Only a kilogram of water to the square metre is a millimetre."""
    standard = str(flux.attrs.get("standard_name", ""))
    words = f"{flux.name} {standard} {flux.attrs.get('long_name', '')}"
    return not _CARRIED.search(words) and bool(not standard or _WATER.search(standard))


def _holds_flags(variable: xr.DataArray) -> bool:
    return (
        variable.encoding.get("dtype", variable.dtype).kind != "f"
        or "flag_meanings" in variable.attrs
    )


def _flag_words(flag: xr.DataArray) -> np.ndarray:
    codes, distinct = pd.factorize(flag.values.astype(flag.dtype.newbyteorder("=")))
    meanings = str(flag.attrs.get("flag_meanings", "")).split()
    words = dict(zip(np.atleast_1d(flag.attrs.get("flag_values", [])), meanings, strict=False))
    whole = distinct.astype(np.int64) if distinct.dtype.kind == "f" else distinct
    texts = _texts(xr.Variable("flag", whole))
    named = [words.get(code, text) for code, text in zip(distinct, texts, strict=True)]
    return np.array([*named, ""], dtype=object)[codes]
