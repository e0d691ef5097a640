"""A regression beside a share of years at zero, which is the same under all covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from evbayes._core.types import Array, Floats, Parameters
from evbayes.distributions.family import Distribution
from evbayes.distributions.zeros import WithZeros
from evbayes.inference.graph import Graph
from evbayes.priors.families import Beta
from evbayes.regression.link import Regression

SHARE = "zero_share"
_JEFFREYS = Beta(0.5, 0.5, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class ZeroRegression(Regression):
    @property
    def parameters(self) -> tuple[str, ...]:
        return *super().parameters, SHARE

    def define(
        self, graph: Graph, priors: Mapping[str, Any], low: Array, high: Array, count: Array
    ) -> Distribution:
        # A row that may be zero asks nothing of the support.
        dist = super().define(graph, priors, low, pt.where(low > 0, high, np.inf), count)
        share = graph.parameter(SHARE, priors.get(SHARE, _JEFFREYS), start=0.2, bounds=(0, 1))
        return WithZeros.of(dist, share)

    def at(
        self, parameters: Parameters, matrices: Mapping[str, Floats] | None = None
    ) -> Distribution:
        return WithZeros.of(super().at(parameters, matrices), parameters[SHARE][..., None])
