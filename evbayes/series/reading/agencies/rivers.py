"""River flow from the Global Runoff Data Centre and the UK National River Flow Archive."""

import re

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes.errors import InputError
from evbayes.series.reading import dates
from evbayes.series.reading.agencies.common import (
    filled_columns,
    headed_table,
    name_station,
    report_rows,
)
from evbayes.series.reading.numbers import read_numbers
from evbayes.series.reading.request import Reading, Request
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.times import read_times

_DAY = np.timedelta64(1, "D")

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
    name_station(reading, re.search(r"GRDC-No\.?: *(\d+)", heading), request)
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


def read_nrfa(source: Source, request: Request) -> Reading | None:
    """Read annual maxima, indexed by the year in which the water year starts."""
    if not any(line.strip().lower() == "[am values]" for line in source.head):
        return None
    sections = _sections(source)
    table = _table(sections["am values"], ["date", "flow", "stage"])
    stamps = _stamps(table, "date", request)
    years = _water_years(table, pd.DatetimeIndex(stamps), request)
    rejected = _rejected(sections.get("am rejected", []), years)
    reading = Reading("NRFA annual maxima", pd.Index(years, name="year"), {}, keep_repeats=True)
    reading.facts["kind"] = "annual maxima"
    _add_peaks(reading, sections, table, rejected, request)
    if request.time and request.time[0].lower() == "date":
        reading.index = pd.DatetimeIndex(stamps, name="time")
    return reading


def read_nrfa_peaks(source: Source, request: Request) -> Reading | None:
    """Read peaks over a threshold, with the years that were watched for them."""
    if not any(line.strip().lower() == "[pot values]" for line in source.head):
        return None
    sections = _sections(source)
    table = _table(sections["pot values"], ["date", "flow", "stage"])
    stamps = _stamps(table, "date", request)
    details = {cells[0].lower(): (n, cells[1:]) for n, cells in sections.get("pot details", [])}
    if not {"record period", "threshold"} <= details.keys():
        raise InputError("[POT Details] lacks the Record Period or Threshold. Download it again.")
    ((first, last),) = _periods([details["record period"]], request)
    watched, rejected = np.arange(first, last + _DAY), np.zeros(len(table), bool)
    for section in ("pot gaps", "pot rejected"):
        for start, end in _periods(sections.get(section, []), request):
            watched = watched[(watched < start) | (watched > end)]
            if section == "pot rejected":
                rejected |= (stamps >= start) & (stamps < end + _DAY)
    reading = Reading("NRFA peaks over a threshold", pd.DatetimeIndex(stamps, name="time"), {})
    stated = _table([details["threshold"]], ["Threshold"])
    threshold, years = float(read_numbers(stated, "Threshold", request)[0]), len(watched) / 365.25
    reading.facts |= {"kind": "peaks", "threshold": threshold, "years": years}
    _add_peaks(reading, sections, table, rejected, request)
    request.notes.append(f"The flows passed {threshold:g} m³/s, in {years:.2f} years without gaps.")
    return reading


def _add_peaks(
    reading: Reading,
    sections: dict[str, Lines],
    table: CellTable,
    rejected: np.ndarray,
    request: Request,
) -> None:
    reading.units, reading.default_column = {"flow": "m³/s", "stage": "m"}, "flow"
    number = "".join(cells[0] for _, cells in sections.get("station number", [])[:1])
    name_station(reading, re.match(r"(\w+)", number), request)
    for name in filled_columns(table, list(reading.units), request):
        values = reading.values[name] = read_numbers(table, name, request, codes=())
        report_rows(table, values < 0, name, "below zero taken as missing", request)
        if (lost := rejected & (values >= 0)).any() and reading.index is not None:
            pairs = zip(reading.index[lost], values[lost], strict=True)
            peaks = (f"{stamp(time)} ({value:g})" for time, value in pairs)
            request.warnings.append(
                f"Column {name!r}: rejected by the NRFA, so missing: {listing(peaks)}."
            )
        values[rejected | (values < 0)] = np.nan
        reading.flags[name] = np.where(rejected, "rejected", "").astype(object)


def _table(lines: Lines, names: list[str]) -> CellTable:
    rows = [(line, (cells + [""] * len(names))[: len(names)]) for line, cells in lines]
    return CellTable.from_rows(names, rows)


def _stamps(table: CellTable, name: str, request: Request) -> np.ndarray:
    stamps = dates.to_stamps(dates.read_dates(table, name, request), request)
    if (bad := np.isnat(stamps)).any():
        raise InputError(f"The file holds {table.quote(name, bad)}, which is no date. Correct it.")
    return stamps


def _periods(lines: Lines, request: Request) -> list[tuple[np.datetime64, np.datetime64]]:
    """The first and the last day of each line."""
    if not lines:
        return []
    table = _table(lines, ["first", "last"])
    first, last = (_stamps(table, name, request).astype("M8[D]") for name in table.columns)
    return list(zip(first, last, strict=True))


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
