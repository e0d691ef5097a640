"""Spreading the work over threads or dask chunks, and labelling what comes back."""

import math
import zlib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from tqdm import tqdm

from evbayes.errors import InputError
from evbayes.grid.blocks import HEALTH, fit_block
from evbayes.grid.plan import Plan
from evbayes.grid.pooling import with_fields
from evbayes.grid.status import Doubt, Status, flag_attributes
from evbayes.series.containers import units_of
from evbayes.series.questions import AEP

# At most so many cells, and values, in a task: about a second of work, and 128 MB.
_TASK_CELLS, _TASK_VALUES = 512, 2**24

_LEVELS = {
    "median": "posterior median of the return level",
    "lower": "lower end of the return level's credible interval",
    "upper": "upper end of the return level's credible interval",
    "predictive": "predictive return level",
}
_ENDS = {"": "posterior median", "_lower": "lower credible limit", "_upper": "upper credible limit"}
_EVENTS = {
    "return_period": ("the level's return period", "year"),
    "risk_ratio": ("the ratio of the level's annual probability to that versus", "1"),
    "impossible_versus": ("probability that the level is impossible in the other climate", "1"),
}
_HEALTH: dict[str, tuple[type, dict[str, Any]]] = {
    "status": (np.int8, {"long_name": "0 where the cell was fitted"} | flag_attributes(Status)),
    "doubts": (np.int8, {"long_name": "doubts about a fitted cell"} | flag_attributes(Doubt)),
    "n_values": (np.int32, {"long_name": "values or peaks in the likelihood"}),
    "min_ess": (np.float64, {"long_name": "least effective sample size"}),
    "pareto_k": (np.float64, {"long_name": "tail index of the importance weights"}),
    "attempts": (np.int8, {"long_name": "runs of the sampler"}),
}


def compute(
    plan: Plan,
    array: xr.DataArray,
    dim: Hashable,
    extras: dict[str, xr.Variable],
    threads: int,
    progressbar: bool,
) -> tuple[xr.Variable, ...]:
    """The parts of ``blocks.Answers`` over the cells; lazy if any input is."""
    cells = [other for other in array.dims if other != dim]
    inputs = {"values": array.variable} | extras
    inputs |= {f"key {other}": xr.Variable([other], _keys(array, other)) for other in cells}
    own = [
        next((d for d in (dim, "_row", "_asked", "_axis") if d in v.dims), "_one")
        for v in inputs.values()
    ]
    variables = [
        variable if last in variable.dims else variable.set_dims([*variable.dims, last])
        for variable, last in zip(inputs.values(), own, strict=True)
    ]
    lazy = any(variable.chunks for variable in variables)
    chunks = _task_chunks(variables, cells, array.sizes[dim]) if lazy else {}

    def in_tasks(v: xr.Variable) -> xr.Variable:
        return v.to_base_variable().chunk({d: chunks.get(d, -1) for d in v.dims}) if lazy else v

    names = tuple(inputs)
    if "tile" in inputs:
        variables = with_fields(plan, names, variables, own, threads, in_tasks)
        names, own = (*names, "fields"), [*own, "_one"]
    else:
        variables = list(map(in_tasks, variables))
    sizes = {"_level": 4, "_at": plan.rows, "_period": len(plan.periods)}
    sizes |= {"_parameter": len(plan.parameters), "_end": 3, "_health": len(HEALTH)}
    parts = [["_level", "_at", "_period"], ["_parameter", "_end"], ["_health"]]
    if plan.levels:
        parts.append(["_figure", "_at", "_event"])
        sizes |= {"_figure": len(plan.events), "_event": plan.levels}
    total, hidden = array.size // array.sizes[dim], lazy or not progressbar
    with tqdm(total=total, unit=" cells", delay=2, disable=hidden) as bar:
        options = {} if lazy else {"threads": threads, "advance": bar.update}
        return xr.apply_ufunc(
            fit_block,
            *variables,
            kwargs={"names": names, "plan": plan, **options},
            input_core_dims=[[last] for last in own],
            output_core_dims=parts,
            dask="parallelized",
            keep_attrs=False,
            dask_gufunc_kwargs={"output_sizes": sizes, "meta": (np.empty(0),) * len(parts)},
        )


def _keys(array: xr.DataArray, dim: Hashable) -> np.ndarray:
    """A hash of each label. A cell's sum of these names it, in any order or part of the grid."""
    index = array.get_index(dim)
    labels = index.astype(str) if index.dtype == object and index.nlevels == 1 else index
    hashes = pd.util.hash_pandas_object(labels, index=False).to_numpy()
    return pd.util.hash_array(hashes + np.uint64(zlib.crc32(str(dim).encode()) + 1))


def _task_chunks(
    variables: list[xr.Variable], cells: list[Hashable], length: int
) -> dict[Hashable, tuple[int, ...]]:
    """The given chunks along the cells' dimensions, halved until a task is small enough."""
    chunks: dict[Hashable, tuple[int, ...]] = {name: (variables[0].sizes[name],) for name in cells}
    for variable in reversed(variables):
        chunks |= {name: sizes for name, sizes in variable.chunksizes.items() if name in chunks}
    most = max(1, min(_TASK_CELLS, _TASK_VALUES // length))
    while math.prod(max(sizes) for sizes in chunks.values()) > most:
        name = max(chunks, key=lambda name: max(chunks[name]))
        half = math.ceil(max(chunks[name]) / 2)
        parts = [(math.ceil(n / 2), n // 2) if n > half else (n,) for n in chunks[name]]
        chunks[name] = tuple(size for part in parts for size in part)
    return chunks


def check_names(
    plan: Plan, array: xr.DataArray, dim: Hashable, rows: pd.Index, asked: pd.Index | None
) -> None:
    """Refuse a coordinate or dimension whose name the result needs."""
    ours = {*_LEVELS, *HEALTH, "period", AEP, *(p + end for p in plan.parameters for end in _ENDS)}
    ours |= {*plan.events, *[rows.name] * (len(rows) > 1), *["level"] * (asked is not None)}
    for name in ours & {*_cell_coordinates(array, dim), *array.dims} - {dim}:
        raise InputError(
            f"The array has a coordinate or dimension {name!r}, and the result needs that name. "
            f"Use array.rename({{{name!r}: ...}})."
        )


def _cell_coordinates(array: xr.DataArray, dim: Hashable) -> Any:
    return array.drop_vars([key for key, c in array.coords.items() if dim in c.dims]).coords


def labelled(
    plan: Plan,
    answers: tuple[xr.Variable, ...],
    array: xr.DataArray,
    dim: Hashable,
    periods: pd.Index,
    rows: pd.Index,
    asked: pd.Index | None,
    facts: dict[str, Any],
) -> xr.Dataset:
    """``asked`` has the levels whose periods are wanted, unless each cell has its own."""
    levels, parameters, health, *events = answers
    cells = [other for other in array.dims if other != dim]
    units = {"units": unit} if (unit := units_of(array)) else {}
    mapped = {key: array.attrs[key] for key in ("grid_mapping",) if key in array.attrs}
    leading = [periods.name] if len(rows) == 1 else [rows.name, periods.name]
    levels = levels.isel(_at=0) if len(rows) == 1 else levels
    about = units | {key: facts[key] for key in ("ci_prob", "at") if key in facts} | mapped
    variables: dict[str, Any] = {}
    for i, (name, meaning) in enumerate(_LEVELS.items()):
        data = levels.isel(_level=i).transpose(..., *cells).data
        variables[name] = ([*leading, *cells], data, {"long_name": meaning} | about)
    for i, name in enumerate(plan.events):
        part = events[0].isel(_figure=i, _event=0 if asked is None else slice(None))
        data = (part.isel(_at=0) if len(rows) == 1 else part).transpose(..., *cells).data
        meaning, unit = _EVENTS[stem := name.removesuffix("_lower").removesuffix("_upper")]
        meaning = (
            meaning if name == "impossible_versus" else f"{_ENDS[name[len(stem) :]]} of {meaning}"
        )
        dims = [*leading[:-1], *["level"] * (asked is not None), *cells]
        variables[name] = (dims, data, about | {"long_name": meaning, "units": unit})
    for i, name in sorted(enumerate(plan.parameters), key=lambda pair: pair[1] != "mu"):
        own = {"mu": units, "sigma": units, "rate": {"units": "year-1"}, "xi": {"units": "1"}}
        for j, (end, meaning) in enumerate(_ENDS.items()):
            attrs = {"long_name": f"{meaning} of {name}"} | own.get(name, {}) | mapped
            data = parameters.isel(_parameter=i, _end=j).transpose(*cells).data
            variables[name + end] = (cells, data, attrs)
    for i, name in enumerate(HEALTH):
        dtype, attrs = _HEALTH[name]
        data = health.isel(_health=i).transpose(*cells).data.astype(dtype)
        variables[name] = (cells, data, attrs | mapped)
    result = xr.Dataset(variables, _cell_coordinates(array, dim), array.attrs | facts)
    attrs = {"long_name": "return period", "units": "year"}
    if periods.name == AEP:
        attrs = {"long_name": "annual exceedance probability", "units": "1"}
    result = result.assign_coords({periods.name: (periods.name, periods.to_numpy(), attrs)})
    if asked is not None:
        result = result.assign_coords(level=("level", asked.to_numpy(), units))
    return result if len(rows) == 1 else result.assign_coords({rows.name: rows.to_numpy()})
