"""Unfolding a table whose days, months or years run across the top into a series."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from evbayes._core.messages import listing, plain_name
from evbayes.errors import InputError
from evbayes.series.reading import dates
from evbayes.series.reading.layout import distinct_names, years_across
from evbayes.series.reading.names import flag_owners, role
from evbayes.series.reading.numbers import floats
from evbayes.series.reading.request import Request, stem
from evbayes.series.reading.table import CellTable
from evbayes.series.reading.times import calendar_fields

_MOST_LABELS = 8


@dataclass(frozen=True)
class Fold:
    """``columns`` gives the day, month or year of each column, and ``parts`` dates the rows."""

    across: str
    columns: dict[str, int]
    parts: dict[str, str]
    name: str = "value"

    def unfolded(self, table: CellTable, request: Request) -> CellTable:
        request.notes.append(f"The {self.across}s run across the top, and were made into rows.")
        if not self.parts:
            return self._transposed(table)
        stamps, cells = self._stamps(table, request), _cells(table, list(self.columns))
        padding = np.isnat(stamps)
        if len(set(cells[padding])) > 3:
            row, column = np.argwhere(padding & (cells != ""))[0]
            raise InputError(
                f"Line {table.lines[row]} has {cells[row, column]!r} under "
                f"{list(self.columns)[column]!r}, for a day that does not exist. Correct it."
            )
        flags = self._flags(table)
        used = {*self.columns, *self.parts.values(), *flags}
        if others := [name for name in table.columns if name not in used]:
            request.notes.append(f"Not in the series; ask with column= for {listing(others)}.")
        parts = [
            stamps.astype("M8[D]").astype(str),
            cells,
            *([_cells(table, flags)] if flags else []),
        ]
        lines = np.broadcast_to(table.lines[:, None], padding.shape)[~padding]
        rows = zip(*(part[~padding].tolist() for part in parts), strict=True)
        names = ["date", self.name, f"{self.name}_flag"][: len(parts)]
        return CellTable.from_rows(names, list(zip(lines, rows, strict=True)))

    def _stamps(self, table: CellTable, request: Request) -> np.ndarray:
        fields = np.repeat(
            calendar_fields(table, self.parts, request)[:, None], len(self.columns), 1
        )
        fields[self.across] = list(self.columns.values())
        return dates.to_stamps(fields.ravel(), request).reshape(fields.shape)

    def _flags(self, table: CellTable) -> list[str]:
        """A flag for each column of values, named after it or standing next to it; or none."""
        names = list(table.columns)
        owners, following = flag_owners(names), dict(pairwise(names))
        named = {owner: name for name, owner in owners.items() if owner}
        flags = [named.get(name) or following.get(name, "") for name in self.columns]
        return flags if all(owners.get(flag) is not None for flag in flags) else []

    def _transposed(self, table: CellTable) -> CellTable:
        """A row for each year, and a column for each row, which is named by its first cells."""
        labels = list(table.columns)[: list(table.columns).index(next(iter(self.columns)))]
        telling = [name for name in labels if len(table[name].distinct()) == len(table)][:1]
        names = [" ".join(row) for row in _cells(table, telling or labels)] if labels else []
        names = names or (["value"] if len(table) == 1 else [""] * len(table))
        rows = [(table.lines[0], [str(y), *table[k].text()]) for k, y in self.columns.items()]
        return CellTable.from_rows(distinct_names(["year", *names]), rows)


def find_fold(table: CellTable, parts: dict[str, str], request: Request) -> Fold | None:
    """Recognise such a table, unless the user has asked for its columns as they stand."""
    names = list(table.columns)
    if request.no_time or (request.columns and set(request.columns) <= set(names)):
        return None
    named = {role(name): name for name in reversed(names[:_MOST_LABELS])}
    if not parts and (years := years_across(names)):
        rows = {part: name for part, name in named.items() if part in ("month", "day")}
        return Fold(
            "year", {name: int(name[-4:]) for name in years}, rows if "month" in rows else {}
        )
    months = {name: number for name in names[:40] if (number := dates.month_number(name))}
    day = named.get("day")
    if "year" in parts and day and sorted(months.values()) == list(range(1, 13)):
        within = np.nanmax(floats(table[day]), initial=0) <= 31
        return Fold("month", months, {"year": parts["year"], "day": day}) if within else None
    if set(parts) in ({"year", "month"}, {"yyyymm"}, {"date"}):
        return _days_across(table, parts, Request(dayfirst=request.dayfirst))
    return None


def _days_across(table: CellTable, parts: dict[str, str], quiet: Request) -> Fold | None:
    """31 numbered columns may be gauges. They are days if the short months leave some unused."""
    numbered: dict[str, dict[str, int]] = defaultdict(dict)
    for name in table.columns:
        if found := re.fullmatch(r"(\D*?)_?(\d\d?)", stem(name)):
            numbered[found[1]][name] = int(found[2])
    for word, columns in numbered.items():
        if list(columns.values()) != list(range(1, 32)):
            continue
        name = re.sub(r"[\W_]*\d+.*", "", next(iter(columns)))
        plain = role(word) in ("day", "counter") or plain_name(name) in ("", "d")
        fold = Fold("day", columns, parts, "value" if plain else name)
        fields = calendar_fields(table, parts, quiet)
        if not np.ptp(fields["day"]):
            unused = _cells(table, list(columns))[np.isnat(fold._stamps(table, quiet))]
            return (
                fold if 0 < len(set(unused)) <= 2 and (len(unused) > 2 or not unused[0]) else None
            )
    return None


def _cells(table: CellTable, names: list[str]) -> np.ndarray:
    return np.column_stack([table[name].text() for name in names])
