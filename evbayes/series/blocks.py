"""Cut an ordered series into calendar blocks, and measure how much of each was observed."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes.errors import InputError, warned
from evbayes.series.clock import HOUR, Clock
from evbayes.series.durations import describe_hours
from evbayes.series.seasons import BlockRule
from evbayes.series.steps import Steps


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks that a record touches. Methods take values with time along their first axis.

    Attributes
    ----------
    labels : Index
        A year, or a first day, for each block.
    edges : ndarray
        Block ``i`` has the rows from ``edges[i]`` up to ``edges[i + 1]``.
    weights : ndarray
        The ticks that each row stands for; 0 out of season.
    lengths : ndarray
        The ticks that a complete block would hold.
    """

    labels: pd.Index
    edges: np.ndarray
    weights: np.ndarray
    lengths: np.ndarray

    @classmethod
    def cut(cls, clock: Clock, steps: Steps | None, rule: BlockRule) -> "Blocks":
        """Cut a time axis by ``rule``. Without ``steps``, any block with a row is complete."""
        first, last = clock.month_range()
        opening, closing = rule.first_months(np.array([first, last]))
        months = np.arange(opening, closing + rule.length + 1)
        starts = clock.month_starts(months)
        rows = np.searchsorted(clock.ticks, starts)
        months, counts = months[:-1], rule.counts(months[:-1])
        touched = (counts & (months >= first) & (months <= last)).reshape(-1, rule.length).any(1)
        if not touched.any():
            raise InputError(f"The series has no value in months {listing(rule.months)}.")
        weights = np.ones(len(clock.ticks), np.int64) if steps is None else steps.spans
        if not counts.all():
            weights = weights * np.repeat(counts, np.diff(rows))
        edges = np.r_[rows[: -1 : rule.length][touched], len(weights)]
        lengths = _reduce(np.add, weights, edges, 0)
        if steps is not None:
            _check_step(steps, rule, clock)
            whole = (np.diff(starts) * counts).reshape(-1, rule.length).sum(1)[touched]
            # Weeks do not tile a month, so a shortfall under half a step is no absent row.
            short = whole - lengths >= np.maximum(steps.at(edges[:-1]) / 2, steps.closure)
            lengths = np.where(short, whole, lengths)
        opens = months[:: rule.length][touched]
        yearly = rule.length == 12
        labels = pd.Index(rule.years(opens), name="year") if yearly else clock.month_index(opens)
        return cls(labels, edges, weights, np.maximum(lengths, 1))

    def part(self, start: int, stop: int) -> "Blocks":
        """Return some consecutive blocks, with their rows numbered from 0."""
        edges = self.edges[start : stop + 1]
        weights = self.weights[edges[0] : edges[-1]]
        return Blocks(self.labels[start:stop], edges - edges[0], weights, self.lengths[start:stop])

    def coverage(self, valid: np.ndarray) -> np.ndarray:
        """Return the share of each block's time that has a valid value."""
        observed = _reduce(np.add, valid * _along(self.weights, valid), self.edges, 0)
        return observed / _along(self.lengths, valid)

    @staticmethod
    def covered(coverage: np.ndarray, min_coverage: float) -> np.ndarray:
        """Tell which blocks have values, and enough of them."""
        return (coverage > 0) & (coverage >= min_coverage - 1e-12)

    def extremes(self, values: np.ndarray, *, minima: bool = False) -> np.ndarray:
        """Return each block's largest or smallest value, NaN where it has none."""
        if not self.weights.all():
            values = np.where(_along(self.weights, values) > 0, values, np.nan)
        return _reduce(np.fmin if minima else np.fmax, values, self.edges, np.nan)


def _along(vector: np.ndarray, like: np.ndarray) -> np.ndarray:
    return vector.reshape(-1, *[1] * (like.ndim - 1))


def _reduce(ufunc: np.ufunc, values: np.ndarray, edges: np.ndarray, empty: float) -> np.ndarray:
    result = np.full((len(edges) - 1, *values.shape[1:]), empty, values.dtype)
    filled = np.diff(edges) > 0
    if filled.any():
        result[filled] = ufunc.reduceat(values, edges[:-1][filled], axis=0)
    return result


def _check_step(steps: Steps, rule: BlockRule, clock: Clock) -> None:
    months = min(rule.length, len(rule.months))
    if steps.steps.min() > 1.1 * months * clock.year_length / 12:
        raise InputError(
            f"The series has one value every {describe_hours(steps.steps.min() / HOUR)}, which is "
            "longer than a block. Use longer blocks or a finer series."
        )


def check_min_coverage(min_coverage: Any) -> None:
    """Refuse a coverage that is not a share."""
    if not isinstance(min_coverage, Real) or not 0 <= float(min_coverage) <= 1:
        raise InputError(
            f"min_coverage is a share from 0 to 1, such as 0.9 for 90%; got {min_coverage!r}."
        )


def apply_coverage(
    blocks: Blocks, coverage: np.ndarray, min_coverage: float, attrs: dict[str, Any]
) -> np.ndarray:
    """Return which blocks to keep. The others are named in a warning and in ``attrs``."""
    kept = blocks.covered(coverage, min_coverage)
    if not kept.any():
        raise InputError(
            f"No block reaches min_coverage={min_coverage:g}: the best of {len(kept):,} is "
            f"{_percent(coverage.max())} observed. Use a longer record, lower min_coverage, or "
            "name with months= the season that the record covers."
        )
    labels = [
        label if blocks.labels.name == "year" else stamp(label)[:-3]
        for label in blocks.labels[~kept].tolist()
    ]
    attrs["left_out"] = dict(zip(labels, coverage[~kept].tolist(), strict=True))
    if labels:
        named = [f"{label} ({_percent(share)})" for label, share in attrs["left_out"].items()]
        attrs["warnings"] += warned(
            f"Left out {len(labels):,} of {len(kept):,} blocks for too little data "
            f"(min_coverage={min_coverage:g}), with the share observed: "
            f"{listing(named, limit=30)}."
        )
    return kept


def _percent(share: float) -> str:
    """Round down, so that a block just short of 90% does not show as 90%."""
    return f"{int(100 * share + 1e-9)}%"
