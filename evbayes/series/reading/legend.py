"""What a file says about its own values: above the table, in a name, or beside each number."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from evbayes._core.messages import listing
from evbayes.series.reading.names import fraction_of_unit, is_unit
from evbayes.series.reading.numbers import Cell, shape_of, spelling, spellings
from evbayes.series.reading.request import Reading, Request
from evbayes.series.reading.table import CellTable, Column

_STATED_CODE = re.compile(
    r"(?i)\b(?:missing|null|no[ _-]?data|_?fill|fehl|manquant|faltante|mancant|ontbrek)"
    r"[^\d\n]{0,30}?[\s:=,;(](-\d+(?:\.\d+)?|9{3,}(?:\.\d*)?|99\.\d+)(?![\d-])"
)
# Not K, which may count thousands, nor the letters that are typed for 0 and 1.
_MARKED = re.compile(r"(.*\d) ?([A-HJL-NP-Z]{1,2}|[aeps]|[*#?!]{1,2})")


def stated_codes(preamble: Sequence[str]) -> tuple[float, ...]:
    """Return the codes of lines such as "Missing values: -1"."""
    return tuple({float(code) for line in preamble for code in _STATED_CODE.findall(line[:500])})


def definitions(preamble: Sequence[str]) -> dict[str, str]:
    """Return the lines such as "RD = rain, in 0.1 mm", by the name that they explain."""
    found = (re.match(r"[#%\s]*([\w.-]+)\s*[=:]\s*(\S.*)", line) for line in preamble)
    return {line[1]: line[2].strip() for line in found if line}


def apply_fraction(
    reading: Reading, name: str, statements: Sequence[str], request: Request
) -> None:
    """Turn whole tenths or hundredths into their unit, if one of the statements gives them."""
    stated = ((text, found) for text in statements if (found := _unit_stated(text)))
    given = request.units.get(name) if isinstance(request.units, Mapping) else request.units
    text, (parts, unit) = next(stated, ("", (1, "")))
    if not text or fraction_of_unit(given or ""):
        return
    values = reading.values[name]
    if (np.nan_to_num(values) % 1).any():
        request.warnings.append(
            f"The file says {text[:80]!r}, but column {name!r} has decimals, so it is left as "
            "written. Check its unit."
        )
        return
    if re.search(r"-1 \w+ <", text) and (traces := values == -1).any():
        values[traces] = 0
        request.notes.append(f"Column {name!r}: -1 marks a trace, and was taken as 0.")
    reading.values[name], reading.units[name] = values / parts, unit
    request.notes.append(f"Column {name!r} is converted from the file's {1 / parts:g} {unit}.")


def warn_of_fractions(reading: Reading, preamble: Sequence[str], request: Request) -> None:
    """A line that names no column may give the unit of some of them, or only a gauge's step."""
    whole = [
        name
        for name, values in reading.values.items()
        if name not in reading.units and not (np.nan_to_num(values) % 1).any()
    ]
    if whole and request.units is None and (line := next(filter(_unit_stated, preamble), "")):
        request.warnings.append(
            f"The file says {line.strip()[:80]!r}, and the whole numbers in {listing(whole)} "
            "are left as written. If that is their unit, name it with units=."
        )


def _unit_stated(text: str) -> tuple[int, str] | None:
    step = re.search(r"(?i)resol|precis|nearest|accura|round|bucket|aufl", text[:500])
    return None if step else fraction_of_unit(text[:500])


def without_unit(column: Column) -> tuple[Column, str]:
    """Remove the unit from cells such as "12.5 mm", where it is the same throughout."""
    found = [re.fullmatch(r"-?[\d.,]*\d ?([^\d\s.,].*)", cell) for cell in column.sample()]
    endings = {match[1] for match in found if match}
    if 2 * sum(map(bool, found)) > len(found) and len(endings) == 1:
        unit = endings.pop()
        if is_unit(unit) and unit not in "CFKcfkM":
            return column.rewritten(lambda cell: cell.removesuffix(unit)), unit
    return column, ""


def without_marks(column: Column) -> tuple[Column, Column | None]:
    """Split cells such as "12.5E" into their numbers and their marks, if there are any."""

    def part(cell: str, group: int) -> str:
        found = _MARKED.fullmatch(cell)
        if found and spelling(shape_of(found[1])) >= Cell.WHOLE:
            return found[group]
        return cell if group == 1 else ""

    text = spellings(column) == Cell.TEXT
    if not text.any() or not any(part(cell, 2) for cell in column.where(text).distinct()):
        return column, None
    return column.rewritten(lambda cell: part(cell, 1)), column.rewritten(lambda c: part(c, 2))


def apply_marks(
    reading: Reading, name: str, marks: Column, table: CellTable, request: Request
) -> None:
    """Keep the marks as flags. Those that the user names in ``missing`` void their values."""
    values, reading.flags[name] = reading.values[name], marks.text()
    voided = marks.equals(*request.missing_words)
    values[voided] = np.nan
    kept = ~marks.equals("") & ~np.isnan(values)
    for rows, outcome in (
        (voided, "were taken as missing."),
        (kept, "are kept, with the mark as their flag. Name a mark in missing= to void them."),
    ):
        if rows.any():
            request.warnings.append(
                f"Column {name!r}: the {rows.sum():,} values marked "
                f"{listing(marks.where(rows).distinct())}, the first on line "
                f"{table.lines[rows.argmax()]}, {outcome}"
            )
