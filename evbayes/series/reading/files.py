"""``read``: check the options, and hand the file to the reader of its format."""

import codecs
import csv
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from evbayes.errors import InputError
from evbayes.series.reading.agencies import read_agency_file
from evbayes.series.reading.frame import make_frame
from evbayes.series.reading.layout import Layout
from evbayes.series.reading.parquet import read_parquet
from evbayes.series.reading.request import Reading, Request
from evbayes.series.reading.source import ENGINES, Source, open_source
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.tabular import read_table
from evbayes.series.reading.text import read_text
from evbayes.series.reading.workbook import read_workbook


def read(
    path: str | os.PathLike[str],
    *,
    column: str | Sequence[str] | None = None,
    time: str | Sequence[str] | Literal[False] | None = None,
    station: str | int | Mapping[str, Any] | None = None,
    units: str | Mapping[str, str] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    timezone: str | None = None,
    categories: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a record from a text table, a workbook, Parquet, netCDF or an agency's format.

    The format, separator, header and time columns are found from the content. Where a file can
    be read in two ways, the error names the option that settles it.

    Parameters
    ----------
    path : str or path
        A local file, which may be in a gzip or zip archive.
    column : str or list of str, optional
        The columns of values to return. By default, all of them.
    time : str, list of str or False, optional
        The column of dates or years; or a date and a clock column; or year, month, day, hour and
        minute columns in that order. False reads the table without a time index.
    station : str, int or dict, optional
        The identifier or name of one station out of several. For a netCDF grid, the coordinates
        of a cell, such as ``{"lat": 48.7, "lon": 2.4}``. Where a table stacks several series,
        ``{column: code}`` for each column that tells them apart.
    units : str or dict, optional
        The unit of values whose file states none, or ``{column: unit}``. For NOAA's daily CSV,
        "standard", "metric" or "tenths".
    dayfirst : bool, optional
        Whether 01/02/2003 is 1 February.
    decimal : {".", ","}, optional
        The decimal mark, which settles 1,234 and 1.234.
    encoding : str, optional
        The code page of a text file that is neither Unicode nor Western European.
    sheet : str or int, optional
        A workbook's sheet, by name or position from 0, or the name of a file in a zip archive.
    missing : str, float or list, optional
        Words and numbers to take as missing, beside usual codes such as -9999. An empty list
        keeps those codes as values.
    timezone : str, optional
        The zone of local clock times, such as "Europe/Paris", which settles the hour that repeats
        when the clocks go back.
    categories : str or list of str, optional
        Columns of a table to keep although they hold text, such as a sector for a formula.

    Returns
    -------
    pandas.DataFrame
        Values as floats, then quality flags as text in columns named ``<column>_flag``. The index
        is sorted, and is named "time" or "year"; a table with neither has its rows numbered.
        ``.attrs`` holds "source", "format", "units", "notes" (what was read) and "warnings" (what
        was left out or taken as missing) and, where known, "default_column", "kind" and "station".

    Raises
    ------
    InputError
        If the file is absent, too large, damaged or ambiguous, or a value is not a number.

    Examples
    --------
    >>> rain = read("gauge.csv", column="rain_mm")  # doctest: +SKIP
    >>> rain.attrs["units"]  # doctest: +SKIP
    {'rain_mm': 'mm'}
    """
    request = Request(
        columns=tuple(map(str, _several(column))),
        time=() if time is False else tuple(map(str, _several(time))),
        no_time=time is False,
        station=station,
        units=units,
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        missing=None if missing is None else _several(missing),
        timezone=timezone,
        categories=tuple(map(str, _several(categories))),
    )
    _check_options(request)
    try:
        source = open_source(path, request)
        reading = _read_format(source, request)
    except UnicodeError as error:
        raise InputError(f"{path} is not in that encoding ({error}). Check encoding=.") from None
    except PermissionError:
        raise InputError(f"{path} may not be opened. Close it in other programs.") from None
    except (
        OSError,
        EOFError,
        csv.Error,
        zipfile.BadZipFile,
        zlib.error,
        NotImplementedError,
    ) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Fetch it again.") from error
    return make_frame(reading, request, source.name)


def _several(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    return (given,) if is_one else tuple(given)


def _check_options(request: Request) -> None:
    if request.decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', got {request.decimal!r}.")
    if request.dayfirst not in (None, True, False):
        raise InputError(f"dayfirst must be True or False, got {request.dayfirst!r}.")
    units = request.units.values() if isinstance(request.units, Mapping) else [request.units]
    if request.units is not None and not all(isinstance(unit, str) for unit in units):
        raise InputError(f"units must be text or {{column: text}}, got {request.units!r}.")
    try:
        codecs.lookup(request.encoding or "utf-8")
        "".encode(request.encoding or "utf-8")
    except (LookupError, TypeError):
        raise InputError(
            f"encoding={request.encoding!r} is unknown. Use a name such as 'cp1251' or 'gbk'."
        ) from None


def _read_format(source: Source, request: Request) -> Reading:
    if source.kind in ENGINES:
        from evbayes.series.reading.netcdf import read_netcdf  # xarray is slow to import

        return read_netcdf(source, request)
    if source.kind == "text" and (reading := read_agency_file(source, request)):
        return reading
    table, layout = read_cells(source, request)
    if source.kind == "parquet":
        return read_table(table, layout, replace(request, decimal="."), "Parquet")
    if source.kind != "text":
        return read_table(table, layout, request, source.kind)
    if source.encoding_is_guessed:
        request.notes.append("Text that is not UTF-8 was read as Western European (cp1252).")
        if garbled := [name for name in layout.names if re.search(r"[^\x00-\x7f]{3}|\ufffd", name)]:
            request.warnings.append(
                f"The name {garbled[0]!r} looks garbled. Name the file's code page with encoding=."
            )
    return read_table(table, layout, request, "text table")


def read_cells(source: Source, request: Request) -> tuple[CellTable, Layout]:
    """The table of a text file, a workbook or a Parquet file."""
    readers = {"text": read_text, "parquet": read_parquet}
    return readers.get(source.kind, read_workbook)(source, request)
