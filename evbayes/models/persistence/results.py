"""What a fit or an estimate of a chain says about runs of exceedances."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from evbayes._core.arguments import count, finite
from evbayes._core.types import Duration, Floats, Parameters
from evbayes.distributions.kernels import reduce
from evbayes.errors import InputError
from evbayes.models.base import Model
from evbayes.models.persistence import cells, sequence
from evbayes.models.persistence.chains import Chain
from evbayes.results.design import Designing
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit
from evbayes.results.montecarlo import ERRORS
from evbayes.results.specification import Which
from evbayes.results.summaries import Question

Quantities = Callable[[Parameters], Floats]
"""From parameters to values by (draw, quantity)."""

_MOST_VALUES = 100


class ChainModel(Model):
    """What the results need of a ``Persistence`` model."""

    _sequence: sequence.Sequence
    _threshold: float

    @abstractmethod
    def _chain(self, parameters: Parameters) -> Chain: ...
    @abstractmethod
    def _margin(self, parameters: Parameters) -> tuple[Floats, Floats]: ...
    @abstractmethod
    def _misfit(self, parameters: Parameters, **which: Any) -> list[str]: ...


C = TypeVar("C", bound=ChainModel, covariant=True)


class Clustering(Designing[C]):
    """The questions, which an estimate answers by the delta method."""

    def _intervals(self, quantities: Quantities, ci_prob: float) -> pd.DataFrame:
        known = quantities(self._known)

        def question(column: int) -> Question:
            return Question(lambda p: (known if p is self._known else quantities(p))[:, column])

        index = pd.RangeIndex(known.shape[1])
        table = self._summariser(ci_prob).table(map(question, index), index)
        table.attrs.pop(ERRORS, None)
        return table

    def transitions(self, *, ci_prob: float = 0.95) -> pd.DataFrame:
        """The chance that a value is on the same side of the threshold as the one before.

        ``p00`` is for below and ``p11`` for above. M_L also has its constant ``a``.
        """

        def facts(parameters: Parameters) -> dict[str, Floats]:
            return self.model._chain(parameters).facts()

        return self._named_table(facts, ci_prob)

    def extremal_index(self, level: float | None = None, *, ci_prob: float = 0.95) -> pd.Series:
        """The chance that a value above ``level`` is the last such in its cluster.

        A cluster is a run of values above the threshold. The default level is the threshold, where
        the runs estimator with a run length of 1 measures the same thing. ``math.inf`` gives the
        limit for high levels, which is 1 for M_L.
        """
        model = self.model
        at = model._threshold if level is None else level
        if at != math.inf and finite("level", at) < model._threshold:
            raise InputError(
                f"The level {at:g} is below the threshold {model._threshold:g}, where the chain "
                "says nothing. Ask for a higher level, or lower the threshold."
            )

        def index(parameters: Parameters) -> Floats:
            chain, (sigma, xi) = model._chain(parameters), model._margin(parameters)
            if at == model._threshold:
                return 1 - chain.persistence()[:, None]
            return cells.extremal_index(chain, reduce((at - model._threshold) / sigma, xi))[:, None]

        row = self._intervals(index, ci_prob).clip(0, 1).iloc[0].rename("extremal_index")
        return self._unitless(row)

    def clusters(self, *, ci_prob: float = 0.95) -> pd.DataFrame:
        """The mean ``length`` and mean ``total`` of a cluster, and the number ``per_year``.

        A cluster is a run of values above the threshold. Its length counts values, and its total
        is their sum, in the data's units. For rare totals use ``duration="cluster"`` in
        :meth:`return_levels`.
        """
        model = self.model
        singles, pairs = model._sequence.windows(np.array([1, 2]))

        @np.errstate(divide="ignore")
        def means(parameters: Parameters) -> dict[str, Floats]:
            chain, (sigma, xi) = model._chain(parameters), model._margin(parameters)
            length = 1 / (1 - chain.persistence() * pairs / singles)
            value = model._threshold + sigma / np.maximum(1 - xi, 0)
            found = {"length": length, "total": length * value}
            if model._sequence.years is not None:
                found["per_year"] = model._sequence.per_year * chain.lam / length
            return found

        return self._named_table(means, ci_prob)

    def cluster_lengths(self, longest: int = 10, *, ci_prob: float = 0.95) -> pd.DataFrame:
        """The probability that a cluster has 1, 2, ... ``longest`` values."""
        model, lengths = self.model, np.arange(1, count("longest", longest) + 3)
        windows = model._sequence.windows(lengths)

        def probabilities(parameters: Parameters) -> Floats:
            stretches = windows * cells.run_probabilities(model._chain(parameters), len(lengths))
            at_least = -np.diff(stretches, axis=1)
            return -np.diff(at_least, axis=1) / at_least[:, :1]

        return self._probability_table(
            probabilities, pd.Index(lengths[:-2], name="length"), ci_prob
        )

    def exceedance_counts(self, size: Duration, *, ci_prob: float = 0.95) -> pd.DataFrame:
        """The probability of 0, 1, ... exceedances in an event.

        ``size`` is the number of storms or values in the event, or a duration such as ``"5d"``.
        """
        model = self.model
        width = count("size", size) if np.asarray(size).dtype.kind in "biuf" else None
        width = width or model._sequence.width(size)
        if width > _MOST_VALUES:
            raise InputError(f"size must be at most {_MOST_VALUES} values, got {size!r}.")
        return self._probability_table(
            lambda parameters: cells.count_probabilities(model._chain(parameters), width),
            pd.RangeIndex(width + 1, name="exceedances"),
            ci_prob,
        )

    def _named_table(
        self, named: Callable[[Parameters], dict[str, Floats]], ci_prob: float
    ) -> pd.DataFrame:
        table = self._intervals(lambda p: np.column_stack(list(named(p).values())), ci_prob)
        return self._unitless(table.set_axis(list(named(self._centre))))

    def _probability_table(
        self, quantities: Quantities, index: pd.Index, ci_prob: float
    ) -> pd.DataFrame:
        return self._unitless(self._intervals(quantities, ci_prob).clip(0, 1).set_axis(index))

    def _warnings_of(self, which: Which) -> list[str]:
        return self.model._misfit(self._centre, **which)


class PersistenceFit(Clustering[C], Fit[C]):
    """A posterior of :class:`Persistence`: a ``Fit`` that also describes clusters."""


class PersistenceEstimate(Clustering[C], Estimate[C]):
    """An estimate of :class:`Persistence`: an ``Estimate`` that also describes clusters."""
