"""Splitting delimited and space-aligned text into a table."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from operator import itemgetter

from evbayes.errors import InputError
from evbayes.series.reading.layout import (
    COMMENT,
    RULE,
    Layout,
    RowList,
    find_layout,
    has_data,
    kind_of,
)
from evbayes.series.reading.request import Request, count
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable, block_rows, clean

TextBatch = tuple[RowList, Sequence[int]]

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLED = 2000
"""The start of a long line is enough to find its separator."""
_COMMA_NUMBER = re.compile(r" *-?\d{1,18}(,\d+)? *")
_QUOTED = r'"[^"]*"'
_STAMP = r"(?:\d\d? [^\W\d]{3,9}\.? \d{4}|\d+[-/.]\d\d?[-/.]\d+)(?: \d\d?:[\d:.+]+(?: [AP]M)?)?"
_CELLS = {
    "spaces": re.compile(rf"{_QUOTED}|[^ \t\n]+"),
    "spaces, with stamps": re.compile(rf"{_QUOTED}|{_STAMP}(?!\S)|[^ \t\n]+(?: [(\[].*?[)\]])?"),
    "wide spaces": re.compile(r"[^ \t\n]+(?: [^ \t\n]+)*"),
    "nothing": re.compile(r"\S(?:.*\S)?"),
}


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Split lines at a delimiter, or by one of the patterns in ``_CELLS``."""
    if separator in _CELLS:
        find = _CELLS[separator].findall
        return ([c.strip('"') for c in find(line)] if '"' in line else find(line) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _head_rows(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Split the first lines. Return the rows, and the number of lines above each."""
    rows, starts, at = [], [], 0
    while at < len(lines):
        # A quoted cell may run over a few lines, but a stray quote in a title must not.
        quoted = separator not in _CELLS and lines[at].count('"') % 2
        ends = (n for n in range(at + 1, min(at + 4, len(lines))) if lines[n].count('"') % 2)
        end = next(ends, at) if quoted and not COMMENT.match(lines[at]) else at
        row = list(split([line + "\n" for line in lines[at : end + 1]], separator))
        end = end if len(row) == 1 else at
        rows.append(row[0])
        starts.append(at)
        at = end + 1
    return rows, [*starts, at]


def _share_understood(lines: list[str], separator: str) -> float:
    """Return the share of the digits that this separator leaves in whole numbers and dates."""
    rows = [[clean(cell) for cell in next(split([line], separator))] for line in lines]
    if separator != "nothing" and 2 * sum(len(row) > 1 for row in rows) < len(rows):
        return 0.0
    digits = [(sum(map(str.isdigit, cell)), kind_of(cell)) for row in rows for cell in row]
    return sum(n for n, kind in digits if kind != "text") / max(sum(n for n, _ in digits), 1)


def _separators(lines: list[str], request: Request) -> list[str]:
    """List the separators that make the most sense of the lines with digits."""
    if pairs := _lone_comma(lines):
        if request.decimal:
            return ["nothing" if request.decimal == "," and not _starts_with_time(pairs) else ","]
        return [","] if _starts_with_time(pairs) else [",", "nothing"]
    lines = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    lines = [line[:_SAMPLED] for line in lines[len(lines) // 2 :][:40]]
    shares = {mark: _share_understood(lines, mark) for mark in (*_DELIMITERS, *_CELLS)}
    best = max(shares.values())
    # Splitting at spaces also frees the digits in a name, so a delimiter needs a lower share.
    return [
        mark
        for mark, share in shares.items()
        if share >= best * (0.6 if mark in _DELIMITERS else 0.95) and (share or not best)
    ]


def read_text(source: Source, request: Request) -> tuple[CellTable, Layout]:
    """Find the separator and the header of a text table, and read it."""
    lines = list(source.head)
    if hint := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0] if lines else "", re.IGNORECASE):
        lines[0] = ""
    separators = [hint[1]] if hint else _separators(lines, request)
    separator, layout = _best_layout(lines, separators)
    rows, starts = _head_rows(lines, separator)
    if separators == [",", "nothing"] and layout.header_row is None:
        raise InputError(
            f"Lines such as {lines[starts[layout.start]]!r} may be two columns or one number. "
            "Pass decimal=',' for one number, or decimal='.' for two columns."
        )
    if separator in _CELLS and any(map(has_data, rows[layout.start :])):
        layout = _with_whole_names(layout, rows[layout.start :])
    layout = _with_row_names(layout, rows[layout.start :])
    layout = replace(layout, preamble=lines[: starts[layout.start]])
    layout.note(rows, request)
    if len(layout.names) > 1:
        request.notes.append(f"Cells are separated by {_DELIMITERS.get(separator, 'spaces')}.")
    table = read_body(source, separator, layout.names, starts[layout.start], request)
    return table, layout


def _best_layout(lines: list[str], separators: list[str]) -> tuple[str, Layout]:
    """Prefer the first separator under which the header has a name for each column."""
    found: list[tuple[str, Layout]] = []
    errors = []
    for separator in separators:
        try:
            layout = find_layout(_head_rows(lines, separator)[0])
        except InputError as error:
            errors.append(error)
            continue
        is_one_name = "," in separators and "," not in layout.names[0]
        if layout.header_fits and (separator != "nothing" or not found or is_one_name):
            return separator, layout
        found.append((separator, layout))
    if not found:
        raise errors[0]
    return found[0]


def _lone_comma(lines: list[str]) -> list[list[str]]:
    """Return the rows if all are like 12,5, which is two columns or has a decimal comma."""
    lines = [line for line in lines if re.match(r" *-?\d", line)]
    if any("," in line for line in lines) and all(map(_COMMA_NUMBER.fullmatch, lines)):
        return [line.strip().split(",") for line in lines]
    return []


def _starts_with_time(rows: list[list[str]]) -> bool:
    """Whether the rows start with years, dates or a count, and so have two columns."""
    steps = [int(after[0]) - int(before[0]) for before, after in pairwise(rows)]
    dated = all(re.fullmatch(r"(1[5-9]|2[01])\d\d(\d{2,10})?", row[0]) for row in rows)
    ordered = min(steps, default=0) >= 0 or max(steps) <= 0
    return (dated and ordered) or (len(steps) > 2 and set(steps) == {1})


def _with_whole_names(layout: Layout, rows: list[list[str]]) -> Layout:
    """Mend a header that was split at the spaces within its names."""
    width = max(len(row) for row in rows if has_data(row))
    if width == 2 < len(layout.names):
        return replace(layout, names=[layout.names[0], " ".join(layout.names[1:])])
    if width < len(layout.names):
        raise InputError(
            f"The header {' '.join(layout.names)!r} has {len(layout.names)} words for "
            f"{count(width, 'column')}. Put two spaces between names, or save the table as CSV."
        )
    return layout


def _with_row_names(layout: Layout, rows: list[list[str]]) -> Layout:
    """Name the column of row numbers that R writes without a name."""
    rows = [row for row in rows if row]
    if layout.header_row is not None and all(
        len(row) == len(layout.names) + 1 and row[-1] and row[0] == str(number)
        for number, row in enumerate(rows, 1)
    ):
        return replace(layout, names=["rownames", *layout.names])
    return layout


def read_body(
    source: Source,
    separator: str,
    names: list[str],
    skip: int,
    request: Request | None = None,
    *,
    stop: int | None = None,
) -> CellTable:
    """Read the rows after the first ``skip`` lines. Without ``request``, short rows are usual."""
    fitter = RowFitter(names)
    with source.text() as stream:
        lines = islice(stream, skip, stop)
        size = block_rows(len(names))
        if separator in _CELLS:
            batches = _aligned_batches(lines, separator, len(names), skip, size)
        else:
            batches = _delimited_batches(lines, separator, skip, size)
        table = CellTable.from_batches(names, map(fitter.fit, batches), source.extent[1], separator)
    if request is not None:
        fitter.report(request)
    return table


def _delimited_batches(
    lines: Iterator[str], mark: str, skip: int, size: int
) -> Iterator[TextBatch]:
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    while True:
        first = skip + reader.line_num + 1
        try:
            # The garbage collector soon ignores tuples of text, but keeps visiting lists.
            rows = list(map(tuple, islice(reader, size)))
        except csv.Error:
            raise InputError(
                f"A cell runs on to line {skip + reader.line_num}. Look above that line for a "
                "quotation mark that is not closed."
            ) from None
        if not rows:
            return
        numbers = range(first, skip + reader.line_num + 1)
        yield rows, numbers if len(numbers) == len(rows) else _line_numbers(rows, first, mark)


def _line_numbers(rows: RowList, line: int, mark: str) -> list[int]:
    """Number rows that hold line breaks, and refuse a cell that has swallowed other rows."""
    numbers = []
    for row in rows:
        numbers.append(line)
        inner = [part.split(mark) for cell in row for part in cell.split("\n")[1:]]
        if any(sum(kind_of(cell) in ("number", "date") for cell in part) > 1 for part in inner):
            raise InputError(f"A quotation mark on line {line} is not closed. Close or remove it.")
        line += 1 + len(inner)
    return numbers


def _aligned_batches(
    lines: Iterator[str], separator: str, width: int, skip: int, size: int
) -> Iterator[TextBatch]:
    while block := list(islice(lines, size)):
        rows = list(split(block, separator))
        short = [at for at, row in enumerate(rows) if 1 < len(row) < width and has_data(row)]
        if short:
            full = [line for line, row in zip(block, rows, strict=True) if len(row) == width]
            spans = _column_spans(full, _CELLS[separator])
            for at in short:
                rows[at] = _place(block[at], _CELLS[separator], spans) or rows[at]
        yield rows, range(skip + 1, skip + 1 + len(rows))
        skip += len(rows)


def _column_spans(lines: list[str], cells: re.Pattern[str]) -> list[tuple[int, int]]:
    """Return where each column starts and ends, or nothing if the columns are not aligned."""
    found = [
        [cell.span() for cell in cells.finditer(line.expandtabs())]
        for line in lines[:500]
        if has_data(line.split())
    ]
    spans = [
        (min(start for start, _ in column), max(end for _, end in column))
        for column in zip(*found, strict=False)
    ]
    return spans if all(left[1] <= right[0] for left, right in pairwise(spans)) else []


def _place(line: str, cells: re.Pattern[str], spans: list[tuple[int, int]]) -> list[str] | None:
    """Put the cells of a line with blanks in the columns under which they stand."""
    row = [""] * len(spans)
    for cell in cells.finditer(line.expandtabs()):
        under = [at for at, (a, b) in enumerate(spans) if a < cell.end() and cell.start() < b]
        if len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = cell[0].strip('"')
    return row


class RowFitter:
    """Brings rows to the header's width, and drops blank lines, rules and comments."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.short: list[int] = []
        self.commented: list[int] = []

    def fit(self, batch: TextBatch) -> TextBatch:
        """Return the rows of a batch that belong to the table."""
        rows, lines = batch
        width = len(self.names)
        if set(map(len, rows)) == {width}:
            firsts = list(map(itemgetter(0), rows))
            digits = min(firsts) >= "0" and max(firsts) < ":"  # The usual case, and a quick test.
            if digits or all(map(str.isalnum, {cell[:1] for cell in firsts})):
                return batch
        kept = [at for at, row in enumerate(rows) if self._belongs(list(row), lines[at])]
        fitted = [self._resize(list(rows[at]), lines[at]) for at in kept]
        return fitted, [lines[at] for at in kept]

    def _belongs(self, row: list[str], line: int) -> bool:
        if not row or row[0][:1].isalnum():
            return bool(row)
        if mark := COMMENT.match(row[0]):
            if len(row) >= len(self.names) and has_data([row[0][mark.end() :]]):
                self.commented.append(line)
            return False
        whole = clean("".join(row))
        if len(self.names) == 1 and len(row) == 1:
            return not re.fullmatch(r"[=_]{3,}", whole)
        return bool(whole) and not RULE.fullmatch(whole)

    def _resize(self, row: list[str], line: int) -> list[str]:
        width = len(self.names)
        if len(row) > width and clean("".join(row[width:])):
            if kind_of(clean(row[0])) != "text" or 2 * sum(has_data([c]) for c in row) > len(row):
                raise InputError(
                    f"Line {line} has {len(row)} cells, {' | '.join(row)[:80]!r}, but the table "
                    f"has {count(width, 'column')}. Name every column in the header, and quote "
                    "any cell that holds the separator, such as a number with a comma."
                )
            if any(kind_of(clean(cell)) == "date" for cell in row[1:]) and has_data(row[-1:]):
                raise InputError(f"Line {line} has too many cells. Quote the text that it holds.")
            row = [" ".join(row)]
        elif 1 < len(row) < width and kind_of(clean(row[0])) != "text":
            self.short.append(line)
        return row[:width] + [""] * (width - len(row))

    def report(self, request: Request) -> None:
        """Warn of the rows that were padded or left out."""
        if self.short:
            request.warnings.append(
                f"Fewer cells than columns in {count(len(self.short), 'row')}, the first on line "
                f"{self.short[0]}. The last columns were taken as missing there."
            )
        if self.commented:
            request.warnings.append(
                f"Left out {count(len(self.commented), 'row')} marked as comment, the first on "
                f"line {self.commented[0]}."
            )
