"""Steps that the agency formats share."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.request import Request, count
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.text import read_body, split


def headed_table(source: Source, header: str) -> CellTable | None:
    """Read the table under the first line that matches ``header``, quotes and padding apart."""
    for at, line in enumerate(source.head):
        if re.match(header, re.sub(r"[\t;]", ",", re.sub(r'[" ]', "", line))):
            separator = max("\t;,", key=line.count)
            names = [name.strip() for name in next(split([line], separator))]
            names = [name or f"column_{n}" for n, name in enumerate(names, 1)]
            if len(set(names)) < len(names):
                raise InputError(f"Line {at + 1} names a column twice. Download the file again.")
            # An agency's semicolons do not hint at decimal commas, as a spreadsheet's do.
            table = replace(read_body(source, separator, names, at + 1), separator="")
            return table.where(~table[names[0]].equals(names[0]))
    return None


def filled_columns(table: CellTable, names: Sequence[str], request: Request) -> list[str]:
    """Return the columns asked for, or else those that hold anything."""
    if request.columns:
        return request.wanted(names)
    filled = [name for name in names if table[name].sample(1)]
    if not filled:
        raise InputError(f"The columns of values are empty: {listing(names)}.")
    if empty := [name for name in names if name not in filled]:
        request.notes.append(f"Empty, so left out: {listing(empty)}.")
    return filled


def report_rows(table: CellTable, rows: np.ndarray, name: str, what: str, request: Request) -> None:
    """Warn of the marked rows of a column, if there are any."""
    if rows.any():
        request.warnings.append(
            f"Column {name!r}: {count(int(rows.sum()), 'value')} {what}, "
            f"the first on line {table.lines[rows.argmax()]}."
        )


def first_of(candidates: Sequence[str], names: Sequence[str]) -> str | None:
    """Return the first candidate that is among ``names``."""
    return next((name for name in candidates if name in names), None)
