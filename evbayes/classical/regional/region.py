"""The checked data of a region: a table of years by sites, or published site L-moments."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes.classical.regional.layouts import ColumnNames, site_column, split
from evbayes.classical.regional.ratios import site_lmoments
from evbayes.errors import InputError, quiet, warn, warned
from evbayes.series import annual
from evbayes.series.clock import Clock, is_time_index
from evbayes.series.containers import plain, units_of
from evbayes.series.intake import as_floats, carried_attrs
from evbayes.series.seasons import BlockRule
from evbayes.series.timeline import parse_times

FEWEST_YEARS = 5
RATIOS = ["l_cv", "t3", "t4"]

_HEADINGS = {
    "n": ("n", "years", "nyears", "length", "recordlength"),
    "mean": ("mean", "l1"),
    "l_cv": ("lcv", "t", "t2", "tau", "tau2"),
    "l2": ("l2",),
    "t3": ("t3", "tau3", "lskew", "lskewness", "lca", "lcs"),
    "t4": ("t4", "tau4", "lkurt", "lkurtosis", "lkur", "lck"),
}


@dataclass(frozen=True, eq=False)
class Region:
    """``table`` has a column per site or, if ``published``, a row of L-moments per site.

    Its ``attrs`` hold the units and the warnings. Passing it to :func:`gather` gives this again.
    """

    table: pd.DataFrame
    descriptors: pd.DataFrame
    published: bool = False

    @property
    def sites(self) -> pd.Index:
        return self.table.index if self.published else self.table.columns

    @property
    def units(self) -> str | None:
        return self.table.attrs.get("units")

    @property
    def warnings(self) -> list[str]:
        return list(self.table.attrs["warnings"])

    @property
    def dated(self) -> bool:
        """Whether the values of a row are known to be of one year."""
        return self.table.index.name == "year"

    @cached_property
    def lmoments(self) -> pd.DataFrame:
        """By site, ``n``, ``mean``, ``l_cv``, ``t3`` and ``t4``. The means must be positive."""
        if self.published:
            return self.table
        found = site_lmoments(self.table.to_numpy().T)
        table = pd.DataFrame(found, index=self.sites, columns=["n", "mean", *RATIOS])
        if len(low := table["mean"][table["mean"] <= 0]):
            raise InputError(
                f"L-moment ratios divide by each site's mean, which is not positive at "
                f"{listing(list(low.index))} ({low.iloc[0]:g}). Measure the values from a true "
                "zero, or use Regional(...).fit(), which needs none."
            )
        return table.astype({"n": int})

    def position(self, site: Any) -> int:
        """The place of a site among ``sites``. A name that is a number may be given as text."""
        texts = [str(label) for label in self.sites]
        if str(site) not in texts:
            raise InputError(f"There is no site {site!r}. The sites are {listing(texts)}.")
        return texts.index(str(site))


def gather(sites: Any, names: ColumnNames) -> Region:
    """Check the data of a region, in any of the layouts that users have."""
    sites = plain(sites)
    attrs = carried_attrs(sites) if hasattr(sites, "attrs") else {"warnings": []}
    if isinstance(sites, pd.DataFrame) and (headings := _lmoment_headings(sites)):
        return _published(sites, headings, names, attrs["warnings"])
    records = split(sites, names)
    series = {
        name: _numbers(name, values, attrs["warnings"]) for name, values in records.series.items()
    }
    kept = _long_enough(
        {name: values.count() for name, values in series.items()}, attrs["warnings"]
    )
    table = _joined({name: series[name] for name in kept}, attrs["warnings"])
    if flat := [name for name in kept if table[name].nunique() < 3]:
        raise InputError(
            f"The values of {listing(flat)} are all tied at one or two numbers, such as "
            f"{table[flat[0]].min():g}, which leaves no spread to fit. Leave such sites out."
        )
    table.attrs = {"warnings": attrs["warnings"]}
    table.attrs |= {"units": records.units} if records.units else {}
    return Region(table, records.descriptors)


def _numbers(site: Hashable, values: pd.Series, warnings: list[str]) -> pd.Series:
    own = list(filter(None, [annual.peaks_warning(values.attrs)]))
    with quiet():
        values = annual.gauged_years(values, own)
    warnings += [warn(f"Site {site}: {warning}") for warning in own]
    try:
        return as_floats(values)
    except InputError as error:
        raise InputError(f"Site {site}: {error}") from None


def _long_enough(counts: dict[Hashable, int], warnings: list[str]) -> list[Hashable]:
    if len({str(name) for name in counts}) < len(counts):
        raise InputError(
            f"Two sites have the same name, among {listing(list(counts))}. Rename one."
        )
    kept = [name for name, count in counts.items() if count >= FEWEST_YEARS]
    short = [f"{name} ({count:g})" for name, count in counts.items() if count < FEWEST_YEARS]
    if not kept:
        raise InputError(
            f"No site has the {FEWEST_YEARS} values that are needed: {listing(short) or 'no data'}"
            ". The table must have a row per year and a column per site."
        )
    if short:
        names = ", ".join(short)
        warnings += warned(f"Sites with fewer than {FEWEST_YEARS} values were left out: {names}.")
    return kept


def _joined(series: dict[Hashable, pd.Series], warnings: list[str]) -> pd.DataFrame:
    """The sites side by side, by year where the labels tell it. Empty rows are no observations."""
    series = {name: values.dropna() for name, values in series.items()}
    labels = {name: parse_times(values.index) for name, values in series.items()}
    years = {name: annual.year_labels(index) for name, index in labels.items()}
    timed = {k: v for k, v in labels.items() if years[k] is None and is_time_index(v)}
    years |= _years_of_dates(timed)
    undated = [name for name, index in years.items() if index is None]
    if 0 < len(undated) < len(series):
        raise InputError(
            f"The values of {listing(undated)} are not labelled by year, and the others are. "
            "Give every value its year, so that the sites can be matched."
        )
    columns, repeated = {}, []
    for name, values in series.items():
        values = values if undated else values.set_axis(years[name])
        if (copies := pd.MultiIndex.from_arrays([values.index, values]).duplicated()).any():
            repeated.append(name)
        values = values[~copies]
        if values.index.has_duplicates:
            twice = values.index[values.index.duplicated()][0]
            raise InputError(
                f"Site {name} has several values for {stamp(twice)}: "
                f"{listing(values.loc[[twice]].tolist())}. Keep one maximum a year. For a long "
                "table, name its columns with site=, year= and value=."
            )
        columns[name] = values
    if repeated:
        warnings.append(warn(f"Rows that repeat one another were merged, at {listing(repeated)}."))
    table = pd.concat(list(columns.values()), axis=1, ignore_index=True, sort=True)
    table.columns = pd.Index(list(columns), name="site", tupleize_cols=False)
    return table.rename_axis(None if undated else "year")


def _years_of_dates(dates: dict[Hashable, pd.Index]) -> dict[Hashable, pd.Index]:
    """Years, calendar or water years alike for all sites, in which no site has two dates."""
    clocks = {name: Clock.of(index.unique().sort_values()) for name, index in dates.items()}
    if crowded := [name for name, clock in clocks.items() if annual.annual_start(clock, 1) is None]:
        raise InputError(
            f"There is more than one value a year at {listing(crowded)}. A region is analysed "
            "on annual maxima: take block_maxima() of each site first."
        )
    for start in (1, 10, *range(2, 13)):
        years = {k: BlockRule(12, start).years(annual.month_numbers(c)) for k, c in clocks.items()}
        if all(np.diff(found).all() for found in years.values()):
            return {k: pd.Index(years[k][pd.factorize(v, sort=True)[0]]) for k, v in dates.items()}
    raise InputError(
        "The sites' dates fit no common water year, so their maxima cannot be matched. Label the "
        "values by year instead of by date."
    )


def _lmoment_headings(table: pd.DataFrame) -> dict[str, Hashable]:
    """Which column holds which L-moment; empty if this is not a table of L-moments."""
    plain = {re.sub(r"[\W_]", "", str(column)).lower(): column for column in table.columns}
    found = {
        ours: plain[name] for ours, names in _HEADINGS.items() for name in names if name in plain
    }
    # Sites may well be called T2, T3 and T4.
    if "t3" not in found or not {"n", "mean"} & set(found):
        return {}
    missing = [name for name in ("n", "mean", "t4") if name not in found]
    if missing := missing + ([] if {"l_cv", "l2"} & set(found) else ["l_cv"]):
        raise InputError(
            f"A table of site L-moments needs the columns n, mean, l_cv, t3 and t4, and this one "
            f"lacks {listing(missing)}. It has {listing(list(table.columns))}."
        )
    return found


def _published(
    given: pd.DataFrame, headings: dict[str, Hashable], names: ColumnNames, warnings: list[str]
) -> Region:
    column = names.site if names.site in given.columns else site_column(given)
    given = given if column is None else given.set_index(column)
    if given.index.has_duplicates:
        twice = given.index[given.index.duplicated()][0]
        raise InputError(f"Two sites are named {twice!r}. Rename one.")
    table = pd.DataFrame({ours: as_floats(given[theirs]) for ours, theirs in headings.items()})
    if "l_cv" not in table:
        table["l_cv"] = table["l2"] / table["mean"]
    table = table.loc[_long_enough(table["n"].fillna(FEWEST_YEARS).to_dict(), warnings)]
    rules = {
        "n": (table["n"] % 1 == 0, "a whole number"),
        "mean": (table["mean"] > 0, "positive"),
        "l_cv": ((table["l_cv"] > 0) & (table["l_cv"] < 1), "between 0 and 1"),
        "t3": (table["t3"].abs() < 1, "between -1 and 1"),
        "t4": (table["t4"].abs() < 1, "between -1 and 1"),
    }
    for name, (valid, rule) in rules.items():
        for site, value in table[name][~valid].items():
            raise InputError(f"{name} must be {rule}, but is {value:g} at site {site}. Correct it.")
    table = table[list(rules)].astype({"n": int}).rename_axis("site")
    units = units_of(given, headings["mean"])
    table.attrs = {"warnings": warnings} | ({"units": units} if units else {})
    return Region(table, pd.DataFrame(), published=True)
