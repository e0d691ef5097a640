"""One parameter as a linear function of a formula's columns.

Inside, the columns are centred and orthogonal, so that neither the priors nor the mixing depend on
a covariate's origin or unit. Every recorded coefficient is in the user's own units.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evbayes._core.types import Array, Floats, Parameters, Rows
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError
from evbayes.priors.families import Normal
from evbayes.regression.design import Design
from evbayes.regression.syntax import Formula, parse

if TYPE_CHECKING:  # A grid uses this module, and its workers do without PyMC.
    from evbayes.inference.graph import Graph


@dataclass(frozen=True, eq=False)
class Predictor:
    """``matrix - means`` is ``basis @ triangle``, and the columns of ``basis`` have variance 1.

    An offset is a last column of ``matrix`` and ``means``, beyond those that have slopes.
    ``unit`` scales the default prior of the slopes, and ``starts`` are where their search begins.
    """

    name: str
    design: Design
    matrix: Floats
    means: Floats
    triangle: Floats
    unit: float = 1.0
    starts: Floats | None = None

    @classmethod
    def of(cls, name: str, formula: Formula, table: pd.DataFrame) -> Self:
        design, matrix = Design.of(formula, table)
        means, size = matrix.mean(axis=0), len(design.columns)
        triangle = np.linalg.qr((matrix - means)[:, :size] / np.sqrt(len(matrix))).R
        triangle *= np.where(np.diag(triangle) < 0, -1, 1)[:, None]
        _check_rank(design, matrix, np.diag(triangle), table)
        return cls(name, design, matrix, means, triangle)

    @property
    def slopes(self) -> tuple[str, ...]:
        """The names of the slopes."""
        return tuple(f"{self.name}[{column}]" for column in self.design.columns)

    @property
    def varies(self) -> bool:
        return bool(self.matrix.shape[1])

    @property
    def basis(self) -> Floats:
        centred = (self.matrix - self.means)[:, : len(self.slopes)]
        return np.asarray(np.linalg.solve(self.triangle.T, centred.T).T, float)

    def offset(self, matrix: Floats | None = None) -> Array:
        """The term with no slope, at the data or at the rows of ``matrix``."""
        matrix = self.matrix if matrix is None else matrix
        return matrix[:, -1] if self.design.formula.has_offset else 0.0

    def offset_in(self, graph: "Graph") -> Array:
        return graph.data(f"{self.name}_offset") if self.design.formula.has_offset else 0.0

    def constant(self) -> "Predictor":
        """The predictor with no terms, on the same rows."""
        return Predictor.of(
            self.name, parse("1", self.name), pd.DataFrame(index=range(len(self.matrix)))
        )

    def take(self, rows: Rows) -> Self:
        return replace(self, matrix=self.matrix[rows])

    def inputs(self) -> dict[str, Any]:
        inputs = {"means": self.means} if self.varies else {}
        if self.design.formula.has_offset:
            inputs["offset"] = self.offset()
        if self.slopes:
            starts = np.zeros(len(self.slopes)) if self.starts is None else self.starts
            inputs |= {"basis": self.basis * self.unit, "triangle": self.triangle / self.unit}
            inputs["starts"] = starts
        return {f"{self.name}_{part}": numbers for part, numbers in inputs.items()}

    def define(self, graph: "Graph", priors: Mapping[str, Any], sd: float) -> tuple[Array, Array]:
        """Add the slopes. Return the effect on each row, less its mean, and that mean."""
        effect, mean = self.define_slopes(graph, priors, sd)
        if not self.design.formula.has_offset:
            return effect, mean
        usual = graph.data(f"{self.name}_means")[-1]
        return effect + self.offset_in(graph) - usual, mean + usual

    def define_slopes(
        self, graph: "Graph", priors: Mapping[str, Any], sd: float, log_unit: Array = None
    ) -> tuple[Array, Array]:
        """The same without any offset. The effect, but not its mean, is times ``exp(log_unit)``."""
        if not self.slopes:
            return 0.0, 0.0
        basis, means, triangle, starts = (
            graph.data(f"{self.name}_{part}") for part in ("basis", "means", "triangle", "starts")
        )
        triangle = triangle if log_unit is None else triangle * namespace(log_unit).exp(log_unit)
        slopes: dict[int, Array] = {}
        effects = []
        # Going backwards, each slope follows from its standardised twin, or the other way round.
        for j, name in reversed(list(enumerate(self.slopes))):
            later = reduce(add, [triangle[j, i] * slope for i, slope in slopes.items()], 0.0)
            if graph.bayesian and name in priors:
                slopes[j] = graph.parameter(name, priors[name], start=0.0)
                standard = triangle[j, j] * slopes[j] + later
            else:
                standard = graph.parameter(
                    f"{name}_standard", Normal(0, sd), start=starts[j], record=False
                )
                slopes[j] = graph.record(name, (standard - later) / triangle[j, j])
            effects.append(standard * basis[:, j])
        return reduce(add, effects), reduce(add, [means[j] * slopes[j] for j in slopes])

    def value(self, constant: Array, parameters: Parameters, matrix: Floats | None = None) -> Array:
        """The predictor by (draw, row), at the data or at the rows of ``matrix``."""
        matrix = self.matrix if matrix is None else matrix
        total = (np.asarray(constant) if namespace(constant) is np else constant)[..., None]
        for name, column in zip(self.slopes, matrix.T, strict=False):
            total = total + parameters[name][..., None] * column
        return total + matrix[:, -1] if self.design.formula.has_offset else total

    def effect(
        self, parameters: Parameters, matrix: Floats | None = None, *, offset: bool = True
    ) -> Array:
        """``value`` less that at the covariates' means, with or without any offset."""
        centred = (self.matrix if matrix is None else matrix) - self.means
        centred[:, len(self.slopes) :] *= offset
        return self.value(np.zeros(()), parameters, centred)

    def contains(self, other: "Predictor") -> bool:
        """Whether the other's columns are combinations of these and the constant."""
        theirs = other.basis
        if np.ptp(gap := other.offset() - self.offset()) > 0:
            theirs = np.column_stack([theirs, (gap - gap.mean()) / gap.std()])
        ours = self.basis
        return bool(np.abs(theirs - ours @ (ours.T @ theirs) / len(ours)).max(initial=0) < 1e-6)


def nested(rich: object, simple: object) -> bool:
    """Whether one predictor contains another. Anything else in its place counts as a constant."""
    if not isinstance(simple, Predictor):
        return not isinstance(rich, Predictor) or rich.contains(rich.constant())
    return rich.contains(simple) if isinstance(rich, Predictor) else not simple.varies


def _check_rank(design: Design, matrix: Floats, own_spread: Floats, table: pd.DataFrame) -> None:
    terms = design.columns
    if len(terms) >= len(matrix):
        raise InputError(
            f"The formula {design.formula.text!r} has {len(terms)} terms, and there are only "
            f"{len(matrix)} usable values. Use a longer record or fewer terms."
        )
    constant = [name for name in sorted(design.sloped) if table[name].nunique() == 1]
    for j, term in enumerate(terms):
        if np.ptp(matrix[:, j]) <= 1e-13 * max(np.abs(matrix[:, j]).max(), 1e-300):
            constant.append(term)
        elif not constant and own_spread[j] < 1e-9 * matrix[:, j].std():
            raise InputError(
                f"The term {term} is collinear with {', '.join(terms[:j])}, so their effects "
                f"cannot be told apart. Drop one of them from {design.formula.text!r}."
            )
    if constant:
        raise InputError(
            f"The term {constant[0]} is constant, so its effect cannot be told from the intercept. "
            f"Drop it from {design.formula.text!r}."
        )
