"""A model's threshold, and whether the values above it are what the model takes them for."""

import math
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.arguments import finite, is_number
from evbayes._core.types import Flags, Floats, Rows
from evbayes.classical.rounding import common_step
from evbayes.classical.selection import TOO_NARROW, ThresholdChoice, select_threshold
from evbayes.errors import InputError, quiet, warn, warned
from evbayes.observations.screening import fewest_values
from evbayes.series.clock import Clock, is_time_index
from evbayes.series.exposure import Exposure, cluster_warnings, season_warnings
from evbayes.series.peaks import RunLength
from evbayes.series.records import Record
from evbayes.series.steps import find_steps

_COARSE, _SHIFTED = 0.5, 0.06
"""The step, and the shift that rounding gives the excesses, as shares of their mean."""


def events_above(threshold: Any, years: Any) -> float | None:
    """What ``gather`` needs to know a list of events, which only ``years`` gives a length."""
    if years is None:
        return None
    return float(threshold) if is_number(threshold) else math.inf


def declustered(record: Record, decluster: RunLength) -> bool:
    """Whether the user has chosen how to tell storms apart, here or in ``peaks``."""
    return decluster is not None or record.table.attrs.get("decluster") is not None


def peak_warnings(
    values: pd.Series, places: Rows, watched: Exposure, singly: bool, seasonal: bool = False
) -> list[str]:
    """Where the peaks at these places of a series are not what a threshold model takes them for.

    ``singly`` is whether clusters are dealt with, and ``seasonal`` whether the rate may vary.
    """
    valid, warnings = values.notna().to_numpy(), []
    per_year = watched.trials and watched.trials / watched.years
    if per_year and per_year > 10 and 2 * len(places) > valid.sum():
        return warned(
            f"{len(places):,} of the {valid.sum():,} values are peaks, yet at {per_year:.4g} "
            f"values a year they make a record of only {watched.years:.3g} years. If the rest "
            "of the series was left out, give its length with years=; else raise the threshold."
        )
    if not singly:
        warnings += cluster_warnings(values.index, places, watched.years, per_year)
    if per_year and not seasonal:
        warnings += season_warnings(values.index, valid, places)
    return warnings


def rounding_warnings(peaks: pd.Series, threshold: float) -> list[str]:
    """Warn where rounding is coarse beside the excesses, or shifts them all one way."""
    step, mean = common_step(peaks.to_numpy()), peaks.mean() - threshold
    # The least peak stands for values down to half a step below it.
    shift = abs((peaks.min() - threshold) % step - step / 2) if step else 0.0
    if step < _COARSE * mean and shift < _SHIFTED * mean:
        return []
    return warned(
        f"The peaks are rounded to steps of {step:g}, which is coarse beside their mean excess "
        f"of {mean:.3g}, and biases the levels. Give a GPD resolution={step:g}; for another "
        "model, put the threshold midway between two recorded values."
    )


def row_shares(index: pd.Index, valid: Flags) -> Floats:
    """Each row's share of the time observed, which differs where the series changes its step."""
    steps = find_steps(Clock.of(index).ticks) if is_time_index(index) else None
    spans = valid * (1.0 if steps is None else steps.spans.astype(float))
    return spans / spans.sum()


def chosen_threshold(record: Record, threshold: Any, decluster: RunLength) -> float:
    """The threshold as a number. An automatic choice leaves its note and warnings on the record."""
    if isinstance(threshold, ThresholdChoice):
        return threshold.threshold
    if not isinstance(threshold, str):
        return finite("threshold", threshold)
    if threshold != "auto":
        raise InputError(
            f'threshold must be a number or "auto", got {threshold!r}. To average over several, '
            "use average_thresholds()."
        )
    with quiet():
        choice = select_threshold(record.values, decluster=decluster)
    attrs = record.table.attrs
    attrs["notes"] = [
        *attrs.get("notes", []),
        f"The threshold {choice.threshold:g} was chosen automatically.",
    ]
    own = [warning for warning in choice.warnings if "threshold" in warning]
    attrs["warnings"] += map(warn, [*own, TOO_NARROW])
    return choice.threshold


def check_peaks(record: Record, threshold: float, found: int, parameters: int) -> None:
    """Refuse a threshold that leaves too few peaks, or lies below the one that chose the events."""
    values, needed = record.values.dropna(), fewest_values(parameters)
    if values.empty:
        raise InputError("Every value is missing. Check the column that was chosen.")
    taken = np.max(record.table.attrs.get("threshold", threshold))
    if threshold < taken:
        raise InputError(
            f"These peaks were taken above {taken:g}, so those between "
            f"that and threshold={threshold:g} are absent. Pass the whole series instead."
        )
    if found < needed:
        raise InputError(
            f"threshold={threshold:g} leaves {found} exceedances, and at least {needed} are "
            f"needed; the largest value is {values.max():g}. Check that the threshold is in the "
            f"units of the data, or lower it (the 95th percentile is {values.quantile(0.95):g})."
        )
