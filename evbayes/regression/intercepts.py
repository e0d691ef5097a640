"""The location and the scale at the covariates' means, under the user's priors or the defaults."""

from collections.abc import Mapping
from typing import Any

import pytensor.tensor as pt

from evbayes._core.types import Array
from evbayes.inference.graph import Graph
from evbayes.priors.families import Normal

# Standard deviations of the default priors, in standardised units.
LOCATION_SD = 10.0
LOG_SCALE_SD = 3.0


def define_location(
    graph: Graph,
    name: str,
    priors: Mapping[str, Any],
    usual: Array,
    mean: Array,
    anchored: Array | None,
    log_unit: Array = None,
) -> Array:
    """The location at the covariates' means: a free variable, unless it is ``anchored``.

    ``usual`` is the centre, spread, log-scale and starting log-scale of the data. The parameter is
    this location, divided by any ``exp(log_unit)``, less the ``mean`` effect of its slopes.
    """
    default, given = Normal(0, LOCATION_SD), priors.get(name) if graph.bayesian else None

    def parameter(value: Array) -> Array:
        return (value if log_unit is None else value / pt.exp(log_unit)) - mean

    if (value := anchored) is not None:
        own = given and given.logpdf(parameter(value)) - (0.0 if log_unit is None else log_unit)
        graph.factor(
            f"{name}_prior", own if given else default.logpdf((value - usual[0]) / usual[1])
        )
    elif given:
        value = graph.parameter(name, given, start=parameter(usual[0])) + mean
        value = value if log_unit is None else value * pt.exp(log_unit)
    else:
        value = usual[0] + usual[1] * graph.parameter(f"{name}_standard", default, record=False)
    graph.record(name, parameter(value))
    return value


def define_log_scale(
    graph: Graph, name: str, priors: Mapping[str, Any], usual: Array, mean: Array, anchored: Array
) -> Array:
    """The same for the log of the scale, or of another positive parameter."""
    default, given = Normal(0, LOG_SCALE_SD), priors.get(name) if graph.bayesian else None
    if (value := anchored) is not None:
        own = given and given.logpdf(pt.exp(value - mean)) + value - mean
        graph.factor(f"{name}_prior", own if given else default.logpdf(value - usual[2]))
    elif given:
        value = pt.log(graph.parameter(name, given, start=pt.exp(usual[3] - mean))) + mean
    else:
        start = usual[3] - usual[2]
        value = graph.parameter(f"log_{name}_standard", default, start=start, record=False)
        value = usual[2] + value
    graph.record(name, pt.exp(value - mean))
    return value
