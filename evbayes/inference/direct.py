"""The direct sampler: independence Metropolis from a proposal fitted to the posterior.

The proposal is fixed before the chains start, so they are exact whatever its quality. Its quality
sets the effective size, and the Pareto k of the importance weights shows what all chains miss.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evbayes._core.types import Floats
from evbayes.inference import compat
from evbayes.inference.mixture import Mixture
from evbayes.inference.optimiser import Objective, Optimum

# Components, points per round as a multiple of the base, and least thinning, by attempt.
_ATTEMPTS = ((3, 1, 2), (5, 3, 4), (8, 8, 10))
_ROUNDS = 25


@dataclass(frozen=True)
class Chains:
    """Points (chain, draw, dimension), their log-density, and the weights' Pareto k."""

    points: Floats
    log_density: Floats
    pareto_k: float


def attempts(
    log_density: Objective, optimum: Optimum, draws: int, chains: int, rng: np.random.Generator
) -> Iterator[Chains]:
    """Yield chains from ever more careful runs; the caller stops when it is satisfied."""
    dimension = optimum.point.size

    def whitened(points: Floats) -> Floats:
        return log_density(optimum.point + points @ optimum.root.T)

    mixture = Mixture(np.ones(1), np.zeros((1, dimension)), np.eye(dimension)[None])
    for components, effort, least_thinning in _ATTEMPTS:
        size = effort * max(1000, 30 * dimension**2)
        mixture, efficiency = _adapt(whitened, mixture, components, size, rng)
        thinning = max(least_thinning, min(math.ceil(1.2 / efficiency), 3 * least_thinning))
        run = _run(whitened, _proposal(mixture), draws, chains, thinning, rng)
        yield Chains(optimum.point + run.points @ optimum.root.T, run.log_density, run.pareto_k)


def _proposal(mixture: Mixture) -> Mixture:
    return mixture.guarded(share=0.08, widening=2.0)


def _adapt(
    log_density: Objective, mixture: Mixture, components: int, size: int, rng: np.random.Generator
) -> tuple[Mixture, float]:
    """Fit the mixture in rounds; also return the last effective share of the points."""
    recent: list[tuple[Floats, Floats]] = []
    best = efficiency = 1 / size
    for number in range(_ROUNDS):
        proposal = _proposal(mixture)
        points = proposal.random(size, rng)
        log_weights = log_density(points) - proposal.log_density(points)
        if np.isfinite(log_weights).sum() < 5 * points.shape[1]:
            mixture = Mixture(mixture.weights, mixture.centres / 3, mixture.roots / 3)
            continue
        weights, effective = _tempered(log_weights, least=size / 10)
        efficiency = effective / size
        recent = [*recent[-2:], (points, weights / (weights @ weights))]
        pooled = np.concatenate([w for _, w in recent])
        if len(mixture.weights) < components:
            mixture = mixture.split(components, rng)
        mixture = mixture.refitted(np.concatenate([p for p, _ in recent]), pooled / pooled.sum(), 5)
        if efficiency < 0.1:
            recent = []
        elif number >= 1 and (efficiency > 0.7 or (number >= 3 and efficiency < 1.05 * best)):
            break
        best = max(best, efficiency)
    return mixture, efficiency


def _tempered(log_weights: Floats, least: float) -> tuple[Floats, float]:
    """Weights flattened until their effective size is ``least``, and the size before that."""
    sizes = []
    for power in 0.7 ** np.arange(60):
        weights = np.exp(power * (log_weights - log_weights.max()))
        weights /= weights.sum()
        sizes.append(1 / (weights @ weights))
        if sizes[-1] >= least:
            break
    return weights, sizes[0]


def _run(
    log_density: Objective,
    proposal: Mixture,
    draws: int,
    chains: int,
    thinning: int,
    rng: np.random.Generator,
) -> Chains:
    warm_up = 25 * thinning
    length = warm_up + draws * thinning
    points = proposal.random(chains * length, rng)
    density = log_density(points)
    log_weights = density - proposal.log_density(points)
    bars = (log_weights + rng.exponential(size=len(points))).tolist()
    heights, states = log_weights.tolist(), []
    state, height = 0, -math.inf
    for candidate, bar in enumerate(bars):
        if bar >= height or candidate % length == 0:
            state, height = candidate, heights[candidate]
        states.append(state)
    kept = np.reshape(states, (chains, length))[:, warm_up::thinning]
    usable = np.isfinite(density[kept]).all()
    pareto_k = compat.psis(log_weights[np.isfinite(log_weights)])[1] if usable else math.inf
    return Chains(points[kept], density[kept], pareto_k)
