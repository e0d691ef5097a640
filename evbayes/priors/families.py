"""The built-in families of priors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from evbayes._core.arguments import finite, positive
from evbayes._core.types import Array, Floats
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError
from evbayes.priors.base import Prior


def _check_range(low: float, high: float) -> None:
    if finite("low", low) >= finite("high", high):
        raise InputError(f"low must be below high, got low={low:g} and high={high:g}.")


@dataclass(frozen=True)
class Normal(Prior):
    mean: float
    sd: float

    def __post_init__(self) -> None:
        finite("mean", self.mean)
        positive("sd", self.sd)

    def __str__(self) -> str:
        return f"Normal({self.mean:g}, {self.sd:g})"

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def quantile(self, p: ArrayLike) -> Floats:
        return self.mean + self.sd * special.ndtri(np.asarray(p, dtype=float))

    def _log_density(self, x: Array) -> Array:
        return -0.5 * ((x - self.mean) / self.sd) ** 2 - math.log(self.sd * math.sqrt(2 * math.pi))

    def variable(self, name: str) -> Array:
        import pymc as pm

        return pm.Normal(name, np.float64(self.mean), np.float64(self.sd))


@dataclass(frozen=True)
class Uniform(Prior):
    low: float
    high: float

    def __post_init__(self) -> None:
        _check_range(self.low, self.high)

    def __str__(self) -> str:
        return f"Uniform({self.low:g}, {self.high:g})"

    @property
    def support(self) -> tuple[float, float]:
        return float(self.low), float(self.high)

    def quantile(self, p: ArrayLike) -> Floats:
        return self.low + (self.high - self.low) * np.asarray(p, dtype=float)

    def _log_density(self, x: Array) -> Array:
        return 0 * x - math.log(self.high - self.low)

    def variable(self, name: str) -> Array:
        import pymc as pm

        return pm.Uniform(name, np.float64(self.low), np.float64(self.high))


@dataclass(frozen=True)
class Beta(Prior):
    a: float
    b: float
    low: float
    high: float

    def __post_init__(self) -> None:
        positive("a", self.a)
        positive("b", self.b)
        _check_range(self.low, self.high)

    def __str__(self) -> str:
        return f"Beta({self.a:g}, {self.b:g}) on ({self.low:g}, {self.high:g})"

    @property
    def support(self) -> tuple[float, float]:
        return float(self.low), float(self.high)

    def quantile(self, p: ArrayLike) -> Floats:
        unit = special.betaincinv(self.a, self.b, np.asarray(p, dtype=float))
        return self.low + (self.high - self.low) * unit

    def _log_density(self, x: Array) -> Array:
        log = namespace(x).log
        width = (self.a + self.b - 1) * math.log(self.high - self.low)
        constant = special.betaln(self.a, self.b) + width
        return (self.a - 1) * log(x - self.low) + (self.b - 1) * log(self.high - x) - constant

    def _generator(self) -> dict[str, Any]:
        import pymc as pm

        width = self.high - self.low
        return {"dist": lambda size: self.low + width * pm.Beta.dist(self.a, self.b, size=size)}


@dataclass(frozen=True)
class PenalisedComplexity(Prior):
    """The signed distance ``sqrt(2) xi / sqrt(1 - xi)`` is Laplace with the given rate."""

    rate: float

    def __post_init__(self) -> None:
        positive("rate", self.rate)

    def __str__(self) -> str:
        return f"penalised complexity, rate {self.rate:g}"

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, 1.0

    def quantile(self, p: ArrayLike) -> Floats:
        centred = np.asarray(p, dtype=float) - 0.5
        s = -np.sign(centred) * np.log1p(-2 * np.abs(centred)) / (math.sqrt(2) * self.rate)
        return 2 * s / (np.sqrt(s * s + 4) + s)

    def _log_density(self, x: Array) -> Array:
        xp, rate = namespace(x), math.sqrt(2) * self.rate
        slope = xp.log1p(-x / 2) - 1.5 * xp.log1p(-x)
        return math.log(rate / 2) - rate * xp.abs(x) / xp.sqrt(1 - x) + slope


@dataclass(frozen=True)
class Flat(Prior):
    """Constant above ``low``, or everywhere if ``low`` is None."""

    low: float | None = None

    def __str__(self) -> str:
        return "flat" if self.low is None else f"flat above {self.low:g}"

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf if self.low is None else self.low, math.inf

    @property
    def proper(self) -> bool:
        return False

    @property
    def _typical(self) -> float:
        return 0.0 if self.low is None else self.low + 1

    def quantile(self, p: ArrayLike) -> Floats:
        raise InputError(
            "A flat prior is improper, so it has no quantiles or draws. "
            "Use uniform(-1, 1) to see what a very wide prior says."
        )

    def _log_density(self, x: Array) -> Array:
        return 0 * x


@dataclass(frozen=True)
class Reciprocal(Prior):
    """The prior of a positive parameter whose inverse has the prior ``of``."""

    of: Prior

    def __str__(self) -> str:
        return f"1 / {self.of}"

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.of.support
        return 1 / high, 1 / low if low else math.inf

    def quantile(self, p: ArrayLike) -> Floats:
        return 1 / self.of.quantile(1 - np.asarray(p, dtype=float))

    def _log_density(self, x: Array) -> Array:
        return self.of._log_density(1 / x) - 2 * namespace(x).log(x)
