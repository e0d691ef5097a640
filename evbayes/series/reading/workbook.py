"""Reading the table on a sheet of an xlsx workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from evbayes._core.messages import listing
from evbayes._core.process import filtered
from evbayes.errors import InputError
from evbayes.series.reading.layout import Layout, find_layout, has_data
from evbayes.series.reading.request import Request, find_name
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import BLOCK_ROWS, CellTable
from evbayes.series.reading.text import RowFitter, TextBatch

_HEAD_ROWS = 300
_BARE_FORMULA = re.compile(rb'(?<!t="str")><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_HALF_SECOND = datetime.timedelta(milliseconds=500)


def read_workbook(source: Source, request: Request) -> tuple[CellTable, Layout]:
    """Read the values that the workbook stores. Formulas are not calculated."""
    import openpyxl

    # openpyxl warns of styles and extensions that it would lose if it saved the workbook.
    with source.open() as stream, filtered("ignore", UserWarning, module="openpyxl"):
        try:
            content = io.BytesIO(stream.read())
            _warn_of_bare_formulas(content, request)
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            return _read_sheet(_choose_sheet(book.worksheets, request), request)
        except InputError:
            raise
        except (KeyError, IndexError, SyntaxError, TypeError, ValueError) as error:
            raise InputError(f"The workbook is damaged ({error}). Save it again.") from error


def _warn_of_bare_formulas(content: io.BytesIO, request: Request) -> None:
    with zipfile.ZipFile(content) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        if any(_BARE_FORMULA.search(archive.read(name)) for name in sheets):
            request.warnings.append(
                "The workbook has a formula with no stored result, which reads as an empty cell. "
                "Open it in a spreadsheet program and save it again."
            )


def _read_sheet(sheet: Any, request: Request) -> tuple[CellTable, Layout]:
    head = list(islice(_rows(sheet), _HEAD_ROWS))
    used = [at for row in head if has_data(row) for at, cell in enumerate(row) if cell]
    left = min(used, default=0)
    head = [row[left:] for row in head]
    layout = find_layout(head)
    request.notes.append(f"Took the sheet {sheet.title!r}.")
    layout.note(head, request)
    width = len(layout.names)
    rows = (row[left:] for row in islice(_rows(sheet), layout.start, None))

    def batches() -> Iterator[TextBatch]:
        line, beside = layout.start + 1, False
        while block := list(islice(rows, BLOCK_ROWS)):
            if not beside and any(any(row[width:]) for row in block):
                beside = True
                request.warnings.append("Cells to the right of the header's end were left out.")
            yield [(row + [""] * width)[:width] for row in block], range(line, line + len(block))
            line += len(block)

    fitter = RowFitter(layout.names)
    table = CellTable.from_batches(layout.names, map(fitter.fit, batches()))
    fitter.report(request)
    return table, layout


def _choose_sheet(sheets: list[Any], request: Request) -> Any:
    by_name = {sheet.title: sheet for sheet in sheets}
    if isinstance(request.sheet, int) and 0 <= request.sheet < len(sheets):
        return sheets[request.sheet]
    if request.sheet is not None:
        return by_name[find_name(request.sheet, list(by_name), "sheet")]
    shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    sizes = {sheet.title: sum(map(has_data, islice(_rows(sheet), _HEAD_ROWS))) for sheet in shown}
    largest = max(sizes.values())
    tables = [name for name, size in sizes.items() if size == largest > 0 or size > 5]
    if len(tables) > 1:
        raise InputError(
            f"The workbook has numbers on {len(tables)} sheets: {listing(tables)}. "
            f"Choose one with sheet=, such as sheet={tables[0]!r}."
        )
    if len(sheets) > 1 and tables:
        others = (name for name in by_name if name != tables[0])
        request.notes.append(f"Other sheets, not read: {listing(others)}.")
    return by_name[tables[0]] if tables else shown[0]


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs store a size that would cut the table short
    return ([_as_text(value) for value in row] for row in sheet.iter_rows(values_only=True))


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A stored 1.234 is certain, so it must not look like text with a thousands point.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.datetime):
        # Times filled down a column drift by fractions of a second.
        return (value + _HALF_SECOND).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value)
