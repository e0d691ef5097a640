"""Records that cannot be fitted, and values that deserve a second look."""

import numpy as np
import pandas as pd

from evbayes._core.messages import stamp
from evbayes._core.types import Floats, Rows
from evbayes.classical.rounding import common_step
from evbayes.errors import InputError, warned

_FEWEST = 5
_SHORT = 10
_COARSE = 0.7


def fewest_values(parameters: int) -> int:
    return max(_FEWEST, parameters + 2)


def check_count(count: int, parameters: int, what: str = "values") -> list[str]:
    """Refuse a record too short for the model, and warn of one that is barely long enough."""
    if count < fewest_values(parameters):
        raise InputError(
            f"Only {count} usable {what} were given, and a model with {parameters} parameters "
            f"needs at least {fewest_values(parameters)}. Use a longer record or a simpler model."
        )
    if count >= _SHORT:
        return []
    return warned(f"With only {count} {what}, the answer rests largely on the prior.")


def check_ties(values: pd.Series, sign: int = 1, *, total: int | None = None) -> list[str]:
    """Refuse ties that make the likelihood unbounded. ``total`` also counts censored values."""
    total = total or len(values)
    if not len(values):
        return []
    edge = values.min() if sign > 0 else values.max()
    tied, end = int((values == edge).sum()), "minimum" if sign > 0 else "maximum"
    remedy = (
        "If they stand for 'no event' or 'too small to measure', pass censor_below= or use a "
        "threshold model; if the values are coarsely rounded, pass resolution=."
    )
    if tied == total:
        raise InputError(
            f"All {total} values are tied, equal to {edge:g}, so there is no spread to fit. "
            "Check the column that was chosen."
        )
    if 2 * tied >= total:
        raise InputError(
            f"{tied} of the {total} values are tied at the {end}, {edge:g}, which makes the "
            f"likelihood unbounded. {remedy}"
        )
    if total == len(values) and values.nunique() < 3:
        raise InputError(f"The values are all tied at only {values.nunique()} numbers. {remedy}")
    if tied >= max(3, total / (10 if edge == 0 else 4)):
        return warned(f"{tied} of the {total} values are tied at the {end}, {edge:g}. {remedy}")
    return []


def check_rounded_maxima(values: pd.Series) -> list[str]:
    """Warn of a step so coarse that a density of the values misleads."""
    step = common_step(values.to_numpy())
    if not step > _COARSE * values.std():
        return []
    return warned(
        f"The values are rounded to steps of {step:g}, which is coarse beside their spread and "
        f"biases the shape. Give a GEV resolution={step:g}, so that each stands for its "
        "interval."
    )


def check_outliers(values: pd.Series, sign: int = 1) -> list[str]:
    """Warn of up to three values at either end that stand far apart from all the others."""
    ordered, warnings = (sign * values).sort_values(), []
    found = outliers(ordered.to_numpy()[None], np.array([len(values)]))[:, 0] if len(values) else ()
    for end, apart in zip((-1, 0), found, strict=False):
        if apart:
            warnings += warned(
                f"The value {sign * ordered.iloc[end]:.10g} at {stamp(ordered.index[end])}"
                f"{f', like {apart - 1} more,' if apart > 1 else ''} lies far from all the rest, "
                f"whose median is {values.median():g}. It is kept and weighs heavily on the "
                "result: check it for a wrong unit or a missing-value code."
            )
    return warnings


def outliers(ordered: Floats, counts: Rows) -> Rows:
    """By (top or bottom, record), how many values stand apart there. Rows rise, and end in NaN."""
    found = np.zeros((2, len(ordered)), np.int64)
    bottom, top = ordered[:, 0], entry(ordered, counts - 1)
    for apart in (3, 2, 1):
        below, high = entry(ordered, counts - apart - 1), entry(ordered, counts - apart)
        low, above = (entry(ordered, np.full_like(counts, k)) for k in (apart - 1, apart))
        # A heavy tail makes wide gaps by itself; the other end does not.
        limits = np.array([10 * (below - bottom), 2.5 * (top - above)]) * np.maximum(1, 10 / counts)
        found[(apart <= counts // 5) & (limits > 0) & (limits < [high - below, above - low])] = (
            apart
        )
    return found


def entry(ordered: Floats, places: Rows) -> Floats:
    """One entry of each row."""
    return ordered[np.arange(len(ordered)), np.clip(places, 0, ordered.shape[1] - 1)]
