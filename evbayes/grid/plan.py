"""What is to be done in every cell: small, checked, and sent as it is to a cluster's workers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evbayes._core.types import Floats
from evbayes.priors import Prior
from evbayes.series.peaks import RunRule

Inputs = Mapping[str, NDArray]
"""What differs from cell to cell, each with the cells along its first axis.

``"values"`` and ``"covariate NAME"`` have times along the second, and ``"at NAME"`` the rows of
``at``, and ``"levels"`` those asked about. ``"threshold"``, ``"years"``, ``"versus NAME"`` and
``"key DIM"`` have one number for each cell.
"""


@dataclass(frozen=True, eq=False)
class CellTerms:
    """The terms of one formula: first those that all cells share, then the gridded covariates."""

    shared: tuple[str, ...]
    matrix: Floats
    """The shared terms by (term, time), NaN where a covariate is missing."""
    at: Floats
    """The shared terms by (term, row of ``at``)."""
    gridded: tuple[str, ...]
    versus: Floats | None = None
    """The same as ``at``, for the one row of the other climate."""

    @property
    def labels(self) -> tuple[str, ...]:
        return self.shared + self.gridded

    def columns(self, inputs: Inputs) -> Floats:
        """The terms by (cell, term, time)."""
        own = [inputs[f"covariate {name}"] for name in self.gridded]
        return _joined(self.matrix, own, len(inputs["values"]))

    def columns_at(self, inputs: Inputs) -> Floats:
        """The terms by (cell, term, row of ``at``), and then those of any ``versus``."""
        own = [
            inputs[f"at {name}"] if f"at {name}" in inputs else _last(inputs[f"covariate {name}"])
            for name in self.gridded
        ]
        at = _joined(self.at, own, cells := len(inputs["values"]))
        if self.versus is None:
            return at
        own = [inputs[f"versus {name}"] for name in self.gridded]
        return np.concatenate([at, _joined(self.versus, own, cells)], axis=2)


def _joined(shared: Floats, own: list[Floats], cells: int) -> Floats:
    joined = np.empty((cells, len(shared) + len(own), shared.shape[1]))
    joined[:, : len(shared)] = shared
    for j, values in enumerate(own, len(shared)):
        joined[:, j] = values
    return joined


def _last(values: Floats) -> Floats:
    """Each row's last value that is not missing."""
    back = np.isnan(values[:, ::-1]).argmin(axis=1, keepdims=True)
    return np.take_along_axis(values[:, ::-1], back, axis=1)


@dataclass(frozen=True, eq=False)
class PeakRules:
    """How a GPD finds its peaks and the length of its record."""

    runs: RunRule
    spans: Floats | None
    """The years that each time stands for, or None where the length is given as ``"years"``."""
    longest: float
    """The most years that the time axis can hold, where that is known to be a limit."""


@dataclass(frozen=True, eq=False)
class Plan:
    shape: Prior | float
    location: CellTerms
    scale: CellTerms
    covariates: tuple[str, ...]
    peaks: PeakRules | None
    sign: int
    blocks_per_year: float
    periods: Floats
    points: Floats
    """The probabilities of the median and of the interval's ends."""
    draws: int
    seed: int
    scaling: bool = False
    """Whether the terms of ``scale`` are those of a factor on the values."""
    levels: int = 0
    """The number of levels whose periods are wanted."""

    @property
    def events(self) -> tuple[str, ...]:
        """The names of what is reported of each level."""
        compared = self.scale.versus is not None
        names = ["return_period", *["risk_ratio"] * compared]
        ends = [name + end for name in names for end in ("", "_lower", "_upper")]
        return (*ends, *["impossible_versus"] * compared) if self.levels else ()

    @property
    def rows(self) -> int:
        """The number of sets of covariate values at which levels are wanted."""
        return self.scale.at.shape[1]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of what is reported, in the order of the kernel's rows."""
        return (
            "sigma",
            "rate" if self.peaks else "mu",
            *(f"mu[{label}]" for label in self.location.labels),
            *(
                f"log_{'factor' if self.scaling else 'sigma'}[{label}]"
                for label in self.scale.labels
            ),
            "xi",
        )

    @property
    def fixed_shape(self) -> bool:
        return isinstance(self.shape, float)
