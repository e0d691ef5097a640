"""Summaries of draws, each with the error by which another seed would move it."""

import math
import sys

import numpy as np
import pandas as pd

from evbayes._core.types import Floats
from evbayes.distributions.tails import Tail
from evbayes.results.inversion import predictive_level

ERRORS = "mc_error"
"""The key in a table's ``attrs`` of the Monte Carlo standard errors, by column and then by row."""

Averaged = tuple[float, Floats]
"""A figure that rests on a mean over draws, and terms whose mean has that figure's error."""

_BATCHES = 40
_FEW_DRAWS = 100


def quantiles(draws: Floats, points: Floats | list[float]) -> Floats:
    """Quantiles of the draws that have a value, which may be infinite."""
    draws = draws[~np.isnan(draws)]
    if not len(draws):
        return np.full(np.shape(points), np.nan)
    return np.quantile(draws, points, method="linear" if np.isfinite(draws).all() else "nearest")


def mean_error(terms: np.ndarray) -> Floats:
    """The standard error of the mean along the first axis, by batch means.

    Only neighbouring batches are compared, as a stack's draws change model along the way.
    """
    batches = min(_BATCHES, len(terms))
    means = terms[: len(terms) // batches * batches].reshape(batches, -1, *terms.shape[1:]).mean(1)
    return np.sqrt((np.diff(means, axis=0) ** 2).sum(axis=0) / (2 * batches * max(batches - 1, 1)))


@np.errstate(all="ignore")
def errors_of(draws: Floats, points: list[float], *means: Averaged) -> list[float]:
    """The errors of the quantiles at ``points``, and then of any predictive figure."""
    known = draws[~np.isnan(draws)]
    if not len(known):
        return [math.nan] * (len(points) + len(means))
    shifts = 2 * mean_error(known[:, None] <= quantiles(known, points))
    low, high = quantiles(known, np.clip([points - shifts, points + shifts], 0, 1))
    return [
        *np.where(low == high, 0.0, (high - low) / 4),
        *(float(mean_error(terms)) for _, terms in means),
    ]


@np.errstate(all="ignore")
def averaged_level(tail: Tail, period: float) -> Averaged:
    """The predictive level. An error in the mean rate moves it along the slope of that rate."""
    level = predictive_level(tail, period)
    rates = tail.rate(level)
    step = 0.01 * np.ptp(quantiles(tail.level(period), [0.25, 0.75]))
    slope = (rates.mean() - np.mean(tail.rate(level + step))) / step
    return level, rates / slope


def few_draws(figure: str, *chances: Floats) -> list[str]:
    """A warning if a handful of draws give nearly all of the mean of one of these chances."""
    scaled = [each / each.max() for each in chances if each.max() > 0]
    effective = min((each.sum() ** 2 / (each @ each) for each in scaled), default=math.inf)
    if effective >= min(_FEW_DRAWS, len(chances[0]) / 10):
        return []
    return [
        f"The predictive {figure} rests on about {effective:.0f} of the {len(chances[0]):,} draws, "
        "so another seed gives quite another figure. Quote a limit of the interval, or fit with "
        "many more draws."
    ]


def error_table(table: pd.DataFrame) -> pd.DataFrame:
    """The errors in the shape of the table; NaN where it has none."""
    errors = table.attrs.get(ERRORS, {})
    cells = {name: [errors.get(name, {}).get(row) for row in table.index] for name in table}
    return pd.DataFrame(cells, table.index, dtype=float)


def keep_errors(table: pd.DataFrame, errors: Floats | pd.DataFrame) -> pd.DataFrame:
    """The table with these errors in its ``attrs``, unless all are NaN."""
    errors = np.asarray(errors)
    table.attrs.pop(ERRORS, None)
    if not np.isnan(errors).all():
        table.attrs[ERRORS] = {
            name: dict(zip(table.index, column.tolist(), strict=True))
            for name, column in zip(table, errors.T, strict=True)
        }
    return table


def joined(tables: list[pd.DataFrame], keys: pd.Index) -> pd.DataFrame:
    """Tables under an outer level of the index, with all their warnings and errors."""
    table = pd.concat(tables, keys=keys)
    warnings = [warning for part in tables for warning in part.attrs.get("warnings", ())]
    table.attrs = tables[0].attrs | {"warnings": list(dict.fromkeys(warnings))}
    return keep_errors(table, np.vstack([error_table(part) for part in tables]))


def sure_decimals(value: float, error: float) -> int:
    """The decimals of a figure up to the first digit that its error touches, or to its first.

    They are negative where whole digits are in doubt.
    """
    if not (0 < error < math.inf and 0 < abs(value) < math.inf):
        return sys.maxsize
    return -math.floor(math.log10(min(error, abs(value))))


def to_sure_digits(value: float, error: float) -> float:
    return round(float(value), min(sure_decimals(value, error), sys.float_info.max_10_exp))
