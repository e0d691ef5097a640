"""The Mann-Kendall test for a trend, with Sen's slope."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from evbayes._core.arguments import probability
from evbayes._core.types import Data, Floats
from evbayes.checks.result import Check
from evbayes.classical.record import CheckedSeries
from evbayes.classical.samples import as_samples

# Beyond this many values, the slopes of all pairs take too much memory.
_ALL_PAIRS = 1500


def trend_test(y: ArrayLike, data: Data | None = None, *, ci_prob: float = 0.95) -> Check:
    """Test for a monotonic trend (Mann-Kendall), and estimate its size (Sen's slope).

    The test assumes independent values, such as annual maxima: see `serial_test`.

    Parameters
    ----------
    y : array_like, Series, DataArray or str
        The values, or the name of a column of ``data``. An index of times or years orders them.
    ci_prob : float, default 0.95
        For the slope's interval.

    Returns
    -------
    Check
        ``statistic`` is Kendall's tau-b. ``p_value`` is two-sided, corrected for ties and for
        continuity. The details are ``slope``, ``slope_lower``, ``slope_upper``, ``per`` ("year",
        or "step" where the index holds no times), and Mann-Kendall's ``s`` and ``z``.
    """
    probability("ci_prob", ci_prob)
    record = CheckedSeries.of(y, data, annual=True)
    x = as_samples(record.valid, least=4, purpose="a trend test")
    steps = np.flatnonzero(record.series.notna()).astype(float)
    unit, t = ("step", steps) if record.times is None else ("year", record.times)
    tau, s = _kendall(t, x)
    sd = np.sqrt(_variance(t, x))
    z = (s - np.sign(s)) / sd
    slope, lower, upper = _sen(t, x, sd, ci_prob)
    size = f"{abs(slope):.3g} {record.series.attrs.get('units', '')}".strip()
    # Where most pairs tie, the median slope is 0 even under a trend.
    pace = f", by {size} a {unit}" if slope else ""
    return Check.of(
        "Mann-Kendall trend test",
        tau,
        2 * stats.norm.sf(abs(z)),
        n=x.size,
        found=f"The values {'rise' if s > 0 else 'fall'} with time{pace}",
        not_found="No trend was found",
        warnings=record.notes,
        slope=slope,
        slope_lower=lower,
        slope_upper=upper,
        per=unit,
        s=s,
        z=float(z),
    )


def _tie_sizes(values: Floats) -> Floats:
    return np.unique(values, return_counts=True)[1].astype(float)


def _unequal_pairs(values: Floats) -> float:
    return float(values.size**2 - np.sum(_tie_sizes(values) ** 2)) / 2


def _kendall(t: Floats, x: Floats) -> tuple[float, int]:
    """Tau-b, and S: the number of rising pairs less the number of falling ones."""
    pairs = _unequal_pairs(t) * _unequal_pairs(x)
    tau = float(stats.kendalltau(t, x, method="asymptotic").statistic) if pairs else 0.0
    return tau, round(tau * np.sqrt(pairs))


def _variance(t: Floats, x: Floats) -> float:
    """The variance of S with no trend, given the ties in time and in value (Kendall 1970)."""
    n, a, b = float(x.size), _tie_sizes(t), _tie_sizes(x)
    main = n * (n - 1) * (2 * n + 5) - sum(np.sum(k * (k - 1) * (2 * k + 5)) for k in (a, b))
    pairs = np.sum(a * (a - 1)) * np.sum(b * (b - 1)) / (2 * n * (n - 1))
    triples = np.sum(a * (a - 1) * (a - 2)) * np.sum(b * (b - 1) * (b - 2))
    return float(main / 18 + pairs + triples / (9 * n * (n - 1) * (n - 2)))


def _sen(t: Floats, x: Floats, sd: float, ci_prob: float) -> tuple[float, float, float]:
    """The median of the pairs' slopes, and its interval."""
    if x.size <= _ALL_PAIRS:
        slope, _, lower, upper = stats.theilslopes(x, t, alpha=ci_prob)
        return float(slope), float(lower), float(upper)
    # S of the detrended values counts the slopes above the trial one, less those below it.
    elapsed, reach = t - t[0], stats.norm.isf((1 - ci_prob) / 2) * sd
    steepest = 2 * np.ptp(x) / np.diff(np.unique(t)).min()
    tolerance = 1e-11 * np.ptp(x) / elapsed[-1]

    def solve(target: float) -> float:
        def excess(slope: float) -> float:
            return _kendall(t, x - slope * elapsed)[1] - target

        if excess(-tolerance) >= 0 >= excess(tolerance):
            return 0.0
        return float(optimize.brentq(excess, -steepest, steepest, xtol=tolerance, maxiter=500))

    return solve(0), solve(reach), solve(-reach)
