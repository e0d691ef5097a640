"""Making sense of a table in no agency's format: its time, stations, values and flags."""

import re

import numpy as np

from evbayes.errors import InputError
from evbayes.series.reading.layout import Layout
from evbayes.series.reading.names import flag_owner, role, unit_in_name
from evbayes.series.reading.numbers import Cell, floats, read_numbers, spellings
from evbayes.series.reading.request import Reading, Request, count, listing
from evbayes.series.reading.table import Table
from evbayes.series.reading.times import find_time_columns, read_times

_TIME_ROLES = ("year", "month", "day", "doy")


def read_table(table: Table, layout: Layout, request: Request, file_format: str) -> Reading:
    """Sort the columns of a table into time, values and flags, and convert them."""
    parts = find_time_columns(table, request)
    table, labels = _one_station(table, parts, request)
    times = read_times(table, parts, request)
    table = times.table
    if times.used:
        request.notes.append(f"Time is taken from {listing(map(repr, times.used))}.")
    others = [name for name in table.columns if name not in times.used]
    if not others:
        raise InputError(
            f"The table has times, in {listing(map(repr, times.used))}, but no values. "
            "If that column holds the values, pass time=False."
        )
    owners = {name: flag_owner(name, others) for name in others}
    if request.columns:
        names = request.wanted(others)
    else:
        candidates = [name for name in others if owners[name] is None and name not in labels]
        names = _value_columns(table, candidates or others, "date" in parts, request)
    reading = Reading(file_format, times.index, {})
    for name in names:
        label = "value" if layout.header_row is None and len(others) == 1 else name
        reading.values[label] = read_numbers(table, name, request)
        if unit := layout.units.get(name) or unit_in_name(name):
            reading.units[label] = unit
    for name, owner in owners.items():
        if owner is not None and name not in names:
            _attach_flag(
                reading, table, name, owner or _column_before(table, name, owners), request
            )
    return reading


def _column_before(table: Table, flag: str, owners: dict[str, str | None]) -> str:
    """Return the nearest column of numbers, to the left if there is one."""
    names = list(owners)
    at = names.index(flag)
    near = (*reversed(names[:at]), *names[at + 1 :])
    return next((name for name in near if owners[name] is None and _holds_numbers(table, name)), "")


def _holds_numbers(table: Table, name: str) -> bool:
    return role(name) != "station" and bool((spellings(table[name]) >= Cell.WHOLE).any())


def _attach_flag(reading: Reading, table: Table, flag: str, owner: str, request: Request) -> None:
    if owner not in reading.values:
        return
    texts = table[flag].text()
    reading.flags[owner] = reading.flags[owner] + "," + texts if owner in reading.flags else texts
    request.notes.append(f"Column {flag!r} is kept as text in '{owner}_flag'; no row is filtered.")


def _value_columns(table: Table, names: list[str], dated: bool, request: Request) -> list[str]:
    """Return the columns in which numbers outnumber text."""
    values, text, empty = [], [], []
    for position, name in enumerate(names):
        kinds = spellings(table[name])
        numbers, words = int((kinds >= Cell.WHOLE).sum()), int((kinds == Cell.TEXT).sum())
        if _words(request):
            words = int(((kinds == Cell.TEXT) & ~table[name].equals(*_words(request))).sum())
        if not numbers and not words:
            empty.append(name)
        elif words > numbers:
            text.append(name)
            _doubt_text(table, name, kinds, request)
        elif len(names) > 1 and _is_bookkeeping(table, name, position, dated):
            text.append(name)
        else:
            values.append(name)
    if not values:
        shown = [f"{name!r} holds {table[name].sample(1)[0]!r}" for name in text]
        raise InputError(
            f"No column holds numbers: {listing(shown + [f'{n!r} is empty' for n in empty])}. "
            "Keep units and remarks out of the cells."
        )
    if text:
        request.notes.append(f"Not values, so left out: {listing(map(repr, text))}.")
    if named := [name for name in empty if not name.startswith("column_")]:
        request.notes.append(f"Empty columns: {listing(map(repr, named))}.")
    return [name for name in names if name in values or (name in named and _is_measure(name))]


def _words(request: Request) -> list[str]:
    return [word for word in request.missing or () if isinstance(word, str)]


def _is_measure(name: str) -> bool:
    """Whether an empty column was plainly meant for values, such as a duration of an IDF table."""
    return bool(unit_in_name(name) or re.search(r"\d", name))


def _doubt_text(table: Table, name: str, kinds: np.ndarray, request: Request) -> None:
    """Warn where a column that is left out as text may have been meant as numbers."""
    cells = table[name].sample()
    with_units = sum(bool(re.fullmatch(r"[<>~]? ?-?[\d.,]+ ?[^\d]{0,6}", cell)) for cell in cells)
    if (kinds >= Cell.WHOLE).any() or (role(name) == "" and 2 * with_units > len(cells)):
        request.warnings.append(
            f"Column {name!r} was left out, as it holds text such as "
            f"{table.quote(name, kinds == Cell.TEXT)}. If it is meant as numbers, correct the "
            "text or name it in missing=."
        )


def _is_bookkeeping(table: Table, name: str, position: int, dated: bool) -> bool:
    """Whether a column of numbers only counts the rows, or repeats a part of the date."""
    counter = role(name) == "counter" or (position == 0 and name == "column_1")
    if not counter and not (dated and role(name) in _TIME_ROLES):
        return False
    values = floats(table[name])
    if counter:
        return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    return bool((values == np.floor(values)).all())


def _one_station(table: Table, parts: dict[str, str], request: Request) -> tuple[Table, list[str]]:
    """Keep one station of a long table. Return it with the columns that only name stations."""
    labels = [
        name for name in table.columns if name not in parts.values() and _is_label(table, name)
    ]
    key = next(iter(labels), None)
    if key is None and request.station is not None:
        texts = (name for name in table.columns if table[name].equals(str(request.station)).any())
        key = next(texts, None)
        if key is None:
            raise InputError(
                f"No column holds station={request.station!r}. If each station has a column of "
                f"its own, choose with column= from: {listing(table.columns)}."
            )
    if key is None:
        return table, labels
    if request.station is None:
        if not parts:
            return table, labels
        stations = _stations_with_times(table, key, parts)
        if len(stations) < 2:
            return table, labels
        if not _times_repeat(table, parts):
            request.warnings.append(
                f"Column {key!r} has {count(len(stations), 'name')} ({listing(stations, 5)}) at "
                "different times, which were read as one record. To keep one, pass station=."
            )
            return table, labels
    label = labels[1] if labels[1:] and len(table[key].distinct()) < 200 else None
    return table.one_station(key, label, request)[0], labels


def _is_label(table: Table, name: str) -> bool:
    """Whether a column is named like a station's, and does not hold measurements."""
    if role(name) != "station":
        return False
    kinds = spellings(table[name])
    if (kinds == Cell.TEXT).any():
        return bool((kinds == Cell.TEXT).sum() > (kinds > Cell.WHOLE).sum())
    few = 3 * len(table[name].distinct()) <= max(len(table), 3)
    measured = re.fullmatch(r"(?i)gau?ges?\W*(\(.*|\[.*)?", name) or (kinds > Cell.WHOLE).any()
    return few and not measured


def _stations_with_times(table: Table, key: str, parts: dict[str, str]) -> list[str]:
    if len(table[key].distinct()) < 2:
        return []
    first = table[next(iter(parts.values()))]
    timed = first.map(lambda texts: np.strings.isdigit(texts.astype("S1")))
    return table[key].where(timed if timed.any() else ~timed).distinct()


def _times_repeat(table: Table, parts: dict[str, str]) -> bool:
    stamps = np.zeros(len(table), dtype=np.int64)
    for name in parts.values():
        hashed = table[name].map(lambda texts: np.array([hash(text) for text in texts.tolist()]))
        stamps = stamps * 31 + hashed
    stamps.sort()
    return bool((stamps[1:] == stamps[:-1]).any())
