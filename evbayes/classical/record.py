"""A user's series, made ready for the threshold tools and the checks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.types import Floats
from evbayes.classical.rounding import distinct, leaving
from evbayes.errors import InputError, warn
from evbayes.series.annual import gauged_years, in_year_order, peaks_warning, row_years
from evbayes.series.exposure import Exposure, exposure
from evbayes.series.intake import ordered_series
from evbayes.series.peaks import RunLength, peak_positions
from evbayes.series.questions import number_index
from evbayes.series.records import values_of


@dataclass(frozen=True, eq=False)
class CheckedSeries:
    """An ordered series with its gaps in place, its ``valid`` values, and the warnings so far."""

    series: pd.Series
    valid: Floats
    notes: list[str]
    given: dict[Any, Any]
    """The ``attrs`` of the series as it was given."""

    @classmethod
    def of(cls, series: Any, data: Any = None, *, annual: bool = False) -> "CheckedSeries":
        """Take a series in any usual container, or the name of a column of ``data``.

        Where it is ``annual`` if labelled by years, repeats and ungauged years are left out.
        """
        given = values_of(series, data)
        warnings: list[str] = []
        ordered = ordered_series(gauged_years(given, warnings) if annual else given)
        ordered = in_year_order(ordered, warnings) if annual else ordered
        ordered.attrs["warnings"] += warnings
        notes, valid = list(ordered.attrs["warnings"]), ordered.dropna().to_numpy()
        if missing := len(ordered) - valid.size:
            notes.append(warn(f"Missing values were left out: {missing:,} of {len(ordered):,}."))
        return cls(ordered, valid, notes, given.attrs)

    @property
    def times(self) -> Floats | None:
        """The years of the valid values, where the index tells them apart."""
        years = row_years(self.series.index[self.series.notna()])
        return years if years is not None and np.ptp(years) > 0 else None

    def expect_maxima(self) -> None:
        """Warn if these are peaks over a threshold."""
        if warning := peaks_warning(self.given):
            self.notes.append(warn(warning))

    def peaks(self, threshold: float, decluster: RunLength) -> Floats:
        """The values above ``threshold``, or the largest of each cluster."""
        values = self.series.to_numpy()
        rows = peak_positions(values, self.series.index, threshold=threshold, decluster=decluster)
        return values[rows]

    def exposure(self, obs_per_year: float | None, years: float | None) -> Exposure:
        return exposure(
            self.series, self.series.notna().to_numpy(), obs_per_year, years, self.notes
        )

    def thresholds(self, given: ArrayLike | None, *, least: int) -> Floats:
        """Check the user's thresholds, or propose some that leave ``least`` values or more."""
        if given is None:
            return self._candidates(least)
        chosen = np.unique(number_index(given, "threshold")).astype(float)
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
        """Up to 40 thresholds, each leaving the same fraction fewer values than the one before."""
        levels, counts = distinct(self.valid)
        if (above := counts[1:].sum()) < 10:
            raise InputError(
                f"Too few values to compare thresholds: {above} of {self.valid.size:,} "
                f"lie above the smallest ({levels[0]:g}), and at least 10 are needed. "
                "Use a longer record."
            )
        most = min(above, np.clip(self.valid.size // 4, 2_000, 10_000))
        return leaving(self.valid, np.geomspace(most, np.clip(most // 2, 10, least), 40).round())

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Put the record's units and warnings on a table made from it."""
        table.attrs = {**self.series.attrs, "warnings": list(self.notes)}
        return table
