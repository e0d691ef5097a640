"""Tables of maxima that cannot be fitted, and years that deserve a second look."""

from dataclasses import replace
from typing import Any

import numpy as np

from evbayes._core.messages import listing, stamp
from evbayes._core.types import Floats
from evbayes.errors import InputError, warned
from evbayes.models.idf.table import DAILY, DurationMaxima
from evbayes.observations.screening import check_outliers

_FEWEST = 5


def screened(maxima: DurationMaxima) -> tuple[DurationMaxima, list[str]]:
    """The maxima with the daily ones of the same kind as the others, and the warnings issued."""
    sliding = ~np.array(maxima.daily)
    if sliding.sum() < 2:
        raise InputError(
            f"IDF needs values at two durations or more, and only {sliding.sum()} has any. "
            "For one duration use GEV."
        )
    warnings = []
    for label, column in maxima.values.items():
        values = column.dropna()
        tied = int((values == values.min()).sum())
        if (tied >= 3 and 2 * tied >= len(values) >= _FEWEST) or not values.median() > 0:
            raise InputError(
                f"{tied} of the {len(values)} values of {label!r} are tied at {values.min():g}, "
                "which no GEV fits. Set years without a reading to NaN, or drop the column."
            )
        warnings += check_outliers(values)
    if len(dry := maxima.values.index[(maxima.values == 0).any(axis=1)]):
        warnings += warned(
            f"A maximum is 0 in {listing([stamp(year) for year in dry])}. It is kept and "
            "weighs heavily on the result: set it to NaN if it stands for a missing value."
        )
    hours = np.array(maxima.hours)[sliding]
    depths = maxima.intensities[:, sliding] * hours
    _check_kind(maxima, depths, hours)
    warnings += _check_order(maxima, depths, hours)
    return (maxima if sliding.all() else _daily_in_kind(maxima, depths, hours)), warnings


@np.errstate(all="ignore")
def _check_kind(maxima: DurationMaxima, depths: Floats, hours: Floats) -> None:
    """Depth grows with duration, and more slowly than duration does."""
    known, rows = ~np.isnan(depths), np.arange(len(depths))
    first, last = known.argmax(axis=1), len(hours) - 1 - known[:, ::-1].argmax(axis=1)
    powers = np.log(depths[rows, last] / depths[rows, first]) / np.log(hours[last] / hours[first])
    medians = np.nanmedian(depths, axis=0)
    if np.isfinite(powers).sum() >= _FEWEST:
        power = np.median(powers[np.isfinite(powers)])
    else:
        power = np.log(medians[-1] / medians[0]) / np.log(hours[-1] / hours[0])
    if -0.02 < power < 1.02:
        return
    given, labels = medians / hours * maxima.per_intensity(hours), maxima.values.columns
    story = (
        f"The values {'fall' if power < 0 else 'rise'} with duration, from a median of "
        f"{given[0]:.4g} at {labels[0]} to {given[-1]:.4g} at {labels[len(hours) - 1]}"
    )
    if (power < 0) == (maxima.kind == "depth"):
        other = "intensity" if maxima.kind == "depth" else "depth"
        raise InputError(
            f'{story}, as {other} does and {maxima.kind} cannot. Pass values="{other}", or check '
            "the labels of the columns."
        )
    raise InputError(
        f"{story}, faster than {maxima.kind} can. Check the columns' labels and units."
    )


def _check_order(maxima: DurationMaxima, depths: Floats, hours: Floats) -> list[str]:
    """Name the years in which a longer window holds less rain, by more than rounding explains."""
    slack = 1e-6 * depths
    if maxima.kind == "intensity":
        given = (depths / hours)[~np.isnan(depths)]
        steps = [s for s in 0.1 ** np.arange(7) if np.allclose(given / s, np.round(given / s), 0)]
        slack = slack + max(steps, default=0.0) / 2 * hours
    falls = depths + slack < np.fmax.accumulate(depths - slack, axis=1)
    if not falls.any():
        return []
    row, column = np.argwhere(falls)[0]
    before, (years, labels) = np.nanargmax(depths[row, :column]), maxima.values.axes
    return warned(
        f"Depth falls with duration in {listing([stamp(y) for y in years[falls.any(axis=1)]])}"
        f": in {stamp(years[row])} it is {depths[row, before]:.4g} at {labels[before]} and "
        f"{depths[row, column]:.4g} at {labels[column]}. A longer window cannot hold less "
        "rain, so check those values. They are kept."
    )


def _daily_in_kind(maxima: DurationMaxima, depths: Floats, hours: Floats) -> DurationMaxima:
    """Beside intensities, a day's maximum may be a depth or an intensity: they differ 24-fold."""
    daily = maxima.values[DAILY]
    if daily.count() < _FEWEST:
        raise InputError(f"daily has {daily.count()} values, and needs {_FEWEST}. Leave it out.")
    medians = np.log(np.nanmedian(depths, axis=0))
    nearest = np.argmin(np.abs(np.log(hours / 24)))
    power = np.polyfit(np.log(hours), medians, 1)[0]
    expected = np.exp(medians[nearest]) * (24 / hours[nearest]) ** power
    as_depth = abs(np.log(daily.median() / expected)) < np.log(4)
    if maxima.kind == "intensity" and as_depth:
        return replace(maxima, values=maxima.values.assign(**{DAILY: daily / 24}))
    if as_depth or (maxima.kind == "intensity" and 1 / 4 < 24 * daily.median() / expected < 4):
        return maxima
    raise InputError(
        f"The daily maxima have a median of {daily.median():.4g}, where the table points to about "
        f"{expected:.3g} in 24 h. Pass each year's largest daily depth, in the table's unit."
    )


def logistic_pairs(given: Any, maxima: DurationMaxima) -> tuple[tuple[int, int], ...]:
    """The columns of each pair, ordered so that no pair's second column is in an earlier one."""
    if not isinstance(given, list | tuple | None):
        raise InputError(f'logistic takes pairs such as [("24h", "72h")], got {given!r}.')
    one = given and not any(isinstance(item, list | tuple) for item in given)
    waiting = sorted(_pair(pair, maxima) for pair in ([given] if one else given or ()))
    pairs: list[tuple[int, int]] = []
    while waiting:
        joined = {column for pair in pairs for column in pair}
        a, b = next((pair for pair in waiting if joined & set(pair)), waiting[0])
        waiting.remove((a, b))
        if {a, b} <= joined:
            raise InputError(
                f"logistic links {maxima.values.columns[a]} and {maxima.values.columns[b]} twice, "
                "directly or through other durations, which is not a density. Drop one pair."
            )
        pairs.append((b, a) if b in joined else (a, b))
    return tuple(pairs)


def _pair(pair: Any, maxima: DurationMaxima) -> tuple[int, int]:
    columns = [maxima.column(d) for d in pair] if isinstance(pair, list | tuple) else []
    found = sorted({column for column in columns if column is not None})
    if len(found) != 2 or len(columns) != 2:
        raise InputError(
            f"logistic takes pairs of different durations from {listing(list(maxima.values))}; "
            f"got {pair!r}."
        )
    if (shared := len(maxima.values.iloc[:, found].dropna())) < _FEWEST:
        raise InputError(
            f"The pair {pair!r} has both values in {shared} years, and its dependence needs "
            f"{_FEWEST}. Drop it from logistic=."
        )
    return found[0], found[1]
