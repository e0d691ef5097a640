"""Signs that a posterior or a maximum should not be taken at face value."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from evbayes.priors.base import Prior
from evbayes.results.specification import Floats, Parameters


def prior_doubts(priors: Mapping[str, Any], draws: Parameters) -> list[str]:
    """Where the posterior presses on a prior's bound, or lies far out in its tail."""
    doubts = []
    for name, prior in priors.items():
        # With covariates in the shape, its prior holds at their means.
        values = draws.get(f"{name}_mean", draws.get(name))
        if isinstance(prior, Prior) and values is not None and (why := _conflict(prior, values)):
            doubts.append(
                f"The posterior of {name} presses on {why} of its prior, {prior}: the data pull "
                "further than the prior allows. Compare with a wider prior."
            )
    return doubts


def _conflict(prior: Prior, values: Floats) -> str | None:
    low, high = prior.support
    near = min(0.05 * (high - low), 0.5 * values.std())
    for bound in (low, high):
        if math.isfinite(bound) and np.mean(np.abs(values - bound) < near) > 0.2:
            return f"the bound {bound:g}"
    if prior.proper:
        for side, edge in zip((-1, 1), prior.quantile([0.001, 0.999]), strict=True):
            if side * (np.median(values) - edge) > 0:
                bound = high if side > 0 else low
                return "the far tail" + (f", towards the bound {bound:g}," * math.isfinite(bound))
    return None


def shape_doubt(lowest: float, converged: bool) -> str | None:
    """What a very negative shape means for maximum likelihood (Smith 1985)."""
    if lowest <= -1 or (lowest < -0.9 and not converged):
        return (
            f"The search ended at xi = {lowest:.2f}. At and below xi = -1 the likelihood has no "
            'maximum, so the estimate is not valid. Use fit() or estimate("gml").'
        )
    if lowest < -0.5:
        return (
            f"xi is {lowest:.2f}, below -0.5, where the standard errors and the intervals of "
            "maximum likelihood are not valid. Use fit() for intervals."
        )
    return None
