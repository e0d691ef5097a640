"""Take a DataArray of several dimensions along its time axis, lazily where it is a dask array."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes.errors import InputError, warn
from evbayes.series.blocks import Blocks
from evbayes.series.clock import Clock, is_time_index
from evbayes.series.intake import carried_attrs, is_dataarray, missing_codes

# Values reduced at a time from an array in memory, which bounds the temporary arrays.
_BATCH = 4_000_000


def is_grid(obj: Any) -> bool:
    """Tell whether ``obj`` is a DataArray with more than one dimension."""
    return is_dataarray(obj) and obj.ndim > 1


def ordered_grid(array: Any, dim: str | None) -> tuple[Any, str, dict[str, Any]]:
    """Return the array in time order, its time dimension, and the attributes to carry over."""
    timed = [name for name in array.dims if is_time_index(array.get_index(name))]
    if dim is None and (len(timed) == 1 or "time" in timed):
        dim = timed[0] if len(timed) == 1 else "time"
    if dim is None or dim not in timed:
        raise InputError(
            f"Name a dimension that has dates as its coordinate with dim=. The array has "
            f"{listing(list(array.dims))}, and dates along {listing(timed) or 'none of them'}."
        )
    index = array.indexes[dim]
    if len(index) == 0 or index.hasnans or array.dtype.kind not in "iufb":
        raise InputError(f"The array must hold numbers, and a date at every place along {dim!r}.")
    attrs = carried_attrs(array)
    ticks = Clock.of(index).ticks
    if not (ticks[1:] > ticks[:-1]).all():
        order = np.argsort(ticks, kind="stable")
        repeats = np.r_[False, np.diff(ticks[order]) == 0]
        if repeats.any():
            attrs["warnings"].append(_check_repeats(array, dim, order, repeats))
        array = array.isel({dim: order[~repeats]})
    return array, dim, attrs


def differing(array: Any, dim: Any, these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Tell whether the fields at each pair of rows differ in any cell."""
    one, other = (array.variable.isel({dim: rows}).transpose(dim, ...) for rows in (these, those))
    return ((one != other) & (one.notnull() | other.notnull())).any(one.dims[1:]).values


def _check_repeats(array: Any, dim: str, order: np.ndarray, repeats: np.ndarray) -> str:
    later = order[repeats]
    differs = differing(array, dim, later, order[np.flatnonzero(repeats) - 1])
    times = array.indexes[dim][later]
    if differs.any():
        raise InputError(
            f"The same time has conflicting values at {listing([stamp(t) for t in times[differs]])}"
            f". Keep one field for each, as array.drop_duplicates({dim!r}) does."
        )
    return warn(
        f"Repeated times were merged: {len(times):,}, the first of them at {stamp(times[0])}."
    )


def check_cells(values: np.ndarray) -> None:
    """Refuse infinite values and missing-value codes."""
    bad = missing_codes(values)
    if bad.any():
        code = values[bad][0]
        raise InputError(
            f"The array holds {code:g}, which is infinite or looks like a missing-value code. "
            "Set such values to NaN with array.where(...)."
        )


def grid_extremes(
    array: Any, dim: str, blocks: Blocks, *, minima: bool, min_coverage: float
) -> Any:
    """Return each block's extreme in every cell, time first; NaN where coverage falls short."""
    data = array.transpose(dim, ...).data
    if not array.chunks:
        parts = _batches(blocks, _BATCH * len(data) // max(data.size, 1))
        return np.concatenate(
            [_extremes(data[rows], part, minima, min_coverage) for rows, part in parts]
        )
    import dask.array

    reduced = []
    for rows, part in _batches(blocks, max(data.chunks[0])):
        piece = data[rows]
        whole = piece.rechunk({0: -1})
        if whole.blocks[(0,) * data.ndim].nbytes > 2**28:
            whole = piece.rechunk({**dict.fromkeys(range(1, data.ndim), "auto"), 0: -1})
        chunks = ((len(part.labels),), *whole.chunks[1:])
        meta = np.empty((0,) * data.ndim)
        reduced.append(
            whole.map_blocks(_extremes, part, minima, min_coverage, chunks=chunks, meta=meta)
        )
    return dask.array.concatenate(reduced)


def _batches(blocks: Blocks, size: int) -> Iterator[tuple[slice, Blocks]]:
    """Yield runs of whole blocks, of about ``size`` rows, with the rows of each."""
    start = 0
    for stop in range(1, len(blocks.edges)):
        if blocks.edges[stop] - blocks.edges[start] >= size or stop == len(blocks.labels):
            yield slice(blocks.edges[start], blocks.edges[stop]), blocks.part(start, stop)
            start = stop


def _extremes(values: np.ndarray, blocks: Blocks, minima: bool, min_coverage: float) -> np.ndarray:
    values = values.astype(float, copy=False)
    check_cells(values)
    enough = blocks.covered(blocks.coverage(~np.isnan(values)), min_coverage)
    return np.where(enough, blocks.extremes(values, minima=minima), np.nan)


def labelled_grid(array: Any, dim: str, data: Any, labels: pd.Index) -> Any:
    """Wrap time-first ``data`` like ``array``, with ``labels`` in the place of its times."""
    import xarray as xr

    name = "year" if labels.name == "year" else dim
    coords = {key: coord for key, coord in array.coords.items() if dim not in coord.dims}
    others = [other for other in array.dims if other != dim]
    result = xr.DataArray(
        data, dims=[name, *others], coords={**coords, name: labels.rename(name)}
    ).rename(array.name)
    return result.transpose(*(name if other == dim else other for other in array.dims))
