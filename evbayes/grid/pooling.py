"""Neighbouring cells share what they say about the shape.

A survey fits one cell of each tile alone. A field is fitted to those shapes, with errors that are
correlated as the weather is. Every cell is then fitted under the prior that this field gives it.
Location and scale stay its own: its neighbours saw the same weather, and add little to those.
"""

import math
import sys
from collections.abc import Callable, Hashable, Sequence
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from evbayes._core.messages import listing
from evbayes._core.types import Floats
from evbayes.errors import InputError
from evbayes.grid.blocks import HEALTH, fit_block
from evbayes.grid.field import Survey, fit_fields
from evbayes.grid.plan import Plan
from evbayes.grid.status import Status
from evbayes.priors import Prior, uniform
from evbayes.series.places import Coordinates

AT_ONCE = ContextVar("at_once", default=False)
"""Whether a lazy grid is surveyed now, because its chunks will be computed one by one."""

_MOST_TILES, _SMALL = 1000, 150
_DRAWS, _BLOCKS = 1000, 60
_POINTS, _APART = (0.5, 0.0668, 0.9332), 3.0
"""The median, and two quantiles that are so many standard deviations apart."""


class Tiling(NamedTuple):
    """Inputs by cell. Cells of one ``slice`` differ only along the dimensions that are pooled."""

    place: xr.Variable
    slice: xr.Variable
    tile: xr.Variable
    offset: xr.Variable
    """Within a tile, the lowest is nearest its middle."""


def tiling(array: xr.DataArray, dim: Hashable, pool: Any) -> dict[str, xr.Variable]:
    axes = Coordinates.of(pool, "pool")
    known = [name for name in {*array.coords, *array.dims} if dim not in array[name].dims]
    for absent in (name for name in axes.names if name not in known):
        raise InputError(
            f"pool names {absent!r}, and the cells have {listing(sorted(map(str, known)))}."
        )
    first, second = xr.broadcast(*(array[name].compute() for name in axes.names))
    points = axes.points(first, second)
    if np.isnan(points).any():
        raise InputError(f"Some cells lack {' or '.join(axes.names)}. Fill that in, or drop them.")
    pooled = sorted(first.dims, key=str)
    side = max(
        math.ceil((first.size / _MOST_TILES) ** (1 / len(pooled))), 1 + (first.size > _SMALL)
    )
    group, tile, offset, within = (xr.Variable((), 0) for _ in range(4))
    for name in sorted(set(array.dims) - {dim}, key=str):
        place = xr.Variable([name], np.arange(size := array.sizes[name]))
        if name in pooled:
            tile = tile * size + place // side
            offset, within = offset + (place % side - side // 2) ** 2, within * side + place % side
        else:
            group = group * size + place
    where = xr.Variable([*first.dims, "_axis"], points)
    return Tiling(where, group, tile, offset * side**2 + within)._asdict()


def with_fields(
    plan: Plan,
    names: Sequence[str],
    variables: list[xr.Variable],
    own: Sequence[Hashable],
    threads: int,
    in_tasks: Callable[[xr.Variable], xr.Variable],
) -> list[xr.Variable]:
    """The variables, whose last dimensions are ``own``, ``in_tasks``, and then the fields."""
    assert isinstance(plan.shape, Prior)
    cells = [name for name in variables[0].dims if name != own[0]]
    sizes = {name: variables[0].sizes[name] for name in cells}
    # The survey reads a copy of each chunk, and the fits wait for it. Else all would be held.
    spread = [
        in_tasks(in_tasks(_reread(v)).set_dims(sizes | {last: v.sizes[last]}))
        for v, last in zip(variables, own, strict=True)
    ]
    fitting: Callable[..., NDArray] = partial(fit_fields, plan.shape)
    if spread[0].chunks is None:
        found = fitting([_survey(plan, names, threads, *(v.values for v in spread))])
        return [*variables, xr.Variable("_one", found)]
    import dask
    import dask.array

    blocks = (np.ravel(v.data.to_delayed(optimize_graph=False)) for v in spread)
    parts = [
        dask.delayed(partial(_survey, plan, names, 1))(*each) for each in zip(*blocks, strict=True)
    ]
    fields = dask.delayed(fitting)(parts)
    if AT_ONCE.get():
        found = dask.array.from_array(fields.compute(), chunks=1)
        return [*map(in_tasks, variables), xr.Variable("_one", found)]
    waiting = [in_tasks(_reread(v, fields)) for v in variables]
    return [*waiting, xr.Variable("_one", dask.array.from_delayed(fields, (1,), object))]


def _reread(variable: xr.Variable, *after: Any) -> xr.Variable:
    """If it is lazy, a copy whose chunks share no task with any other, and start ``after`` these.

    dask's own ``clone`` and ``bind`` lose tasks of a graph that slices, joins or rechunks.
    """
    cluster = sys.modules.get("distributed")
    if variable.chunks is None or (cluster and cluster.futures_of(variable.data)):
        return variable  # It is held in memory anyway.
    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    array = variable.data
    name = f"reread-{tokenize(array, after)}"
    tasks = {
        (name, *index): (partial(_chunk, array, index), *(task.key for task in after))
        for index in np.ndindex(array.numblocks)
    }
    graph = HighLevelGraph.from_collections(name, tasks, after)
    return variable.copy(data=dask.array.Array(graph, name, array.chunks, array.dtype))


def _chunk(array: Any, index: tuple[int, ...], *_: Any) -> NDArray:
    return np.asarray(array.blocks[index].compute(scheduler="synchronous"))


@np.errstate(all="ignore")
def _survey(plan: Plan, names: Sequence[str], threads: int, *arrays: NDArray) -> Survey:
    """Of each tile in a block, the shape of the usable cell that is nearest its middle."""
    inputs = dict(zip(names, arrays, strict=True))
    values = inputs["values"]
    usable = np.flatnonzero(np.fmax.reduce(values, axis=-1) > np.fmin.reduce(values, axis=-1))
    places = np.unravel_index(usable, values.shape[:-1])
    keys = np.hstack([inputs[name][places] for name in ("slice", "tile", "offset")]).astype(int)
    chosen = Survey.firsts(keys)
    own = {name: array[tuple(place[chosen] for place in places)] for name, array in inputs.items()}
    alone = replace(
        plan,
        shape=uniform(-1, 1),
        points=np.array(_POINTS),
        draws=_DRAWS,
        levels=0,
        periods=plan.periods[-1:],
    )
    _, parameters, health = fit_block(*own.values(), names=tuple(own), plan=alone, threads=threads)
    shapes, sound = parameters[:, -1], health[:, HEALTH.index("status")] == Status.OK
    return Survey(
        keys[chosen],
        own["place"],
        np.where(sound, shapes[:, 0], np.nan),
        ((shapes[:, 2] - shapes[:, 1]) / _APART) ** 2,
        health[:, HEALTH.index("n_values")],
        _weather(plan, own["values"]),
    )


def _weather(plan: Plan, values: Floats) -> Floats:
    """Maxima by (cell, block), whose ranks tell how far cells share their storms."""
    if not plan.peaks:
        return plan.sign * values
    return np.fmax.reduceat(
        values, np.unique(np.arange(_BLOCKS) * values.shape[1] // _BLOCKS), axis=1
    )
