"""An upper bound on the 1,000-year depth in 24 hours (Muller 2006, section 6.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from evbayes._core.types import Array, Floats, Parameters
from evbayes.distributions.kernels import reduce_inside
from evbayes.inference.graph import Graph
from evbayes.models.storms.levels import Exceedances
from evbayes.models.storms.patterns import Patterns
from evbayes.models.storms.volumes import Season

HOURS = 24
_MOST_A_YEAR = -math.log1p(-1 / 1000)
_REDRAWS = 200


@dataclass(frozen=True, eq=False)
class Bound:
    """The prior is zero wherever events pass ``depth`` too often. It is not renormalised."""

    depth: float
    seasons: Sequence[Season]
    exceedances: Exceedances

    def inputs(self) -> dict[str, Any]:
        """A season's share of events above the bound, as a signed sum of survival functions."""
        ones = {f"{name}{s.suffix}": np.ones(1) for s in self.seasons for name in ("rate", "sigma")}
        terms: dict[Season, list[Floats]] = {season: [] for season in self.seasons}
        for group in self.exceedances.groups:
            own, shares = group.size_class, self.exceedances.shares(ones, group)[0]
            needed = np.clip(self.depth / group.ratios, own.low, own.high)
            found, threshold = terms[own.season], own.season.threshold
            if not own.in_tail:
                found.append(np.array([[0.0, shares @ own.survival(ones, needed)[0]]]))
                continue
            found.append(np.column_stack([needed - threshold, shares]))
            if math.isfinite(own.high):
                found.append(np.array([[own.high - threshold, -shares.sum()]]))
        return {
            f"bound_{name}{season.suffix}": column.copy()
            for season, found in terms.items()
            for name, column in zip(("excess", "share"), np.vstack(found).T, strict=True)
        }

    def define(self, graph: Graph, sigmas: Sequence[Array], xi: Array) -> None:
        """Add the bound to the model in context, with the patterns as common as observed."""
        total = 0.0
        for season, sigma in zip(self.seasons, sigmas, strict=True):
            reduced, beyond = reduce_inside(graph.data(f"bound_excess{season.suffix}") / sigma, xi)
            shares = graph.data(f"bound_share{season.suffix}") * pt.exp(-reduced)
            total += graph.named[f"rate{season.suffix}"] * pt.where(beyond, 0.0, shares).sum()
        graph.factor("bound", pt.where(total < _MOST_A_YEAR, 0.0, -np.inf))

    def enforce(
        self, draws: Parameters, drawn: dict[str, Floats], patterns: Patterns, rng: Any
    ) -> None:
        """Draw the patterns' parameters again, in place, wherever they break the bound."""
        rows = np.arange(len(next(iter(draws.values()))))
        for _ in range(_REDRAWS):
            block = {name: values[rows] for name, values in {**draws, **drawn}.items()}
            rows = rows[self.exceedances.rates(block, np.array([self.depth]))[:, 0] > _MOST_A_YEAR]
            if not len(rows):
                return
            for name, values in patterns.draw(len(rows), rng).items():
                drawn[name][rows] = values
