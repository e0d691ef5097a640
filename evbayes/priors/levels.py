"""Knowledge about a return level, as a factor on the prior."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evbayes._core.arguments import finite, positive
from evbayes._core.registry import Value
from evbayes._core.types import Array
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError
from evbayes.priors.base import Prior


@dataclass(frozen=True)
class LevelPrior(Value):
    """A density, bounds or both on one return level. Made by :func:`priors.return_level`."""

    period: float
    prior: Prior | None = None
    low: float | None = None
    high: float | None = None
    at: tuple[tuple[str, Any], ...] = ()
    which: tuple[tuple[str, Any], ...] = ()

    def __post_init__(self) -> None:
        positive("period", self.period)
        if self.prior is None and self.low is None and self.high is None:
            raise InputError("Give the return level a prior, or a bound with low= or high=.")
        low = -math.inf if self.low is None else finite("low", self.low)
        high = math.inf if self.high is None else finite("high", self.high)
        if low >= high:
            raise InputError(f"low must be below high, got low={low:g} and high={high:g}.")

    def __str__(self) -> str:
        where = "".join(f", {name}={value}" for name, value in (*self.which, *self.at))
        parts = [] if self.prior is None else [str(self.prior)]
        parts += [] if self.low is None else [f"above {self.low:g}"]
        parts += [] if self.high is None else [f"below {self.high:g}"]
        return f"{self.period:g}-year level{where}: {', '.join(parts)}"

    def log_factor(self, level: Array) -> Array:
        """The log of the factor at these levels."""
        low = np.float64(-math.inf if self.low is None else self.low)
        high = np.float64(math.inf if self.high is None else self.high)
        density = 0.0 if self.prior is None else self.prior.logpdf(level)
        return namespace(level).where((level > low) & (level < high), density, -np.inf)
