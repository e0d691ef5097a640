"""Annual or seasonal extremes of the sum or the mean in a sliding window."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core import limits
from evbayes._core.arguments import choice
from evbayes._core.editions import since
from evbayes._core.messages import listing, stamp
from evbayes._core.types import Durations, Months
from evbayes.errors import InputError, warned
from evbayes.series.blocks import Blocks, apply_coverage, check_min_coverage
from evbayes.series.clock import HOUR, Clock, is_time_index
from evbayes.series.containers import RATE
from evbayes.series.durations import describe_hours, duration_hours, duration_labels
from evbayes.series.intake import ordered_series, refuse_rows
from evbayes.series.seasons import BlockRule
from evbayes.series.steps import Steps, find_steps
from evbayes.series.wet_season import WET, dry_start, wet_month

_RATE_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "hr": 1, "hour": 1, "d": 24, "day": 24}


def duration_maxima(
    series: ArrayLike,
    durations: Durations,
    *,
    start_month: int | str = 1,
    months: Months | None = None,
    min_coverage: float = 0.9,
    minima: bool = False,
    statistic: str = "sum",
) -> pd.DataFrame:
    """Extract each year's largest depth, or lowest flow, in a sliding window of each duration.

    A window moves one step at a time and belongs to the year, or season, of its last value.
    Only complete windows count, so a gap is never read as dry.

    Parameters
    ----------
    series : Series, one-column DataFrame or 1-D DataArray
        The depth that fell in each step, or for a mean any value, indexed by time.
    durations : sequence
        Such as ``["1h", "6h", "3d"]``; also timedeltas, or numbers of hours. Each is a whole
        number of the series' steps.
    start_month, months, min_coverage
        As in :func:`block_maxima`. ``start_month="wet"`` is the month farthest from those in which
        the record is lowest, so that no drought counts in two years.
    minima : bool, default False
        Take each year's smallest. A warning tells if years begin in the dry season.
    statistic : {"sum", "mean"}
        What is taken of each window. Low flows are means.

    Returns
    -------
    DataFrame
        Depths by ``year``, with a column for each duration as it was given, ready for ``IDF``.
        NaN where a year has no complete window. ``attrs`` holds ``"units"``, ``"warnings"``,
        ``"left_out"``, the series' ``"step"`` if it has one and, for minima, ``"start_month"``.

    Examples
    --------
    >>> import evbayes as ev
    >>> depths = ev.duration_maxima(ev.datasets.load("rain"), ["1d", "3d"])
    >>> depths.loc[1928].round(1).tolist()
    [86.6, 110.4]
    """
    check_min_coverage(min_coverage)
    labels, hours = _read_durations(durations)
    mean = choice("statistic", statistic, ("sum", "mean")) == "mean"
    ordered, clock, steps = _ordered_steps(series) if mean else ordered_depths(series)
    attrs, values = dict(ordered.attrs), ordered.to_numpy()
    if start_month == WET:
        start_month = wet_month(values, clock)
    rule = BlockRule.from_options("year", start_month, months)
    if minima and months is None:
        attrs["warnings"] += dry_start(values, clock, rule.start)
    sign = -1 if minima else 1
    widths = _window_rows(labels, hours, steps)
    if change := steps.changes(ordered.index):
        attrs["warnings"] += warned(
            f"{change} A duration is NaN where the step is too coarse for it, and a coarse "
            "step gives lower maxima than a fine one."
        )
    blocks = Blocks.cut(clock, steps, rule)
    valid, signed = ~np.isnan(values), -values if minima else values
    kept = apply_coverage(blocks, blocks.coverage(valid), min_coverage, attrs)
    depths, partial = np.full((2, len(kept), len(labels)), np.nan)
    for block, stretch, rows in _pieces(blocks, steps, kept):
        found = _largest_sums(signed, clock, steps, blocks, stretch, rows, widths[stretch])
        found = found / np.maximum(widths[stretch], 1) if mean else found
        depths[block], partial[block] = np.fmax([depths[block], partial[block]], found)
    for column in np.flatnonzero((widths == 0).any(axis=0)):
        usable = np.repeat(widths[:, column] > 0, np.diff(np.r_[steps.starts, len(values)]))
        short = ~blocks.covered(blocks.coverage(valid & usable), min_coverage)
        depths[short, column] = partial[short, column] = np.nan
    if not (mean or minima):
        _even_out_rounding(depths, hours)
    table = pd.DataFrame(sign * depths[kept] + 0.0, blocks.labels[kept], labels)
    attrs["warnings"] += [] if mean or minima else _storms_at_gaps(table, partial[kept])
    attrs |= {"minima": True, "start_month": rule.start} if minima else {}
    if len(nominal := {nominal_step(step) for step in steps.steps}) == 1:
        attrs["step"] = describe_hours(nominal.pop() / HOUR).replace(" ", "")
    attrs |= {"statistic": statistic} if mean else {}
    attrs["units"] = dict.fromkeys(labels, attrs["units"]) if "units" in attrs else {}
    table.attrs = attrs
    return table


def ordered_depths(series: Any) -> tuple[pd.Series, Clock, Steps]:
    """Check that ``series`` holds depths at a regular step, and return it with its time axis."""
    ordered, clock, steps = _ordered_steps(series, depths=True)
    if "units" in ordered.attrs:
        ordered.attrs["units"] = _depth_unit(ordered.attrs["units"], steps)
    return ordered, clock, steps


def _ordered_steps(series: Any, *, depths: bool = False) -> tuple[pd.Series, Clock, Steps]:
    ordered = ordered_series(series)
    if not is_time_index(ordered.index):
        raise InputError(
            f"{'Depths' if depths else 'Values'} must be indexed by time, but the index begins "
            f"{listing(ordered.index[:3])}."
        )
    if depths:
        refuse_rows(ordered, ordered.to_numpy() < 0, "a negative depth")
    clock = Clock.of(ordered.index)
    if len(ordered) > 1 and since(2):
        at = int(np.diff(clock.ticks).argmax())
        jump = "The step from {} to {}".format(*map(stamp, ordered.index[at : at + 2]))
        limits.GAP.check(int(np.ptp(clock.ticks[at : at + 2]) // clock.year_length), jump)
    steps = find_steps(clock.ticks)
    if steps is None:
        raise InputError(
            f"The {len(ordered):,} times have no regular step, so a dry spell cannot be told from "
            'a gap. If only wet times are listed, fill in the rest: series.resample("1h").sum().'
        )
    return ordered, clock, steps


def _depth_unit(unit: str, steps: Steps) -> str:
    """Return the unit of a sum: a rate adds up to a depth only if it is a rate per step."""
    rate = RATE.fullmatch(unit.strip())
    per = _RATE_HOURS.get(rate[2] or rate[3]) if rate else None
    if rate is None or per is None:
        return unit
    if not np.allclose(steps.steps / HOUR, per, rtol=0.01):
        raise InputError(
            f"The series is a rate in {unit}, at a step of {describe_hours(steps.steps[0] / HOUR)}."
            f" Multiply it by {steps.steps[0] / HOUR / per:.6g} to get the depth in each step, "
            f'and set attrs["units"] = "{rate[1]}".'
        )
    return rate[1]


def _read_durations(durations: Any) -> tuple[list[Any], np.ndarray]:
    labels = duration_labels(durations)
    hours = np.array([duration_hours(label) for label in labels])
    if len(set(hours.round(9))) < len(labels):
        raise InputError(f'Give each duration once, as in ["1h", "24h"]; got {labels}.')
    return labels, hours


def _window_rows(labels: list[Any], hours: np.ndarray, steps: Steps) -> np.ndarray:
    """Return the rows in each window, by stretch and duration; 0 where it does not fit."""
    nominal = np.array([nominal_step(step) for step in steps.steps])
    exact = hours * HOUR / nominal[:, None]
    widths = np.where(np.abs(exact - exact.round()) < 1e-3, exact.round(), 0).astype(int)
    for column in np.flatnonzero(~widths.any(axis=0)):
        fault = "shorter than" if exact[:, column].max() < 1 else "not a whole multiple of"
        raise InputError(
            f"The duration {labels[column]!r} is {fault} the series' step of "
            f"{describe_hours(nominal.min() / HOUR)}. Leave it out, or use a finer series."
        )
    return widths


def nominal_step(step: int) -> int:
    """Return the round step that a logger with a wandering clock was meant to keep."""
    for unit in (HOUR, HOUR // 60):
        if step % (HOUR // 60) and abs(step - round(step / unit) * unit) < 0.01 * step:
            return round(step / unit) * unit
    return step


def _pieces(blocks: Blocks, steps: Steps, kept: np.ndarray) -> Iterator[tuple[int, int, slice]]:
    """Yield the rows that lie in one kept block and at one step."""
    for start, stop in pairwise(np.union1d(blocks.edges, steps.starts)):
        block = int(np.searchsorted(blocks.edges, start, side="right")) - 1
        if block >= 0 and kept[block]:
            stretch = int(np.searchsorted(steps.starts, start, side="right")) - 1
            yield block, stretch, slice(start, stop)


def _largest_sums(
    values: np.ndarray,
    clock: Clock,
    steps: Steps,
    blocks: Blocks,
    stretch: int,
    rows: slice,
    widths: np.ndarray,
) -> np.ndarray:
    """Return the largest sums of complete and of incomplete windows that end in ``rows``."""
    reach = slice(max(rows.start - widths.max(), steps.starts[stretch]), rows.stop)
    depths = values[reach]
    moves = np.rint(np.diff(clock.ticks[reach]) / steps.steps[stretch]).astype(np.int64)
    if not moves.all():
        _refuse_crowded(clock, reach.start + int(moves.argmin()), steps.steps[stretch])
    # Rows take slots on an unbroken grid. No window can tell a gap from a longer one.
    moves = np.minimum(moves, widths.max())
    slots = np.r_[0, np.cumsum(moves)]
    rows_before = np.repeat(np.arange(len(depths)), np.r_[1, moves])
    valid = ~np.isnan(depths)
    total = np.r_[0, np.cumsum(np.where(valid, depths, 0))]
    count = np.r_[0, np.cumsum(valid)]
    stops = np.flatnonzero(blocks.weights[rows]) + (rows.start - reach.start + 1)
    total_at, count_at, slot_at = total[stops], count[stops], slots[stops - 1]
    found = np.full((2, len(widths)), np.nan)
    for column in np.flatnonzero(widths) if len(stops) else ():
        width = widths[column]
        starts = rows_before[np.maximum(slot_at - width + 1, 0)]
        sums = total_at - total[starts]
        best = np.where(count_at - count[starts] == width, sums, -np.inf).argmax()
        if count_at[best] - count[starts[best]] == width:
            # Differences of a running total find the storm, but carry its rounding error.
            found[0, column] = math.fsum(depths[starts[best] : stops[best]])
        found[1, column] = sums.max()
    return found


def _refuse_crowded(clock: Clock, row: int, step: int) -> None:
    wait = describe_hours((clock.ticks[row + 1] - clock.ticks[row]) / HOUR)
    raise InputError(
        f"Rows {row + 1:,} and {row + 2:,} in time order are {wait} apart, in a series with a step "
        f"of {describe_hours(step / HOUR)}. Put it on one step, as with "
        "series.resample(step).sum(min_count=1)."
    )


def _even_out_rounding(depths: np.ndarray, hours: np.ndarray) -> None:
    """Keep 0.1 + 0.2 in an hour from exceeding 0.3 in two."""
    for shorter, longer in pairwise(np.argsort(hours)):
        tied = np.isclose(depths[:, shorter], depths[:, longer], rtol=1e-11, atol=0)
        depths[tied, longer] = np.maximum(depths[tied, shorter], depths[tied, longer])


def _storms_at_gaps(table: pd.DataFrame, partial: np.ndarray) -> list[str]:
    """Warn where a window with a gap already holds more than every complete one."""
    low = ~np.isnan(partial) & ~(partial <= table.to_numpy() * (1 + 1e-9))
    if not low.any():
        return []
    named = [
        f"{stamp(year)} ({listing(table.columns[flags])})"
        for year, flags in zip(table.index, low, strict=True)
        if flags.any()
    ]
    return warned(
        "More fell in a window with a gap than in any complete one, so the maximum is too low "
        f"or NaN in {listing(named)}. Fill the gaps, or leave these years out."
    )
