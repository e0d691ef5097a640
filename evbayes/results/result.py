"""What a fit and an estimate have in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.display import Shown
from evbayes._core.types import Floats, Parameters
from evbayes.distributions.frozen import frozen
from evbayes.distributions.tails import Tail
from evbayes.errors import InputError, warn
from evbayes.results.montecarlo import error_table, joined, keep_errors
from evbayes.results.specification import Specification, TailOf
from evbayes.results.summaries import Summariser, level_question
from evbayes.series.questions import At, covariate_rows, number_index, unused_names

UNRELIABLE = "UNRELIABLE"
"""Stands in the corner of every table of a result that failed its checks."""

M = TypeVar("M", bound=Specification, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown, Generic[M]):
    """A model fitted to its data.

    Attributes
    ----------
    model : Model
        The data and specification.
    warnings : tuple of str
        Warnings about the data and about this result.
    """

    model: M
    warnings: tuple[str, ...]

    @property
    @abstractmethod
    def _failure(self) -> str | None:
        """Why the numbers cannot be trusted, or None."""

    @property
    @abstractmethod
    def _known(self) -> Parameters:
        """The draws, or the estimate."""

    @abstractmethod
    def _summariser(self, *given: Any, **options: Any) -> Summariser:
        """From ``ci_prob``, and an estimate's ``IntervalOptions``."""

    def to_scipy(self, *, at: At = None, **which: Any) -> Any:
        """The distribution of one block or peak, as a frozen one of ``scipy.stats``.

        It is at the posterior medians, or at the estimate, and so has none of their uncertainty.
        ``at`` gives one value for each covariate, and ``which`` is as in ``return_levels``.
        """
        rows = self._rows(at)[0]
        if len(rows) > 1:
            raise InputError(f"at has {len(rows)} rows. Give one value for each covariate.")
        if (dist := self._tails(rows, which)[0](self._known).dist) is None:
            raise InputError("These levels come from no single distribution. Use return_levels().")
        if failure := self._failure:
            warn(failure)
        return frozen(dist.map(lambda part: float(np.median(part))))

    def _levels(
        self, periods: ArrayLike, at: At, summariser: Summariser, which: dict[str, Any]
    ) -> pd.DataFrame:
        index = number_index(periods, "period")

        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail = tail_of(self._known)
            tail.check_period(index.min())

            def kept(values: Parameters) -> Tail:
                return tail if values is self._known else tail_of(values)

            return summariser.table([level_question(kept, period) for period in index], index)

        return self._by_row(at, which, answer)

    def _periods(
        self, levels: ArrayLike, at: At, summariser: Summariser, which: dict[str, Any]
    ) -> pd.DataFrame:
        index = number_index(levels, "level")

        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail_of(self._known).check_level(index.min())
            return summariser.periods(tail_of, index)

        table = self._by_row(at, which, answer)
        table.attrs["units"] = "years"
        return table

    def _by_row(
        self, at: At, which: dict[str, Any], answer: Callable[[TailOf], pd.DataFrame]
    ) -> pd.DataFrame:
        """Answer for each row of covariates; several rows add an outer level to the index."""
        rows, warnings = self._rows(at)
        tables = [answer(tail_of) for tail_of in self._tails(rows, which)]
        table = tables[0] if len(rows) == 1 else joined(tables, rows.index)
        if table.index.names[-1] == "period":
            return self._marked(self._in_range(table, which), warnings)
        return self._marked(table, warnings + self._below_floor(table.index.unique(-1), which))

    def _rows(self, at: At, argument: str = "at") -> tuple[pd.DataFrame, list[str]]:
        models = self._models
        names = list(dict.fromkeys(name for model in models for name in model._covariates))
        rows = covariate_rows(at, names, argument)
        warnings = unused_names(rows, [*names, *self.model._place_names], argument)
        warnings += [warning for model in models for warning in model._extrapolations(rows)]
        return rows, [warn(warning) for warning in dict.fromkeys(warnings)]

    @property
    def _models(self) -> list[Specification]:
        """Those that the answer comes from."""
        return [self.model]

    def _censored(self, levels: Any, which: dict[str, Any]) -> Any:
        """A level under a limit of censoring is that limit: the record says no more."""
        floor = self.model._floor_of(**which)
        return levels.clip(floor.level, None) if floor and floor.censored else levels

    def _in_range(self, table: pd.DataFrame, which: dict[str, Any]) -> pd.DataFrame:
        """A table of levels, with a warning of those that the model or the variable lacks."""
        kept = self._censored(table, which)
        if kept is not table and (raised := (kept > table).to_numpy()).any():
            kept.attrs["censored_at"] = float(kept.to_numpy()[raised][0])
            keep_errors(kept, error_table(table) * ~raised)
        # For minima the lower limit is a figure to design with.
        minima = self.model._sign_of(**which) < 0
        central = kept.to_numpy()[:, minima | ~kept.columns.isin(["lower", "upper"])]
        kept.attrs["warnings"] = [*kept.attrs.get("warnings", ()), *self._outside(central, which)]
        return kept

    def _outside(self, levels: Floats, which: dict[str, Any]) -> list[str]:
        lowest = np.fmin.reduce(levels, axis=None)
        if warnings := self._below_floor([lowest], which):
            return warnings
        if not (lowest < 0 and self.model._never_negative(**which)):
            return []
        return [
            warn(
                f"A level is negative, {lowest:.3g}, and no value of the record is. If the "
                "variable cannot be, read it as 0: the fitted distribution does not stop there. A "
                "GEV takes censor_below=0 for that."
            )
        ]

    def _below_floor(self, levels: Iterable[float], which: dict[str, Any]) -> list[str]:
        floor, lowest = self.model._floor_of(**which), min(levels)
        if floor is None or not lowest < floor.level:
            return []
        name, option = ("censoring limit", "censor_below") if floor.censored else ("threshold",) * 2
        return [
            warn(
                f"The level {lowest:.4g} is below the {name}, {floor.level:g}, under which the "
                f"model knows nothing. Ask about rarer events, or lower {option}=."
            )
        ]

    def _tails(self, rows: pd.DataFrame, which: dict[str, Any]) -> list[TailOf]:
        return [self.model._tail(rows.iloc[[i]], **which) for i in range(len(rows))]

    def _marked(self, numbers: Any, warnings: Sequence[str] = ()) -> Any:
        """Attach units and warnings to a table or array that is about to leave the package."""
        own = numbers.attrs.get("warnings", [])
        numbers.attrs["warnings"] = list(dict.fromkeys([*self.warnings, *own, *warnings]))
        if self.model._units:
            numbers.attrs.setdefault("units", self.model._units)
        if failure := self._failure:
            warn(failure)
            if isinstance(numbers, pd.DataFrame):
                numbers.columns.name = UNRELIABLE
            elif isinstance(numbers, pd.Series):
                numbers.name = UNRELIABLE
        return numbers

    def _unitless(self, numbers: Any) -> Any:
        self._marked(numbers).attrs.pop("units", None)
        return numbers

    @property
    def _cautions(self) -> list[str]:
        """The warnings about this answer, as against those about its data or its failure."""
        known = (*self.model.warnings, self._failure)
        return [warning for warning in self.warnings if warning not in known]

    def _issue(self, table: pd.DataFrame) -> None:
        """Warn of a table's own warnings, which were kept quiet while its parts were made."""
        for warning in table.attrs.get("warnings", ()):
            if warning not in self.warnings:
                warn(warning)

    def _notes(self) -> list[str]:
        return [*self._setting(), *self._remarks(), *super()._notes()]

    def _setting(self) -> list[str]:
        """What the parameters cannot be read without: the data, a threshold and the sign of xi."""
        facts = self.model._describe()
        shown = ("data", "threshold", "exceedances", "declustering")
        own = [f"{name}: {text}" for name, text in facts.items() if name.endswith(shown)]
        signed = any("xi" in name for name in self.model._shapes)
        return ["; ".join(own), *["xi > 0 is the heavy tail."] * signed]

    def _remarks(self) -> list[str]:
        """What this kind of result says under its table."""
        return []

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
