"""When to begin the years of low flows, so that one drought does not count in two of them."""

import numpy as np
import pandas as pd

from evbayes._core.types import Floats
from evbayes.errors import InputError, warned
from evbayes.series.annual import month_numbers
from evbayes.series.clock import Clock
from evbayes.series.seasons import MONTH_NAMES

WET = "wet"
_LOW, _TOLERATED = 0.1, 2.0


def wet_month(values: Floats, clock: Clock) -> int:
    """The month whose first day is farthest from the record's low values."""
    if np.isnan(values).all():
        raise InputError("The series has no value, so it has no wet season. Check the column.")
    return int(_nearness(values, clock).argmin()) + 1


def dry_start(values: Floats, clock: Clock, start: int) -> list[str]:
    """A warning if low values are far more usual at the start of the year than at another time."""
    if np.isnan(values).all():
        return []
    nearness = _nearness(values, clock)
    best = int(nearness.argmin())
    if nearness[start - 1] < max(_TOLERATED * nearness[best], nearness.mean()):
        return []
    return warned(
        f"Years begin in {MONTH_NAMES[start - 1].title()}, when this record is often low, so one "
        "drought may count in two years. Begin them in the wet season: "
        f'start_month={best + 1}, or "wet".'
    )


def _nearness(values: Floats, clock: Clock) -> Floats:
    """For the first day of each month, the share of the lowest tenth of values around it."""
    known = ~np.isnan(values)
    low = values[known] <= np.quantile(values[known], _LOW)
    shares = pd.Series(low).groupby(month_numbers(clock)[known] % 12).mean()
    months = np.arange(12)
    # The weights fall by half with each month, and a month with no values is no place to begin.
    away = np.abs((months + 0.5 - months[:, None] + 6) % 12 - 6)
    return 0.5**away @ shares.reindex(months, fill_value=1.0).to_numpy()
