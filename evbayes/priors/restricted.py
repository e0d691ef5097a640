"""A prior cut to the range in which its parameter has a meaning."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evbayes._core.types import Array, Floats
from evbayes.errors import InputError
from evbayes.priors.base import Prior


@dataclass(frozen=True)
class _Restricted(Prior):
    prior: Prior
    low: float
    high: float

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def _typical(self) -> float:
        if self.prior.proper and np.ptp(self._ends) > 1e-6:
            return super()._typical
        return min(self.low + 1, (self.low + self.high) / 2)

    @cached_property
    def _ends(self) -> Floats:
        """The prior's cdf at the two bounds, by bisection."""
        p = np.full(2, 0.5)
        for step in 0.5 ** np.arange(2, 45):
            p += np.where(self.prior.quantile(p) < self.support, step, -step)
        return p

    def quantile(self, p: ArrayLike) -> Floats:
        return self.prior.quantile(self._ends[0] + np.ptp(self._ends) * np.asarray(p, dtype=float))

    def _log_density(self, x: Array) -> Array:
        return self.prior.logpdf(x)


def within(name: str, prior: Prior, low: float, high: float) -> Prior:
    """The prior, restricted if it reaches beyond the parameter's range."""
    ends = max(low, prior.support[0]), min(high, prior.support[1])
    if ends[0] >= ends[1]:
        raise InputError(
            f"The prior of {name}, {prior}, lies outside its range, {low:g} to {high:g}."
        )
    return prior if ends == prior.support else _Restricted(prior, *ends)
