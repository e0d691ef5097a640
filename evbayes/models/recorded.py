"""The base of models with one recorded value per row: the GEV and the GPD."""

from abc import abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evbayes._core.types import Floats, Parameters
from evbayes.classical.samples import batch_sizes
from evbayes.errors import InputError
from evbayes.inference.optimiser import Optimum
from evbayes.models.closed_form import Estimator, by_name, covariance_root, sample_root
from evbayes.models.univariate import Univariate
from evbayes.observations.intervals import Observations
from evbayes.results.estimate import Estimate

_SIMULATIONS = 2000


class Recorded(Univariate):
    _observations: Observations
    _pooling = True

    @abstractmethod
    def _estimator(self, method: str) -> Estimator | None:
        """The method as a function of arrays, where it can be one."""

    @property
    def observed(self) -> pd.Series:
        """The values in the likelihood; NaN for one that is known only as a bound."""
        return self._observations.values.where(self._observations.bounded)

    def _inputs(self) -> dict[str, Any]:
        pooled = self._pooling and not self._covariates
        return self._observations.inputs(pooled=pooled) | self._regression.inputs()

    def _unpooled(self) -> Self:
        return self._changed(_pooling=False)

    @abstractmethod
    def _cdf(self, values: Floats, parameters: Parameters) -> Floats:
        """The cdf towards the extreme end by (draw, row), at a value for each row."""

    def _cdf_bounds(self, parameters: Parameters) -> tuple[Floats, Floats]:
        seen = self._observations
        low = self._cdf(seen.low, parameters)
        high = low if seen.exact.all() else self._cdf(seen.high, parameters)
        return (low, high) if self._regression.sign > 0 else (high, low)

    def _take(self, rows: NDArray[np.int64]) -> Self:
        return self._changed(
            _observations=self._observations.take(rows), _regression=self._regression.take(rows)
        )

    def _ancillary_estimates(self) -> tuple[Floats, Floats]:
        """The ancillary parameters' estimates and standard errors."""
        return np.zeros(0), np.zeros(0)

    def _estimate(self, method: str, *, restarts: int = 0) -> Estimate:
        estimator = None if method in ("mle", "gml") else self._estimator(method)
        if estimator is None:
            return super()._estimate(method, restarts=restarts)
        own, doubts = estimator.fit(self._observations.values.to_numpy()), []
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
            doubts.append(f"The estimate has no standard errors. {error}")
        optimum = Optimum(point, np.nan, root, converged=True)
        return self._estimate_class(self, (*self._warnings, *doubts), method, True, optimum, named)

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
        return self._changed(_observations=Observations.of(values))
