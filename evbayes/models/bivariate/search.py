"""Choosing among the maxima of a likelihood that has several."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from evbayes._core.types import Floats, Parameters
from evbayes.models.bivariate.families import DependenceFamily
from evbayes.results.estimate import Estimate

_NEGLIGIBLE = 1e-4


def best_maximum(family: DependenceFamily, found: Sequence[Estimate], floor: Estimate) -> Estimate:
    """The highest proper maximum. ``floor`` is that of the family's special case."""
    better = [e for e in found if e._optimum.value > floor._optimum.value - _NEGLIGIBLE] or found
    return max(better, key=lambda e: (e.converged, not family.is_spike(e._point), e._optimum.value))


def gains(estimate: Estimate, over: Estimate) -> bool:
    return estimate._optimum.value > over._optimum.value + _NEGLIGIBLE


def at_independence(family: DependenceFamily, independent: Estimate) -> Estimate:
    """The estimate of independent margins, as one of this family.

    There the likelihood is flat in the family's parameters, so no search converges to it.
    """
    held = {name: limits.independent for name, limits in family.ranges.items()}
    named = partial(_with_held, independent._named, held)
    warning = (
        f"The likelihood is highest at independence, the edge of the {family.name} family, so "
        f"there is no standard error for {', '.join(family.parameters)}."
    )
    warnings = (*independent.warnings, warning)
    return replace(independent, warnings=warnings, _named=named, _on_boundary=family.parameters)


def _with_held(
    named: Callable[[Floats], Parameters], held: dict[str, float], points: Floats
) -> Parameters:
    return {**named(points), **{name: np.full(len(points), v) for name, v in held.items()}}


def with_warnings(family: DependenceFamily, estimate: Estimate) -> Estimate:
    """Say where a maximum rests on a limit in a way that the general checks do not see."""
    warnings, edges = [], estimate._on_boundary
    if family.is_spike(estimate._point):
        warnings.append(
            f"The {family.name} likelihood still rises at the limit of its dependence, and can do "
            "so without bound, so this deviance flatters the family. Prefer a symmetric family, "
            "or fit()."
        )
    if met := family.constraints_met(estimate._point):
        edges += family.parameters if len(met) > 1 else ()
        warnings.append(
            f"The estimate is at the edge of the {family.name} family, where {' and '.join(met)}, "
            "and the standard errors hold it there."
        )
    return replace(estimate, warnings=(*estimate.warnings, *warnings), _on_boundary=edges)
