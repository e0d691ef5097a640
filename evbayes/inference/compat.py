"""All that differs between ArviZ 0.23 (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from evbayes._core.process import filtered
from evbayes._core.types import Floats
from evbayes.errors import EXCLUSIVE

_ARVIZ_1 = not version("arviz").startswith("0.")
_FEWEST_WEIGHTS = 25
"""Fewer leave no tail to fit, and ArviZ 1 refuses them."""


@cache
def _statistics() -> Any:
    """The object whose ``rhat``, ``ess`` and ``psislw`` take plain arrays."""
    if _ARVIZ_1:
        from arviz_stats.base import array_stats

        return array_stats
    import arviz

    return arviz


@contextmanager
def _without_numba() -> Iterator[Any]:
    """ArviZ's statistics, which change the warning filters while they run.

    Version 0.23 would spend half a second compiling a variance.
    """
    statistics = _statistics()
    with EXCLUSIVE:
        if _ARVIZ_1:
            yield statistics
            return
        compiling, statistics.Numba.numba_flag = statistics.Numba.numba_flag, False
        try:
            yield statistics
        finally:
            statistics.Numba.numba_flag = compiling


def rhat(draws: Floats) -> float:
    """Rank-normalised split R-hat of a (chain, draw) array."""
    with _without_numba() as statistics:
        return float(statistics.rhat(draws))


def ess(draws: Floats, method: str) -> float:
    """Effective size of a (chain, draw) array; ``method`` is "bulk" or "tail"."""
    options = {"prob": (0.05, 0.95)} if method == "tail" else {}
    with _without_numba() as statistics:
        return float(statistics.ess(draws, method=method, **options))


def psis(log_weights: Floats) -> tuple[Floats, float]:
    """Pareto-smoothed, normalised log-weights of one sample, and its Pareto k."""
    if len(log_weights) < _FEWEST_WEIGHTS:
        return log_weights - np.logaddexp.reduce(log_weights), np.inf
    with filtered("ignore"), np.errstate(all="ignore"):
        # ArviZ 1 takes the log-likelihood, and negates it.
        smoothed, k = _statistics().psislw(-log_weights if _ARVIZ_1 else log_weights.copy())
    return np.asarray(smoothed), float(k)


def container(groups: Mapping[str, xr.Dataset]) -> Any:
    """ArviZ's own container: an ``InferenceData`` or a ``DataTree``."""
    if _ARVIZ_1:
        return xr.DataTree.from_dict(dict(groups))
    return _statistics().InferenceData(**groups)
