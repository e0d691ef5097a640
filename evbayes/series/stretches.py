"""Stretches of values laid end to end, such as the hours of many storms."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from evbayes._core.types import Floats, Rows


@dataclass(frozen=True, eq=False)
class Windows:
    """The windows of one width within stretches laid end to end. A short stretch is one window."""

    low: Rows
    high: Rows
    firsts: Rows

    @classmethod
    def of(cls, sizes: Rows, width: int) -> Self:
        counts, widths = np.maximum(sizes - width + 1, 1), np.minimum(sizes, width)
        low = ranges(starts_of(sizes), counts)
        return cls(low, low + np.repeat(widths, counts), starts_of(counts))

    def largest(self, values: Floats, centre: float = 0.0) -> Floats:
        """The largest sum in each stretch. ``centre`` is taken out to keep the digits."""
        running = np.r_[0.0, np.cumsum(values - centre)]
        sums = np.maximum.reduceat(running[self.high] - running[self.low], self.firsts)
        return sums + centre * (self.high - self.low)[self.firsts]


def starts_of(sizes: Rows) -> Rows:
    return np.cumsum(sizes) - sizes


def ranges(starts: Rows, sizes: Rows) -> Rows:
    """``range(start, start + size)`` for each pair, end to end."""
    return np.repeat(starts - starts_of(sizes), sizes) + np.arange(sizes.sum())
