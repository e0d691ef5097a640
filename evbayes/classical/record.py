"""A user's series, made ready for the threshold tools and the checks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import positive
from evbayes._core.messages import listing
from evbayes._core.types import Floats
from evbayes.classical.rounding import distinct
from evbayes.errors import InputError, warn
from evbayes.series.annual import gauged_years, merge_repeated_years, peaks_doubt
from evbayes.series.clock import is_time_index
from evbayes.series.containers import plain
from evbayes.series.intake import as_series, ordered_series
from evbayes.series.peak_warnings import length_doubts
from evbayes.series.peaks import RunLength, peak_positions
from evbayes.series.timeline import observed_years, time_columns


@dataclass(frozen=True, eq=False)
class Record:
    """An ordered series with its gaps in place, its ``valid`` values, and the warnings so far."""

    series: pd.Series
    valid: Floats
    notes: list[str]
    given: dict[Any, Any]
    """The ``attrs`` of the series as it was given."""

    @classmethod
    def of(cls, series: Any, data: Any = None, *, annual: bool = False) -> "Record":
        """Take a series in any usual container, or the name of a column of ``data``.

        Where it is ``annual`` if labelled by years, repeats and ungauged years are left out.
        """
        given = as_series(series if data is None else _column(series, plain(data)))
        doubts: list[str] = []
        if annual:
            given = merge_repeated_years(gauged_years(given, doubts), doubts)
        ordered = ordered_series(given)
        ordered.attrs["warnings"] += doubts
        notes, valid = list(ordered.attrs["warnings"]), ordered.dropna().to_numpy()
        if missing := len(ordered) - valid.size:
            notes.append(warn(f"Missing values were left out: {missing:,} of {len(ordered):,}."))
        return cls(ordered, valid, notes, given.attrs)

    def expect_maxima(self) -> None:
        """Warn if these are peaks over a threshold."""
        if doubt := peaks_doubt(self.given):
            self.notes.append(warn(doubt))

    def peaks(self, threshold: float, decluster: RunLength) -> Floats:
        """The values above ``threshold``, or the largest of each cluster."""
        values = self.series.to_numpy()
        rows = peak_positions(values, self.series.index, threshold=threshold, decluster=decluster)
        return values[rows]

    def years(self, obs_per_year: float | None, years: float | None) -> float:
        """The time observed, from whichever of the two is given, or else from the index."""
        if obs_per_year is not None and years is not None:
            raise InputError("Give obs_per_year or years, not both: each sets the record's length.")
        index, valid = self.series.index, self.series.notna().to_numpy()
        if years is None and obs_per_year is None:
            return observed_years(index, valid, self.notes)
        option = "obs_per_year" if years is None else "years"
        if years is None:
            years = self.valid.size / positive(option, obs_per_year)
        self.notes.extend(length_doubts(index, valid, positive(option, years), option))
        return float(years)

    @property
    def dated(self) -> bool:
        """Whether the index holds times."""
        return is_time_index(self.series.index)

    def thresholds(self, given: ArrayLike | None, *, least: int) -> Floats:
        """Check the user's thresholds, or propose some that leave ``least`` values or more."""
        if given is None:
            return self._candidates(least)
        chosen = numbers(given, "thresholds")
        self.require_exceedances(chosen[0], least=2)
        return chosen

    def require_exceedances(self, threshold: float, *, least: int) -> None:
        """Refuse a threshold that fewer than ``least`` values exceed."""
        if (count := np.count_nonzero(self.valid > threshold)) < least:
            raise InputError(
                f"Too few values exceed the threshold {threshold:g}: {count} of "
                f"{self.valid.size:,}, and at least {least} are needed. The largest is "
                f"{self.valid.max():g}. Check the units, or lower the threshold (the 90th "
                f"percentile is {np.quantile(self.valid, 0.9):g})."
            )

    def _candidates(self, least: int) -> Floats:
        """Up to 40 thresholds, each leaving the same fraction fewer values than the one before.

        They lie midway between recorded values. That is where rounding changes sides, so the
        excesses of a rounded record are not half a step too large.
        """
        levels, counts = distinct(self.valid)
        above = (self.valid.size - np.cumsum(counts))[:-1]
        if not above.size or above[0] < 10:
            raise InputError(
                f"Too few values to compare thresholds: {counts[1:].sum()} of {self.valid.size:,} "
                f"lie above the smallest ({levels[0]:g}), and at least 10 are needed. "
                "Use a longer record."
            )
        most = min(above[0], np.clip(self.valid.size // 4, 2_000, 10_000))
        wanted = np.geomspace(most, np.clip(most // 2, 10, least), 40).round()
        place = np.unique(np.searchsorted(-above, -wanted, side="right") - 1)
        middle = (levels[place] + levels[place + 1]) / 2
        tidy = np.array([float(f"{value:.14g}") for value in middle])
        return np.where((levels[place] < tidy) & (tidy < levels[place + 1]), tidy, middle)

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Put the record's units and warnings on a table made from it."""
        table.attrs = {**self.series.attrs, "warnings": list(self.notes)}
        return table


def numbers(given: Any, name: str) -> Floats:
    """One or more finite numbers, ascending and without repeats."""
    try:
        values = np.unique(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{name} must be one or more finite numbers; got {given!r}.")
    return values


def _column(name: Any, data: Any) -> Any:
    """A column of ``data``. A column of dates or years beside it becomes its index."""
    table = data if hasattr(data, "data_vars") else pd.DataFrame(data)
    if np.ndim(name) or name not in table:
        shown = "a series" if np.ndim(name) else repr(name)
        raise InputError(
            f"With data=, name one of its columns ({listing(list(table))}); got {shown}."
        )
    if (
        isinstance(table, pd.DataFrame)
        and table.index.name is None
        and not is_time_index(table.index)
    ):
        for _, labels in time_columns(table.drop(columns=name)):
            return table[name].set_axis(labels)
    return table[name]
