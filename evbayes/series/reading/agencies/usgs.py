"""Annual peaks, and daily or instantaneous values, from the US Geological Survey (RDB)."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading import dates
from evbayes.series.reading.agencies.common import filled_columns, headed_table, report_rows
from evbayes.series.reading.numbers import Cell, floats, read_numbers, spellings
from evbayes.series.reading.request import Reading, Request, choose_station, find_name
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.text import read_body
from evbayes.series.reading.times import read_times

_PEAK_FLAGS = {"peak_va": "peak_cd", "gage_ht": "gage_ht_cd", "ag_gage_ht": "ag_gage_ht_cd"}
_PEAK_UNITS = {"peak_va": "ft³/s", "gage_ht": "ft", "ag_gage_ht": "ft"}
_PEAK_WARNINGS = {
    "7": "historic, outside the systematic record",
    "O": "opportunistic, outside the systematic record",
    "4": "censored: the true flow is lower",
    "8": "censored: the true flow is higher",
    "1": "a daily mean, not an instantaneous peak",
    "3": "caused by a dam failure",
    "A": "of uncertain year",
}
_UNITS = {"00060": "ft³/s", "00065": "ft", "00045": "in", "00010": "°C", "72019": "ft"}
_STATISTICS = {"00001": "maximum", "00002": "minimum", "00003": "mean", "00006": "sum"}
_SERIES = re.compile(r"\w+?_(\d{5})(?:_(\d{5}))?")


def without_widths(table: CellTable) -> CellTable:
    return table.where(~next(iter(table.columns.values())).matches(r"^\d+[sdn]$"))


def read_peaks(source: Source, request: Request) -> Reading | None:
    """Read annual peaks, indexed by water year."""
    table = headed_table(source, r"(\w+,)*peak_dt,(\w+,)*peak_va\b")
    if table is None:
        return None
    table, facts = without_widths(table), {"kind": "annual maxima"}
    if "site_no" in table:
        table, facts["station"] = table.one_station("site_no", None, request)
    fields = dates.read_dates(table, "peak_dt", request)
    if (bad := (fields["marks"] == 0) | (fields["month"] > 12) | (fields["day"] > 31)).any():
        raise InputError(f"Column 'peak_dt' holds {table.quote('peak_dt', bad)}, which is no date.")
    years = fields["year"].astype(np.int64) + (fields["month"] >= 10)
    request.notes.append("Water years run from October to September, and are named by their end.")
    report_rows(
        table, fields["month"] == 0, "peak_dt", "of unknown month kept in the year shown", request
    )
    reading = Reading(
        "USGS peak flow", pd.Index(years, name="year"), {}, {}, _PEAK_UNITS, "peak_va", facts, True
    )
    derived = {"water_year": years, "month": fields["month"], "day": fields["day"]}
    stored = [name for name in (*_PEAK_FLAGS, "year_last_pk") if name in table]
    names = request.wanted([*stored, *derived])
    for name in names:
        if name in derived:
            reading.values[name] = np.where(derived[name] > 0, derived[name], np.nan)
        elif request.columns or name != "ag_gage_ht" or table[name].sample(1):
            reading.values[name] = read_numbers(table, name, request, codes=())
            if _PEAK_FLAGS.get(name, "") in table:
                reading.flags[name] = table[_PEAK_FLAGS[name]].text(lambda t: t.replace(" ", ""))
    if "peak_va" in names:
        _describe_peaks(table, reading, years, request)
    if request.time and find_name(request.time[0], ["year", "water_year", "peak_dt"]) == "peak_dt":
        reading.index = _peak_dates(table, fields, request)
    return reading


def _describe_peaks(
    table: CellTable, reading: Reading, years: np.ndarray, request: Request
) -> None:
    codes = [set(flag.split(",")) for flag in reading.flags.get("peak_va", ())]
    for code, meaning in _PEAK_WARNINGS.items():
        if found := [year for year, own in zip(years, codes, strict=False) if code in own]:
            request.warnings.append(
                f"The peak of {listing(found)} is {meaning} (code {code}). It is kept as written, "
                "with the code in 'peak_va_flag'."
            )
    # With these, a model also knows the codes of the column alone.
    meant = [",".join(sorted(own & {"4", "7", "8", "O"})) for own in codes]
    if any(meant):
        pairs = zip(years.tolist(), meant, strict=True)
        reading.facts["peak_codes"] = [[year, code] for year, code in pairs if code]
    if regulated := sum(bool(own & {"5", "6", "C"}) for own in codes):
        request.notes.append(f"Peaks affected by regulation or land use (5, 6, C): {regulated}.")
    if (absent := np.isnan(reading.values["peak_va"])).any():
        request.warnings.append(f"No flow is given for the peak of {listing(years[absent])}.")
    since = floats(table["year_last_pk"]) if "year_last_pk" in table else np.empty(0)
    known = np.flatnonzero(~np.isnan(since))
    reading.facts["highest_since"] = [[int(years[at]), int(since[at])] for at in known]


def _peak_dates(table: CellTable, fields: np.ndarray, request: Request) -> pd.Index:
    unknown = (fields["month"] == 0) | (fields["day"] == 0)
    report_rows(table, unknown, "peak_dt", "with 01 in place of an unknown month or day", request)
    for part in ("month", "day"):
        fields[part] = np.maximum(fields[part], 1)
    return pd.DatetimeIndex(dates.to_stamps(fields, request), name="time")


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
        code = {"discharge": "00060", "flow": "00060", "stage": "00065"}.get(wanted.lower(), wanted)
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
    dry = [word for word in words if word in ("Dry", "ZFL", "Zfl") and "_00060" in name]
    return read_numbers(table, name, request, codes=(-999999,), words=words, zeros=dry)
