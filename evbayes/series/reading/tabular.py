"""Making sense of a table in no agency's format: its time, stations, values and flags."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from evbayes._core.messages import listing
from evbayes._core.progress import progress
from evbayes.errors import InputError
from evbayes.series.reading import legend
from evbayes.series.reading.folds import find_fold
from evbayes.series.reading.layout import Layout
from evbayes.series.reading.names import flag_owners, role, unit_in_name
from evbayes.series.reading.numbers import Cell, floats, read_numbers, spellings
from evbayes.series.reading.request import Reading, Request, find_name
from evbayes.series.reading.stations import check_restarts, one_station
from evbayes.series.reading.table import CellTable, Column
from evbayes.series.reading.time_columns import find_time_columns, mostly
from evbayes.series.reading.times import read_times

_TIME_ROLES = ("year", "month", "day", "doy")


def read_table(table: CellTable, layout: Layout, request: Request, file_format: str) -> Reading:
    """Sort the columns of a table into time, values and flags, and convert them."""
    parts = find_time_columns(table, request)
    if (fold := find_fold(table, parts, request)) is None:
        table, labels = one_station(table, parts, request)
    else:
        table = one_station(table, fold.parts, request)[0] if fold.parts else table
        table, labels = fold.unfolded(table, request), []
        parts = find_time_columns(table, replace(request, time=()))
        if request.station is not None and not fold.parts and not request.columns:
            request = replace(request, columns=(str(request.station),))
    times = read_times(table, parts, request)
    table = times.table
    if times.used:
        request.notes.append(f"Time is taken from {listing(map(repr, times.used))}.")
        check_restarts(table, times.index, request)
    elif not request.no_time:
        _check_has_no_time(table, request)
    categories = _categories(table, request, parts.get("date"))
    request = replace(request, columns=tuple(c for c in request.columns if c not in categories))
    aside = {*times.used, *(find_name(name, list(table.columns)) for name in categories)}
    others = [name for name in table.columns if name not in aside]
    if not others:
        raise InputError(
            f"The table has times, in {listing(map(repr, times.used))}, but no values. "
            "If that column holds the values, pass time=False."
        )
    if layout.header_row is None:
        labels += _gauge_numbers(table, times.used)
    owners = flag_owners(others)
    table, units, marks = _bare_numbers(table, others)
    layout = replace(
        layout, units=layout.units | {name: unit for name, unit in units.items() if unit}
    )
    candidates = [name for name in others if owners[name] is None and name not in labels] or others
    alone = layout.header_row is None and len(others) == 1
    if request.columns:
        names, unsure = request.aliased({"value": others[0]} if alone else {}).wanted(others), False
    else:
        names, unsure = _value_columns(table, candidates, "date" in parts, request)
    reading = Reading(file_format, times.index, {}, categories=categories)
    shown = {name: "value" if alone else name for name in names}
    _add_values(reading, table, shown, marks, layout, request)
    measured = [name for name, values in reading.values.items() if not _counts_rows(values, 8)]
    if len(only := measured if len(names) > 1 else list(reading.values)) == 1 and not unsure:
        reading.default_column = only[0]
    for flag, owner in _with_neighbours(table, owners).items():
        if flag not in reading.values:
            _attach_flag(reading, table, flag, owner, request)
    return reading


def _categories(table: CellTable, request: Request, dates: str | None) -> dict[str, np.ndarray]:
    """Those of the columns asked for that hold text, with None for a missing one."""
    found = {}
    for name in request.categories:
        if (own := find_name(name, list(table.columns))) == dates:
            continue
        column = table[own]
        kinds = spellings(column)
        kinds[column.equals(*request.missing_words)] = Cell.EMPTY
        if (kinds == Cell.TEXT).sum() > (kinds >= Cell.WHOLE).sum():
            found[name] = np.where(kinds == Cell.EMPTY, np.array(None), column.text())
    return found


def _add_values(
    reading: Reading,
    table: CellTable,
    shown: dict[str, str],
    marks: dict[str, Column],
    layout: Layout,
    request: Request,
) -> None:
    """Convert the columns in ``shown``, under its names for them, as the file's legend says."""
    explained = legend.definitions(layout.preamble)
    stated = legend.stated_codes(layout.preamble) if request.missing != () else ()
    coded = replace(request, missing=(*(request.missing or ()), *stated)) if stated else request
    for name, label in progress(shown.items(), "columns"):
        reading.values[label] = read_numbers(table, name, coded)
        if unit := layout.units.get(name) or unit_in_name(name):
            reading.units[label] = unit
        if name in marks:
            legend.apply_marks(reading, label, marks[name], table, request)
        legend.apply_fraction(reading, label, [name, unit, explained.get(name, "")], request)
    about_others = tuple(explained[name] for name in table.columns if name in explained)
    general = [
        line
        for line in layout.preamble[: layout.header_row]
        if not line.strip().endswith(about_others)
    ]
    legend.warn_of_fractions(reading, general, request)


def _gauge_numbers(table: CellTable, times: list[str]) -> list[str]:
    """The columns before the time that hold one whole number throughout."""
    before = takewhile(lambda name: name not in times, table.columns) if times else ()
    return [n for n in before if len(own := table[n].distinct()) == 1 and own[0].isdigit()]


def _counts_rows(values: np.ndarray, fewest: int = 1) -> bool:
    return len(values) >= fewest and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _check_has_no_time(table: CellTable, request: Request) -> None:
    """Speak up where a table seems to have times that were not understood."""
    for name, column in table.columns.items():
        if role(name) in ("date", "time", "year", "month") and (
            mostly(table, name, "text") or (role(name) == "date" and mostly(table, name, "clock"))
        ):
            request.warnings.append(
                f"Column {name!r} holds times such as {column.sample(1)[0]!r}, which were not "
                "understood, so the table has no time index. Write them as YYYY-MM-DD."
            )


def _with_neighbours(table: CellTable, owners: dict[str, str | None]) -> dict[str, str]:
    """Each flag's column; where its name does not tell, the nearest measurement to the left."""
    flags = {name: owner for name, owner in owners.items() if owner is not None}
    if all(flags.values()):
        return flags
    ranks = {name: _measurement(table, name) for name in owners if name not in flags}
    best = max(ranks.values(), default=0)
    last = next((name for name, rank in ranks.items() if rank == best > 0), "")
    for name in owners:
        if name in flags:
            flags[name] = flags[name] or last
        elif ranks[name] == best > 0:
            last = name
    return flags


def _measurement(table: CellTable, name: str) -> int:
    """0 for text, 1 for switches and errors that accompany a measurement, and else 2."""
    values = floats(table[name].start())
    if role(name) == "station" or np.isnan(values).all():
        return 0
    switch = set(table[name].start().distinct()) <= {"0", "1"}
    return 1 if switch or re.search(r"(?i)sigma|^(sd|std\w*|error|uncert\w*)$", name) else 2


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
    kept = set(values)
    return [name for name in names if name in kept], warning or bool(named)


def _holds_spoilt_numbers(table: CellTable, name: str) -> bool:
    """Whether a column holds decimals with marks, such as <0.1 or 12.5*, and so is not text."""
    cells = table[name].sample()
    marked = sum(bool(re.fullmatch(r"[<>~(]? ?-?\d+[.,]\d+ ?\D{0,8}", cell)) for cell in cells)
    return 2 * marked > len(cells) and not re.search(r"(?i)^(lat|lon)", name)


def _bare_numbers(
    table: CellTable, names: list[str]
) -> tuple[CellTable, dict[str, str], dict[str, Column]]:
    """The table without the units and marks that touch its numbers, and those by column."""
    columns, units, marks = {}, {}, {}
    for name in names:
        column, units[name] = legend.without_unit(table[name])
        bare, own = legend.without_marks(column)
        # Labels such as 12A are no measurements, and a mark on a measurement is the exception.
        if own is not None and (own.equals("").any() or _holds_spoilt_numbers(table, name)):
            column, marks[name] = bare, own
        columns[name] = column
    return table.changed(columns), units, marks


def _is_bookkeeping(table: CellTable, name: str, position: int, dated: bool) -> bool:
    """Whether a column of numbers only counts the rows, or repeats a part of the date."""
    counter = role(name) in ("counter", "station") or (position == 0 and name == "column_1")
    if not counter and not (dated and role(name) in _TIME_ROLES):
        return False
    values = floats(table[name])
    if counter:
        return _counts_rows(values)
    return bool((values == np.floor(values)).all())
