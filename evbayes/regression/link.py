"""Location, scale and shape as functions of covariates, with their priors and anchors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from evbayes._core.arguments import finite, is_number
from evbayes._core.types import Array, Flags, Floats, Parameters, Rows
from evbayes.distributions.family import Distribution, Family, Triple
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.priors.arguments import default_for
from evbayes.priors.families import Normal
from evbayes.regression.anchors import anchor_range, anchor_scale
from evbayes.regression.predictor import Predictor
from evbayes.regression.syntax import Formula, parse

# Standard deviations of the default priors, in standardised units.
LOCATION_SD = 10.0
LOG_SCALE_SD = 3.0
SHAPE_SLOPE_SD = 0.5


@dataclass(frozen=True)
class Formulas:
    """The checked formulas of a family. A GPD has no location, and a number fixes the shape."""

    family: Family
    location: Formula | None
    scale: Formula
    shape: Formula | float

    @classmethod
    def of(cls, family: Family, location: Any, scale: Any, shape: Any) -> Self:
        if len(family.parameters) < 3:
            if shape not in ("1", 0):
                raise InputError(f"distribution={family.name!r} has no shape. Leave out shape=.")
            shape = 0.0
        if is_number(shape):
            _check_fixed(family, finite("shape", shape))
        return cls(
            family,
            None if family.excesses else parse(location, "location"),
            parse(scale, "scale"),
            float(shape) if is_number(shape) else parse(shape, "shape"),
        )

    @property
    def covariates(self) -> tuple[str, ...]:
        formulas = [f for f in (self.location, self.scale, self.shape) if isinstance(f, Formula)]
        return tuple(dict.fromkeys(name for formula in formulas for name in formula.variables))

    def describe(self) -> dict[str, str]:
        shape = f"fixed at {self.shape:g}" if isinstance(self.shape, float) else self.shape.text
        texts = {"location": self.location.text} if self.location else {}
        texts |= {"log-scale": self.scale.text}
        texts |= {"shape": shape} if len(self.family.parameters) > 2 else {}
        return {role: "constant" if text.strip() == "1" else text for role, text in texts.items()}


def _check_fixed(family: Family, shape: float) -> None:
    low, high = default_for(family).support if family.shape != "xi" else family.xi_range
    if not low < shape < high:
        side = f"above {low:g}" if shape <= low else f"below {high:g}"
        why = "Note that xi = -k" if family.shape == "xi" else "Past that the density is unbounded"
        raise InputError(f"A fixed shape must be {side}, got {shape:g}. {why}.")


@dataclass(frozen=True, eq=False)
class Regression:
    """The three predictors on one table. ``suffix`` tells several of them apart in one model.

    The default priors are centred on ``centre`` and ``usual_scale``, which come from the data.
    """

    family: Family
    location: Predictor | None
    scale: Predictor
    shape: Predictor | float
    sign: int
    suffix: str
    centre: float
    usual_scale: float
    start_scale: float

    @classmethod
    def of(
        cls,
        formulas: Formulas,
        table: pd.DataFrame,
        values: Floats,
        sign: int = 1,
        suffix: str = "",
    ) -> Self:
        """``values`` go with the table's rows, NaN where one is unknown; for a GPD, excesses."""
        family, values = formulas.family.facing(sign), formulas.family.forward(values)
        scale = Predictor.of(f"log_{family.parameters[1]}{suffix}", formulas.scale, table)
        shape: Predictor | float = (
            formulas.shape
            if isinstance(formulas.shape, float)
            else Predictor.of(f"{family.shape}{suffix}", formulas.shape, table)
        )
        known = np.isfinite(values)
        location, centre, residuals = None, 0.0, values[known]
        usual = float(np.median(residuals)) / math.log(2)
        if formulas.location is not None:
            location = Predictor.of(f"{family.parameters[0]}{suffix}", formulas.location, table)
            location, centre, residuals = _rough_trend(location, values[known], known)
            usual = _spread(residuals)
        if family.bounded_by_location:
            usual = 0.5 * usual - float(residuals.min())
            return cls(family, location, scale, shape, sign, suffix, centre - usual, usual, usual)
        # The plain coordinates must start inside the support, and not far out in the short tail.
        xi = family.standard(0, 1, shape, sign)[2] if isinstance(shape, float) else 0.0
        reach = max(np.max(-sign * residuals) / 3, np.max(-2 * xi * sign * residuals))
        start = max(usual, float(reach))
        return cls(family, location, scale, shape, sign, suffix, centre, usual, start)

    @property
    def fixed(self) -> float | None:
        """The ``xi`` of the shape, if that is not estimated."""
        if not isinstance(self.shape, float):
            return None
        return float(self._standard(0, 1, self.shape)[2])

    @property
    def predictors(self) -> list[Predictor]:
        return [p for p in (self.location, self.scale, self.shape) if isinstance(p, Predictor)]

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(
            name for p in self.predictors for name in (p.name.removeprefix("log_"), *p.slopes)
        )

    def take(self, rows: Rows) -> Self:
        return replace(
            self,
            location=self.location and self.location.take(rows),
            scale=self.scale.take(rows),
            shape=self.shape if isinstance(self.shape, float) else self.shape.take(rows),
        )

    def inputs(self) -> dict[str, Any]:
        unit = self.location.unit if self.location else 1.0
        usual = [self.centre, unit, math.log(self.usual_scale), math.log(self.start_scale)]
        inputs = {f"standardisation{self.suffix}": np.array(usual)}
        for predictor in self.predictors:
            inputs |= predictor.inputs()
        return inputs

    def define(
        self, graph: Graph, priors: Mapping[str, Any], low: Array, high: Array, count: Array
    ) -> Distribution:
        """Add the parameters, and return the distribution of each row.

        Row i must have part of ``(low[i], high[i])`` inside its support; for a GPD these are
        excesses. ``count`` is the number of observations.
        """
        shape, at_means = self._define_shape(graph, priors)
        xi = self._standard(0, 1, shape)[2]
        stretch, mean_stretch = self.scale.define(graph, priors, LOG_SCALE_SD)
        trend, mean_trend = (
            self.location.define(graph, priors, LOCATION_SD) if self.location else (0.0, 0.0)
        )
        low, high = self.family.forward(low), self.family.forward(high)
        low, high = (low - trend, high - trend) if self.sign > 0 else (trend - high, trend - low)
        mu: Array = None if self.location else 0.0
        log_sigma, usual = None, graph.data(f"standardisation{self.suffix}")
        if graph.anchored and self.family.bounded_by_location:
            # The support turns on the location alone, so one shape serves to place all rows. Seen
            # from its lower tail it is a GEV, which is what the anchors suit.
            low, high = (-high, -low) if self.sign > 0 else (low, high)
            xi = self.family.standard(0, 1, at_means, -1)[2]
            mu, log_sigma = anchor_range(graph, low, high, xi, count, self.suffix)
            mu, scale, _ = self.family.own(-mu, pt.exp(log_sigma), xi, -1)
            log_sigma = pt.log(scale)
        elif graph.anchored and self.location and not self.scale.slopes and not xi.ndim:
            mu, log_sigma = anchor_range(graph, low, high, xi, count, self.suffix)
            mu = self.sign * mu
        if self.location:
            mu = define_location(graph, self.location.name, priors, usual, mean_trend, mu)
        if graph.anchored and log_sigma is None:
            above = pt.maximum(low - self.sign * mu, 0) / pt.exp(stretch)
            below = (
                pt.minimum(high - self.sign * mu, 0) / pt.exp(stretch) if self.location else None
            )
            log_sigma = anchor_scale(graph, above, below, xi, count, self.suffix)
        name = self.scale.name.removeprefix("log_")
        log_sigma = define_log_scale(graph, name, priors, usual, mean_stretch, log_sigma)
        if self.scale.slopes:
            # Where a covariate is 0, far from its data, sigma itself can overflow.
            graph.record(self.scale.name, log_sigma - mean_stretch)
        return self._distribution(mu + trend, pt.exp(log_sigma + stretch), shape)

    def _define_shape(self, graph: Graph, priors: Mapping[str, Any]) -> tuple[Array, Array]:
        """The shape of each row, and that at the covariates' means."""
        if isinstance(self.shape, float):
            return (pt.as_tensor(np.float64(self.shape)),) * 2
        name, start = self.shape.name, self.family.shape_start
        if not self.shape.slopes:
            return (graph.shape(name, priors[name], start),) * 2
        # The shape prior holds at the covariates' means, wherever their origin is.
        at_mean = graph.shape(f"{name}_mean", priors[name], start)
        effect, mean = self.shape.define(graph, priors, SHAPE_SLOPE_SD)
        graph.record(name, at_mean - mean)
        return at_mean + effect, at_mean

    def _standard(self, location: Array, scale: Array, shape: Array) -> Triple:
        return self.family.standard(location, scale, shape, self.sign)

    def _distribution(self, location: Array, scale: Array, shape: Array) -> Distribution:
        return Distribution(self.family, *self._standard(location, scale, shape), self.sign)

    def at(
        self, parameters: Parameters, matrices: Mapping[str, Floats] | None = None
    ) -> Distribution:
        """The distribution by (draw, row), at the data or other rows. Constants have one column."""

        def value(predictor: Predictor) -> Array:
            matrix = matrices[predictor.name] if matrices else None
            return predictor.value(parameters[predictor.name], parameters, matrix)

        if self.scale.slopes:
            log_sigma = value(self.scale)
            sigma = namespace(log_sigma).exp(log_sigma)
        else:
            sigma = parameters[self.scale.name.removeprefix("log_")][..., None]
        return self._distribution(
            value(self.location) if self.location else np.zeros(1),
            sigma,
            np.full(1, self.shape) if isinstance(self.shape, float) else value(self.shape),
        )

    def at_row(self, row: pd.DataFrame) -> Callable[[Parameters], Distribution]:
        """From parameters to the distribution by draw, at one row of covariates."""
        matrices = {predictor.name: predictor.design.at(row) for predictor in self.predictors}
        return lambda parameters: self.at(parameters, matrices).map(lambda part: part[..., 0])

    def worst_shape(self, parameters: Parameters) -> float:
        return self.family.worst_shape(self.at(parameters).xi)

    def extrapolations(self, rows: pd.DataFrame) -> list[str]:
        warnings = [warning for p in self.predictors for warning in p.design.extrapolations(rows)]
        return list(dict.fromkeys(warnings))

    def contains(self, other: "Regression") -> bool:
        """Whether the other is a special case of this one."""
        if self.fixed not in (None, other.fixed):
            return False
        extended = other.fixed == 0 and other.family.kernel == self.family.extends
        if self.family.kernel != other.family.kernel and not extended:
            constant = not any(predictor.slopes for predictor in other.predictors)
            return constant and self.fixed is None and other.family.name in self.family.holds
        pairs = zip(self.predictors, other.predictors, strict=False)
        return all(ours.contains(theirs) for ours, theirs in pairs)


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


def _spread(residuals: Floats) -> float:
    """A scale that one wild value does not move: Gumbel's, with these quartiles."""
    first, third = np.quantile(residuals, [0.25, 0.75])
    return float((third - first) / 1.57 or np.mean(np.abs(residuals)))


def _rough_trend(
    location: Predictor, values: Floats, known: Flags
) -> tuple[Predictor, float, Floats]:
    """The predictor with its unit and starts, the centre of the values, and their residuals."""
    median, unit = float(np.median(values)), float(values.std())
    residuals, reach = values - median, 8 * _spread(values - median)
    starts = np.zeros(0)
    if location.slopes:
        basis = location.basis[known]
        columns = np.column_stack([np.ones(len(basis)), basis])
        starts = np.linalg.lstsq(columns, np.clip(residuals, -reach, reach))[0][1:]
        residuals = residuals - basis @ starts
        if np.ptp(residuals) < 1e-9 * unit:
            raise InputError(
                f"The location formula {location.design.formula.text!r} reproduces the values "
                "exactly, so there is no spread to fit. Check that no covariate copies them."
            )
    offset = float(np.median(residuals))
    return replace(location, unit=unit, starts=starts / unit), median + offset, residuals - offset
