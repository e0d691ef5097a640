"""River flow from the Global Runoff Data Centre and the UK National River Flow Archive."""

import re

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading import dates
from evbayes.series.reading.agencies.common import filled_columns, headed_table, report_rows
from evbayes.series.reading.numbers import read_numbers
from evbayes.series.reading.request import Reading, Request, choose_station
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.times import read_times

Lines = list[tuple[int, list[str]]]


def read_grdc(source: Source, request: Request) -> Reading | None:
    """Read mean daily or monthly discharge."""
    table = headed_table(source, r"YYYY-MM-DD,hh:mm,(Value|Original)")
    if table is None:
        return None
    heading = "\n".join(line for line in source.head if line.startswith("#"))
    if (stated := re.search(r"Data lines: *(\d+)", heading)) and int(stated[1]) != len(table):
        request.warnings.append(
            f"The heading counts {stated[1]} lines of data, but the file has {len(table)}."
        )
    times = read_times(table, {"date": "YYYY-MM-DD"}, request)
    table = times.table
    monthly = bool(re.search(r"(?i)Data Set Content:.*monthly", heading))
    step = "monthly" if monthly else "daily"
    names = [name for name in ("Value", "Original", "Calculated") if name in table]
    reading = Reading(f"GRDC {step} discharge", times.index, {}, units=dict.fromkeys(names, "m³/s"))
    _name_station(reading, re.search(r"GRDC-No\.?: *(\d+)", heading), request)
    for name in request.wanted(names):
        reading.values[name] = read_numbers(table, name, request, codes=(-999,))
        if "Flag" in table:
            reading.flags[name] = table["Flag"].text(lambda flag: flag.replace("-999", ""))
            if not monthly:
                report_rows(
                    table, table["Flag"].equals("99"), name, "discouraged (99), kept", request
                )
    usable = [name for name, values in reading.values.items() if not np.isnan(values).all()]
    reading.default_column = usable[0] if len(usable) == 1 else None
    messages = request.warnings if monthly else request.notes
    messages.append(f"The values are {step} means, which lie below the instantaneous peaks.")
    return reading


def _name_station(reading: Reading, found: re.Match[str] | None, request: Request) -> None:
    if found:
        reading.facts["station"] = choose_station({found[1]: ""}, request)


def read_nrfa(source: Source, request: Request) -> Reading | None:
    """Read annual maxima, indexed by the year in which the water year starts."""
    if not any(line.strip().lower() == "[am values]" for line in source.head):
        return None
    sections = _sections(source)
    rows = [(line, [*cells, "", ""][:3]) for line, cells in sections["am values"]]
    table = CellTable.from_rows(["date", "flow", "stage"], rows)
    stamps = dates.to_stamps(dates.read_dates(table, "date", request), request)
    if (bad := np.isnat(stamps)).any():
        raise InputError(f"[AM Values] holds {table.quote('date', bad)}, which is no date.")
    years = _water_years(table, pd.DatetimeIndex(stamps), request)
    rejected = _rejected(sections.get("am rejected", []), years)
    units = {"flow": "m³/s", "stage": "m"}
    reading = Reading("NRFA annual maxima", pd.Index(years, name="year"), {}, {}, units, "flow")
    reading.facts["kind"], reading.keep_repeats = "annual maxima", True
    number = "".join(cells[0] for _, cells in sections.get("station number", [])[:1])
    _name_station(reading, re.match(r"(\w+)", number), request)
    for name in filled_columns(table, list(units), request):
        values = reading.values[name] = read_numbers(table, name, request, codes=())
        report_rows(table, values < 0, name, "below zero taken as missing", request)
        if (lost := rejected & (values >= 0)).any():
            peaks = (
                f"{year} ({value:g})" for year, value in zip(years[lost], values[lost], strict=True)
            )
            request.warnings.append(
                f"Column {name!r}: rejected by the NRFA, so missing: {listing(peaks)}."
            )
        values[rejected | (values < 0)] = np.nan
        reading.flags[name] = np.where(rejected, "rejected", "").astype(object)
    if request.time and request.time[0].lower() == "date":
        reading.index = pd.DatetimeIndex(stamps, name="time")
    return reading


def _sections(source: Source) -> dict[str, Lines]:
    sections: dict[str, Lines] = {}
    current: Lines = []
    with source.text() as stream:
        for number, line in enumerate(stream, 1):
            if title := re.fullmatch(r"\[(.+)\]", line.strip()):
                current = sections.setdefault(title[1].lower(), [])
            elif line.strip():
                current.append((number, [cell.strip() for cell in line.split(",")]))
    return sections


def _water_years(table: CellTable, times: pd.DatetimeIndex, request: Request) -> np.ndarray:
    """The year turns at 09:00 on 1 October. A peak of that date goes where one is lacking."""
    request.notes.append("Water years run from October to September, and are named by their start.")
    timed = table["date"].matches(":")
    shifted = times - (timed * 9).astype("m8[h]")
    years = np.asarray(shifted.year - (shifted.month < 10), dtype=np.int64)
    for at in np.flatnonzero(~timed & (times.month == 10) & (times.day == 1)):
        if (years == years[at]).sum() > 1 and years[at] - 1 not in years:
            years[at] -= 1
        request.warnings.append(
            f"The peak of {times[at]:%Y-%m-%d} falls on the turn of the water year, and was put "
            f"in {years[at]}."
        )
    return years


def _rejected(ranges: Lines, years: np.ndarray) -> np.ndarray:
    rejected = np.zeros(len(years), dtype=bool)
    for line, cells in ranges:
        if len(cells) > 2 or not all(cell.isdecimal() for cell in cells):
            raise InputError(f"Line {line} should give a range of rejected years, as 1982,1983.")
        rejected |= (years >= int(cells[0])) & (years <= int(cells[-1]))
    return rejected
