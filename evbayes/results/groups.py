"""The groups of ArviZ's container, made from a model and its draws."""

import math
from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from evbayes._core.types import Floats, Parameters
from evbayes.errors import warn
from evbayes.inference.sampling import Posterior
from evbayes.results.specification import Specification

_MOST_CELLS = 20_000_000
_CELLS_AT_ONCE = 500_000


def pointwise_step(model: Specification, posterior: Posterior) -> int:
    """The thinning that keeps an array of draws by observations to about 160 MB."""
    chains, draws = posterior.shape
    step = math.ceil(chains * draws * model.observed.size / _MOST_CELLS)
    return max(1, min(step, draws // 50))


def by_draw(function: Callable[[Parameters], Floats], draws: Parameters, size: int) -> Floats:
    """Apply a function of the draws in blocks; ``size`` is its result's size for one draw."""
    total, step = len(next(iter(draws.values()))), max(1, _CELLS_AT_ONCE // size)
    blocks = [{k: v[i : i + step] for k, v in draws.items()} for i in range(0, total, step)]
    return np.concatenate([function(block) for block in blocks])


def build(model: Specification, posterior: Posterior, seed: int) -> dict[str, xr.Dataset]:
    observed, (chains, draws) = model.observed, posterior.shape
    sample = {"chain": np.arange(chains), "draw": np.arange(draws)}
    step = pointwise_step(model, posterior)
    if step > 1:
        warn(
            f"With {observed.size:,} observations, the pointwise log-likelihood and predictive "
            f"draws keep one draw in {step}, to save memory. The posterior keeps them all."
        )
    thinned = sample | {"draw": sample["draw"][::step]}
    rows = {"observation": _labels(observed.index)}
    cells = rows | ({"column": observed.columns.astype(str).tolist()} if observed.ndim > 1 else {})
    rng = np.random.default_rng([seed, 1])

    def pointwise(function: Callable[[Parameters], Floats], coords: dict) -> xr.Dataset:
        values = by_draw(function, posterior.flat(step), observed.size)
        values = values.reshape(chains, -1, *values.shape[1:])
        return xr.Dataset({"y": ((*thinned, *coords), values)}, thinned | coords)

    vectors = model._coordinates()
    diagnostics = posterior.diagnostics
    return {
        "posterior": xr.Dataset(
            {
                name: ((*sample, vectors[name].name) if name in vectors else (*sample,), values)
                for name, values in posterior.values.items()
            },
            sample | {index.name: index.tolist() for index in vectors.values()},
            attrs={"inference_library": "evbayes", "diagnostics": str(diagnostics)},
        ),
        "sample_stats": xr.Dataset(
            {name: ((*sample,), values) for name, values in posterior.statistics.items()},
            sample,
            attrs={k: v for k, v in asdict(diagnostics).items() if v is not None},
        ),
        "log_likelihood": pointwise(model._log_likelihood, rows),
        "posterior_predictive": pointwise(lambda block: model._replicate(block, rng), cells),
        "observed_data": xr.Dataset({"y": ((*cells,), observed.to_numpy(float))}, cells),
    }


def _labels(index: pd.Index) -> np.ndarray:
    """Years or dates where every tool can hold them, and positions otherwise."""
    plain = isinstance(index.dtype, np.dtype) and index.dtype.kind in "iufM"
    if plain and index.dtype.kind == "M":
        plain = bool(index.year.min() > 1700 and index.year.max() < 2200)
    return index.to_numpy() if plain and index.is_unique else np.arange(len(index))
