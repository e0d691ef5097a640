"""The base of models with one recorded value per row: block maxima and peaks."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from evbayes._core.types import Floats, Parameters
from evbayes.classical.samples import batch_sizes
from evbayes.errors import InputError
from evbayes.inference.optimiser import Optimum
from evbayes.models.closed_form import Estimator, by_name, covariance_root, sample_root
from evbayes.models.univariate import Univariate
from evbayes.observations.intervals import Intervals
from evbayes.results.estimate import Estimate

_SIMULATIONS = 2000


class Recorded(Univariate):
    """Some of its estimators work on arrays, with no graph."""

    _observations: Intervals

    @abstractmethod
    def _estimator(self, method: str) -> Estimator | None:
        """The method as a function of arrays, where it can be one."""

    def _ancillary_estimates(self) -> tuple[Floats, Floats]:
        """The ancillary parameters' estimates and standard errors."""
        return np.zeros(0), np.zeros(0)

    def _estimate(self, method: str) -> Estimate:
        estimator = None if method in ("mle", "gml") else self._estimator(method)
        if estimator is None:
            return super()._estimate(method)
        own, warnings = estimator.fit(self._observations.values.to_numpy()), []
        ancillary, errors = self._ancillary_estimates()
        named = partial(by_name, (*self._parameters, *self._ancillary))
        point = np.append(own, ancillary)
        root = np.diag(np.append(own, errors))
        try:
            root[: len(own), : len(own)] = (
                covariance_root(estimator.covariance(own))
                if estimator.covariance
                else sample_root(self._simulated(estimator, named(point[None]), _SIMULATIONS, 0))
            )
        except InputError as error:
            root[:] = np.nan
            warnings.append(f"The estimate has no standard errors. {error}")
        optimum = Optimum(point, np.nan, root, converged=True)
        return self._estimate_class(
            self, (*self._warnings, *warnings), method, True, optimum, named
        )

    def _bootstrap(
        self, estimate: Estimate, resamples: int, rng: np.random.Generator
    ) -> Parameters:
        estimator = self._estimator(estimate.method)
        if estimator is None:
            return super()._bootstrap(estimate, resamples, rng)
        points = self._simulated(estimator, estimate._point, resamples, rng)
        return by_name(self._parameters, points)

    def _simulated(
        self, estimator: Estimator, point: Parameters, size: int, seed: int | np.random.Generator
    ) -> Floats:
        """The estimates from records simulated at ``point``."""
        rng, parts = np.random.default_rng(seed), []
        for batch in batch_sizes(size, len(self._observations.values)):
            repeated = {name: np.repeat(value, batch) for name, value in point.items()}
            parts.append(estimator.fit(self._replicate(repeated, rng)))
        return np.concatenate(parts)

    def _resampled(self, point: Parameters, rng: np.random.Generator) -> Self:
        """A record simulated from the estimate; with intervals among the rows, resampled rows."""
        if not self._observations.exact.all():
            return super()._resampled(point, rng)
        values = pd.Series(self._replicate(point, rng)[0], self._observations.values.index)
        exact = values.to_numpy()
        seen = replace(self._observations, values=values, low=exact, high=exact)
        return self._changed(_observations=seen)
