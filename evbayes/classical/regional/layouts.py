"""The containers in which the records of several sites come, each turned into one series a site."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.annual import row_years, year_labels
from evbayes.series.containers import units_of
from evbayes.series.intake import as_series, is_dataarray
from evbayes.series.timeline import names_time, parse_times

_SITE = re.compile(
    r"(site|station|gauge|gage|location|catchment|poste)s?([ _.]?(id|no|name|code|number))?"
    r"|name|id",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class ColumnNames:
    """The names that the user gave to the columns of a long table, or to dimensions."""

    site: Hashable | None = None
    year: Hashable | None = None
    value: Hashable | None = None


@dataclass(frozen=True)
class Records:
    """Unchecked series by site, and whatever came with them that has one value a site."""

    series: dict[Hashable, pd.Series]
    units: str | None = None
    descriptors: pd.DataFrame = field(default_factory=pd.DataFrame)


def site_column(table: pd.DataFrame) -> Hashable | None:
    """The column that, going by its name, holds the names of sites."""
    return next((name for name in table.columns if _SITE.fullmatch(str(name))), None)


def split(sites: Any, names: ColumnNames) -> Records:
    """One series for each site, labelled as the user labelled it."""
    if hasattr(sites, "data_vars"):
        return _from_dataset(sites, names)
    if is_dataarray(sites):
        return _from_dataarray(sites, names)
    if isinstance(sites, pd.DataFrame):
        return _from_table(sites, names)
    if isinstance(sites, pd.Series):
        if sites.index.nlevels > 1:
            return _from_table(sites.to_frame("value"), names, units_of(sites))
        return Records({"site" if sites.name is None else sites.name: sites}, units_of(sites))
    if isinstance(sites, Mapping):
        if any(_SITE.fullmatch(str(key)) or names_time(key) for key in sites):
            return _from_table(pd.DataFrame({k: pd.Series(v) for k, v in sites.items()}), names)
        series = {name: as_series(values) for name, values in sites.items()}
        return Records(series, _common_units(series))
    if isinstance(sites, list | tuple) and any(np.ndim(item) for item in sites):
        return split(_named(sites), names)
    if np.ndim(sites) in (1, 2):
        values = np.ma.filled(sites.astype(float), np.nan) if np.ma.isMA(sites) else sites
        return split(pd.Series(values) if np.ndim(sites) == 1 else pd.DataFrame(values), names)
    raise InputError(
        "sites must be a table with a column per site, a long table of site, year and value, a "
        f"DataArray or a dict of series; got {type(sites).__name__}."
    )


def _named(records: Any) -> dict[Hashable, Any]:
    labels = [getattr(record, "name", None) for record in records]
    distinct = None not in labels and len(set(labels)) == len(labels)
    return dict(zip(labels if distinct else range(len(labels)), records, strict=True))


def _common_units(series: Mapping[Hashable, pd.Series]) -> str | None:
    found = {unit: name for name, values in series.items() if (unit := units_of(values))}
    if len(found) > 1:
        cases = listing([f"{name} in {unit}" for unit, name in found.items()])
        raise InputError(f"The sites are in different units ({cases}). Convert them to one.")
    return next(iter(found), None)


def _from_dataset(dataset: Any, names: ColumnNames) -> Records:
    tables = [name for name, array in dataset.data_vars.items() if array.ndim == 2]
    if names.value is None and not tables and len(dataset.dims) == 1:
        return _from_table(dataset.to_dataframe(), names)
    chosen = tables[0] if names.value is None and len(tables) == 1 else names.value
    if chosen not in tables:
        raise InputError(f"Choose one variable of the Dataset with value=: {listing(tables)}.")
    beside = [name for name, array in dataset.data_vars.items() if array.ndim == 1]
    return _from_dataarray(dataset.set_coords(beside)[chosen], names)


def _from_dataarray(array: Any, names: ColumnNames) -> Records:
    if array.ndim == 1:
        return split(as_series(array), names)
    if array.ndim != 2:
        raise InputError(
            f"The DataArray has the dimensions {listing(array.dims)}, and needs two: years and "
            "sites. Select one value of the others, or stack them."
        )
    timed = [d for d in array.dims if d == names.year or names_time(d)]
    timed = timed or [d for d in array.dims if _dates_rows(array.get_index(d))]
    placed = [d for d in array.dims if d == names.site]
    placed = placed or [d for d in array.dims if len(timed) == 1 and d not in timed]
    placed = placed or [d for d in array.dims if _SITE.fullmatch(str(d))]
    if len(placed) != 1:
        raise InputError(f"Say with site= which dimension holds the sites: {listing(array.dims)}.")
    table = array.transpose(..., placed[0]).to_pandas()
    table.columns = table.columns.to_flat_index()
    along = {k: c.to_numpy() for k, c in array.coords.items() if c.dims == (placed[0],)}
    return Records(_by_column(table), units_of(array), pd.DataFrame(along, index=table.columns))


def _dates_rows(index: pd.Index) -> bool:
    return row_years(parse_times(index)) is not None


def _by_column(table: pd.DataFrame) -> dict[Hashable, pd.Series]:
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"Two sites are named {twice!r}. Rename one.")
    return dict(table.items())


def _from_table(table: pd.DataFrame, names: ColumnNames, units: str | None = None) -> Records:
    _by_column(table)
    column = table.attrs.get("default_column")
    one_file = table.attrs.get("kind") == "annual maxima" and table.index.is_unique
    if one_file and column in table and names == ColumnNames():
        # One gauge's file: its other columns are the stage, the dates and the codes.
        site = table.attrs.get("station", column)
        return Records({site: table[column]}, units_of(table, column))
    table = table.drop(columns=[f"{name}_flag" for name in table], errors="ignore")
    levels = [name for name in table.index.names if name is not None and name not in table]
    flat = table.copy().reset_index(levels) if levels else table
    for role, name in vars(names).items():
        if name is not None and name not in flat:
            raise InputError(f"{role}={name!r} is not a column: {listing(list(flat.columns))}.")
    year = names.year
    if year is None:
        timed = [c for c in flat if names_time(c) or flat[c].dtype.kind == "M"]
        timed.sort(key=lambda c: flat[c].dtype.kind not in "iuf")
        year = next(iter(timed), None)
    site = site_column(flat) if names.site is None else names.site
    if site is None and year is not None and flat[year].duplicated().any():
        labels = [c for c in flat if c != year and (c in levels or flat[c].dtype.kind not in "fiu")]
        site = labels[0] if len(labels) == 1 else None
    if site is not None and flat[site].dtype.kind == "f" and flat[site].mod(1).any():
        site = names.site  # A column of measurements that happens to be called "gauge".
    if site is not None and (names.site is not None or flat[site].duplicated().any()):
        return _from_long(flat, ColumnNames(site, year, names.value), units)
    if year is None and (site is not None or _has_years_across(table)):
        return _from_wide((table if site is None else flat.set_index(site)).T)
    if table.index.nlevels > 1:
        raise InputError("Name the levels of the index, and say which is which: site=, year=.")
    return _from_wide(table.set_index(year) if year in table.columns else table)


def _has_years_across(table: pd.DataFrame) -> bool:
    """Whether the columns are a run of years, and the rows neither years nor row numbers."""
    years = year_labels(table.columns)
    if years is None or _dates_rows(table.index) or isinstance(table.index, pd.RangeIndex):
        return False
    return bool(years.min() > 1700 and np.ptp(years) < 2 * len(years))


def _from_wide(table: pd.DataFrame) -> Records:
    if table.index.name is None and len(table.columns) and not _dates_rows(table.index):
        first = pd.Index(table.iloc[:, 0])
        years = year_labels(first)
        if years is not None and set(np.diff(years)) == {1}:
            table = table.iloc[:, 1:].set_axis(first)
    series = _by_column(table)
    return Records(series, _common_units(series))


def _from_long(table: pd.DataFrame, names: ColumnNames, units: str | None) -> Records:
    if table[names.site].isna().any():
        row = table.index[table[names.site].isna()][0]
        raise InputError(f"Row {row} has no {names.site}. Name its site, or remove the row.")
    groups = table.groupby(names.site, sort=False, observed=True)
    others = [c for c in table if c not in (names.site, names.year, names.value)]
    fixed = [c for c in others if groups[c].nunique().max() <= 1]
    value = names.value
    if value is None:
        varying = [c for c in others if c not in fixed]
        numeric = [c for c in varying if table[c].dtype.kind in "iuf"] or varying
        if len(numeric) != 1:
            raise InputError(
                f"Say with value= which column of this long table holds the maxima, and with "
                f"year= which holds the years: {listing(others)}."
            )
        value = numeric[0]
    series = {
        name: rows[value].reset_index(drop=True)
        if names.year is None
        else rows[value].set_axis(pd.Index(rows[names.year], name="year"))
        for name, rows in groups
    }
    return Records(series, units or units_of(table, value), groups[fixed].first())
