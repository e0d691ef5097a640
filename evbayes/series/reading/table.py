"""A file's cells as text, stored compactly until it is known what each column holds.

Whether 01/02/2003 is in January, or 1,234 is above a thousand, depends on the rest of the column.
So a whole column is kept, in blocks that hold each distinct text once as bytes, and is converted
afterwards.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core import limits
from evbayes._core.progress import progress
from evbayes.errors import InputError
from evbayes.series.reading.request import Request, choose_station

BLOCK_ROWS = 8192
_LONGEST_CELL = 120
_TYPOGRAPHY = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), 32),
    **dict.fromkeys(map(ord, "\u2212\u2013\u2014"), 45),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\x00\x1a")),
    0x2019: 39,
}
_NINES = np.arange(256, dtype=np.uint8)
_NINES[48:58] = 57


def block_rows(width: int) -> int:
    """How many rows to hold as Python objects at a time."""
    return max(min(BLOCK_ROWS, 500_000 // width), 32)


def clean(cell: str) -> str:
    """Trim a cell, and write typographic digits, signs and spaces as plain ones."""
    return unicodedata.normalize("NFC", cell.translate(_TYPOGRAPHY)).strip()


def decoded(text: bytes) -> str:
    """Return a stored cell as ``str``."""
    return text.decode("utf-8", "ignore")


def characters(texts: np.ndarray) -> np.ndarray:
    """View stored cells as a matrix of bytes, a row for each."""
    return texts.view(np.uint8).reshape(len(texts), texts.itemsize)


def by_shape(texts: np.ndarray) -> Iterator[tuple[bytes, np.ndarray]]:
    """Group cells that differ only in their digits. Yield the shape, in nines, and the rows."""
    shapes = _NINES[characters(texts)].view(texts.dtype).ravel()
    if (shapes == shapes[0]).all():
        yield bytes(shapes[0]), np.arange(len(texts))
        return
    order = np.argsort(shapes, kind="stable")
    ordered = shapes[order]
    for rows in np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1):
        yield bytes(shapes[rows[0]]), rows


class _Cells:
    """A code for each row, and the distinct texts without the bytes that all of them share."""

    def __init__(self, codes: np.ndarray, texts: np.ndarray) -> None:
        self.codes: np.ndarray = codes.astype(np.uint8 if len(texts) <= 256 else np.uint16)
        matrix = characters(texts)
        self._first = matrix[0].copy()
        self._varies = (matrix != matrix[0]).any(axis=0)
        self._rest = matrix[:, self._varies]

    @property
    def texts(self) -> np.ndarray:
        matrix = np.tile(self._first, (len(self._rest), 1))
        matrix[:, self._varies] = self._rest
        return matrix.view(f"S{len(self._first)}").ravel()


def _pack(cells: np.ndarray) -> _Cells:
    codes, found = pd.factorize(cells)
    distinct = found.tolist()
    if not "".join(distinct).isascii():
        distinct = [clean(cell).encode("utf-8", "replace") for cell in distinct]
    if (longest := max(map(len, distinct))) > _LONGEST_CELL:
        distinct, longest = [cell.strip() for cell in distinct], _LONGEST_CELL
    texts = np.array(distinct, f"S{max(longest, 1)}")
    return _Cells(codes, np.strings.strip(texts, b" \t\r\n\x1a"))


@dataclass(frozen=True)
class Column:
    """The cells of one column."""

    blocks: list[_Cells]

    def __len__(self) -> int:
        return sum(len(block.codes) for block in self.blocks)

    def map(self, convert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Convert each block's distinct texts, and return the result for every row."""
        result, start = np.empty(0, dtype=bool), 0
        for block in self.blocks:
            codes, converted = block.codes, convert(block.texts)
            if start == 0:
                result = np.empty(len(self), dtype=converted.dtype)
            result[start : start + len(codes)] = converted[codes]
            start += len(codes)
        return result

    def equals(self, *words: str) -> np.ndarray:
        """Mark the rows that hold one of ``words``."""
        return self.map(lambda texts: np.isin(texts, [word.encode() for word in words]))

    def matches(self, pattern: str) -> np.ndarray:
        """Mark the rows in which ``pattern`` is found. Meant for columns with few texts."""
        search = re.compile(pattern).search
        return self.map(lambda texts: np.array([bool(search(decoded(text))) for text in texts]))

    def text(self, rewrite: Callable[[str], str] = str) -> np.ndarray:
        """Return every row as ``str``."""
        return self.map(lambda texts: np.array([rewrite(decoded(text)) for text in texts], object))

    def distinct(self) -> list[str]:
        """List the different texts, other than the empty one."""
        texts = dict.fromkeys(chain.from_iterable(block.texts.tolist() for block in self.blocks))
        return [decoded(text) for text in texts if text]

    def sample(self, most: int = 60) -> list[str]:
        """List the first cells that are not empty."""
        for block in self.blocks:
            codes, texts = block.codes, block.texts
            filled = codes[(texts != b"")[codes]][:most]
            if filled.size:
                return [decoded(text) for text in texts[filled]]
        return []

    def cell(self, row: int) -> str:
        """Return one row's text."""
        for block in self.blocks:
            if row < len(block.codes):
                return decoded(block.texts[block.codes[row]])
            row -= len(block.codes)
        raise IndexError(row)

    def start(self) -> "Column":
        """Return the first blocks, which are enough to tell what kind of column this is."""
        return Column(self.blocks[:8])

    def rewritten(self, rewrite: Callable[[str], str]) -> "Column":
        """Return the column with each distinct text changed."""

        def changed(block: _Cells) -> _Cells:
            texts = [rewrite(decoded(text)).strip().encode() for text in block.texts]
            return _Cells(block.codes, np.array(texts))

        return Column(list(map(changed, self.blocks)))

    def where(self, keep: np.ndarray) -> "Column":
        """Return the rows marked in ``keep``."""
        blocks, start = [], 0
        for block in self.blocks:
            codes = block.codes
            kept = codes[keep[start : start + len(codes)]]
            start += len(codes)
            if len(kept) == len(codes):
                blocks.append(block)
            elif len(kept):
                used, recoded = np.unique(kept, return_inverse=True)
                blocks.append(_Cells(recoded, block.texts[used]))
        return Column(blocks)


@dataclass(frozen=True)
class CellTable:
    """Named columns of text, with each row's line in the file."""

    columns: dict[str, Column]
    lines: np.ndarray
    separator: str = ""
    known: dict[str, Any] = field(default_factory=dict)
    """What holds for the whole table, so that it is not found again for each column."""

    @classmethod
    def from_batches(
        cls,
        names: Sequence[str],
        batches: Iterable[tuple[Sequence[Sequence[str]], Sequence[int]]],
        height: int,
        separator: str = "",
    ) -> "CellTable":
        """Store batches of equally long rows, at most ``height``, each with its line numbers."""
        limits.CELLS.check(limits.ROWS.check(height) * limits.COLUMNS.check(len(names)))
        columns = {name: Column([]) for name in names}
        lines = []
        for rows, numbers in progress(batches, "blocks", height // block_rows(len(names)) + 1):
            if not rows:
                continue
            cells = np.fromiter(chain.from_iterable(rows), object, len(rows) * len(names))
            for position, column in enumerate(columns.values()):
                column.blocks.append(_pack(cells[position :: len(names)]))
            lines.append(np.asarray(numbers, dtype=np.int32))
        if not lines:
            raise InputError("The file has a header but no rows of data. Export it again.")
        return cls(columns, np.concatenate(lines), separator)

    @classmethod
    def from_rows(
        cls, names: Sequence[str], rows: Sequence[tuple[int, Sequence[str]]]
    ) -> "CellTable":
        """Store a short list of (line, cells)."""
        parts = (rows[start : start + BLOCK_ROWS] for start in range(0, len(rows), BLOCK_ROWS))
        batches = (([row for _, row in part], [line for line, _ in part]) for part in parts)
        return cls.from_batches(names, batches, len(rows))

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Column:
        if name not in self.columns:
            raise InputError(f"The column {name} of this format is absent. Download it again.")
        return self.columns[name]

    def where(self, keep: np.ndarray) -> "CellTable":
        """Return the rows marked in ``keep``."""
        if keep.all():
            return self
        if not keep.any():
            raise InputError("The file has no rows of data. Export it again.")
        columns = {name: column.where(keep) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[keep])

    def changed(self, columns: Mapping[str, Column]) -> "CellTable":
        """Return the table with these columns replaced or added."""
        return replace(self, columns={**self.columns, **columns})

    def without(self, names: Collection[str]) -> "CellTable":
        return replace(self, columns={k: v for k, v in self.columns.items() if k not in names})

    def quote(self, name: str, marked: np.ndarray) -> str:
        """Name the first marked cell of a column for a message, and count the others."""
        row, others = int(marked.argmax()), int(marked.sum()) - 1
        place = f"{self[name].cell(row)!r} on line {self.lines[row]}"
        return place + (f" (and {others:,} more)" if others else "")

    def one_station(self, key: str, label: str | None, request: Request) -> tuple["CellTable", str]:
        """Return the rows and the identifier of the only station, or of the one asked for."""
        stations = dict.fromkeys(self[key].distinct(), "")
        if not stations:
            return self, ""
        if label in self.columns:
            for station in stations:
                stations[station] = self[label].cell(int(self[key].equals(station).argmax()))
        station = choose_station(stations, request, key)
        request.notes.append(f"Station {station} {stations[station]}".strip() + ".")
        return (self.where(self[key].equals(station)) if len(stations) > 1 else self), station
