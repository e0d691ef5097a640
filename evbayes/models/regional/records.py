"""What each site's record says of its levels, as an estimate with a normal error.

Both kinds are refined in rounds, against what the other sites say. Arrays of levels are by
(level, site), and blocks by (site, level, level).
"""

from abc import ABC, abstractmethod
from itertools import product

import numpy as np
from scipy.special import roots_hermitenorm, softmax

from evbayes._core.types import Floats
from evbayes.classical.regional.correlation import Storms, by_site
from evbayes.classical.regional.influence import SHAPES, Influence
from evbayes.classical.regional.smoothing import Solved
from evbayes.distributions.kernels import reduce
from evbayes.models.regional.hierarchy import Hierarchy

_INFORMATION = (0.1, 10.0)
"""A site's information stays within these multiples of what its length leads one to expect."""
_EDGE = 0.01


class Records(ABC):
    estimates: Floats
    errors: Floats

    def __init__(self, hierarchy: Hierarchy, values: Floats) -> None:
        self._hierarchy, self._values = hierarchy, values
        self._counts = np.isfinite(values).sum(axis=0)
        self._influence = Influence(len(hierarchy.predictors))
        self._levels = hierarchy.guessed()[0].copy()
        self._levels[2:] = np.clip(np.mean(self._levels[2:], axis=1, keepdims=True), -0.3, 0.6)

    @abstractmethod
    def refine(self, solved: Solved, share: float) -> None:
        """Move a ``share`` of the way to what the last smoothing implies."""

    def noise(self) -> Floats:
        """The covariance that the errors are taken to have, as against that which weighs them."""
        return self.errors

    def _dist(self, levels: Floats) -> tuple[Floats, Floats, Floats]:
        fixed = self._hierarchy.fixed
        xi = levels[2] if fixed is None else np.full_like(levels[0], fixed)
        return *self._hierarchy.natural(levels[0], levels[1]), xi

    def _slopes(self, levels: Floats) -> Floats:
        """Of the levels, by the location in scales, the log of the scale and the shape."""
        mu, sigma, _ = self._dist(levels)
        slopes = np.tile(np.eye(len(levels)), (len(mu), 1, 1))
        slopes[:, 0, 0] = sigma / mu if self._hierarchy.logged else sigma
        slopes[:, 1, 0] = -slopes[:, 0, 0] * self._hierarchy.logged
        return slopes

    def _variance(self, levels: Floats) -> Floats:
        slopes, xi = self._slopes(levels), np.clip(self._dist(levels)[2], *SHAPES)
        return slopes @ self._influence.variance(xi) @ slopes.swapaxes(1, 2)

    def _influences(self, levels: Floats) -> Floats:
        """By (year, site, level), at levels that may differ by year; 0 where there is no value."""
        mu, sigma, xi = self._dist(levels)
        xi = np.clip(xi, *SHAPES)
        own = self._influence.of(reduce((self._values - mu) / sigma, xi), xi)
        return np.einsum("jpq,tjq->tjp", self._slopes(self._levels), np.nan_to_num(own))


class Independent(Records):
    """Each site's exact likelihood, matched in mean and covariance (expectation propagation)."""

    def __init__(self, hierarchy: Hierarchy, values: Floats) -> None:
        super().__init__(hierarchy, values)
        usual = self._variance(self._levels) / self._counts[:, None, None]
        self._root = np.linalg.cholesky(usual)
        found = self._levels.T + self._influences(self._levels).sum(axis=0) / self._counts[:, None]
        self._keep(precision := np.linalg.inv(usual), _times(precision, found))
        nodes, weights = roots_hermitenorm(5)
        self._nodes = np.array(list(product(nodes, repeat=len(self._levels))))
        self._weights = np.log(list(product(weights, repeat=len(self._levels)))).sum(axis=1)

    def refine(self, solved: Solved, share: float) -> None:
        size, sites = self._levels.shape
        blocks = np.einsum("pjqj->jpq", solved.precision.reshape(size, sites, size, sites))
        own = np.asarray(np.linalg.inv(self._precision))
        pull = solved.pull.reshape(size, sites).T
        found = self.estimates.reshape(size, sites).T
        mean, covariance = found - _times(own, pull), own - own @ blocks @ own
        points = mean[:, None] + self._nodes @ np.linalg.cholesky(covariance).swapaxes(1, 2)
        gaps = points - found[:, None]
        normal = -np.sum(gaps @ self._precision * gaps, axis=-1) / 2
        weights = softmax(self._weights + self._log_likelihood(points) - normal, axis=1)
        matched = np.einsum("jn,jnp->jp", weights, points)
        gaps = points - matched[:, None]
        spread = gaps.swapaxes(1, 2) * weights[:, None] @ gaps + 1e-9 * covariance
        others = np.linalg.inv(covariance) - self._precision
        precision = self._bounded(np.linalg.inv(spread) - others)
        shift = self._shift + _times(precision - self._precision, mean)
        shift += _times(others + precision, matched - mean)
        self._keep(
            self._precision + share * (precision - self._precision),
            self._shift + share * (shift - self._shift),
        )

    def _keep(self, precision: Floats, shift: Floats) -> None:
        self._precision, self._shift, own = precision, shift, np.asarray(np.linalg.inv(precision))
        self.estimates, self.errors = _times(own, shift).T.ravel(), by_site(own)

    def _bounded(self, precision: Floats) -> Floats:
        sizes, axes = np.linalg.eigh(self._root.swapaxes(1, 2) @ precision @ self._root)
        axes = np.linalg.solve(self._root.swapaxes(1, 2), axes)
        return axes * np.clip(sizes, *_INFORMATION)[:, None] @ axes.swapaxes(1, 2)

    def _log_likelihood(self, points: Floats) -> Floats:
        """By (site, node). Past the edge of the support it falls on, to show the way back."""
        totals = np.zeros(points.shape[:2])
        mu, sigma, xi = self._dist(np.moveaxis(points, -1, 0))
        xi = np.where(np.abs(xi) < 1e-9, 1e-9, xi)
        for row in self._values:
            seen = np.isfinite(row)
            t = xi[seen] * (row[seen, None] - mu[seen]) / sigma[seen]
            w = np.log1p(np.maximum(t, _EDGE - 1)) / xi[seen]
            beyond = np.minimum(t + 1 - _EDGE, 0) / _EDGE
            totals[seen] += beyond - (1 + xi[seen]) * w - np.exp(np.minimum(-w, 30))
        return totals - self._counts[:, None] * np.log(sigma)


class SharingStorms(Records):
    """Estimates from clipped scores, whose errors are correlated as the storms are.

    The sites are weighed by the errors at the region's average levels. With each site's own, those
    that happen to look calm would count for more, and would draw their neighbours with them.
    """

    def __init__(self, hierarchy: Hierarchy, values: Floats, distances: Floats) -> None:
        super().__init__(hierarchy, values)
        self._storms = Storms.of(values, distances)
        self._update(self._levels[:, None])

    def refine(self, solved: Solved, share: float) -> None:
        smoothed = self.estimates - self.errors @ solved.pull
        self._levels += share * (smoothed.reshape(self._levels.shape) - self._levels)
        # Each year is scored without half of its own pull, which removes a short record's bias.
        centred = self._yearly - self._yearly.sum(axis=0) / self._counts[:, None]
        own = centred * (np.isfinite(self._values) / np.maximum(self._counts - 1, 1))[..., None]
        own = own.transpose(2, 1, 0).reshape(-1, len(own))
        pulls = (own - self.errors @ (solved.precision @ own)).reshape(*self._levels.shape, -1)
        self._update(self._levels[:, None] - pulls.swapaxes(1, 2) / 2)

    def noise(self) -> Floats:
        return self._storms.errors(self._variance(self._levels), self._hermite(self._levels))

    def _update(self, by_year: Floats) -> None:
        self._yearly = self._influences(by_year)
        self.estimates = (self._levels + self._yearly.sum(axis=0).T / self._counts).ravel()
        average = self._levels.mean(axis=1, keepdims=True)
        self.errors = self._storms.weights(self._variance(average)[0], self._hermite(average)[0])

    def _hermite(self, levels: Floats) -> Floats:
        hermite = self._influence.hermite(np.clip(self._dist(levels)[2], *SHAPES))
        return hermite @ self._slopes(levels).swapaxes(1, 2)


def _times(blocks: Floats, vectors: Floats) -> Floats:
    return np.einsum("jpq,jq->jp", blocks, vectors)
