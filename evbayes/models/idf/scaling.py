"""Whether one curve serves all durations: each duration's own fit, and two tests."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from evbayes._core.types import Floats, Parameters
from evbayes.classical.lmoments import fit_gev_lmoments
from evbayes.distributions.tails import BlockTail, Tail
from evbayes.models.idf.curve import Curve
from evbayes.series.durations import describe_hours

_FEWEST = 10
_UNLIKELY = 0.01
_PERIODS, _FAR = (2, 100), (0.05, 0.1)
"""Beside a small p-value, a warning needs a gap of so much at that period."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """``scores`` are normal scores under the curve, by (year, duration), and NaN where absent."""

    curve: Curve
    point: Parameters
    labels: pd.Index
    scores: Floats
    tails: list[Tail]

    def levels(self, periods: Floats) -> Floats:
        """By (own fit or curve, duration, period). A short column has no fit of its own.

        An own fit is by L-moments with the curve's shape, as one duration says little of a shape.
        Each value keeps its probability, which takes out covariates and the recording interval.
        """
        found = np.full((2, len(self.labels), len(periods)), np.nan)
        for column, tail in enumerate(self.tails):
            dist = tail.dist
            assert dist is not None
            found[1, column] = [tail.level(period)[0] for period in periods]
            if self._long[column] and (xi := float(np.squeeze(dist.xi))) < 1:
                values = dist.quantile(ndtr(self.scores[~np.isnan(self.scores[:, column]), column]))
                own = BlockTail(dist.at(*fit_gev_lmoments(values, xi=xi)))
                found[0, column] = [own.level(period) for period in periods]
        return found

    @cached_property
    def bend(self) -> tuple[float, float]:
        """The p-value for a bend in the curve, and the hours at which it is likeliest."""
        hours, slopes = self._hours[self._long], self.curve.slopes(self.point).values()
        fitted = [np.ones(len(hours)), *(s[: len(self.labels)][self._long] for s in slopes)]
        joints = hours[1:-1]
        bends = np.maximum(np.log(hours / joints[:, None]), 0)
        p = self._p_values(self.scores[:, self._long], bends, np.array(fitted))
        return (min(1.0, len(p) * p.min()), joints[p.argmin()]) if len(p) else (np.nan, np.nan)

    @cached_property
    def spread(self) -> float:
        """The p-value for a spread that changes with duration, unless the curve has one."""
        scores, logs = self.scores[:, self._long], np.log(self._hours[self._long])
        if self.curve.multiscaling or len(logs) < 2:
            return np.nan
        sizes = np.abs(scores - np.nanmean(scores, axis=0))
        return float(self._p_values(sizes, logs[None], np.ones((1, len(logs))))[0])

    def warnings(self) -> list[str]:
        (bend, joint), found = self.bend, []
        split = f"split={describe_hours(joint).replace(' ', '')!r}" if bend < _UNLIKELY else ""
        split += " in place of the present one" * bool(self.curve.split)
        for p, period, far, what, remedy in zip(
            (bend, self.spread),
            _PERIODS,
            _FAR,
            ("The depths bend away from the curve", "The spread changes with duration"),
            (split, "multiscaling=True"),
            strict=True,
        ):
            if p < _UNLIKELY:
                own, curve = self.levels(np.array([period]))[..., 0]
                worst = np.nanargmax(gaps := np.nan_to_num(np.abs(own / curve - 1)))
                if gaps[worst] > far:
                    found.append(
                        f"{what}: at {self.labels[worst]}, the {period}-year level of that "
                        f"duration alone is {gaps[worst]:.0%} "
                        f"{'above' if own[worst] > curve[worst] else 'below'} the curve's. Try "
                        f"{remedy}, and see scaling_check()."
                    )
        return found

    @property
    def _hours(self) -> Floats:
        return np.array(self.curve.hours[: len(self.labels)])

    @cached_property
    def _long(self) -> np.ndarray:
        return (~np.isnan(self.scores)).sum(axis=0) >= _FEWEST

    @staticmethod
    def _p_values(values: Floats, patterns: Floats, fitted: Floats) -> Floats:
        """For each pattern among the columns' means, beyond those that the curve can take up.

        A year is one observation, so the dependence among its durations does no harm.
        """
        if not len(patterns):
            return np.zeros(0)
        left = patterns - patterns @ np.linalg.pinv(fitted, rtol=1e-8) @ fitted
        means, counts = np.nanmean(values, axis=0), (~np.isnan(values)).sum(axis=0)
        yearly = np.nan_to_num((values - means) / np.sqrt(counts * (counts - 1))) @ left.T
        t = np.abs(left @ means) / np.maximum(np.linalg.norm(yearly, axis=0), 1e-9)
        testable = np.linalg.norm(left, axis=1) > 1e-6
        return np.where(testable, 2 * stdtr(counts.min() - 1, -t), 1.0)
