"""Whether a set of chains can be trusted."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from evbayes._core.types import Floats
from evbayes.inference import compat

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_PARETO_K = 0.7
APPROXIMATION = "approximation"
MAX_STEP, MIN_SETS, MAX_STRAINED = 0.2, 4, 0.2


@dataclass(frozen=True)
class Diagnostics:
    """The health of a fit.

    Attributes
    ----------
    sampler : str
        "direct", "nuts" or, for a region, "approximation". That has independent draws and no
        chains, so its R-hat is 1 by construction, and the last three figures judge it instead.
    max_rhat : float
        The largest rank-normalised split R-hat. It should be under 1.01.
    min_ess : float
        The least effective size, bulk or tail. It should be at least 400.
    divergences : int
        Divergent NUTS transitions. There should be none.
    pareto_k : float or None
        For the direct sampler, the tail index of its importance weights. Above 0.7, the
        proposal may have missed part of the posterior.
    last_step : float or None
        How far the approximation's last round moved any parameter, in posterior standard
        deviations. It should be under 0.2.
    sets : float or None
        The effective number of sets of spreads and ranges over which it averages; at least 4.
    strained : float or None
        The share of its sites' draws that would have all but ruled out a value, and were widened.
        Above 0.2, normal errors do not describe these records.
    """

    sampler: str
    max_rhat: float
    min_ess: float
    divergences: int
    pareto_k: float | None = None
    last_step: float | None = None
    sets: float | None = None
    strained: float | None = None

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not self.problems

    @property
    def problems(self) -> tuple[str, ...]:
        """The checks that failed, in words."""
        k, step, strained = self.pareto_k or 0.0, self.last_step or 0.0, self.strained or 0.0
        sets = MIN_SETS if self.sets is None else self.sets
        checks = (
            (step < MAX_STEP, f"the approximation still moved by {step:.2g} standard deviations"),
            (sets >= MIN_SETS, f"it rests on only {sets:.1f} sets of spreads"),
            (strained <= MAX_STRAINED, f"{strained:.0%} of its draws all but rule out a value"),
            (self.max_rhat < MAX_RHAT, f"R-hat is {self.max_rhat:.3f}, not under {MAX_RHAT}"),
            (self.min_ess >= MIN_ESS, f"the effective size is {self.min_ess:.0f}, under {MIN_ESS}"),
            (self.divergences == 0, f"{self.divergences} transitions diverged"),
            (k <= MAX_PARETO_K, f"the proposal's Pareto k is {k:.2f}, over {MAX_PARETO_K}"),
        )
        return tuple(problem for passed, problem in checks if not passed)

    def __str__(self) -> str:
        verdict = "passed" if self.ok else "FAILED: " + "; ".join(self.problems)
        if self.sampler == APPROXIMATION:
            return (
                f"Diagnostics {verdict} (an approximation: last step {self.last_step:.2f}, "
                f"{self.sets:.0f} sets of spreads, {self.strained:.1%} of draws widened)"
            )
        last = (
            f"{self.divergences} divergences"
            if self.pareto_k is None
            else f"Pareto k {self.pareto_k:.2f}"
        )
        return (
            f"Diagnostics {verdict} ({self.sampler} sampler, R-hat {self.max_rhat:.3f}, "
            f"effective size {self.min_ess:.0f}, {last})"
        )

    def _repr_html_(self) -> str:
        return pd.DataFrame([{"ok": self.ok, **asdict(self)}]).dropna(axis=1).to_html(index=False)


def worst(parts: Sequence[Diagnostics]) -> Diagnostics:
    """The diagnostics of several sets of draws that serve together."""
    return Diagnostics(
        max(part.sampler for part in parts),
        max(part.max_rhat for part in parts),
        min(part.min_ess for part in parts),
        sum(part.divergences for part in parts),
        max((part.pareto_k for part in parts if part.pareto_k is not None), default=None),
    )


def mixing(draws: Floats) -> tuple[float, float, float]:
    """R-hat, bulk and tail effective size of a (chain, draw) array."""
    if len(draws) == 1:
        draws = draws[0, : draws.size // 2 * 2].reshape(2, -1)
    with np.errstate(all="ignore"):
        return compat.rhat(draws), compat.ess(draws, "bulk"), compat.ess(draws, "tail")


def diagnose(
    values: Mapping[str, Floats], sampler: str, divergences: int, pareto_k: float | None
) -> Diagnostics:
    """Judge draws by their worst component."""
    figures = np.array([mixing(draws) for draws in _components(values)] or [(math.inf, 0.0, 0.0)])
    return Diagnostics(
        sampler, float(figures[:, 0].max()), float(figures[:, 1:].min()), divergences, pareto_k
    )


def _components(values: Mapping[str, Floats]) -> Iterator[Floats]:
    """Every scalar component that is drawn.

    Left out are constants, and a scale that overflows where a covariate is 0, far from its data:
    the log of that scale is recorded beside it.
    """
    for array in values.values():
        for draws in np.moveaxis(array.reshape(*array.shape[:2], -1), -1, 0):
            overflows = np.isinf(draws).any() or np.mean(draws == 0) > 0.01
            if not overflows and draws.min() != draws.max():
                yield draws
