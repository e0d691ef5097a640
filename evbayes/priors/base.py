"""What every prior on one parameter offers."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import positive, quantile_points
from evbayes._core.registry import Value
from evbayes._core.types import Array, Floats
from evbayes.distributions import gev_return_level
from evbayes.distributions.kernels import namespace


class Symbolic(Protocol):
    """A PyMC distribution, such as ``pm.Normal.dist(0, 0.2)``."""

    owner: Any


class Prior(Value, ABC):
    """A prior on one parameter, in that parameter's own units."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The lower and upper bound, which may be infinite."""

    @abstractmethod
    def quantile(self, p: ArrayLike) -> Floats:
        """The values below which the prior has probability ``p``."""

    @abstractmethod
    def _log_density(self, x: Array) -> Array:
        """The log-density inside the support, for NumPy or PyTensor."""

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The mean and standard deviation; for a flat prior, those of a very wide shape."""
        if not self.proper:
            return 0.0, 1.0
        values = self.quantile((np.arange(400) + 0.5) / 400)
        return float(values.mean()), float(values.std())

    @property
    def proper(self) -> bool:
        """Whether the density integrates to one, so that the prior has quantiles."""
        return True

    @property
    def _typical(self) -> float:
        return float(self.quantile(0.5))

    @np.errstate(all="ignore")
    def logpdf(self, x: Array) -> Array:
        """Log-density at an array or a PyTensor variable; ``-inf`` outside the support."""
        xp = namespace(x)
        x = np.asarray(x, dtype=float) if xp is np else x
        low, high = np.array(self.support)
        return xp.where((x > low) & (x < high), self._log_density(x), -np.inf)

    def random(self, size: Any = None, *, seed: Any = None) -> Floats:
        """Random draws from the prior."""
        return self.quantile(np.random.default_rng(seed).random(size))

    def variable(self, name: str) -> Array:
        """Add a free variable with this prior to the PyMC model in context."""
        import pymc as pm

        low, high = (np.float64(end) if np.isfinite(end) else None for end in self.support)
        bounded = low is not None or high is not None
        return pm.CustomDist(
            name,
            logp=lambda value: self.logpdf(value),
            support_point=lambda rv, size: rv.zeros_like() + np.float64(self._typical),
            default_transform=pm.distributions.transforms.Interval(low, high) if bounded else None,
            class_name=type(self).__name__,
            **self._generator(),
        )

    def _generator(self) -> dict[str, Any]:
        """How ``pm.CustomDist`` draws from this prior."""
        return {"random": lambda rng=None, size=None: self.random(size, seed=rng)}

    def growth_curves(
        self,
        periods: ArrayLike = (2, 10, 100, 1000),
        *,
        dispersion: float = 0.3,
        ci_prob: float = 0.95,
    ) -> pd.DataFrame:
        """What this prior, put on the shape, says about return levels before any data.

        Parameters
        ----------
        periods : array_like
            Return periods in years.
        dispersion : float, default 0.3
            The GEV's ``sigma / mu``. Annual maxima of daily rain have about 0.3.
        ci_prob : float, default 0.95
            Probability of the equal-tailed interval.

        Returns
        -------
        DataFrame
            By period, the ``median``, ``lower`` and ``upper`` level as a multiple of ``mu``.
        """
        index = pd.Index(np.atleast_1d(periods), name="period")
        # A level rises with the shape, so its quantiles are the levels at the shape's quantiles.
        shapes = self.quantile(quantile_points(ci_prob))
        levels = gev_return_level(
            index.to_numpy(float)[:, None], 1.0, positive("dispersion", dispersion), shapes
        )
        return pd.DataFrame(levels, index=index, columns=["median", "lower", "upper"])


PriorLike = Prior | Symbolic
