"""Pieces of the messages about a series."""

import re
import unicodedata
from collections.abc import Iterable, Sized
from itertools import islice
from typing import Any


def stamp(label: Any) -> str:
    """Write an index label, without the time of day where it is midnight."""
    return str(label).removesuffix(" 00:00:00")


def rounded(value: float, digits: int = 3) -> str:
    """Write a number to so many significant digits, and with no exponent if it is large."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def listing(items: Iterable[Any], limit: int = 12, *, total: int | None = None) -> str:
    """Join the first ``limit`` items, and count the rest of ``total``."""
    known: Any = items if isinstance(items, Sized) else list(items)
    shown = [str(item) for item in islice(known, limit)]
    rest = (len(known) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def bracketed(label: str, units: object) -> str:
    return f"{label} ({units})" if units else label


def plain_name(name: object) -> str:
    """Reduce a name to lower case without accents, with ``_`` between its words."""
    letters = unicodedata.normalize("NFKD", str(name).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", bare).strip("_")


def printable(text: object) -> str:
    """One line, with nothing in it that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", str(text))


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))
