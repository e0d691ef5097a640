"""The calendar rule that assigns each month to a block."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from evbayes.errors import InputError

MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_INITIALS = "".join(name[0] for name in MONTH_NAMES)
_ALL = tuple(range(1, 13))
_MONTHS_IN = {"year": 12, "water_year": 12, "season": 3, "month": 1}


@dataclass(frozen=True)
class BlockRule:
    """Blocks of ``length`` months, one of which begins in ``start``; only ``months`` count."""

    length: int
    start: int
    months: tuple[int, ...] = _ALL

    @classmethod
    def from_options(cls, block: str, start_month: Any, months: Any) -> "BlockRule":
        """Check and combine the options that the extraction functions share."""
        kind = str(block).lower().replace(" ", "_").replace("-", "_")
        if kind not in _MONTHS_IN:
            raise InputError(f"block must be one of {', '.join(_MONTHS_IN)}; got {block!r}.")
        start = _month(start_month, "start_month")
        if kind == "water_year" and start == 1:
            start = 10
        if months is None:
            return cls(_MONTHS_IN[kind], 12 if kind == "season" and start == 1 else start)
        chosen = _months(months)
        if kind == "month":
            return cls(1, 1, chosen)
        return cls(12, _season_start(chosen) if start == 1 else start, chosen)

    @property
    def per_year(self) -> int:
        """The number of blocks in a year."""
        return len(self.months) if self.length == 1 else 12 // self.length

    def first_months(self, months: np.ndarray) -> np.ndarray:
        """Return the number of the first month of the block that each numbered month is in."""
        return months - (months - (self.start - 1)) % self.length

    def counts(self, months: np.ndarray) -> np.ndarray:
        """Tell which numbered months belong to the season."""
        return np.isin(months % 12 + 1, self.months)

    def years(self, months: np.ndarray) -> np.ndarray:
        """Label yearly blocks, given any of their months, by the year in which they end."""
        return (self.first_months(months) + 11) // 12


def _month(value: Any, option: str) -> int:
    if isinstance(value, str):
        text = value.strip().lower()
        named = [n for n, name in enumerate(MONTH_NAMES, 1) if text in (name, name[:3], str(n))]
        if named:
            return named[0]
    elif isinstance(value, Real) and not isinstance(value, bool) and value in _ALL:
        return int(float(value))
    raise InputError(f"{option} takes months from 1 to 12, or their names; got {value!r}.")


def _months(given: Any) -> tuple[int, ...]:
    if isinstance(given, str) and 3 <= len(given) <= 12 and given.lower() in 2 * _INITIALS:
        first = (2 * _INITIALS).index(given.lower())
        return tuple((first + step) % 12 + 1 for step in range(len(given)))
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    chosen = tuple(
        dict.fromkeys(_month(month, "months") for month in (given if is_list else [given]))
    )
    if not chosen:
        raise InputError("months is empty. List every month of the season, as in [12, 1, 2].")
    return chosen


def _season_start(months: tuple[int, ...]) -> int:
    """Return the month in which the year must begin for the season to stay in one piece."""
    if len(months) == 12:
        return months[0]
    ordered = np.sort(months)
    breaks = np.diff(ordered, prepend=ordered[-1] - 12)
    return 1 if breaks.argmax() == 0 else int(ordered[breaks.argmax()])
