"""Daily and instantaneous values from the US Geological Survey, as RDB or from Water Data."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading import dates
from evbayes.series.reading.agencies.common import (
    filled_columns,
    headed_table,
    holding,
    one_quantity,
    report_rows,
)
from evbayes.series.reading.numbers import Cell, read_numbers, spellings
from evbayes.series.reading.request import Reading, Request, choose_station
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.text import read_body
from evbayes.series.reading.times import read_times

_UNITS = {"00060": "ft³/s", "00065": "ft", "00045": "in", "00010": "°C", "72019": "ft"}
_STATISTICS = {"00001": "maximum", "00002": "minimum", "00003": "mean", "00006": "sum"}
QUANTITIES = {"flow": "00060", "discharge": "00060", "stage": "00065"}
_SERIES = re.compile(r"\w+?_(\d{5})(?:_(\d{5}))?")


def without_widths(table: CellTable) -> CellTable:
    return table.where(~next(iter(table.columns.values())).matches(r"^\d+[sdn]$"))


def read_series(source: Source, request: Request) -> Reading | None:
    """Read daily or instantaneous values."""
    if not any(re.match(r"agency_cd\tsite_no\tdatetime\t", line) for line in source.head):
        return None
    table, station = _site_table(source, request)
    if "tz_cd" in table:
        index = _zoned_index(table, request)
    else:
        times = read_times(table, {"date": "datetime"}, request)
        table, index = times.table, times.index
    series = {name: found for name in table.columns if (found := _SERIES.fullmatch(name))}
    kind = "instantaneous" if "tz_cd" in table else "daily"
    reading = Reading(f"USGS {kind} values", index, {}, facts={"station": station})
    for name in filled_columns(table, list(series), _with_full_names(request, list(series))):
        reading.values[name] = _series_values(table, name, request)
        if f"{name}_cd" in table:
            reading.flags[name] = table[f"{name}_cd"].text()
            bounded = table[f"{name}_cd"].matches("[<>]")
            report_rows(table, bounded, name, "flagged as only a bound (< or >), kept", request)
        if series[name][1] in _UNITS:
            reading.units[name] = _UNITS[series[name][1]]
        if series[name][2] in _STATISTICS:
            request.notes.append(f"Column {name!r} is the daily {_STATISTICS[series[name][2]]}.")
    flows = [name for name in reading.values if series[name][1] == "00060"]
    reading.default_column = flows[0] if len(flows) == 1 else None
    return reading


def _with_full_names(request: Request, names: list[str]) -> Request:
    """Let "00060_00003", "00060" or "discharge" stand for the only series of that kind."""
    full = []
    for wanted in request.columns:
        code = QUANTITIES.get(wanted.lower(), wanted)
        found = [name for name in names if f"_{code}_" in f"{name}_"]
        full.append(found[0] if len(found) == 1 else wanted)
    return replace(request, columns=tuple(full))


def _site_table(source: Source, request: Request) -> tuple[CellTable, str]:
    """Read one site. Each has a header of its own, as the names of its series differ."""
    sections: dict[str, tuple[list[str], int, int | None]] = {}
    with source.text() as stream:
        header: list[str] = []
        site, start = "", 0
        for at, line in enumerate(stream):
            if line.startswith("agency_cd\t"):
                if site:
                    sections[site] = (header, start, at)
                header, site, start = line.strip().split("\t"), "", at + 1
            elif header and not site and re.match(r"[A-Z]+ *\t", line):
                site = line.split("\t")[1].strip()
    if site or not sections:
        sections[site] = (header, start, None)
    chosen = choose_station(dict.fromkeys(sections, ""), request) if len(sections) > 1 else None
    header, start, stop = sections[chosen or next(iter(sections))]
    table = without_widths(read_body(source, "\t", header, start, stop=stop))
    return table.one_station("site_no", None, request)


def _zoned_index(table: CellTable, request: Request) -> pd.Index:
    fields = dates.read_dates(table, "datetime", request)
    for zone in table["tz_cd"].distinct():
        if zone.lower() in dates.ZONES:
            rows = table["tz_cd"].equals(zone) & (fields["marks"] > 0)
            fields["zone"][rows] = 60 * dates.ZONES[zone.lower()]
            fields["marks"][rows] |= dates.ZONED
        else:
            request.notes.append(f"Times in {zone} are kept as written.")
    return pd.DatetimeIndex(dates.to_stamps(fields, request), name="time")


def _series_values(table: CellTable, name: str, request: Request) -> np.ndarray:
    """Take a status word such as Ice as missing, but Dry as no flow."""
    words = table[name].where(spellings(table[name]) == Cell.TEXT).distinct()
    words = [word for word in words if word.isalpha()]
    dry = [word for word in words if word.lower() in ("dry", "zfl") and "_00060" in name]
    return read_numbers(table, name, request, codes=(-999999,), words=words, zeros=dry)


def water_data_table(source: Source, request: Request, *, peaks: bool) -> CellTable | None:
    """One site's rows of a CSV from the Water Data service. Only its peaks have a water year."""
    header = holding("monitoring_location_id", "parameter_code", "value", "time")
    table = headed_table(source, header + rf"(?{'=' if peaks else '!'}.*water_year)")
    if table is None:
        return None
    table = table.changed(
        {
            "site_no": table["monitoring_location_id"].rewritten(
                lambda site: site.removeprefix("USGS-")
            ),
            "parameter_code": table["parameter_code"].rewritten(lambda code: code.zfill(5)),
        }
    )
    if isinstance(request.station, str):
        request = replace(request, station=request.station.removeprefix("USGS-"))
    return table.one_station("site_no", None, request)[0]


def read_water_data(source: Source, request: Request) -> Reading | None:
    """Read daily or continuous values of one quantity."""
    if (table := water_data_table(source, request, peaks=False)) is None:
        return None
    table, code = one_quantity(table, "parameter_code", QUANTITIES, request)
    choice = request if isinstance(request.station, Mapping) else replace(request, station=None)
    for key in ("statistic_id", "time_series_id"):
        if key in table and len(found := table[key].distinct()) > 1:
            if key not in (choice.station or ()):
                raise InputError(
                    f"The file has several series, whose {key} is {listing(found)}. Choose one "
                    f"with station={ ({key: found[0]}) }."
                )
            table = table.one_station(key, None, choice)[0]
    times = read_times(table, {"date": "time"}, request)
    table, aliases = times.table, dict.fromkeys([*QUANTITIES, code], "value")
    (name,) = request.aliased(aliases).wanted(["value"])
    values = {name: read_numbers(table, name, request, codes=(-999999,))}
    reading = Reading("USGS Water Data", times.index, values, default_column=name)
    reading.facts["station"] = table["site_no"].cell(0)
    stated = table["unit_of_measure"].cell(0) if "unit_of_measure" in table else ""
    reading.units = {name: unit} if (unit := _UNITS.get(code, stated)) else {}
    if "qualifier" in table:
        reading.flags[name] = table["qualifier"].text()
        bounded = table["qualifier"].matches("(LESS|GREATER)_?THAN")
        report_rows(table, bounded, name, "flagged as only a bound, kept", request)
    return reading
