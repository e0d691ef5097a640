"""NOAA's daily records: Climate Data Online CSV, and GHCN-Daily .dly."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.agencies.common import (
    filled_columns,
    first_of,
    headed_table,
    mask_rejected,
)
from evbayes.series.reading.numbers import mask_codes, read_numbers
from evbayes.series.reading.request import Reading, Request, choose_station, count
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import Column
from evbayes.series.reading.times import read_times

# Elements, their unit in a standard and in a metric order, and what divides GHCN's integers.
_SOIL = " ".join(
    f"S{end}{cover}{depth}" for end in "NX" for cover in range(9) for depth in range(8)
)
_GROUPS = (
    ("PRCP MDPR EVAP MDEV WESD WESF THIC EMXP", "in", "mm", 10),
    ("SNOW SNWD MDSF EMSN EMSD", "in", "mm", 1),
    ("FRGB FRGT FRTH GAHT", "in", "cm", 1),
    (f"TMAX TMIN TAVG TAXN TOBS MDTX MDTN MNPN MXPN ADPT AWBT EMXT EMNT {_SOIL}", "°F", "°C", 10),
    ("AWND WSF1 WSF2 WSF5 WSFG WSFI WSFM", "mph", "m/s", 10),
    ("WDMV MDWM", "miles", "km", 1),
    ("ASLP ASTP", "inHg", "hPa", 10),
)
_GSOD, _MONTHLY = "NOAA Global Summary of the Day", "NOAA monthly or yearly summary"
_FAILED = "that failed NOAA's checks"
_ELEMENTS = {name: group[1:] for group in _GROUPS for name in group[0].split()}
_SYSTEMS = {
    "standard": ("standard", "us", "imperial", "in", "inch", "inches", "mph", "°f", "f", "degf"),
    "metric": ("metric", "mm", "m/s", "°c", "c", "degc"),
    "tenths": ("tenths", "0.1 mm"),
}
_GSOD_CODES = {"PRCP": 99.99, **dict.fromkeys(("SNDP", "GUST", "MXSPD", "WDSP", "VISIB"), 999.9)}
_GSOD_UNITS = {
    **dict.fromkeys(("PRCP", "SNDP"), "in"),
    **dict.fromkeys(("GUST", "MXSPD", "WDSP"), "knots"),
    **dict.fromkeys(("TEMP", "DEWP", "MAX", "MIN"), "°F"),
}
_NOT_VALUES = (
    r"STATION(_NAME)?|NAME|DATE|LATITUDE|LONGITUDE|ELEVATION|PGTM|FMTM|FRSHTT|\w+_ATTRIBUTES"
)
_DLY_LINE = re.compile(r"[A-Z]{2}[\w-]{9}\d{4}(0[1-9]|1[0-2])[A-Z][\w*]{3}[ \d-]{4}\d")


def read_daily_csv(source: Source, request: Request) -> Reading | None:
    """Read daily summaries, whose units the file does not state."""
    elements = "|".join(_ELEMENTS)
    table = headed_table(source, rf"STATION,(\w+,)*DATE,(\w+,)*({elements})(,|$)")
    if table is None:
        return None
    table, station = table.one_station("STATION", "NAME", request)
    way = "year" if len(table["DATE"].cell(0)) == 4 else "date"
    times = read_times(table, {way: "DATE"}, request)
    table, gsod = times.table, "FRSHTT" in table
    monthly = len(table["DATE"].cell(0)) <= len("1987-06")
    kind = _GSOD if gsod else _MONTHLY if monthly else "NOAA Climate Data Online"
    reading = Reading(kind, times.index, {}, facts={"station": station})
    names = [name for name in table.columns if not re.fullmatch(_NOT_VALUES, name)]
    for name in filled_columns(table, names, request):
        codes = (_GSOD_CODES.get(name, 9999.9),) if gsod else None
        values = reading.values[name] = read_numbers(table, name, request, codes=codes)
        if f"{name}_ATTRIBUTES" in table:
            reading.flags[name] = table[f"{name}_ATTRIBUTES"].text()
            _apply_attributes(reading, name, table[f"{name}_ATTRIBUTES"], kind, request)
        elif name == "PRCP" and values.size:
            request.notes.append("Without PRCP_ATTRIBUTES, traces and failed checks are unmarked.")
    if gsod:
        reading.units = _GSOD_UNITS
    else:
        _apply_units(reading, request)
    _note_multi_day(names, request)
    return reading


def _apply_attributes(
    reading: Reading, name: str, flags: Column, kind: str, request: Request
) -> None:
    """Only a daily record has a quality flag in second place. A month's has the source there."""
    if kind == _GSOD and name == "PRCP":
        mask_rejected(reading, name, flags.equals("I"), "with no report of rain (I)", request)
    elif kind not in (_GSOD, _MONTHLY):
        mask_rejected(reading, name, flags.matches(r"^[^,]*, *\w"), _FAILED, request)
        if name == "PRCP":
            _warn_of_rain(flags.matches("^P,"), flags.matches("^[^,]*,[^,]*,S"), request)


def _apply_units(reading: Reading, request: Request) -> None:
    measured = [name for name in reading.values if name in _ELEMENTS]
    if request.units is None and measured:
        request.warnings.append(
            f"The file does not state the units of {listing(measured)}, so the values are as "
            "written. Choose units='standard' (inches, °F, mph), units='metric' (mm, °C, m/s) or, "
            "for a bulk GHCN file, units='tenths' (of mm, °C and m/s)."
        )
    if not isinstance(request.units, str):
        return
    system = next((key for key, words in _SYSTEMS.items() if request.units.lower() in words), None)
    if system is None:
        raise InputError(f"units={request.units!r} is none of 'standard', 'metric' and 'tenths'.")
    reading.units_applied = True
    for name in measured:
        standard, metric, divisor = _ELEMENTS[name]
        reading.units[name] = standard if system == "standard" else metric
        reading.values[name] /= divisor if system == "tenths" else 1


def _warn_of_rain(presumed: np.ndarray, synoptic: np.ndarray, request: Request) -> None:
    kinds = {"missing and presumed dry (P)": presumed, "from synoptic reports (S)": synoptic}
    request.warnings.extend(
        f"Column 'PRCP': {count(int(rows.sum()), 'value')} {what}, kept."
        for what, rows in kinds.items()
        if rows.any()
    )


def _note_multi_day(elements: list[str], request: Request) -> None:
    if "MDPR" in elements:
        request.notes.append("MDPR holds totals over DAPR days, which are not part of PRCP.")


def read_dly(source: Source, request: Request) -> Reading | None:
    """Read a station's file of one line per month and element."""
    if not _DLY_LINE.match(next((line for line in source.head if line.strip()), "")):
        return None
    stations: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    with source.text() as stream:
        for number, line in enumerate(stream, 1):
            if _DLY_LINE.match(line):
                stations[line[:11]][line[17:21]].append(line.rstrip().ljust(269)[:269])
            elif line.strip():
                raise InputError(f"Line {number} is not a GHCN-Daily record: {line[:30]!r}.")
    station = choose_station(dict.fromkeys(stations, ""), request)
    elements = stations[station]
    found = {name: _days(elements[name]) for name in request.wanted(list(elements))}
    days = np.unique(np.concatenate([days for days, _, _ in found.values()]))
    index = pd.DatetimeIndex(days.astype("M8[us]"), name="time")
    reading = Reading("GHCN-Daily", index, {}, facts={"station": station})
    for name, (own_days, numbers, flags) in found.items():
        _add_element(reading, name, np.searchsorted(days, own_days), numbers, flags, request)
    reading.default_column = first_of(["PRCP"], list(found)) if len(found) == 1 else None
    _note_multi_day(list(elements), request)
    return reading


def _days(lines: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return an element's days, its numbers and its three flags, without the padding."""
    months = np.array([f"{line[11:15]}-{line[15:17]}" for line in lines], dtype="M8[M]")
    if len(np.unique(months)) < len(months):
        raise InputError(f"{lines[0][17:21]} has a month twice. Download the file again.")
    days = months.astype("M8[D]")[:, None] + np.arange(31).astype("m8[D]")
    real = days.astype("M8[M]") == months[:, None]
    text = "".join(line[21:] for line in lines).encode("ascii", "replace")
    cells = np.frombuffer(text, dtype=[("value", "S5"), ("flags", "S1", 3)])[real.ravel()]
    try:
        numbers = np.where(cells["value"] == b"     ", b"-9999", cells["value"]).astype(float)
    except ValueError as error:
        raise InputError(f"A {lines[0][17:21]} line is out of alignment ({error}).") from None
    return days[real], numbers, np.strings.strip(cells["flags"].astype("U1"))


def _add_element(
    reading: Reading,
    name: str,
    rows: np.ndarray,
    numbers: np.ndarray,
    flags: np.ndarray,
    request: Request,
) -> None:
    size = 0 if reading.index is None else len(reading.index)
    mask_codes(numbers, name, request, (-9999,))
    _, unit, divisor = _ELEMENTS.get(name, ("", "", 1))
    reading.values[name], reading.flags[name] = np.full(size, np.nan), np.full(size, "", object)
    reading.values[name][rows] = numbers / divisor
    joined = flags[:, 0] + "," + flags[:, 1] + "," + flags[:, 2]
    reading.flags[name][rows] = np.where(joined == ",,", "", joined)
    if unit:
        reading.units[name] = unit
    failed = np.zeros(size, dtype=bool)
    failed[rows] = flags[:, 1] != ""
    mask_rejected(reading, name, failed, _FAILED, request)
    if name == "PRCP":
        _warn_of_rain(flags[:, 0] == "P", flags[:, 2] == "S", request)
