"""What a fit and an estimate have in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evbayes.errors import warn
from evbayes.results.display import Shown
from evbayes.results.questions import At, covariate_rows
from evbayes.results.specification import Floats, Parameters, Specification, TailOf

UNRELIABLE = "UNRELIABLE"
"""Stands in the corner of every table of a result that failed its checks."""


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown):
    """A model fitted to its data.

    Attributes
    ----------
    model : Model
        The data and specification.
    warnings : tuple of str
        Doubts about the data and about this result.
    """

    model: Specification
    warnings: tuple[str, ...]

    @property
    @abstractmethod
    def _failure(self) -> str | None:
        """Why the numbers cannot be trusted, or None."""

    def _by_row(
        self, at: At, which: dict[str, Any], answer: Callable[[TailOf], pd.DataFrame]
    ) -> pd.DataFrame:
        """Answer for each row of covariates; several rows add an outer level to the index."""
        rows, doubts = self._rows(at)
        tables = [answer(tail_of) for tail_of in self._tails(rows, which)]
        table = tables[0] if len(rows) == 1 else pd.concat(tables, keys=rows.index)
        return self._marked(table, doubts)

    def _rows(self, at: At, argument: str = "at") -> tuple[pd.DataFrame, list[str]]:
        rows = covariate_rows(at, self.model._covariates, argument)
        return rows, [warn(doubt) for doubt in self.model._extrapolations(rows)]

    def _tails(self, rows: pd.DataFrame, which: dict[str, Any]) -> list[TailOf]:
        return [self.model._tail(rows.iloc[[i]], **which) for i in range(len(rows))]

    def _marked(self, numbers: Any, doubts: Sequence[str] = ()) -> Any:
        """Attach units and doubts to a table or array that is about to leave the package."""
        own = numbers.attrs.get("warnings", [])
        numbers.attrs["warnings"] = list(dict.fromkeys([*self.warnings, *own, *doubts]))
        if self.model._units:
            numbers.attrs.setdefault("units", self.model._units)
        if failure := self._failure:
            warn(failure)
            if isinstance(numbers, pd.DataFrame):
                numbers.columns.name = UNRELIABLE
            elif isinstance(numbers, pd.Series):
                numbers.name = UNRELIABLE
        return numbers

    def _notes(self) -> list[str]:
        return [f"Warning: {doubt}" for doubt in self.warnings]

    def _components(self, values: Parameters, names: Iterable[str]) -> dict[str, Floats]:
        """Scalar parameters by label: a vector gives ``name[label]`` for each of its entries."""
        coordinates, scalars = self.model._coordinates(), {}
        for name in names:
            if name in coordinates:
                for label, entry in zip(
                    coordinates[name], np.moveaxis(values[name], -1, 0), strict=True
                ):
                    scalars[f"{name}[{label}]"] = entry
            else:
                scalars[name] = values[name]
        return scalars
