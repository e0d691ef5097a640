"""Find the step at which a series was recorded, where it changes, and where rows are absent."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes.series.clock import DAY, HOUR
from evbayes.series.durations import describe_hours

# So many like intervals in a row establish a step. Rows lost at random do not make such a run.
_RUN = 20
# Fewer are enough where they are four times longer or shorter than the usual interval.
_SHORT_RUN, _FAR = 6, 4
# Intervals this close are alike: months differ by 11%, and observers come early or late.
_ALIKE = 1.25
_JITTER, _MAX_JITTER = 0.15, 3.5 * DAY
# A weekend with a holiday on either side, and the rows that show a weekly pattern.
_LONGEST_CLOSURE, _FEWEST_WORKING_DAYS = 5 * DAY, 60


@dataclass(frozen=True, eq=False)
class Steps:
    """The stretches of a series that each have one step.

    Attributes
    ----------
    starts, steps : ndarray
        The first row of each stretch, and its step in ticks.
    spans : ndarray
        The ticks that each row stands for: up to the next row, or one step before a gap.
    gaps : int
        How many times rows are absent.
    filled : float
        The share of the time from first to last that rows stand for.
    closure : int
        The most ticks for which the series may pause without missing anything, as a market does.
    """

    starts: np.ndarray
    steps: np.ndarray
    spans: np.ndarray
    gaps: int
    filled: float
    closure: int = 0

    def at(self, rows: np.ndarray) -> np.ndarray:
        """Return the step in force at each of ``rows``."""
        return self.steps[np.searchsorted(self.starts, rows, side="right") - 1]

    def changes(self, index: pd.Index) -> str | None:
        """Say where the step changes, if it does."""
        if len(self.steps) == 1:
            return None
        names = [describe_hours(step / HOUR) for step in self.steps]
        changes = [
            f"from {before} to {after} at {stamp(index[row])}"
            for (before, after), row in zip(pairwise(names), self.starts[1:], strict=True)
        ]
        return f"The time step changes {listing(changes, limit=3)}."


def find_steps(ticks: np.ndarray) -> Steps | None:
    """Return the steps of increasing ``ticks``, or None if they are an irregular list of events."""
    if len(ticks) < 2:
        return None
    spans = np.empty(len(ticks), np.int64)
    intervals = np.subtract(ticks[1:], ticks[:-1], out=spans[:-1])
    if intervals.min() == intervals.max():
        spans[-1] = spans[0]
        return Steps(np.zeros(1, int), spans[:1], spans, 0, 1.0) if spans[0] > 0 else None
    starts, steps = _stretches(ticks, intervals)
    on_step = gaps = 0
    for part, step in zip(np.split(intervals, starts[1:]), steps, strict=True):
        slack = min(_JITTER * step, _MAX_JITTER)
        on_step += int(np.count_nonzero((part >= step - slack) & (part <= step + slack)))
        absent = part >= 1.5 * step
        gaps += int(np.count_nonzero(absent))
        part[absent] = step
    spans[-1] = steps[-1]
    filled = spans.sum() / (ticks[-1] - ticks[0] + steps[-1])
    # Exceedances come in runs at the gauge's own step, but leave most of the time empty.
    events = gaps >= 3 and filled < (0.5 if gaps > 0.05 * len(ticks) else 0.05)
    if 2 * on_step <= len(intervals) or events or steps.min() <= 0:
        return None
    return Steps(starts, steps, spans, gaps, float(filled))


def working_week(ticks: np.ndarray, steps: Steps) -> Steps | None:
    """For daily values that never fall on one or two days of the week, steps that span those."""
    if len(ticks) < _FEWEST_WORKING_DAYS or (np.abs(steps.steps - DAY) > _JITTER * DAY).any():
        return None
    if np.count_nonzero(np.bincount(ticks // DAY % 7)) not in (5, 6):
        return None
    intervals = np.append(np.diff(ticks), DAY)
    gaps = intervals > _LONGEST_CLOSURE + HOUR
    spans = np.where(gaps, DAY, intervals)
    filled = float(spans.sum() / intervals.sum())
    return replace(
        steps, spans=spans, gaps=int(gaps.sum()), filled=filled, closure=_LONGEST_CLOSURE
    )


def lists_events(ticks: np.ndarray) -> bool:
    """Tell whether distinct, increasing ``ticks`` are too patchy to be a series."""
    steps = find_steps(ticks)
    return steps is None or (working_week(ticks, steps) or steps).gaps > 0.05 * len(ticks)


def _stretches(ticks: np.ndarray, intervals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first row and the step of each stretch."""
    edges = _edges(intervals)
    usual = np.quantile(intervals, [0.5], method="lower")
    long = np.diff(edges) >= _SHORT_RUN
    first, last = edges[:-1][long], edges[1:][long]
    run_steps = (ticks[last] - ticks[first]) // (last - first)
    established = last - first >= _RUN
    if not established.any():
        return np.zeros(1, int), usual
    established |= (run_steps >= _FAR * usual) | (usual >= _FAR * run_steps)
    first, last, run_steps = first[established], last[established], run_steps[established]
    groups = _edges(run_steps)
    steps = [np.quantile(run_steps[a:b], 0.5, method="lower") for a, b in pairwise(groups)]
    starts = [
        _changeover(intervals, last[run - 1], first[run], before, after)
        for run, (before, after) in zip(groups[1:-1], pairwise(steps), strict=True)
    ]
    return np.array([0, *starts]), np.array(steps)


def _edges(lengths: np.ndarray) -> np.ndarray:
    """Return the bounds of the runs of like ``lengths``."""
    unlike = lengths[1:] > _ALIKE * lengths[:-1]
    unlike |= lengths[:-1] > _ALIKE * lengths[1:]
    return np.r_[0, np.flatnonzero(unlike) + 1, len(lengths)]


def _changeover(intervals: np.ndarray, start: int, stop: int, before: int, after: int) -> int:
    """Return the row, between two established runs, at which the second step takes over."""
    fine = start + np.flatnonzero(intervals[start:stop] * _ALIKE < max(before, after))
    if after < before:
        return int(fine[0]) if len(fine) else stop
    # The last row at the finer step still stands for only that step.
    last_fine = int(fine[-1]) + 1 if len(fine) else start
    return min(last_fine + 1, stop)
