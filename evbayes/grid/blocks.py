"""Fitting a block of cells: in small batches, on threads, and harder where diagnostics fail."""

import math
import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evbayes._core.process import interruptible
from evbayes._core.types import Floats, Rows
from evbayes.grid import posterior, sampler, summaries
from evbayes.grid.cells import Cells, prepare
from evbayes.grid.plan import Inputs, Plan
from evbayes.grid.status import Doubt, Status
from evbayes.inference.diagnostics import MAX_PARETO_K, MIN_ESS
from evbayes.priors import Prior

HEALTH = ("status", "doubts", "n_values", "min_ess", "pareto_k", "attempts")
THREADS = ContextVar("threads", default=1)
"""The threads for a block that dask hands over, where dask itself uses none."""

# By attempt: the multiple of the draws, and the effort, whose points are a multiple too.
_ATTEMPTS = (
    (1, sampler.Effort(3, 1, enough=0.7, widening=1.3, other_coordinates=False)),
    (2, sampler.Effort(4, 3, enough=0.7, widening=1.35, other_coordinates=True)),
    (5, sampler.Effort(8, 10, enough=0.85, widening=1.5, other_coordinates=False)),
    (10, sampler.Effort(8, 10, enough=0.85, widening=1.5, other_coordinates=True)),
)
# Cells in a batch, and at most so many draws, and values of their series, in all.
_CELLS, _DRAWS, _VALUES = 32, 2**17, 2**20


class Answers(NamedTuple):
    """By (cell, ...): see ``HEALTH``, and the functions of ``posterior`` with these names."""

    levels: Floats
    parameters: Floats
    health: Floats
    events: Floats

    @classmethod
    def empty(cls, plan: Plan, cells: int) -> "Answers":
        shapes = ((4, plan.rows, len(plan.periods)), (len(plan.parameters), 3), (len(HEALTH),))
        events = len(plan.events), plan.rows, plan.levels
        return cls(*(np.full((cells, *shape), np.nan) for shape in (*shapes, events)))


def fit_block(
    *arrays: NDArray,
    names: tuple[str, ...],
    plan: Plan,
    threads: int | None = None,
    advance: Callable[[int], Any] | None = None,
) -> tuple[Floats, ...]:
    """Fit every cell. The arrays are the named :data:`Inputs`, each with a last axis of its own."""
    grid, length = arrays[0].shape[:-1], arrays[0].shape[-1]
    views = [np.broadcast_to(array, (*grid, array.shape[-1]))[None] for array in arrays]
    size, step = math.prod(grid), max(1, min(_CELLS, _VALUES // length))
    answers = Answers.empty(plan, size)

    def fit_from(first: int) -> None:
        cells = slice(first, min(first + step, size))
        places = np.unravel_index(np.arange(cells.start, cells.stop), (1, *grid))
        inputs = {name: _taken(name, view[places]) for name, view in zip(names, views, strict=True)}
        _fit_batch(plan, inputs, Answers(*(part[cells] for part in answers)))
        if advance:
            advance(cells.stop - first)

    _run(fit_from, range(0, size, step), threads or THREADS.get())
    return tuple(part.reshape(*grid, *part.shape[1:]) for part in answers[: 3 + bool(plan.levels)])


def _taken(name: str, values: NDArray) -> NDArray:
    if name.startswith("key ") or name == "fields":
        return values[:, 0]
    values = np.ascontiguousarray(values, dtype=float)
    return values[:, 0].copy() if name in ("threshold", "years") else values


def _run(job: Callable[[int], None], numbers: range, threads: int) -> None:
    """Do the jobs on threads of their own. An error or an interrupt stops them after their job."""
    waiting, stop = iter(numbers), threading.Event()

    def work() -> None:
        while not stop.is_set() and (number := next(waiting, None)) is not None:
            job(number)

    try:
        interruptible([work] * min(threads, len(numbers)))
    finally:
        stop.set()


@np.errstate(all="ignore")
def _fit_batch(plan: Plan, inputs: Inputs, answers: Answers) -> None:
    cells = prepare(plan, inputs)
    health = dict(zip(HEALTH, answers.health.T, strict=True))
    health["status"][:], health["n_values"][:] = cells.status, cells.batch.counts
    health["doubts"][:] = health["attempts"][:] = 0
    keys = np.zeros(len(cells.status), np.uint64)
    for name, key in inputs.items():
        keys = keys + key if name.startswith("key ") else keys
    waiting = np.flatnonzero(cells.status == Status.OK)
    health["status"][waiting] = Status.FAILED_DIAGNOSTICS
    for attempt, (more_draws, _) in enumerate(_ATTEMPTS):
        step = max(1, _DRAWS // (more_draws * plan.draws))
        for first in range(0, len(waiting), step):
            which = waiting[first : first + step]
            draws = _sample(plan, cells, which, keys[which], attempt)
            _judge(plan, cells, which, draws, attempt, answers, health)
            if plan.levels and (passed := health["status"][which] == Status.OK).any():
                which, asked = which[passed], inputs["levels"][which[passed]]
                answers.events[which] = posterior.events(
                    plan, cells, which, draws.take(passed), asked
                )
        waiting = waiting[health["status"][waiting] != Status.OK]


def _seeds(seed: int, keys: NDArray[np.uint64], attempt: int) -> NDArray[np.uint64]:
    """The start of each cell's own stream. The keys are hashes already."""
    return keys + np.random.SeedSequence([seed, attempt]).generate_state(1, np.uint64)


def _sample(
    plan: Plan, cells: Cells, which: Rows, keys: NDArray[np.uint64], attempt: int
) -> posterior.Draws:
    more_draws, effort = _ATTEMPTS[attempt]
    size = len(plan.parameters)
    effort = effort._replace(points=effort.points * max(600, 30 * size**2))
    rows = np.empty((len(which), size, more_draws * plan.draws))
    weights = np.empty((len(which), more_draws * plan.draws))
    sampler.sample(
        sampler.Batch._make(np.ascontiguousarray(part[which]) for part in cells.batch),
        *(bool(plan.peaks), effort),
        *(_seeds(plan.seed, keys, attempt), rows, weights),
    )
    return posterior.Draws.of(plan, cells, which, rows, weights)


def _judge(
    plan: Plan,
    cells: Cells,
    which: Rows,
    draws: posterior.Draws,
    attempt: int,
    answers: Answers,
    health: dict[str, Floats],
) -> None:
    """Record the diagnostics, and the answers of the cells that pass."""
    parameters, sizes = posterior.parameters(plan, cells, which, draws)
    pareto_k = summaries.pareto_k(draws.weights)
    health["min_ess"][which], health["pareto_k"][which] = sizes, pareto_k
    health["attempts"][which] = attempt + 1
    wanted = MIN_ESS if attempt + 1 == len(_ATTEMPTS) else max(MIN_ESS, plan.draws / 4)
    passed = (sizes >= wanted) & (pareto_k <= MAX_PARETO_K)
    which, draws, parameters = which[passed], draws.take(passed), parameters[passed]
    levels, doubts = posterior.levels(plan, cells, which, draws), cells.doubts[which]
    if isinstance(plan.shape, Prior):
        conflict = posterior.prior_conflict(plan.shape, draws, parameters[:, -1, 0])
        doubts = doubts + int(Doubt.PRIOR_CONFLICT) * conflict
    finite = np.isfinite(levels).all(axis=(1, 2, 3))
    which = which[finite]
    answers.levels[which], answers.parameters[which] = levels[finite], parameters[finite]
    health["status"][which], health["doubts"][which] = Status.OK, doubts[finite]
