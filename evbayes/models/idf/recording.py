"""The gauge's recording interval. A true window may straddle its steps, and so hold more rain."""

import math
from typing import Any

import numpy as np

from evbayes._core.arguments import is_number
from evbayes._core.messages import listing
from evbayes.errors import InputError, warned
from evbayes.models.idf.table import DurationMaxima
from evbayes.series.durations import describe_hours, duration_hours, steps_in

_NOTABLE = 0.03


def step_hours(step: Any) -> float | None:
    """The ``step`` argument. 0 says that the maxima need no correction."""
    if step is None or (is_number(step) and step == 0):
        return None if step is None else 0.0
    return duration_hours(step)


def shortfall(maxima: DurationMaxima, step: float) -> tuple[float, ...]:
    """By column, minus the log of Weiss's (1964) factor. Calendar days have their own link."""
    remedy = "Check step=, or leave that column out."
    columns = zip(maxima.values, maxima.daily, strict=True)
    return tuple(
        0.0 if daily else math.log1p(-1 / (8 * steps_in(label, step, "gauge's", remedy)))
        for label, daily in columns
    )


def step_warnings(maxima: DurationMaxima, step: float | None) -> list[str]:
    """Where the table knows its step: what a correction would add, or that another was given."""
    if maxima.step is None or step == 0:
        return []
    own = duration_hours(maxima.step)
    if step is not None:
        if math.isclose(own, step, rel_tol=1e-3):
            return []
        return warned(
            f"The maxima come from a series in steps of {describe_hours(own)}, and are corrected "
            f"for steps of {describe_hours(step)}. Check step=."
        )
    try:
        gains = np.expm1(-np.array(shortfall(maxima, own)))
    except InputError:
        return []
    named = [f"{g:.0%} at {d}" for d, g in zip(maxima.values, gains, strict=True) if g > _NOTABLE]
    if not named:
        return []
    return warned(
        f"The maxima come from a series in steps of {describe_hours(own)}, and a storm can "
        f"straddle those, so the true depths are higher: by about {listing(named)}. Pass "
        f"step={maxima.step!r} to correct for that, or step=0 to keep to whole steps."
    )
