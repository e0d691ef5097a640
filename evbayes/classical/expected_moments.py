"""The expected moments algorithm of Bulletin 17C (Cohn et al. 1997; England et al. 2019).

It fits a Pearson III to years that are each a value or an interval. A point is the mean, the
standard deviation and the skew.
"""

from dataclasses import astuple, dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.optimize import root

from evbayes._core.types import Floats, Rows
from evbayes.distributions.families.pearson import LogGamma
from evbayes.distributions.kernels import reduce

LEAST_SKEW = -1.41
"""Below it, censored low years can drive the skew down without end (Griffis et al. 2004)."""
_ROUNDS, _STEPS, _TOLERANCE = 40, 25, 1e-9
_STEP = 1e-4


class Weighting(NamedTuple):
    """The skew is ``weight`` of the station's, and for the rest this regional one."""

    weight: float = 1.0
    skew: float = 0.0
    error: float = 0.0
    """The mean square error of the regional skew."""


@dataclass(frozen=True, eq=False)
class Years:
    """Each year's bounds, and the ``perception`` threshold that it had to pass to be seen."""

    low: Floats
    high: Floats
    perception: Floats

    def fit(self, weighting: Weighting) -> Floats:
        """The point that a further step leaves as it is; NaN if none is found."""
        known = np.where(np.isfinite(self.low + self.high), (self.low + self.high) / 2, np.nan)
        centre, spread = np.nanmean(known), np.nanstd(known)
        standard = Years(*((part - centre) / spread for part in astuple(self)))

        def miss(point: Floats) -> Floats:
            return standard._step(point, weighting) - point

        point = np.array([0.0, 1.0, 0.0])
        # The steps are sure but slow where most years are censored, so a solver ends the search.
        for _ in range(_ROUNDS):
            for _ in range(_STEPS):
                point = standard._step(point, weighting)
            for found in (point, root(miss, point, tol=1e-12).x):
                if np.abs(miss(found)).max() < _TOLERANCE and np.abs(found - point).max() < 0.5:
                    return found * [spread, spread, 1] + [centre, 0, 0]
        return np.full(3, np.nan)

    def weighting(self, station: float, regional: float, error: float) -> Weighting:
        """By inverse mean square errors, the station's from the formula of Bulletin 17B.

        That counts every year as measured, as does each step once it has filled in the intervals.
        """
        g = abs(station)
        own = 10 ** (-0.33 + 0.08 * g if g <= 0.9 else -0.52 + 0.3 * g)
        own *= (len(self.low) / 10) ** -max(0.94 - 0.26 * g, 0.55)
        return Weighting(error / (error + own), regional, error)

    def covariance(self, point: Floats, weighting: Weighting) -> Floats:
        """That of the estimate, to first order, under these perception thresholds."""
        ends, counts = self._blind
        low, high = (ends.T - point[0]) / point[1]
        skew, n = point[2], len(self.low)
        standard = np.array([0.0, 1.0, skew])
        chances, within = _moments(np.r_[-np.inf, low], np.r_[np.inf, high], standard, 6)
        shares = counts * chances[1:] / n
        # A year that falls in its blind range loses the spread of its powers within it.
        powers = np.arange(1, 4)
        spreads = within[powers + powers[:, None]] - within[powers] * within[powers, None]
        to_point = np.array([[1, 0, 0], [0, 0.5, 0], [-3, -1.5 * skew, 1]])
        to_point[2] *= weighting.weight
        noise = to_point @ (spreads[..., 0] - spreads[..., 1:] @ shares) @ to_point.T / n
        noise[2, 2] += (1 - weighting.weight) ** 2 * weighting.error

        def expected(at: Floats) -> Floats:
            return _about(_moments(low, high, at, 3)[1], at, 0.0)[1:] @ shares

        slopes = [expected(standard + h) - expected(standard - h) for h in _STEP * np.eye(3)]
        feedback = np.linalg.pinv(np.eye(3) - to_point @ np.transpose(slopes) / (2 * _STEP))
        units = np.array([point[1], point[1], 1])
        return feedback @ noise @ feedback.T * np.outer(units, units)

    @cached_property
    def _values(self) -> Floats:
        return self.low[self.low == self.high]

    @cached_property
    def _intervals(self) -> tuple[Floats, Rows]:
        """The distinct intervals, and how many years have each."""
        ends = np.column_stack([self.low, self.high])[self.low < self.high]
        return np.unique(ends, axis=0, return_counts=True)

    @cached_property
    def _blind(self) -> tuple[Floats, Rows]:
        """The same for the ranges in which a year's value would not have been measured."""
        censored = np.isinf(self.low) | np.isinf(self.high)
        unseen = np.column_stack([np.full(len(censored), -np.inf), self.perception])
        ends = np.where(censored[:, None], np.column_stack([self.low, self.high]), unseen)
        return np.unique(ends[ends[:, 0] < ends[:, 1]], axis=0, return_counts=True)

    @np.errstate(all="ignore")
    def _step(self, point: Floats, weighting: Weighting) -> Floats:
        """The moments of the record, with each interval's expected under ``point``."""
        (ends, counts), values, n = self._intervals, self._values, len(self.low)
        within, k = _moments(ends[:, 0], ends[:, 1], point, 3)[1], len(values)
        mean = (values.sum() + _about(within, point, 0.0)[1] @ counts) / n
        _, _, squares, cubes = _about(within, point, mean) @ counts
        # The corrections for bias count the exact values alone, and apply to them alone.
        squares += ((values - mean) ** 2).sum() * (k / (k - 1) if k > 2 else 1)
        cubes += ((values - mean) ** 3).sum() * (k * k / ((k - 1) * (k - 2)) if k > 2 else 1)
        sd = np.sqrt(squares / n)
        skew = weighting.weight * cubes / n / sd**3 + (1 - weighting.weight) * weighting.skew
        limited = weighting.weight and np.isinf(ends[:, 0]).any()
        return np.array([mean, sd, max(skew, LEAST_SKEW) if limited else skew])


@np.errstate(all="ignore")
def _moments(low: Floats, high: Floats, point: Floats, order: int) -> tuple[Floats, Floats]:
    """Each interval's probability, and by (power, interval) its standardised moments.

    Integration by parts gives each from the two before it, and nothing cancels at a skew of 0.
    """
    z, xi = (np.array([low, high]) - point[0]) / point[1], point[2] / 2
    w, reduced = reduce(z, xi), LogGamma(xi)
    log_chance = reduced.log_between(*w)
    inside = np.isfinite(w)
    edges, ends = (
        np.where(inside, np.exp(reduced.logpdf(w) - log_chance), 0),
        np.where(inside, z, 0),
    )
    found = [np.ones(len(low))]
    for k in range(order):
        below, above = edges * ends**k
        found.append(k * (found[k - 1] + xi * found[k]) + below - above)
    # An interval outside the support counts as its nearer end.
    nearest = np.clip(0, *z) ** np.arange(order + 1)[:, None]
    return np.exp(log_chance), np.where(np.isfinite(log_chance), found, nearest)


def _about(standard: Floats, point: Floats, centre: float) -> Floats:
    """From standardised moments to those of the values about ``centre``."""
    shift, sd, powers = point[0] - centre, point[1], range(len(standard))
    terms = [[comb(i, j) * sd**j * shift ** max(i - j, 0) for j in powers] for i in powers]
    return np.array(terms) @ standard
