"""Drawing events year by year, and laying them out in time."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from evbayes._core.progress import progress
from evbayes._core.types import Floats, Parameters
from evbayes.models.storms.hours import Ints
from evbayes.models.storms.patterns import Patterns
from evbayes.models.storms.volumes import SizeClass
from evbayes.series.stretches import ranges

FIRST_YEAR = 2001
_YEARS_AT_ONCE = 500
_HOURS_AT_ONCE = 1_000_000
_DATE_SHIFT = 15 / 365.25


class Drawn(NamedTuple):
    """Events: the year of each (from 0), its pattern, its lead's volume and its shift in date."""

    years: Ints
    patterns: Ints
    leads: Floats
    shifts: Floats


def draw_events(
    classes: Sequence[SizeClass],
    patterns: Patterns,
    draws: Parameters,
    years: int,
    rng: np.random.Generator,
) -> Iterator[Drawn]:
    """Yield the events of a few centuries at a time. Each year takes one of the draws."""
    chosen = [patterns.among(size_class.members) for size_class in classes]
    for first in progress(range(0, years, _YEARS_AT_ONCE), "blocks"):
        size = min(_YEARS_AT_ONCE, years - first)
        rows = rng.integers(len(next(iter(draws.values()))), size=size)
        block = {name: values[rows] for name, values in draws.items()}
        parts = [
            _of_class(*pair, patterns, block, rng) for pair in zip(classes, chosen, strict=True)
        ]
        year, pattern, leads = map(np.concatenate, zip(*parts, strict=True))
        yield Drawn(first + year, pattern, leads, rng.uniform(-_DATE_SHIFT, _DATE_SHIFT, len(year)))


def _of_class(
    own: SizeClass, chosen: Ints, patterns: Patterns, block: Parameters, rng: np.random.Generator
) -> tuple[Ints, Ints, Floats]:
    top, bottom = own.survival(block, np.array([own.low, own.high])).T
    counts = rng.poisson(own.rate(block, patterns.event_weights(block)) * (top - bottom))
    year = np.repeat(np.arange(len(counts)), counts)
    # Each year's weights add up to 1, so one running total serves all the years.
    totals = patterns.weights(block, chosen).cumsum()
    picks = np.searchsorted(totals, year + rng.random(len(year))) - year * len(chosen)
    survival = top[year] - rng.random(len(year)) * (top - bottom)[year]
    scalars = {name: values[year] for name, values in block.items() if values.ndim == 1}
    leads = own.volume(scalars, survival[:, None])[:, 0]
    return year, chosen[np.clip(picks, 0, len(chosen) - 1)], leads


def hourly_series(
    blocks: Iterable[Drawn], patterns: Patterns, dates: Floats, years: int
) -> pd.Series:
    """Every hour of ``years`` years. ``dates`` is the share of the year at each observed event."""
    events = Drawn(*map(np.concatenate, zip(*blocks, strict=True)))
    new_years = (FIRST_YEAR - 1970 + np.arange(years + 1)).astype("datetime64[Y]")
    edges = (new_years.astype("datetime64[D]") - new_years[0]).astype(int)
    shares = (dates[patterns.events[events.patterns]] + events.shifts) % 1
    days = edges[events.years] + (shares * np.diff(edges)[events.years]).astype(int)
    order = np.argsort(days, kind="stable")
    chosen, leads = events.patterns[order], events.leads[order]
    starts = 24 * _queued(days[order], patterns.days[chosen] + 1) + patterns.offsets[chosen]
    depths, sources = np.zeros(24 * edges[-1]), patterns.starts[chosen]
    lengths = patterns.lengths[chosen]
    for part in np.array_split(np.arange(len(chosen)), 1 + lengths.sum() // _HOURS_AT_ONCE):
        hours = ranges(starts[part], lengths[part])
        rain = patterns.depths[ranges(sources[part], lengths[part])]
        rain *= np.repeat(leads[part], lengths[part])
        inside = (hours >= 0) & (hours < len(depths))
        np.add.at(depths, hours[inside], rain[inside])
    index = pd.date_range(f"{FIRST_YEAR}", periods=len(depths), freq="h", unit="s", name="time")
    return pd.Series(depths, index, copy=False)


def _queued(days: Ints, spans: Ints) -> Ints:
    """Put off each event until the one before it has ended."""
    before = spans.cumsum() - spans
    return before + np.maximum.accumulate(days - before)


def annual_maxima(
    blocks: Iterable[Drawn], patterns: Patterns, widths: Sequence[int], years: int
) -> Floats:
    """By (year, width), the largest depth in any of the year's events, with no hour laid out."""
    ratios = np.column_stack([patterns.largest_sums(width) for width in widths])
    maxima = np.zeros((years, len(widths)))
    for events in blocks:
        np.maximum.at(maxima, events.years, events.leads[:, None] * ratios[events.patterns])
    return maxima
