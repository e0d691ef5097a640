"""The likelihood of each year's intensities, for NumPy and PyTensor arrays alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega

from evbayes._core.types import Array, Floats
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.family import Distribution
from evbayes.distributions.functions import gev_logpdf
from evbayes.distributions.kernels import expand, namespace, reduce_inside
from evbayes.distributions.logistic import logistic_log_copula


class Margins(NamedTuple):
    """All that the likelihood depends on. Each part has a last axis of its own.

    ``location`` (by year, or one for all) and ``log_scale`` are those of a duration whose factor
    is the geometric mean of the columns' factors, so ``log_factor`` sums to 0, as does the scale's
    further ``log_spread``. The likelihood is close to quadratic in these parts, and has no boundary
    at ``theta = 0`` or ``daily_power = 1``.
    """

    location: Array
    log_scale: Array
    xi: Array
    log_factor: Array
    log_spread: Array
    log_power: Array
    log_dependence: Array


@dataclass(frozen=True)
class Likelihood:
    """``daily`` flags the calendar-day column, and ``pairs`` are columns with logistic dependence.

    The second column of a pair is in no earlier pair.
    """

    daily: tuple[bool, ...]
    pairs: tuple[tuple[int, int], ...]

    def dist(self, margins: Margins) -> Distribution:
        """The GEV of the intensities, by (..., year, column)."""
        xp, xi = namespace(*margins), margins.xi
        scale = xp.exp(margins.log_scale + margins.log_factor + margins.log_spread)
        offset = np.zeros(1)
        if any(self.daily):
            shift = -margins.log_power * np.array(self.daily, dtype=float)
            scale, offset = scale * xp.exp(xi * shift), scale * expand(shift, xi)
        mu = margins.location[..., None] * xp.exp(margins.log_factor)[..., None, :]
        return Distribution(Gev(), mu + offset[..., None, :], scale[..., None, :], xi[..., None])

    def by_year(self, y: Array, present: Array, margins: Margins) -> Array:
        """The log-likelihood by (..., year). ``y`` is any finite number where it is not present."""
        dist = self.dist(margins)
        total = cell_terms(y, dist.mu, dist.sigma, dist.xi, present).sum(axis=-1)
        return total + self.pair_terms(y, present, dist, margins) if self.pairs else total

    def pair_terms(self, y: Array, present: Array, dist: Distribution, margins: Margins) -> Array:
        """What the logistic pairs add to each year."""
        xp, total = namespace(y, *dist.parameters), 0.0

        def log_s(column: int) -> Array:
            z = (y[:, column] - dist.mu[..., column]) / dist.sigma[..., column]
            return -reduce_inside(z, margins.xi)[0]

        for number, (a, b) in enumerate(self.pairs):
            dependence = xp.exp(margins.log_dependence[..., number])[..., None]
            term = logistic_log_copula(log_s(a), log_s(b), dependence)
            total = total + xp.where(present[:, a] * present[:, b] > 0, term, 0.0)
        return total

    def simulate(self, margins: Margins, years: int, rng: np.random.Generator) -> Floats:
        """Intensities by (draw, year, column), dependent only within the pairs."""
        mu, sigma, xi = self.dist(margins).parameters
        reduced = rng.gumbel(size=(len(sigma), years, len(self.daily)))
        for number, (a, b) in enumerate(self.pairs):
            dependence = np.exp(margins.log_dependence[..., [number]])
            reduced[..., b] = _partner(reduced[..., a], dependence, rng)
        return mu + sigma * expand(reduced, xi)


def cell_terms(y: Array, mu: Array, sigma: Array, xi: Array, present: Array) -> Array:
    return namespace(y, mu).where(present > 0, gev_logpdf(y, mu, sigma, xi), 0.0)


def side_by_side(values: Sequence[Array]) -> Array:
    """Scalars along a new last axis, in a way that batches; a single 0 if there are none."""
    units = np.eye(len(values))
    return sum((v[..., None] * unit for v, unit in zip(values, units, strict=True)), np.zeros(1))


def _partner(reduced: Floats, dependence: Floats, rng: np.random.Generator) -> Floats:
    """A Gumbel value given its logistic partner, so that pairs may share a duration.

    Given ``s1``, ``V - s1 + (1 / dependence - 1) log(V / s1)`` is a unit exponential.
    """
    s, odds = np.exp(-reduced), np.maximum(1 / dependence - 1, 1e-9)
    target = (s + rng.exponential(size=s.shape)) / odds + np.log(s / odds)
    log_v = np.log(odds * wrightomega(target))
    gap = np.maximum(log_v + reduced, 1e-300) / dependence
    return -log_v - dependence * np.log(-np.expm1(-gap))
