"""Numbers and phrases as a reader expects them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from evbayes.results.montecarlo import error_table, sure_decimals

MISSING = "–"
_MOST_DECIMALS = 6


def number(value: float, digits: int = 3) -> str:
    """A number to this many significant digits."""
    if not math.isfinite(value) or not value:
        return Digits(0)(value)
    return Digits(digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}")))))(value)


@dataclass(frozen=True)
class Digits:
    """Writes numbers with the same decimals, so that a column lines up.

    A figure of a posterior gets fewer where its Monte Carlo error, in ``errors``, allows no more.
    """

    decimals: int
    errors: Mapping[float, float] = field(default_factory=dict)

    @classmethod
    def of(cls, *tables: Any) -> "Digits":
        """Three digits of the first column, and two of the narrowest interval beside it."""
        values = np.concatenate([np.asarray(table, float)[:, :3] for table in tables])
        with np.errstate(invalid="ignore"):
            sizes, widths = np.abs(values[:, 0]), np.abs(values[:, 2] - values[:, 1])
        sizes, widths = (x[np.isfinite(x) & (x > 0)] for x in (sizes, widths))
        wanted = [2 - math.floor(math.log10(np.median(sizes)))] if sizes.size else [0]
        wanted += [math.ceil(0.8 - math.log10(np.median(widths)))] if widths.size else []
        return cls(max(wanted)).knowing(*(t for t in tables if isinstance(t, pd.DataFrame)))

    def knowing(self, *tables: pd.DataFrame) -> "Digits":
        """These digits, with the errors of the figures in further tables."""
        errors = dict(self.errors)
        for table in tables:
            errors.update(zip(np.ravel(table), np.ravel(error_table(table)), strict=True))
        return replace(self, errors=errors)

    @classmethod
    def beside(cls, error: float) -> "Digits":
        """Two digits of this standard error."""
        return cls(1 - math.floor(math.log10(abs(error))) if math.isfinite(error) and error else 2)

    def __call__(self, value: float) -> str:
        if math.isnan(value):
            return MISSING
        sure = sure_decimals(value, self.errors.get(value, 0.0))
        if math.isinf(value):
            text = "∞" if value > 0 else "-∞"
        elif abs(value) >= 1e12 or self.decimals > _MOST_DECIMALS:
            digits = min(self.decimals, sure) + math.floor(math.log10(abs(value) or 1))
            text = f"{value:.{digits if 0 <= digits < 10 else 2}e}"
        else:
            # Large numbers lose their last digits, but never one of their first three.
            kept = max(self.decimals, min(0, 2 - math.floor(math.log10(abs(value) or 1))))
            kept = min(kept, sure)
            text = f"{round(value, kept):z,.{max(kept, 0)}f}"
        return "−" + text[1:] if text.startswith("-") else text

    def span(self, lower: float, upper: float) -> str:
        return MISSING if np.isnan([lower, upper]).all() else f"{self(lower)} to {self(upper)}"

    def cell(self, figures: Any) -> str:
        """A central value, with its interval in brackets."""
        centre, lower, upper = list(figures)[:3]
        if math.isnan(centre) or np.isnan([lower, upper]).all():
            return self(centre)
        return f"{self(centre)} ({self.span(lower, upper)})"


def bounds(low: float, high: float) -> str:
    """A value or a range as it was given, with words for an open end."""
    if math.isinf(low) or math.isinf(high):
        return f"under {high:,.7g}" if math.isinf(low) else f"over {low:,.7g}"
    return f"{low:,.7g}" + f" to {high:,.7g}" * (low != high)


def years(period: float) -> str:
    return f"{round(period, 3):,.10g}"


def rough_years(period: float) -> str:
    if period > 1e5:
        return "over 100,000"
    return Digits(0)(float(f"{period:.2g}")) if period >= 10 else number(period, 2)


def amount(text: str, units: str | None) -> str:
    return f"{text} {units}" if units else text


def joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
