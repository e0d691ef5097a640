"""Tables that show how a tail's fit changes with the threshold or the block size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from evbayes._core.arguments import quantile_points
from evbayes._core.types import Data, Floats
from evbayes.classical.covariances import level_variance
from evbayes.classical.likelihood import fit_gev_ml, fit_gpd_ml, observed_covariance
from evbayes.classical.record import CheckedSeries
from evbayes.distributions.kernels import expand
from evbayes.errors import InputError, warn
from evbayes.series.maxima import block_maxima
from evbayes.series.peaks import RunLength
from evbayes.series.questions import number_index

_LEAST = 10
_BLOCKS_PER_YEAR = {"month": 12, "quarter": 4, "season": 4, "year": 1, "water_year": 1}


def mean_residual_life(
    series: ArrayLike,
    data: Data | None = None,
    *,
    thresholds: ArrayLike | None = None,
    decluster: RunLength = None,
    ci_prob: float = 0.95,
) -> pd.DataFrame:
    """The mean excess over each threshold. Where the GPD holds, it is linear in the threshold.

    Parameters
    ----------
    series : array_like, Series, DataArray or str
        The whole series, or the name of a column of ``data``.
    thresholds : array_like, optional
        By default up to 40, of which the highest leaves 10 values.
    decluster : int or str, optional
        A run length, such as 2 or "48h". Only each cluster's peak then counts.

    Returns
    -------
    DataFrame
        Indexed by threshold, with ``exceedances``, ``mean_excess``, ``lower`` and ``upper``.
    """
    z = ndtri(quantile_points(ci_prob)[2])
    record = CheckedSeries.of(series, data)
    rows = {}
    for u in record.thresholds(thresholds, least=_LEAST):
        y = pd.Series(record.peaks(u, decluster) - u)
        rows[u] = (y.size, y.mean(), y.mean() - z * y.sem(), y.mean() + z * y.sem())
    columns = ["exceedances", "mean_excess", "lower", "upper"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return record.labelled(table.rename_axis("threshold"))


def threshold_stability(
    series: ArrayLike,
    data: Data | None = None,
    *,
    thresholds: ArrayLike | None = None,
    periods: ArrayLike | None = None,
    decluster: RunLength = None,
    obs_per_year: float | None = None,
    years: float | None = None,
    ci_prob: float = 0.95,
) -> pd.DataFrame:
    """Maximum-likelihood fits of the GPD over each threshold, with delta-method intervals.

    Where the GPD holds, ``xi``, ``modified_scale = sigma - xi * threshold`` and the return levels
    do not change with the threshold.

    Parameters
    ----------
    series, data, decluster
        As for :func:`mean_residual_life`.
    thresholds : array_like, optional
        By default up to 40, of which the highest leaves 30 values.
    periods : array_like, optional
        Return periods in years. By default 100 if the record's length is known, else none.
    obs_per_year, years : float, optional
        Either gives the record's length, in place of a time index.

    Returns
    -------
    DataFrame
        Indexed by threshold, with ``exceedances``, ``sigma``, ``modified_scale``, ``xi`` and, for
        instance, ``level_100``. The last three have ``_lower`` and ``_upper`` columns too.
        ``note`` says why a figure is missing.
    """
    z = ndtri(quantile_points(ci_prob)[2])
    record = CheckedSeries.of(series, data)
    span, wanted = _span_and_periods(record, periods, obs_per_year, years)
    rows = {}
    for u in record.thresholds(thresholds, least=30):
        y = record.peaks(u, decluster) - u
        (sigma, xi), covariance, note = _fit(y, fit_gpd_ml, 2)
        row = {"exceedances": y.size, "sigma": sigma}
        row |= _banded("modified_scale", sigma - xi * u, [1, -u] @ covariance @ [1, -u], z)
        row |= _banded("xi", xi, covariance[1, 1], z)
        # A list of events has a Poisson count, and a whole series a binomial one.
        log_rate_variance = 1 / max(y.size, 1) - (1 / record.valid.size if years is None else 0)
        for period in wanted:
            expected = period * y.size / span
            if expected < 1:
                note = note or f"exceeded less than once in {period:g} years"
            w = np.log(expected) if expected >= 1 else np.nan
            variance = level_variance(covariance, reduced=w, sigma=sigma, xi=xi)
            variance = variance + (sigma * np.exp(xi * w)) ** 2 * log_rate_variance
            row |= _banded(f"level_{period:g}", u + sigma * expand(w, xi), variance, z)
        rows[u] = row | {"note": note}
    return record.labelled(pd.DataFrame.from_dict(rows, orient="index").rename_axis("threshold"))


def block_stability(
    series: ArrayLike,
    data: Data | None = None,
    *,
    blocks: str | Sequence[str] = ("month", "quarter", "year"),
    periods: ArrayLike = 100,
    min_coverage: float = 0.9,
    ci_prob: float = 0.95,
) -> pd.DataFrame:
    """Return levels from the GEV fitted to the maxima of each size of block, as in Klajnmic.

    With b blocks a year, the T-year level is the quantile at ``1 - 1/(bT)``. Short blocks narrow
    the intervals, and can be trusted only where the levels stay as they are.

    Parameters
    ----------
    series : Series, DataArray or str
        The whole series, indexed by time, or the name of a column of ``data``.
    blocks : sequence of {"month", "quarter", "season", "year", "water_year"}
        Quarters begin in January, and seasons in December.
    periods : array_like, default 100
        Return periods in years.
    min_coverage : float, default 0.9
        A block observed for less than this share of its time is left out.

    Returns
    -------
    DataFrame
        Indexed by block, with ``blocks_per_year``, ``maxima``, ``mu``, ``sigma``, ``xi`` and, for
        instance, ``level_100``. The last two have ``_lower`` and ``_upper`` columns too, by the
        delta method. ``note`` says why a figure is missing.
    """
    z, wanted = ndtri(quantile_points(ci_prob)[2]), _periods(periods)
    names = [blocks] if isinstance(blocks, str) else list(blocks)
    if not names or not set(names) <= set(_BLOCKS_PER_YEAR):
        raise InputError(f"blocks must be among {', '.join(_BLOCKS_PER_YEAR)}; got {blocks!r}.")
    record = CheckedSeries.of(series, data)
    rows = {}
    for block in names:
        per_year, x = _BLOCKS_PER_YEAR[block], _maxima(record, block, min_coverage)
        if wanted[0] * per_year <= 1:
            raise InputError(f"A period must be longer than a {block}; got {wanted[0]:g} years.")
        (mu, sigma, xi), covariance, note = _fit(x, fit_gev_ml, 3)
        row = {"blocks_per_year": per_year, "maxima": x.size, "mu": mu, "sigma": sigma}
        row |= _banded("xi", xi, covariance[2, 2], z)
        for period in wanted:
            w = -np.log(-np.log1p(-1 / (period * per_year)))
            variance = level_variance(covariance, reduced=w, sigma=sigma, xi=xi)
            row |= _banded(f"level_{period:g}", mu + sigma * expand(w, xi), variance, z)
        rows[block] = row | {"note": note}
    return record.labelled(pd.DataFrame.from_dict(rows, orient="index").rename_axis("block"))


def _maxima(record: CheckedSeries, block: str, min_coverage: float) -> Floats:
    """One size of block's maxima. A quarter counts only if each of its months does."""
    size = "month" if block == "quarter" else block
    maxima = block_maxima(record.series, block=size, min_coverage=min_coverage)
    record.notes.extend(note for note in maxima.attrs["warnings"] if note not in record.notes)
    if block != "quarter":
        return maxima.to_numpy()
    quarters = maxima.groupby(np.array([4 * t.year + (t.month - 1) // 3 for t in maxima.index]))
    whole = quarters.count() == 3
    if not whole.all():
        record.notes.append(warn(f"Quarters that lack a month were left out: {(~whole).sum()}."))
    return quarters.max()[whole].to_numpy()


def _span_and_periods(
    record: CheckedSeries,
    periods: ArrayLike | None,
    obs_per_year: float | None,
    years: float | None,
) -> tuple[float, Floats]:
    """The years observed and the periods; none of the default where the years are unknown."""
    wanted = _periods(100 if periods is None else periods)
    try:
        return record.exposure(obs_per_year, years).years, wanted
    except InputError:
        if periods is not None or obs_per_year is not None or years is not None:
            raise
        return np.nan, wanted[:0]


def _periods(periods: ArrayLike) -> Floats:
    wanted = np.unique(number_index(periods, "period")).astype(float)
    if wanted[0] <= 0:
        raise InputError(f"A return period is a positive number of years; got {wanted[0]:g}.")
    return wanted


def _fit(values: Floats, estimator: Any, size: int) -> tuple[Floats, Floats, str]:
    """An estimate, its covariance, and the reason why either is missing."""
    nothing = np.full((size, size), np.nan)
    if values.size < _LEAST:
        return nothing[0], nothing, f"fewer than {_LEAST} values"
    fitted = estimator(values[None])[0]
    if np.isnan(fitted[0]):
        return fitted, nothing, "the likelihood has no maximum"
    note = "no interval, as xi <= -0.5" if fitted[-1] <= -0.5 else ""
    return fitted, observed_covariance(values, fitted), note


def _banded(name: str, value: Any, variance: Any, z: float) -> dict[str, Any]:
    centre, half = float(value), z * float(np.sqrt(variance))
    return {name: centre, f"{name}_lower": centre - half, f"{name}_upper": centre + half}
