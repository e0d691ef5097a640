"""What a fit and an estimate have in common."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import choice, probability
from evbayes._core.display import Shown
from evbayes._core.process import exclusive
from evbayes._core.types import Floats, Parameters
from evbayes.distributions.frozen import frozen
from evbayes.distributions.tails import Tail
from evbayes.errors import InputError, warn, warned
from evbayes.results.montecarlo import error_table, joined, keep_errors
from evbayes.results.specification import Specification, TailOf, Which
from evbayes.results.summaries import Credible, IntervalOptions, Options, Summariser, level_question
from evbayes.series.questions import (
    PARTIAL,
    RECURRENCES,
    At,
    between_storms,
    covariate_rows,
    in_years,
    number_index,
    period_index,
    unused_names,
)

UNRELIABLE = "UNRELIABLE"
"""Stands in the corner of every table of a result that failed its checks."""

T = TypeVar("T")
M = TypeVar("M", bound=Specification, covariant=True)


def checked_periods(index: pd.Index, tail: Tail) -> Floats:
    """The periods in years that an index asks of this tail."""
    periods = in_years(index, tail.shortest_period)
    tail.check_period(periods.min())
    return periods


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

    @cached_property
    def _centre(self) -> Parameters:
        """The median of each parameter."""
        names = (*self.model._parameters, *self.model._ancillary)
        return {name: np.median(self._known[name], keepdims=True) for name in names}

    def _summariser(self, ci_prob: float = 0.95, **options: Any) -> Summariser:
        for name in options:
            raise InputError(f"{name}= is for an estimate. A posterior has credible intervals.")
        return Credible(self._known, probability("ci_prob", ci_prob))

    @exclusive()
    def return_levels(
        self,
        periods: ArrayLike | None = None,
        *,
        aep: ArrayLike | None = None,
        recurrence: str = "annual",
        at: At = None,
        ci_prob: float = 0.95,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """Return levels, with an equal-tailed credible interval or a confidence interval.

        Parameters
        ----------
        periods : float or array_like
            Return periods in years.
        aep : float or array_like, optional
            In their place, annual exceedance probabilities such as 0.01, which then index the
            table.
        recurrence : {"annual", "partial"}
            With "partial", a period is the mean time between storms, and may be a year or less.
        at : dict or DataFrame, optional
            Covariate values. With several rows, the index gains a level for them.
        ci_prob : float, default 0.95
            Probability of the interval.
        site, duration, margin, season : optional
            For a model of several series, which of them.
        interval : {"delta", "profile", "bootstrap", "cohn"}
            For an estimate. The delta interval, its default, is symmetric and too low at long
            periods. The profile holds a threshold model's exceedance rate fixed. "cohn" is the
            default of expected moments. ``attrs["interval"]`` tells which was used.
        resamples, seed : int
            For the bootstrap. ``attrs["failed_resamples"]`` counts those that gave no estimate.

        Returns
        -------
        DataFrame
            By period, a fit's ``median``, ``lower``, ``upper`` and ``predictive``, or ``estimate``,
            ``lower`` and ``upper``. The predictive level is passed once in the period on average,
            the parameters' uncertainty included. A fit's ``attrs["mc_error"]`` has each figure's
            Monte Carlo standard error, by column and row.
        """
        index = period_index(periods, aep, recurrence=recurrence)
        return self._levels(index, at, *self._split(options, ci_prob))

    @exclusive()
    def return_periods(
        self,
        levels: ArrayLike,
        *,
        recurrence: str = "annual",
        at: At = None,
        ci_prob: float = 0.95,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """The inverse of :meth:`return_levels`: periods in years, indexed by level.

        A level beyond the end of a bounded tail has an infinite period. An estimate's limits are
        the periods at which the band of return levels meets the level.
        """
        (summariser, which), index = self._split(options, ci_prob), number_index(levels, "level")

        def answer(tail_of: TailOf) -> pd.DataFrame:
            (tail := tail_of(self._known)).check_level(index.min())
            table = summariser.periods(tail_of, index)
            if choice("recurrence", recurrence, RECURRENCES) == "partial":
                errors = error_table(table)
                table.loc[:] = between_storms(table.to_numpy(), tail.shortest_period)
                keep_errors(table, errors)
            return table

        table, warnings = self._by_row(at, which, answer)
        return self._marked(table, warnings + self._below_floor(index, which), "years")

    def to_scipy(self, *, at: At = None, **which: Any) -> Any:
        """The distribution of one block or peak, as a frozen one of ``scipy.stats``.

        It is at the posterior medians, or at the estimate, and so has none of their uncertainty.
        ``at`` gives one value for each covariate, and ``which`` is as in ``return_levels``.
        """
        rows, tails, _ = self._asked(at, which)
        if len(rows) > 1:
            raise InputError(f"at has {len(rows)} rows. Give one value for each covariate.")
        if (dist := tails[0](self._known).dist) is None:
            raise InputError("These levels come from no single distribution. Use return_levels().")
        if failure := self._failure:
            warn(failure)
        return frozen(dist)

    def _split(self, options: Mapping[str, Any], ci_prob: float) -> tuple[Summariser, Which]:
        """The options of the intervals as a summariser, and those that are for the model."""
        which = {k: v for k, v in options.items() if k not in IntervalOptions.__annotations__}
        summariser = self._summariser(ci_prob, **{k: options[k] for k in options.keys() - which})
        return self._summariser_of(summariser, which), which

    def _summariser_of(self, summariser: Any, which: Which) -> Summariser:
        return summariser

    def _levels(
        self, index: pd.Index, at: At, summariser: Summariser, which: Which
    ) -> pd.DataFrame:
        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail = tail_of(self._known)
            periods = checked_periods(index, tail)

            def kept(values: Parameters) -> Tail:
                return tail if values is self._known else tail_of(values)

            return summariser.table([level_question(kept, period) for period in periods], labels)

        labels = index.rename("period") if index.name == PARTIAL else index
        table, warnings = self._by_row(at, which, answer)
        if index.name == PARTIAL:
            table.attrs["recurrence"] = "partial"
            warnings += self._too_common(index.min())
        return self._in_range(table, warnings, which)

    def _too_common(self, period: float) -> list[str]:
        """Annual maxima know of a level only through the years that stay under it."""
        model = self.model
        if model._series() is not None or model._years * np.exp(-1 / period) >= 1:
            return []
        return warned(
            f"A level that is passed every {period:g} year is below nearly all of the record's "
            "maxima, so it is extrapolated. For storms so common, fit a GPD to the series."
        )

    def _by_row(
        self, at: At, which: Which, answer: Callable[[TailOf], pd.DataFrame]
    ) -> tuple[pd.DataFrame, list[str]]:
        """Answer for each row of covariates; several rows add an outer level to the index."""
        rows, tails, warnings = self._asked(at, which)
        tables = [answer(tail_of) for tail_of in tails]
        table = tables[0] if len(rows) == 1 else joined(tables, rows.index)
        table.attrs |= self.model._level_facts()
        return table, warnings

    def _asked(
        self, at: At, which: Which, argument: str = "at"
    ) -> tuple[pd.DataFrame, list[TailOf], list[str]]:
        """The rows of covariates, the tail at each, and the warnings that go with any answer."""
        rows, warnings = self._rows(at, argument)
        return rows, self._tails(rows, which), [*warnings, *map(warn, self._warnings_of(which))]

    def _warnings_of(self, which: Which) -> list[str]:
        """About the levels of one duration, site or margin. They are not yet issued."""
        return []

    def _once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Keep what is slow to make."""
        kept = vars(self).setdefault("_kept", {})
        return kept[key] if key in kept else kept.setdefault(key, make())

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

    def _censored(self, levels: Any, which: Which) -> Any:
        """A level under a limit of censoring is that limit: the record says no more."""
        floor = self.model._floor_of(**which)
        return levels.clip(floor.least, None) if floor and floor.least > -np.inf else levels

    def _in_range(self, table: pd.DataFrame, warnings: list[str], which: Which) -> pd.DataFrame:
        """A table of levels, with a warning of those that the model or the variable lacks."""
        kept = self._censored(table, which)
        if kept is not table and (raised := (kept > table).to_numpy()).any():
            kept.attrs["censored_at"] = float(kept.to_numpy()[raised][0])
            keep_errors(kept, error_table(table) * ~raised)
        # For minima the lower limit is a figure to design with.
        minima = self.model._sign_of(**which) < 0
        central = kept.to_numpy()[:, minima | ~kept.columns.isin(["lower", "upper"])]
        units = self.model._units_of(**which)
        return self._marked(kept, self._outside(central, which) + warnings, units)

    def _outside(self, levels: Floats, which: Which) -> list[str]:
        lowest = np.fmin.reduce(levels, axis=None)
        if warnings := self._below_floor([lowest], which):
            return warnings
        if not (lowest < 0 and self.model._never_negative(**which)):
            return []
        return warned(
            f"A level is negative, {lowest:.3g}, and no value of the record is. If the "
            "variable cannot be, read it as 0: the fitted distribution does not stop there. A "
            "GEV takes censor_below=0 for that."
        )

    def _below_floor(self, levels: Iterable[float], which: Which) -> list[str]:
        floor, lowest = self.model._floor_of(**which), min(levels)
        if floor is None or not lowest < floor.level:
            return []
        name = "threshold" if floor.option == "threshold" else "censoring limit"
        return warned(
            f"The level {lowest:.4g} is below the {name}, {floor.level:g}, under which the "
            f"model knows nothing. Ask about rarer events, or lower {floor.option}=."
        )

    def _tails(self, rows: pd.DataFrame, which: Which) -> list[TailOf]:
        return [self.model._tail(rows.iloc[[i]], **which) for i in range(len(rows))]

    def _marked(self, numbers: Any, warnings: Sequence[str] = (), units: str | None = "") -> Any:
        """Attach warnings and units, by default the model's, to what is about to be returned."""
        own = numbers.attrs.get("warnings", [])
        numbers.attrs["warnings"] = list(dict.fromkeys([*self.warnings, *own, *warnings]))
        if units := self.model._units if units == "" else units:
            numbers.attrs["units"] = units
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
        shown = (
            "data",
            "historical",
            "low floods",
            "zeros",
            "threshold",
            "exceedances",
            "declustering",
        )
        own = [f"{name}: {text}" for name, text in facts.items() if name.endswith(shown)]
        signed = any("xi" in name for name in self.model._shapes)
        return ["; ".join(own), *["xi > 0 is the heavy tail."] * signed]

    def _remarks(self) -> list[str]:
        """What this kind of result says under its table."""
        return []

    def _components(self, values: Parameters, names: Iterable[str]) -> dict[str, Floats]:
        """Scalar parameters by label: a vector gives ``name[label]`` for each of its entries."""
        coordinates = self.model._coordinates()
        scalars: dict[str, Floats] = {}
        for name in names:
            if name in coordinates:
                entries = zip(coordinates[name], np.moveaxis(values[name], -1, 0), strict=True)
                scalars |= {f"{name}[{label}]": entry for label, entry in entries}
            else:
                scalars[name] = values[name]
        return scalars
