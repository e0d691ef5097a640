"""What one value along the time axis stands for: a block, or a stretch of time watched."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from evbayes._core.arguments import finite, is_number, positive
from evbayes.errors import InputError
from evbayes.grid.alignment import per_cell
from evbayes.grid.plan import PeakRules
from evbayes.observations.thresholds import row_shares
from evbayes.series.clock import is_time_index
from evbayes.series.exposure import length_warnings
from evbayes.series.peaks import RunLength, RunRule
from evbayes.series.timeline import observed_years


def peak_rules(
    array: xr.DataArray,
    dim: Hashable,
    warnings: list[str],
    *,
    threshold: Any,
    decluster: RunLength,
    obs_per_year: Any,
    years: Any,
) -> tuple[PeakRules, dict[str, xr.Variable]]:
    """The rules that all cells share, and each cell's threshold and length where they are given."""
    if years is not None and obs_per_year is not None:
        raise InputError("Give either obs_per_year or years: each sets the length of the record.")
    index, longest = array.get_index(dim), math.inf
    inputs = {"threshold": _setting("threshold", threshold, array, dim, finite)}
    _check_taken(array, inputs["threshold"])
    if is_number(years):
        warnings += length_warnings(
            index, np.ones(len(index), bool), positive("years", years), "years"
        )
    if years is None and obs_per_year is None and "years" in array.coords:
        # peaks() leaves the length there. It survives slicing, after which it no longer holds.
        years = None if dim in array["years"].dims else array["years"]
        if years is not None and is_time_index(index):
            longest = 1.001 * observed_years(index, np.ones(len(index), bool))
    if years is not None:
        inputs["years"], spans = _setting("years", years, array, dim, positive), None
    elif obs_per_year is not None:
        spans = np.full(len(index), 1 / positive("obs_per_year", obs_per_year))
        warnings += length_warnings(index, np.ones(len(index), bool), spans.sum(), "obs_per_year")
    else:
        # This refuses an axis that has no dates or no regular step.
        total = observed_years(index, np.ones(len(index), bool), warnings)
        spans = total * row_shares(index, np.ones(len(index), bool))
    return PeakRules(RunRule(index, decluster), spans, longest), inputs


def _setting(name: str, given: Any, array: xr.DataArray, dim: Hashable, check: Any) -> xr.Variable:
    if np.ndim(given) == 0 and not isinstance(given, xr.DataArray):
        return xr.Variable((), check(name, np.asarray(given).item()))
    return per_cell(name, given, array, dim)


def _check_taken(array: xr.DataArray, threshold: xr.Variable) -> None:
    taken: Any = array.attrs.get("threshold")
    if is_number(taken) and not threshold.chunks and (threshold < taken).any():
        raise InputError(
            f"These peaks were taken above {taken:g}, so those between that and "
            f"threshold={float(threshold.min()):g} are absent. Pass the whole series instead."
        )
