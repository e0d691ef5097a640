"""Peaks over a threshold, with runs declustering."""

from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes.errors import InputError
from evbayes.series.clock import HOUR, Clock, is_time_index
from evbayes.series.durations import duration_hours
from evbayes.series.exposure import season_warnings
from evbayes.series.gridded import check_cells, is_grid, ordered_grid
from evbayes.series.intake import as_series, ordered_series
from evbayes.series.steps import find_steps
from evbayes.series.timeline import tidy_order, years_covered

RunLength = str | int | timedelta | None


def peaks(
    series: ArrayLike, *, threshold: ArrayLike, decluster: RunLength = None, dim: str | None = None
) -> Any:
    """Extract the peaks of a series over a threshold.

    Parameters
    ----------
    series : Series, one-column DataFrame, DataArray or array
        The whole record, not only its high values.
    threshold : float or array-like
        Peaks lie strictly above it. A Series on the same index lets it vary in time, and a
        DataArray from cell to cell.
    decluster : str, timedelta or int, optional
        A cluster ends once the series has stayed at or below the threshold this long (``"48h"``)
        or for this many steps, and only its largest value is kept. Gaps count as time passing.
        By default every exceedance is kept.
    dim : str, optional
        The time dimension of a DataArray that has several.

    Returns
    -------
    Series or DataArray
        The peaks, not their excesses, at their own times. ``attrs`` holds ``"threshold"``,
        ``"decluster"``, ``"units"``, ``"warnings"``, ``"count"`` and ``"years"``, the time
        observed, which is None without a regular time index. A DataArray of several dimensions
        keeps its shape, is NaN except at the peaks, and has ``years`` as a coordinate.

    Examples
    --------
    >>> import evbayes as ev
    >>> storms = ev.peaks(ev.datasets.load("rain"), threshold=30, decluster="48h")
    >>> len(storms), round(storms.attrs["years"], 1)
    (143, 48.0)
    """
    if is_grid(series):
        return _grid_peaks(series, threshold, decluster, dim)
    ordered = ordered_series(series)
    level = _threshold_for(ordered, threshold, series)
    values = ordered.to_numpy()
    rows = peak_positions(values, ordered.index, threshold=level, decluster=decluster)
    if len(rows) == 0:
        asked = f"threshold={level:g}" if np.ndim(level) == 0 else "the threshold"
        raise InputError(
            f"No value exceeds {asked}; the largest is {np.nanmax(values):g}. Check that the "
            "threshold is in the units of the data, or lower it."
        )
    found = ordered.iloc[rows]
    notes, years = found.attrs["warnings"], None
    if is_time_index(ordered.index):
        clock = Clock.of(ordered.index)
        if steps := find_steps(clock.ticks):
            years = years_covered(ordered.index, clock, steps, ~np.isnan(values), notes)
            notes += season_warnings(ordered.index, ~np.isnan(values), rows)
    kept = level if isinstance(level, float) else level[rows].tolist()
    found.attrs.update(years=years, count=len(rows), threshold=kept, decluster=decluster)
    return found


def _threshold_for(ordered: pd.Series, threshold: Any, given: Any) -> float | np.ndarray:
    """Return one threshold, or one for each row of ``ordered``."""
    if hasattr(threshold, "magnitude"):
        raise InputError(f"threshold must be a plain number in the series' unit, got {threshold}.")
    try:
        level = np.asarray(threshold, dtype=float)
    except (TypeError, ValueError):
        level = np.asarray(np.nan)
    if level.size == 1 and np.isfinite(level).all():
        return level.item()
    if level.ndim != 1:
        raise InputError(f"threshold must be a finite number, got {threshold!r}.")
    if isinstance(threshold, pd.Series) and is_time_index(threshold.index):
        level = ordered_series(threshold).reindex(ordered.index).to_numpy()
    elif len(level) == len(given):
        levels = pd.Series(level, as_series(given).index)
        level = tidy_order(levels, events=ordered.index.has_duplicates)[0].to_numpy()
    if len(level) != len(ordered) or (np.isnan(level) & ordered.notna().to_numpy()).any():
        raise InputError(
            f"The threshold must be one number, or have a value at each of the series' "
            f"{len(ordered):,} times; it has {np.count_nonzero(~np.isnan(level)):,}."
        )
    return level


def _grid_peaks(array: Any, threshold: Any, decluster: RunLength, dim: str | None) -> Any:
    import xarray as xr

    array, dim, attrs = ordered_grid(array, dim)
    if not isinstance(threshold, xr.DataArray):
        if not isinstance(threshold, Real) or not np.isfinite(float(threshold)):
            raise InputError(
                f"On a grid, threshold must be a finite number or a DataArray, got {threshold!r}."
            )
        attrs["threshold"] = float(threshold)
    index = array.indexes[dim]
    runs = RunRule(index, decluster)

    def keep_peaks(values: np.ndarray, level: np.ndarray) -> np.ndarray:
        check_cells(values)
        kept = np.full(values.shape, np.nan)
        rows = runs.peaks(values, level)
        kept[rows] = values[rows]
        return kept

    whole = array.chunk({**dict.fromkeys(array.dims, "auto"), dim: -1}) if array.chunks else array
    in_time = dim in getattr(threshold, "dims", ())
    if in_time and threshold.chunks:
        threshold = threshold.chunk({dim: -1})
    found = xr.apply_ufunc(
        keep_peaks,
        whole,
        threshold,
        input_core_dims=[[dim], [dim] if in_time else []],
        output_core_dims=[[dim]],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float],
    ).transpose(*array.dims)
    clock = Clock.of(index)
    if steps := find_steps(clock.ticks):
        years = years_covered(index, clock, steps, np.ones(len(index), bool), attrs["warnings"])
        spans = xr.DataArray(steps.spans * (years / steps.spans.sum(dtype=float)), dims=dim)
        found = found.assign_coords(years=xr.dot(array.notnull(), spans, dim=dim).variable)
    found.attrs = attrs if decluster is None else {**attrs, "decluster": str(decluster)}
    return found.rename(array.name)


def peak_positions(
    values: np.ndarray, index: pd.Index, *, threshold: float | np.ndarray, decluster: RunLength
) -> np.ndarray:
    """Return the rows of an ordered series that hold its peaks, strictly above ``threshold``.

    A cluster ends once the series has stayed at or below the threshold for ``decluster``, a count
    of steps or a duration. Gaps and NaN count as time passing. A cluster's peak is its largest
    value, the first of them in a tie. Without ``decluster`` every exceedance is a peak.
    """
    return RunRule(index, decluster).peaks(np.asarray(values), threshold)


class RunRule:
    """The rule that tells clusters apart on one time axis, for any number of series on it."""

    def __init__(self, index: pd.Index, decluster: RunLength) -> None:
        self._count, self._hours = _run_length(decluster)
        self._ticks = self._steps = None
        if is_time_index(index) and (self._count or self._hours):
            self._ticks = Clock.of(index).ticks
            self._steps = find_steps(self._ticks)
            if self._count and self._steps is None and len(index) > 1:
                raise InputError(
                    f"decluster={self._count} counts steps, but the times have no regular step. "
                    'Give a duration, such as decluster="48h".'
                )
        elif self._hours:
            raise InputError(
                f"decluster={decluster!r} is a duration, but the series has no time index. "
                "Index it by time, or give a count of values such as decluster=2."
            )

    def peaks(self, values: np.ndarray, threshold: float | np.ndarray) -> np.ndarray:
        """Return the row of each cluster's largest value."""
        rows = np.flatnonzero(values > threshold)
        if len(rows) < 2 or not (self._count or self._hours):
            return rows
        opens = np.r_[True, self._separated(rows)]
        cluster = np.cumsum(opens) - 1
        above = values[rows]
        tops = np.flatnonzero(above == np.maximum.reduceat(above, np.flatnonzero(opens))[cluster])
        return rows[tops[np.diff(cluster[tops], prepend=-1) > 0]]

    def _separated(self, rows: np.ndarray) -> np.ndarray:
        """Tell, for each exceedance but the first, whether a long enough run lies before it."""
        if self._ticks is None:
            return np.diff(rows) > self._count
        waits = np.diff(self._ticks[rows])
        if self._steps is None:
            return waits > round(self._hours * HOUR)
        step = self._steps.at(rows[:-1])
        # The small allowance keeps jitter in the step from adding a whole step to the run.
        run = self._count or np.maximum(np.ceil(self._hours * HOUR / step - 0.02), 1)
        return waits > (run + 0.5) * step


def _run_length(decluster: Any) -> tuple[int, float]:
    """Return a count of steps and a number of hours, of which at most one is not zero."""
    if decluster is None:
        return 0, 0.0
    count: Any = decluster
    if isinstance(decluster, str):
        try:
            count = float(decluster)
        except ValueError:
            return 0, duration_hours(decluster)
    if isinstance(count, timedelta | np.timedelta64 | pd.DateOffset):
        return 0, duration_hours(count)
    is_number = isinstance(count, Real) and not isinstance(count, bool)
    if not is_number or count < 0 or not float(count).is_integer():
        raise InputError(
            "decluster must be a whole number of steps, such as 2, or a duration, such as "
            f'"48h"; got {decluster!r}.'
        )
    return int(count), 0.0
