"""From quantities, which are functions of the parameters, to a table with intervals.

Every question of every model ends here, so each kind of interval is made in one place.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypedDict

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from evbayes._core.arguments import quantile_points
from evbayes._core.progress import progress
from evbayes._core.types import Duration, Floats, Parameters
from evbayes.distributions.tails import Tail
from evbayes.errors import warn
from evbayes.results import montecarlo
from evbayes.results.inversion import period_where
from evbayes.results.montecarlo import Averaged
from evbayes.results.specification import TailOf

Quantity = Callable[[Parameters], Floats]
Limit = Callable[[Quantity, int], float]
"""The lower (side -1) or upper (side 1) confidence limit of a quantity."""

POSTERIOR = ["median", "lower", "upper", "predictive"]
CONFIDENCE = ["estimate", "lower", "upper"]
NO_LIMITS = (
    "Some limits are left empty: this kind of interval does not hold for this estimate. Use "
    'interval="bootstrap", or a Bayesian fit.'
)
_WIDEST_LOG_RATIO = math.log(1e3)
_NO_DELTA = (
    "The delta interval of the ratio at {:g} is not valid: it takes the log of the ratio to be "
    'normal, which fails this far out in a tail. Use interval="bootstrap", or fit().'
)


class IntervalOptions(TypedDict, total=False):
    """For an estimate, as in ``return_levels``."""

    interval: str
    resamples: int
    seed: int | None


class Options(IntervalOptions, total=False):
    """Those of an estimate's intervals, and which series of a model that has several."""

    site: Hashable
    duration: Duration
    margin: int | str
    season: str


@dataclass(frozen=True)
class Question:
    """``value`` is on a scale that suits symmetric intervals, from which ``back`` returns.

    ``predictive`` is the answer with the parameters' uncertainty averaged out. An ``unbounded``
    number may be infinite on that scale, and so may its limits.
    """

    value: Quantity
    predictive: Callable[[Parameters], Averaged] | None = None
    back: Callable[[Floats], Floats] = np.asarray
    unbounded: bool = False


@dataclass(frozen=True)
class Level:
    """The quantity that is a return level."""

    tail_of: TailOf
    period: float

    def __call__(self, parameters: Parameters) -> Floats:
        return self.tail_of(parameters).level(self.period)


def level_question(tail_of: TailOf, period: float) -> Question:
    return Question(Level(tail_of, period), lambda p: montecarlo.averaged_level(tail_of(p), period))


def share(quantity: Quantity) -> Question:
    """A quantity whose limits must lie between 0 and 1."""
    return Question(quantity, back=lambda values: np.clip(values, 0, 1))


class Summariser(ABC):
    """Each method gives a row for each entry of its index."""

    @abstractmethod
    def table(self, questions: Iterable[Question], index: pd.Index) -> pd.DataFrame: ...

    @abstractmethod
    def periods(self, tail_of: TailOf, levels: pd.Index) -> pd.DataFrame:
        """The exact inverse of the return levels."""

    @abstractmethod
    def risks(self, life: TailOf, levels: pd.Index) -> pd.DataFrame:
        """The chance that the life passes each level."""


@dataclass(frozen=True)
class Credible(Summariser):
    draws: Parameters
    ci_prob: float

    def table(self, questions: Iterable[Question], index: pd.Index) -> pd.DataFrame:
        points, rows, errors = quantile_points(self.ci_prob), [], []
        for question in progress(questions, "rows", len(index)):
            draws = question.back(question.value(self.draws))
            mean = [question.predictive(self.draws)] if question.predictive else []
            rows.append([*montecarlo.quantiles(draws, points), *(figure for figure, _ in mean)])
            errors.append(montecarlo.errors_of(draws, points, *mean))
        return montecarlo.keep_errors(
            pd.DataFrame(rows, index, POSTERIOR[: len(rows[0])]), np.array(errors)
        )

    def periods(self, tail_of: TailOf, levels: pd.Index) -> pd.DataFrame:
        tail = tail_of(self.draws)
        rows, errors, warnings = zip(
            *(self._periods(tail, z) for z in progress(levels, "rows")), strict=True
        )
        table = pd.DataFrame(rows, levels, POSTERIOR)
        table.attrs["warnings"] = [warn(warning) for own in warnings for warning in own]
        return montecarlo.keep_errors(table, np.array(errors))

    def risks(self, life: TailOf, levels: pd.Index) -> pd.DataFrame:
        def question(level: float) -> Question:
            chances = life(self.draws).rate(level)
            warnings.extend(map(warn, montecarlo.few_draws(f"risk of {level:g}", chances)))
            return Question(lambda _: chances, lambda _: (chances.mean(), chances))

        warnings: list[str] = []
        table = self.table(map(question, levels), levels)
        table.attrs["warnings"] = warnings
        return table

    @np.errstate(all="ignore")
    def _periods(self, tail: Tail, level: float) -> tuple[list[float], list[float], list[str]]:
        points, rates = quantile_points(self.ci_prob), tail.rate(level)

        def quantile(point: float) -> float:
            guess = 1 / np.quantile(rates, 1 - point)
            if guess > 1e100:
                return guess
            mirrored = 1 - point if tail.sign > 0 else point
            return period_where(
                lambda period: np.quantile(tail.level(period), mirrored), level, tail, guess, 1e-11
            )

        mean = 1 / np.mean(rates)
        errors = montecarlo.errors_of(1 / rates, points, (mean, rates * mean**2))
        return (
            [*map(quantile, points), mean],
            errors,
            montecarlo.few_draws(f"period of {level:g}", rates),
        )


@dataclass(frozen=True)
class Confidence(Summariser):
    """``facts`` go into each table's ``attrs``. An estimate that is not ``valid`` has no limits."""

    point: Parameters
    valid: bool
    interval: str
    limit: Limit
    facts: dict[str, Any] = field(default_factory=dict)

    @np.errstate(all="ignore")
    def table(self, questions: Iterable[Question], index: pd.Index) -> pd.DataFrame:
        rows, warnings = [], []
        for label, question in zip(progress(index, "rows"), questions, strict=True):
            of = question.value
            row = np.array([of(self.point)[0], self.limit(of, -1), self.limit(of, 1)])
            if question.unbounded and self.valid:
                row[1:] = np.where(np.isnan(row[1:]), [-np.inf, np.inf], row[1:])
                if self.interval == "delta" and not row[2] - row[1] < _WIDEST_LOG_RATIO:
                    warnings.append(warn(_NO_DELTA.format(label)))
            rows.append(question.back(row))
        return self._explained(np.array(rows), index, warnings)

    def periods(self, tail_of: TailOf, levels: pd.Index) -> pd.DataFrame:
        return self._explained(
            np.array([self._periods(tail_of, z) for z in progress(levels, "rows")]), levels, []
        )

    @np.errstate(all="ignore")
    def risks(self, life: TailOf, levels: pd.Index) -> pd.DataFrame:
        periods = np.array([self._periods(life, level) for level in levels])
        return self._explained(1 / periods[:, [0, 2, 1]], levels, [])

    def without_limits(self) -> Self:
        return replace(self, limit=lambda quantity, side: math.nan)

    def _periods(self, tail_of: TailOf, level: float) -> list[float]:
        """A level's period, and those at which the band of return levels meets it."""
        tail = tail_of(self.point)
        rate = float(tail.rate(level)[0])
        period = math.inf if rate == 0 else 1 / rate
        tolerance = 1e-4 if self.interval == "profile" else 1e-10

        def meeting(side: int) -> float:
            def band(t: float) -> float:
                return self.limit(level_question(tail_of, t).value, side * tail.sign)

            return period_where(band, level, tail, min(period, 1e6), tolerance)

        return [period, meeting(1), math.inf if rate == 0 else meeting(-1)]

    def _explained(self, rows: Floats, index: pd.Index, warnings: list[str]) -> pd.DataFrame:
        table = pd.DataFrame(rows, index, CONFIDENCE)
        if self.valid and np.isnan(rows[:, 1:]).any():
            warnings.append(warn(NO_LIMITS))
        warnings = [*self.facts.get("warnings", ()), *warnings]
        table.attrs = self.facts | {"interval": self.interval, "warnings": warnings}
        return table


def symmetric_limit(point: Parameters, error: Callable[[Quantity], float], z: float) -> Limit:
    return lambda of, side: float(of(point)[0] + side * z * error(of))


def percentile_limit(sample: Parameters, z: float, point: Parameters | None = None) -> Limit:
    """From resampled estimates. Given the estimate itself, the bias is corrected (Efron 1981)."""

    def limit(of: Quantity, side: int) -> float:
        # A short record can all but vanish from a resample, which then has no value for it.
        values = of(sample)
        if len(values := values[~np.isnan(values)]) < 10:
            return math.nan
        # The correction is capped so that the interval always holds the estimate.
        bias = np.clip(ndtri(np.mean(values < of(point)[0])), -z / 2, z / 2) if point else 0.0
        return float(montecarlo.quantiles(values, [ndtr(2 * bias + side * z)])[0])

    return limit
