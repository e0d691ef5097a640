"""A mixture of multivariate Student-t distributions, fitted to weighted points by EM."""

from dataclasses import dataclass

import numpy as np

from evbayes._core.types import Floats

_DOF = 6.0


@dataclass(frozen=True)
class Mixture:
    """Component weights (k,), centres (k, d) and roots of the scale matrices (k, d, d)."""

    weights: Floats
    centres: Floats
    roots: Floats

    def random(self, size: int, rng: np.random.Generator) -> Floats:
        which = rng.choice(len(self.weights), size, p=self.weights)
        standard = rng.standard_normal((size, self.centres.shape[1]))
        standard /= np.sqrt(rng.chisquare(_DOF, (size, 1)) / _DOF)
        points = np.empty_like(standard)
        for k, (centre, root) in enumerate(zip(self.centres, self.roots, strict=True)):
            points[which == k] = centre + standard[which == k] @ root.T
        return points

    def log_density(self, points: Floats) -> Floats:
        """The log-density, up to a constant that depends on the dimension alone."""
        terms = self._terms(self._distances(points))
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def split(self, components: int, rng: np.random.Generator) -> "Mixture":
        """A start for EM with this many components, scattered about the present ones."""
        which = np.arange(components) % len(self.weights)
        roots = self.roots[which]
        shifts = np.einsum("kij,kj->ki", roots, rng.standard_normal(self.centres[which].shape))
        shifts *= 0.8 / np.sqrt(shifts.shape[1])
        return Mixture(np.full(components, 1 / components), self.centres[which] + shifts, roots)

    def guarded(self, share: float, widening: float) -> "Mixture":
        """This mixture with a share of wider copies, which keeps importance weights bounded."""
        return Mixture(
            np.concatenate([(1 - share) * self.weights, share * self.weights]),
            np.concatenate([self.centres, self.centres]),
            np.concatenate([self.roots, widening * self.roots]),
        )

    def refitted(self, points: Floats, weights: Floats, steps: int) -> "Mixture":
        """The mixture after some EM steps on points whose weights sum to 1."""
        mixture, dimension = self, points.shape[1]
        # A few points' worth of the present fit keeps a thin component from collapsing.
        prior = (dimension + 2) * (weights @ weights)
        for _ in range(steps):
            distances = mixture._distances(points)
            terms = mixture._terms(distances)
            shares = np.exp(terms - terms.max(axis=0))
            shares *= weights / shares.sum(axis=0)
            mass = shares.sum(axis=1) + prior
            pull = shares * (_DOF + dimension) / (_DOF + distances)
            centres = (pull @ points + prior * mixture.centres) / (pull.sum(axis=1) + prior)[
                :, None
            ]
            offsets = points - centres[:, None]
            scatter = (offsets * pull[..., None]).mT @ offsets
            scatter += prior * mixture.roots @ mixture.roots.mT
            roots = np.linalg.cholesky(scatter / mass[:, None, None] + 1e-12 * np.eye(dimension))
            mixture = Mixture(mass / mass.sum(), centres, roots)
        return mixture

    def _distances(self, points: Floats) -> Floats:
        standard = np.linalg.inv(self.roots) @ (points.T - self.centres[..., None])
        return np.einsum("kdn,kdn->kn", standard, standard)

    def _terms(self, distances: Floats) -> Floats:
        heights = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]
        power = (_DOF + self.centres.shape[1]) / 2
        return heights[:, None] - power * np.log1p(distances / _DOF)
