"""A PyMC model's own log-density, for many points at once and for any data.

The graph is run by NumPy, so it needs no compiler and is ready in a fraction of a second.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.rewriting.utils import rewrite_graph

from evbayes._core.progress import progress
from evbayes._core.types import Floats
from evbayes.errors import EXCLUSIVE
from evbayes.inference.interpreter import Interpreter

# Points times observations in one call: small enough for the processor's cache.
_CELLS = 50_000


@contextmanager
def building() -> Iterator[None]:
    """Make graphs in double precision, whatever the user's ``floatX``, and one thread at a time."""
    with EXCLUSIVE, pytensor.config.change_flags(floatX="float64"):
        yield


class Program:
    """A PyMC model whose ``pm.Data`` can be swapped, so that it is compiled once per structure.

    Parameters
    ----------
    model : pm.Model
        Its free variables must have static shapes.
    outputs : sequence of str
        The named variables to record.
    starts : mapping
        For some free variables, a start on their own scale, which may depend on the data.
        The others start at 0 on their unbounded scale.
    jacobian : bool
        Whether the density includes the Jacobians of PyMC's transforms.
    """

    def __init__(
        self, model: pm.Model, outputs: Sequence[str], starts: Mapping[Any, Any], *, jacobian: bool
    ) -> None:
        self.model = model
        self.outputs = tuple(outputs)
        self.dimension = sum(math.prod(value.type.shape) for value in model.value_vars)
        self.data_names = [variable.name for variable in model.data_vars]
        self.compiled: dict[str, Any] = {}
        """Where a sampler keeps what it has compiled from this model."""
        self._starts = starts
        self._jacobian = jacobian

    def __call__(self, what: str, points: Floats, data: Mapping[str, Any]) -> list[Floats]:
        """Evaluate "log_density", "named" or "start" at a (point, dimension) array."""
        return getattr(self, f"_{what}")(points, *(data[name] for name in self.data_names))

    @cached_property
    @building()
    def _log_density(self) -> Interpreter:
        terms = self.model.logp(jacobian=self._jacobian, sum=False)
        total = reduce(add, [term.sum() if term.ndim else term for term in terms])
        checks = in2out(local_check_parameter_to_ninf_switch)
        return self._compile(
            rewrite_graph(clone_replace([total]), include=(), custom_rewrite=checks)
        )

    @cached_property
    @building()
    def _named(self) -> Interpreter:
        return self._compile(
            self.model.replace_rvs_by_values([self.model[n] for n in self.outputs])
        )

    @cached_property
    @building()
    def _start(self) -> Interpreter:
        pieces = []
        for variable, value in zip(self.model.free_RVs, self.model.value_vars, strict=True):
            start = pt.zeros(value.type.shape)
            if variable in self._starts:
                start = start + self._starts[variable]
                if transform := self.model.rvs_to_transforms[variable]:
                    start = transform.forward(start, *variable.owner.inputs)
            pieces.append(start.ravel())
        return self._compile(self.model.replace_rvs_by_values([pt.concatenate(pieces)]))

    def _compile(self, outputs: list[Any]) -> Interpreter:
        points = pt.matrix("points")
        columns, used = {}, 0
        for value in self.model.value_vars:
            shape, size = value.type.shape, math.prod(value.type.shape)
            block = points[:, used : used + size].reshape((-1, *shape))
            columns[value] = pt.specify_shape(block, (None, *shape)) if shape else points[:, used]
            used += size
        return Interpreter([points, *self.model.data_vars], vectorize_graph(outputs, columns))


@dataclass(frozen=True)
class Target:
    """A program with its data: a log-density over unbounded points of shape (point, dimension)."""

    program: Program
    data: Mapping[str, Any]

    def start(self) -> Floats:
        """Two passes, since one variable's start may depend on another's."""
        first = self.program("start", np.zeros((1, self.program.dimension)), self.data)[0]
        return self.program("start", first.reshape(1, -1), self.data)[0].ravel()

    def log_density(self, points: Floats) -> Floats:
        """The log-density, with ``-inf`` wherever it is not finite."""
        largest = max((np.size(array) for array in self.data.values()), default=1)
        step = max(1, _CELLS // largest)
        values = np.concatenate(
            [
                self.program("log_density", points[first : first + step], self.data)[0]
                for first in progress(range(0, len(points), step), "batches")
            ]
        )
        return np.where(np.isfinite(values), values, -np.inf)

    def named(self, points: Floats) -> dict[str, Floats]:
        """The recorded variables, each with the points along its first axis."""
        largest = max((np.size(array) for array in self.data.values()), default=1)
        step = max(1, 20 * _CELLS // largest)
        parts = [self._named(points[first : first + step]) for first in range(0, len(points), step)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _named(self, points: Floats) -> dict[str, Floats]:
        named = {}
        values = self.program("named", points, self.data)
        for name, value in zip(self.program.outputs, values, strict=True):
            constant = value.ndim == self.program.model[name].ndim
            named[name] = np.broadcast_to(value, (len(points), *value.shape)) if constant else value
        return named
