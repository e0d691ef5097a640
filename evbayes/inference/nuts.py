"""NUTS through nutpie, which needs no C compiler and runs its chains in threads."""

import contextlib
import dataclasses
from collections.abc import Iterator
from functools import partial

import numpy as np
import pytensor

from evbayes._core.process import filtered, interruptible
from evbayes._core.types import Floats
from evbayes.errors import EXCLUSIVE
from evbayes.inference.program import Program, Target, building

_ATTEMPTS = ((0.9, 1), (0.99, 2), (0.999, 1))
"""The acceptance rate aimed at, and the thinning."""


def attempts(
    target: Target, starts: Floats, draws: int, chains: int, seed: int, *, progress: bool
) -> Iterator[tuple[dict[str, Floats], dict[str, Floats]]]:
    """Yield the recorded variables and statistics by (chain, draw), from ever more careful runs.

    Each chain begins at one of ``starts``. The compiled model is kept, and serves other data.
    """
    import nutpie

    program = target.program
    if "nuts" not in program.compiled:
        # Another thread could never take the lock that this one holds.
        if EXCLUSIVE._is_owned():  # type: ignore[attr-defined]
            _compile(program)
        else:
            interruptible([partial(_compile, program)])
    compiled = dataclasses.replace(
        program.compiled["nuts"],
        initial_point_func=lambda seed: np.random.default_rng(seed).choice(starts),
    )
    for name in program.data_names:
        with contextlib.suppress(KeyError):  # An input that only sets a start is not compiled in.
            compiled = compiled.with_data(**{name: target.data[name]})
    names = {"diverging": "diverging", "energy": "energy", "lp": "logp", "tree_depth": "depth"}
    for target_accept, thinning in _ATTEMPTS:
        running = nutpie.sample(
            compiled,
            draws=draws * thinning,
            tune=1000,
            chains=chains,
            seed=seed,
            target_accept=target_accept,
            save_warmup=False,
            progress_bar=progress,
            blocking=False,  # Else nutpie answers Ctrl-C with the draws so far.
        )
        try:
            trace = running.wait()
        except KeyboardInterrupt:
            running.cancel()
            raise
        values = {name: trace.posterior[name].to_numpy()[:, ::thinning] for name in program.outputs}
        stats = {ours: trace.sample_stats[theirs].to_numpy() for ours, theirs in names.items()}
        # A divergence between two kept draws still counts.
        diverging = stats["diverging"].reshape(chains, draws, thinning).any(axis=-1)
        yield values, {k: v[:, ::thinning] for k, v in stats.items()} | {"diverging": diverging}


def _compile(program: Program) -> None:
    import nutpie

    # nutpie asks for Numba where speed matters. Its set-up steps need no compiling at all.
    with (
        building(),
        filtered("ignore", message=".*(object mode|Cannot cache|BLAS|Loop fusion)"),
        pytensor.config.change_flags(mode="FAST_COMPILE"),
    ):
        if "nuts" not in program.compiled:
            model, names = program.model, program.outputs
            program.compiled["nuts"] = nutpie.compile_pymc_model(model, var_names=names)
