"""How long a series was watched, and which of its values are peaks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evbayes.classical.selection import ThresholdChoice, select_threshold
from evbayes.errors import InputError, quiet, warn
from evbayes.models.parts.records import Record
from evbayes.models.parts.screening import fewest_values
from evbayes.series.clock import Clock
from evbayes.series.peaks import RunLength
from evbayes.series.steps import find_steps
from evbayes.series.timeline import is_time_index, observed_years
from evbayes.values import finite, positive


@dataclass(frozen=True)
class Exposure:
    """``trials`` counts the values watched, and is None where only the events are listed."""

    years: float
    trials: int | None


def exposure(
    record: Record, valid: NDArray[np.bool_], obs_per_year: Any, years: Any, doubts: list[str]
) -> Exposure:
    """The time that the valid rows cover. Gaps are not time observed."""
    if years is not None and obs_per_year is not None:
        raise InputError("Give either obs_per_year or years: each sets the length of the record.")
    index, trials = record.table.index, int(valid.sum())
    if obs_per_year is not None:
        return Exposure(trials / positive("obs_per_year", obs_per_year), trials)
    # peaks() leaves the length there. It survives slicing, after which it no longer holds.
    if years is None and record.table.attrs.get("count") == trials:
        years = record.table.attrs.get("years")
    if years is not None:
        return Exposure(positive("years", years), None)
    if not is_time_index(index):
        raise InputError(
            "The series has no time index, so its length in years is unknown. Index it by time, "
            "or give obs_per_year= (365.25 for daily values) or, for a list of events, years=."
        )
    return Exposure(observed_years(index, valid, doubts), trials)


def row_shares(index: pd.Index, valid: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Each row's share of the time observed, which differs where the series changes its step."""
    steps = find_steps(Clock.of(index).ticks) if is_time_index(index) else None
    spans = valid * (1.0 if steps is None else steps.spans.astype(float))
    return spans / spans.sum()


def chosen_threshold(record: Record, threshold: Any, decluster: RunLength) -> float:
    """The threshold as a number. An automatic choice leaves its note and doubts on the record."""
    if isinstance(threshold, ThresholdChoice):
        return threshold.threshold
    if not isinstance(threshold, str):
        return finite("threshold", threshold)
    if threshold != "auto":
        raise InputError(f'threshold must be a number or "auto", got {threshold!r}.')
    with quiet():
        choice = select_threshold(record.values, decluster=decluster)
    attrs = record.table.attrs
    attrs["notes"] = [
        *attrs.get("notes", []),
        f"The threshold {choice.threshold:g} was chosen automatically.",
    ]
    attrs["warnings"] += [warn(doubt) for doubt in choice.warnings if "threshold" in doubt]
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
