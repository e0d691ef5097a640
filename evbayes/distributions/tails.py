"""The link between levels and return periods, for many parameter values at once."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from evbayes._core.types import Array
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError


class Tail(ABC):
    """A distribution of extremes at one place and time. Results have one entry per parameter value.

    As it stands, this class describes the annual maximum.
    """

    sign: int = 1
    """-1 where the extremes are minima, so that rarer levels are lower."""

    blocks_per_year: float = 1.0

    dist: Distribution | None = None
    """That of one block or peak, where a family gives it."""

    @abstractmethod
    def level(self, period: float) -> Array:
        """The level with this return period in years."""

    @abstractmethod
    def rate(self, level: Array) -> Array:
        """One over the return period of a level, or of one level per parameter value."""

    def end(self) -> Array:
        """The level that is never passed, which may be infinite."""
        if self.dist is None:
            raise InputError(
                "This model's levels are simulated, so it cannot tell where they end. Ask for a "
                "long return period."
            )
        return self.dist.isf(np.float64(0))

    @property
    def shortest_period(self) -> float:
        """The period at and below which :meth:`level` has no value."""
        return 1 / self.blocks_per_year

    @np.errstate(divide="ignore")
    def hazard(self, level: Array) -> Array:
        """Minus the log of the probability that a year does not pass the level."""
        return -self.blocks_per_year * np.log1p(-self.rate(level) / self.blocks_per_year)

    def period_of_hazard(self, hazard: float) -> float:
        """The return period of the level that has this :meth:`hazard`."""
        return -1 / (self.blocks_per_year * np.expm1(-hazard / self.blocks_per_year))

    def check_period(self, period: float) -> None:
        if period <= self.shortest_period:
            raise InputError(
                f"A return period must be longer than one block ({self.shortest_period:.3g} "
                f"year), got {period:g}. Periods are in years; for more frequent events use a "
                "threshold model."
            )

    def check_level(self, level: float) -> None:  # noqa: B027
        """Refuse a level about which the model says nothing."""


class HazardTail(Tail):
    """An annual maximum that is given by its ``hazard``."""

    def rate(self, level: Array) -> Array:
        return -np.expm1(-self.hazard(level))


@dataclass(frozen=True)
class BlockTail(Tail):
    """Block maxima or minima."""

    dist: Distribution = field()
    blocks_per_year: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "sign", self.dist.sign)

    def level(self, period: float) -> Array:
        return self.dist.isf(np.float64(1 / (self.blocks_per_year * period)))

    def rate(self, level: Array) -> Array:
        return self.blocks_per_year * self.dist.sf(level)


@dataclass(frozen=True)
class PeaksTail(Tail):
    """Peaks that pass a threshold ``peaks_per_year`` times a year, with GPD excesses.

    ``usual_rate`` is the record's own rate. Periods close to its inverse have, for some draws of
    the rate, a level just under the threshold; the formulas continue smoothly there.
    """

    dist: Distribution = field()
    peaks_per_year: Array
    usual_rate: float

    def level(self, period: float) -> Array:
        reduced = namespace(self.peaks_per_year).log(self.peaks_per_year * period)
        return self.dist.value(reduced)

    def rate(self, level: Array) -> Array:
        return self.peaks_per_year * np.exp(-self.dist.reduced(level))

    @property
    def shortest_period(self) -> float:
        return 0.0

    def hazard(self, level: Array) -> Array:
        return self.rate(level)

    def period_of_hazard(self, hazard: float) -> float:
        return 1 / hazard

    def check_period(self, period: float) -> None:
        if period * self.usual_rate < 1 - 1e-9:
            raise InputError(
                f"The threshold {self.dist.mu:g} is itself passed once in "
                f"{1 / self.usual_rate:.3g} years, so the level for a period of {period:g} lies "
                "below it. Ask for a longer period, or lower the threshold."
            )

    def check_level(self, level: float) -> None:
        if level < self.dist.mu:
            raise InputError(
                f"The level {level:g} is below the threshold {self.dist.mu:g}, where the model "
                "says nothing. Ask for a higher level, or lower the threshold."
            )
