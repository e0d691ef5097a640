"""Normal variables in coordinates that suit the sampler whether the sites are alike or not."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evbayes._core.types import Array
from evbayes.inference.graph import Graph


class Pooled(NamedTuple):
    """A variable, and its distance from its mean in standard deviations."""

    value: Array
    standard: Array


def normal(
    graph: Graph,
    name: str,
    mean: Array,
    sd: Array,
    hint: tuple[Array, Array],
    *,
    shape: tuple[int, ...] = (),
    floor: Array | None = None,
) -> Pooled:
    """Add a normal variable, about which the data say roughly ``hint``: a value and its variance.

    The anchored form samples the distance from the posterior that the hint would give. That is the
    centred form where the data dominate and the non-centred one where the prior does, so neither
    end has a funnel. It then bends the variable smoothly away from ``floor``, below which the
    likelihood is 0. Both steps carry their Jacobian: the hint changes the speed, not the answer.
    """
    if not graph.anchored:
        standard = pm.Normal(f"{name}_standard", shape=shape)
        return Pooled(mean + sd * standard, standard)
    guess, variance = hint
    total = sd**2 + variance
    width = pt.sqrt(variance / total)
    standard = sd * (guess - mean) / total + width * graph.free(f"{name}_free", shape=shape)
    log_jacobian = pt.log(width)
    if floor is not None:
        lift = pt.softplus(((floor - mean) / sd - standard) / width)
        standard, log_jacobian = standard + width * lift, log_jacobian - lift
    graph.factor(f"{name}_prior", (log_jacobian - standard**2 / 2).sum())
    return Pooled(mean + sd * standard, standard)


def spread(graph: Graph, level: str, part: str, priors: Mapping[str, Any]) -> Array:
    """The standard deviation of a level among sites: its "spread", or that of its "field"."""
    name = f"{level}_{part}"
    if name in priors:
        return graph.parameter(name, priors[name])
    standard = pm.HalfNormal(f"{name}_standard")
    graph.starts[standard] = np.float64(0.5)
    return graph.record(name, graph.data(f"{level}_unit") * standard)
