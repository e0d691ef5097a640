"""Environment and Climate Change Canada: IDF reports, and the Water Survey's rivers."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from evbayes.errors import InputError
from evbayes.series.reading.agencies.common import headed_table, holding, one_quantity
from evbayes.series.reading.layout import Layout
from evbayes.series.reading.numbers import floats, read_numbers
from evbayes.series.reading.request import Reading, Request
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.tabular import read_table

_QUANTITIES = {"flow": "1", "discharge": "1", "level": "2", "stage": "2"}
_DURATIONS = ["5min", "10min", "15min", "30min", "1h", "2h", "6h", "12h", "24h"]


def read_water_survey(source: Source, request: Request) -> Reading | None:
    """Read flow or level, which share their columns: by date, by day and month, or by year."""
    table = headed_table(source, holding("ID", "PARAM", "SYM"), repeats=True)
    if table is None:
        return None
    table, station = table.one_station("ID", None, request)
    table, code = one_quantity(table, "PARAM", _QUANTITIES, request)
    column = "MAX" if "MAX" in table else "Value"
    request = replace(request.aliased(dict.fromkeys([*_QUANTITIES, code], column)), station=None)
    table = table.without(["ID", "PARAM", "TYPE", "TIMEZONE"])
    layout = Layout(list(table.columns), 0, header_row=0)
    reading = read_table(table, layout, request, "Water Survey of Canada")
    unit = {"1": "m³/s", "2": "m"}.get(code)
    reading.units = dict.fromkeys(reading.values, unit) if unit else {}
    reading.facts["station"] = station
    if "MAX" in reading.values:
        reading.default_column, reading.facts["kind"] = "MAX", "annual maxima"
    request.notes.append("Flags: A part of a day, B ice, D dry, E an estimate, R revised.")
    return reading


def read_idf(source: Source, request: Request) -> Reading | None:
    """Read Table 1. The tables after it are results of a fit, not observations."""
    lines = source.head
    header = " +".join(["Year", *(re.sub(r"(\d+)", r"\1 ", name) for name in _DURATIONS)])
    at = next((n for n, line in enumerate(lines) if re.fullmatch(header, line.strip())), None)
    if at is None:
        return None
    rows: list[tuple[int, list[str]]] = []
    end = len(lines)
    for number, line in enumerate(lines[at + 1 :], at + 2):
        cells = line.split()
        if rows and re.match(r"\s*-{5}", line):
            end = number
            break
        if cells and cells[0].isdecimal():
            if len(cells) != 1 + len(_DURATIONS):
                raise InputError(f"Line {number} should hold a year and nine depths: {line!r}.")
            rows.append((number, cells))
    heading = "\n".join(lines[:at])
    if end == len(lines) and not re.search(r"Environment.*Canada|Ann.{1,2}e", "\n".join(lines)):
        return None
    table = CellTable.from_rows(["year", *_DURATIONS], rows)
    index = pd.Index(floats(table["year"]).astype(np.int64), name="year")
    reading = Reading("Environment Canada IDF", index, {}, units=dict.fromkeys(_DURATIONS, "mm"))
    reading.facts["kind"] = "annual maxima"
    if station := re.search(r"(?m) [A-Z]{2} +(\d\w{6}) *$", heading):
        reading.facts["station"] = station[1]
    for name in request.wanted(_DURATIONS):
        reading.values[name] = read_numbers(table, name, request, codes=(-99.9,))
    request.notes.append("The values are depths, from Table 1 of the report.")
    if "(composite)" in heading:
        request.notes.append("The record is a composite of several stations.")
    _check_counts(table, lines[end : end + 3], request)
    return reading


def _check_counts(table: CellTable, below: list[str], request: Request) -> None:
    for line in below:
        if "Yrs" in line and len(stated := re.findall(r"\d+", line)) == len(_DURATIONS):
            found = [str((floats(table[name]) >= 0).sum()) for name in _DURATIONS]
            if found != stated:
                request.warnings.append(
                    f"The report counts {' '.join(stated)} years for its durations, but its table "
                    f"holds {' '.join(found)}."
                )
