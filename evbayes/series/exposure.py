"""How long a record was watched, and signs that its peaks come at another rate, or in clusters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import pdtr

from evbayes._core.arguments import positive
from evbayes._core.messages import listing
from evbayes._core.types import Flags, Floats, Rows
from evbayes.errors import InputError, warned
from evbayes.series.annual import month_numbers, year_labels
from evbayes.series.clock import HOUR, Clock, is_time_index
from evbayes.series.seasons import MONTH_NAMES
from evbayes.series.steps import find_steps
from evbayes.series.timeline import observed_years

_SLACK = 1.1
_UNLIKELY = 1e-4
_BARELY = 0.05
_MOST_PARTS, _CHANGES = 36, 1.4
"""Two seasons change twice a year, and the state of a year at most once."""
_STORM_HOURS = 48
_FEWEST_STORMS = 0.6
"""As a share of those that independent peaks give. Intervals are then a quarter too narrow."""


@dataclass(frozen=True)
class Exposure:
    """``trials`` counts the values watched, and is None where only the events are listed."""

    years: float
    trials: int | None


def exposure(
    table: pd.Series | pd.DataFrame,
    valid: Flags,
    obs_per_year: Any,
    years: Any,
    warnings: list[str],
) -> Exposure:
    """The time that the valid rows cover. Gaps are not time observed."""
    if years is not None and obs_per_year is not None:
        raise InputError("Give either obs_per_year or years: each sets the length of the record.")
    index, trials = table.index, int(valid.sum())
    if obs_per_year is not None:
        years = trials / positive("obs_per_year", obs_per_year)
        warnings += length_warnings(index, valid, years, "obs_per_year")
        return Exposure(years, trials)
    if years is not None:
        warnings += length_warnings(index, valid, positive("years", years), "years")
    # peaks() leaves the length there. It survives slicing, after which it no longer holds.
    elif table.attrs.get("count") == trials:
        years = table.attrs.get("years")
    if years is not None:
        return Exposure(positive("years", years), None)
    if not is_time_index(index):
        raise InputError(
            "The series has no time index, so its length in years is unknown. Index it by time, "
            "or give obs_per_year= (365.25 for daily values) or, for a list of events, years=."
        )
    return Exposure(observed_years(index, valid, warnings), trials)


def length_warnings(index: pd.Index, valid: Flags, years: float, option: str) -> list[str]:
    """Warn where the length that ``option`` gives a record contradicts its dates or years."""
    least, most = _lengths(index, valid)
    if least <= years * _SLACK and years <= most * _SLACK:
        return []
    shown, dated = (least, "at least") if years < least else (most, "at most")
    remedy = "leave it out, or correct it" if option == "obs_per_year" else "check it"
    return warned(
        f"{option}= makes the record {years:.4g} years long, but its dates cover {dated} "
        f"{shown:.4g}. Every return period is out by that factor: {remedy}."
    )


def _lengths(index: pd.Index, valid: Flags) -> tuple[float, float]:
    """The shortest and the longest time that a record with these labels may have been watched."""
    steps, count = None, int(valid.sum())
    if is_time_index(index):
        clock = Clock.of(index)
        times, steps = clock.ticks[valid] / clock.year_length, find_steps(clock.ticks)
    elif index.name is not None and (years := year_labels(index)) is not None:
        times = years.to_numpy()[valid]
    else:
        return 0.0, np.inf
    # A record of one season a year counts its last season as a whole year.
    span = float(np.ptp(times)) + 1
    if steps is not None:
        return float(steps.spans.sum(where=valid) / clock.year_length), span
    # Events may leave the ends of a record empty, and a gap may lie anywhere between them.
    with_events = np.sum(np.minimum(np.diff(np.sort(times)), 1.0))
    return float(with_events), span * (count / _UNLIKELY) ** (1 / max(count - 1, 1))


def _month_shares(index: pd.Index, valid: Flags) -> tuple[Rows, Floats] | None:
    """Each row's month, and each month's share of the time watched over its share of the year."""
    if not is_time_index(index):
        return None
    clock = Clock.of(index)
    steps, months = find_steps(clock.ticks), month_numbers(clock) % 12
    if steps is None or steps.steps.max() > clock.year_length / 24:
        return None
    watched = np.bincount(months, steps.spans * valid, 12)
    lengths = np.diff(clock.month_starts(12 * 1970 + np.arange(13)))
    return months, watched / watched.sum() * clock.year_length / lengths


def season_weights(index: pd.Index, valid: Flags) -> tuple[Floats, list[str]]:
    """By row, the factor that gives each month its due where gaps leave them watched unevenly.

    Where months are lacking altogether the factors are 1, and there is a warning, not yet issued.
    """
    if (found := _month_shares(index, valid)) is None:
        return np.ones(len(index)), []
    months, shares = found
    if not len(unseen := np.flatnonzero(shares < _BARELY * shares.max())):
        return 1 / shares[months], []
    return np.ones(len(index)), [
        f"The record has little or nothing of {listing([MONTH_NAMES[m].title() for m in unseen])}, "
        'so a level for such a time is a guess, and "all" means a year made of the other months. '
        "For a true year, add those months, as zeros if they have no peaks."
    ]


def recurs(column: pd.Series, years: float) -> bool:
    """Whether a covariate divides each year into a few parts, as seasons and sectors do."""
    codes, labels = pd.factorize(column := column.dropna())
    if is_time_index(column.index):
        clock = Clock.of(column.index)
        years = max(years, np.ptp(clock.ticks) / clock.year_length)
    few = len(labels) <= _MOST_PARTS or column.dtype.kind not in "iufM"
    return bool(few and np.count_nonzero(np.diff(codes)) > _CHANGES * years)


def season_warnings(index: pd.Index, valid: Flags, peaks: Rows) -> list[str]:
    """Warn where the calm or the stormy months were watched for more than their share."""
    if (found := _month_shares(index, valid)) is None or not (len(peaks) and found[1].all()):
        return []
    months, weights = found[0], 1 / found[1]
    factor = weights[months[peaks]].mean()
    if 1 / _SLACK < factor < _SLACK:
        return []
    most, least = (MONTH_NAMES[month].title() for month in (weights.argmin(), weights.argmax()))
    return warned(
        f"The seasons were watched unevenly, {most} {weights.max() / weights.min():.2g} times "
        f"as long as {least}. The {'calm' if factor > 1 else 'stormy'} season is "
        f"over-represented: whole years would have {factor:.2f} times this rate of peaks. Keep "
        'whole years, or give a GPD rate="harmonic(date)" and ask at={"date": "all"}.'
    )


def cluster_warnings(
    index: pd.Index, peaks: Rows, years: float, per_year: float | None
) -> list[str]:
    """Warn where exceedances follow one another far more closely than independent ones would.

    ``per_year`` is the number of values in a year, or None for a list of events.
    """
    step = 1 / per_year if per_year else 0.0
    window, run = max(_STORM_HOURS / 8766, 2 * step), f'"{_STORM_HOURS}h"'
    if is_time_index(index):
        clock = Clock.of(index)
        waits = np.diff(clock.ticks[peaks]) / (8766 * HOUR)
    elif per_year:
        waits = np.diff(peaks) * step
    else:
        return []
    if not is_time_index(index) or window > 1.01 * _STORM_HOURS / 8766:
        run = str(round(window / step))
    storms = 1 + int((waits > window + step / 2).sum())
    rate = len(peaks) / years
    expected = len(peaks) * (
        max(1 - rate * step, 0) ** (window / step) if step else np.exp(-rate * window)
    )
    if storms > _FEWEST_STORMS * expected or pdtr(storms, expected) > _UNLIKELY:
        return []
    return warned(
        f"The {len(peaks):,} exceedances come in only {storms:,} clusters, but count as "
        "independent, so the intervals are too narrow and one storm is taken for several "
        f"events. Keep each storm's peak with decluster={run}."
    )
