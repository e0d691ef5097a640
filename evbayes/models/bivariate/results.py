"""The questions that only a model of two variables answers."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from evbayes._core.arguments import choice
from evbayes._core.types import Floats, Parameters
from evbayes.classical.dependence import weight_index
from evbayes.errors import InputError, warn
from evbayes.results import estimate, fit
from evbayes.results.comparison import Nesting
from evbayes.results.design import Designing
from evbayes.results.estimate import Estimate, Limit, Quantity
from evbayes.results.fit import Fit
from evbayes.results.montecarlo import few_draws
from evbayes.results.questions import At, number_index
from evbayes.results.sampled import quantile_points
from evbayes.results.specification import TailOf

if TYPE_CHECKING:
    from evbayes.models.bivariate.model import Bivariate

Event = Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]
"""From the chances of the first, the second and both, to those of an event and its condition."""

Chances = Callable[[Parameters], tuple[Floats, Floats]]


class _Joint(Designing):
    model: "Bivariate"

    def _by_row(
        self, at: At, which: dict[str, Any], answer: Callable[[TailOf], pd.DataFrame]
    ) -> pd.DataFrame:
        table = super()._by_row(at, which, answer)
        if units := self.model._margin(**which).units:
            table.attrs["units"] = units
        return table

    def _either_or_both(self, kind: str) -> Event:
        if choice("kind", kind, ("and", "or")) == "and":
            return lambda first, second, both: (both, np.ones_like(both))
        return lambda first, second, both: (first + second - both, np.ones_like(both))

    def _given(self, given: int | str) -> Event:
        is_first = self.model._margin(given, "given") is self.model._margins[0]
        return lambda first, second, both: (both, first if is_first else second)

    def _by_levels(
        self,
        levels: tuple[ArrayLike, ArrayLike],
        at: At,
        event: Event,
        answer: Callable[[Chances], list[float]],
        columns: list[str],
    ) -> pd.DataFrame:
        """Answer for each pair of levels and each row of covariates."""
        index = _level_pairs(*levels, [margin.name for margin in self.model._margins])
        rows, doubts = self._rows(at)

        def chances(row: int, pair: tuple[float, float]) -> Chances:
            exceedances = self.model._exceedances(rows.iloc[[row]], pair)
            if (share := np.mean(event(*exceedances(self._known))[1] == 0)) > 0.5:
                whose = "the fitted tail" if share == 1 else f"the tail of {share:.0%} of the draws"
                doubts.append(
                    warn(
                        f"At {pair[0]:g}, {pair[1]:g}, the level that is given lies beyond the end "
                        f"of {whose}, where no conditional probability exists. Give a nearer one."
                    )
                )
            figure = f"probability at {pair[0]:g}, {pair[1]:g}"
            doubts.extend(map(warn, few_draws(figure, *event(*exceedances(self._known)))))
            return lambda values: event(*exceedances(values))

        tables = [
            pd.DataFrame([answer(chances(row, pair)) for pair in index], index, columns)
            for row in range(len(rows))
        ]
        table = tables[0] if len(rows) == 1 else pd.concat(tables, keys=rows.index)
        return self._plain(table, doubts)

    def _by_weight(
        self, t: ArrayLike | None, answer: Callable[[Quantity], Any], columns: list[str]
    ) -> pd.DataFrame:
        index = weight_index(t)
        rows = [
            1 - min(w, 1 - w) * np.array(answer(self._strength(w)))[[0, 2, 1]]
            if 0 < w < 1
            else np.ones(3)
            for w in index
        ]
        return self._plain(pd.DataFrame(rows, index, columns))

    def _strength(self, t: float) -> Quantity:
        def strength(values: Parameters) -> Floats:
            return self.model._family.copula(values).strength(t) + np.zeros_like(values["mu1"])

        return strength

    def _plain(self, table: Any, doubts: list[str] | None = None) -> Any:
        self._marked(table, doubts or ()).attrs.pop("units", None)
        return table


class BivariateFit(_Joint, Fit):
    """The posterior of a :class:`Bivariate` model."""

    def joint_exceedance(
        self, x: ArrayLike, y: ArrayLike, *, kind: str = "and", at: At = None, ci_prob: float = 0.95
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
        ci_prob : float, default 0.95
            Probability of the equal-tailed interval.

        Returns
        -------
        DataFrame
            ``median``, ``lower``, ``upper`` and ``predictive`` by pair of levels. For annual
            maxima, one over the probability is the return period.
        """
        return self._chances((x, y), at, self._either_or_both(kind), ci_prob)

    def conditional_exceedance(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        given: int | str = 1,
        at: At = None,
        ci_prob: float = 0.95,
    ) -> pd.DataFrame:
        """The probability that one variable passes its level in a block where the other does.

        ``given`` is the one known to pass: 1, 2 or its name. Draws whose tail ends before that
        level play no part. The rest is as in :meth:`joint_exceedance`.
        """
        return self._chances((x, y), at, self._given(given), ci_prob)

    def dependence_function(
        self, t: ArrayLike | None = None, *, ci_prob: float = 0.95
    ) -> pd.DataFrame:
        """Pickands' ``A(t)``, with ``t`` the weight of the second variable. 1 is independence."""
        points = quantile_points(ci_prob)
        return self._by_weight(t, lambda f: np.quantile(f(self._draws), points), fit.COLUMNS[:3])

    def chi(self, *, ci_prob: float = 0.95) -> pd.Series:
        """The chance that one variable is extreme given that the other is, far in the tail."""
        values = np.quantile(self._strength(0.5)(self._draws), quantile_points(ci_prob))
        return self._plain(pd.Series(values, fit.COLUMNS[:3], name="chi"))

    def _chances(
        self, levels: tuple[ArrayLike, ArrayLike], at: At, event: Event, ci_prob: float
    ) -> pd.DataFrame:
        points = quantile_points(ci_prob)

        def answer(chances: Chances) -> list[float]:
            chance, condition = chances(self._draws)
            if not (possible := condition > 0).any():
                return [math.nan] * 4
            ratios = chance[possible] / condition[possible]
            return [*np.quantile(ratios, points), chance.sum() / condition.sum()]

        return self._by_levels(levels, at, event, answer, fit.COLUMNS)


class _FamilyNesting(Nesting):
    def edges(self) -> int:
        simple, rich = (cast("Bivariate", e.model)._family for e in (self.simple, self.rich))
        return rich.edges_at(simple)


class BivariateEstimate(_Joint, Estimate):
    """The estimate of a :class:`Bivariate` model.

    Its methods are those of the fit, with the columns ``estimate``, ``lower`` and ``upper``. Their
    ``interval``, ``resamples`` and ``seed`` are those of :meth:`return_levels`.
    """

    _nesting = _FamilyNesting

    def joint_exceedance(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        kind: str = "and",
        at: At = None,
        ci_prob: float = 0.95,
        interval: str = "delta",
        resamples: int = 1000,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The probability that the extremes of one block pass both levels ("and") or either ("or").

        The delta interval is taken on the logit scale.
        """
        event = self._either_or_both(kind)
        return self._chances((x, y), at, event, interval, ci_prob, resamples, seed)

    def conditional_exceedance(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        given: int | str = 1,
        at: At = None,
        ci_prob: float = 0.95,
        interval: str = "delta",
        resamples: int = 1000,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The probability that one variable passes its level in a block where ``given`` does."""
        return self._chances((x, y), at, self._given(given), interval, ci_prob, resamples, seed)

    def dependence_function(
        self,
        t: ArrayLike | None = None,
        *,
        ci_prob: float = 0.95,
        interval: str = "delta",
        resamples: int = 1000,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Pickands' ``A(t)``, with ``t`` the weight of the second variable. 1 is independence."""
        limit, facts = self._joint_limits(interval, ci_prob, resamples, seed)
        table = self._by_weight(t, lambda f: self._share(f, limit), estimate.COLUMNS)
        return self._explained(table, facts)

    def chi(
        self,
        *,
        ci_prob: float = 0.95,
        interval: str = "delta",
        resamples: int = 1000,
        seed: int | None = None,
    ) -> pd.Series:
        """The chance that one variable is extreme given that the other is, far in the tail."""
        limit, facts = self._joint_limits(interval, ci_prob, resamples, seed)
        values = pd.Series(self._share(self._strength(0.5), limit), estimate.COLUMNS, name="chi")
        return self._explained(self._plain(values), facts)

    def _share(self, quantity: Quantity, limit: Limit) -> Floats:
        return np.clip(self._interval(quantity, limit), 0, 1)

    def _joint_limits(self, interval: str, *options: Any) -> tuple[Limit, dict[str, Any]]:
        """No limits, where they would take the whole dependence as known."""
        limit, facts = self._limits(interval, *options)
        names = set(self.model._family.parameters)
        if names and names <= set(self._on_boundary) and interval != "bootstrap":
            return lambda quantity, side: math.nan, facts
        return limit, facts

    def _chances(
        self,
        levels: tuple[ArrayLike, ArrayLike],
        at: At,
        event: Event,
        interval: str,
        *options: Any,
    ) -> pd.DataFrame:
        limit, facts = self._joint_limits(interval, *options)

        @np.errstate(invalid="ignore")
        def answer(chances: Chances) -> list[float]:
            def ratio(values: Parameters) -> Floats:
                return np.divide(*chances(values))

            def log_odds(values: Parameters) -> Floats:
                return logit(ratio(values))

            def where_defined(values: Parameters) -> Floats:
                return (ratios := ratio(values))[~np.isnan(ratios)]

            value = float(ratio(self._point)[0])
            if interval == "bootstrap" and not math.isnan(value):
                return self._interval(where_defined, limit)
            if not 0 < value < 1:
                return [value, math.nan, math.nan]
            return [value, expit(limit(log_odds, -1)), expit(limit(log_odds, 1))]

        return self._explained(self._by_levels(levels, at, event, answer, estimate.COLUMNS), facts)


def _level_pairs(x: ArrayLike, y: ArrayLike, names: list[str]) -> pd.MultiIndex:
    first, second = (number_index(levels, "level").to_numpy() for levels in (x, y))
    if len(first) != len(second) and min(len(first), len(second)) > 1:
        raise InputError(
            f"The {len(first)} levels of {names[0]} cannot be paired with the {len(second)} of "
            f"{names[1]}. Give as many of each, or a single level of one."
        )
    return pd.MultiIndex.from_arrays(np.broadcast_arrays(first, second), names=names)
