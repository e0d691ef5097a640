"""The places of a region's gauges, and the fields that join them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg
from scipy.spatial.distance import cdist

from evbayes._core.messages import listing
from evbayes._core.types import Array, Floats, Parameters
from evbayes.classical.regional.smoothing import departure_covariance, matern, usual_log_range
from evbayes.errors import InputError, warned
from evbayes.inference.graph import Graph
from evbayes.models.regional.pooling import spread
from evbayes.series.places import Coordinates

_FEWEST, _FEW = 5, 10
_FAR = 0.25
"""A place is far if it is this share of the network's width from every gauge."""


@dataclass(frozen=True, eq=False)
class Network:
    coordinates: Coordinates
    points: Floats

    @classmethod
    def of(cls, coordinates: Coordinates, sites: pd.DataFrame, warnings: list[str]) -> Self:
        network = cls(coordinates, coordinates.points(*(sites[name] for name in coordinates.names)))
        same = network.distances <= 1e-9 * network.distances.max()
        if (places := len(sites) - int(np.tril(same, -1).any(axis=1).sum())) < _FEWEST:
            raise InputError(
                f"A field needs gauges at {_FEWEST} places or more, and there are {places}. Leave "
                "out coordinates=."
            )
        if places < _FEW:
            warnings += warned(
                f"{places} places say little about how the levels vary between them, so a map "
                "rests largely on the priors. Add gauges, or leave out coordinates=."
            )
        if pairs := [
            f"{sites.index[j]} and {sites.index[i]}" for i, j in np.argwhere(np.tril(same, -1))
        ]:
            warnings += warned(
                f"Some gauges are at one place: {listing(pairs, limit=5)}. Each is kept as a site "
                "of its own. If they are one record twice, or a coordinate is wrong, mend that."
            )
        return network

    @cached_property
    def distances(self) -> Floats:
        return cdist(self.points, self.points)

    @cached_property
    def reach(self) -> float:
        """The distance from every gauge beyond which a place is far outside the network."""
        neighbours = np.partition(self.distances, 1, axis=1)[:, 1]
        return max(_FAR * self.distances.max(), float(np.quantile(neighbours, 0.9)))

    def distances_to(self, places: pd.DataFrame) -> Floats:
        """By (site, place)."""
        points = self.coordinates.points(*(places[name] for name in self.coordinates.names))
        return cdist(self.points, points)

    def extrapolations(self, places: pd.DataFrame) -> list[str]:
        nearest = self.distances_to(places).min(axis=0)
        if not (far := np.count_nonzero(nearest > self.reach)):
            return []
        which = (
            "This place is" if len(places) == 1 else f"{far:,} of the {len(places):,} places are"
        )
        return [
            f"{which} far outside the network, up to {nearest.max():,.4g}{self.coordinates.unit} "
            "from the nearest gauge. The level there is that of the region as a whole, which may "
            "not apply. Check the coordinates, or add gauges."
        ]

    def inputs(self) -> dict[str, Any]:
        return {"distances": self.distances, "usual_log_range": usual_log_range(self.distances)}

    def define(
        self, graph: Graph, level: str, priors: Mapping[str, Any], hint: tuple[Array, Array]
    ) -> Array:
        """Add a level's field, and return it at the sites.

        As in ``pooling.normal``, the anchored form samples the distance from the posterior that
        the ``hint`` would give: a rough value of the field at each site, and its variance.
        """
        name, size = f"{level}_range", len(self.points)
        if name in priors:
            reach = graph.parameter(name, priors[name])
        else:
            reach = pt.exp(graph.data("usual_log_range") + pm.Normal(f"{name}_standard"))
        correlation = matern(graph.data("distances"), graph.record(name, reach))
        root = spread(graph, level, "field", priors) * pt.linalg.cholesky(
            correlation + 1e-7 * np.eye(size)
        )
        if not graph.anchored:
            return root @ pm.Normal(f"{level}_field_sites", shape=size)
        weighted = root.T / hint[1]
        lower = pt.linalg.cholesky(np.eye(size) + weighted @ root)
        centre = pt.linalg.solve_triangular(lower, weighted @ hint[0], lower=True)
        free = graph.free(f"{level}_field_free", shape=(size,))
        standard = pt.linalg.solve_triangular(lower.T, centre + free, lower=False)
        log_jacobian = -pt.log((lower * np.eye(size)).sum(axis=-1)).sum()
        graph.factor(f"{level}_field_prior", log_jacobian - (standard**2).sum() / 2)
        return root @ standard

    def departures(
        self, parameters: Parameters, level: str, at_sites: Floats, places: pd.DataFrame
    ) -> Floats:
        """By (draw, place), a level's departure from its regression, given those of the sites."""
        names = (f"{level}_{part}" for part in ("spread", "field", "range"))
        sets, which = np.unique(
            np.transpose([parameters[n] for n in names]), axis=0, return_inverse=True
        )
        apart, standard = self.distances_to(places), parameters[f"ungauged_{level}"][:, None]
        found = np.empty((len(at_sites), len(places)))
        for number, (own, field, reach) in enumerate(sets):
            root = np.linalg.cholesky(
                departure_covariance(self.distances, np.log([own, field, reach]))
            )
            rows = which.ravel() == number
            known = linalg.solve_triangular(root, at_sites[rows].T, lower=True)
            ties = linalg.solve_triangular(root, field**2 * matern(apart, reach), lower=True)
            left = np.sqrt(own**2 + np.maximum(field**2 - (ties**2).sum(axis=0), 0))
            found[rows] = known.T @ ties + left * standard[rows]
        return found
