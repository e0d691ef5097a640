"""A point estimate with its covariance, and the questions that it answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd
from scipy.special import ndtri

from evbayes._core.arguments import choice, count, probability
from evbayes._core.limits import NUMBERS, RESAMPLES
from evbayes._core.types import Floats, Parameters
from evbayes.errors import InputError, warned
from evbayes.inference.optimiser import Objective, Optimum
from evbayes.results import summaries
from evbayes.results.design import Designing
from evbayes.results.profile import profile_limit
from evbayes.results.result import M
from evbayes.results.summaries import Confidence, IntervalOptions, Limit, Quantity, Question

_STEP = 1e-3
_MOST_FAILURES = 0.2
_INTERVALS = ("delta", "profile", "bootstrap")


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Designing[M]):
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
        Warnings about the data and the estimate.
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
    _usual_interval: ClassVar[str] = "delta"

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

    def confidence_intervals(
        self, *, ci_prob: float = 0.95, **options: Unpack[IntervalOptions]
    ) -> pd.DataFrame:
        """Each parameter with its interval. The options are those of :meth:`return_levels`."""

        def question(name: str) -> Question:
            return Question(lambda values: self._scalars(values)[name])

        names = pd.Index(list(self._scalars(self._point)))
        summariser = self._summariser(ci_prob, **options)
        return self._unitless(summariser.table(map(question, names), names))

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

    def _summariser(  # type: ignore[override]
        self,
        ci_prob: float = 0.95,
        interval: str | None = None,
        resamples: int = 1000,
        seed: int | None = None,
    ) -> Confidence:
        interval = self._usual_interval if interval is None else interval
        choice("interval", interval, dict.fromkeys([*_INTERVALS, self._usual_interval]))
        z = float(ndtri(0.5 + probability("ci_prob", ci_prob) / 2))
        limits = self._limits(interval, z, resamples, seed)
        return Confidence(self._point, self.converged, interval, *limits)

    def _limits(
        self, interval: str, z: float, resamples: int, seed: int | None
    ) -> tuple[Limit, dict[str, Any]]:
        """How to find confidence limits, and facts to keep beside them."""
        if interval == "bootstrap":
            sample, facts = self._resampled(count("resamples", resamples, 20, RESAMPLES), seed)
            return summaries.percentile_limit(sample, z), facts
        if interval == "profile":
            return lambda quantity, side: self._profile(quantity, side * z), {}
        return summaries.symmetric_limit(self._point, self._error, z), {}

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
        NUMBERS.check(resamples * sum(map(np.size, self._point.values())), f"{resamples=}")
        sample = self.model._bootstrap(self, resamples, np.random.default_rng(seed))
        sound = ~np.isnan(list(self._scalars(sample).values())).any(axis=0)
        failed = int(resamples - sound.sum())
        story = f"{failed} of {resamples} bootstrap resamples gave no {self.method!r} estimate"
        if failed > _MOST_FAILURES * resamples:
            raise InputError(
                f"{story}, so the rest would give a misleading interval. The record is too short "
                "for this estimator: use a Bayesian fit, or fix the shape."
            )
        warnings = warned(f"{story} and were left out.") if failed > 0.01 * resamples else []
        facts = {"resamples": resamples, "failed_resamples": failed, "warnings": warnings}
        return {name: values[sound] for name, values in sample.items()}, facts

    def _facts(self) -> dict[str, str]:
        """The model's description, less what only its Bayesian fit uses."""
        facts = self.model._describe().items()
        return {k: v for k, v in facts if not k.rpartition(": ")[2].startswith("prior")}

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


def _slopes(at_neighbours: Floats) -> Floats:
    up, down = np.reshape(at_neighbours, (2, -1))
    return (up - down) / (2 * _STEP)
