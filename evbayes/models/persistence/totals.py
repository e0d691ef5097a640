"""The annual maximum of a total over several values, as a smooth function of the parameters.

Storms come as a Poisson process, so a year stays under a level with probability ``exp(-hazard)``,
the hazard being the rate of storms that pass it. Levels at fixed hazards are computed from one
sample of storms on a small grid of parameter values, and polynomials carry them to each draw. All
draws thus share the sample's error, which moves an interval a little and does not widen it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce as fold
from itertools import product
from typing import Self

import numpy as np
import pandas as pd
from numpy.polynomial import chebyshev

from evbayes._core.types import Array, Floats
from evbayes.distributions.kernels import expand, reduce
from evbayes.distributions.tails import HazardTail
from evbayes.errors import InputError
from evbayes.models.persistence import storms
from evbayes.models.persistence.chains import Chain
from evbayes.models.persistence.sequence import WHOLE, Sequence, year_labels
from evbayes.series.stretches import Windows

_SPACING = 0.5
_RARITIES = np.arange(-2.0, 16.1, _SPACING)
"""Minus the log of the hazards: from a period of 1.0006 years to one of 9 million."""

_MARGIN_DEGREES = (2, 4)
_MOST_STORMS, _FEWEST_STORMS = 60_000, 4_000
_MOST_VALUES, _MOST_EXCEEDANCES = 2_000_000, 400_000
_STRAIN = 1.5
_RESAMPLES = 100
_COVERAGE = 0.8


@dataclass(frozen=True, eq=False)
class TotalTail(HazardTail):
    """Levels by (draw, rarity), joined and continued by pieces of the draw's GPD."""

    levels: Floats
    xi: Floats
    storms_per_year: float
    longest_period: float = math.inf

    def level(self, period: float) -> Array:
        beyond = -math.log(-math.log1p(-1 / period)) - _RARITIES[0]
        piece = int(np.clip(beyond // _SPACING, 0, len(_RARITIES) - 2))
        low, high = self.levels[:, piece], self.levels[:, piece + 1]
        xi = self.xi if piece else 0.0
        return low + (high - low) * expand(beyond - piece * _SPACING, xi) / expand(_SPACING, xi)

    @np.errstate(all="ignore")
    def hazard(self, level: Array) -> Array:
        rows, level = np.arange(len(self.xi)), np.broadcast_to(level, self.xi.shape)
        piece = (self.levels[:, 1:-1] <= level[:, None]).sum(axis=1)
        low, high = self.levels[rows, piece], self.levels[rows, piece + 1]
        xi = np.where(piece > 0, self.xi, 0.0)
        share = np.where(level == low, 0.0, (level - low) / (high - low))
        return np.exp(-_RARITIES[piece] - reduce(share * expand(_SPACING, xi), xi))

    def check_period(self, period: float) -> None:
        super().check_period(period)
        if period < (shortest := self.period_of_hazard(self.storms_per_year)):
            raise InputError(
                f"With {self.storms_per_year:.3g} storms a year, some years have none, and no "
                f"level has a period under {shortest:.3g} years; got {period:g}. Ask for a longer "
                "period, or lower the threshold."
            )
        if period > self.longest_period:
            raise InputError(
                f"With eta above 1/2 this chain is a proper distribution only out to "
                f"{self.longest_period:.3g} years; got {period:g}. Ask for a shorter period, or "
                'use transition="logistic".'
            )


@dataclass(frozen=True, eq=False)
class Box:
    """A range of ``log(sigma)``, ``xi`` and the chain's coordinates, and a typical point."""

    low: Floats
    high: Floats
    usual: Floats

    @classmethod
    def around(cls, points: Floats, chain: Chain, exceedances: int) -> Self:
        """Wider than these draws, and about as wide as they would be without a firm prior."""
        low, usual, high = np.quantile(points, [0.005, 0.5, 0.995], axis=0)
        half = np.maximum(0.65 * (high - low), 4 / math.sqrt(exceedances))
        least, most = (low + high) / 2 - half, (low + high) / 2 + half
        # Runs grow without limit towards complete dependence, so keep away from it.
        most[-1] = min(most[-1], (2 * high[-1] + chain.ranges[-1][1]) / 3)
        return cls(least, most, usual).within(chain)

    def within(self, chain: Chain) -> Self:
        """Cut to the values that the parameters can take."""
        least, most = np.array([(-np.inf, np.inf), (-np.inf, np.inf), *chain.ranges]).T
        narrowest = (self.high - self.low) / 4
        low = np.clip(self.low, least, most - np.minimum(narrowest, 0.2))
        high = np.clip(self.high, least + np.minimum(narrowest, 0.2), most)
        return type(self)(low, high, np.clip(self.usual, low, high))

    def moves_to(self, point: Floats) -> tuple[int, ...]:
        """The half-widths by which the box must move along each axis to hold a point."""
        place = self.scaled(point)
        return tuple(np.where(np.abs(place) > 1.01, np.rint(place), 0).astype(int).tolist())

    def moved(self, moves: tuple[int, ...], chain: Chain) -> Self:
        shift = np.array(moves) * (self.high - self.low) / 2
        return type(self)(self.low + shift, self.high + shift, self.usual + shift).within(chain)

    def scaled(self, points: Floats) -> Floats:
        return (2 * points - self.low - self.high) / (self.high - self.low)

    def nodes(self, degrees: tuple[int, ...]) -> list[Floats]:
        ends = zip(self.low, self.high, degrees, strict=True)
        return [(a + b + (b - a) * chebyshev.chebpts2(n + 1)) / 2 for a, b, n in ends]


def coordinates(sigma: Floats, xi: Floats, chain: Chain) -> Floats:
    """Parameter values as points of a :class:`Box`."""
    return np.column_stack(np.broadcast_arrays(np.log(sigma), xi, *chain.coordinates()))


class Totals:
    """The levels of totals of ``width`` values, for parameters in a box.

    Outside the box, the levels keep the ratio to the GPD's own that they have at its edge.
    """

    def __init__(
        self, sequence: Sequence, threshold: float, width: int, kind: Chain, box: Box, seed: int = 0
    ) -> None:
        self._box, self._per_year = box, sequence.per_year
        self._degrees = (*_MARGIN_DEGREES, *kind.degrees)
        centre = box.usual
        sigma, xi, chain = math.exp(centre[0]), centre[1], kind.at(centre[2:])
        # Rounding keeps the sample the same when the last digits of the box are not.
        drawn_at = kind.at(centre[2:].round(2)).proposal()
        sample = _sample(sequence, threshold, width, drawn_at, seed)
        totals, rates = sample.totals(sigma, xi), sample.rates(chain)
        self._storms_per_year = float(rates.sum())
        self._origin = totals.min() - sigma
        self._offset = _levels(totals, rates[None])[0, 0] - self._origin
        self._ratios = self._tabulate(
            sample, kind, lambda far: _sample(sequence, threshold, width, far.proposal(), seed, 0.3)
        )
        rng = np.random.default_rng([seed, 1])
        again = _levels(totals, (rates * sample.resampled(rng) for _ in range(_RESAMPLES)))
        self._error = again.std(axis=0, ddof=1)

    def _tabulate(
        self, sample: storms.Storms, kind: Chain, draw: Callable[[Chain], storms.Storms]
    ) -> Floats:
        """The log of the levels over their reference, by (node, rarity)."""
        nodes, usual = self._box.nodes(self._degrees), self._box.usual[2:]
        chains = [kind.at(np.array(point)) for point in product(*nodes[2:])]
        lam, margins = np.array([chain.lam for chain in chains]), list(product(*nodes[:2]))
        last = np.tile(nodes[-1], len(chains) // len(nodes[-1]))
        # Where the dependence is too far off for the sample to be reweighted, it gets its own.
        ends = {value: kind.at(np.r_[usual[:-1], value]) for value in nodes[-1]}
        far = [value for value, end in ends.items() if sample.strain(end, kind.at(usual)) > _STRAIN]
        table = np.empty((len(margins), len(chains), len(_RARITIES)))
        for value in (None, *far):
            own = sample if value is None else draw(ends[value])
            chosen = np.flatnonzero(~np.isin(last, far) if value is None else last == value)
            rates = [own.rates(chains[number]) for number in chosen]
            for row, (log_sigma, xi) in enumerate(margins if rates else ()):
                levels = _levels(own.totals(math.exp(log_sigma), xi), rates)
                rise = np.maximum(levels - self._origin, 1e-3 * self._offset)
                reference = self._reference(np.exp([log_sigma]), np.array([xi]), lam[chosen])
                table[row, chosen] = np.log(rise / reference)
        return table.reshape(-1, len(_RARITIES))

    def _reference(self, sigma: Floats, xi: Floats, lam: Floats) -> Floats:
        """A curve that bends with the parameters much as the levels do."""
        heights = np.logaddexp(0, np.log(self._per_year * lam)[:, None] + _RARITIES)
        return self._offset + sigma[:, None] * expand(heights, xi[:, None])

    def tail(
        self, sigma: Floats, xi: Floats, chain: Chain, body_error: Array, longest: float = math.inf
    ) -> TotalTail:
        """``body_error`` is the error of what the record lends, in standard errors."""
        places = np.clip(self._box.scaled(coordinates(sigma, xi, chain)), -1.1, 1.1)
        weights = fold(_outer, map(_weights, places.T, self._degrees))
        reference = self._reference(sigma, xi, chain.lam)
        levels = reference * np.exp(weights @ self._ratios)
        levels += np.reshape(body_error, (-1, 1)) * self._error
        # Every curve keeps a least slope, so that it has an inverse.
        slope = 0.02 * reference
        levels = np.maximum.accumulate(levels - slope, axis=1) + slope
        return TotalTail(self._origin + levels, xi, self._storms_per_year, longest)


def _sample(
    sequence: Sequence, threshold: float, width: int, chain: Chain, seed: int, share: float = 1.0
) -> storms.Storms:
    """As many storms as fit in a few seconds and a few hundred megabytes."""
    trial = storms.simulate(sequence, threshold, width, chain, 200, seed)
    room = min(_MOST_VALUES / len(trial.values), _MOST_EXCEEDANCES / len(trial.paths.heights))
    size = int(np.clip(200 * room, _FEWEST_STORMS, _MOST_STORMS))
    size = round(share * size)
    if size > 1000 * room:
        raise InputError(
            f"A storm of this model holds {len(trial.values) / 200:,.0f} values on average, too "
            "many to simulate. Sum the series to a coarser step, or ask for a shorter duration."
        )
    return storms.simulate(sequence, threshold, width, chain, size, seed)


def _levels(totals: Floats, rates: Array) -> Floats:
    """For each row of rates, the totals that are passed at each of the hazards."""
    order = np.argsort(-totals, kind="stable")
    totals, hazards, rows = totals[order], np.exp(-_RARITIES), []
    for row in rates:
        ordered = row[order]
        rows.append(np.interp(hazards, np.cumsum(ordered) - ordered / 2, totals))
    return np.array(rows)


def _weights(places: Floats, degree: int) -> Floats:
    """The share of each Chebyshev node in the polynomial's value at each place."""
    at_nodes = chebyshev.chebvander(chebyshev.chebpts2(degree + 1), degree)
    return chebyshev.chebvander(places, degree) @ np.linalg.inv(at_nodes)


def _outer(a: Floats, b: Floats) -> Floats:
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)


def event_totals(sequence: Sequence, threshold: float, width: int) -> pd.Series:
    """The largest total in each observed event, labelled as its first storm."""
    sizes = np.bincount(np.asarray(sequence.events))
    totals = Windows.of(sizes, width).largest(sequence.numbers, threshold)
    return pd.Series(totals, sequence.values.index[np.cumsum(sizes) - sizes])


def annual_maxima(sequence: Sequence, threshold: float, width: int) -> pd.Series:
    """The largest total of each well covered year. No window spans a gap."""
    values = pd.Series(sequence.numbers)
    if width == WHOLE:
        above = values > threshold
        sums = values.where(above, 0).groupby(np.cumsum(~above | ~sequence.linked)).cumsum()
        sums = sums.where(above, -np.inf)
    else:
        unbroken = values.groupby(np.cumsum(~sequence.linked)).cumcount() >= width - 1
        sums = values.rolling(width).sum().where(unbroken)
    by_year = sums.groupby(year_labels(sequence))
    return by_year.max()[by_year.count() >= _COVERAGE * sequence.per_year].rename_axis("year")
