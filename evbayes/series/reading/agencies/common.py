"""Steps that the agency formats share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from evbayes._core.messages import listing, plain_name, stamp
from evbayes.errors import InputError
from evbayes.series.reading.layout import distinct_names
from evbayes.series.reading.request import Reading, Request, choose_station, count
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable, clean
from evbayes.series.reading.text import read_body, split

_LONGEST = 5000


def headed_table(source: Source, header: str, *, repeats: bool = False) -> CellTable | None:
    """Read the table under the first line that matches ``header``, quotes and padding apart.

    With ``repeats``, the format may use a name for several columns.
    """
    for at, line in enumerate(source.head):
        if re.match(header, re.sub(r"[\t;]", ",", re.sub(r'[" \ufeff]', "", line[:_LONGEST]))):
            separator = max("\t;,", key=line.count)
            written = [clean(name) for name in next(split([line.lstrip("# ")], separator))]
            names = distinct_names(written)
            if not repeats and any(
                old and old != new for old, new in zip(written, names, strict=True)
            ):
                raise InputError(f"Line {at + 1} names a column twice. Download the file again.")
            # An agency's semicolons do not hint at decimal commas, as a spreadsheet's do.
            table = replace(read_body(source, separator, names, at + 1), separator="")
            return table.where(~table[names[0]].equals(names[0]))
    return None


def holding(*names: str) -> str:
    """The pattern of a header that has a match for each of these, in any order."""
    return "".join(f"(?=(.*,)?({name})(,|$))" for name in names)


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


def mask_rejected(
    reading: Reading, name: str, rows: np.ndarray, why: str, request: Request
) -> None:
    """Take the marked values as missing, and name the largest: it may be real."""
    values = reading.values[name]
    rows = rows & ~np.isnan(values)
    if rows.any() and reading.index is not None:
        worst = int(np.where(rows, values, -np.inf).argmax())
        request.warnings.append(
            f"Column {name!r}: {count(int(rows.sum()), 'value')} {why} taken as missing. The "
            f"largest is {values[worst]:g} on {stamp(reading.index[worst])}; a real extreme can "
            "fail a check."
        )
        values[rows] = np.nan


def one_quantity(
    table: CellTable, key: str, codes: Mapping[str, str], request: Request
) -> tuple[CellTable, str]:
    """The rows and the code of the quantity that ``column=`` names, or else of the first present.

    ``codes`` gives the code in column ``key`` for each word that users may say.
    """
    present = table[key].distinct()
    known = {code: code for code in present} | dict(codes)
    asked = {known[word] for word in map(plain_name, request.columns) if word in known}
    if len(asked) > 1 or not asked <= set(present) or not present:
        raise InputError(
            f"Ask for one quantity at a time. Column {key!r} has the codes {listing(present)}; "
            f"{listing(f'{word} is {code}' for word, code in codes.items())}."
        )
    code = next(code for code in (*asked, *codes.values(), *present) if code in present)
    if not asked and len(present) > 1:
        words = {code: word for word, code in reversed(list(codes.items()))}
        others = (f"column={words.get(other, other)!r}" for other in present if other != code)
        request.warnings.append(
            f"The file stacks {len(present)} quantities under {key!r}, and {words.get(code, code)} "
            f"was taken. For another, pass {' or '.join(others)}."
        )
    return table.where(table[key].equals(code)), code


def name_station(reading: Reading, found: re.Match[str] | None, request: Request) -> None:
    if found:
        reading.facts["station"] = choose_station({found[1]: ""}, request)
