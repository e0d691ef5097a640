"""Which of the two chains a record supports, and whether it bears out their levels.

The logistic chain keeps the same dependence at every level, and in M_L it fades with the level. The
two can agree at the threshold and differ by half at a 100-year total, so every record is tried with
both.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from evbayes.inference.optimiser import feasible_start, maximise
from evbayes.inference.program import Target
from evbayes.models.persistence.totals import TotalTail

_DECISIVE = 10.0
"""A difference of AIC (Burnham and Anderson 2002)."""
_PULL = 6.63
"""The 1% point of a deviance with one degree of freedom."""
_UNLIKELY_COUNT, _UNLIKELY_RISE = 5e-4, 4e-3
"""One-sided chances. Two counts and one rise, each on two sides, add up to 1%."""
_FEWEST_MAXIMA = 10
_REMEDY = "Try the other transition= or another threshold, or fit a GEV to duration_maxima()."


@dataclass(frozen=True)
class Contest:
    """The greatest log-likelihood of the logistic chain, of M_L, and of M_L with a freer ``eta``,
    which makes it a proper distribution only as far as the record goes."""

    logistic: float
    proper: float
    loose: float

    @property
    def lead(self) -> float:
        """By how much M_L, which has one more parameter, has the lower AIC."""
        return 2 * (self.proper - self.logistic - 1)

    @property
    def _held_back(self) -> bool:
        """Whether being proper costs M_L more than chance would, and more than its lead."""
        return 2 * (self.loose - self.proper) > max(_PULL, self.lead)

    @property
    def sounder(self) -> str:
        """The chain with the lower AIC, but never an M_L that is held back.

        The logistic gets no margin: a few large pairs bring it close on a record whose dependence
        fades, while a logistic record of any strength puts M_L far behind.
        """
        return "ledford-tawn" if self.lead > 0 and not self._held_back else "logistic"

    def __str__(self) -> str:
        return (
            f"lower by {abs(self.lead):.1f} for {'ledford-tawn' if self.lead > 0 else 'logistic'}"
        )

    def warnings(self, transition: str) -> list[str]:
        """What the other chain shows to be wrong with this one."""
        fading = 2 * (max(self.loose, self.proper) - self.logistic - 1)
        if transition == "logistic" and fading > _DECISIVE:
            remedy = 'Use transition="ledford-tawn"'
            if self._held_back:
                remedy = 'transition="ledford-tawn" would understate them: compare the two'
            return [
                "The dependence between neighbours fades with the level (by an AIC of "
                f"{fading:.0f}), and the logistic chain holds it constant, so it overstates rare "
                f"totals. {remedy}, or raise the threshold."
            ]
        if transition != "logistic" and (self._held_back or self.lead < -_DECISIVE):
            return [
                "The dependence between large neighbours is stronger than the Ledford-Tawn chain "
                "can hold as a proper distribution, so it understates rare totals. Use "
                f'transition="logistic" (AIC is {self}).'
            ]
        return []


def greatest(target: Target) -> float:
    """The maximum of a log-likelihood, closely enough to compare it."""
    start = feasible_start(target.log_density, target.start())
    if start is None:
        return -float("inf")
    return maximise(target.log_density, start, spacing=0.05, tolerance=0.01, iterations=25).value


def misfit(tail: TotalTail, maxima: pd.Series) -> list[str]:
    """Where the annual maxima contradict the levels of one parameter value."""
    return _miscounted(tail, maxima) or _wrong_rise(tail, maxima)


def _miscounted(tail: TotalTail, maxima: pd.Series) -> list[str]:
    """Whether a common level is passed in far too many or too few years."""
    for period in (10, 2):
        if tail.storms_per_year < 1 / (period - 1):
            continue
        level = float(tail.level(period)[0])
        # Maxima that tie with the level, as rounded ones can, count on the model's side.
        slack = 1e-3 * (float(tail.level(2 * period)[0]) - level)
        least, most = (int((maxima > level + side * slack).sum()) for side in (1, -1))
        low = stats.binom.sf(least - 1, len(maxima), 1 / period) < _UNLIKELY_COUNT
        if low or stats.binom.cdf(most, len(maxima), 1 / period) < _UNLIKELY_COUNT:
            return [
                f"The model's {period}-year level of these totals, {level:.4g}, was passed in "
                f"{least} of {len(maxima)} years, so it is too {'low' if low else 'high'}: a chain "
                f"that looks one step back does not describe them. {_REMEDY}"
            ]
    return []


def _wrong_rise(tail: TotalTail, maxima: pd.Series) -> list[str]:
    """Whether the larger half of the maxima rise much faster or slower than the levels.

    A count cannot show in a few decades that rare levels are too high, as no year need pass them.
    But the logs of the maxima's return periods are unit exponential under the model, so the sum of
    the ``k`` largest ones' excesses over the next has a gamma distribution of shape ``k`` (Renyi
    1953).
    """
    ordered = np.sort(maxima.to_numpy(float))[::-1]
    half = min(len(ordered) // 2, int(np.isfinite(ordered).sum()) - 1)
    if 2 * half < _FEWEST_MAXIMA:
        return []
    rates = np.array([tail.rate(value)[0] for value in ordered[: half + 1]])
    logs = -np.log(np.maximum(rates, np.finfo(float).tiny))
    rise = (logs[:-1] - logs[-1]).sum()
    level, seen = float(tail.level(10)[0]), float(np.quantile(ordered.clip(ordered[half]), 0.9))
    # Levels that rise too fast but still lie under the record's are not too high.
    high = level > seen
    if (chance := (stats.gamma.cdf if high else stats.gamma.sf)(rise, half)) >= _UNLIKELY_RISE:
        return []
    return [
        f"The model's rare levels of these totals are too {'high' if high else 'low'}: the largest "
        f"{half} of the record's {len(ordered)} annual maxima rise more "
        f"{'slowly' if high else 'steeply'} than it allows (p = {2 * chance:.1g}). Its 10-year "
        f"level is {level:.4g}, and the record's is {seen:.4g}. {_REMEDY}"
    ]
