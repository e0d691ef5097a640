"""Reading the table on a sheet of a workbook."""

import datetime
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from evbayes._core.messages import listing
from evbayes._core.process import filtered
from evbayes.errors import InputError
from evbayes.series.reading.extents import check_sheets
from evbayes.series.reading.layout import Layout, find_layout, has_data
from evbayes.series.reading.request import Request, find_name
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable, block_rows
from evbayes.series.reading.text import RowFitter, TextBatch

_HEAD_ROWS = 300
_XLS = 65_536, 256
_HALF_SECOND = datetime.timedelta(milliseconds=500)


class Sheet(NamedTuple):
    name: str
    shown: bool
    cells: Callable[[], Iterable[Sequence[object]]]


def read_workbook(source: Source, request: Request) -> tuple[CellTable, Layout]:
    """Read the values that the workbook stores. Formulas are not calculated."""
    size = _XLS if source.kind == "xls" else check_sheets(source.content(), source.kind, request)
    # openpyxl warns of styles and extensions that it would lose if it saved the workbook.
    with source.open() as stream, filtered("ignore", UserWarning, module="openpyxl"):
        content = io.BytesIO(stream.read())
        try:
            sheets = _xlsx_sheets(content, *size) if source.kind == "xlsx" else _sheets(content)
            return _read_sheet(_choose_sheet(sheets, request), size[0], request)
        except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException as error:  # What Rust calls a panic is not an Exception.
            raise InputError(
                f"{source.name} is a damaged workbook, or is protected by a password ({error}). "
                "Open it in a spreadsheet program, and save it again."
            ) from error


def _xlsx_sheets(content: io.BytesIO, rows: int, columns: int) -> list[Sheet]:
    """By openpyxl, since calamine loses dates before 1900 and the names of errors."""
    import openpyxl

    # Some programs store a size that would cut the table short, or stretch it to the last column.
    within = {"max_row": rows, "max_col": columns, "values_only": True}
    return [
        Sheet(sheet.title, sheet.sheet_state == "visible", partial(sheet.iter_rows, **within))
        for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets
    ]


def _sheets(content: io.BytesIO) -> list[Sheet]:
    import python_calamine as calamine

    def cells(name: str) -> Iterable[Sequence[object]]:
        sheet = book.get_sheet_by_name(name)
        return sheet.iter_rows() if sheet.start else ()

    book = calamine.CalamineWorkbook.from_filelike(content)
    return [
        Sheet(one.name, one.visible == calamine.SheetVisibleEnum.Visible, partial(cells, one.name))
        for one in book.sheets_metadata
        if one.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _read_sheet(sheet: Sheet, height: int, request: Request) -> tuple[CellTable, Layout]:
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
    table = CellTable.from_batches(layout.names, map(fitter.fit, batches()), height)
    fitter.report(request)
    return table, layout


def _choose_sheet(sheets: list[Sheet], request: Request) -> Sheet:
    by_name = {sheet.name: sheet for sheet in sheets}
    if not sheets:
        raise InputError("The workbook has no sheet of cells. Export it again.")
    if isinstance(request.sheet, int) and 0 <= request.sheet < len(sheets):
        return sheets[request.sheet]
    if request.sheet is not None:
        return by_name[find_name(request.sheet, list(by_name), "sheet")]
    if len(sheets) == 1:
        return sheets[0]
    shown = [sheet for sheet in sheets if sheet.shown] or sheets
    sizes = {sheet.name: sum(map(has_data, islice(_rows(sheet), _HEAD_ROWS))) for sheet in shown}
    largest = max(sizes.values())
    tables = [name for name, size in sizes.items() if size == largest > 0 or size > 5]
    if len(tables) > 1:
        raise InputError(
            f"The workbook has numbers on {len(tables)} sheets: {listing(tables)}. "
            f"Choose one with sheet=, such as sheet={tables[0]!r}."
        )
    if tables:
        others = (name for name in by_name if name != tables[0])
        request.notes.append(f"Other sheets, not read: {listing(others)}.")
    return by_name[next(iter(tables or sizes))]


def _rows(sheet: Sheet) -> Iterator[list[str]]:
    for row in map(list, sheet.cells()):
        while row and row[-1] in ("", None):
            row.pop()
        yield ["" if value is None else _as_text(value) for value in row]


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
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
