"""Telling apart the stations of a long table, whose rows would otherwise be mixed."""

import re

import numpy as np

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.names import flag_owner, role
from evbayes.series.reading.numbers import Cell, spellings
from evbayes.series.reading.request import Request, count
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.time_columns import mostly


def one_station(
    table: CellTable, parts: dict[str, str], request: Request
) -> tuple[CellTable, list[str]]:
    """Keep one station. Return its rows, and the columns that only name stations."""
    times = list(parts.values())
    others = [name for name in table.columns if name not in times]
    labels = [name for name in others if _is_label(table, name)]
    texts = [name for name in others if name not in labels and mostly(table, name, "text")]
    if request.station is not None:
        wanted = str(request.station)
        holders = [name for name in (*labels, *texts) if table[name].equals(wanted).any()]
        if not holders and not labels:
            raise InputError(
                f"No column holds station={request.station!r}. If each station has a column of "
                f"its own, choose with column= from: {listing(others)}."
            )
        key: str | None = (holders or labels)[0]
    else:
        texts = [name for name in texts if flag_owner(name, others) is None]
        key = _mixed_by(table, times, labels, texts, request) if times else None
    if key is None:
        return table, labels
    names = [name for name in labels if name != key and len(table[key].distinct()) < 200]
    return table.one_station(key, next(iter(names), None), request)[0], labels


def _is_label(table: CellTable, name: str) -> bool:
    """Whether a column is named like a station's, and does not hold measurements."""
    if role(name) != "station":
        return False
    kinds = spellings(table[name])
    if (kinds == Cell.TEXT).any():
        return bool((kinds == Cell.TEXT).sum() > (kinds > Cell.WHOLE).sum())
    few = 3 * len(table[name].distinct()) <= max(len(table), 3)
    measured = re.fullmatch(r"(?i)gau?ges?\W*(\(.*|\[.*)?", name) or (kinds > Cell.WHOLE).any()
    return few and not measured


def _mixed_by(
    table: CellTable, times: list[str], labels: list[str], texts: list[str], request: Request
) -> str | None:
    """Return the column whose names tell apart rows of the same time, if there is one."""
    if not labels and not texts:
        return None
    timed = table[times[0]].map(lambda cells: np.strings.isdigit(cells.astype("S1")))
    table = table.where(timed) if timed.any() else table
    several = [name for name in (*labels, *texts) if len(table[name].distinct()) > 1]
    repeats = _repeats(table, times) if several else 0
    for name in several:
        stations = table[name].distinct()
        if 2 * len(stations) > len(table):  # names of events, not of stations
            continue
        if (name in labels or 4 * repeats > len(table)) and 2 * _repeats(
            table, [*times, name]
        ) < repeats:
            return name
        if name in labels:
            request.warnings.append(
                f"Column {name!r} has {count(len(stations), 'name')} ({listing(stations, 5)}), "
                "which were read as one record. To keep one, pass station=."
            )
    return None


def _repeats(table: CellTable, names: list[str]) -> int:
    """Count the rows that agree with an earlier one in these columns."""
    keys = np.zeros(len(table), dtype=np.int64)
    for name in names:
        keys *= 31
        keys += table[name].map(lambda cells: np.array(list(map(hash, cells.tolist()))))
    keys.sort()
    return int((keys[1:] == keys[:-1]).sum())
