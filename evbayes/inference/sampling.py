"""Choosing a sampler, and trying harder when its diagnostics fail."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from evbayes._core import limits
from evbayes._core.types import Floats
from evbayes.errors import InputError
from evbayes.inference import direct, nuts
from evbayes.inference.diagnostics import MAX_PARETO_K, MIN_ESS, Diagnostics, diagnose, worst
from evbayes.inference.optimiser import Optimum, feasible_start, maximise
from evbayes.inference.program import Target

SAMPLERS = ("auto", "direct", "nuts")
_LARGEST_DIRECT = 16


@dataclass(frozen=True)
class Posterior:
    """Draws and sampler statistics by name, each of shape (chain, draw, ...)."""

    values: dict[str, Floats]
    statistics: dict[str, Floats]
    diagnostics: Diagnostics
    inflation: Floats | None = None
    """What each observation's log-likelihood was divided by, if anything."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of chains and of draws."""
        return next(iter(self.values.values())).shape[:2]

    def beside(self, other: "Posterior") -> "Posterior":
        """The joint posterior with that of independent parameters."""
        shared = {"lp", "diverging"} & self.statistics.keys() & other.statistics.keys()
        sums = {name: self.statistics[name] + other.statistics[name] for name in sorted(shared)}
        diagnostics = worst([self.diagnostics, other.diagnostics])
        return Posterior(self.values | other.values, sums, diagnostics)

    def flat(self, step: int = 1) -> dict[str, Floats]:
        """Every ``step``-th draw of each chain, with the chains end to end."""
        return {k: v[:, ::step].reshape(-1, *v.shape[2:]) for k, v in self.values.items()}


def sample(
    target: Target,
    *,
    draws: int,
    chains: int,
    sampler: str,
    seed: int,
    progress: bool,
    alternative: Callable[[], Target] | None = None,
    for_nuts: Callable[[], Target] | None = None,
) -> Posterior:
    """Draw from the target. "auto" is the direct sampler, then NUTS if that fails.

    ``alternative`` gives the same posterior in other coordinates, for the direct sampler to try.
    ``for_nuts`` gives those for NUTS, where they are not the target's.
    """
    limits.NUMBERS.check(draws * chains * target.program.dimension, f"{draws=} of this model")
    rng = np.random.default_rng(seed)
    start = _start(target)
    small = target.program.dimension <= _LARGEST_DIRECT
    tried = []
    if sampler == "direct" or (sampler == "auto" and small):
        runs = [_direct(lambda: target, draws, chains, rng)]
        runs += [_direct(alternative, draws, chains, rng)] if alternative else []
        for posterior in _in_turn(runs):
            tried.append(posterior)
            if _satisfactory(posterior.diagnostics, draws * chains):
                return posterior
    if sampler != "direct" and not any(posterior.diagnostics.ok for posterior in tried):
        if for_nuts:
            target = for_nuts()
            start = _start(target)
        starts = _scattered(target, _optimum(target, start).point if small else start, rng)
        tried.append(_nuts(target, starts, draws, chains, rng, progress))
    return min(tried, key=lambda p: (len(p.diagnostics.problems), -p.diagnostics.min_ess))


def _start(target: Target) -> Floats:
    start = feasible_start(target.log_density, target.start())
    if start is None:
        raise InputError(
            "No parameter values were found that both the priors and the data allow. "
            "Check that the priors and bounds are in the units of the data, or widen them."
        )
    return start


def _direct(
    make: Callable[[], Target], draws: int, chains: int, rng: np.random.Generator
) -> Iterator[Posterior]:
    target = make()
    start = feasible_start(target.log_density, target.start())
    if start is not None:
        for run in direct.attempts(target.log_density, _optimum(target, start), draws, chains, rng):
            yield _from_chains(target, run)


def _in_turn(runs: list[Iterator[Posterior]]) -> Iterator[Posterior]:
    """The next of each run in turn, none of them made before it is asked for."""
    while runs:
        run = runs.pop(0)
        if (posterior := next(run, None)) is not None:
            yield posterior
            runs.append(run)


def _optimum(target: Target, start: Floats) -> Optimum:
    """A rough mode. Wide differences step over the kinks that anchoring leaves."""
    return maximise(target.log_density, start, spacing=0.2, tolerance=0.02, iterations=60)


def _scattered(target: Target, point: Floats, rng: np.random.Generator) -> Floats:
    """Starts for the chains: spread about a point, but not out on a cliff."""
    spreads = np.repeat([0.5, 0.1, 0.01], 20)[:, None]
    points = np.vstack([point + spreads * rng.uniform(-1, 1, (60, point.size)), point])
    values = target.log_density(points)
    return points[values > values[-1] - 20 - 5 * point.size][:20]


def _satisfactory(diagnostics: Diagnostics, total: int) -> bool:
    """Whether trying harder is pointless: all is well, or too few draws were asked for."""
    efficient = diagnostics.min_ess >= max(0.25 * total, min(MIN_ESS, 0.5 * total))
    if total < 4 * MIN_ESS:
        return efficient and (diagnostics.pareto_k or 0) <= MAX_PARETO_K
    return diagnostics.ok and efficient


def _from_chains(target: Target, run: direct.Chains) -> Posterior:
    shape = run.log_density.shape
    named = target.named(run.points.reshape(-1, run.points.shape[-1]))
    values = {name: value.reshape(*shape, *value.shape[1:]) for name, value in named.items()}
    statistics = {"lp": run.log_density, "diverging": np.zeros(shape, dtype=bool)}
    return Posterior(values, statistics, diagnose(values, "direct", 0, run.pareto_k))


def _nuts(
    target: Target,
    starts: Floats,
    draws: int,
    chains: int,
    rng: np.random.Generator,
    progress: bool,
) -> Posterior:
    seed = int(rng.integers(2**31))
    for values, statistics in nuts.attempts(target, starts, draws, chains, seed, progress=progress):
        diagnostics = diagnose(values, "nuts", int(statistics["diverging"].sum()), None)
        # With few draws asked for, only a divergence is worth another run.
        if diagnostics.ok or (draws * chains < 4 * MIN_ESS and not diagnostics.divergences):
            break
    return Posterior(values, statistics, diagnostics)
