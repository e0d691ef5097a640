"""Automatic threshold choice by expected quantile discrepancy (Murphy, Tawn and Varty)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core import limits
from evbayes._core.arguments import count
from evbayes._core.display import Shown, labelled
from evbayes._core.types import Data, Flags, Floats, Seed
from evbayes.classical.likelihood import fit_gpd_ml
from evbayes.classical.record import CheckedSeries
from evbayes.classical.rounding import distinct, recording_step, spread_ties
from evbayes.classical.samples import batch_sizes, generator
from evbayes.distributions.kernels import expand
from evbayes.errors import InputError, warn
from evbayes.series.peaks import RunLength

_PROBABILITIES = np.arange(1, 501) / 501
_LEAST_PEAKS = 10
# Once their ties are spread, a few distinct values pass for a uniform distribution, which is a GPD.
_LEAST_DISTINCT = 5
# Standard errors by which shapes may differ: wide, as each candidate meets dozens of others.
_DRIFT = 3.5

TOO_NARROW = (
    "An interval at one chosen threshold is too narrow, as it leaves out the doubt about that "
    "choice. average_thresholds() includes it."
)


@dataclass(frozen=True, repr=False, eq=False)
class ThresholdChoice(Shown):
    """The threshold that `select_threshold` chose.

    Attributes
    ----------
    threshold : float
    exceedances : int
        How many values, or cluster peaks, lie above it.
    warnings : tuple of str
    """

    threshold: float
    exceedances: int
    warnings: tuple[str, ...]
    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """Each candidate's ``exceedances``, ``sigma``, ``xi``, ``discrepancy`` and ``stable``."""
        return self._table.copy()

    def __float__(self) -> float:
        return self.threshold

    def _shown(self) -> tuple[str, pd.DataFrame]:
        tried = self._table.index
        rows = [
            ("threshold", f"{self.threshold:.8g} {self._table.attrs.get('units', '')}".strip()),
            ("exceedances", self.exceedances),
            ("candidates", f"{len(tried)}, from {tried[0]:.6g} to {tried[-1]:.6g}"),
        ]
        return "Threshold by expected quantile discrepancy", labelled(rows)

    def _notes(self) -> list[str]:
        return [TOO_NARROW, *super()._notes()]


def select_threshold(
    series: ArrayLike,
    data: Data | None = None,
    *,
    thresholds: ArrayLike | None = None,
    decluster: RunLength = None,
    screen: bool = True,
    resamples: int = 200,
    seed: Seed = None,
) -> ThresholdChoice:
    """Choose the threshold over which the GPD's quantiles come closest to the data's.

    The excesses over each candidate are resampled and refitted. The discrepancy is the mean
    absolute gap between fitted and sample quantiles at 500 probabilities, averaged over the
    resamples. Misfit raises it at low thresholds, and noise at high ones.

    An interval at the one threshold chosen is too narrow: prefer :func:`average_thresholds`.

    Parameters
    ----------
    series : array_like, Series, DataArray or str
        The whole series, or the name of a column of ``data``.
    thresholds : array_like, optional
        The candidates. By default up to 40: the lowest leaves a quarter of the values (but from
        2,000 to 10,000 of them) and the highest 30.
    decluster : int or str, optional
        A run length, such as 2 or "48h". Give the one that the model will use.
    screen : bool, default True
        Passes over a candidate whose shape a higher threshold contradicts: the discrepancy alone
        can miss a misfit in the top few per cent of the excesses. False is the published method.
    seed : int or Generator, optional
        Without it the seed is fixed, so that the same series gets the same threshold.

    Returns
    -------
    ThresholdChoice
        With ``.threshold`` and ``.table``.
    """
    count("resamples", resamples, 1, limits.RESAMPLES)
    stream = int(generator(seed).integers(2**63))
    record = CheckedSeries.of(series, data)
    candidates = record.thresholds(thresholds, least=30)
    step = recording_step(record.valid[record.valid > candidates[0]])
    peaks = [record.peaks(u, decluster) for u in candidates]
    table = pd.DataFrame(
        [_assess(p, u, step, resamples, stream) for p, u in zip(peaks, candidates, strict=True)],
        index=pd.Index(candidates, name="threshold"),
        columns=["exceedances", "sigma", "xi", "discrepancy", "spread_xi"],
    )
    table["stable"] = _stable(table.pop("spread_xi").to_numpy(), table["exceedances"].to_numpy())
    usable = table.dropna(subset="discrepancy")
    if usable.empty:
        raise InputError(
            f"No candidate threshold leaves {_LEAST_PEAKS} peaks with {_LEAST_DISTINCT} distinct "
            f"values: the lowest, {candidates[0]:g}, leaves {peaks[0].size} with "
            f"{np.unique(peaks[0]).size}. Use a longer or finer record, lower thresholds or a "
            "shorter run length."
        )
    best = float((usable[usable["stable"]] if screen else usable)["discrepancy"].idxmin())
    size = int(usable.loc[best, "exceedances"])
    if best == usable.index[-1] and usable["exceedances"].max() >= 10 * size:
        record.notes.append(
            warn(
                f"The best threshold, {best:g}, is the highest that was tried, so the GPD may not "
                "hold above any of them. Look at threshold_stability before relying on it."
            )
        )
    return ThresholdChoice(best, size, tuple(record.notes), record.labelled(table))


def _assess(
    peaks: Floats, threshold: float, step: float, resamples: int, stream: int
) -> tuple[int, float, float, float, float]:
    """A candidate's count, fit and discrepancy, and its shape once ties are spread."""
    if peaks.size < _LEAST_PEAKS or distinct(peaks)[0].size < _LEAST_DISTINCT:
        return peaks.size, np.nan, np.nan, np.nan, np.nan
    sigma, xi = fit_gpd_ml(peaks[None] - threshold)[0]
    excesses = np.maximum(spread_ties(peaks, step) - threshold, 0)
    rng = np.random.default_rng(stream)
    gaps = [
        _discrepancies(_resample(excesses, size, rng))
        for size in batch_sizes(resamples, peaks.size)
    ]
    spread_xi = _fit_or_uniform(excesses[None])[1].item()
    return peaks.size, sigma, xi, float(np.concatenate(gaps).mean()), spread_xi


def _stable(xi: Floats, counts: Floats) -> Flags:
    """Whether each candidate's shape agrees with those of all clearly higher thresholds.

    Where the GPD holds, the difference of two nested estimates has the difference of their
    variances. Fits to fewer than 100 values are too far from normal to judge by.
    """
    own, other = counts[:, None], counts[None, :]
    higher = np.triu((other >= 100) & (other < 0.7 * own))
    spread = np.maximum(1 + xi[:, None], 0.5) ** 2 * (own - other)
    drifts = (xi[None, :] - xi[:, None]) ** 2 * own * other > _DRIFT**2 * spread
    return np.isfinite(xi) & ~np.any(higher & drifts, axis=1)


def _resample(ordered: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Draw ``size`` resamples, each in ascending order."""
    picks = rng.integers(ordered.size, size=(size, ordered.size), dtype=np.int32)
    return ordered[np.sort(picks, axis=1)]


def _discrepancies(ordered: Floats) -> Floats:
    """The mean absolute gap between each row's quantiles and those of its own fit."""
    sigma, xi = _fit_or_uniform(ordered)
    share, whole = np.modf(_PROBABILITIES * (ordered.shape[1] - 1))
    below = whole.astype(int)
    observed = ordered[:, below] * (1 - share) + ordered[:, below + 1] * share
    return np.abs(sigma * expand(-np.log1p(-_PROBABILITIES), xi) - observed).mean(axis=1)


def _fit_or_uniform(ordered: Floats) -> tuple[Floats, Floats]:
    """Scales and shapes as columns. With no maximum, the best fit is on the bound xi = -1."""
    fitted = fit_gpd_ml(ordered)
    sigma = np.where(np.isnan(fitted[:, :1]), ordered[:, -1:], fitted[:, :1])
    return sigma, np.nan_to_num(fitted[:, 1:], nan=-1)
