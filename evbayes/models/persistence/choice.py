"""Which of the two chains a record supports, and whether it bears out their levels.

The logistic chain keeps the same dependence at every level, and in M_L it fades with the level. The
two can agree at the threshold and differ by half at a 100-year total, so every record is tried with
both.
"""

from dataclasses import dataclass

import pandas as pd
from scipy import stats

from evbayes.inference.optimiser import feasible_start, maximise
from evbayes.inference.program import Target
from evbayes.models.persistence.totals import TotalTail

_CLEAR, _DECISIVE = 4.0, 10.0
"""Differences of AIC (Burnham and Anderson 2002)."""
_PULL = 6.63
"""The 1% point of a deviance with one degree of freedom."""
_UNLIKELY = 5e-4


@dataclass(frozen=True)
class Contest:
    """The greatest log-likelihood of the logistic chain, of M_L, and of M_L with a freer ``eta``,
    which makes it a proper law only as far as the record goes."""

    logistic: float
    proper: float
    loose: float

    @property
    def lead(self) -> float:
        """By how much M_L, which has one more parameter, has the lower AIC."""
        return 2 * (self.proper - self.logistic - 1)

    @property
    def _held_back(self) -> bool:
        """Whether being a proper law costs M_L more than chance would, and more than its lead."""
        return 2 * (self.loose - self.proper) > max(_PULL, self.lead)

    @property
    def sounder(self) -> str:
        """The logistic chain, which errs high, unless M_L is clearly better and not held back."""
        return "ledford-tawn" if self.lead > _CLEAR and not self._held_back else "logistic"

    def __str__(self) -> str:
        return (
            f"lower by {abs(self.lead):.1f} for {'ledford-tawn' if self.lead > 0 else 'logistic'}"
        )

    def doubts(self, transition: str) -> list[str]:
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
                "can hold as a proper law, so it understates rare totals. Use "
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
    for period in (10, 2):
        if tail.storms_per_year < 1 / (period - 1):
            continue
        level = float(tail.level(period)[0])
        # Maxima that tie with the level, as rounded ones can, count on the model's side.
        slack = 1e-3 * (float(tail.level(2 * period)[0]) - level)
        least, most = (int((maxima > level + side * slack).sum()) for side in (1, -1))
        law = stats.binom(len(maxima), 1 / period)
        if (low := law.sf(least - 1) < _UNLIKELY) or law.cdf(most) < _UNLIKELY:
            return [
                f"The model's {period}-year level of these totals, {level:.4g}, was passed in "
                f"{least} of {len(maxima)} years, so it is too {'low' if low else 'high'}: a chain "
                "that looks one step back does not describe them. Try another threshold, or fit a "
                "GEV to duration_maxima()."
            ]
    return []
