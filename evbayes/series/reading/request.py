"""What the user asked for, and what a format's reader hands back."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, plain_name
from evbayes.errors import InputError


@dataclass(frozen=True)
class Request:
    """The options of one call to ``read``, and the messages gathered while it runs."""

    columns: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    no_time: bool = False
    station: Any = None
    units: str | Mapping[str, str] | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    missing: tuple[str | float, ...] | None = None
    timezone: str | None = None
    categories: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def missing_words(self) -> list[str]:
        return [word for word in self.missing or () if isinstance(word, str)]

    def wanted(self, names: Sequence[str]) -> list[str]:
        """Return the file's names for the columns asked for, or all of ``names``."""
        exact = set(names)
        return [n if n in exact else find_name(n, names) for n in self.columns] or list(names)

    def aliased(self, aliases: Mapping[str, str]) -> "Request":
        """Let each alias, in its plain form, stand for a column."""
        columns = tuple(aliases.get(plain_name(name), name) for name in self.columns)
        return replace(self, columns=columns)


@dataclass
class Reading:
    """Columns as a format's reader found them, in the file's order of rows.

    ``flags`` and ``units`` are keyed by the name of the value column, and ``facts`` go to
    ``.attrs``. ``keep_repeats`` says that rows with the same year are separate events, and
    ``units_applied`` that the reader has dealt with the user's ``units=``.
    """

    format: str
    index: pd.Index | None
    values: dict[str, np.ndarray]
    flags: dict[str, np.ndarray] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    default_column: str | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    keep_repeats: bool = False
    units_applied: bool = False
    categories: dict[str, np.ndarray] = field(default_factory=dict)


@lru_cache(maxsize=4096)
def stem(name: str) -> str:
    """Return the plain form of a name without what it holds in brackets."""
    return plain_name(re.sub(r"[(\[].*[)\]]", " ", str(name))) or plain_name(name)


def count(number: int, noun: str) -> str:
    """Write a count with its noun: "1 row", "2 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def find_name(wanted: object, names: Sequence[str], what: str = "column") -> str:
    """Find a name, overlooking case, spacing and a unit in brackets where that is unambiguous."""
    spellings: tuple[Callable[[str], str], ...] = (str, plain_name, stem)
    for spelling in spellings:
        target = str(wanted) if spelling is str else plain_name(wanted)
        found = [name for name in names if spelling(name) == target]
        if len(found) == 1:
            return found[0]
    close = difflib.get_close_matches(str(wanted), names, n=1)
    raise InputError(
        f"There is no {what} {wanted!r}. Choose from: {listing(names, 60)}."
        + (f" Did you mean {close[0]!r}?" if close else "")
    )


def choose_station(stations: Mapping[str, str], request: Request, key: str = "") -> str:
    """Return the identifier asked for by ``station=``, out of ``{identifier: name}``."""
    choices = listing([f"{code} {name}".strip() for code, name in stations.items()], 30)
    if isinstance(request.station, Mapping):
        named = {plain_name(name): code for name, code in request.station.items()}
        request = replace(request, station=named.get(plain_name(key)))
    if request.station is None:
        if len(stations) == 1:
            return next(iter(stations))
        where = f" Column {key!r} tells them apart." if key else ""
        raise InputError(
            f"The file holds {len(stations)} stations: {choices}.{where} "
            f"Choose one with station=, such as station={next(iter(stations))!r}."
        )
    if str(request.station) in stations:
        return str(request.station)
    wanted = plain_name(re.sub(r"\.0$", "", str(request.station))).lstrip("0")
    found = [
        code
        for code, name in stations.items()
        if wanted == plain_name(code).lstrip("0") or (name and wanted == plain_name(name))
    ]
    if len(found) != 1:
        raise InputError(f"station={request.station!r} does not name one of: {choices}.")
    return found[0]
