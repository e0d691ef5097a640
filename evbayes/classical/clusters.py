"""The extremal index: how strongly the exceedances of a threshold come in clusters."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from evbayes._core.arguments import count, probability
from evbayes._core.display import Shown, labelled
from evbayes._core.types import Data, Floats, Rows, Seed
from evbayes.classical.record import CheckedSeries
from evbayes.classical.samples import batch_sizes, generator
from evbayes.errors import InputError, warn
from evbayes.series.clock import Clock, is_time_index
from evbayes.series.peaks import RunLength, peak_positions
from evbayes.series.questions import number_index
from evbayes.series.steps import find_steps

_RESAMPLES = 1000


@dataclass(frozen=True, repr=False)
class ExtremalIndex(Shown):
    """An estimate of the extremal index. 1 means no clustering; its inverse is the cluster size.

    Attributes
    ----------
    estimate, lower, upper : float
    method : str
    threshold, ci_prob : float
    exceedances, clusters : int
    run_length : int or str
        What ends a cluster. The intervals method finds it, in steps; it suits ``decluster=``.
    warnings : tuple of str
    """

    estimate: float
    lower: float
    upper: float
    method: str
    threshold: float
    ci_prob: float
    exceedances: int
    clusters: int
    run_length: RunLength
    warnings: tuple[str, ...]

    def _shown(self) -> tuple[str, pd.DataFrame]:
        rows = [
            ("estimate", f"{self.estimate:.4f}"),
            (f"{100 * self.ci_prob:g}% interval", f"{self.lower:.4f} to {self.upper:.4f}"),
            ("exceedances", self.exceedances),
            ("clusters", self.clusters),
            ("run length", self.run_length),
        ]
        return f"Extremal index above {self.threshold:g}, by {self.method}", labelled(rows)


def extremal_index(
    series: ArrayLike,
    data: Data | None = None,
    *,
    threshold: float,
    method: str = "intervals",
    run_length: RunLength = None,
    ci_prob: float = 0.95,
    seed: Seed = None,
) -> ExtremalIndex:
    """Estimate the extremal index of a regular series, with an interval.

    Parameters
    ----------
    series : array_like, Series, DataArray or str
        The whole series, or the name of a column of ``data``. It may have gaps.
    method : {"intervals", "runs"}, default "intervals"
        "intervals" (Ferro and Segers 2003) uses the observed time between exceedances and has
        nothing to tune. "runs" is the number of clusters over the number of exceedances.
    run_length : int or str, optional
        For "runs": the steps (1 by default) or the time, such as "48h", that a series must stay
        at or below the threshold to end a cluster.
    seed : int or Generator, optional
        For the bootstrap of the intervals method. Without it the seed is fixed.

    Returns
    -------
    ExtremalIndex
        With ``.estimate``, ``.lower`` and ``.upper``.
    """
    probability("ci_prob", ci_prob)
    if method not in ("intervals", "runs"):
        raise InputError(f"method must be 'intervals' or 'runs'; got {method!r}.")
    if method == "intervals" and run_length is not None:
        raise InputError("The intervals method finds its own run length. Use method='runs'.")
    if len(number_index(threshold, "threshold")) > 1:
        raise InputError(f"threshold must be one number; got {threshold!r}.")
    level, record = float(threshold), CheckedSeries.of(series, data)
    rows = _exceedance_rows(record, level)
    if method == "runs":
        run_length = 1 if run_length is None else run_length
        if isinstance(run_length, Real):
            count("run_length", run_length, 1)
        clusters, band = _by_runs(record, rows, level, run_length, ci_prob)
    else:
        waits = np.diff(np.cumsum(record.series.notna().to_numpy())[rows])
        run_length, clusters, band = _by_intervals(waits, ci_prob, generator(seed))
    # The intervals method reads one unbroken run as no clustering, so runs are counted too.
    if (spells := min(clusters, 1 + int(np.sum(np.diff(rows) > 1)))) < 10:
        warning = f"The exceedances form only {spells} separate spells, too few to trust the index."
        record.notes.append(warn(f"{warning} Lower the threshold."))
    notes = tuple(record.notes)
    return ExtremalIndex(*band, method, level, ci_prob, rows.size, clusters, run_length, notes)


def _exceedance_rows(record: CheckedSeries, threshold: float) -> Rows:
    """Where the series exceeds the threshold, once it is known to be a whole, regular series."""
    record.require_exceedances(threshold, least=3)
    rows = np.flatnonzero(record.series.to_numpy() > threshold)
    if rows.size == record.valid.size:
        raise InputError(
            f"All {rows.size:,} values exceed the threshold {threshold:g}; the smallest is "
            f"{record.valid.min():g}. Pass the whole series, not its peaks, or raise the threshold."
        )
    if is_time_index(record.series.index):
        steps = find_steps(Clock.of(record.series.index).ticks)
        if steps is None:
            raise InputError(
                "The times have no regular step, and the extremal index needs one. "
                "Pass the whole series, with its dry or quiet steps."
            )
        if change := steps.changes(record.series.index):
            advice = "The extremal index depends on the step, so estimate it on each part."
            record.notes.append(warn(f"{change} {advice}"))
    return rows


def _by_runs(
    record: CheckedSeries, rows: Rows, threshold: float, run_length: RunLength, ci_prob: float
) -> tuple[int, tuple[float, float, float]]:
    """Wilson's interval for the share of exceedances that open a cluster.

    It is binomial where cluster sizes are geometric, and is widened where they vary more.
    """
    flags = np.zeros(len(record.series))
    flags[rows] = 1
    # Among equal values the first is the peak, so these are the clusters' first rows.
    opens = peak_positions(flags, record.series.index, threshold=0, decluster=run_length)
    sizes = np.diff(np.searchsorted(rows, opens), append=rows.size)
    theta = opens.size / rows.size
    dispersion = sizes.var() * theta**2 / (1 - theta) if theta < 1 else 1
    trials, z = rows.size / max(dispersion, 1), stats.norm.isf((1 - ci_prob) / 2)
    centre = (trials * theta + z**2 / 2) / (trials + z**2)
    half = z * np.sqrt(trials * theta * (1 - theta) + z**2 / 4) / (trials + z**2)
    return opens.size, (theta, float(centre - half), float(np.clip(centre + half, theta, 1)))


def _by_intervals(
    waits: Rows, ci_prob: float, rng: np.random.Generator
) -> tuple[int, int, tuple[float, float, float]]:
    """The run length, the number of clusters, and the estimate with a bootstrap over clusters."""
    t = waits.astype(float)
    terms = np.column_stack([np.ones_like(t), t - 1, (t - 1) * (t - 2)])
    theta = float(_intervals_estimate(terms.sum(axis=0)))
    # The longest waits separate clusters, as many of them as the estimate implies.
    run = int(np.append(np.sort(waits)[::-1], [0, 0])[int(theta * (waits.size + 1))])
    run = max(run, 1) if theta < 1 else 0
    ends = np.flatnonzero(waits > run)
    cycles = np.add.reduceat(terms, np.append(0, ends[:-1] + 1))
    count = len(cycles)
    sums = [
        cycles[rng.integers(count, size=(size, count))].sum(axis=1)
        for size in batch_sizes(_RESAMPLES, count)
    ]
    tail = (1 - ci_prob) / 2
    lower, upper = np.quantile(_intervals_estimate(np.concatenate(sums)), [tail, 1 - tail])
    return run, ends.size + 1, (theta, min(float(lower), theta), max(float(upper), theta))


def _intervals_estimate(sums: Floats) -> Floats:
    """The estimator, from the number of waits T and the sums of T - 1 and (T - 1)(T - 2)."""
    count, first, second = sums.T
    # Where no wait exceeds 2 the paper's other form applies, and that is never below 1.
    ratio = np.divide(2 * first**2, count * second, out=np.ones_like(count), where=second > 0)
    return np.minimum(ratio, 1)
