"""A point estimate with its covariance, and the questions that it answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from evbayes._core.arguments import choice, count, probability
from evbayes._core.process import exclusive
from evbayes._core.types import Floats, Parameters
from evbayes.errors import InputError, warn
from evbayes.inference.optimiser import Objective, Optimum
from evbayes.results.design import Designing, Question
from evbayes.results.inversion import period_where
from evbayes.results.montecarlo import quantiles
from evbayes.results.profile import profile_limit
from evbayes.results.questions import At, number_index
from evbayes.results.specification import TailOf

COLUMNS = ["estimate", "lower", "upper"]

Quantity = Callable[[Parameters], Floats]
Limit = Callable[[Quantity, int], float]
"""The lower (side -1) or upper (side 1) confidence limit of a function of the parameters."""

_STEP = 1e-3
_MOST_FAILURES = 0.2
_WIDEST_LOG_RATIO = math.log(1e3)
_NO_DELTA = (
    "The delta interval of the ratio at {:g} is not valid: it takes the log of the ratio to be "
    'normal, which fails this far out in a tail. Use interval="bootstrap", or fit().'
)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Designing):
    """A point estimate and its covariance. Made by ``model.estimate()``.

    Attributes
    ----------
    model : Model
        The data and specification.
    method : str
        The estimator.
    converged : bool
        Whether a valid estimate was found.
    warnings : tuple of str
        Doubts about the data and the estimate.
    """

    method: str
    converged: bool
    _optimum: Optimum
    """The estimate and the root of its covariance (NaN if it has none), in any coordinates."""
    _named: Callable[[Floats], Parameters]
    """From points in those coordinates to parameters."""
    _objective: Objective | None = None
    """What was maximised, where a profile of it gives intervals."""
    _on_boundary: tuple[str, ...] = ()

    @property
    def params(self) -> pd.Series:
        """The estimates by name."""
        return self._unitless(self._params())

    @property
    def std_errors(self) -> pd.Series:
        """Their standard errors. NaN for a parameter on the edge of its range."""
        return self._unitless(self._std_errors())

    @property
    def cov(self) -> pd.DataFrame:
        """Their covariance."""
        return self._unitless(self._cov())

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood at the estimate, with no prior term."""
        return float(self.model._log_likelihood(self._point).sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return 2 * self._size - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion; lower is better."""
        return math.log(len(self.model.observed)) * self._size - 2 * self.loglik

    @exclusive()
    def return_levels(
        self,
        periods: ArrayLike,
        *,
        at: At = None,
        ci_prob: float = 0.95,
        interval: str = "delta",
        resamples: int = 1000,
        seed: int | None = None,
        **which: Any,
    ) -> pd.DataFrame:
        """Return levels, with a confidence interval.

        Parameters
        ----------
        periods : float or array_like
            Return periods in years.
        at : dict or DataFrame, optional
            Covariate values. With several rows, the index gains a level for them.
        ci_prob : float, default 0.95
            Confidence level.
        interval : {"delta", "profile", "bootstrap"}
            The delta interval is symmetric, and too low at long periods. The profile holds a
            threshold model's exceedance rate fixed.
        resamples, seed : int
            For the bootstrap. ``attrs["failed_resamples"]`` counts those that gave no estimate.
        **which
            For a model of several things, which of them: ``site=``, ``duration=``, ``margin=``.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper`` by period.
        """
        index = number_index(periods, "period")
        limit, facts = self._limits(interval, ci_prob, resamples, seed)

        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail_of(self._point).check_period(index.min())
            rows = [self._interval(_level_of(tail_of, period), limit) for period in index]
            return pd.DataFrame(rows, index=index, columns=COLUMNS)

        return self._explained(self._by_row(at, which, answer), facts)

    @exclusive()
    def return_periods(
        self,
        levels: ArrayLike,
        *,
        at: At = None,
        ci_prob: float = 0.95,
        interval: str = "delta",
        resamples: int = 1000,
        seed: int | None = None,
        **which: Any,
    ) -> pd.DataFrame:
        """The inverse of :meth:`return_levels`: periods in years, indexed by level.

        The limits are the periods at which the band of return levels meets the level.
        """
        index = number_index(levels, "level")
        limit, facts = self._limits(interval, ci_prob, resamples, seed)

        def answer(tail_of: TailOf) -> pd.DataFrame:
            rows = [self._periods(tail_of, level, limit, interval) for level in index]
            return pd.DataFrame(rows, index=index, columns=COLUMNS)

        return self._explained(self._by_row(at, which, answer), facts | {"units": "years"})

    def confidence_intervals(
        self,
        *,
        ci_prob: float = 0.95,
        interval: str = "delta",
        resamples: int = 1000,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Each parameter with its interval. The options are those of :meth:`return_levels`."""
        limit, facts = self._limits(interval, ci_prob, resamples, seed)

        def row(name: str) -> list[float]:
            return self._interval(lambda values: self._scalars(values)[name], limit)

        rows = {name: row(name) for name in self._scalars(self._point)}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS)
        return self._explained(self._unitless(table), facts)

    @cached_property
    def _point(self) -> Parameters:
        return self._named(self._optimum.point[None])

    @cached_property
    def _neighbours(self) -> Parameters:
        """The parameters a small step up, then down, each axis of the covariance."""
        steps = _STEP * self._optimum.root.T
        return self._named(self._optimum.point + np.concatenate([steps, -steps]))

    @property
    def _size(self) -> float:
        """The number of parameters that the criteria count."""
        return len(self._scalars(self._point))

    @property
    def _failure(self) -> str | None:
        return None if self.converged else not_converged(self.method)

    @property
    def _known(self) -> Parameters:
        return self._point

    def _interval_options(self) -> tuple[str, ...]:
        return "ci_prob", "interval", "resamples", "seed"

    def _periods(self, tail_of: TailOf, level: float, limit: Limit, interval: str) -> list[float]:
        """A level's period, and those at which the band of return levels meets it."""
        tail = tail_of(self._point)
        tail.check_level(level)
        rate = float(tail.rate(level)[0])
        period = math.inf if rate == 0 else 1 / rate
        tolerance = 1e-4 if interval == "profile" else 1e-10

        def meeting(side: int) -> float:
            def band(t: float) -> float:
                return limit(_level_of(tail_of, t), side * tail.sign)

            return period_where(band, level, tail, min(period, 1e6), tolerance)

        return [period, meeting(1), math.inf if rate == 0 else meeting(-1)]

    def _with_defaults(self, options: dict[str, Any]) -> dict[str, Any]:
        return {"interval": "delta", "ci_prob": 0.95, "resamples": 1000, "seed": None} | options

    @np.errstate(all="ignore")
    def _risks(self, life: TailOf, levels: pd.Index, **options: Any) -> pd.DataFrame:
        options = self._with_defaults(options)
        limit, facts = self._limits(**options)
        periods = np.array([self._periods(life, z, limit, options["interval"]) for z in levels])
        return self._explained(pd.DataFrame(1 / periods[:, [0, 2, 1]], levels, COLUMNS), facts)

    @np.errstate(all="ignore")
    def _answers(self, questions: list[Question], index: pd.Index, **options: Any) -> pd.DataFrame:
        options = self._with_defaults(options)
        limit, facts = self._limits(**options)
        rows, doubts = [], list(facts.get("warnings", ()))
        for label, question in zip(index, questions, strict=True):
            row = np.array(self._interval(question.value, limit))
            if question.unbounded and self.converged:
                row[1:] = np.where(np.isnan(row[1:]), [-np.inf, np.inf], row[1:])
                if options["interval"] == "delta" and not row[2] - row[1] < _WIDEST_LOG_RATIO:
                    doubts.append(warn(_NO_DELTA.format(label)))
            rows.append(question.back(row))
        table = pd.DataFrame(rows, index=index, columns=COLUMNS)
        return self._explained(table, facts | {"warnings": doubts})

    def _scalars(self, values: Parameters) -> dict[str, Floats]:
        return self._components(values, self.model._parameters)

    def _params(self) -> pd.Series:
        return pd.Series({name: value[0] for name, value in self._scalars(self._point).items()})

    @np.errstate(all="ignore")
    def _cov(self) -> pd.DataFrame:
        slopes = pd.DataFrame({k: _slopes(v) for k, v in self._scalars(self._neighbours).items()})
        slopes[list(self._on_boundary)] = np.nan
        return slopes.T @ slopes

    def _std_errors(self) -> pd.Series:
        cov = self._cov()
        return pd.Series(np.sqrt(np.diag(cov)), index=cov.index)

    def _unitless(self, numbers: Any) -> Any:
        self._marked(numbers).attrs.pop("units", None)
        return numbers

    def _interval(self, quantity: Quantity, limit: Limit) -> list[float]:
        return [float(quantity(self._point)[0]), limit(quantity, -1), limit(quantity, 1)]

    def _limits(
        self, interval: str, ci_prob: float, resamples: int, seed: int | None
    ) -> tuple[Limit, dict[str, Any]]:
        """How to find confidence limits, and facts to keep beside them."""
        choice("interval", interval, ("delta", "profile", "bootstrap"))
        half = probability("ci_prob", ci_prob) / 2
        z = float(ndtri(0.5 + half))
        if interval == "bootstrap":
            sample, facts = self._resampled(count("resamples", resamples, 20), seed)
            return lambda of, side: float(quantiles(of(sample), [0.5 + side * half])[0]), facts
        if interval == "profile":
            return lambda quantity, side: self._profile(quantity, side * z), {}

        def delta(quantity: Quantity, side: int) -> float:
            error = self._error(quantity)
            return float(quantity(self._point)[0] + side * z * error)

        return delta, {}

    @np.errstate(all="ignore")
    def _error(self, quantity: Quantity) -> float:
        if not np.isfinite(self._optimum.root).all():
            return math.nan
        return float(np.linalg.norm(_slopes(quantity(self._neighbours))))

    def _profile(self, quantity: Quantity, z: float) -> float:
        if self._objective is None:
            raise InputError(
                f"This {self.method!r} estimate has no likelihood to profile. "
                'Use interval="delta" or interval="bootstrap".'
            )

        def held(values: Parameters) -> Floats:
            fixed = {k: np.full_like(values[k], self._point[k][0]) for k in self.model._ancillary}
            return quantity({**values, **fixed})

        def at_points(points: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return held(self._named(points))

        return profile_limit(self._objective, self._optimum, at_points, self._error(held), z)

    def _resampled(self, resamples: int, seed: int | None) -> tuple[Parameters, dict[str, Any]]:
        if not self.converged:
            raise InputError(f"{self._failure} It cannot be bootstrapped.")
        sample = self.model._bootstrap(self, resamples, np.random.default_rng(seed))
        sound = ~np.isnan(list(self._scalars(sample).values())).any(axis=0)
        failed = int(resamples - sound.sum())
        story = f"{failed} of {resamples} bootstrap resamples gave no {self.method!r} estimate"
        if failed > _MOST_FAILURES * resamples:
            raise InputError(
                f"{story}, so the rest would give a misleading interval. The record is too short "
                "for this estimator: use a Bayesian fit, or fix the shape."
            )
        doubts = [warn(f"{story} and were left out.")] if failed > 0.01 * resamples else []
        facts = {"resamples": resamples, "failed_resamples": failed, "warnings": doubts}
        return {name: values[sound] for name, values in sample.items()}, facts

    def _explained(self, table: pd.DataFrame, facts: dict[str, Any]) -> pd.DataFrame:
        doubts = [*table.attrs.get("warnings", []), *facts.get("warnings", [])]
        if self.converged and np.isnan(table.to_numpy()[..., 1:]).any():
            doubts.append(
                warn(
                    "Some limits are left empty: this kind of interval does not hold for this "
                    'estimate. Use interval="bootstrap", or a Bayesian fit.'
                )
            )
        table.attrs |= facts | {"warnings": doubts}
        return table

    def _shown(self) -> tuple[str, pd.DataFrame]:
        table = pd.DataFrame({"estimate": self._params(), "std_error": self._std_errors()})
        return f"Estimate ({self.method}) of {self.model._describe()['model']}", table

    def _remarks(self) -> list[str]:
        return [f"Log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"]


def not_converged(method: str) -> str:
    """The warning that goes with every number of an estimate that was not found."""
    return (
        f"The {method!r} estimate did not converge, so it is not valid and has no standard errors. "
        "Use a Bayesian fit, a fixed shape or fewer terms."
    )


def _level_of(tail_of: TailOf, period: float) -> Quantity:
    return lambda values: tail_of(values).level(period)


def _slopes(at_neighbours: Floats) -> Floats:
    up, down = np.reshape(at_neighbours, (2, -1))
    return (up - down) / (2 * _STEP)
