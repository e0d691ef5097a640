"""Parameters that vary among sites, seen through estimates with normal errors.

Each level, such as the location, is a regression plus a departure. The departure is a site's own
part and, where the sites have places, a Matérn-3/2 field. Vectors hold all the sites of one level
and then those of the next. A row of ``hyper`` has a level's log spread, and then any log sd and
log range of its field.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats

from evbayes._core.types import Array, Floats
from evbayes.distributions.kernels import namespace

_LONGEST_STEP = 1.0
_WEIGHED, _WORK, _FEWEST_SETS, _MOST_SETS = 600, 8e8, 16, 128
"""Sets of hyperparameters: up to what size they are weighted, and how many there are."""


def matern(distances: Array, reach: Array) -> Array:
    scaled = np.sqrt(3) * distances / reach
    return (1 + scaled) * namespace(scaled).exp(-scaled)


def departure_covariance(distances: Floats, hyper: Floats) -> Floats:
    spread, *field = np.exp(hyper)
    own = spread**2 * np.eye(len(distances))
    return own + field[0] ** 2 * matern(distances, field[1]) if field else own


def usual_log_range(distances: Floats) -> float:
    """The mean of the prior of a log range, whose sd is 1."""
    return float(np.log(distances.max() / 2))


class Solved(NamedTuple):
    """The inverse covariance of the estimates, and it times their distance from their mean."""

    precision: Floats
    pull: Floats


@dataclass(frozen=True, eq=False)
class Smoother:
    """``design`` is scaled so that its coefficients are standard normal, about ``mean``.

    ``units`` are the scales of half-normal priors, by level: on its spread, and on any field's sd.
    """

    design: Floats
    mean: Floats
    units: Floats
    distances: Floats

    def start(self) -> Floats:
        ranges = [[usual_log_range(self.distances)]] * len(self.units) if self._spatial else []
        return np.column_stack([np.log(self.units / 3), np.reshape(ranges, (len(self.units), -1))])

    def covariance(self, hyper: Floats, errors: Floats) -> Floats:
        """That of the estimates."""
        total = self._regression + errors
        for rows, own in zip(self._rows, hyper, strict=True):
            total[rows, rows] += departure_covariance(self.distances, own)
        return total

    def solve(self, hyper: Floats, estimates: Floats, errors: Floats) -> Solved:
        root = linalg.cholesky(self.covariance(hyper, errors), lower=True, overwrite_a=True)
        half = linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0]
        precision = half + np.tril(half, -1).T
        return Solved(precision, precision @ (estimates - self.mean))

    def step(self, hyper: Floats, solved: Solved, information: Floats) -> Floats:
        """A step of Fisher scoring towards the hyperparameters' mode."""
        precision, pull = solved
        slope = self._log_prior(hyper)[1].ravel() + [
            (pull[rows] @ change @ pull[rows] - np.sum(precision[rows, rows] * change)) / 2
            for rows, change in self._changes(hyper)
        ]
        move = np.linalg.solve(information, slope)
        return move.reshape(hyper.shape) / max(1, np.abs(move).max() / _LONGEST_STEP)

    def information(self, hyper: Floats, solved: Solved) -> Floats:
        """Fisher's, on the hyperparameters, with that of their priors."""
        products = [(rows, solved.precision[:, rows] @ part) for rows, part in self._changes(hyper)]
        traces = [[np.sum(a[theirs] * b[ours].T) for theirs, b in products] for ours, a in products]
        return np.array(traces) / 2 + np.diag(self._log_prior(hyper)[2].ravel())

    def sets(
        self, hyper: Floats, information: Floats, estimates: Floats, errors: Floats
    ) -> tuple[Floats, Floats]:
        """Hyperparameters that cover their posterior evenly about its mode, and their weights.

        In a large region that posterior is narrow and nearly normal, and the weights are equal.
        """
        size = len(estimates)
        count = 2 ** round(np.log2(np.clip(_WORK / size**3, _FEWEST_SETS, _MOST_SETS)))
        normal = special.ndtri(stats.qmc.Sobol(hyper.size, seed=0).random(count // 2))
        normal = np.vstack([normal, -normal])
        moves = normal @ np.linalg.cholesky(np.linalg.inv(information)).T
        points = hyper + moves.reshape(-1, *hyper.shape)
        if size > _WEIGHED:
            return points, np.full(count, 1 / count)
        densities = [self._log_density(point, estimates, errors) for point in points]
        weights = special.softmax(densities + (normal**2).sum(axis=1) / 2)
        # No set may count for too much (Ionides 2008).
        weights = np.minimum(weights, count**-0.5)
        return points, weights / weights.sum()

    def draw(
        self,
        hyper: Floats,
        estimates: Floats,
        errors: Floats,
        noise: Floats,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """Coefficients and departures, a column for each column of simulated errors in ``noise``.

        A draw from the prior is moved by the distance of its own estimates from the real ones. So
        the sites are weighed by ``errors``, and the spread is right for those in ``noise``.
        """
        covariances = [departure_covariance(self.distances, own) for own in hyper]
        count = noise.shape[1]
        coefficients = rng.standard_normal((self.design.shape[1], count))
        departures = np.vstack(
            [
                np.linalg.cholesky(own) @ rng.standard_normal((len(own), count))
                for own in covariances
            ]
        )
        gaps = (estimates - self.mean)[:, None] - self.design @ coefficients - departures - noise
        root = linalg.cho_factor(self.covariance(hyper, errors), lower=True, overwrite_a=True)
        pull = linalg.cho_solve(root, gaps, overwrite_b=True, check_finite=False)
        moves = [own @ pull[rows] for own, rows in zip(covariances, self._rows, strict=True)]
        return coefficients + self.design.T @ pull, departures + np.vstack(moves)

    @property
    def _spatial(self) -> bool:
        return self.units.shape[1] > 1

    @cached_property
    def _regression(self) -> Floats:
        return self.design @ self.design.T

    @cached_property
    def _rows(self) -> list[slice]:
        sites = len(self.distances)
        return [slice(level * sites, (level + 1) * sites) for level in range(len(self.units))]

    def _changes(self, hyper: Floats) -> Iterator[tuple[slice, Floats]]:
        """By each hyperparameter, the derivative of its level's covariance."""
        for rows, (spread, *field) in zip(self._rows, np.exp(hyper), strict=True):
            yield rows, 2 * spread**2 * np.eye(len(self.distances))
            if field:
                scaled = np.sqrt(3) * self.distances / field[1]
                decay = field[0] ** 2 * np.exp(-scaled)
                yield from ((rows, part * decay) for part in (2 + 2 * scaled, scaled**2))

    def _log_prior(self, hyper: Floats) -> tuple[float, Floats, Floats]:
        """With its slope, and a curvature that is never so slight as to send a step astray."""
        squares = (np.exp(hyper) / self.units[:, [0, -1, -1][: hyper.shape[1]]]) ** 2
        terms, slope, bend = hyper - squares / 2, 1 - squares, 1 + 2 * squares
        if self._spatial:
            gap = hyper[:, 2] - usual_log_range(self.distances)
            terms[:, 2], slope[:, 2], bend[:, 2] = -(gap**2) / 2, -gap, 1
        return float(terms.sum()), slope, bend

    def _log_density(self, hyper: Floats, estimates: Floats, errors: Floats) -> float:
        root = linalg.cholesky(self.covariance(hyper, errors), lower=True, overwrite_a=True)
        standard = linalg.solve_triangular(root, estimates - self.mean, lower=True)
        return self._log_prior(hyper)[0] - np.log(np.diag(root)).sum() - standard @ standard / 2
