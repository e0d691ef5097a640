"""Measuring a workbook's sheets before they are read.

The libraries take memory or time for the whole rectangle that holds a sheet's cells, and calamine
ends the process if there is too little. They also read some cells as empty that are not.
"""

import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from evbayes._core import limits
from evbayes.series.reading.request import Request

_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*?\br="(\d+)"')
_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>/]*>(?!</)""")
_LOST = {
    "an error, such as #N/A or #DIV/0!": re.compile(rb'value-type="error"'),
    "a formula with no stored result": re.compile(
        rb'(?<!t="str")><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
    ),
}
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)\b(?!-)([^<>]*)>")


def check_sheets(content: Any, kind: str, request: Request) -> tuple[int, int]:
    """The most rows and columns with values, within the limits. It warns of cells that are lost."""
    rows = columns = 1
    measure = {"xlsx": _xlsx_corners, "xlsb": _xlsb_corners, "ods": _ods_corners}[kind]
    with zipfile.ZipFile(content) as archive:
        limits.BYTES.check(sum(member.file_size for member in archive.infolist()))
        for name in filter(
            re.compile(r"xl/\w*sheets/[^/]+$|content\.xml").match, archive.namelist()
        ):
            height = width = 0
            with archive.open(name) as stream:
                for row, column in measure(stream, request):
                    height = limits.ROWS.check(max(height, row))
                    width = limits.COLUMNS.check(max(width, column))
                    limits.SHEET_CELLS.check(height * width)
            rows, columns = max(rows, height), max(columns, width)
    return rows, columns


def _xml(stream: IO[bytes], row_end: bytes, request: Request) -> Iterator[bytes]:
    """The text in pieces of whole rows."""
    rest = b""
    while block := stream.read(1 << 22):
        piece, end, rest = (rest + block).rpartition(row_end)
        limits.SHEET_CELLS.check(len(rest))
        request.warnings.extend(
            f"The workbook has {what}, which reads as an empty cell. Check it in a spreadsheet "
            "program, and save it again."
            for what, pattern in _LOST.items()
            if pattern.search(piece)
        )
        yield piece + end
    yield rest


def _xlsx_corners(stream: IO[bytes], request: Request) -> Iterator[tuple[int, int]]:
    seen = 0
    for piece in _xml(stream, b"row>", request):
        last = max(map(int, _ROW.findall(piece)), default=0)
        limits.ROWS.check(last)
        if not (cells := _FILLED.findall(piece)):
            # A cell need not say where it is, but then it follows the one before.
            seen += len(re.findall(rb"<(?:\w+:)?row\b", piece))
            if re.search(rb"\b(v|is)>", piece):
                each = (len(re.findall(rb"<(?:\w+:)?c\b", row)) for row in piece.split(b"row>"))
                yield max(last, seen), max(each)
            continue
        letters = max({column for column, _ in cells}, key=lambda name: (len(name), name))
        width = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        yield max(int(row) for _, row in cells), width


def _ods_corners(stream: IO[bytes], request: Request) -> Iterator[tuple[int, int]]:
    row = column = 0
    for piece in _xml(stream, b"table-row>", request):
        for tag, attributes in _ODS_TAG.findall(piece):
            repeats = re.search(rb'-repeated="(\d+)"', attributes)
            step = int(repeats[1]) if repeats else 1
            if tag == b"table":
                row = 0
            elif tag == b"table-row":
                row, column = row + step, 0
            else:
                column += step
                if b"value-type" in attributes or b"formula" in attributes:
                    yield row, column


def _xlsb_corners(stream: IO[bytes], request: Request) -> Iterator[tuple[int, int]]:
    """A record is its type, its length and its content. Type 0 starts a row; 2 to 11 are values."""

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            if not (byte := stream.read(1)):
                return -1
            value |= (byte[0] & 127) << shift
            if byte[0] < 128:
                break
        return value

    row = 0
    while (kind := number()) >= 0:
        place = int.from_bytes(stream.read(number())[:4], "little") + 1
        if kind == 0:
            row = place
        elif 2 <= kind <= 11:
            yield row, place
