"""Pieces of the messages about a series."""

from collections.abc import Sequence
from typing import Any


def stamp(label: Any) -> str:
    """Write an index label, without the time of day where it is midnight."""
    return str(label).removesuffix(" 00:00:00")


def rounded(value: float, digits: int = 3) -> str:
    """Write a number to so many significant digits, and with no exponent if it is large."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def listing(items: Sequence[Any], *, limit: int = 12, total: int | None = None) -> str:
    """Join the first ``limit`` items, and count the rest of ``total``."""
    shown = [str(item) for item in items[:limit]]
    rest = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
