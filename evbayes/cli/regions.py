"""The annual maxima of several sites, from a wide or a long table."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from evbayes._core.messages import listing
from evbayes.cli import records
from evbayes.cli.options import Given
from evbayes.errors import InputError, quiet
from evbayes.series import block_maxima
from evbayes.series.annual import gauged_years
from evbayes.series.reading.agencies.usgs import without_widths
from evbayes.series.reading.files import read_cells
from evbayes.series.reading.numbers import read_numbers
from evbayes.series.reading.request import Request, find_name
from evbayes.series.reading.source import ENGINES, open_source
from evbayes.series.reading.stations import one_station


def read_region(
    file: str, given: Given, descriptors: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A column of maxima for each site, and a row of descriptors for each, if any are named."""
    if "site_file" in given:
        maxima = read_region(file, Given({k: v for k, v in given.items() if k != "site_file"}), ())
        return maxima[0], read_places(given["site_file"], descriptors)
    with quiet():
        if names := _site_names(file, given):
            tables = {name: records.read(file, given, descriptors, station=name) for name in names}
            return _from_long(tables, given, descriptors)
    if descriptors:
        raise InputError(
            f"{listing(list(descriptors))} must be columns of a long table, which has a row for "
            "each site and year. If this is one, name its column of sites with --site-column; or "
            "give them in --site-file."
        )
    try:
        table = records.read(file, given, ())
    except InputError as error:
        if "station=" not in str(error):
            raise
        raise InputError(
            "The rows seem to be of several sites. Name their column with --site-column: a region "
            "is read from a text table or a workbook, with one value for each site and time."
        ) from None
    sites = records.value_columns(table, given, ())
    if records.holds_maxima(table, given):
        return records.as_maxima(table[sites], given, f" at {len(sites)} sites"), None
    return _joined({site: (table, site) for site in sites}, given), None


def read_places(file: str, descriptors: Sequence[str]) -> pd.DataFrame:
    """A row for each site or place, as text. Descriptors are numbers where they can be."""
    request = Request()
    cells = read_cells(open_source(file, request), request)[0]
    table = pd.DataFrame({name: column.text() for name, column in cells.columns.items()})
    for name in set(descriptors) & set(table):
        with suppress(InputError):
            # A longitude can look like a missing-value code.
            table[name] = read_numbers(cells, name, request, codes=(-9999,))
    return table


def _site_names(file: str, given: Given) -> list[str]:
    """The sites of a long table, or none."""
    request = Request(**given.among("encoding", "sheet", "decimal"))
    try:
        source = open_source(file, request)
        if source.kind in ENGINES:
            return []
        table = read_cells(source, request)[0]
    except Exception:  # `read` meets the same fault next, and explains it.
        return []
    table = without_widths(table) if "agency_cd" in table else table
    if "site_column" in given:
        labels = [find_name(given["site_column"], list(table.columns))]
    else:
        labels = one_station(table, {}, request)[1]
    return [name for name in table[labels[0]].distinct() if name] if labels else []


def _from_long(
    tables: dict[str, pd.DataFrame], given: Given, descriptors: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    rows = pd.concat(tables).groupby(level=0, sort=False)
    counts = rows.nunique().max()
    for name in descriptors:
        if counts.get(name, 0) != 1:
            raise InputError(f"{name!r} must be a column that has one value for each site.")
    found = (records.value_columns(table, given, descriptors) for table in tables.values())
    names = list(dict.fromkeys(name for each in found for name in each))
    column = records.only_column(
        next(iter(tables.values())), [c for c in names if counts[c] > 1] or names
    )
    parts = {
        site: (table if column in table else table.assign(**{column: float("nan")}), column)
        for site, table in tables.items()
    }
    return _joined(parts, given), rows[list(descriptors)].first() if descriptors else None


def _joined(parts: dict[str, tuple[pd.DataFrame, str]], given: Given) -> pd.DataFrame:
    """One table by year, with each site's warnings under its name."""
    maxima = {site: _annual(site, *part, given) for site, part in parts.items()}
    region = pd.DataFrame(maxima).sort_index()
    first = next(iter(parts.values()))[0]
    region.attrs = {key: first.attrs[key] for key in ("source", "format")}
    units = {site: table.attrs["units"].get(column) for site, (table, column) in parts.items()}
    region.attrs["units"] = {site: unit for site, unit in units.items() if unit}
    sites: dict[str, list[str]] = {}
    for site, values in maxima.items():
        for warning in values.attrs["warnings"]:
            sites.setdefault(warning, []).append(site)
    for warning, names in sites.items():
        records.add_warning(
            region, warning if len(names) == len(parts) else f"{listing(names)}: {warning}"
        )
    count = region.count().sum()
    return records.note(region, f"Took {count:,} annual maxima at {len(parts)} sites.")


def _annual(site: str, table: pd.DataFrame, column: str, given: Given) -> pd.Series:
    if table.index.name is None or not table.index.is_unique:
        raise InputError(f"Site {site} needs one row for each year or date. Check --time.")
    if table.index.name == "year":
        warnings = list(table.attrs["warnings"])
        with quiet():
            values = gauged_years(records.as_maxima(table, given)[column], warnings)
        values.attrs["warnings"] = warnings
        return values
    try:
        with quiet():
            return block_maxima(table[column], **given.among(*records.BLOCKS))
    except InputError as error:
        raise InputError(f"Site {site}: {error}") from None
