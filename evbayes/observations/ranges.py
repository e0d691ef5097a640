"""Years that are known only as a range, given in two columns beside the values."""

from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import stamp
from evbayes._core.types import Flags, Floats
from evbayes.errors import InputError, warned
from evbayes.series.intake import as_floats

ENDS = ("between_low", "between_high")
"""The columns of a record that hold the two ends."""


def ends_of(between: Any) -> dict[str, Any]:
    """The ``between`` argument, as what ``gather`` takes for each of the two columns."""
    if between is None:
        return {}
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise InputError(
            'between takes the low and the high ends, as in between=("low", "high"): two names of '
            "columns, or two arrays with an entry for each year."
        )
    return dict(zip(ENDS, between, strict=True))


def ranges(table: pd.DataFrame, name: str, warnings: list[str]) -> Floats:
    """By (row, end), the ranges of the years with no value, infinite where open; else NaN."""
    values, given = table[name], table[list(ENDS)].apply(_numbers)
    low, high = (given[end].to_numpy() for end in ENDS)
    named = pd.Series([f"{a:g} to {b:g}" for a, b in zip(low, high, strict=True)], table.index)
    listed, exact = given.notna().any(axis=1).to_numpy(), (low == values) & (high == values)
    for wrong, what in (
        (low > high, "has its low above its high. Swap or correct them"),
        (
            (listed & values.notna() & ~exact).to_numpy(),
            "stands beside a value. Leave the value empty, or else both ends",
        ),
        (
            listed & ~exact.to_numpy() & ~(np.isfinite(high) | (np.isfinite(low) & (low != 0))),
            "has no bound. Give one, or leave both ends empty",
        ),
    ):
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(f"The range {named.iloc[row]} at {stamp(named.index[row])} {what}.")
    below = (low == 0) & (high != 0)
    if below.any() and (values < 0).any():
        warnings += warned(
            f"A low of 0 means 'below the high' in {below.sum()} of the ranges, though this record "
            "has negative values. If 0 is a true bound, write a number very near it."
        )
    ends = np.where(np.isnan(low) | below, -np.inf, low), np.where(np.isnan(high), np.inf, high)
    used = listed & values.isna().to_numpy()
    return np.where(used, ends, np.nan).T


def _numbers(column: pd.Series) -> pd.Series:
    infinite = column.isin([-np.inf, np.inf]).to_numpy()
    numbers = as_floats(column.mask(infinite)).copy()
    numbers[infinite] = column[infinite].to_numpy(float)
    return numbers


def perceived(low: Floats, high: Floats) -> tuple[Flags, Floats]:
    """Which years of maxima are history and not a gauge's, and each year's perception threshold.

    A year is history if it is known only to lie below a level that most measured years do. So is a
    run of years beside such a one, if all of them reach that level.
    """
    measured = np.isfinite(low) & np.isfinite(high)
    quiet = np.isinf(low) & (high > (np.median(low[measured]) if measured.any() else np.inf))
    levels = np.where(quiet, high, np.inf)
    perception = np.where(quiet, high, -np.inf)
    for run in np.split(np.arange(len(low)), np.flatnonzero(np.diff(quiet)) + 1):
        if len(run) and not quiet[run[0]]:
            beside = levels[max(run[0] - 1, 0) : run[-1] + 2]
            perception[run] = beside[beside <= high[run].min()].max(initial=-np.inf)
    return np.isfinite(perception), perception
