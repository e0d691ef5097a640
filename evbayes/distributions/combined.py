"""Tails made of other tails: several periods of time, scenarios, or models' draws."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize.elementwise import find_root

from evbayes._core.types import Array
from evbayes.distributions.tails import HazardTail, Tail

_CERTAIN = 30.0
"""A hazard beyond which a period cannot be told from one block."""


@dataclass(frozen=True)
class JointTail(HazardTail):
    """The most extreme value over independent parts, each of which occurs ``repeats`` times.

    The parts are the seasons of a year, or the years of a design life.
    """

    parts: Sequence[Tail]
    repeats: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "sign", self.parts[0].sign)

    def hazard(self, level: Array) -> Array:
        return self.repeats * sum(part.hazard(level) for part in self.parts)

    @np.errstate(all="ignore")
    def level(self, period: float) -> Array:
        hazard = -np.log1p(-1 / period)
        # No part can have more than the whole hazard, and one must have at least its even share.
        mild, severe = (self._most_extreme(hazard / share) for share in (1, len(self.parts)))
        return mild if len(self.parts) == 1 else _level_between(self, hazard, mild, severe)

    def end(self) -> Array:
        return self.sign * np.max([self.sign * part.end() for part in self.parts], axis=0)

    def check_period(self, period: float) -> None:
        super().check_period(period)
        self.check_level(float(np.median(self.level(period))))

    def check_level(self, level: float) -> None:
        for part in self.parts:
            part.check_level(level)

    def _most_extreme(self, hazard: float) -> Array:
        each = min(hazard / self.repeats, _CERTAIN)
        levels = [part.level(part.period_of_hazard(each)) for part in self.parts]
        return self.sign * np.max(self.sign * np.array(levels), axis=0)


@dataclass(frozen=True)
class MixedTail(JointTail):
    """One of the parts comes to pass, and each is as likely as another."""

    def rate(self, level: Array) -> Array:
        return np.mean([part.rate(level) for part in self.parts], axis=0)

    def hazard(self, level: Array) -> Array:
        return Tail.hazard(self, level)

    @np.errstate(all="ignore")
    def level(self, period: float) -> Array:
        levels = np.array([part.level(period) for part in self.parts])
        return _level_between(self, -np.log1p(-1 / period), levels.min(axis=0), levels.max(axis=0))


@dataclass(frozen=True)
class SummedTail(Tail):
    """The whole of a year in which the distribution changes.

    ``each`` is by (draw, node), as if a whole year were spent at the node, and ``shares`` are how
    much of such a year there is.
    """

    each: Tail
    shares: Array
    _levels: dict[float, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sign", self.each.sign)

    @np.errstate(all="ignore")
    def hazard(self, level: Array) -> Array:
        return np.sum(self.shares * self.each.hazard(np.asarray(level)[..., None]), axis=-1)

    @np.errstate(divide="ignore")
    def rate(self, level: Array) -> Array:
        return 1 / self.period_of_hazard(self.hazard(level))

    @np.errstate(all="ignore")
    def level(self, period: float) -> Array:
        if period not in self._levels:
            block = self.shortest_period
            hazard = -np.log1p(-block / period) / block if block else 1 / period
            even: Array = hazard / np.sum(self.shares, axis=-1, keepdims=True)
            ends = self.each.level(self.period_of_hazard(even))
            self._levels[period] = _level_between(
                self, hazard, ends.min(axis=-1), ends.max(axis=-1)
            )
        return self._levels[period]

    def end(self) -> Array:
        return self.sign * np.max(self.sign * self.each.end(), axis=-1)

    @property
    def shortest_period(self) -> float:
        return self.each.shortest_period

    def period_of_hazard(self, hazard: float) -> float:
        return self.each.period_of_hazard(hazard)

    def check_period(self, period: float) -> None:
        self.each.check_period(period)

    def check_level(self, level: float) -> None:
        self.each.check_level(level)


def _level_between(tail: Tail, hazard: float, first: Array, second: Array) -> Array:
    """For each parameter value, the level between two others that has this hazard."""
    levels = first.copy()

    def excess(level: Array, which: Array) -> Array:
        levels[which] = level
        return np.clip(np.log(tail.hazard(levels)[which] / hazard), -1e3, 1e3)

    bracket = np.minimum(first, second), np.maximum(first, second)
    found = find_root(excess, bracket, args=(np.arange(len(levels)),))
    # Rounding can leave the root just outside a bracket that it ends.
    nearer = np.where(np.abs(found.f_bracket[0]) < np.abs(found.f_bracket[1]), *found.bracket)
    return np.where(found.success, found.x, nearer)


@dataclass(frozen=True)
class PooledTail(Tail):
    """The draws of several tails end to end; ``sizes`` are their numbers."""

    parts: Sequence[Tail]
    sizes: Sequence[int]

    def __post_init__(self) -> None:
        object.__setattr__(self, "sign", self.parts[0].sign)

    def level(self, period: float) -> Array:
        return np.concatenate([part.level(period) for part in self.parts])

    def rate(self, level: Array) -> Array:
        return np.concatenate([part.rate(own) for part, own in self._split(level)])

    def hazard(self, level: Array) -> Array:
        return np.concatenate([part.hazard(own) for part, own in self._split(level)])

    def end(self) -> Array:
        return np.concatenate([part.end() for part in self.parts])

    @property
    def shortest_period(self) -> float:
        return self.parts[0].shortest_period

    def period_of_hazard(self, hazard: float) -> float:
        return self.parts[0].period_of_hazard(hazard)

    def check_period(self, period: float) -> None:
        for part in self.parts:
            part.check_period(period)

    def check_level(self, level: float) -> None:
        for part in self.parts:
            part.check_level(level)

    def _split(self, level: Array) -> zip:
        levels = np.split(np.broadcast_to(level, sum(self.sizes)), np.cumsum(self.sizes)[:-1])
        return zip(self.parts, levels, strict=True)
