"""The questions that only a model of two variables answers."""

from collections.abc import Callable
from typing import Any, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from evbayes._core.arguments import choice, is_number
from evbayes._core.types import Floats, Parameters
from evbayes.classical.dependence import weight_index
from evbayes.errors import InputError, warn
from evbayes.models.base import Model
from evbayes.models.bivariate.families import DependenceFamily
from evbayes.models.bivariate.margins import Margin
from evbayes.results import summaries
from evbayes.results.comparison import Nesting
from evbayes.results.design import Designing
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit
from evbayes.results.montecarlo import few_draws, joined
from evbayes.results.specification import only
from evbayes.results.summaries import IntervalOptions, Quantity, Question, Summariser
from evbayes.series.questions import At, number_index

Event = Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]
"""From the chances of the first, the second and both, to those of an event and its condition."""


class PairModel(Model):
    """What the results need of a ``Bivariate`` model."""

    _margins: tuple[Margin, ...]
    _family: DependenceFamily

    def _margin(self, margin: Any = None, argument: str = "margin", /, **which: Any) -> Margin:
        """The margin with this number or name, given directly or as ``margin=``."""
        margin = only(which, "margin", "A Bivariate model") if which else margin
        first, second = self._margins
        known = {1: first, 2: second, "x": first, "y": second}
        known |= {first.name: first, second.name: second}
        if not (isinstance(margin, str) or is_number(margin)) or margin not in known:
            raise InputError(
                f"Say which variable is meant: {argument}=1 or {first.name!r}, or else "
                f"{argument}=2 or {second.name!r}; got {margin!r}."
            )
        return known[margin]

    def _exceedances(
        self, at: pd.DataFrame, levels: tuple[float, float]
    ) -> Callable[[Parameters], tuple[Floats, Floats, Floats]]:
        """The chances that the first, the second and both pass these levels in one block."""
        dists = [margin.regression.at_row(at) for margin in self._margins]

        def chances(parameters: Parameters) -> tuple[Floats, Floats, Floats]:
            l1, l2 = (-of(parameters).reduced(z) for z, of in zip(levels, dists, strict=True))
            return self._family.copula(parameters).exceedances(l1, l2)

        return chances


B = TypeVar("B", bound=PairModel, covariant=True)


class _Joint(Designing[B]):
    def joint_exceedance(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        kind: str = "and",
        at: At = None,
        ci_prob: float = 0.95,
        **options: Unpack[IntervalOptions],
    ) -> pd.DataFrame:
        """The probability that the extremes of one block pass both levels, or either.

        Parameters
        ----------
        x, y : float or array_like
            Levels of the two variables, paired in order; a single one goes with all the others.
            Minima pass a level by falling below it.
        kind : {"and", "or"}
            Both levels are passed in the block, though not necessarily at once; or at least one.
        at : dict or DataFrame, optional
            Covariate values. With several rows, the index gains a level for them.
        ci_prob, **options
            As in :meth:`return_levels`. The delta interval is taken on the logit scale.

        Returns
        -------
        DataFrame
            The columns of ``return_levels``, by pair of levels. For annual
            maxima, one over the probability is the return period.
        """
        either = choice("kind", kind, ("and", "or")) == "or"

        def event(first: Floats, second: Floats, both: Floats) -> tuple[Floats, Floats]:
            return first + second - both if either else both, np.ones_like(both)

        return self._chances((x, y), at, event, self._joint(ci_prob, **options))

    def conditional_exceedance(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        given: int | str = 1,
        at: At = None,
        ci_prob: float = 0.95,
        **options: Unpack[IntervalOptions],
    ) -> pd.DataFrame:
        """The probability that one variable passes its level in a block where the other does.

        ``given`` is the one known to pass: 1, 2 or its name. Draws whose tail ends before that
        level play no part. The rest is as in :meth:`joint_exceedance`.
        """
        place = self.model._margins.index(self.model._margin(given, "given"))
        summariser = self._joint(ci_prob, **options)
        return self._chances((x, y), at, lambda *chances: (chances[2], chances[place]), summariser)

    def dependence_function(
        self,
        t: ArrayLike | None = None,
        *,
        ci_prob: float = 0.95,
        **options: Unpack[IntervalOptions],
    ) -> pd.DataFrame:
        """Pickands' ``A(t)``, with ``t`` the weight of the second variable. 1 is independence."""

        def question(w: float) -> Question:
            depth, strength = min(w, 1 - w), self._strength(w if 0 < w < 1 else 0.5)
            return Question(lambda p: -strength(p), back=lambda v: 1 + depth * np.clip(v, -1, 0))

        index = weight_index(t)
        return self._unitless(self._joint(ci_prob, **options).table(map(question, index), index))

    def chi(self, *, ci_prob: float = 0.95, **options: Unpack[IntervalOptions]) -> pd.Series:
        """The chance that one variable is extreme given that the other is, far in the tail."""
        table = self._joint(ci_prob, **options).table(
            [summaries.share(self._strength(0.5))], pd.Index(["chi"])
        )
        return self._unitless(table.iloc[0])

    def _joint(self, ci_prob: float, **options: Any) -> Summariser:
        return self._summariser(ci_prob, **options)

    def _chances(
        self, levels: tuple[ArrayLike, ArrayLike], at: At, event: Event, summariser: Summariser
    ) -> pd.DataFrame:
        """Answer for each pair of levels and each row of covariates."""
        index = _level_pairs(*levels, [margin.name for margin in self.model._margins])
        rows, warnings = self._rows(at)

        def question(row: int, pair: tuple[float, float]) -> Question:
            exceedances = self.model._exceedances(rows.iloc[[row]], pair)
            chance, condition = event(*exceedances(self._known))
            if (lost := np.mean(condition == 0)) > 0.5:
                whose = "the fitted tail" if lost == 1 else f"the tail of {lost:.0%} of the draws"
                warning = (
                    f"At {pair[0]:g}, {pair[1]:g}, the level that is given lies beyond the end "
                )
                warning += (
                    f"of {whose}, where no conditional probability exists. Give a nearer one."
                )
                warnings.append(warn(warning))
            figure = f"probability at {pair[0]:g}, {pair[1]:g}"
            warnings.extend(map(warn, few_draws(figure, chance, condition)))
            ratio = chance.mean() / condition.mean()
            return Question(
                lambda values: logit(np.clip(np.divide(*event(*exceedances(values))), 0, 1)),
                lambda _: (ratio, (chance - ratio * condition) / condition.mean()),
                expit,
            )

        with np.errstate(all="ignore"):
            each = [[question(row, pair) for pair in index] for row in range(len(rows))]
            tables = [summariser.table(questions, index) for questions in each]
        table = tables[0] if len(rows) == 1 else joined(tables, rows.index)
        table.attrs["warnings"] = [*warnings, *table.attrs.get("warnings", ())]
        return self._unitless(table)

    def _strength(self, t: float) -> Quantity:
        def strength(values: Parameters) -> Floats:
            return self.model._family.copula(values).strength(t) + np.zeros_like(values["mu1"])

        return strength


class BivariateFit(_Joint[B], Fit[B]):
    """The posterior of a :class:`Bivariate` model."""


class _FamilyNesting(Nesting):
    def edges(self) -> int:
        return self.rich.model._family.edges_at(self.simple.model._family)


class BivariateEstimate(_Joint[B], Estimate[B]):
    """The estimate of a :class:`Bivariate` model."""

    _nesting = _FamilyNesting

    def _joint(self, ci_prob: float, **options: Any) -> Summariser:
        """No limits, where they would take the whole dependence as known."""
        summariser, names = self._summariser(ci_prob, **options), self.model._family.parameters
        if names and set(names) <= set(self._on_boundary) and summariser.interval != "bootstrap":
            return summariser.without_limits()
        return summariser


def _level_pairs(x: ArrayLike, y: ArrayLike, names: list[str]) -> pd.MultiIndex:
    first, second = (number_index(levels, "level").to_numpy() for levels in (x, y))
    if len(first) != len(second) and min(len(first), len(second)) > 1:
        raise InputError(
            f"The {len(first)} levels of {names[0]} cannot be paired with the {len(second)} of "
            f"{names[1]}. Give as many of each, or a single level of one."
        )
    return pd.MultiIndex.from_arrays(np.broadcast_arrays(first, second), names=names)
