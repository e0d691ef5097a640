"""NUTS through nutpie, which needs no C compiler and runs its chains in threads."""

import contextlib
import dataclasses
import warnings

import numpy as np
import pytensor
from numpy.typing import NDArray

from evbayes.inference.program import Target

Floats = NDArray[np.float64]


def sample(
    target: Target, starts: Floats, draws: int, chains: int, seed: int, *, progress: bool
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return the recorded variables and the sampler's statistics, each by (chain, draw).

    Each chain begins at one of ``starts``. The compiled model is kept, and serves other data.
    """
    import nutpie

    program = target.program
    if "nuts" not in program.compiled:
        # nutpie asks for Numba where speed matters. Its set-up steps need no compiling at all.
        with warnings.catch_warnings(), pytensor.config.change_flags(mode="FAST_COMPILE"):
            warnings.filterwarnings(
                "ignore", message=".*(object mode|Cannot cache|BLAS|Loop fusion)"
            )
            program.compiled["nuts"] = nutpie.compile_pymc_model(
                program.model, var_names=program.outputs
            )
    compiled = dataclasses.replace(
        program.compiled["nuts"],
        initial_point_func=lambda seed: np.random.default_rng(seed).choice(starts),
    )
    for name in program.data_names:
        with contextlib.suppress(KeyError):  # An input that only sets a start is not compiled in.
            compiled = compiled.with_data(**{name: target.data[name]})
    for target_accept in (0.9, 0.99):
        trace = nutpie.sample(
            compiled,
            draws=draws,
            tune=1000,
            chains=chains,
            seed=seed,
            target_accept=target_accept,
            save_warmup=False,
            progress_bar=progress,
        )
        if not trace.sample_stats["diverging"].any():
            break
    names = {"diverging": "diverging", "energy": "energy", "lp": "logp", "tree_depth": "depth"}
    return (
        {name: trace.posterior[name].to_numpy() for name in program.outputs},
        {ours: trace.sample_stats[theirs].to_numpy() for ours, theirs in names.items()},
    )
