"""The tools with which a model writes itself in PyMC, once for all its forms."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from evbayes._core.types import Array
from evbayes.priors.arguments import GML
from evbayes.priors.base import Prior

Form = Literal["anchored", "textbook", "mle", "gml"]
"""Two forms of the posterior, and the two objectives of ``estimate``, which have no priors."""


class Graph:
    """Adds variables to the PyMC model in context.

    Whatever depends on the data must come through :meth:`data`, never as a constant: the compiled
    graph serves every record with the same structure.
    """

    def __init__(self, form: Form, inputs: Mapping[str, Any], *, public: bool = False) -> None:
        self.form = form
        self.public = public
        """Whether the model is for the user, who may draw it or swap its data under the draws."""
        self.anchored = form == "anchored"
        self.bayesian = form in ("anchored", "textbook")
        self.named: dict[str, Array] = {}
        """The variables that are recorded, in the user's units."""
        self.starts: dict[Array, Array] = {}
        self.bounds: dict[str, tuple[float, float]] = {}
        self._inputs = inputs
        self._data: dict[str, Array] = {}

    def data(self, name: str) -> Array:
        """One of the model's inputs, as ``pm.Data``."""
        if name not in self._data:
            self._data[name] = pm.Data(name, self._inputs[name])
        return self._data[name]

    def part(self, prefix: str) -> "Graph":
        """The graph of a model within this one, whose inputs have this prefix here."""
        inputs = {
            k.removeprefix(prefix): v for k, v in self._inputs.items() if k.startswith(prefix)
        }
        return Graph(self.form, inputs, public=self.public)

    def settled(self, *values: Array) -> list[Array]:
        """Values that fix the meaning of a coordinate, and so must not follow ``pm.set_data``."""
        if not self.public:
            return list(values)
        constants = {data: pt.constant(data.get_value()) for data in self._data.values()}
        return graph_replace([pt.as_tensor(value) for value in values], constants, strict=False)

    def free(self, name: str, start: Array = 0.0, shape: tuple[int, ...] = ()) -> Array:
        """A coordinate with no prior of its own, whose variable is 0 at ``start``."""
        if not self.public:
            return start + pm.Flat(name, shape=shape)
        # PyMC finds shapes by drawing, which pm.Flat refuses. These draws are NaN.
        return start + pm.CustomDist(
            name,
            logp=lambda value: pt.zeros_like(value),
            random=lambda rng=None, size=None: np.full(size or (), np.nan),
            support_point=lambda rv, size: pt.zeros(shape),
            shape=shape,
            class_name="Flat",
        )

    def parameter(
        self,
        name: str,
        prior: Prior,
        *,
        start: Array | None = None,
        bounds: tuple[float, float] = (-math.inf, math.inf),
        record: bool = True,
    ) -> Array:
        """A free variable with a prior. The optimiser ignores the prior and keeps to ``bounds``.

        The search begins at ``start`` (strictly inside the bounds) or at the prior's median.
        """
        typical = np.float64(prior._typical)
        if not self.bayesian:
            self.bounds[name] = bounds
            value = _folded(name, typical if start is None else start, *bounds)
            return self.record(name, value) if record else value
        variable = prior.variable(name)
        if start is not None:
            start = pt.as_tensor(start, dtype="float64")
            self.starts[variable] = pt.where(pt.isinf(prior.logpdf(start)), typical, start)
        else:
            self.starts[variable] = typical
        if record:
            self.named[name] = variable
        return variable

    def shape(self, name: str, prior: Prior, start: float = 0.0) -> Array:
        """A shape, which in the "gml" form takes that method's prior."""
        xi = self.parameter(name, prior, start=start)
        if self.form == "gml":
            pm.Potential(f"{name}_prior", GML.logpdf(xi))
        return xi

    def record(self, name: str, value: Array) -> Array:
        """Name a derived value, unless a free variable already has that name."""
        if name not in self.named:
            self.named[name] = pm.Deterministic(name, value)
        return self.named[name]

    def factor(self, name: str, log_density: Array) -> None:
        """Add a prior term or a Jacobian. The optimiser sees neither."""
        if self.bayesian:
            pm.Potential(name, log_density)


def _folded(name: str, start: Array, low: float, high: float) -> Array:
    """A smooth map onto a closed range, which makes a maximum on its edge an ordinary one."""
    free = pm.Flat(f"{name}_free")
    start, low, high = pt.as_tensor(start, dtype="float64"), np.float64(low), np.float64(high)
    if math.isinf(low) and math.isinf(high):
        return start + free
    if math.isinf(high):
        return low + (start - low) * (1 + free) ** 2
    if math.isinf(low):
        return high - (high - start) * (1 + free) ** 2
    angle = pt.arcsin(pt.sqrt((start - low) / (high - low)))
    return low + (high - low) * pt.sin(angle + free) ** 2
