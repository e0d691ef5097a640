"""Telling apart the stations or quantities of a long table, whose rows would otherwise be mixed."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.names import flag_owners, role
from evbayes.series.reading.numbers import Cell, spellings
from evbayes.series.reading.request import Request, count, find_name
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.time_columns import mostly

_MOST_KEYS = 12
"""Numbers that tell rows apart are sought among so many of the first columns."""


def one_station(
    table: CellTable, parts: dict[str, str], request: Request
) -> tuple[CellTable, list[str]]:
    """Keep one station. Return its rows, and the columns that only name stations."""
    times = list(parts.values())
    others = [name for name in table.columns if name not in times]
    labels = [name for name in others if _is_label(table, name)]
    flags = {name for name, owner in flag_owners(others).items() if owner is not None}
    unlabelled = [name for name in others if name not in labels]
    texts = [name for name in unlabelled if mostly(table, name, "text")]
    codes = [name for name in unlabelled[:_MOST_KEYS] if _holds_codes(table, name)]
    for own in _asked_by(table, labels, [*texts, *codes], request):
        names = [name for name in labels if name != own and len(table[own].distinct()) < 200]
        table, labels = table.one_station(own, next(iter(names), None), request)[0], [*labels, own]
    others = [name for name in (*texts, *codes) if name not in flags]
    key = _mixed_by(table, times, labels, others, request) if times else None
    if key in codes and list(parts) == ["year"]:
        # Several values in a year may be meant, and numbered by their rank.
        request.warnings.append(_one_record(table, str(key), "The rows of a year differ in"))
    elif key:
        if request.station is None and key not in codes:
            names = [name for name in labels if name != key and len(table[key].distinct()) < 200]
            table.one_station(key, next(iter(names), None), request)  # This lists the choices.
        choices = table[key].distinct()
        raise InputError(
            f"Rows of the same time differ in column {key!r}, which holds {listing(choices)}. If "
            f"those are stations or quantities, choose with station={ ({key: choices[0]}) }, "
            "naming each column that tells them apart. If they are a part of the time, name the "
            "column in time=."
        )
    return table, labels


def check_restarts(table: CellTable, index: pd.Index, request: Request) -> None:
    """Warn where the times start again as a column changes, though no two rows share a time."""
    if index.is_monotonic_increasing or index.is_monotonic_decreasing:
        return
    back = np.asarray(index[1:] < index[:-1])
    back = back if 2 * back.sum() < len(back) else np.asarray(index[1:] > index[:-1])
    for name in list(table.columns)[:_MOST_KEYS] if 3 * (back.sum() + 1) <= len(index) else ():
        changes = np.diff(_hashes(table, name)) != 0
        if changes[back].all() and changes.sum() <= 2 * back.sum() and not _is_label(table, name):
            request.warnings.append(_one_record(table, name, "The times start again with"))
            return


def _one_record(table: CellTable, name: str, sign: str) -> str:
    return (
        f"{sign} column {name!r}, as if it told apart stations "
        f"({listing(table[name].distinct(), 5)}). They were read as one record. To keep one, pass "
        "station=."
    )


def _asked_by(
    table: CellTable, labels: list[str], others: list[str], request: Request
) -> list[str]:
    """Return the columns in which ``station=`` chooses."""
    if request.station is None:
        return []
    if isinstance(request.station, Mapping):
        return [find_name(name, list(table.columns)) for name in request.station]
    holders = [
        name for name in (*labels, *others) if table[name].equals(str(request.station)).any()
    ]
    if not holders and not labels:
        raise InputError(
            f"No column holds station={request.station!r}. If each station has a column of "
            f"its own, choose with column= from: {listing(table.columns)}."
        )
    holders.sort(key=lambda name: name not in labels and len(table[name].distinct()) == 1)
    return (holders or labels)[:1]


def _holds_codes(table: CellTable, name: str) -> bool:
    """Whether a column has only a few whole numbers."""
    start = table[name].start()
    few = 3 * len(start.distinct()) <= len(start)
    return few and bool((spellings(start) == Cell.WHOLE).all())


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
        likely = name in labels or 4 * repeats > len(table)
        if likely and 4 * _repeats(table, [*times, name]) < 3 * repeats:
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
        keys += _hashes(table, name)
    keys.sort()
    return int((keys[1:] == keys[:-1]).sum())


def _hashes(table: CellTable, name: str) -> np.ndarray:
    return table[name].map(lambda cells: np.array(list(map(hash, cells.tolist()))))
