"""Return levels at many places at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize.elementwise import find_root

from evbayes._core import limits
from evbayes._core.messages import listing
from evbayes._core.progress import progress
from evbayes._core.types import Floats, Rows
from evbayes.errors import InputError
from evbayes.models.regional.families import SiteFamily, SiteParameters
from evbayes.results.summaries import POSTERIOR
from evbayes.series.containers import plain
from evbayes.series.questions import in_years
from evbayes.series.records import as_frame

_AT_ONCE = 500


def as_places(given: Any, names: tuple[str, ...]) -> tuple[xr.Dataset, pd.DataFrame]:
    """These names over the places' own dimensions, and the same as a row for each place."""
    if not isinstance(given, xr.Dataset):
        table = as_frame(plain(given))
        table = table.reset_index() if set(table.index.names) & set(names) else table
        labels = table.index.to_flat_index().rename(table.index.name or "place")
        given = table.set_axis(labels).to_xarray()
    if missing := [name for name in names if name not in given.variables]:
        raise InputError(f"The places lack {listing(missing)}. Give each place {listing(names)}.")
    # A grid's dimensions keep the order of its variables, and else run north and then east.
    used = sorted((given[name] for name in reversed(names)), key=lambda values: -values.ndim)
    spread = xr.broadcast(*used)
    limits.NUMBERS.check(spread[0].size * 100, "That map")
    frame = xr.Dataset(coords=spread[0].coords).assign_coords({v.name: v.variable for v in used})
    frame["template"] = spread[0].dims, np.zeros(spread[0].shape, bool)
    return frame, pd.DataFrame({values.name: np.ravel(values) for values in spread})


@np.errstate(all="ignore")
def levels_at(
    family: SiteFamily,
    dists: Callable[[pd.DataFrame], SiteParameters],
    rows: pd.DataFrame,
    index: pd.Index,
    points: list[float],
) -> Floats:
    """The columns of ``return_levels`` by (column, period, place); NaN where a value is missing."""
    found = np.full((len(POSTERIOR), len(index), len(rows)), np.nan)
    known = np.flatnonzero(rows.notna().all(axis=1))
    for first in progress(range(0, len(known), _AT_ONCE), "blocks of places"):
        places = known[first : first + _AT_ONCE]
        dist = [part.T for part in np.broadcast_arrays(*dists(rows.iloc[places]))]
        for column, period in enumerate(in_years(index, 1)):
            levels = family.isf(1 / period, *dist)
            found[:3, column, places] = np.quantile(levels, points, axis=1)
            found[3, column, places] = _predictive(family, dist, levels, period)
    return found


def _predictive(family: SiteFamily, dist: list[Floats], levels: Floats, period: float) -> Floats:
    def excess(level: Floats, which: Rows) -> Floats:
        chances = family.sf(level[:, None], *(part[which] for part in dist))
        return np.log(np.maximum(period * chances.mean(axis=1), 1e-300))

    bracket, which = (levels.min(axis=1), levels.max(axis=1)), np.arange(len(levels))
    return find_root(excess, bracket, args=(which,), tolerances={"fatol": 1e-6}).x
