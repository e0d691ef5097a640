"""Estimates of the dependence between two variables' extremes that assume no family.

They use ranks alone, so they do not depend on the margins. Tied values share their mean rank.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from evbayes._core.arguments import probability
from evbayes._core.types import Data, Floats
from evbayes.classical.samples import as_samples
from evbayes.errors import InputError, warn, warned
from evbayes.series.pairs import check_pairs, paired

_QUANTILES = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99)
_FEWEST_ABOVE = 5
_MEASURES = [
    f"{name}{end}" for name in ("chi", "chibar", "eta") for end in ("", "_lower", "_upper")
]


def dependence_function(
    x: ArrayLike, y: ArrayLike, data: Data | None = None, *, t: ArrayLike | None = None
) -> pd.DataFrame:
    """Estimate Pickands' dependence function ``A(t)`` of paired block maxima.

    Parameters
    ----------
    x, y : array, list, Series, DataArray or str
        The two variables, or the names of their columns in ``data``.
    t : float or array_like, optional
        Weights of ``y``, from 0 to 1; by default in steps of 0.02.

    Returns
    -------
    DataFrame
        By ``t``, the estimates of Pickands (``pickands``) and of Capéraà, Fougères and Genest
        (``cfg``). Both are 1 at the ends, and are kept between ``max(t, 1 - t)``, which is
        complete dependence, and 1, which is independence. Neither need be convex.
    """
    index = weight_index(t)
    uniform, warnings = _uniform(x, y, data)
    s = -np.log(uniform)
    by_mean, by_log_mean = s / s.mean(axis=0), s / np.exp(np.log(s).mean(axis=0))
    rows = [
        (1 / _least(by_mean, weight).mean(), np.exp(-np.log(_least(by_log_mean, weight)).mean()))
        for weight in index
    ]
    floor = np.maximum(index.to_numpy(), 1 - index.to_numpy())[:, None]
    table = pd.DataFrame(np.clip(rows, floor, 1), index, ["pickands", "cfg"])
    table.attrs["warnings"] = warnings
    return table


def tail_dependence(
    x: ArrayLike,
    y: ArrayLike,
    data: Data | None = None,
    *,
    quantiles: ArrayLike | None = None,
    ci_prob: float = 0.95,
) -> pd.DataFrame:
    """Estimate chi, chi-bar and eta above each quantile, with confidence intervals.

    Where the extremes stay dependent, ``chibar`` and ``eta`` tend to 1 as the quantile rises, and
    ``chi`` to the chance that one is extreme given that the other is. Otherwise ``chi`` tends to
    0. Independence has ``chi = chibar = 0`` and ``eta = 1/2``.

    Parameters
    ----------
    x, y, data
        As for :func:`dependence_function`.
    quantiles : float or array_like, optional
        Between 0 and 1; by default those from 0.5 to 0.99 that leave five values above them.
    ci_prob : float, default 0.95
        Confidence level. The intervals take the rows as independent of one another.

    Returns
    -------
    DataFrame
        By quantile, ``chi``, ``chibar`` and ``eta``, each with its ``_lower`` and ``_upper``
        limit, and ``joint``, the number of rows above the quantile in both variables.

    Notes
    -----
    Chi and chi-bar use the shares of each variable that lie above the quantile, which ties can
    move away from the nominal ones. Their limits are those of the odds ratio of the two-by-two
    table. Eta is Hill's estimate on the smaller of the two values on the Pareto scale, capped at 1.
    """
    probability("ci_prob", ci_prob)
    uniform, warnings = _uniform(x, y, data)
    index = _quantile_index(quantiles, uniform)
    rows = [[*_chis(uniform > q, ci_prob), *_eta(uniform, q, ci_prob)] for q in index]
    table = pd.DataFrame(rows, index, _MEASURES)
    table["joint"] = [np.all(uniform > q, axis=1).sum() for q in index]
    table.attrs["warnings"] = warnings
    return table


def weight_index(t: ArrayLike | None) -> pd.Index:
    """The checked arguments of a dependence function."""
    return pd.Index(np.arange(51) / 50 if t is None else _fractions(t, "t"), name="t")


def _fractions(values: ArrayLike, name: str) -> Floats:
    array = np.atleast_1d(values)
    numbers = array.ndim == 1 and array.size and array.dtype.kind in "iuf"
    if not numbers or not np.all((array >= 0) & (array <= 1)):
        raise InputError(f"{name} must be one or more numbers from 0 to 1, got {values!r}.")
    return array.astype(float)


def _uniform(x: Any, y: Any, data: Any) -> tuple[Floats, list[str]]:
    """The complete rows as ranks over ``n + 1``, and the warnings about them."""
    first, second = paired(x, y, data)
    warnings = list(dict.fromkeys(first.attrs["warnings"] + second.attrs["warnings"]))
    table = pd.DataFrame({series.name: series.to_numpy() for series in (first, second)})
    check_pairs(table)
    rows = table.dropna()
    if lost := len(table) - len(rows):
        warnings.append(warn(f"{lost:,} of {len(table):,} rows lack a value and were left out."))
    for name, values in rows.items():
        as_samples(values, least=2, purpose=f"ranking {name}")
        if (tied := values.value_counts().max()) > max(2, len(rows) / 4):
            warnings += warned(
                f"{tied:,} of the {len(rows):,} values of {name} are tied at "
                f"{values.mode()[0]:g}, so their ranks say little about the dependence there."
            )
    return rows.rank().to_numpy() / (len(rows) + 1), warnings


@np.errstate(divide="ignore")
def _least(s: Floats, t: float) -> Floats:
    return np.minimum(s[:, 0] / (1 - t), s[:, 1] / t)


def _quantile_index(quantiles: ArrayLike | None, uniform: Floats) -> pd.Index:
    def splits(q: float, fewest: int) -> bool:
        above = (uniform > q).sum(axis=0)
        return bool(above.min() >= fewest and above.max() < len(uniform))

    if quantiles is None:
        quantiles = [q for q in _QUANTILES if splits(q, _FEWEST_ABOVE)] or [0.5]
    index = pd.Index(_fractions(quantiles, "quantiles"), name="quantile")
    for q in index:
        if not splits(q, 1):
            low, high = uniform.min(axis=0).max(), uniform.max(axis=0).min()
            raise InputError(
                f"The quantile {q:g} leaves all {len(uniform)} values of a variable on one side. "
                f"Choose quantiles between {low:.4g} and {high:.4g}."
            )
    return index


@np.errstate(divide="ignore")
def _chis(above: np.ndarray, ci_prob: float) -> list[float]:
    """Chi, then chi-bar, each with its limits."""
    cells = np.bincount(above @ [2, 1], minlength=4)
    p1, p2 = above.mean(axis=0)
    # Woolf's interval, with a half added to each cell so that an empty one has limits too.
    half_width = special.ndtri(0.5 + ci_prob / 2) * np.sqrt(np.sum(1 / (cells + 0.5)))
    odds = np.exp(np.log(cells + 0.5) @ [1, -1, -1, 1] + np.array([-half_width, half_width]))
    # The joint probability of a table with these margins and that odds ratio.
    b = 1 + (odds - 1) * (p1 + p2)
    low, high = 2 * odds * p1 * p2 / (b + np.sqrt(b * b - 4 * odds * (odds - 1) * p1 * p2))
    seen = cells[3] / len(above)
    both = np.array([seen, min(low, seen), max(high, seen)])
    neither = cells[0] / len(above) + (both - seen)
    chi = 2 - 2 * np.log(np.maximum(neither, 0)) / np.log((1 - p1) * (1 - p2))
    return [*chi, *(np.log(p1 * p2) / np.log(both) - 1)]


def _eta(uniform: Floats, q: float, ci_prob: float) -> Floats:
    logs = -np.log1p(-uniform.min(axis=1))
    above = logs > np.quantile(logs, q)
    if not above.any():
        above = logs == logs.max()
    if above.all():
        return np.full(3, np.nan)
    # Ranks lie on a grid, which ties make coarse, so the threshold goes between two of its points.
    threshold = (logs[above].min() + logs[~above].max()) / 2
    total, count = np.sum(logs[above] - threshold), above.sum()
    limits = special.gammaincinv(count, [0.5 + ci_prob / 2, 0.5 - ci_prob / 2])
    return np.minimum(total / np.array([count, *limits]), 1)
