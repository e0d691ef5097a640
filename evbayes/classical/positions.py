"""Plotting positions, and distribution-free intervals from order statistics."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from evbayes._core.arguments import count, quantile_points
from evbayes._core.types import Floats
from evbayes.classical.samples import as_samples
from evbayes.errors import InputError

_OFFSETS = {"cunnane": 0.4, "gringorten": 0.44, "weibull": 0.0, "hazen": 0.5, "blom": 0.375}


def plotting_positions(n: int, *, method: str | float = "cunnane") -> Floats:
    """Non-exceedance probabilities ``(i - a)/(n + 1 - 2a)`` of ``n`` values in ascending order.

    Parameters
    ----------
    method : str or float, default "cunnane"
        "cunnane" (a = 0.4), "gringorten" (0.44), "weibull" (0), "hazen" (0.5), "blom" (0.375),
        or ``a`` itself, from 0 to 0.5.
    """
    count("n", n, 0)
    a = _OFFSETS.get(method.lower(), np.nan) if isinstance(method, str) else method
    if not 0 <= a <= 0.5:
        raise InputError(
            f"The plotting position must be one of {', '.join(map(repr, _OFFSETS))}, or a number "
            f"from 0 to 0.5; got {method!r}."
        )
    return (np.arange(1, n + 1) - a) / (n + 1 - 2 * a)


def empirical_periods(
    values: pd.Series, per_year: float = 1.0, sign: int = 1, bounds: ArrayLike = ()
) -> pd.DataFrame:
    """Each value as ``level``, with the ``period`` in years that its Cunnane position gives it.

    ``per_year`` is the number of values in a year, and ``sign`` is -1 for minima. ``bounds`` are
    further values known only not to have passed that level, such as quiet historical years: each
    counts for the values that do pass it, as in the Kaplan-Meier estimate.
    """
    values, a = values.dropna(), _OFFSETS["cunnane"]
    order = np.argsort(sign * values.to_numpy(), kind="stable")[::-1]
    milder = np.searchsorted(
        np.sort(sign * np.asarray(bounds)), sign * values.to_numpy()[order], side="right"
    )
    at_risk = np.arange(len(values), 0, -1) + milder
    first = (at_risk[:1] + 1 - a) / (at_risk[:1] + 1 - 2 * a)
    periods = np.empty(len(values))
    periods[order] = 1 / (per_year * (1 - first * np.cumprod((at_risk - a) / (at_risk + 1 - a))))
    return pd.DataFrame({"level": values.to_numpy(), "period": periods}, index=values.index)


def position_intervals(n: int, *, ci_prob: float = 0.95) -> tuple[Floats, Floats]:
    """Lower and upper limits on the true non-exceedance probability of each order statistic.

    They hold for each value on its own, not for all ``n`` at once.
    """
    rank, tail = np.arange(1, count("n", n, 0) + 1), quantile_points(ci_prob)[1]
    lower = special.betaincinv(rank, n + 1 - rank, tail)
    return lower, 1 - lower[::-1]


def quantile_intervals(
    values: ArrayLike, probabilities: ArrayLike, *, ci_prob: float = 0.95
) -> tuple[Floats, Floats]:
    """Pairs of order statistics that enclose quantiles with at least probability ``ci_prob``.

    Parameters
    ----------
    values : array_like, shape (..., n)
    probabilities : array_like
        Non-exceedance probabilities: ``1 - 1/T`` for the T-year level of annual maxima.

    Returns
    -------
    lower, upper : ndarray, with the axes of ``probabilities`` last
        A limit that lies beyond the record is infinite. At 95%, an upper limit for the T-year
        level takes about 3.7 T years.
    """
    x = as_samples(values, least=2, purpose="an interval from order statistics")
    p = np.asarray(probabilities, dtype=float)
    if not np.all((p > 0) & (p < 1)):
        raise InputError(f"Probabilities must lie between 0 and 1; got {p.tolist()}.")
    n, tail = x.shape[-1], quantile_points(ci_prob)[1]
    beyond = np.inf + x[..., :1]
    ordered = np.concatenate([-beyond, np.sort(x, axis=-1), beyond], axis=-1)
    lower = stats.binom.ppf(tail, n, p).astype(int)
    upper = stats.binom.ppf(1 - tail, n, p).astype(int) + 1
    return ordered[..., lower], ordered[..., upper]
