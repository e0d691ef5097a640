"""Turning a column of text into floats: decimal marks, thousands and missing-value codes."""

import re
from collections.abc import Collection
from enum import IntEnum
from functools import lru_cache

import numpy as np

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.request import Request, count
from evbayes.series.reading.table import CellTable, Column, by_shape, characters, decoded


class Cell(IntEnum):
    """How a cell is written."""

    EMPTY = 0  # nothing, NA or NaN
    GAP = 1  # another usual mark for a missing value
    TRACE = 2  # too little to measure
    TEXT = 3
    WHOLE = 4  # 12 or 1 234
    POINT = 5  # 12.5 or 1,234.5
    COMMA = 6  # 12,5 or 1.234,5
    POINT_OR_THOUSANDS = 7  # 1.234
    COMMA_OR_THOUSANDS = 8  # 1,234


_SHAPES = {
    Cell.EMPTY: r"|na|n/a|[+-]?nan|null|none|<na>",
    Cell.GAP: r"-+|\.|\?+|\*+|/+|m|mq|n\.?[ad]\.?|missing|no ?data|#(n/[adv]|[\w/]+[!?])|#+",
    Cell.TRACE: r"t|tr|trace",
    Cell.WHOLE: r"[+-]?(9+|9{1,3}([ ']999)+|9+e[+-]?9+)",
    Cell.POINT_OR_THOUSANDS: r"[+-]?9{1,3}\.999",
    Cell.COMMA_OR_THOUSANDS: r"[+-]?9{1,3},999",
    Cell.POINT: r"[+-]?((9+\.9*|\.9+)(e[+-]?9+)?|9{1,3}([ ',]999)+\.9*|9{1,3}(,999){2,})",
    Cell.COMMA: r"[+-]?(9*,9+(e[+-]?9+)?|9{1,3}([ '.]999)+,9+|9{1,3}(\.999){2,})",
}
_SURE = {Cell.POINT_OR_THOUSANDS: Cell.POINT, Cell.COMMA_OR_THOUSANDS: Cell.COMMA}
_LOW_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -999.999, -8888, -9999, -9999.9, -9999.99)
_HIGH_CODES = (99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 99999, 99999.9, 999999)
_RARE_CODES = (-99.999, -99.9999, -999.9999, -9999.999, -99999.9, -999999, -9999999)
_CODES = (*_LOW_CODES, *_RARE_CODES, -32767, -32768, -99999, *_HIGH_CODES)
_SMALL_CODES = (-1, -9, -9.9, -9.99)
_FILL, _SLICE = 1e20, 1 << 14


def shape_of(cell: str) -> bytes:
    """Write a cell with a nine for each digit."""
    return re.sub("[0-9]", "9", cell).encode("utf-8", "replace")


@lru_cache(maxsize=4096)
def spelling(shape: bytes) -> Cell:
    """Tell how cells of this shape are written."""
    text = decoded(shape).lower()
    return next((kind for kind, form in _SHAPES.items() if re.fullmatch(form, text)), Cell.TEXT)


def _spellings(texts: np.ndarray) -> np.ndarray:
    kinds = np.empty(len(texts), dtype=np.uint8)
    for shape, rows in by_shape(texts):
        kinds[rows] = kind = spelling(shape)
        if kind in _SURE:
            first_digit = characters(texts)[rows, shape.index(b"9")]
            kinds[rows[first_digit == ord("0")]] = _SURE[kind]
    return kinds


def spellings(column: Column) -> np.ndarray:
    """Return the ``Cell`` of every row."""
    return column.map(_spellings)


def floats(column: Column, decimal: str = ".") -> np.ndarray:
    """Convert a column, with NaN for whatever is not a number. ``decimal`` settles 1,234."""
    commas = [Cell.COMMA, *(_SURE if decimal == "," else ())]

    def convert(texts: np.ndarray) -> np.ndarray:
        kinds = _spellings(texts)
        values = np.full(len(texts), np.nan)
        comma = np.isin(kinds, commas)
        for rows, grouping in ((comma, b". '"), (~comma & (kinds >= Cell.WHOLE), b", '")):
            numbers = texts[rows]
            for mark in grouping:
                if (characters(numbers) == mark).any():
                    numbers = np.strings.replace(numbers, bytes([mark]), b"")
            characters(numbers)[characters(numbers) == ord(",")] = ord(".")
            with np.errstate(over="ignore"):
                values[rows] = numbers.astype(float)
        return values

    return column.map(convert)


def read_numbers(
    table: CellTable,
    name: str,
    request: Request,
    *,
    codes: Collection[float] | None = None,
    words: Collection[str] = (),
    zeros: Collection[str] = (),
) -> np.ndarray:
    """Convert a column of values, report what is missing, and refuse what is not a number.

    A format that documents its missing values gives its ``codes`` and ``words``, and in ``zeros``
    its words for 0. Without ``codes`` the usual ones are recognised by how far they lie from the
    other values.
    """
    column = table[name]
    kinds = spellings(column)
    if named := [*words, *request.missing_words]:
        kinds[column.equals(*named) & (kinds != Cell.EMPTY)] = Cell.GAP
    if zeros:
        kinds[column.equals(*zeros)] = Cell.TRACE
    values = floats(column, _decimal_mark(table, name, kinds, request))
    if (bad := (kinds == Cell.TEXT) | np.isinf(values)).any():
        cell = column.cell(int(bad.argmax()))
        remedy = f"Correct it, or pass missing={cell!r} to take it as missing."
        if re.search(r"\d", cell):
            remedy = "Write the number alone, with a leading minus if it is negative."
        raise InputError(
            f"Column {name!r} holds {table.quote(name, bad)}, not a finite number. {remedy}"
        )
    if (gaps := kinds == Cell.GAP).any():
        values[gaps] = np.nan
        marks = listing(map(repr, column.where(gaps).distinct()))
        _report_missing(name, gaps, marks, request)
    if (traces := kinds == Cell.TRACE).any():
        values[traces] = 0.0
        request.warnings.append(f"Column {name!r}: {table.quote(name, traces)} was taken as 0.")
    mask_codes(values, name, request, codes)
    return values


def mask_codes(
    values: np.ndarray, name: str, request: Request, codes: Collection[float] | None
) -> None:
    """Replace missing-value codes by NaN, in place."""
    given = request.missing or ()
    numbers = [float(code) for code in given if spelling(shape_of(str(code))) in _PYTHON_FLOATS]
    for code in (*numbers, *(codes or ())):
        _mask(values, name, code, request)
    if codes is None and request.missing != ():
        _guess_codes(values, name, request)


_PYTHON_FLOATS = (Cell.WHOLE, Cell.POINT, Cell.POINT_OR_THOUSANDS)


def _mask(values: np.ndarray, name: str, code: float, request: Request) -> None:
    if (found := values == code).any():
        values[found] = np.nan
        _report_missing(name, found, f"the code {code:.10g}", request)


def _report_missing(name: str, found: np.ndarray, marks: str, request: Request) -> None:
    request.warnings.append(
        f"Column {name!r}: {count(int(found.sum()), 'value')} written as {marks} taken as missing."
    )


def _guess_codes(values: np.ndarray, name: str, request: Request) -> None:
    """Mask a usual code that lies far outside the data, and point out one that lies near."""
    suspect = (values >= _FILL) | (values <= -_FILL)
    for start in range(0, len(values), _SLICE):
        suspect[start : start + _SLICE] |= (values[start : start + _SLICE, None] == _CODES).any(1)
    others = ~suspect & ~np.isnan(values)
    low = values.min(where=others, initial=np.inf)
    high = values.max(where=others, initial=-np.inf)
    warnings = []
    for code in np.unique(values[suspect]):
        if code < min(2 * low, 0) or code > 5 * max(high, -low, 0):
            _mask(values, name, code, request)
        elif code < low or code > 1.2 * high or _stands_out(values, code):
            warnings.append(code)
    if low in _SMALL_CODES and not ((values > low) & (values < 0)).any():
        warnings += [low] if (values == 0).any() and high > 1 else []
    warnings += [code for code in (9.99, 99, 99.9) if _stands_out(values, code)]
    request.warnings.extend(
        f"Column {name!r} holds {code:g}, which was kept but may be a missing-value code. "
        f"If it is, pass missing={code:g}."
        for code in warnings
    )


def _stands_out(values: np.ndarray, code: float) -> bool:
    """Whether a value is alone far above the rest, or commoner than all those around it."""
    if not (found := np.count_nonzero(values == code)):
        return False
    above = np.count_nonzero(values > code / 2) - found
    near = np.count_nonzero((values > 0.8 * code) & (values < 1.25 * code)) - found
    return bool((not above and (values < code).sum() >= 5) or (found > 2 and found > near))


def _decimal_mark(table: CellTable, name: str, kinds: np.ndarray, request: Request) -> str:
    """Decide what the mark in 1,234 or 1.234 is, from the column, the file or the user."""
    point, comma = kinds == Cell.POINT, kinds == Cell.COMMA
    unsure = kinds >= Cell.POINT_OR_THOUSANDS
    marks = {mark for mark, rows in ((".", point), (",", comma)) if rows.any()}
    if len(marks) == 2:
        request.warnings.append(
            f"Column {name!r} mixes decimal points, as in {table.quote(name, point)}, and decimal "
            f"commas, as in {table.quote(name, comma)}. Both were read as decimals."
        )
    if marks == {","} and table.separator == "," and not request.decimal:
        padded = table[name].start().matches(r"^[+-]?0\d+,\d$")
        if padded.any():
            raise InputError(
                f"Column {name!r} holds {table.quote(name, padded)}, which looks like a value and "
                "a code in one cell. Split it or, if it is one number, pass decimal=','."
            )
    if request.decimal or not unsure.any():
        return request.decimal or "."
    written = "," if kinds[unsure.argmax()] == Cell.COMMA_OR_THOUSANDS else "."
    example = f"Column {name!r} holds {table.quote(name, unsure)}"
    mark = next(iter(marks)) if len(marks) == 1 else None
    if mark is None and not marks and len(np.unique(kinds[unsure])) == 1:
        mark = _mark_from_file(table, name, kinds, written)
        if mark is not None and mark != written:
            request.warnings.append(
                f"{example}, where {written!r} was taken to separate thousands. "
                f"If it is the decimal mark, pass decimal={written!r}."
            )
    elif mark is not None and mark != written and _is_stray(table[name], kinds, unsure):
        mark = None
    if mark is None:
        raise InputError(
            f"{example}, where {written!r} may be the decimal mark or separate thousands. "
            "Name the decimal mark with decimal='.' or decimal=','."
        )
    return mark


def _is_stray(column: Column, kinds: np.ndarray, unsure: np.ndarray) -> bool:
    """Whether 1,234 among values like 1.25 looks more like a slip than like thousands."""
    sure = np.abs(floats(column.where((kinds >= Cell.WHOLE) & ~unsure)))
    return bool(sure.max() < 100)


def _mark_from_file(table: CellTable, name: str, kinds: np.ndarray, written: str) -> str | None:
    if "marks" not in table.known:
        each = (np.unique(spellings(column.start())) for column in table.columns.values())
        table.known["marks"] = {kind for kinds in each for kind in kinds} & {Cell.POINT, Cell.COMMA}
    elsewhere = table.known["marks"]
    if len(elsewhere) == 1:
        return "." if elsewhere == {Cell.POINT} else ","
    if table.separator == ",":
        return "."
    whole = np.abs(floats(table[name].where(kinds == Cell.WHOLE)))
    beside_hundreds = bool(((whole >= 100) & (whole < 999)).any())
    return "." if written == "." and not beside_hundreds and table.separator != ";" else None
