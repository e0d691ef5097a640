"""Tide gauges of GESLA and the British Oceanographic Data Centre, and NDBC's buoys."""

import re

import numpy as np

from evbayes.series.reading import legend
from evbayes.series.reading.agencies import common
from evbayes.series.reading.layout import distinct_names
from evbayes.series.reading.numbers import floats, read_numbers
from evbayes.series.reading.request import Reading, Request
from evbayes.series.reading.source import Source
from evbayes.series.reading.text import read_body
from evbayes.series.reading.times import read_times

# Each column's code for a missing value, and its unit.
_BUOY = {
    **dict.fromkeys(("WDIR", "WD", "MWD", "GDR", "DIR"), (999, "degT")),
    **dict.fromkeys(("WSPD", "GST", "SPD", "GSP"), (99, "m/s")),
    **dict.fromkeys(("DPD", "APD"), (99, "s")),
    **dict.fromkeys(("PRES", "BAR"), (9999, "hPa")),
    **dict.fromkeys(("ATMP", "WTMP", "DEWP"), (999, "°C")),
    **{"WVHT": (99, "m"), "VIS": (99, "nmi"), "TIDE": (99, "ft"), "GTIME": (9999, "")},
}


def read_gesla(source: Source, request: Request) -> Reading | None:
    """Read sea levels, without those that the compilers mark as not to be used."""
    heading = "\n".join(line for line in source.head if line.startswith("#"))
    null = re.search(r"(?m)^# NULL VALUE +(-?[\d.]+)", heading)
    columns = re.findall(r"(?m)^# COLUMN \d +(.*)", heading)
    if not null or len(columns) < 4 or "SITE NAME" not in heading:
        return None
    names = ["date", "time", "sea_level", "quality", *["use"] * (len(columns) > 4)]
    if len(columns) > len(names):
        names[4:4] = [f"column_{n}" for n in range(5, len(columns))]
    table = read_body(source, "spaces", names, 0, request)
    times = read_times(table, {"date": "date", "clock": "time"}, request)
    table, (name,) = times.table, request.aliased({"column_3": "sea_level"}).wanted(["sea_level"])
    values = read_numbers(table, name, request, codes=(float(null[1]),))
    flags = {name: table["quality"].text()}
    reading = Reading("GESLA", times.index, {name: values}, flags, {name: "m"}, name)
    unfit = table["use"].equals("0") if "use" in table else table["quality"].equals("3", "4", "5")
    common.mask_rejected(reading, name, unfit, "flagged as not to be used", request)
    common.name_station(reading, re.search(r"# SITE CODE +(\S+)", heading), request)
    for line in re.findall(r"(?m)^# ((?:TIME ZONE HOURS|DATUM INFORMATION) .*\S)", heading):
        request.notes.append(f"The file says: {line}.")
    return reading


def read_bodc(source: Source, request: Request) -> Reading | None:
    """Read a tide gauge's cycles, in which a letter after a number is its flag."""
    lines = source.head
    at = next((n for n, line in enumerate(lines) if re.match(r" *Number yyyy mm dd", line)), 0)
    if not at or (names := distinct_names(lines[at - 1].split()))[:3] != ["Cycle", "Date", "Time"]:
        return None
    table = read_body(source, "spaces", names, at + 1, request)
    table = table.changed({"Time": table["Time"].rewritten(lambda t: t.replace(".", ":", 2))})
    times = read_times(table, {"date": "Date", "clock": "Time"}, request)
    table, reading = times.table, Reading("BODC", times.index, {})
    for name in request.wanted(names[3:]):
        bare, marks = legend.without_marks(table[name])
        null = np.zeros(len(table), bool) if marks is None else marks.equals("N")
        values = read_numbers(table.changed({name: bare}), name, request, codes=(-99,))
        reading.values[name] = np.where(null, np.nan, values)
        if marks is not None:
            reading.flags[name] = marks.text()
            common.mask_rejected(reading, name, marks.equals("M"), "improbable (M)", request)
            if filled := int(marks.equals("T").sum()):
                request.notes.append(f"Column {name!r}: {filled:,} interpolated (T), kept.")
        if name.startswith("ASLV") or name == "Residual":
            reading.units[name] = "m"
    reading.default_column = next((name for name in names if name.startswith("ASLV")), None)
    common.name_station(reading, re.search(r"(?m)^Port: +(\S+)", "\n".join(lines[:at])), request)
    request.notes.append("Times are in UTC.")
    return reading


def read_ndbc(source: Source, request: Request) -> Reading | None:
    """Read a buoy's weather and waves. Each column has its own run of nines for a gap."""
    first = source.head[0] if source.head else ""
    names = first.lstrip("#").split()
    if not re.match(r"#?(YY){1,2} +MM +DD +hh ", first) or not _BUOY.keys() & set(names):
        return None
    table = read_body(source, "spaces", distinct_names(names), 1, request)
    years = table[names[0]]
    if np.nanmax(floats(years), initial=0) < 100:
        # Two digits were last used in 1998.
        table = table.changed({names[0]: years.rewritten(lambda year: "19" + year)})
    stamp = names[: 5 if "mm" in names else 4]
    parts = dict(zip(("year", "month", "day", "hour", "minute"), stamp, strict=False))
    times = read_times(table, parts, request)
    reading = Reading("NDBC", times.index, {})
    for name in request.wanted(list(table.columns)[len(stamp) :]):
        code, unit = _BUOY.get(name, (None, ""))
        codes = None if code is None else (code,)
        reading.values[name] = read_numbers(times.table, name, request, codes=codes, words=["MM"])
        reading.units |= {name: unit} if unit else {}
    request.notes.append("Times are in UTC.")
    return reading
