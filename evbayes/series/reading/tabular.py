"""Making sense of a table in no agency's format: its time, stations, values and flags."""

import re
from dataclasses import replace

import numpy as np

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.layout import Layout
from evbayes.series.reading.names import flag_owner, is_unit, role, unit_in_name
from evbayes.series.reading.numbers import Cell, floats, read_numbers, spellings
from evbayes.series.reading.request import Reading, Request
from evbayes.series.reading.stations import one_station
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.time_columns import find_time_columns, mostly
from evbayes.series.reading.times import read_times

_TIME_ROLES = ("year", "month", "day", "doy")


def read_table(table: CellTable, layout: Layout, request: Request, file_format: str) -> Reading:
    """Sort the columns of a table into time, values and flags, and convert them."""
    parts = find_time_columns(table, request)
    table, labels = one_station(table, parts, request)
    times = read_times(table, parts, request)
    table = times.table
    if times.used:
        request.notes.append(f"Time is taken from {listing(map(repr, times.used))}.")
    elif not request.no_time:
        _check_has_no_time(table, request)
    others = [name for name in table.columns if name not in times.used]
    if not others:
        raise InputError(
            f"The table has times, in {listing(map(repr, times.used))}, but no values. "
            "If that column holds the values, pass time=False."
        )
    owners = {name: flag_owner(name, others) for name in others}
    table, units = _take_units_from_cells(table, others)
    if request.columns:
        names, warning = request.wanted(others), False
    else:
        candidates = [name for name in others if owners[name] is None and name not in labels]
        names, warning = _value_columns(table, candidates or others, "date" in parts, request)
    reading = Reading(file_format, times.index, {})
    for name in names:
        label = "value" if layout.header_row is None and len(others) == 1 else name
        reading.values[label] = read_numbers(table, name, request)
        if unit := units.get(name) or layout.units.get(name) or unit_in_name(name):
            reading.units[label] = unit
    if len(names) == 1 and not warning:
        reading.default_column = next(iter(reading.values))
    for name, owner in owners.items():
        if owner is not None and name not in names:
            _attach_flag(
                reading, table, name, owner or _column_before(table, name, owners), request
            )
    return reading


def _check_has_no_time(table: CellTable, request: Request) -> None:
    """Speak up where a table seems to have times that were not understood."""
    first = [column.cell(0) for column in table.columns.values()]
    years = [int(cell) for cell in first[1:] if re.fullmatch(r"(1[5-9]|2[01])\d\d", cell)]
    if len(years) > 2 and np.median(np.abs(np.diff(years))) == 1:
        raise InputError(
            f"The years run across line {table.lines[0]}, from {years[0]} to {years[-1]}. "
            "Transpose the table, so that each year has a row."
        )
    for name, column in table.columns.items():
        if role(name) in ("date", "time", "year", "month") and mostly(table, name, "text"):
            request.warnings.append(
                f"Column {name!r} holds times such as {column.sample(1)[0]!r}, which were not "
                "understood, so the table has no time index. Write them as YYYY-MM-DD."
            )


def _column_before(table: CellTable, flag: str, owners: dict[str, str | None]) -> str:
    """Return the nearest column of numbers, to the left if there is one."""
    names = list(owners)
    at = names.index(flag)
    near = (*reversed(names[:at]), *names[at + 1 :])
    return next((name for name in near if owners[name] is None and _holds_numbers(table, name)), "")


def _holds_numbers(table: CellTable, name: str) -> bool:
    return role(name) != "station" and bool((spellings(table[name]) >= Cell.WHOLE).any())


def _attach_flag(
    reading: Reading, table: CellTable, flag: str, owner: str, request: Request
) -> None:
    if owner not in reading.values:
        return
    texts = table[flag].text()
    reading.flags[owner] = reading.flags[owner] + "," + texts if owner in reading.flags else texts
    request.notes.append(f"Column {flag!r} is kept as text in '{owner}_flag'; no row is filtered.")


def _value_columns(
    table: CellTable, names: list[str], dated: bool, request: Request
) -> tuple[list[str], bool]:
    """Return the columns that hold mostly numbers, and whether another one may have been meant."""
    values, text, empty, warning = [], [], [], False
    for position, name in enumerate(names):
        kinds = spellings(table[name])
        kinds[table[name].equals(*request.missing_words)] = Cell.EMPTY
        numbers, words = int((kinds >= Cell.WHOLE).sum()), int((kinds == Cell.TEXT).sum())
        if not numbers and not words:
            empty.append(name)
        elif words and role(name) == "remark":
            text.append(name)
        elif words > numbers and not _holds_spoilt_numbers(table, name):
            text.append(name)
            warning |= numbers > 0
            if numbers:
                request.warnings.append(
                    f"Column {name!r} was left out, as it holds more text than numbers, such as "
                    f"{table.quote(name, kinds == Cell.TEXT)}. If it holds values, name the text "
                    "in missing=."
                )
        elif len(names) > 1 and _is_bookkeeping(table, name, position, dated):
            text.append(name)
        else:
            values.append(name)
    if not values:
        shown = [f"{name!r} holds {table[name].sample(1)[0]!r}" for name in text]
        raise InputError(
            f"No column holds numbers: {listing(shown + [f'{n!r} is empty' for n in empty])}. "
            "Check the export."
        )
    if text:
        request.notes.append(f"Not values, so left out: {listing(map(repr, text))}.")
    if named := [name for name in empty if not name.startswith("column_")]:
        request.notes.append(f"Empty columns: {listing(map(repr, named))}.")
    # An empty column stays if it was plainly meant for values, as a duration of an IDF table is.
    values += [name for name in named if unit_in_name(name) or re.search(r"\d", name)]
    return [name for name in names if name in values], warning or bool(named)


def _holds_spoilt_numbers(table: CellTable, name: str) -> bool:
    """Whether a column holds decimals with marks, such as <0.1 or 12.5*, and so is not text."""
    cells = table[name].sample()
    marked = sum(bool(re.fullmatch(r"[<>~(]? ?-?\d+[.,]\d+ ?\D{0,8}", cell)) for cell in cells)
    return 2 * marked > len(cells) and not re.search(r"(?i)^(lat|lon)", name)


def _take_units_from_cells(table: CellTable, names: list[str]) -> tuple[CellTable, dict[str, str]]:
    """Remove the unit from columns such as "12.5 mm", where it is the same throughout."""
    columns, units = dict(table.columns), {}
    for name in names:
        found = [re.fullmatch(r"-?[\d.,]*\d ?([^\d\s.,].*)", cell) for cell in table[name].sample()]
        endings = {match[1] for match in found if match}
        if 2 * sum(map(bool, found)) > len(found) and len(endings) == 1:
            unit = endings.pop()
            if is_unit(unit) and unit not in "CFKcfkM":
                columns[name], units[name] = table[name].without_ending(unit), unit
    return replace(table, columns=columns), units


def _is_bookkeeping(table: CellTable, name: str, position: int, dated: bool) -> bool:
    """Whether a column of numbers only counts the rows, or repeats a part of the date."""
    counter = role(name) in ("counter", "station") or (position == 0 and name == "column_1")
    if not counter and not (dated and role(name) in _TIME_ROLES):
        return False
    values = floats(table[name])
    if counter:
        return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    return bool((values == np.floor(values)).all())
