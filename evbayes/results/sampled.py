"""The questions about levels that a set of draws answers."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import probability
from evbayes._core.process import exclusive
from evbayes._core.types import Floats, Parameters
from evbayes.distributions.tails import Tail
from evbayes.errors import warn
from evbayes.results.design import Designing, Question
from evbayes.results.inversion import period_where
from evbayes.results.montecarlo import (
    Averaged,
    averaged_level,
    errors_of,
    few_draws,
    keep_errors,
    quantiles,
)
from evbayes.results.questions import At, number_index
from evbayes.results.specification import TailOf

COLUMNS = ["median", "lower", "upper", "predictive"]


def quantile_points(ci_prob: float) -> list[float]:
    """The probabilities of the median and of an equal-tailed interval."""
    outside = (1 - probability("ci_prob", ci_prob)) / 2
    return [0.5, outside, 1 - outside]


class Sampled(Designing):
    @property
    @abstractmethod
    def _draws(self) -> Parameters:
        """The draws by name, with the chains end to end."""

    @exclusive()
    def return_levels(
        self, periods: ArrayLike, *, at: At = None, ci_prob: float = 0.95, **which: Any
    ) -> pd.DataFrame:
        """Return levels, with an equal-tailed credible interval.

        Parameters
        ----------
        periods : float or array_like
            Return periods in years.
        at : dict or DataFrame, optional
            Covariate values. With several rows, the index gains a level for them.
        ci_prob : float, default 0.95
            Probability of the interval.
        **which
            For a model of several things, which of them: ``site=``, ``duration=``, ``margin=``.

        Returns
        -------
        DataFrame
            ``median``, ``lower``, ``upper`` and ``predictive`` by period. The predictive level is
            passed once in the period on average, the parameters' uncertainty included.
            ``attrs["mc_error"]`` has each figure's Monte Carlo standard error, by column and row.
        """
        index, points = number_index(periods, "period"), quantile_points(ci_prob)

        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail = self._tail_for(tail_of, index)
            return _summary(
                [(tail.level(t), averaged_level(tail, t)) for t in index], index, points
            )

        return self._by_row(at, which, answer)

    @exclusive()
    def return_periods(
        self, levels: ArrayLike, *, at: At = None, ci_prob: float = 0.95, **which: Any
    ) -> pd.DataFrame:
        """The inverse of :meth:`return_levels`: periods in years, indexed by level.

        A level beyond the end of a bounded tail has an infinite period.
        """
        index, points = number_index(levels, "level"), quantile_points(ci_prob)

        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail = tail_of(self._draws)
            rows, errors, doubts = zip(*(_periods(tail, z, points) for z in index), strict=True)
            table = pd.DataFrame(rows, index=index, columns=COLUMNS)
            table.attrs["warnings"] = [warn(doubt) for own in doubts for doubt in own]
            return keep_errors(table, np.array(errors))

        table = self._by_row(at, which, answer)
        table.attrs["units"] = "years"
        return table

    def _tail_for(self, tail_of: TailOf, periods: pd.Index) -> Tail:
        tail = tail_of(self._draws)
        tail.check_period(periods.min())
        return tail

    @property
    def _known(self) -> Parameters:
        return self._draws

    def _interval_options(self) -> tuple[str, ...]:
        return ("ci_prob",)

    def _risks(self, life: TailOf, levels: pd.Index, **options: Any) -> pd.DataFrame:
        chances = [life(self._draws).rate(level) for level in levels]
        points = quantile_points(options.get("ci_prob", 0.95))
        table = _summary([(own, (own.mean(), own)) for own in chances], levels, points)
        table.attrs["warnings"] = [
            warn(doubt)
            for level, own in zip(levels, chances, strict=True)
            for doubt in few_draws(f"risk of {level:g}", own)
        ]
        return table

    def _answers(self, questions: list[Question], index: pd.Index, **options: Any) -> pd.DataFrame:
        points = quantile_points(options.get("ci_prob", 0.95))
        figures = [(q.back(q.value(self._draws)), q.predictive(self._draws)) for q in questions]
        return _summary(figures, index, points)


def _summary(
    figures: list[tuple[Floats, Averaged]], index: pd.Index, points: list[float]
) -> pd.DataFrame:
    """A row for each quantity, from its draws and its predictive figure."""
    rows = [[*quantiles(draws, points), predictive[0]] for draws, predictive in figures]
    errors = [errors_of(draws, points, predictive) for draws, predictive in figures]
    return keep_errors(pd.DataFrame(rows, index=index, columns=COLUMNS), np.array(errors))


@np.errstate(all="ignore")
def _periods(
    tail: Tail, level: float, points: list[float]
) -> tuple[list[float], list[float], list[str]]:
    """The periods of a level, their errors, and doubts."""
    tail.check_level(level)
    rates = tail.rate(level)

    def quantile(point: float) -> float:
        guess = 1 / np.quantile(rates, 1 - point)
        if guess > 1e100:
            return guess
        # Solving on the curve of levels makes this the exact inverse of return_levels.
        mirrored = 1 - point if tail.sign > 0 else point
        return period_where(
            lambda period: np.quantile(tail.level(period), mirrored), level, tail, guess, 1e-11
        )

    predictive = 1 / np.mean(rates)
    errors = errors_of(1 / rates, points, (predictive, rates * predictive**2))
    return [*map(quantile, points), predictive], errors, few_draws(f"period of {level:g}", rates)
