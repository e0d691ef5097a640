"""A designer's questions, which fits and estimates answer alike."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import positive, probability
from evbayes._core.messages import listing
from evbayes._core.types import Floats, Parameters
from evbayes.distributions.combined import JointTail, MixedTail
from evbayes.distributions.tails import Tail
from evbayes.errors import InputError, warn, warned
from evbayes.results.bounds import bound_question
from evbayes.results.montecarlo import Averaged, averaged_level, few_draws
from evbayes.results.result import M, Result, checked_periods
from evbayes.results.specification import TailOf, Which
from evbayes.results.summaries import Options, Question, level_question
from evbayes.series.questions import At, number_index, period_index

ONE_SIGN = (
    "These levels can be 0 or of either sign, so a fraction of them means little. Leave out "
    "relative=True."
)


class Designing(Result[M]):
    """Each method returns a table with the columns of ``return_levels``, and takes its options."""

    def design_life_level(
        self,
        risk: ArrayLike,
        *,
        at: At | Sequence[At] = None,
        years: float | None = None,
        ci_prob: float = 0.95,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """The level with probability ``risk`` of being passed at least once in a design life.

        Parameters
        ----------
        risk : float or array_like
            Between 0 and 1: 0.05 for a 5% chance.
        at : dict or DataFrame, or a list of them, optional
            The path of the covariates, with a row for each year of the life. Several paths are
            equally likely scenarios, and the risk is their mean.
        years : float, optional
            The length of the life, for a stationary model or for one row of covariates.
        """
        index = number_index(risk, "risk")
        summariser, which = self._split(options, ci_prob)
        life, warnings = self._life(at, years, which)

        def question(chance: float) -> Question:
            period = 1 / probability("risk", chance)
            life(self._known).check_period(period)
            return level_question(life, period)

        table = summariser.table([*map(question, index)], index)
        return self._in_range(table, warnings, which)

    def design_life_risk(
        self,
        levels: ArrayLike,
        *,
        at: At | Sequence[At] = None,
        years: float | None = None,
        ci_prob: float = 0.95,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """The inverse of :meth:`design_life_level`: the chance of passing each level."""
        index = number_index(levels, "level")
        summariser, which = self._split(options, ci_prob)
        life, warnings = self._life(at, years, which)
        for level in index:
            life(self._known).check_level(level)
        warnings += self._below_floor(index, which)
        return self._marked(summariser.risks(life, index), warnings, "probability")

    def risk_ratio(
        self,
        level: ArrayLike,
        *,
        at: At,
        versus: At,
        ci_prob: float = 0.95,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """How many times likelier it is that a year passes the level ``at`` than ``versus``.

        Under a bounded tail a draw can give the level probability 0. Its ratio is then 0 or
        infinite, and stays in the interval; where both probabilities are 0 it has no ratio and is
        left out. A warning gives the shares of such draws, as do ``attrs["zero_at"]``,
        ``attrs["zero_versus"]`` and ``attrs["zero_both"]``, with one entry per level.
        ``predictive`` is the ratio of the two averaged probabilities.
        """
        index = number_index(level, "level")
        summariser, which = self._split(options, ci_prob)
        pair, warnings = self._pair(at, versus, which)

        def chances(values: Parameters, z: float) -> Floats:
            return np.array([JointTail([tail_of(values)]).rate(z) for tail_of in pair])

        @np.errstate(invalid="ignore")
        def predictive(values: Parameters, z: float) -> Averaged:
            each = chances(values, z)
            means = each.mean(axis=1)
            ratio = float(np.exp(_log_ratio(*means)))
            warnings.extend(map(warn, few_draws(f"ratio at {z:g}", *each)))
            return ratio, ratio * (each[0] / means[0] - each[1] / means[1])

        def question(z: float) -> Question:
            pair[0](self._known).check_level(z)
            return Question(
                lambda values: _log_ratio(*chances(values, z)),
                lambda values: predictive(values, z),
                np.exp,
                unbounded=True,
            )

        table = summariser.table([*map(question, index)], index)
        zeros = np.array([chances(self._known, z) == 0 for z in index])
        shares = np.column_stack([zeros.mean(axis=2), zeros.all(axis=1).mean(axis=1)])
        warnings += self._below_floor(index, which) + [
            warn(_beyond_the_end(z, *own, draws=zeros.shape[2] > 1))
            for z, own in zip(index, shares, strict=True)
            if own.any()
        ]
        names = "zero_at", "zero_versus", "zero_both"
        table.attrs |= dict(zip(names, shares.T.tolist(), strict=True))
        return self._marked(table, warnings, "ratio")

    def level_change(
        self,
        periods: ArrayLike | None = None,
        *,
        aep: ArrayLike | None = None,
        at: At,
        versus: At,
        relative: bool = False,
        ci_prob: float = 0.95,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """The return level ``at`` one climate less that ``versus`` another, draw by draw.

        A ``relative`` change is a fraction of the level ``versus``: 0.07 is 7% more.
        """
        index = period_index(periods, aep)
        summariser, which = self._split(options, ci_prob)
        (new, old), warnings = self._pair(at, versus, which)
        years = checked_periods(index, new(self._known))

        @np.errstate(divide="ignore", invalid="ignore")
        def between(now: Floats, then: Floats) -> Floats:
            return (now - then) / then if relative else now - then

        def change(values: Parameters, t: float) -> Floats:
            return between(*(self._censored(of(values).level(t), which) for of in (new, old)))

        @np.errstate(divide="ignore", invalid="ignore")
        def predictive(values: Parameters, t: float) -> Averaged:
            levels, terms = zip(*(averaged_level(of(values), t) for of in (new, old)), strict=True)
            now, then = self._censored(np.array(levels), which)
            errors = (terms[0] - terms[1] * now / then) / then if relative else np.subtract(*terms)
            return float(between(now, then)), errors

        questions = [Question(partial(change, t=t), partial(predictive, t=t)) for t in years]
        ends = [of(self._known).level(t) for of in (new, old) for t in (years.min(), years.max())]
        warnings += self._outside(self._censored(np.median(ends, axis=1), which), which)
        if relative and not np.ptp(np.quantile(np.sign(ends), [0.01, 0.99])) < 0.5:
            warnings += warned(ONE_SIGN)
        units = "fraction" if relative else self.model._units_of(**which)
        return self._marked(summariser.table(questions, index), warnings, units)

    def upper_bound(
        self, *, at: At = None, ci_prob: float = 0.95, **options: Unpack[Options]
    ) -> pd.DataFrame:
        """The end of the tail, which no value can pass; infinite where the tail has none.

        For minima it is the lower end. A fit's ``predictive`` is the farthest end among the draws,
        and ``attrs["unbounded"]`` has the share of draws with no end, for each row of ``at``.
        A record says little of its end, and has often been followed by a value beyond the estimate.
        """
        (summariser, which), shares = self._split(options, ci_prob), []

        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail = tail_of(self._known)
            shares.append(float(np.isinf(tail.end()).mean()))
            index = pd.Index(["upper" if tail.sign > 0 else "lower"], name="bound")
            return summariser.table([bound_question(tail_of, tail)], index)

        table, warnings = self._by_row(at, which, answer)
        table.attrs["unbounded"] = shares
        return self._marked(table, warnings, self.model._units_of(**which))

    def _life(
        self, at: At | Sequence[At], years: float | None, which: Which
    ) -> tuple[TailOf, list[str]]:
        if not isinstance(at, list | tuple):
            return self._path(cast(At, at), years, which)[:2]
        if not at:
            raise InputError("at has no scenarios. Give a path of the covariates for each.")
        lives, warnings, lengths = zip(
            *(self._path(path, years, which) for path in at), strict=True
        )
        if len(set(lengths)) > 1:
            raise InputError(
                f"The scenarios last {listing(lengths)} years. Give each a row for every year of "
                "the same design life."
            )
        return lambda values: MixedTail([life(values) for life in lives]), [*chain(*warnings)]

    def _path(self, at: At, years: float | None, which: Which) -> tuple[TailOf, list[str], float]:
        """The tail of a whole life, its warnings and its length."""
        rows, tails, warnings = self._asked(at, which)
        if years is None and at is None:
            raise InputError("Give the length of the design life, as in years=50.")
        if years is None and len(rows) == 1:
            warnings += warned(
                "at has one row, so the design life is one year. For more, give years=."
            )
        repeats = 1.0 if years is None else positive("years", years)
        if len(rows) > 1 and years is not None:
            if not math.isclose(years, len(rows)):
                raise InputError(
                    f"at has {len(rows)} rows, one for each year of the life, but years={years:g}. "
                    "Drop years, or give one row."
                )
            repeats = 1.0

        def life(values: Parameters) -> Tail:
            return JointTail([tail_of(values) for tail_of in tails], repeats)

        return life, warnings, repeats * len(rows)

    def _pair(self, at: At, versus: At, which: Which) -> tuple[list[TailOf], list[str]]:
        tails: list[TailOf] = []
        warnings: list[str] = []
        for argument, given in (("at", at), ("versus", versus)):
            rows, tail, own = self._asked(given, which, argument)
            if len(rows) != 1:
                raise InputError(f"{argument} must be one climate, but it has {len(rows)} rows.")
            tails, warnings = tails + tail, warnings + own
        return tails, warnings


def _beyond_the_end(level: float, here: float, there: float, both: float, *, draws: bool) -> str:
    opening = f"The level {level:g} lies beyond the end of the tail, with probability zero,"
    if draws:
        return (
            f"{opening} in {here:.1%} of the draws for at and {there:.1%} for versus. Their ratios "
            f"count as 0 or infinite; the {both:.1%} with zero for both have no ratio and are left "
            "out."
        )
    where = "both at and versus" if both else "at" if here else "versus"
    ratio = "undefined" if both else "0" if here else "infinite"
    return f"{opening} for {where}, so the estimated ratio is {ratio}. Use fit() to weigh that end."


@np.errstate(divide="ignore", invalid="ignore")
def _log_ratio(first: Floats, second: Floats) -> Floats:
    return np.log(first) - np.log(second)
