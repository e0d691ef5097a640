"""Levels averaged over several models."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from evbayes._core.types import Floats, Parameters
from evbayes.distributions.combined import PooledTail
from evbayes.distributions.tails import Tail
from evbayes.errors import InputError, warn
from evbayes.results.criteria import Scoring, criteria
from evbayes.results.fit import Fit, Sampled
from evbayes.results.specification import Specification, TailOf, Which, check_comparable


@dataclass(frozen=True, eq=False, repr=False)
class Stack(Sampled[Specification]):
    """A mixture of posteriors, made by :func:`stack`. It answers what a ``Fit`` answers of levels.

    ``model`` is that of the fit with the largest weight.
    """

    _fits: dict[Any, Fit]
    _weights: Floats

    @property
    def weights(self) -> pd.Series:
        """The weight of each fit."""
        return pd.Series(
            self._weights, pd.Index(list(self._fits), tupleize_cols=False), name="weight"
        )

    @cached_property
    def _shares(self) -> list[tuple[Fit, Parameters, int]]:
        """Each fit with evenly spaced draws of it, in number proportional to its weight."""
        available = [int(np.prod(fit._posterior.shape)) for fit in self._fits.values()]
        total = min(n / w for n, w in zip(available, self._weights, strict=True) if w > 0)
        shares: list[tuple[Fit, Parameters, int]] = []
        for fit, most, weight in zip(self._fits.values(), available, self._weights, strict=True):
            if size := round(weight * total):
                rows = np.arange(size) * most // size
                shares.append((fit, {k: v[rows] for k, v in fit._draws.items()}, size))
        return shares

    @property
    def _shape(self) -> tuple[int, ...]:
        return 1, sum(size for *_, size in self._shares)

    @property
    def _known(self) -> Parameters:
        return {}  # Each fit's tail already holds its own.

    @property
    def _failure(self) -> str | None:
        failed = [f"{name}: {fit._failure}" for name, fit in self._fits.items() if fit._failure]
        return " ".join(failed) or None

    @property
    def _models(self) -> list[Specification]:
        return [fit.model for fit in self._fits.values()]

    def _warnings_of(self, which: Which) -> list[str]:
        return [warning for fit, *_ in self._shares for warning in fit._warnings_of(which)]

    def _tails(self, rows: pd.DataFrame, which: Which) -> list[TailOf]:
        def pooled(row: pd.DataFrame) -> TailOf:
            parts = [fit.model._tail(row, **which)(draws) for fit, draws, _ in self._shares]
            tail: Tail = PooledTail(parts, [size for _, _, size in self._shares])
            return lambda _: tail

        return [pooled(rows.iloc[[i]]) for i in range(len(rows))]

    def _shown(self) -> tuple[str, pd.DataFrame]:
        return "Fits averaged by stacking", self.weights.round(3).to_frame()

    def _setting(self) -> list[str]:
        return []


def stack(fits: Mapping[Any, Fit]) -> Stack:
    """Average fits of the same data, with the weights that predict left-out values best.

    The weights are those of Yao, Vehtari, Simpson and Gelman (2018). They reward a good fit to the
    bulk of the record, and say little about a model's merit far beyond it.

    Returns
    -------
    Stack
        With ``weights``, ``return_levels``, ``return_periods`` and the design questions of a fit.
    """
    given = list(fits.values()) if isinstance(fits, Mapping) else []
    if not given or not all(isinstance(fit, Fit) for fit in given):
        raise InputError('stack takes a dict of fits, such as {"stationary": a, "trend": b}.')
    check_comparable({name: fit.model for name, fit in fits.items()})
    for name, fit in fits.items():
        if reason := Scoring.of(fit).unranked:
            raise InputError(f"{name!r} cannot be stacked: {reason} Choose a model with compare().")
    found = {name: criteria(fit) for name, fit in fits.items()}
    warnings = [
        warn(f"{name}: {warning}") for name, own in found.items() for warning in own.warnings
    ]
    warnings += [f"{name}: {warning}" for name, fit in fits.items() for warning in fit.warnings]
    weights = stacking_weights(np.column_stack([own.elpd for own in found.values()]))
    heaviest = list(fits.values())[int(np.argmax(weights))]
    return Stack(heaviest.model, tuple(warnings), dict(fits), weights)


def stacking_weights(elpd: Floats) -> Floats:
    """The weights that maximise the log score of the mixture; ``elpd`` is (observation, model)."""
    if np.isnan(elpd).any():
        raise InputError("These fits have no leave-one-out terms, so they cannot be stacked.")
    # An observation that every model rules out cannot tell them apart.
    elpd = elpd[np.isfinite(elpd).any(axis=1)]
    density, size = np.exp(elpd - elpd.max(axis=1, keepdims=True)), elpd.shape[1]

    def loss(weights: Floats) -> tuple[float, Floats]:
        mixed = np.maximum(density @ weights, 1e-300)
        return -np.log(mixed).mean() + weights.sum(), 1 - (density / mixed[:, None]).mean(axis=0)

    # With their sum added to the loss, the best weights sum to 1 with no constraint.
    options = {"ftol": 1e-15, "gtol": 1e-10}
    best = minimize(
        loss, np.full(size, 1 / size), jac=True, bounds=[(1e-12, 1)] * size, options=options
    )
    weights = np.where(best.x < 1e-9, 0, best.x)
    return weights / weights.sum()
