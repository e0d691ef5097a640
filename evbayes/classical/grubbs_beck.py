"""The multiple Grubbs-Beck test of Bulletin 17C, for floods so low that they distort a fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from evbayes._core.display import Shown
from evbayes._core.types import Data, Floats
from evbayes.classical.record import CheckedSeries
from evbayes.errors import InputError, warned

_FEWEST, _FEWEST_FLOWS = 10, 5
_OUTWARD, _INWARD = 0.005, 0.10
_NODES, _WEIGHTS = special.roots_hermitenorm(40)


@dataclass(frozen=True, eq=False, repr=False)
class LowFloods(Shown):
    """What :func:`grubbs_beck` found.

    Attributes
    ----------
    count : int
        The number of low floods, zeros included.
    threshold : float
        The smallest flow that is kept. The low floods are those strictly below it.
    table : DataFrame
        By rank, each ``flow`` of the lower half with its ``statistic`` and ``p_value``.
    warnings : tuple of str
    """

    count: int
    threshold: float
    table: pd.DataFrame
    warnings: tuple[str, ...] = ()

    def _shown(self) -> tuple[str, pd.DataFrame]:
        found = f"{self.count} below {self.threshold:g}" if self.count else "none"
        return f"Low floods by the Grubbs-Beck test: {found}", self.table.head(self.count + 3)


def grubbs_beck(y: ArrayLike, data: Data | None = None) -> LowFloods:
    """Find low floods by the multiple Grubbs-Beck test (Cohn et al. 2013), as PeakFQ does.

    The log of each flow in the lower half is compared with those of all larger flows. The low
    floods reach to the last with p below 0.005, or through an unbroken run from the smallest with p
    below 0.1 if that is longer. Years of zero flow always count.

    Parameters
    ----------
    y : array, Series or str
        The annual peaks of the gauged years, or the name of their column in ``data``.

    Examples
    --------
    >>> found = grubbs_beck([3, 410, 480, 530, 590, 660, 720, 810, 930, 1100, 1400])
    >>> found.count, found.threshold
    (1, 410.0)
    """
    record = CheckedSeries.of(y, data, annual=True)
    found = low_floods(record.valid)
    return LowFloods(found.count, found.threshold, found.table, (*record.notes, *found.warnings))


def low_floods(flows: Floats) -> LowFloods:
    flows, n, zeros = np.sort(flows), len(flows), int((flows == 0).sum())
    _check(flows)
    # A zero has no log, and any number far below the rest gives the same count.
    logs = np.log10(flows.clip(1e-8 * flows[zeros]))
    logs, k = logs - logs[-1], np.arange(1, n // 2 + 1)
    first, second = (np.cumsum(logs[::-1] ** power)[::-1][k] / (n - k) for power in (1, 2))
    statistic = (logs[k - 1] - first) / np.sqrt((second - first**2) * (n - k) / (n - k - 1))
    p = _p_values(statistic[:, None], k[:, None], n)
    last = max(int(k[p < _OUTWARD].max(initial=0)), int(np.cumprod(p < _INWARD).sum()), zeros)
    table = pd.DataFrame(
        {"flow": flows[k - 1], "statistic": statistic, "p_value": p}, pd.Index(k, name="rank")
    )
    warnings = []
    if 2 * zeros >= n:
        warnings = warned(
            f"{zeros} of the {n} values are zero, and the Grubbs-Beck test looks at the lower half "
            "alone, so it can find no other low flood. Choose a threshold from a plot."
        )
    return LowFloods(int((flows < flows[last]).sum()), float(flows[last]), table, tuple(warnings))


def _check(flows: Floats) -> None:
    if len(flows) and flows[0] < 0:
        raise InputError(
            f"The Grubbs-Beck test takes logarithms, and {(flows < 0).sum()} of these values are "
            f"negative, down to {flows[0]:g}. Correct them, or give a threshold as a number."
        )
    if len(flows) < _FEWEST or (flows > 0).sum() < _FEWEST_FLOWS:
        raise InputError(
            f"The Grubbs-Beck test needs {_FEWEST} values, of which {_FEWEST_FLOWS} are above "
            f"zero; there are {len(flows)} and {(flows > 0).sum()}. Use a longer record."
        )
    if flows[len(flows) // 2] == flows[-1]:
        raise InputError(
            f"The upper half of the values are all tied at {flows[-1]:g}, so the Grubbs-Beck test "
            "has no spread to judge by. Check the column that was chosen."
        )


@np.errstate(all="ignore")
def _p_values(statistic: Floats, k: np.ndarray, n: int) -> Floats:
    """Given the k-th value, the larger ones are a truncated normal sample. Average over it."""
    above = special.betaincinv(n + 1 - k, k, special.ndtr(_NODES)).clip(1e-12, 1 - 1e-12)
    z, m = -special.ndtri(above), n - k
    h = stats.norm.pdf(z) / above
    e2 = 1 + z * h
    e3, e4 = (2 + z * z) * h, 3 * e2 + z**3 * h
    v, c3 = e2 - h * h, e3 - 3 * h * e2 + 2 * h**3
    c4 = e4 - 4 * h * e3 + 6 * h * h * e2 - 3 * h**4
    # Their variance is taken to be a gamma variable of shape a, and their mean to be normal.
    a = v * v / ((c4 - v * v) / m + 2 * v * v / (m * (m - 1)))
    mean_sd = np.sqrt(v / a) * special.poch(a, 0.5)
    covariance = c3 / (2 * mean_sd * np.sqrt(m * (m - 1)))
    slope = covariance / (v - mean_sd**2)
    spread = np.sqrt(v / m - slope * covariance)
    q, centre = -np.sqrt(v) * (statistic + slope) / spread, (h - slope * mean_sd - z) / spread
    # Above 20 degrees of freedom PeakFQ takes a normal for the non-central t. Its counts need that.
    p = special.ndtr((centre - q * (1 - 1 / (8 * a))) / np.sqrt(1 + q * q / (4 * a)))
    few = a <= 10
    p[few] = stats.nct.sf(q[few], 2 * a[few], centre[few])
    return np.where(np.isfinite(spread), np.nan_to_num(p), 1.0) @ _WEIGHTS / _WEIGHTS.sum()
