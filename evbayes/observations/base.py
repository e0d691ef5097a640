"""What every kind of observations gives to a model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import pymc as pm

from evbayes._core.types import Array, Floats, Parameters, Rows
from evbayes.distributions.family import Distribution
from evbayes.distributions.tails import BlockTail, Tail
from evbayes.inference.graph import Graph

Columns = Mapping[str, Array]


class Observations(ABC):
    """What was seen, a row for each row of the regression.

    ``logp`` and ``simulate`` serve NumPy and the graph alike. A compiled graph serves other
    records, so they take their numbers from their arguments and never from ``self``.
    """

    columns: tuple[str, ...] = ()
    """The inputs that ``logp`` and ``simulate`` need, beside ``y_value``."""
    signature: ClassVar[str | None] = None

    @property
    @abstractmethod
    def observed(self) -> pd.Series | pd.DataFrame: ...

    @property
    @abstractmethod
    def years(self) -> float: ...

    @abstractmethod
    def inputs(self, *, pooled: bool = False) -> dict[str, Any]:
        """The numbers for the graph. With ``pooled``, equal rows may be counted once."""

    @abstractmethod
    def bounds(self, graph: Graph) -> tuple[Array, Array, Array]:
        """What the support must reach, and the count, for ``Regression.define``."""

    @abstractmethod
    def logp(self, y: Array, dist: Distribution, data: Columns) -> Array:
        """The log-likelihood of each row."""

    @abstractmethod
    def probabilities(self, dist: Distribution) -> Floats:
        """The cdf of ``observed``, by draw."""

    @abstractmethod
    def take(self, rows: Rows) -> tuple[Self, Rows]:
        """Some of the observations, and their rows of the regression."""

    @abstractmethod
    def empirical(self) -> pd.DataFrame: ...

    @abstractmethod
    def likelihood_data(self) -> dict[str, Any]: ...

    def simulate(self, uniform: Array, dist: Distribution, data: Columns) -> Array:
        """Values like ``y``, from uniform ones."""
        return dist.isf(uniform)

    def shifted(self, dist: Distribution, graph: Graph | None = None) -> Distribution:
        """From the regression's distribution to that of the values."""
        return dist

    def tail(self, dist: Distribution, parameters: Parameters) -> Tail:
        return BlockTail(dist)

    def define(self, graph: Graph, dist: Distribution) -> None:
        """Add the observed variable ``y``."""
        y, columns, size = graph.data("y_value"), self.columns, len(dist.parameters)

        def unpacked(given: tuple[Array, ...]) -> tuple[Distribution, Columns]:
            return dist.at(*given[:size]), dict(zip(columns, given[size:], strict=True))

        def logp(value: Array, *given: Array) -> Array:
            return self.logp(value, *unpacked(given))

        def draws(*given: Array) -> Array:
            shape = {"shape": given[size].shape} if self.signature else {"size": given[-1]}
            return self.simulate(pm.Uniform.dist(**shape), *unpacked(given[:-1]))

        shape = {"signature": self.signature} if self.signature else {"shape": y.shape}
        data = map(graph.data, columns)
        pm.CustomDist("y", *dist.parameters, *data, logp=logp, dist=draws, observed=y, **shape)

    def log_likelihood(self, dist: Distribution) -> Floats:
        """By (draw, observation)."""
        inputs = self.inputs()
        return self.logp(inputs["y_value"], dist, inputs)

    def replicate(self, dist: Distribution, rng: np.random.Generator) -> Floats:
        """For each draw, a record in the shape of ``observed``."""
        inputs = self.inputs()
        return self.simulate(rng.random((len(dist.sigma), *inputs["y_value"].shape)), dist, inputs)

    def cdf_bounds(self, dist: Distribution) -> tuple[Floats, Floats]:
        """The cdf at the mild and at the extreme end of what is known of each observation."""
        return (cdf := self.probabilities(dist)), cdf

    def uniforms(self, dist: Distribution) -> Floats:
        """``probabilities``, mended where they would not be uniform as they stand."""
        return self.probabilities(dist)


def scattered(size: int) -> Floats:
    """Numbers that cover (0, 1) evenly, in any stretch of them."""
    return (0.5 + (np.sqrt(5) - 1) / 2 * np.arange(size)) % 1
