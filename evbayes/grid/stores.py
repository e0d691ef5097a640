"""From a netCDF file or a Zarr store to another, which is either whole or not there."""

import json
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from evbayes._core.files import writable, write_netcdf
from evbayes._core.messages import listing
from evbayes._core.progress import bars_shown
from evbayes.errors import InputError, warn
from evbayes.grid.api import cores, fit_many
from evbayes.grid.blocks import THREADS
from evbayes.grid.pooling import AT_ONCE
from evbayes.grid.runs import Run, computed
from evbayes.grid.status import Status, tally
from evbayes.series.clock import is_time_index
from evbayes.series.intake import carried_attrs
from evbayes.series.reading import cf
from evbayes.series.reading.request import Request
from evbayes.series.reading.source import ENGINES, Source
from evbayes.series.timeline import names_time

_CHUNK_CELLS = 2048
"""A run that is stopped loses at most the work on so many."""


def fit_file(
    source: str | PathLike[str],
    target: str | PathLike[str],
    *,
    variable: str | None = None,
    dim: str | None = None,
    **options: Any,
) -> dict[str, int]:
    """Run :func:`fit_many` on a netCDF file or Zarr store, and write the result.

    With dask installed, the grid is read, and a Zarr store written, a chunk at a time.

    Parameters
    ----------
    source : path
        A netCDF file, or the folder of a Zarr store.
    target : path
        A Zarr store if its name ends in ``.zarr``, and else a netCDF file. An earlier result of
        that name is replaced only once the new one is complete. Until then a Zarr store grows in
        the folder ``<target>.partial``, from which the same call resumes if it was stopped.
    variable, dim : str, optional
        What to fit and along which dimension, where the file leaves a choice.
    **options
        Those of :func:`fit_many`, ``periods`` among them. ``covariates``, ``threshold``, ``years``,
        ``levels`` and the formulas may name variables of the file.

    Returns
    -------
    dict
        The number of cells with each status that occurs, such as ``{"ok": 980, "no_data": 20}``.
    """
    source, target = Path(source).expanduser(), Path(target).expanduser()
    zarr = target.suffix.lower() == ".zarr"
    _check_target(source, target, zarr)
    with _opened(source) as data:
        if zarr:
            run = Run.of(source, target, {"variable": variable, "dim": dim, **options})
            options["seed"] = run.seed
        with cf.refusing_damage(source):
            data = _dated(data, request := Request())
            array, dim = _chosen(data, variable, dim, options)
            array = cf.within_range(array, request)
        for name in ("threshold", "years", "levels"):
            if isinstance(options.get(name), str):
                options[name] = cf.within_range(_variable(data, options[name]), request)
        others = [v for k, v in data.items() if k != array.name and dim in v.dims]
        for other in (v for v in others if set(v.dims) <= set(array.dims) and not cf.is_dated(v)):
            array = array.assign_coords({other.name: cf.within_range(other, request).variable})
        warnings = [*carried_attrs(array)["warnings"], *map(warn, request.warnings)]
        array = array.assign_attrs(warnings=warnings)
        (context := copy_context()).run(AT_ONCE.set, True)
        fitted = context.run(fit_many, array, dim=dim, **options)
        result = _storable(fitted, data, array.chunksizes)
        lazy = result["status"].chunks is not None
        with _computing(options) if lazy else nullcontext():
            if zarr:
                status, doubts = run.write(result)
            else:
                write_netcdf(target, result := _loaded(result))
                status, doubts = result["status"].to_numpy(), result["doubts"].to_numpy()
    for sentence in tally(status, doubts) if lazy else ():
        warn(sentence)
    return {s.name.lower(): int(n) for s in Status if (n := np.count_nonzero(status == s))}


def _is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup"))


def _need_zarr() -> None:
    if not find_spec("zarr"):
        raise InputError("Zarr stores need the package zarr: pip install zarr.")


def _check_target(source: Path, target: Path, zarr: bool) -> None:
    one, other = source.resolve(), target.resolve()
    if one.is_relative_to(other) or other.is_relative_to(one):
        raise InputError(f"Writing {target} would overwrite the data. Choose another name.")
    if not (zarr and _is_store(target)):
        writable(target)
    if zarr:
        _need_zarr()


def _opened(path: Path) -> AbstractContextManager[xr.Dataset]:
    if not path.exists():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    if not path.is_dir():
        kind = Source(path.name, lambda: path.open("rb")).kind
        return cf.opened(path, ENGINES.get(kind, "h5netcdf"), path)
    if not _is_store(path):
        raise InputError(f"The folder {path} is not a Zarr store. Name a file or a store.")
    _need_zarr()
    return cf.opened(path, "zarr", path)


def _dated(data: xr.Dataset, request: Request) -> xr.Dataset:
    """The file with its axes of time decoded."""
    axes = [str(name) for name in data.indexes if cf.is_dated(data[name])]
    return data.assign_coords({k: (k, cf.time_axis(data, k, request)[0].values) for k in axes})


def _variable(data: xr.Dataset, name: str) -> xr.DataArray:
    if name not in data.variables:
        raise InputError(f"The file has no variable {name!r}. It has {listing(list(data))}.")
    return data[name]


def _chosen(
    data: xr.Dataset, variable: str | None, dim: str | None, options: dict[str, Any]
) -> tuple[xr.DataArray, str]:
    """The variable to fit, in chunks that hold whole records, and its time dimension."""
    if variable is None:
        named = {word for value in options.values() for word in _names_in(value)}
        named |= {values.attrs.get("bounds", "") for values in data.variables.values()}
        found = {k: v.ndim for k, v in data.items() if v.dtype.kind in "iuf" and k not in named}
        widest = [str(name) for name, rank in found.items() if rank == max(found.values())]
        if len(widest) != 1:
            raise InputError(f"Choose the variable to fit: {listing(widest or list(data))}.")
        variable = widest[0]
    array = _variable(data, variable)
    if dim is None:
        dims = [str(name) for name in array.dims]
        timed = [name for name in dims if is_time_index(array.get_index(name))]
        timed = timed or [name for name in dims if names_time(name)]
        if len(timed) != 1:
            raise InputError(f"Choose the dimension along which the records run: {listing(dims)}.")
        dim = timed[0]
    if find_spec("dask") and dim in array.dims and array.size:
        array = array.chunk(_reading_chunks(array, dim))
    return array, dim


def _names_in(value: Any) -> list[str]:
    items = value if isinstance(value, list | tuple) else [value]
    return [item for item in items if isinstance(item, str)]


def _reading_chunks(array: xr.DataArray, dim: str) -> dict[Any, int]:
    """Whole records, for as many neighbouring cells as make about 64 MB, or ``_CHUNK_CELLS``."""
    room, chunks = max(1, min(_CHUNK_CELLS, 2**23 // array.sizes[dim])), {}
    for name in reversed(array.dims):
        chunks[name] = -1 if name == dim else min(array.sizes[name], room)
        room = room if name == dim else max(1, room // array.sizes[name])
    return chunks


def _storable(result: xr.Dataset, data: xr.Dataset, chunks: Mapping[Any, Any]) -> xr.Dataset:
    """The result with the file's own attributes, cell bounds and projection, for either format."""
    for values in list(result.variables.values()):
        for name in (values.attrs.get(key) for key in ("bounds", "grid_mapping")):
            if name in data.data_vars and name not in result:
                result[name] = data[name].variable
    result = result.copy()
    result.attrs = data.attrs | result.attrs
    holders: list[Any] = [result, *result.variables.values()]
    for holder in holders:
        holder.attrs = {key: _attribute(value) for key, value in holder.attrs.items()}
        kept = ("units", "calendar")
        holder.encoding = {key: value for key, value in holder.encoding.items() if key in kept}
    if result["status"].chunks is None:
        return result
    for values in result.variables.values():
        if not set(result["status"].dims) <= set(values.dims):
            values.load()
    for values in result.coords.values():
        values.variable.load()
    sizes = {name: max(chunks.get(name, [-1])) for name in result["status"].dims}
    return result.assign(
        {k: v.variable.chunk(sizes) for k, v in result.items() if v.chunks is not None}
    )


def _attribute(value: Any) -> Any:
    """A value that netCDF can hold, as Zarr's may be any JSON."""
    try:
        plain = np.ndim(value) <= 1 and np.asarray(value).dtype.kind in "iufUS"
    except ValueError:
        plain = False
    return value if plain else json.dumps(value, default=str)


@contextmanager
def _computing(options: dict[str, Any]) -> Iterator[None]:
    """Without a cluster, one task at a time on threads of our own, which Ctrl-C can stop."""
    import dask

    token = THREADS.set(options.get("threads") or cores())
    local = {} if dask.base.get_scheduler() else {"scheduler": "synchronous"}
    try:
        with dask.config.set(local), bars_shown(options.get("progressbar", True)):
            yield
    finally:
        THREADS.reset(token)


def _loaded(result: xr.Dataset) -> xr.Dataset:
    whole = result.copy(
        data={k: np.empty(v.shape, v.dtype) if v.chunks else v.data for k, v in result.items()}
    )
    for _, region, part in computed(result, ()):
        for name in part:
            whole.variables[name][region] = part.variables[name]
    return whole
