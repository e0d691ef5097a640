"""A distribution with a share of years at zero, such as those in which a river is dry."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evbayes._core.types import Array, Floats, Size
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import namespace


@dataclass(frozen=True, eq=False)
class WithZeros(Distribution):
    """From 0 up its cdf is ``share + (1 - share) * F``, and no value is negative."""

    share: Array = 0.0

    @classmethod
    def of(cls, dist: Distribution, share: Array) -> "WithZeros":
        return cls(dist.family, dist.mu, dist.sigma, dist.xi, dist.sign, share)

    @property
    def parameters(self) -> tuple[Array, ...]:
        return *super().parameters, self.share

    def at(self, *parameters: Array) -> "WithZeros":
        return self.of(super().at(*parameters[:3]), parameters[3])

    def logpdf(self, x: Array, reduced: Callable[[Array], Array] | None = None) -> Array:
        return namespace(self.share).log1p(-self.share) + self._rest.logpdf(x, reduced)

    @np.errstate(all="ignore")
    def log_between(self, low: Array, high: Array) -> Array:
        xp, zero = namespace(low, *self.parameters), high <= 0
        rest = xp.log1p(-self.share) + self._rest.log_between(low, xp.where(zero, np.inf, high))
        both = xp.log(self.share + xp.where(zero, 0.0, xp.exp(rest)))
        return xp.where(low <= 0, both, rest)

    def cdf(self, x: Array) -> Array:
        return self._chance(self._rest.cdf(x), x, self.sign)

    def sf(self, x: Array) -> Array:
        return self._chance(self._rest.sf(x), x, -self.sign)

    @np.errstate(divide="ignore")
    def logcdf(self, x: Array) -> Array:
        return np.log(self.cdf(x))

    @np.errstate(divide="ignore")
    def logsf(self, x: Array) -> Array:
        return np.log(self.sf(x))

    def quantile(self, p: Array) -> Array:
        return self._level(self._rest.quantile, p, self.sign)

    def isf(self, q: Array) -> Array:
        return self._level(self._rest.isf, q, -self.sign)

    def random(self, rng: np.random.Generator, size: Size) -> Floats:
        return np.where(rng.random(size) < self.share, 0.0, self._rest.random(rng, size).clip(0))

    @property
    def _rest(self) -> Distribution:
        return Distribution(self.family, self.mu, self.sigma, self.xi, self.sign)

    def _chance(self, rest: Array, x: Array, side: int) -> Array:
        """That of a value at or below ``x`` on side 1, and above it on side -1."""
        return np.where(x < 0, float(side < 0), (side > 0) * self.share + (1 - self.share) * rest)

    def _level(self, rest: Callable[[Array], Array], chance: Array, side: int) -> Array:
        xp = namespace(chance, *self.parameters)
        own = (chance - self.share if side > 0 else chance) / (1 - self.share)
        zero = own <= 0 if side > 0 else own >= 1
        return xp.where(zero, 0.0, xp.maximum(rest(xp.where(zero, 0.5, own)), 0.0))
