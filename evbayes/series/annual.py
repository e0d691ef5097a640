"""Whether a series has one value a year, and what follows where it is meant to have."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.editions import since
from evbayes._core.messages import listing, stamp
from evbayes.errors import warn, warned
from evbayes.series.clock import Clock, is_time_index
from evbayes.series.intake import as_series
from evbayes.series.seasons import BlockRule
from evbayes.series.timeline import YEAR_NAME, Labelled, decimal_years, parse_times

_CROWDED = 1.25
"""With more values than this to a year, they are not meant to be one a year."""


def is_annual_maxima(series: Any) -> bool:
    """Tell whether a series, or an index, has at most one value a year.

    That is so if it is indexed by year, or if its dates fall one to a calendar year or one to a
    year of any other start. It is not so of a finer series, a list of events with several a
    year, or a series with neither dates nor years.
    """
    index = parse_times(series if isinstance(series, pd.Index) else as_series(series).index)
    if year_labels(index) is not None:
        return True
    index = index.dropna()
    if len(index) == 0 or not is_time_index(index):
        return False
    clock = Clock.of(index)
    distinct = Clock(np.unique(clock.ticks), clock.calendar, clock.zone)
    # Blocks that begin in mid-month: no three values lie within one year.
    apart = len(distinct.ticks) > 4 and (distinct.ticks[2:] - distinct.ticks[:-2]).min()
    return bool(apart > 0.995 * clock.year_length) or annual_start(distinct, 1) is not None


def year_labels(index: pd.Index) -> pd.Index | None:
    """Return the index as whole years, if that is what it holds."""
    if isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "YA":
        return pd.Index(index.year, dtype=np.int64, name="year")
    if len(index) == 0 or is_time_index(index) or isinstance(index, pd.MultiIndex):
        return None
    years = np.asarray(pd.to_numeric(index, errors="coerce"), dtype=float)
    if not np.isfinite(years).all() or (years % 1).any():
        return None
    # Row numbers must not pass for years, but a model run may well begin in year 1.
    named = any(map(YEAR_NAME.fullmatch, re.split(r"[\W_]+", str(index.name))))
    named = named or "year" in str(index.name).lower()
    if (named and years.max() < 100_000) or 1000 <= years.min() <= years.max() <= 3000:
        return pd.Index(years.astype(np.int64), name="year")
    return None


def row_years(index: pd.Index) -> np.ndarray | None:
    """Each row's time in years, if the index holds dates, or years that are whole or decimal."""
    if is_time_index(index):
        return decimal_years(index)
    if isinstance(index, pd.MultiIndex):
        return None
    years = pd.to_numeric(index, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return None if year_labels(pd.Index(np.floor(years), name=index.name)) is None else years


def annual_start(clock: Clock, preferred: int) -> int | None:
    """Return a month in which years can begin so that no two ordered times share one."""
    ticks, year = clock.ticks, clock.year_length
    if len(ticks) > (ticks[-1] - ticks[0]) / year + 2:
        return None
    if len(ticks) > 1 and np.median(np.diff(ticks)) < (year / 2 if len(ticks) > 3 else year / 11):
        return None
    months = month_numbers(clock)
    for start in (preferred, 1, 10, *range(2, 13)):
        if np.diff(BlockRule(12, start).years(months)).all():
            return start
    return None


def month_numbers(clock: Clock) -> np.ndarray:
    """Return the number of the month of each time."""
    first, last = clock.month_range()
    starts = clock.month_starts(np.arange(first, last + 1))
    return first + np.searchsorted(starts, clock.ticks, side="right") - 1


def repeated_rows(years: pd.Index, copies: np.ndarray, notes: list[str]) -> np.ndarray:
    """The rows to leave out, among ``copies`` of an earlier row of the same year.

    There are none where the years hold many values each, since monthly maxima may tie.
    """
    if not since(2) or not copies.any() or (~copies).sum() > _CROWDED * years.nunique():
        return np.zeros(len(copies), bool)
    notes += warned(
        f"Rows that repeat another of the same year were merged: {copies.sum():,}, in "
        f"{listing(years[copies].unique().tolist())}."
    )
    return copies


def in_year_order(table: Labelled, notes: list[str], *, merge: bool = True) -> Labelled:
    """Block extremes from the earliest year on. With ``merge``, a year's exact repeats go."""
    if since(2) and (times := row_years(table.index)) is not None and (np.diff(times) < 0).any():
        table = table.iloc[np.argsort(times, kind="stable")]
    if not merge or table.index.is_unique or (years := year_labels(table.index)) is None:
        return table
    rows = pd.DataFrame(table).set_axis(range(pd.DataFrame(table).shape[1]), axis=1)
    copies = rows.assign(year=years.to_numpy()).duplicated().to_numpy()
    return table[~repeated_rows(years, copies, notes)]


def block_warnings(
    index: pd.Index, attrs: Mapping[Any, Any], blocks: float, *, minima: bool
) -> list[str]:
    """Where values with these labels do not look like the block extremes they are taken for."""
    warnings = []
    if attrs.get("minima", minima) != minima:
        kind = "minima" if attrs["minima"] else "maxima"
        warnings.append(f"These are block {kind}: pass minima={not minima} for their extremes.")
    if warning := peaks_warning(attrs) or _count_warning(
        index, attrs.get("blocks_per_year"), blocks
    ):
        warnings.append(warning)
    return [warn(warning) for warning in warnings]


def peaks_warning(attrs: Mapping[Any, Any]) -> str | None:
    """The warning about what ``peaks`` returned, where block maxima are expected."""
    if "threshold" not in attrs or "blocks_per_year" in attrs:
        return None
    return (
        "These are peaks over a threshold, not annual maxima: a year may have several or none, so "
        "the return periods would be wrong. Fit a GPD with that threshold=, or take block_maxima() "
        "of the whole series."
    )


def _count_warning(index: pd.Index, stated: float | None, blocks: float) -> str | None:
    if stated is None and len(index) > 4 and (times := row_years(index)) is not None:
        dated, years = year_labels(index) is None, pd.Index(np.floor(times).astype(int))
        # Missing years lower the density over the span, and years in part the count in a year.
        density = (len(index) - 1) / np.ptp(times) if dated and np.ptp(times) else 0
        usual = max(density, len(years) / years.nunique(), years.value_counts().median())
        stated = None if blocks / 1.5 <= usual <= 1.5 * max(blocks, 1) else usual
        if stated is None and blocks == 1:
            return _shared_years(index, years)
    if stated in (None, blocks):
        return None
    return (
        f"The record has about {stated:.3g} values a year, but blocks_per_year is {blocks:g}, so "
        "the return periods would be wrong. Take block_maxima() first, set it, or fit peaks with "
        "threshold=."
    )


def _shared_years(index: pd.Index, years: pd.Index) -> str | None:
    """Years that hold several values; for dates, many of them, wherever the year begins."""
    if is_time_index(index) and years.has_duplicates:
        months = month_numbers(Clock.of(index))
        each = (pd.Index(BlockRule(12, start).years(months)) for start in range(1, 13))
        years = max(each, key=pd.Index.nunique)
        if years.nunique() >= 0.9 * len(years):
            return None
    if not len(shared := years[years.duplicated()].unique()):
        return None
    return (
        f"There are several different values for {listing(shared.tolist())}, and each counts as a "
        "year of its own. If they are not of different water years, keep the most extreme of each; "
        "for peaks over a threshold, use GPD."
    )


def peak_codes(series: pd.Series) -> list[str] | None:
    """The USGS qualification codes of a column of peaks that was taken out of its table."""
    stored = series.attrs.get("peak_codes", {})
    if not since(2) or not (codes := dict(stored.get(series.name, ()))):
        return None
    index = series.index
    years = index.year + (index.month >= 10) if is_time_index(index) else index
    return [codes.get(year, "") for year in years]


def gauged_years(series: pd.Series, notes: list[str]) -> pd.Series:
    """Annual maxima without the peaks that a USGS file puts outside the systematic record."""
    codes: Sequence[str] = peak_codes(series) or ()
    outside = np.array([not {"7", "O"}.isdisjoint(code.split(",")) for code in codes], bool)
    if not outside.any():
        return series
    notes += warned(
        f"The peaks of {listing([stamp(label) for label in series.index[outside]])} lie "
        "outside the systematic record (code 7 or O), and were left out. A GEV of the one "
        "site uses them."
    )
    return series[~outside]
