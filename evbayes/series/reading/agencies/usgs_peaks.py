"""Annual peaks from the US Geological Survey: RDB, Water Data's CSV and WATSTORE's cards."""

import re
from dataclasses import replace
from itertools import compress, count
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading import dates
from evbayes.series.reading.agencies.common import headed_table, report_rows
from evbayes.series.reading.agencies.usgs import water_data_table, without_widths
from evbayes.series.reading.numbers import floats, read_numbers
from evbayes.series.reading.request import Reading, Request, find_name
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable

_PEAK_FLAGS = {"peak_va": "peak_cd", "gage_ht": "gage_ht_cd", "ag_gage_ht": "ag_gage_ht_cd"}
_PEAK_UNITS = {"peak_va": "ft³/s", "gage_ht": "ft", "ag_gage_ht": "ft"}
_PEAK_WARNINGS = {
    "7": "historic, outside the systematic record",
    "O": "opportunistic, outside the systematic record",
    "4": "censored: the true flow is lower",
    "8": "censored: the true flow is higher",
    "1": "a daily mean, not an instantaneous peak",
    "3": "caused by a dam failure",
    "6": "affected by regulation or diversion, which flood-frequency methods assume away",
    "C": "affected by towns, mining or other change of land use",
    "A": "of uncertain year",
}
_STAGE_WARNINGS = {
    "2": "not the highest of its year",
    "3": "at another site or datum",
    "4": "censored: the true stage is lower",
    "6": "in a year in which the datum changed",
}
_QUALIFIERS = {
    **{"MAXDAILYMEAN": "1", "ESTIMATED": "2", "DAMFAILURE": "3", "LESSTHAN": "4"},
    **{"UNKNOWNREGULATION": "5", "REGULATED": "6", "HISTORIC": "7", "GREATERTHAN": "8"},
    **{"URBAN": "C", "OPPORTUNISTIC": "O", "REVISED": "R"},
}
_STAGE_QUALIFIERS = {"BACKWATER": "1", "NOTMAXGH": "2", "LESSTHAN": "4", "ESTIMATED": "5"}
_COLUMNS = ["site_no", "peak_dt", "peak_va", "peak_cd", "gage_ht", "gage_ht_cd", "year_last_pk"]
_CARD = re.compile(r"3[ \d]{15}(1[5-9]|2[01])\d\d[ 01][ \d][ 0-3][ \d][^,;\t]*$")


def read_peaks(source: Source, request: Request) -> Reading | None:
    """Read annual peaks, indexed by water year."""
    table = headed_table(source, r"(\w+,)*peak_dt,(\w+,)*peak_va\b")
    return None if table is None else _peaks(without_widths(table), "USGS peak flow", request)


def read_watstore(source: Source, request: Request) -> Reading | None:
    """Read the cards of PeakFQ's input. Those that begin with 3 hold a peak, in fixed columns."""
    lines = [line for line in source.head if line.strip() and line[0] != "*"]
    cards = [line for line in lines if line[0] not in "ZHNYI2"]
    if not cards or not all(_CARD.match(card.ljust(24)) for card in cards[:3]):
        return None
    if 2 * len({card[:20] for card in cards}) < len(cards):
        return None  # A daily series, after a gauge's number that happens to begin with 3.
    rows = []
    with source.text() as stream:
        for number, line in enumerate(stream, 1):
            if _CARD.match(line := line.rstrip("\n").ljust(24)):
                day = "-".join(
                    part.strip().zfill(2) for part in (line[16:20], line[20:22], line[22:24])
                )
                flow, stage = (
                    ",".join(re.findall(r"B[dm]|\S", c)) for c in (line[31:43], line[51:55])
                )
                cells = [line[1:16], day, line[24:31], flow, line[43:51], stage, line[55:59]]
                rows.append((number, cells))
            elif line.strip() and line[0] not in "ZHNYI2*":
                raise InputError(f"Line {number} is not a WATSTORE card: {line[:40]!r}. Mend it.")
    return _peaks(CellTable.from_rows(_COLUMNS, rows), "USGS WATSTORE peak flow", request)


def read_water_data_peaks(source: Source, request: Request) -> Reading | None:
    """Read flow and stage, which have a row each and words in place of RDB's codes."""
    if (table := water_data_table(source, request, peaks=True)) is None:
        return None
    peaks: dict[tuple[str, int], tuple[int, list[str]]] = {}
    unknown: set[str] = set()
    for at, line in enumerate(table.lines):
        row = {name: column.cell(at) for name, column in table.columns.items()}
        if (place := {"00060": 2, "00065": 4}.get(row["parameter_code"])) is None:
            raise InputError(
                f"Line {line} is neither a flow (00060) nor a stage (00065). Delete it."
            )
        year, words = row["water_year"], re.findall(r"[A-Z]{3,}", row.get("qualifier", ""))
        day = f"{year}-00-00" if "MONTHUNKNOWN" in words else row["time"] or f"{year}-00-00"
        key = next(
            (year, n) for n in count() if (year, n) not in peaks or not peaks[year, n][1][place]
        )
        cells = peaks.setdefault(key, (line, [row["site_no"], day, *[""] * 5]))[1]
        codes = _QUALIFIERS if place == 2 else _STAGE_QUALIFIERS
        cells[place : place + 2] = row["value"], ",".join(codes.get(w, w) for w in words)
        if place == 2:
            cells[1], cells[6] = day, row.get("peak_since", "")
        elif "HISTORIC" in words and not cells[2]:
            cells[3] = "7"
        unknown |= set(words) - {*codes, "HISTORIC"}
    if unknown:
        request.warnings.append(
            f"The qualifiers {listing(sorted(unknown))} are kept only as flags."
        )
    table = CellTable.from_rows(_COLUMNS, list(peaks.values()))
    request = replace(request.aliased({"value": "peak_va"}), station=None)
    return _peaks(table, "USGS Water Data peak flow", request)


def refuse_specification(source: Source, request: Request) -> None:
    """A file of settings has numbers in rows, but they are no table."""
    settings = r"(?im)^\s*(LOTHRESH|SKEWOPT|GENSKEW|BEGYEAR|GAGEBASE)\s+\S+\s*(?:!|$)"
    if len(set(re.findall(settings, "\n".join(line[:200] for line in source.head)))) > 1:
        raise InputError(
            "The file is a specification for PeakFQ or PeakfqSA, whose thresholds and intervals "
            "are not read. Give the station's peaks as USGS RDB, WATSTORE or a table of years."
        )


def _peaks(table: CellTable, label: str, request: Request) -> Reading:
    request = request.aliased({"flow": "peak_va", "discharge": "peak_va", "stage": "gage_ht"})
    facts: dict[str, Any] = {"kind": "annual maxima"}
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
        label, pd.Index(years, name="year"), {}, {}, _PEAK_UNITS, "peak_va", facts, True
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
        _describe_flows(table, reading, years, request)
    for name in (name for name in reading.values if name in _PEAK_FLAGS):
        _interpret_codes(table, reading, name, years, request)
    if request.time and find_name(request.time[0], ["year", "water_year", "peak_dt"]) == "peak_dt":
        reading.index = _peak_dates(table, fields, request)
    return reading


def _codes(table: CellTable, name: str) -> list[set[str]]:
    texts = table[name].text() if name in table else [""] * len(table)
    return [set(text.replace(" ", "").split(",")) for text in texts]


def _interpret_codes(
    table: CellTable, reading: Reading, name: str, years: np.ndarray, request: Request
) -> None:
    """Warn of the codes that matter, and keep those that a model needs with the column."""
    codes, meanings, modelled = _codes(table, "peak_cd"), _PEAK_WARNINGS, {"4", "7", "8", "O"}
    if name != "peak_va":
        # A stage has codes of its own, but only the flow's say that its year was not gauged.
        pairs = zip(codes, _codes(table, _PEAK_FLAGS[name]), strict=True)
        codes = [flow & {"7", "O"} | stage & _STAGE_WARNINGS.keys() for flow, stage in pairs]
        meanings = _PEAK_WARNINGS | _STAGE_WARNINGS
    given = ~np.isnan(reading.values[name]) | (name == "peak_va")
    asked = name == "peak_va" or request.columns
    for code, meaning in meanings.items():
        if found := [
            year
            for year, own in zip(years[given], compress(codes, given), strict=True)
            if code in own
        ]:
            (request.warnings if asked else request.notes).append(
                f"The {'peak' if name == 'peak_va' else 'stage'} of {listing(found)} is {meaning} "
                f"(code {code}). It is kept as written, with the file's codes in its flag."
            )
    meant = [
        [int(year), ",".join(sorted(own & modelled))]
        for year, own in zip(years, codes, strict=True)
    ]
    if meant := [pair for pair in meant if pair[1]]:
        reading.facts.setdefault("peak_codes", {})[name] = meant


def _describe_flows(
    table: CellTable, reading: Reading, years: np.ndarray, request: Request
) -> None:
    codes = _codes(table, "peak_cd")
    if len(regulated := years[[bool(own & {"5", "6", "C"}) for own in codes]]):
        request.notes.append(
            f"Peaks affected by regulation or land use (5, 6, C): {len(regulated)}. They are "
            f"kept: {listing(regulated)}."
        )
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
