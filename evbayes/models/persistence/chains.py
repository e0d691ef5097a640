"""The two distributions of consecutive values, on a scale free of the GPD.

An exceedance is its *height* ``e = -log P(X > x | X > u)``, which is unit exponential. Below the
threshold only the fact of being there matters, so both chains are stationary and reversible, and
start afresh after each run of exceedances. The densities serve NumPy and PyTensor arrays alike.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit, logit

from evbayes._core.types import Array, Floats, Parameters
from evbayes.distributions.kernels import namespace
from evbayes.distributions.logistic import logistic_exponent, logistic_log_copula

_HIGHEST = 600.0
_SLIGHT = 2e-3
"""Rare totals follow the log of the distance from independence, down to about this much."""


@dataclass(frozen=True, eq=False)
class Chain(ABC):
    """A chain in which a value exceeds the threshold with probability ``lam``."""

    lam: Array

    names: ClassVar[tuple[str, ...]]
    ranges: ClassVar[tuple[tuple[float, float], ...]]
    """The bounds of :meth:`coordinates`."""
    degrees: ClassVar[tuple[int, ...]]
    """The degree of polynomial that follows a result along each coordinate."""

    @classmethod
    @abstractmethod
    def of(cls, parameters: Parameters, reach: Array) -> Self:
        """The chain of named parameters. It is proper out to the probability ``reach``."""

    @abstractmethod
    def both_above(self, first: Array, second: Array) -> Array:
        """The probability that two neighbours pass these heights."""

    @abstractmethod
    def log_stop(self, height: Array) -> Array:
        """The log-probability that the value after this one is below the threshold."""

    @abstractmethod
    def log_pair(self, first: Array, second: Array) -> Array:
        """The log of the joint density of two exceedances over their marginal densities."""

    @abstractmethod
    def following(self, height: Floats, uniform: Floats) -> Floats:
        """The next height, or NaN where the run ends."""

    @abstractmethod
    def coordinates(self) -> list[Floats]:
        """The parameters on scales on which every point of a box is a proper chain."""

    @abstractmethod
    def at(self, point: Floats) -> Self:
        """The chain of this kind at other :meth:`coordinates`."""

    def proposal(self) -> Self:
        """A chain to simulate from, whose runs cover those of the chains near this one."""
        return self

    def facts(self) -> dict[str, Array]:
        """The chances of staying on either side of the threshold."""
        return {"p00": np.exp(self.log_both_below()) / (1 - self.lam), "p11": self.persistence()}

    def persistence(self) -> Array:
        """The probability that an exceedance is followed by another."""
        return self.both_above(0.0, 0.0) / self.lam

    def log_both_below(self) -> Array:
        return namespace(self.lam).log1p(self.lam * (self.persistence() - 2))

    def __getitem__(self, rows: Any) -> Self:
        """Index every parameter that is an array."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{k: v[rows] for k, v in values.items() if np.ndim(v)})

    def openings(self, size: int, rng: np.random.Generator) -> Floats:
        """Heights that follow a value below the threshold, by rejection."""
        heights, waiting = np.empty(size), np.arange(size)
        while waiting.size:
            heights[waiting] = rng.standard_exponential(waiting.size)
            chance = self[waiting].log_stop(heights[waiting])
            waiting = waiting[rng.standard_exponential(waiting.size) < -chance]
        return heights

    def _log_s(self, height: Array) -> Array:
        """``log(-log F)`` at a height."""
        xp = namespace(self.lam, height)
        return xp.log(-xp.log1p(-self.lam * xp.exp(-xp.minimum(height, _HIGHEST))))

    @np.errstate(all="ignore")
    def _height(self, s: Floats) -> Floats:
        """The height at which ``-log F`` is ``s``, and NaN below the threshold."""
        height = np.log(self.lam / -np.expm1(-s))
        return np.where(height > 0, np.minimum(height, _HIGHEST), np.nan)


@dataclass(frozen=True, eq=False)
class Logistic(Chain):
    """The censored chain of Smith, Tawn and Coles (1997). ``dependence`` 1 is independence."""

    dependence: Array

    names = ("lam", "dependence")
    ranges = ((-np.inf, np.inf), (np.log(_SLIGHT), np.log(0.99 + _SLIGHT)))
    degrees = (2, 4)

    @classmethod
    def of(cls, parameters: Parameters, reach: Array) -> Self:
        return cls(parameters["lam"], parameters["dependence"])

    def both_above(self, first: Array, second: Array) -> Array:
        exponent = logistic_exponent(self._log_s(first), self._log_s(second), self.dependence)
        return self.lam * (np.exp(-first) + np.exp(-second)) + np.expm1(-exponent)

    def log_both_below(self) -> Array:
        return 2**self.dependence * namespace(self.lam).log1p(-self.lam)

    def log_stop(self, height: Array) -> Array:
        xp, log_s = namespace(self.lam, height), self._log_s(height)
        exponent = logistic_exponent(self._log_s(0.0), log_s, self.dependence)
        return xp.exp(log_s) - exponent + (1 / self.dependence - 1) * (log_s - xp.log(exponent))

    def log_pair(self, first: Array, second: Array) -> Array:
        return logistic_log_copula(self._log_s(first), self._log_s(second), self.dependence)

    @np.errstate(all="ignore")
    def following(self, height: Floats, uniform: Floats) -> Floats:
        # With t = log(V / s), the conditional cdf is exp(-s expm1(t) - odds t). That is convex in
        # the exponent, so Newton's method closes in from any start above the root.
        s, odds, aim = np.exp(self._log_s(height)), 1 / self.dependence - 1, -np.log1p(-uniform)
        t = np.fmin(aim / odds, np.log1p(aim / s))
        for _ in range(8):
            rise = s * np.expm1(t)
            t = t - (rise + odds * t - aim) / (rise + s + odds)
        return self._height(s * np.exp(t) * (-np.expm1(-t / self.dependence)) ** self.dependence)

    def coordinates(self) -> list[Floats]:
        return [logit(self.lam), np.log(1 - self.dependence + _SLIGHT)]

    def at(self, point: Floats) -> Self:
        dependence = np.clip(1 + _SLIGHT - np.exp(point[1]), 0.01, 1)
        return replace(self, lam=expit(point[0]), dependence=dependence)

    def proposal(self) -> Self:
        # Near independence, two large neighbours are rare and still decide the largest totals.
        return replace(self, dependence=min(self.dependence, 0.93))


@dataclass(frozen=True, eq=False)
class LedfordTawn(Chain):
    """The model M_L of Muller (2006), with ``p11`` in place of the constant ``a``.

    For ``eta > 1/2`` its chance of a further exceedance passes 1 at some height. ``ceiling`` caps
    the log of that chance: at 0, data beyond that height are impossible.
    """

    p11: Array
    eta: Array
    reach: Array
    ceiling: float = 0.0

    names = ("lam", "p11", "eta")
    ranges = ((-np.inf, np.inf), (-np.inf, np.inf), (0.0, 1.0))
    degrees = (2, 3, 3)

    @classmethod
    def of(cls, parameters: Parameters, reach: Array) -> Self:
        return cls(parameters["lam"], parameters["p11"], parameters["eta"], reach)

    def persistence(self) -> Array:
        return self.p11

    def facts(self) -> dict[str, Array]:
        return super().facts() | {"a": self.constant()}

    @np.errstate(over="ignore")
    def constant(self) -> Array:
        """``a`` in ``P(X > x, Y > y) = a (log F(x) log F(y)) ** (1 / (2 eta))``."""
        return self.p11 * self.lam * namespace(self.lam).exp(-self._log_s(0.0) / self.eta)

    def both_above(self, first: Array, second: Array) -> Array:
        logs = self._log_s(first) + self._log_s(second) - 2 * self._log_s(0.0)
        return self.lam * self.p11 * np.exp(logs / (2 * self.eta))

    def _log_go(self, height: Array) -> Array:
        xp, power = namespace(self.lam, height), 1 / (2 * self.eta)
        log_s, at_threshold = self._log_s(height), self._log_s(0.0)
        level = xp.log(power * self.p11 * self.lam) - at_threshold
        chance = level + (power - 1) * (log_s - at_threshold) + xp.exp(log_s)
        return xp.minimum(chance, self.ceiling)

    @np.errstate(divide="ignore")
    def log_stop(self, height: Array) -> Array:
        xp = namespace(self.lam, height)
        return xp.log(-xp.expm1(self._log_go(height)))

    def log_pair(self, first: Array, second: Array) -> Array:
        xp, one, two = namespace(self.lam, first), self._log_go(first), self._log_go(second)
        return xp.where(xp.maximum(one, two) < 0, one + two - xp.log(self.lam * self.p11), -np.inf)

    @np.errstate(all="ignore")
    def following(self, height: Floats, uniform: Floats) -> Floats:
        share = np.log(uniform) - self._log_go(height)
        return self._height(np.exp(self._log_s(0.0) + 2 * self.eta * share))

    def coordinates(self) -> list[Floats]:
        low, high = eta_range(self.lam, self.p11, self.reach)
        return [logit(self.lam), logit(self.p11), (self.eta - low) / (high - low)]

    def at(self, point: Floats) -> Self:
        lam, p11 = expit(point[:2])
        low, high = eta_range(lam, p11, self.reach)
        eta = low + (high - low) * point[2]
        return replace(self, lam=lam, p11=p11, eta=eta, ceiling=-1e-3)


def eta_range(lam: Array, p11: Array, reach: Array) -> tuple[Array, Array]:
    """The ``eta`` for which M_L's chance of a further exceedance is at most 1.

    That chance is largest at one end of the values concerned: the threshold sets the lower limit,
    and the value passed with probability ``reach`` the upper one.
    """
    xp = namespace(lam, p11, reach)
    at_threshold, at_reach = -xp.log1p(-lam), -xp.log1p(-reach)
    joint, span = p11 * lam / at_threshold, xp.log(at_threshold / at_reach)
    # Each round lowers the power towards its least value, and never past it.
    power: Array = 1.0
    for _ in range(3):
        power = xp.maximum(1 + (xp.log(power * joint) + at_reach) / span, 0.5)
    return joint / (2 * (1 - lam)), 1 / (2 * power)


CHAINS: dict[str, type[Chain]] = {"logistic": Logistic, "ledford-tawn": LedfordTawn}
