"""Signs that the generator's depths at one duration do not describe its record."""

import numpy as np

from evbayes.classical.positions import quantile_intervals
from evbayes.distributions.tails import Tail
from evbayes.models.storms.events import Events

_PERIODS = (2, 10)
_FEWEST_YEARS = 5
_MOST_OUTSIDE = 0.1
_MOST_FROM_RECORD, _MOST_FROM_PATTERNS = 0.15, 0.1
_MOST_TIMES, _SHORTEST_PERIOD = 3, 100


def rain_outside_events(events: Events, width: int) -> str | None:
    """Whether the annual maxima, bar the lowest quarter, need rain that no one event holds."""
    whole = np.sort(events.hours.annual_maxima(width))
    if len(whole) < _FEWEST_YEARS:
        return None
    held = np.sort(events.annual_maxima(width))
    outside = 1 - held[len(held) // 4 :].sum() / whole[len(held) // 4 :].sum()
    if outside <= _MOST_OUTSIDE:
        return None
    return (
        f"In the record, the annual maxima over {width} h are {outside:.0%} lower when only the "
        "rain of one event counts, so the generator's depths at this duration are too low. Lower "
        "threshold=, wet_day= or burst=, or use IDF."
    )


def far_from_record(events: Events, width: int, tail: Tail) -> str | None:
    """Whether a common depth is far from the record's, and outside its 99% interval."""
    maxima = events.hours.annual_maxima(width).to_numpy()
    for period in _PERIODS if len(maxima) >= _FEWEST_YEARS else ():
        low, high = quantile_intervals(maxima, 1 - 1 / period, ci_prob=0.99)
        seen, depth = np.quantile(maxima, 1 - 1 / period), np.median(tail.level(period))
        if not low <= depth <= high and abs(depth - seen) > _MOST_FROM_RECORD * seen:
            return (
                f"The generator's {period}-year depth over {width} h is {depth:.3g}, and the "
                f"record's is {seen:.3g}: more than chance explains. Compare with IDF."
            )
    return None


def far_from_patterns(width: int, built: Tail, observed: Tail) -> str | None:
    """Whether built events give other common depths than the observed patterns."""
    for period in _PERIODS:
        ours, theirs = (float(np.median(tail.level(period))) for tail in (built, observed))
        if abs(ours / theirs - 1) > _MOST_FROM_PATTERNS:
            return (
                f'With patterns="laws" the {period}-year depth over {width} h is {ours:.3g}, '
                f"against {theirs:.3g} with the observed patterns: the distributions miss how "
                'storms follow one another in this record. Use patterns="observed".'
            )
    return None


def beyond_belief(events: Events, width: int, tail: Tail, depth: float, years: int) -> str | None:
    """Whether the largest simulated depth dwarfs both the record and the level of so many years."""
    period = max(years, _SHORTEST_PERIOD)
    level, seen = float(tail.level(period)[0]), events.depths(width).max()
    if depth <= _MOST_TIMES * max(level, seen):
        return None
    return (
        f"The simulation holds {depth:.4g} in {width} h, where the record's largest is {seen:.4g} "
        f"and the fitted {period:,}-year depth is about {level:.4g}. The storms' tail has no upper "
        "limit, and such a depth may be physically impossible. Restrain the tail with bound= (the "
        'most that the 1,000-year depth in 24 h can be) or intensity="exponential".'
    )
