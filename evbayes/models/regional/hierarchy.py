"""The hierarchical model: how the sites' parameters vary about those of the region.

Each level (location, scale and the GEV's shape) is normal across sites, about a formula of site
descriptors. Under the log link the first two are ``log(mu)`` and ``log(sigma/mu)``, so that a
homogeneous index-flood region is the case of no spread in scale or shape. Otherwise they are the
location itself and the log of the scale.

The records show each site's parameters plus an error that all sites share, because they cover the
same years. That error is a variable of the model, with the covariance that ``AtSite`` measured.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from evbayes._core.types import Array, Floats, Parameters
from evbayes.distributions.kernels import namespace
from evbayes.inference.graph import Graph
from evbayes.models.regional.at_site import AtSite
from evbayes.models.regional.families import SiteFamily, SiteParameters
from evbayes.models.regional.network import Network
from evbayes.models.regional.pooling import normal, spread
from evbayes.regression.predictor import Predictor
from evbayes.regression.syntax import Formula

LEVELS = ("location", "scale", "shape")
SHAPE_SPREAD = 0.1
"""The scale of the half-normal prior on the sd of ``xi`` among sites."""
CENTRE_SD, SLOPE_SD = 10.0, 2.0
"""Of the default priors, in each level's unit."""


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """``predictors`` has the levels that vary among sites; there are none for a single site."""

    family: SiteFamily
    at_site: AtSite
    logged: bool
    fixed: float | None
    adjust: bool
    predictors: dict[str, Predictor]
    network: Network | None = None

    @classmethod
    def of(
        cls,
        family: SiteFamily,
        at_site: AtSite,
        formulas: Mapping[str, Formula],
        descriptors: pd.DataFrame,
        *,
        logged: bool,
        fixed: float | None,
        adjust: bool,
        network: Network | None,
    ) -> Self:
        several = len(descriptors) > 1
        alone = cls(family, at_site, logged, fixed, adjust, {}, network)
        plain = family.location, f"log_{family.scale}".removesuffix("_log")
        names = (*(("log_mu", "log_dispersion") if logged else plain), "xi")
        varying = (3 if family.shape == "xi" and fixed is None else 2) if several else 0
        predictors = {
            level: replace(Predictor.of(name, formulas[level], descriptors), unit=unit)
            for level, name, unit in zip(LEVELS[:varying], names, alone.units(), strict=False)
        }
        return replace(alone, predictors=predictors)

    @property
    def shapes(self) -> tuple[str, ...]:
        """The regional shapes that are free."""
        return tuple(self.family.shapes) if self.fixed is None else ()

    @property
    def _has_error(self) -> bool:
        """The TCEV has no shared error: its shapes are too weakly known for a normal one."""
        return bool(self.predictors) and len(self.family.shapes) == 1

    @property
    def adjusted(self) -> bool:
        """Whether the dependence among sites is allowed for."""
        return self.adjust and self._has_error

    @property
    def extras(self) -> tuple[str, ...]:
        """The slopes, the spreads, and the sd and range of any fields."""
        slopes = [name for predictor in self.predictors.values() for name in predictor.slopes]
        parts = ("spread", "field", "range") if self.network else ("spread",)
        return *slopes, *(f"{level}_{part}" for part in parts for level in self.predictors)

    def guessed(self) -> tuple[Floats, Floats]:
        """The at-site guesses and variances on the scale of the levels."""
        guesses, variances = self.at_site.guesses.copy(), self.at_site.variances.copy()
        variances[0] *= self.steps**2
        guesses[1] = np.log(self.steps)
        if self.logged:
            guesses[0], variances[1] = np.log(guesses[0]), variances[1] + variances[0]
        return guesses, variances

    @property
    def steps(self) -> Floats:
        """By site, how far the location's level moves when the location moves by one scale."""
        location, scale = self.at_site.guesses[:2]
        return scale / location if self.logged else scale

    def units(self) -> tuple[float, ...]:
        """The scale of each level's default priors, which follows the units of the data."""
        location, scale = self.guessed()[0][:2]
        wide = np.hypot(2 * location.std(), self.steps.mean())
        return float(wide), float(np.hypot(scale.std(), 0.3)), SHAPE_SPREAD

    def inputs(self, table: pd.DataFrame) -> dict[str, Any]:
        values = self.family.transform(table)
        sites = {
            "steps": self.steps,
            "lowest": pd.DataFrame(values).min().fillna(0).to_numpy(),
            "highest": pd.DataFrame(values).max().fillna(0).to_numpy(),
            "gauged": table.notna().any().to_numpy(float),
        }
        guesses, variances = self.guessed()
        for level, guess, variance in zip(LEVELS, guesses, variances, strict=False):
            sites |= {f"{level}_guess": guess, f"{level}_variance": variance}
        inputs = sites if self.predictors else {name: row[0] for name, row in sites.items()}
        inputs |= {f"{k}_unit": unit for k, unit in zip(LEVELS, self.units(), strict=True)}
        # With the shape first, its own error fixes the first of the three standard variables.
        shared = self.at_site.shared[::-1, ::-1] * self.adjust
        inputs["shared_root"] = np.linalg.cholesky(shared + 1e-10 * np.eye(len(shared)))
        for predictor in self.predictors.values():
            inputs |= predictor.inputs()
        return inputs | (self.network.inputs() if self.network else {})

    def define(self, graph: Graph, priors: Mapping[str, Any]) -> SiteParameters:
        """Add the parameters. Return the sites' distributions as the records show them."""
        shapes = [np.float64(self.fixed)] if self.fixed is not None else []
        sloped = "shape" in self.predictors and self.predictors["shape"].slopes
        shapes += [graph.parameter("xi_mean" if sloped else k, priors[k]) for k in self.shapes]
        error = self._shared_error(graph, shapes[0]) if self._has_error else (0.0, 0.0, 0.0)
        seen = [shapes[0] + error[2], *shapes[1:]]
        centres, offsets = {"shape": seen[0]}, dict.fromkeys(LEVELS, 0.0)

        def level(name: str, floor: Array | None = None) -> Array:
            hint = graph.data(f"{name}_guess"), graph.data(f"{name}_variance")
            unit = graph.data(f"{name}_unit")
            if not self.predictors:
                return normal(graph, name, hint[0], CENTRE_SD * unit, hint, floor=floor).value
            if name != "shape":
                centres[name] = normal(
                    graph, f"{name}_centre", hint[0].mean(), CENTRE_SD * unit, _of_mean(*hint)
                ).value
            effect, offsets[name] = self.predictors[name].define(graph, priors, SLOPE_SD)
            own, size = spread(graph, name, "spread", priors), self.steps.shape
            mean = centres[name] + effect
            if self.network:
                mean += self.network.define(graph, name, priors, (hint[0] - mean, hint[1] + own**2))
            return normal(graph, f"site_{name}", mean, own, hint, shape=size, floor=floor).value

        if "shape" in self.predictors:
            seen[0] = level("shape")
        location = level("location")
        dist = (*self.natural(location, level("scale", self._floor(graph, location, seen))), *seen)
        sites = self.moved(dist, [-part for part in error], graph.data("steps"))
        varying = 3 if "shape" in self.predictors else 2
        for name, value in zip(self.family.names[:varying], sites, strict=False):
            graph.record(f"site_{name}", value if self.predictors else value[None])
            if not self.predictors:
                graph.record(name, value)
        if self.predictors:
            self._record_region(graph, centres, offsets, error)
        return dist

    def _shared_error(self, graph: Graph, shape: Array) -> tuple[Array, ...]:
        """The error in the location (in scales), in the log of the scale and in the shape."""
        root, size = graph.data("shared_root"), len(self.at_site.shared)
        standard = []
        if self.shapes:
            hint = _of_mean(graph.data("shape_guess"), graph.data("shape_variance"))
            standard.append(normal(graph, "shared_shape", shape, root[0, 0], hint).standard)
        standard += [pm.Normal(f"shared_{level}_standard") for level in ("scale", "location")]
        errors = [sum(root[i, j] * standard[j] for j in range(i + 1)) for i in range(size)][::-1]
        recorded = [graph.record(f"shared_{k}", e) for k, e in zip(LEVELS, errors, strict=False)]
        return (*recorded, 0.0)[:3]

    def _floor(self, graph: Graph, level: Array, shapes: list[Array]) -> Array | None:
        """The level of the scale at and below which a value of the site leaves the support."""
        if not self.family.lean or self.fixed == 0:
            return None
        lean, location = self.family.lean * shapes[0], pt.exp(level) if self.logged else level
        below, above = location - graph.data("lowest"), graph.data("highest") - location
        least = graph.data("gauged") * pt.maximum(lean * below, -lean * above)
        least = least / location if self.logged else least
        return pt.log(pt.maximum(least, 1e-12 * graph.data("steps")))

    def _record_region(
        self,
        graph: Graph,
        centres: dict[str, Array],
        offsets: dict[str, Array],
        error: SiteParameters,
    ) -> None:
        shift = graph.data("steps").mean() * error[0]
        location = graph.record("location_mean", centres["location"] - shift)
        scale = centres["scale"] - (error[1] - shift if self.logged else error[1])
        scale = graph.record("scale_mean", scale)
        at_zero = self.natural(location - offsets["location"], scale - offsets["scale"])
        for name, value in zip(self.family.names, at_zero, strict=False):
            graph.record(name, value)
        if "xi_mean" in graph.named:
            graph.record("xi", graph.named["xi_mean"] - offsets["shape"])
        for level in self.predictors:
            graph.named[f"ungauged_{level}"] = pm.Normal(f"ungauged_{level}")

    def natural(self, location: Array, scale: Array) -> tuple[Array, Array]:
        exp = namespace(location, scale).exp
        return (exp(location), exp(location + scale)) if self.logged else (location, exp(scale))

    def linked(self, location: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The inverse of ``natural``."""
        if self.logged:
            return np.log(location), np.log(scale / location)
        return location, np.log(scale)

    def moved(self, dist: SiteParameters, error: Any, steps: Array) -> SiteParameters:
        """The sites' distributions with a shared error added."""
        if not self._has_error:
            return dist
        exp, shift = namespace(*error).exp, steps * error[0]
        location = dist[0] * exp(shift) if self.logged else dist[0] + shift
        return location, dist[1] * exp(error[1]), dist[2] + error[2]

    def common_shapes(self, parameters: Parameters) -> list[Array]:
        return [parameters.get(name, self.fixed) for name in self.family.shapes]

    def site_dists(self, parameters: Parameters) -> SiteParameters:
        """Each parameter by (draw, site)."""
        location, scale = (parameters[f"site_{name}"] for name in self.family.names[:2])
        common = [np.reshape(shape, (-1, 1)) for shape in self.common_shapes(parameters)]
        shapes = [parameters["site_xi"]] if "site_xi" in parameters else common
        return tuple(np.broadcast_arrays(location, scale, *shapes))

    def recorded_dists(self, parameters: Parameters) -> SiteParameters:
        """The distributions of the likelihood: those of the sites, with the shared error."""
        error = [np.reshape(parameters.get(f"shared_{level}", 0.0), (-1, 1)) for level in LEVELS]
        return self.moved(self.site_dists(parameters), error, self.steps)

    def regional_dist(
        self, parameters: Parameters, at: pd.DataFrame | None, *, new: bool
    ) -> SiteParameters:
        """By (draw, row of ``at``): the central one at these descriptors, or at their means.

        Or that of a ``new`` site, which the fields tie to its neighbours if ``at`` tells its place.
        """
        shapes = [np.reshape(shape, (-1, 1)) for shape in self.common_shapes(parameters)]
        if "location_mean" not in parameters:
            return *(parameters[name][:, None] for name in self.family.names[:2]), *shapes
        levels = {name: parameters[f"{name}_mean"][:, None] for name in LEVELS[:2]}
        levels["shape"] = parameters["xi_mean"][:, None] if "xi_mean" in parameters else shapes[0]
        for name, predictor in self.predictors.items():
            centre = levels[name]
            if at is not None:
                levels[name] = centre + predictor.effect(parameters, predictor.design.at(at))
            if new and self.network and at is not None:
                location, scale, shape = self.site_dists(parameters)
                own = (*self.linked(location, scale), shape)[LEVELS.index(name)]
                at_sites = own - centre - predictor.effect(parameters)
                levels[name] = levels[name] + self.network.departures(
                    parameters, name, at_sites, at
                )
            elif new:
                sd = np.hypot(parameters[f"{name}_spread"], parameters.get(f"{name}_field", 0.0))
                levels[name] = levels[name] + (sd * parameters[f"ungauged_{name}"])[:, None]
        return *self.natural(levels["location"], levels["scale"]), levels["shape"], *shapes[1:]


def _of_mean(guesses: Array, variances: Array) -> tuple[Array, Array]:
    """What the sites' hints say about their mean."""
    return guesses.mean(), (variances.mean() + guesses.var()) / guesses.size
