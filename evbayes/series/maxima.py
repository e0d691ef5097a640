"""The largest or smallest value of each year, season or month."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.messages import listing, stamp
from evbayes._core.types import Months
from evbayes.errors import InputError, warned
from evbayes.series.annual import annual_start, month_numbers, year_labels
from evbayes.series.blocks import Blocks, apply_coverage, check_min_coverage
from evbayes.series.clock import Clock, is_time_index
from evbayes.series.gridded import grid_extremes, is_grid, labelled_grid, ordered_grid
from evbayes.series.intake import ordered_series
from evbayes.series.seasons import MONTH_NAMES, BlockRule
from evbayes.series.steps import find_steps
from evbayes.series.timeline import sort_and_merge, with_closed_days


def block_maxima(
    series: ArrayLike,
    *,
    block: str = "year",
    start_month: int = 1,
    months: Months | None = None,
    min_coverage: float = 0.9,
    minima: bool = False,
    dim: str | None = None,
) -> Any:
    """Extract the maximum of each calendar block.

    Parameters
    ----------
    series : Series, one-column DataFrame or DataArray
        Indexed by time, in any calendar. If it already has one value a year, all are kept.
    block : {"year", "water_year", "season", "month"}
        ``"water_year"`` begins in October. ``"season"`` is the one in ``months``, or else the
        four of December to February, March to May, and so on.
    start_month : int
        The month in which a year begins.
    months : sequence of int, or str, optional
        The months that count, such as ``[12, 1, 2]`` or ``"DJF"``. A season across the new year
        is one block.
    min_coverage : float
        A block observed for less than this share of its time is left out, with a warning.
    minima : bool
        Take minima, on the data's own sign.
    dim : str, optional
        The time dimension of a DataArray that has several.

    Returns
    -------
    Series or DataArray
        Yearly blocks are indexed by the ``year`` in which they end: October 1999 to September
        2000, and the winter that begins in December 1999, are both 2000. Shorter blocks are
        indexed by their first day. ``attrs`` holds ``"blocks_per_year"``, ``"minima"``,
        ``"units"``, ``"warnings"`` and ``"left_out"``, the coverage of each block left out.
        A DataArray of several dimensions gives a DataArray, lazy if it was, with NaN where a
        cell's block falls short of ``min_coverage``.

    Examples
    --------
    >>> import evbayes as ev
    >>> maxima = ev.block_maxima(ev.datasets.load("rain"))
    >>> len(maxima), int(maxima.idxmax()), float(maxima.max())
    (48, 1928, 86.6)
    """
    rule = BlockRule.from_options(block, start_month, months)
    check_min_coverage(min_coverage)
    if is_grid(series):
        return _of_grid(series, dim, rule, min_coverage, minima)
    ordered = ordered_series(series)
    attrs = {**ordered.attrs, "blocks_per_year": rule.per_year, "minima": bool(minima)}
    if (years := year_labels(ordered.index)) is not None:
        attrs["warnings"] += _row_numbers(ordered.index, years)
        ordered = sort_and_merge(ordered.set_axis(years), years.to_numpy(), attrs["warnings"])
        _refuse_finer_blocks(rule)
        blocks = _one_row_each(ordered.index)
    else:
        blocks = _blocks_of(ordered.index, rule, min_coverage, attrs["warnings"])
    values = ordered.to_numpy()
    extremes = pd.Series(blocks.extremes(values, minima=minima), blocks.labels, name=ordered.name)
    kept = apply_coverage(blocks, blocks.coverage(~np.isnan(values)), min_coverage, attrs)
    attrs["warnings"] += _record_left_out(-extremes if minima else extremes, kept, minima)
    result = extremes[kept]
    result.attrs = attrs
    return result


def _row_numbers(index: pd.Index, years: pd.Index) -> list[str]:
    """Warn where an index with no name is in the range of years, but unlike a record's."""
    likely = len(years) <= 300 and years.min() >= 1600 and years.max() <= 2300
    if likely or index.name is not None or isinstance(index, pd.PeriodIndex):
        return []
    return warned(
        f"The index, {years.min()} to {years.max()}, has no name and may be row numbers. It "
        "was taken for years, so every value is kept as an annual maximum. Index the series "
        'by time or, if these are years, say so with series.rename_axis("year").'
    )


def _blocks_of(index: pd.Index, rule: BlockRule, min_coverage: float, notes: list[str]) -> Blocks:
    if not is_time_index(index):
        raise InputError(
            f"Blocks need a series indexed by time or by year, but its index begins "
            f"{listing(list(index[:3]))}. Set one, as in table.set_index(pd.to_datetime(dates))."
        )
    clock = Clock.of(index)
    if (start := annual_start(clock, rule.start)) is not None:
        return _already_annual(clock, rule, start, notes)
    steps = find_steps(clock.ticks)
    if steps is None and min_coverage > 0:
        notes += warned(
            f"The {len(index):,} times have no regular step, so coverage cannot be checked: "
            "each block's extreme is that of the values listed in it. Pass the whole series "
            "if you have it, or min_coverage=0 to accept this."
        )
    elif steps is not None and (change := steps.changes(index)):
        notes += warned(
            f"{change} Coverage is counted by time, not by rows. Check that extremes at the "
            "different steps measure the same thing."
        )
    if steps is not None:
        remedy = "If extremes went unrecorded then, pass series.asfreq('D') and lower min_coverage."
        steps = with_closed_days(index, clock, steps, remedy, notes)
    return Blocks.cut(clock, steps, rule)


def _already_annual(clock: Clock, rule: BlockRule, start: int, notes: list[str]) -> Blocks:
    months = month_numbers(clock)
    if rule.length != 12 or not rule.counts(months).all():
        _refuse_finer_blocks(rule)
    if start != rule.start:
        notes += warned(
            f"The series already has one value for each year that begins in "
            f"{MONTH_NAMES[start - 1].title()}, not {MONTH_NAMES[rule.start - 1].title()}. "
            f"All are kept, labelled by the year in which theirs ends, as start_month={start} "
            "would."
        )
    return _one_row_each(pd.Index(BlockRule(12, start).years(months), name="year"))


def _refuse_finer_blocks(rule: BlockRule) -> None:
    if rule.length != 12 or len(rule.months) != 12:
        raise InputError(
            "The series has one value a year, so the extremes of months or seasons cannot be "
            "taken from it. Pass the daily series, or leave out block= and months=."
        )


def _one_row_each(years: pd.Index) -> Blocks:
    ones = np.ones(len(years), np.int64)
    return Blocks(years, np.arange(len(years) + 1), ones, ones)


def _record_left_out(sizes: pd.Series, kept: np.ndarray, minima: bool) -> list[str]:
    """Warn if the record's extreme goes with an incomplete block: floods do break gauges."""
    if not sizes[~kept].max() > sizes[kept].max():
        return []
    return warned(
        f"The record's {'lowest' if minima else 'highest'} value, "
        f"{-sizes.max() if minima else sizes.max():g}, is in a block that was left out "
        f"({stamp(sizes.idxmax())}). Lower min_coverage to keep it."
    )


def _of_grid(
    array: Any, dim: str | None, rule: BlockRule, min_coverage: float, minima: bool
) -> Any:
    array, dim, attrs = ordered_grid(array, dim)
    index = array.indexes[dim]
    blocks = _blocks_of(index, rule, min_coverage, attrs["warnings"])
    kept = apply_coverage(blocks, blocks.coverage(np.ones(len(index), bool)), min_coverage, attrs)
    data = grid_extremes(array, dim, blocks, minima=minima, min_coverage=min_coverage)
    data = data if kept.all() else data[np.flatnonzero(kept)]
    if not array.chunks:
        absent = np.isnan(data)
        if short := np.count_nonzero(absent & ~absent.all(axis=0)):
            attrs["warnings"] += warned(
                f"Blocks of single cells with too little data (min_coverage={min_coverage:g}) "
                f"were set to NaN: {short:,}."
            )
    result = labelled_grid(array, dim, data, blocks.labels[kept])
    # netCDF attributes can hold neither a bool nor a mapping.
    attrs.update(blocks_per_year=rule.per_year, minima=int(minima), left_out=[*attrs["left_out"]])
    result.attrs = attrs
    return result
