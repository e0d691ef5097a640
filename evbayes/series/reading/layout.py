"""Finding the header and the start of the data among the first rows of a table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from evbayes.errors import InputError
from evbayes.series.reading.dates import clock_form, date_form
from evbayes.series.reading.names import is_units_row, role, unit_in_row
from evbayes.series.reading.numbers import Cell, shape_of, spelling
from evbayes.series.reading.request import Request, count
from evbayes.series.reading.table import clean

RowList = Sequence[Sequence[str]]

COMMENT = re.compile(r"\s*(#(?!N/[ADV]|[A-Z/0]+[!?]|#+\s*$)|%|//(?!/*\s*$)|```)")
RULE = re.compile(r"[-=_+|: ]*[-=_]{3}[-=_+|: ]*")


@dataclass(frozen=True)
class Layout:
    """The names and units of the columns, and the row (from 0) at which the data start."""

    names: list[str]
    start: int
    header_row: int | None = None
    units: dict[str, str] = field(default_factory=dict)
    header_fits: bool = False
    preamble: Sequence[str] = ()
    """The lines above the data, which may explain the columns."""

    def note(self, rows: RowList, request: Request) -> None:
        """Say what was passed over above the table."""
        top = self.start if self.header_row is None else self.header_row
        if above := sum(any(cell.strip() for cell in row) for row in rows[:top]):
            request.notes.append(f"Passed over {count(above, 'line')} above the table.")
        if self.header_row is None:
            request.notes.append("The table has no header, so its columns are named by position.")


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> str:
    """Return "date", "number", "clock", "text", or "" for a cell that is empty or missing."""
    shape = shape_of(cell)
    written = spelling(shape)
    if written >= Cell.WHOLE:
        return "number"
    if written != Cell.TEXT:
        return ""
    return "date" if date_form(shape) else "clock" if clock_form(shape) else "text"


def has_data(row: Sequence[str]) -> bool:
    """Whether a row holds a number or a date, and is not a comment."""
    return (
        bool(row)
        and not COMMENT.match(row[0])
        and any(kind_of(clean(cell)) in ("number", "date") for cell in row)
    )


@dataclass(frozen=True)
class _Body:
    """What the rows of data look like: the columns that are not text, and the one with times."""

    typed: list[int]
    key: int | None
    width: int

    @classmethod
    def of(cls, rows: list[list[str]]) -> "_Body":
        rows = rows[len(rows) // 2 :]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        columns = [[row[at] for row in rows if at < len(row) and row[at]] for at in range(width)]
        kinds = [Counter(map(kind_of, cells)) for cells in columns]
        typed = [at for at, seen in enumerate(kinds) if seen.total() - seen[""] > 2 * seen["text"]]
        dates = [at for at in typed if 2 * kinds[at]["date"] > len(rows)]
        years = [at for at in typed if 2 * sum(map(_is_stamp, columns[at])) > len(rows)]
        return cls(typed, next(iter(dates + years), None), max(typed, default=0) + 1)

    def kinds(self, row: list[str]) -> list[str]:
        return [kind_of(row[at]) if at < len(row) else "" for at in self.typed]

    def holds(self, row: list[str]) -> bool:
        """Whether a row is one of data."""
        if not row or COMMENT.match(row[0]):
            return False
        kinds = self.kinds(row)
        if self.key is None:
            return "text" not in kinds and any(kinds)
        cell = row[self.key] if row[self.key :] else ""
        return kind_of(cell) in ("number", "date") and not (
            "text" in kinds and role(row[0]) in ("date", "year")
        )

    def may_head(self, row: list[str]) -> bool:
        """Whether a row that is not data is wide enough to be a header."""
        filled = sum(map(bool, row))
        stamp = row[self.key] if self.key is not None and row[self.key :] else ""
        return (
            any(row[1:] if self.width > 1 else row)
            and (2 * filled >= len(self.typed) or len(row) >= self.width)
            and not COMMENT.match(row[0])
            and not re.match(r"\d", stamp)
        )


def _is_stamp(cell: str) -> bool:
    return bool(re.fullmatch(r"(1[5-9]|2[01])\d\d(\d{4,10})?", cell))


def find_layout(raw: RowList) -> Layout:
    """Find the header by content: it is the text that stands above the first run of data."""
    rows = [[clean(cell) for cell in row] for row in raw]
    rows = [[] if RULE.fullmatch("".join(row)) else row for row in rows]
    filled = [at for at, row in enumerate(rows) if any(row)]
    with_data = [rows[at] for at in filled if has_data(rows[at])]
    if not with_data:
        shown = f" Its first line is {' '.join(rows[filled[0]])[:80]!r}." if filled else ""
        raise InputError(f"The file has no rows of numbers.{shown} Check the export.")
    if (top := _row_of_years(rows, filled)) is not None:
        return Layout(distinct_names(rows[top][: _used_width(rows[top])]), top + 1, top, {}, True)
    body = _Body.of(with_data)
    is_data = [body.holds(rows[at]) for at in filled]
    runs = (n for length in (3, 2, 1) for n in range(len(filled)) if _run(is_data, n, length))
    above = filled[: next(runs, len(filled) - 1)]
    block = _header_block([at for at in above if not body.holds(rows[at])], rows, body)
    if block:
        return _with_header(block, rows, body)
    start = next((at for at, data in zip(filled, is_data, strict=True) if data), filled[0])
    while start and _is_incomplete_data(rows[start - 1]):
        start -= 1
    return _without_header(start, rows, max(map(_used_width, with_data[-len(with_data) // 2 :])))


def years_across(names: Sequence[str]) -> list[str]:
    """Return the names that are years in a row, if they are most of the names."""
    years = [name for name in names if re.fullmatch(r"[XY]?(1[5-9]|2[01])\d\d", name)]
    steps = sorted(int(after[-4:]) - int(before[-4:]) for before, after in pairwise(years))
    if len(years) < 3 or 2 * len(years) <= len(names) or steps[0] * steps[-1] <= 0:
        return []
    return years if abs(steps[len(steps) // 2]) == 1 else []


def _row_of_years(rows: list[list[str]], filled: list[int]) -> int | None:
    """Find a header of years. Numbers of stations look alike, but the rows below are dated."""
    for at, after in pairwise(filled):
        if years_across([cell for cell in rows[at] if cell]):
            first = rows[after][0]
            dated = kind_of(first) == "date" or (_is_stamp(first) and not _is_stamp(rows[at][0]))
            return None if dated and len(first) != 8 else at
        if sum(kind_of(cell) == "number" for cell in rows[at][:20]) > 2:
            break
    return None


def _run(is_data: list[bool], first: int, length: int) -> bool:
    return sum(is_data[first : first + length]) == length


def _used_width(row: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _is_incomplete_data(row: list[str]) -> bool:
    if has_data(row):
        return not row[0] or row[0][0].isdigit()
    return any(row) and all(spelling(shape_of(cell)) == Cell.EMPTY for cell in row)


def _is_lettered(row: list[str]) -> bool:
    """Whether a row has words, if only "t" or "m", which elsewhere mark traces and gaps."""
    return not (has_data(row) or _is_incomplete_data(row)) and bool(re.search(r"\w", "".join(row)))


def _header_block(candidates: list[int], rows: list[list[str]], body: _Body) -> list[int]:
    """Return the last adjoining rows that may be names, groups of names or units."""
    wide = [at for at in candidates if body.may_head(rows[at])]
    worded = [at for at in wide if not has_data(rows[at]) and any(map(kind_of, rows[at]))]
    timed = [at for at in wide if _names_time(rows[at], body)]
    full = [at for at in wide if has_data(rows[at]) and _is_numbered_header(rows[at], body)]
    letters = [at for at in wide if _is_lettered(rows[at])]
    named = sorted({*worded, *timed}) or letters or full
    if not named:
        return []
    if full and full[-1] > named[-1] and not (timed and timed[-1] == named[-1]):
        named += full[-1:] if body.key is not None else []
    block = named[-1:]
    while block[0] - 1 in named:
        block.insert(0, block[0] - 1)
    while block[-1] + 1 in letters and is_units_row(rows[block[-1] + 1]):
        if not any(map(unit_in_row, rows[block[-1] + 1])):
            break
        block.append(block[-1] + 1)
    return block


def _names_time(row: list[str], body: _Body) -> bool:
    if body.key is None or not row[body.key :]:
        return False
    return role(row[body.key]) in ("date", "time", "year") and "date" not in body.kinds(row)


def _is_numbered_header(row: list[str], body: _Body) -> bool:
    """Whether a row such as ",5,10,30" names every column after the first."""
    if body.key is None:
        return False
    whole = all(kind_of(cell) == "text" or cell.isdigit() for cell in row[1 : body.width])
    return whole and len(row) >= body.width and not row[0].endswith(":")


def _with_header(block: list[int], rows: list[list[str]], body: _Body) -> Layout:
    worded = [at for at in block if at == block[0] or not _gives_units(rows[at], body)]
    timed = [at for at in worded if _names_time(rows[at], body)]
    header = (timed or worded)[-1]
    names = rows[header][: max(_used_width(rows[header]), 1)]
    for under in (rows[at] for at in block if at > header):
        # The name of the time may stand in the row of units.
        times = {at: cell for at, cell in enumerate(under) if role(cell) in ("date", "year")}
        names += [""] * (max(times, default=0) + 1 - len(names))
        names = [name or times.get(at, "") for at, name in enumerate(names)]
    if header - 1 in block and (len(set(names)) < len(names) or "" in names):
        names = _join_groups(rows[header - 1], names)
    names = distinct_names(names)
    below = [rows[at] for at in block if at > header and is_units_row(rows[at])]
    units = dict(zip(names, map(unit_in_row, below[0]), strict=False)) if below else {}
    width = max(
        _used_width(row) for row in rows[block[-1] :] if body.holds(row) or row is rows[block[-1]]
    )
    fits = width <= len(names) <= max(map(len, rows[block[-1] + 1 :]), default=0)
    return Layout(names, block[-1] + 1, header, units, fits)


def _gives_units(row: list[str], body: _Body) -> bool:
    timed = _names_time(row, body)
    values = [cell for at, cell in enumerate(row) if at != body.key and cell]
    return is_units_row(row) and not (timed and not is_units_row(values))


def _join_groups(groups: list[str], names: list[str]) -> list[str]:
    """Tell repeated names apart by the group above them, at the left or the middle of its run."""
    groups, counts = (groups + [""] * len(names))[: len(names)], Counter(names)
    starts, seen = [0], set[str]()
    for at, name in enumerate(names):
        if at and (name in seen or not name or not names[at - 1]):
            starts.append(at)
            seen.clear()
        seen.add(name)
    for start, end in pairwise([*starts, len(names)]):
        if len(own := list(filter(None, groups[start:end]))) == 1:
            groups[start:end] = own * (end - start)
    joined, group = [], ""
    for name, above in zip(names, groups, strict=True):
        group = above or group
        joined.append(f"{group} {name}".strip() if not name or counts[name] > 1 else name)
    return joined


def _without_header(start: int, rows: list[list[str]], width: int) -> Layout:
    """Take the names from a comment such as "# year flow", or else from the positions."""
    comments = []
    for at in [at for at in range(start) if any(rows[at])][-2:]:
        if mark := COMMENT.match(rows[at][0]):
            names = [rows[at][0][mark.end() :].strip(), *rows[at][1:]]
            names = names[1:] if not names[0] and len(names) > width else names
            if _used_width(names) == width and (width > 1 or " " not in names[0]):
                comments.append((at, names[:width]))
    if not comments:
        return Layout(distinct_names([""] * width), start)
    has_units = len(comments) == 2 and is_units_row(comments[1][1][1:] or comments[1][1])
    at, names = comments[0 if has_units else -1]
    units = dict(zip(names, map(unit_in_row, comments[1][1]), strict=True)) if has_units else {}
    return Layout(distinct_names(names), start, at, units, header_fits=True)


def distinct_names(names: list[str]) -> list[str]:
    """Name the unnamed columns by position, and number the repeats of a name."""
    found: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        name = " ".join(name.split()) or f"column_{position}"
        while name in found:
            name = f"{name}_{position}"
        found[name] = None
    return list(found)
