"""Station records of Météo-France, the Deutscher Wetterdienst, KNMI and ECA&D."""

import re

import numpy as np
import pandas as pd

from evbayes._core import limits
from evbayes.errors import InputError
from evbayes.series.reading import dates, legend
from evbayes.series.reading.agencies import common
from evbayes.series.reading.numbers import read_numbers
from evbayes.series.reading.request import Reading, Request
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.times import read_times

_FRENCH_UNITS = {
    r"RR1?": "mm",
    r"T|TD|T[NXM]|TNTXM|TAMPLI|TNSOL|TN50": "°C",
    r"FF|FFM|FF2M?|FXY|FXI|FXI2|FXI3S": "m/s",
    r"DD2?|DXY|DXI|DXI2|DXI3S": "°",
    r"DG|DRR1?": "min",
}
_FRENCH_NOT_VALUES = r"NUM_POSTE|NOM_USUEL|LAT|LON|ALTI|AAAAMMJJ\w*|H(T[NX]|X[YI]\w*|U[NX]|FXI3S)"
_GERMAN_UNITS = {
    r"RS|RSK|R1|RWS_10|RS_0[15]": "mm",
    r"N?SHK?_TAG": "cm",
    r"F|FX|FM|FX_911|F[FXM]X?_10": "m/s",
    r"T[MXNG]K|TT_TU|TT_10": "°C",
    r"PM": "hPa",
}
_GERMAN_NOT_VALUES = r"STATIONS_ID|MESS_DATUM\w*|QN\w*|eor|RSK?F|WRTR|RW?S_IND\w*|column_\d+"
# Each element's unit, and what divides the file's integers.
_ECAD = {
    "RR": ("mm", 10),
    "SD": ("cm", 1),
    "PP": ("hPa", 10),
    "SS": ("h", 10),
    **dict.fromkeys(("TX", "TN", "TG"), ("°C", 10)),
    **dict.fromkeys(("FX", "FG"), ("m/s", 10)),
}


def _units(names: list[str], patterns: dict[str, str]) -> dict[str, str]:
    return {n: unit for n in names for form, unit in patterns.items() if re.fullmatch(form, n)}


def read_meteo_france(source: Source, request: Request) -> Reading | None:
    """Read one station out of a département's daily or hourly file."""
    table = common.headed_table(source, r"NUM_POSTE,NOM_USUEL,(\w+,)*AAAAMMJJ")
    if table is None:
        return None
    table, station = table.one_station("NUM_POSTE", "NOM_USUEL", request)
    stamp = next(name for name in table.columns if name.startswith("AAAAMMJJ"))
    times = read_times(table, {"date": stamp}, request)
    table = times.table
    names = [
        name
        for name in table.columns
        if not re.fullmatch(_FRENCH_NOT_VALUES, name) and not (name[0] == "Q" and name[1:] in table)
    ]
    reading = Reading("Météo-France", times.index, {}, facts={"station": station})
    for name in common.filled_columns(table, names, request):
        reading.values[name] = read_numbers(table, name, request, codes=())
        if f"Q{name}" in table:
            reading.flags[name] = table[f"Q{name}"].text()
            common.report_rows(
                table, table[f"Q{name}"].equals("2"), name, "doubtful (2), kept", request
            )
    reading.units = _units(names, _FRENCH_UNITS)
    if len(names) == 1:
        reading.default_column = names[0]
    if "RR" in reading.values and stamp == "AAAAMMJJ":
        request.notes.append("RR runs from 06:00 on the stated day to 06:00 on the next.")
    if "RR1" in reading.values:
        request.notes.append("RR1 is taken to cover the hour that ends at its stamp.")
    request.notes.append("Times are UTC in mainland France, and zone time overseas.")
    return reading


def read_dwd(source: Source, request: Request) -> Reading | None:
    """Read a produkt_ file of daily, hourly or minute values."""
    table = common.headed_table(source, r"STATIONS_ID,MESS_DATUM(_BEGINN)?,")
    if table is None:
        return None
    table, station = table.one_station("STATIONS_ID", None, request)
    stamp = list(table.columns)[1]
    digits = len(table[stamp].cell(0))
    times = read_times(table, {"date": stamp}, request)
    table = times.table
    columns = list(table.columns)
    names = [name for name in columns if not re.fullmatch(_GERMAN_NOT_VALUES, name)]
    reading = Reading("DWD", times.index, {}, facts={"station": station})
    for name in common.filled_columns(table, names, request):
        reading.values[name] = read_numbers(table, name, request, codes=(-999,))
        if levels := [other for other in columns[: columns.index(name)] if other.startswith("QN")]:
            reading.flags[name] = table[levels[-1]].text(lambda level: level.replace("-999", ""))
    reading.units = _units(names, _GERMAN_UNITS)
    reading.default_column = common.first_of(["RS", "R1", "RWS_10", "RS_05", "RS_01"], names)
    if digits == 12 and isinstance(index := times.index, pd.DatetimeIndex):
        if "MESS_DATUM_ENDE" in table:
            index = _unroll(reading, index, table, request)
        reading.index = _in_utc(index, request)
    elif digits == 8:
        request.notes.append("The rain day runs from about 05:50 UTC to the next morning.")
    else:
        request.notes.append("Hours are as written; the station's metadata give their time zone.")
    return reading


def _unroll(
    reading: Reading, first: pd.DatetimeIndex, table: CellTable, request: Request
) -> pd.DatetimeIndex:
    """Give a row to each minute of a run that is written as one row."""
    last = dates.to_stamps(dates.read_dates(table, "MESS_DATUM_ENDE", request), request)
    if (bad := ~(last >= first.values)).any():
        place = table.quote("MESS_DATUM_ENDE", bad)
        raise InputError(f"A run ends at {place}, which is no time after its start. Correct it.")
    lengths = (last - first.values) // np.timedelta64(1, "m") + 1
    limits.ROWS.check(lengths.sum())
    rows = np.arange(len(table)).repeat(lengths)
    for name, values in reading.values.items():
        wet = (lengths > 1) & (values > 0)
        common.mask_rejected(reading, name, wet, "for a run of several minutes", request)
        reading.values[name] = values[rows]
    reading.flags = {name: flags[rows] for name, flags in reading.flags.items()}
    request.notes.append("A run of minutes that is written as one row was given a row for each.")
    return first[rows] + (np.arange(len(rows)) - (lengths.cumsum() - lengths)[rows]).astype("m8[m]")


def _in_utc(index: pd.DatetimeIndex, request: Request) -> pd.Index:
    early = index.year < 2000
    request.notes.append("Stamps mark the end of the interval, in UTC.")
    if early.any():
        request.notes.append("Stamps before 2000 were moved from CET to UTC.")
    return index - early.astype("m8[h]")


def read_knmi(source: Source, request: Request) -> Reading | None:
    """Read daily or hourly values, in the units that the lines above the table give."""
    table = common.headed_table(source, r"#?STN,YYYYMMDD,")
    if table is None:
        return None
    table, station = table.one_station("STN", None, request)
    clock = {"hour": hour} if (hour := common.first_of(["H", "HH"], list(table.columns))) else {}
    times = read_times(table, {"date": "YYYYMMDD", **clock}, request)
    table, explained = times.table, legend.definitions(source.head)
    names = [n for n in list(table.columns)[2 + len(clock) :] if not n.startswith("column_")]
    reading = Reading("KNMI", times.index, {}, facts={"station": station})
    for name in common.filled_columns(table, names, request):
        reading.values[name] = read_numbers(table, name, request, codes=())
        # Without its legend, rain is still in tenths.
        rain = "in 0.1 mm (-1 for <0.05 mm)" if name in ("RD", "RH", "RHX") else ""
        legend.apply_fraction(reading, name, [f"{explained.get(name, '')} {rain}"], request)
    if not explained:
        request.warnings.append("The file lacks its legend. Only rain is converted from tenths.")
    reading.default_column = common.first_of(["RD"], names)
    request.notes.append("RD is the rain to 08:00 UTC. An hour is dated at its end, in UTC.")
    return reading


def read_ecad(source: Source, request: Request) -> Reading | None:
    """Read one element of a station of the European Climate Assessment & Dataset."""
    table = common.headed_table(source, r"(STAID,)?SOUID,DATE,(\w+),Q_\2,*$")
    if table is None:
        return None
    name = next(name for name in table.columns if f"Q_{name}" in table)
    request.wanted([name])
    reading = Reading("ECA&D", None, {}, default_column=name)
    if "STAID" in table:
        table, reading.facts["station"] = table.one_station("STAID", None, request)
    times = read_times(table, {"date": "DATE"}, request)
    table, reading.index, quality = times.table, times.index, times.table[f"Q_{name}"]
    values = read_numbers(table, name, request, codes=(-9999,))
    if name in _ECAD and (np.nan_to_num(values) % 1).any():
        raise InputError(
            f"ECA&D gives {name} in whole numbers, and this file has decimals, so its unit is "
            "unknown. Read the original, or rename the column if you have converted it."
        )
    absent = quality.equals("9") & ~np.isnan(values)
    common.report_rows(table, absent, name, "flagged 9 taken as missing", request)
    common.report_rows(table, quality.equals("1"), name, "suspect (1), kept", request)
    values[absent] = np.nan
    unit, divisor = _ECAD.get(name, ("", 1))
    reading.values[name], reading.flags[name] = values / divisor, quality.text()
    if unit:
        reading.units[name] = unit
        request.notes.append(f"{name} is converted from the file's {1 / divisor:g} {unit}.")
    if (sources := len(table["SOUID"].distinct())) > 1:
        request.notes.append(f"The series blends {sources} sources, whose days may differ.")
    return reading
