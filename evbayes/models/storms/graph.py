"""One season's parameters in PyMC."""

from collections.abc import Mapping
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from evbayes._core.types import Array
from evbayes.inference.graph import Graph
from evbayes.models.storms.volumes import Season
from evbayes.priors.families import Normal
from evbayes.regression.anchors import anchor_scale
from evbayes.regression.link import LOG_SCALE_SD

_WIDE = Normal(0, LOG_SCALE_SD)


def define_scale(
    graph: Graph,
    priors: Mapping[str, Any],
    season: Season,
    excesses: Array,
    member: Array,
    xi: Array,
) -> Array:
    """The scale of the lead's tail. ``member`` is 1 for the season's own excesses, and else 0."""
    name, usual = f"sigma{season.suffix}", graph.data(f"mean_excess{season.suffix}")
    if not graph.anchored:
        return _positive(graph, priors, name, usual)
    log_sigma = anchor_scale(graph, member * excesses, None, xi, member.sum(), season.suffix)
    sigma = graph.record(name, pt.exp(log_sigma))
    if name in priors:
        graph.factor(f"{name}_prior", priors[name].logpdf(sigma) + log_sigma)
    else:
        graph.factor(f"{name}_prior", _WIDE.logpdf(log_sigma - pt.log(usual)))
    return sigma


def define_rate(graph: Graph, priors: Mapping[str, Any], season: Season) -> None:
    """The season's events a year, whose count is Poisson."""
    events, years = (graph.data(f"{name}{season.suffix}") for name in ("events", "years"))
    mean = years * _positive(graph, priors, f"rate{season.suffix}", events / years)
    pm.Potential(f"event_count{season.suffix}", events * pt.log(mean) - mean)


def _positive(graph: Graph, priors: Mapping[str, Any], name: str, usual: Array) -> Array:
    """A parameter with the prior given, or with a wide one on its log."""
    if graph.bayesian and name in priors:
        return graph.parameter(name, priors[name], start=usual)
    change = graph.parameter(f"log_{name}_standard", _WIDE, record=False)
    return graph.record(name, usual * pt.exp(change))
