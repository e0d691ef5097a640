"""What follows from a family's exponent: density, joint probabilities and random draws."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit

from evbayes._core.types import Array, Floats
from evbayes.distributions.kernels import namespace
from evbayes.distributions.logistic import logistic_log_copula, logistic_random
from evbayes.models.bivariate.slopes import Slopes, log_sum

# Beyond the support log s is infinite, and the slopes need finite arguments.
_LOG_S_RANGE = (-700.0, 700.0)


@dataclass(frozen=True)
class Copula:
    """A family at given parameter values, which broadcast against the arguments.

    The arguments ``l1`` and ``l2`` are ``log(-log G)`` of the two margins.
    """

    slopes: Callable[..., Slopes]
    values: tuple[Array, ...]

    @np.errstate(all="ignore")
    def log_density(self, l1: Array, l2: Array) -> Array:
        """The log of the joint density divided by the two marginal densities."""
        first, second, mixed = self.slopes(l1, l2, *self.values)
        return _overlap(l1, l2, first, second) + log_sum(first + second, mixed)

    @np.errstate(all="ignore")
    def overlap(self, l1: Array, l2: Array) -> Floats:
        """``s1 + s2 - V``: 0 under independence, and the smaller ``s`` at complete dependence."""
        inside = np.clip(l1, *_LOG_S_RANGE), np.clip(l2, *_LOG_S_RANGE)
        overlap = _overlap(*inside, *self.slopes(*inside, *self.values)[:2])
        return np.clip(overlap, 0, np.exp(np.minimum(l1, l2)))

    def strength(self, t: float) -> Floats:
        """Where ``A(t)`` lies from independence (0) to complete dependence (1); chi at 1/2."""
        return self.overlap(np.log1p(-t), np.log(t)) / min(t, 1 - t)

    @np.errstate(all="ignore")
    def exceedances(self, l1: Array, l2: Array) -> tuple[Floats, Floats, Floats]:
        """The probabilities that the first, the second and both pass their levels."""
        s1, s2, overlap = np.exp(l1), np.exp(l2), self.overlap(l1, l2)
        p1, p2 = -np.expm1(-s1), -np.expm1(-s2)
        # As a sum of two positive terms, this keeps its digits far into the tail.
        both = p1 * p2 - np.exp(overlap - s1 - s2) * np.expm1(-overlap)
        return p1, p2, np.minimum(both, np.minimum(p1, p2))

    @np.errstate(all="ignore")
    def random(self, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Pairs of standard Gumbel values along a last axis.

        The ratio ``s2 / s1`` has the cdf ``s2 (dV/ds2) / V``. Given that ratio, ``V`` is the sum of
        one or two exponential values (Ghoudi, Khoudraji and Rivest 1998).
        """

        def error(gap: Floats, goal: Floats, *values: Floats) -> Floats:
            first, second, _ = self.slopes(0.0, gap, *values)
            return gap + second - first - goal

        goal = rng.logistic(size=size)
        # The error's slope is at least 1, which bounds the root.
        reach = np.abs(error(np.zeros(size), goal, *self.values)) + 1e-3
        arguments = (goal, *self.values)
        gap = find_root(error, (-reach, reach), args=arguments, tolerances={"xatol": 1e-8}).x
        first, second, mixed = self.slopes(0.0, gap, *self.values)
        log_v = np.logaddexp(first, gap + second)
        terms = 1 + (rng.random(size) < expit(first + second - mixed - log_v))
        reduced = log_v - np.log(rng.gamma(terms))
        return np.stack([reduced, reduced - gap], axis=-1)


class LogisticCopula(Copula):
    """The logistic family has a shorter density, and draws that need no root."""

    def log_density(self, l1: Array, l2: Array) -> Array:
        return logistic_log_copula(l1, l2, self.values[0])

    def random(self, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
        return logistic_random(self.values[0], size, seed=rng)


class IndependenceCopula(Copula):
    def log_density(self, l1: Array, l2: Array) -> Array:
        return 0 * (l1 + l2)

    def random(self, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
        return rng.gumbel(size=(*size, 2))


def _overlap(l1: Array, l2: Array, first: Array, second: Array) -> Array:
    xp = namespace(l1, l2, first, second)
    return -xp.exp(l1) * xp.expm1(first) - xp.exp(l2) * xp.expm1(second)
