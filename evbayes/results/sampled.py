"""The questions about levels that a set of draws answers."""

from abc import abstractmethod
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import probability
from evbayes._core.process import exclusive
from evbayes._core.types import Parameters
from evbayes.results.design import Designing
from evbayes.results.result import M
from evbayes.results.summaries import Credible, Summariser
from evbayes.series.questions import At


class Sampled(Designing[M]):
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
        return self._levels(periods, at, self._summariser(ci_prob), which)

    @exclusive()
    def return_periods(
        self, levels: ArrayLike, *, at: At = None, ci_prob: float = 0.95, **which: Any
    ) -> pd.DataFrame:
        """The inverse of :meth:`return_levels`: periods in years, indexed by level.

        A level beyond the end of a bounded tail has an infinite period.
        """
        return self._periods(levels, at, self._summariser(ci_prob), which)

    @property
    def _known(self) -> Parameters:
        return self._draws

    def _summariser(self, ci_prob: float = 0.95) -> Summariser:
        return Credible(self._draws, probability("ci_prob", ci_prob))
