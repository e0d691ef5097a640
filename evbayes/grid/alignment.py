"""Taking the user's grid, and lining up with it whatever else differs by cell or by time."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.annual import repeated_rows, year_labels
from evbayes.series.clock import is_time_index
from evbayes.series.gridded import differing, ordered_grid
from evbayes.series.intake import carried_attrs
from evbayes.series.timeline import parse_times


def checked_grid(array: Any, dim: Hashable) -> xr.DataArray:
    if isinstance(array, xr.Dataset):
        raise InputError(f"Choose one variable of the Dataset: {listing(list(array.data_vars))}.")
    if not isinstance(array, xr.DataArray):
        raise InputError(
            f"The grid must be an xarray.DataArray, got {type(array).__name__}. Name its "
            'dimensions, as in xarray.DataArray(values, dims=("year", "lat", "lon")).'
        )
    if not isinstance(dim, Hashable) or dim not in array.dims:
        raise InputError(
            f"dim={dim!r} is not one dimension of the array, which has {listing(array.dims)}. "
            "Name the one along which each cell's record runs; to pool several, stack them first."
        )
    if array.dtype.kind not in "iuf":
        raise InputError(f"The array holds {array.dtype} values; it must hold measurements.")
    if not array.size:
        raise InputError(f"The array is empty: {dict(array.sizes)}. Check what selected it.")
    return array


def in_time_order(
    array: xr.DataArray, dim: Hashable, *, annual: bool
) -> tuple[xr.DataArray, Any, list[str]]:
    """The array with its dates sorted and merged, the rows that this kept, and its warnings."""
    if not is_time_index(index := array.get_index(dim)):
        warnings = carried_attrs(array)["warnings"]
        if not annual or index.is_unique or (years := year_labels(index)) is None:
            return array, slice(None), warnings
        codes, later = pd.factorize(years)[0], np.flatnonzero(years.duplicated())
        copies = years.duplicated()
        copies[later] = ~differing(
            array, dim, later, np.unique(codes, return_index=True)[1][codes[later]]
        )
        kept = np.flatnonzero(~repeated_rows(years, copies, warnings))
        return array.isel({dim: kept}), kept, warnings
    numbered = array.assign_coords(_row=(dim, np.arange(array.sizes[dim])))
    ordered, _, attrs = ordered_grid(numbered, str(dim))
    rows = slice(None) if ordered is numbered else ordered["_row"].to_numpy()
    return ordered.drop_vars("_row"), rows, attrs["warnings"]


def per_cell(name: str, given: Any, array: xr.DataArray, dim: Hashable) -> xr.Variable:
    """A DataArray over some of the cells' dimensions, or an array with the shape of the cells."""
    dims = [other for other in array.dims if other != dim]
    shape = tuple(array.sizes[other] for other in dims)
    if not isinstance(given, xr.DataArray):
        if np.shape(given) != shape:
            raise InputError(
                f"{name} must be a number, a DataArray or an array of shape {shape}, with one "
                f"value for each cell; got {type(given).__name__} of shape {np.shape(given)}."
            )
        given = xr.DataArray(given, dims=dims)
    if dim in given.dims:
        raise InputError(f"{name} varies along {dim!r}, but must be one number for each cell.")
    return numeric(name, _on_cells(name, given, array, dim).variable)


def numeric(name: str, variable: xr.Variable) -> xr.Variable:
    if variable.dtype.kind not in "iufb":
        raise InputError(f"{name} differs by cell, so it must hold numbers, not {variable.dtype}.")
    return variable


def per_time(name: str, given: Any, array: xr.DataArray, dim: Hashable) -> Any:
    """A covariate in the order of the array: a Series if all cells share it, else a Variable."""
    if isinstance(given, xr.DataArray) and given.ndim == 1:
        if given.dims[0] == dim or given.dims[0] not in array.dims:
            given = given.to_series() if given.dims[0] in given.indexes else given.to_numpy()
    elif not isinstance(given, xr.DataArray) and np.ndim(given) > 1:
        if np.shape(given) != array.shape:
            raise InputError(
                f"The covariate {name} has shape {np.shape(given)}, and the array {array.shape}. "
                "Give it the same shape, or pass a DataArray with named dimensions."
            )
        given = xr.DataArray(given, dims=array.dims)
    if not isinstance(given, xr.DataArray):
        return _shared(name, given, array.get_index(dim))
    if dim not in given.dims:
        raise InputError(
            f"The covariate {name} does not vary along {dim!r}, so it is constant in each cell "
            f"and its effect cannot be told from the intercept. It has {listing(given.dims)}."
        )
    given = _on_cells(f"The covariate {name}", given, array, dim)
    variable = numeric(f"The covariate {name}", given.variable)
    numbers = np.arange(given.sizes[dim])
    labelled = pd.Series(numbers, given.indexes[dim]) if dim in given.indexes else numbers
    rows = _shared(name, labelled, array.get_index(dim)).to_numpy(float)
    if np.array_equal(rows, numbers):
        return variable
    return variable.isel({dim: np.nan_to_num(rows).astype(int)}).where(
        xr.Variable([dim], rows >= 0)
    )


def _shared(name: str, given: Any, index: pd.Index) -> pd.Series:
    """One value for each time: by label where both have labels, and else by position."""
    if np.ndim(given) != 1:
        raise InputError(f"The covariate {name} must have a value for each time, got {given!r}.")
    series = given if isinstance(given, pd.Series) else pd.Series(given)
    labels = parse_times(series.index)
    if labels.equals(index):
        return series.set_axis(index)
    if any(axis.equals(pd.RangeIndex(len(axis))) for axis in (labels, index)):
        if len(series) != len(index):
            raise InputError(
                f"The covariate {name} has {len(series):,} values, and the array {len(index):,} "
                "times. Give one value for each, or label both by time."
            )
        return series.set_axis(index)
    wanted = index
    # Years on one side and dates on the other are matched by the calendar year.
    if is_time_index(index) and labels.dtype.kind in "iu":
        wanted = pd.Index(index.year)
    elif is_time_index(labels) and index.dtype.kind in "iu":
        labels = pd.Index(labels.year)
    if not labels.is_unique or not wanted.isin(labels).any():
        raise InputError(
            f"The covariate {name} is labelled {listing(series.index, limit=2)}, and the array "
            f"{listing(index, limit=2)}. Give it one value for each of the array's times."
        )
    return series.set_axis(labels).reindex(wanted).set_axis(index)


def _on_cells(name: str, given: xr.DataArray, array: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """The part of ``given`` that lies on the array's cells, in their order."""
    for other in (other for other in given.dims if other != dim):
        if other not in array.dims:
            raise InputError(
                f"{name} has the dimension {other!r}, which the array lacks; it has "
                f"{listing(array.dims)}. Select one value along it."
            )
        ours, theirs = array.indexes.get(other), given.indexes.get(other)
        if ours is None or theirs is None:
            if given.sizes[other] == array.sizes[other]:
                continue
        elif ours.equals(theirs):
            continue
        elif theirs.is_unique and ours.isin(theirs).all():
            given = given.isel({other: theirs.get_indexer(ours)})
            continue
        raise InputError(
            f"{name} is not on the array's grid: along {other!r} it has "
            f"{listing(given.get_index(other), limit=3)}, and the array "
            f"{listing(array.get_index(other), limit=3)}. Use interp_like or assign_coords."
        )
    return given
