"""Location, scale and shape as functions of covariates, with their priors and anchors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from evbayes._core.types import Array, Flags, Floats, Parameters, Rows
from evbayes.distributions.family import LN10, Distribution, Family, Logarithmic, Triple
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.regression.anchors import anchor_range, anchor_scale
from evbayes.regression.formulas import Formulas
from evbayes.regression.intercepts import (
    LOCATION_SD,
    LOG_SCALE_SD,
    define_location,
    define_log_scale,
)
from evbayes.regression.predictor import Predictor, nested

SHAPE_SLOPE_SD = 0.5
"""The standard deviation of the default prior, in standardised units."""

_ROLES = ("location", "scale", "shape", "scaling")


@dataclass(frozen=True, eq=False)
class Regression:
    """The predictors on one table. ``suffix`` tells several of them apart in one model.

    The default priors are centred on ``centre`` and ``usual_scale``, which come from the data.
    ``scaling`` is the log of a factor on the values; an offset of the location stands outside it.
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
    scaling: Predictor | None = None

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
        location, scaling, centre, residuals = None, None, 0.0, values[known]
        usual = float(np.median(residuals)) / math.log(2)
        if formulas.location is not None:
            location = Predictor.of(f"{family.parameters[0]}{suffix}", formulas.location, table)
            values = (values - location.offset())[known]
            location, centre, residuals = _rough_trend(location, values, known)
            usual = _spread(residuals)
            if formulas.scaling:
                scaling = Predictor.of(f"log_factor{suffix}", formulas.scaling, table)
                _check_scaling(family, scaling, location, values)
        joined = partial(cls, family, location, scale, shape, sign, suffix, scaling=scaling)
        if family.bounded_by_location:
            usual = 0.5 * usual - float(residuals.min())
            return joined(centre - usual, usual, usual)
        # The plain coordinates must start inside the support, and not far out in the short tail.
        xi = family.standard(0, 1, shape, sign)[2] if isinstance(shape, float) else 0.0
        reach = max(np.max(-sign * residuals) / 3, np.max(-2 * xi * sign * residuals))
        return joined(centre, usual, max(usual, float(reach)))

    @property
    def fixed(self) -> float | None:
        """The ``xi`` of the shape, if that is not estimated."""
        if not isinstance(self.shape, float):
            return None
        return float(self._standard(0, 1, self.shape)[2])

    @property
    def predictors(self) -> list[Predictor]:
        roles = (getattr(self, role) for role in _ROLES)
        return [predictor for predictor in roles if isinstance(predictor, Predictor)]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The factor has no constant: it is 1 where its covariates are 0."""
        return tuple(
            name
            for p in self.predictors
            for name in (*[p.name.removeprefix("log_")] * (p is not self.scaling), *p.slopes)
        )

    def take(self, rows: Rows) -> Self:
        return self.map(lambda matrix: matrix[rows])

    def map(self, function: Callable[[Floats], Floats]) -> Self:
        """The same parameters on other rows, which ``function`` makes from each matrix."""
        roles = {role: getattr(self, role) for role in _ROLES}
        moved: dict[str, Any] = {
            role: replace(predictor, matrix=function(predictor.matrix))
            for role, predictor in roles.items()
            if isinstance(predictor, Predictor)
        }
        return replace(self, **moved)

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
        shift, mean_shift, log_factor, log_unit = self._define_scaling(graph, priors)
        trend, mean_trend = 0.0, 0.0
        if self.location:
            trend, mean_trend = self.location.define_slopes(graph, priors, LOCATION_SD, log_unit)
            shift, mean_trend = shift + self.location.offset_in(graph), mean_trend + mean_shift
        # Without its shift and factor, the record is anchored as any other.
        low, high = (_undone(self.family.forward(end), shift, log_factor) for end in (low, high))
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
        elif graph.anchored and self.location and not self.scale.varies and not xi.ndim:
            mu, log_sigma = anchor_range(graph, low, high, xi, count, self.suffix)
            mu = self.sign * mu
        if self.location:
            mu = define_location(graph, self.location.name, priors, usual, mean_trend, mu, log_unit)
        if graph.anchored and log_sigma is None:
            above = pt.maximum(low - self.sign * mu, 0) / pt.exp(stretch)
            below = (
                pt.minimum(high - self.sign * mu, 0) / pt.exp(stretch) if self.location else None
            )
            log_sigma = anchor_scale(graph, above, below, xi, count, self.suffix)
        name = self.scale.name.removeprefix("log_")
        mean_stretch = mean_stretch if log_unit is None else mean_stretch + log_unit
        log_sigma = define_log_scale(graph, name, priors, usual, mean_stretch, log_sigma)
        # Where a covariate is 0, far from its data, sigma and a scaled mu can overflow.
        if self.scale.varies or log_unit is not None:
            graph.record(self.scale.name, log_sigma - mean_stretch)
        if self.location and log_unit is not None:
            graph.record(f"{self.location.name}_central", mu)
        return self._distribution(
            *_done(mu + trend, pt.exp(log_sigma + stretch), shift, log_factor), shape
        )

    def _define_scaling(self, graph: Graph, priors: Mapping[str, Any]) -> tuple[Array, ...]:
        """The shift of the location and the log of any factor: each less its mean, and the mean.

        A factor on the values is a shift of their logarithm.
        """
        if self.scaling is None:
            return 0.0, 0.0, None, None
        effect, mean = self.scaling.define(graph, priors, LOG_SCALE_SD)
        if isinstance(self.family, Logarithmic):
            return effect / LN10, mean / LN10, None, None
        return 0.0, 0.0, effect, mean

    def _define_shape(self, graph: Graph, priors: Mapping[str, Any]) -> tuple[Array, Array]:
        """The shape of each row, and that at the covariates' means."""
        if isinstance(self.shape, float):
            return (pt.as_tensor(np.float64(self.shape)),) * 2
        name, start = self.shape.name, self.family.shape_start
        if not self.shape.varies:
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

        def matrix(predictor: Predictor) -> Floats | None:
            return matrices[predictor.name] if matrices else None

        def value(predictor: Predictor) -> Array:
            return predictor.value(parameters[predictor.name], parameters, matrix(predictor))

        location, scaling = self.location, self.scaling
        if location and scaling and not isinstance(self.family, Logarithmic):
            xp = namespace(central := parameters[f"{location.name}_central"])
            log_unit = scaling.value(np.zeros(()), parameters, scaling.means[None])
            mu, sigma = central[..., None], xp.exp(value(self.scale) + log_unit)
            if location.slopes:
                trend = location.effect(parameters, matrix(location), offset=False)
                mu = mu + trend * xp.exp(log_unit)
            factor = scaling.effect(parameters, matrix(scaling))
            mu, sigma = _done(mu, sigma, location.offset(matrix(location)), factor)
        else:
            mu = value(location) if location else np.zeros(1)
            if scaling:
                mu = mu + scaling.value(np.zeros(()), parameters, matrix(scaling)) / LN10
            if self.scale.varies:
                sigma = namespace(log_sigma := value(self.scale)).exp(log_sigma)
            else:
                sigma = parameters[self.scale.name.removeprefix("log_")][..., None]
        shape = np.full(1, self.shape) if isinstance(self.shape, float) else value(self.shape)
        return self._distribution(mu, sigma, shape)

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
            constant = not any(predictor.varies for predictor in other.predictors)
            free = not any(p.design.formula.has_offset for p in self.predictors)
            return (
                constant and free and self.fixed is None and other.family.name in self.family.holds
            )
        if self.scaling and self.location and other.location:
            # A slope is scaled and an offset is not, so one cannot stand for the other.
            apart = np.ptp(self.location.offset() - other.location.offset()) > 0
            if apart and other.scaling:
                return False
        return all(nested(getattr(self, role), getattr(other, role)) for role in _ROLES)


def _done(mu: Array, sigma: Array, shift: Array, log_factor: Array) -> tuple[Array, Array]:
    """The location and scale of values that are multiplied by any factor, and then shifted."""
    if log_factor is not None:
        factor = namespace(log_factor).exp(log_factor)
        mu, sigma = mu * factor, sigma * factor
    return mu if isinstance(shift, float) else mu + shift, sigma


def _undone(values: Array, shift: Array, log_factor: Array) -> Array:
    """The inverse, on values. An open end stays out of the product, and NaN out of the gradient."""
    values = values if isinstance(shift, float) else values - shift
    if log_factor is None:
        return values
    endless = pt.isinf(values)
    return pt.where(endless, values, pt.where(endless, 0.0, values) * pt.exp(-log_factor))


def _check_scaling(family: Family, scaling: Predictor, location: Predictor, values: Floats) -> None:
    if isinstance(family, Logarithmic):
        both = np.column_stack([scaling.basis, location.basis])
        if both.size and np.linalg.matrix_rank(both, rtol=1e-9) < both.shape[1]:
            raise InputError(
                f"Under distribution={family.name!r}, scaling= shifts the location, so a term in "
                "both formulas is there twice. Keep it in one of them."
            )
    elif values.min() < 0 < values.max():
        raise InputError(
            f"scaling= multiplies the values by a factor, and these have both signs, from "
            f"{values.min():g} to {values.max():g}: it would move them apart about 0. Use "
            "location= for a shift, or measure them from a true zero."
        )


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
