"""Check a recording rain gauge against the daily gauge beside it."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.types import Months
from evbayes.errors import InputError
from evbayes.series.blocks import Blocks
from evbayes.series.clock import DAY, HOUR, Clock
from evbayes.series.durations import describe_hours
from evbayes.series.maxima import block_maxima
from evbayes.series.seasons import BlockRule
from evbayes.series.sliding import nominal_step, ordered_depths
from evbayes.series.steps import Steps


def gauge_consistency(
    hourly: ArrayLike,
    daily: ArrayLike,
    *,
    tolerances: Sequence[float] | None = None,
    periods: Sequence[float] = (2, 10),
    day_start: float = 0,
    start_month: int = 1,
    months: Months | None = None,
    min_coverage: float = 0.9,
) -> pd.DataFrame:
    """Screen the years of an hourly rain gauge against a daily gauge at the same place.

    Daily totals are rebuilt from the hourly record, and each year's maximum is taken from both
    gauges. For each tolerance, the years whose two maxima differ by less than it are kept.

    Parameters
    ----------
    hourly : Series, one-column DataFrame or 1-D DataArray
        Depths at an hourly or finer step, stamped at the start of each step.
    daily : Series, one-column DataFrame or 1-D DataArray
        The reference gauge's daily totals, or their maxima by year.
    tolerances : sequence of float, optional
        In the data's units. By default round numbers, up to one that keeps every year.
    periods : sequence of float
        The return periods, in years, at which the gauges are compared.
    day_start : float
        The hour at which the daily gauge's day begins: 6 for 06:00 to 06:00 the next day, and
        -18 if that total is dated the morning on which it was read.
    start_month, months, min_coverage
        As in :func:`block_maxima`. The coverage rule applies to the daily gauge.

    Returns
    -------
    DataFrame
        By ``tolerance``: ``n_years`` kept; for each period a column such as ``gap_10``, the
        hourly gauge's level over the daily one's, less 1; and the ``years`` kept. Levels are
        empirical quantiles of the kept years, and NaN if those are fewer than the period.
        ``attrs["differences"]`` maps each year to the hourly gauge's maximum less the daily's.

    Notes
    -----
    This is the screen of Muller (2006). It drops the years in which the recorder missed the
    largest storms, so the hourly maxima that remain are biased low.
    """
    return_periods = _numbers(periods, "periods", above=1)
    if not isinstance(day_start, Real) or not -24 <= day_start <= 24:
        raise InputError(f"day_start is an hour from -24 to 24, got {day_start!r}.")
    reference = block_maxima(
        daily, start_month=start_month, months=months, min_coverage=min_coverage
    )
    recorder, clock, steps = ordered_depths(hourly)
    units = {recorder.attrs.get("units"), reference.attrs.get("units", "").split("/")[0] or None}
    if len(units - {None}) > 1:
        raise InputError(f"The gauges' units differ: {sorted(map(str, units))}. Convert one.")
    rule = BlockRule.from_options("year", start_month, months)
    rebuilt = _daily_maxima(recorder.to_numpy(), clock, steps, rule, round(day_start * HOUR))
    both = pd.DataFrame({"hourly": rebuilt, "daily": reference}).dropna()
    if both.empty:
        raise InputError(
            f"The gauges have no year in common: complete days of the hourly one run from "
            f"{rebuilt.index[0]} to {rebuilt.index[-1]}, and the daily one from "
            f"{reference.index[0]} to {reference.index[-1]}."
        )
    # Rounded, so that a difference of 1.0 in the records is not "less than 1".
    differences = (both["hourly"] - both["daily"]).round(9) + 0.0
    if tolerances is None:
        limits = _round_tolerances(both["daily"].max(), differences.abs().max())
    else:
        limits = _numbers(tolerances, "tolerances", above=0)
    rows = [_agreement(both[differences.abs() < limit], return_periods) for limit in limits]
    table = pd.DataFrame(rows, pd.Index(limits, name="tolerance"))
    table.attrs = {
        "differences": differences.to_dict(),
        "warnings": recorder.attrs["warnings"] + reference.attrs["warnings"],
    }
    return table


def _numbers(given: Any, option: str, *, above: float) -> np.ndarray:
    numbers = np.asarray(pd.to_numeric(np.ravel(given), errors="coerce"), dtype=float)
    if len(numbers) == 0 or not (numbers > above).all():
        raise InputError(f"{option} must be numbers above {above:g}, got {given!r}.")
    return numbers


def _daily_maxima(
    values: np.ndarray, clock: Clock, steps: Steps, rule: BlockRule, offset: int
) -> pd.Series:
    """Return each year's largest total over the days that are complete."""
    step = nominal_step(steps.steps.min())
    if step >= DAY or DAY % step or offset % step:
        raise InputError(
            f"Days from {offset / HOUR:g} h cannot be rebuilt from a step of "
            f"{describe_hours(step / HOUR)}. Pass the hourly series first, then the daily one."
        )
    days = np.arange(clock.ticks[0] // DAY - 2, clock.ticks[-1] // DAY + 4) * DAY
    starts = clock.from_wall(days + offset)
    day = np.searchsorted(starts, clock.ticks, side="right") - 1
    totals = np.bincount(day, values, len(days) - 1)
    observed = np.bincount(day, steps.spans, len(days) - 1)
    totals[observed <= np.diff(starts) - step / 2] = np.nan
    blocks = Blocks.cut(Clock(days[:-1], clock.calendar), None, rule)
    maxima = pd.Series(blocks.extremes(totals), blocks.labels).dropna()
    if maxima.empty:
        raise InputError("The hourly series has no complete day. Check its gaps and months=.")
    return maxima


def _round_tolerances(scale: float, largest: float) -> np.ndarray:
    """Return 1, 2, 5, 10 ... from about a hundredth of ``scale`` to just past ``largest``."""
    decade = int(np.floor(np.log10(scale))) - 2 if scale > 0 else 0
    ladder = np.array([float(f"{m}e{e}") for e in range(decade, decade + 25) for m in (1, 2, 5)])
    return ladder[: np.searchsorted(ladder, largest, side="right") + 1]


def _agreement(kept: pd.DataFrame, periods: np.ndarray) -> dict[str, Any]:
    row: dict[str, Any] = {"n_years": len(kept)}
    for period in periods:
        gap = np.nan
        if len(kept) >= period:
            hourly, daily = np.quantile(kept, 1 - 1 / period, axis=0, method="weibull")
            gap = hourly / daily - 1 if daily > 0 else np.nan
        row[f"gap_{period:g}"] = gap
    return {**row, "years": kept.index.tolist()}
