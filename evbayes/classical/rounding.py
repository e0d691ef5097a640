"""Recognising and undoing the ties that rounding leaves in a record."""

import numpy as np

from evbayes._core.types import Floats, Rows


def distinct(values: Floats) -> tuple[Floats, Rows]:
    """The distinct values, ascending, and their counts. Float noise does not split a tie."""
    ordered = np.sort(values)
    noise = 1e-13 * max(abs(ordered[0]), abs(ordered[-1]))
    last = np.flatnonzero(np.diff(ordered, append=np.inf) > noise)
    return ordered[last], np.diff(last, prepend=-1)


def recording_step(values: Floats) -> float:
    """The usual distance from a tied value to its nearest neighbour; 0 where nothing ties."""
    levels, counts = distinct(values)
    if levels.size < 2 or counts.max() == 1:
        return 0.0
    gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
    nearest = np.minimum(gaps[:-1], gaps[1:])[counts > 1]
    return float(np.quantile(nearest, 0.5, method="lower"))


def common_step(values: Floats) -> float:
    """The recording step where most values tie, so that it is no accident; else 0."""
    return recording_step(values) if 2 * len(distinct(values)[0]) <= len(values) else 0.0


def spread_ties(values: Floats, step: float) -> Floats:
    """Sort the values, spreading each tie evenly over the interval that rounds to it."""
    levels, counts = distinct(values)
    # An uneven grid, such as inches written in millimetres, has cells somewhat over one step.
    reach = np.minimum(np.diff(levels, prepend=-np.inf, append=np.inf), 1.5 * step) / 2
    reach[[0, -1]] = step / 2
    below, above = (np.where(counts > 1, side, 0) for side in (reach[:-1], reach[1:]))
    group = np.repeat(np.arange(levels.size), counts)
    place = (np.arange(values.size) - (np.cumsum(counts) - counts)[group] + 0.5) / counts[group]
    return (levels - below)[group] + place * (below + above)[group]


def mean_ranks(values: Floats) -> Floats:
    """Ranks from 1, which tied values share. Float noise does not split a tie."""
    levels, counts = distinct(values)
    return (np.cumsum(counts) - (counts - 1) / 2)[np.searchsorted(levels, values)]


def leaving(values: Floats, wanted: Floats) -> Floats:
    """Thresholds that leave at least so many values. They lie midway between recorded ones, where
    rounding changes sides, so that the excesses of a rounded record are not half a step too large.
    """
    levels, counts = distinct(values)
    above = (values.size - np.cumsum(counts))[:-1]
    place = np.unique(np.searchsorted(-above, -wanted, side="right").clip(1, None) - 1)
    middle = (levels[place] + levels[place + 1]) / 2
    tidy = np.array([float(f"{value:.14g}") for value in middle])
    return np.where((levels[place] < tidy) & (tidy < levels[place + 1]), tidy, middle)
