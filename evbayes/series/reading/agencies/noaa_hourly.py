"""NOAA's hourly records as CSV: the Integrated Surface Database and Local Climatological Data."""

import re

import numpy as np

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.agencies import common
from evbayes.series.reading.numbers import floats, read_numbers
from evbayes.series.reading.request import Reading, Request, count
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable, Column
from evbayes.series.reading.times import read_times

_KIND = "REPORT_TYPE"
_NOT_ROUTINE = ("FM-16", "SAOSP", "SOD", "SOM")
# In a packed cell: the places of the value and its quality code, the missing code and the unit.
_PACKED = {
    "WND": (3, 4, 9999, "m/s"),
    "OC1": (0, 1, 9999, "m/s"),
    "TMP": (0, 1, 9999, "°C"),
    "DEW": (0, 1, 9999, "°C"),
    "SLP": (0, 1, 99999, "hPa"),
    **dict.fromkeys(("AA1", "AA2", "AA3", "AA4"), (1, 3, 9999, "mm")),
}
_LCD_TEXT = r"Type|Conditions|Weather|Date|Tendency"


def read_isd(source: Source, request: Request) -> Reading | None:
    """Read wind, gusts, temperature, pressure and rain, each packed in tenths with its codes."""
    header = common.holding("STATION", "DATE", _KIND, "|".join(_PACKED))
    if (table := common.headed_table(source, header)) is None:
        return None
    names = common.filled_columns(table, [name for name in _PACKED if name in table], request)
    table, reading = _reports(table, names, "NOAA Integrated Surface Database", request)
    for name in names:
        place, quality, code, reading.units[name] = _PACKED[name]
        numbers, flags = (
            table.changed({name: _field(table[name], place)}),
            _field(table[name], quality),
        )
        reading.values[name] = read_numbers(numbers, name, request, codes=(code,)) / 10
        reading.flags[name] = flags.text()
        common.mask_rejected(reading, name, flags.equals("3", "7"), "coded as erroneous", request)
        common.report_rows(table, flags.equals("2", "6"), name, "coded as suspect, kept", request)
        if name.startswith("AA"):
            _one_period(reading, name, table[name], request)
    request.notes.append("Times are in UTC. WND is the wind's speed, and OC1 that of its gusts.")
    return reading


def _field(column: Column, place: int) -> Column:
    return column.rewritten(lambda cell: "".join(cell.split(",")[place : place + 1]))


def _one_period(reading: Reading, name: str, cells: Column, request: Request) -> None:
    """One field holds depths over 1, 6 or 24 hours, and totals of several periods."""
    hours = floats(_field(cells, 0))
    known = ~np.isnan(reading.values[name]) & (hours > 0) & (hours < 99)
    usual = int(np.bincount(hours[known].astype(int), minlength=2).argmax())
    request.notes.append(f"Column {name!r} is the depth in the {usual} h before each time.")
    other = (hours != usual) | _field(cells, 2).equals("4")
    common.mask_rejected(reading, name, other, f"over another period than {usual} h", request)


def read_lcd(source: Source, request: Request) -> Reading | None:
    """Read the hourly columns, or the daily or monthly ones that are asked for."""
    header = common.holding("STATION", "DATE", _KIND, r"(Hourly|Daily)[A-Z]\w*")
    if (table := common.headed_table(source, header, repeats=True)) is None:
        return None
    offered = [n for n in table.columns if re.match("Hourly|Daily|Monthly|ShortDuration", n)]
    offered = [name for name in offered if not re.search(_LCD_TEXT, name)]
    hourly = [name for name in offered if name.startswith("Hourly")] or offered
    names = common.filled_columns(table, offered if request.columns else hourly, request)
    kinds = {{"H": "", "D": "SOD"}.get(name[0], "SOM") for name in names}
    if len(kinds) > 1:
        raise InputError("Hourly, daily and monthly columns are on other rows. Ask for one kind.")
    table, reading = _reports(table, names, "NOAA Local Climatological Data", request, kinds.pop())
    for name in names:
        cells = table[name]
        bare = table.changed({name: cells.rewritten(lambda cell: cell.rstrip("sV"))})
        reading.values[name] = read_numbers(bare, name, request, codes=(), words=("VRB",))
        reading.flags[name] = cells.text(lambda cell: re.sub(r"[^TsV]|VRB", "", cell))
        common.report_rows(table, cells.matches("s$"), name, "marked suspect (s), kept", request)
    if request.units is None:
        request.warnings.append(
            "The file does not state its units, which are inches, °F and mph in some releases and "
            "metric in others. The values are as written: name their unit with units=."
        )
    request.notes.append("Times are local standard time.")
    return reading


def _reports(
    table: CellTable, names: list[str], label: str, request: Request, kind: str = ""
) -> tuple[CellTable, Reading]:
    """One station's reports of one kind. A special report repeats the rain of a routine one."""
    table, station = table.one_station("STATION", "NAME", request)
    filled = np.logical_or.reduce([~table[name].equals("") for name in names])
    if isinstance(request.station, dict) and _KIND in request.station:
        kind = str(request.station[_KIND])
    keep = table[_KIND].equals(kind) if kind else _routine(table, filled)
    if not keep.any():
        raise InputError(
            f"There is no such report. {_KIND} has {listing(table[_KIND].distinct())}."
        )
    if (rest := filled & ~keep).any():
        others = table[_KIND].where(rest).distinct()
        request.warnings.append(
            f"Took the reports of type {listing(table[_KIND].where(keep).distinct())}, and left "
            f"out {count(int(rest.sum()), 'report')} of type {listing(others)}, which overlap them "
            f"and may hold higher gusts. For those, pass station={ ({_KIND: others[0]}) }."
        )
    times = read_times(table.where(keep), {"date": "DATE"}, request)
    table, index = times.table, times.index
    assert index is not None
    again = index.duplicated()
    common.report_rows(table, again, "DATE", "left out, as a second report of one time", request)
    reading = Reading(label, index[~again], {}, facts={"station": station})
    reading.default_column = names[0] if len(names) == 1 else None
    return table.where(~again), reading


def _routine(table: CellTable, filled: np.ndarray) -> np.ndarray:
    """Mark the commonest routine kind of each month, since stations change their kind."""
    kinds = np.unique(table[_KIND].text(), return_inverse=True)[1]
    months = np.unique(table["DATE"].text(lambda date: date[:7]), return_inverse=True)[1]
    routine = ~table[_KIND].equals(*_NOT_ROUTINE)
    votes = np.zeros((months.max() + 1, kinds.max() + 1), np.int64)
    np.add.at(votes, (months, kinds), routine * (1 + len(table) * filled))
    return routine & (kinds == votes.argmax(axis=1)[months])
