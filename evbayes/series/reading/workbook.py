"""Reading the table on a sheet of a workbook."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.extents import check_sheets
from evbayes.series.reading.layout import Layout, find_layout, has_data
from evbayes.series.reading.request import Request, find_name
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable, block_rows
from evbayes.series.reading.text import RowFitter, TextBatch

_HEAD_ROWS = 300
_HALF_SECOND = datetime.timedelta(milliseconds=500)


def read_workbook(source: Source, request: Request) -> tuple[CellTable, Layout]:
    """Read the values that the workbook stores. Formulas are not calculated."""
    import python_calamine as calamine

    if source.kind != "xls":
        check_sheets(source.content(), source.kind, request)
    try:
        with source.open() as stream, calamine.CalamineWorkbook.from_filelike(stream) as book:
            shown = {
                sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
                for sheet in book.sheets_metadata
                if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            }
            return _read_sheet(book.get_sheet_by_name(_choose_sheet(book, shown, request)), request)
    except BaseException as error:
        # What Rust calls a panic is not an Exception.
        if not isinstance(error, calamine.CalamineError) and "Panic" not in type(error).__name__:
            raise
        raise InputError(
            f"{source.name} is a damaged workbook, or is protected by a password ({error}). "
            "Open it in a spreadsheet program, and save it again."
        ) from None


def _read_sheet(sheet: Any, request: Request) -> tuple[CellTable, Layout]:
    head = list(islice(_rows(sheet), _HEAD_ROWS))
    used = [at for row in head if has_data(row) for at, cell in enumerate(row) if cell]
    left = min(used, default=0)
    head = [(row + [""] * (max(used, default=0) + 1 - len(row)))[left:] for row in head]
    layout = find_layout(head)
    layout = replace(layout, preamble=[" ".join(row) for row in head[: layout.start]])
    request.notes.append(f"Took the sheet {sheet.name!r}.")
    layout.note(head, request)
    width = len(layout.names)
    rows = (row[left:] for row in islice(_rows(sheet), layout.start, None))

    def batches() -> Iterator[TextBatch]:
        line, beside = layout.start + 1, False
        while block := list(islice(rows, block_rows(width))):
            if not beside and any(any(row[width:]) for row in block):
                beside = True
                request.warnings.append("Cells to the right of the header's end were left out.")
            yield [(row + [""] * width)[:width] for row in block], range(line, line + len(block))
            line += len(block)

    fitter = RowFitter(layout.names)
    table = CellTable.from_batches(layout.names, map(fitter.fit, batches()), sheet.height)
    fitter.report(request)
    return table, layout


def _choose_sheet(book: Any, shown: dict[str, bool], request: Request) -> str:
    names = list(shown)
    if not names:
        raise InputError("The workbook has no sheet of cells. Export it again.")
    if isinstance(request.sheet, int) and 0 <= request.sheet < len(names):
        return names[request.sheet]
    if request.sheet is not None:
        return find_name(request.sheet, names, "sheet")
    if len(names) == 1:
        return names[0]
    sizes = {
        name: sum(map(has_data, islice(_rows(book.get_sheet_by_name(name)), _HEAD_ROWS)))
        for name in [name for name in names if shown[name]] or names
    }
    largest = max(sizes.values())
    tables = [name for name, size in sizes.items() if size == largest > 0 or size > 5]
    if len(tables) > 1:
        raise InputError(
            f"The workbook has numbers on {len(tables)} sheets: {listing(tables)}. "
            f"Choose one with sheet=, such as sheet={tables[0]!r}."
        )
    if tables:
        others = (name for name in names if name != tables[0])
        request.notes.append(f"Other sheets, not read: {listing(others)}.")
    return next(iter(tables or sizes))


def _rows(sheet: Any) -> Iterator[list[str]]:
    for row in sheet.iter_rows() if sheet.start else ():
        while row and row[-1] == "":
            row.pop()
        yield [_as_text(value) for value in row]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A stored 1.234 is certain, so it must not look like text with a thousands point.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.datetime):
        # Times filled down a column drift by fractions of a second.
        return (value + _HALF_SECOND).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, datetime.time):
        return _as_text(datetime.datetime.combine(datetime.date.min, value))[11:] or "00:00:00"
    return str(value)
