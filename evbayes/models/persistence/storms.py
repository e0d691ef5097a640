"""A weighted sample of the storms that make the largest totals.

The chain says nothing of the values below the threshold, and they count in a total. So a storm of a
regular series is one of the record's own spells, with every value below the threshold left in
place and each run of exceedances replaced by a run of the chain. That keeps the dry days, the rain
on either side of a run, and the seasons' habit of bringing runs close together.

Rare runs are drawn far more often than they occur, outwards from one high value, and weighted down.
The same sample serves all parameter values near those it was drawn at: the GPD changes its totals
and the chain its weights.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from evbayes._core.types import Floats, Rows
from evbayes.distributions.kernels import expand
from evbayes.errors import InputError
from evbayes.models.persistence.chains import Chain
from evbayes.models.persistence.likelihood import log_counts, neighbours
from evbayes.models.persistence.sequence import WHOLE, Sequence, year_labels
from evbayes.series.stretches import Windows, ranges, starts_of

_TILT = 5.0
"""The mean of the heights from which rare runs are drawn."""
_TOP = 26.0
_FEWEST_SPELLS = 5
_MOST_GROUPS = 200


class Paths:
    """Stretches of the chain laid end to end: heights, and NaN below the threshold."""

    def __init__(self, heights: Floats, sizes: Rows) -> None:
        self.size, above = len(sizes), ~np.isnan(heights)
        owner = np.repeat(np.arange(self.size), sizes)
        after_above, edges, below_pairs = neighbours(above, np.r_[False, np.diff(owner) == 0])
        self.heights, self.owner = heights[above], owner[above]
        self._edges, self._pairs = edges[above], np.flatnonzero(after_above[above])
        self._counts = [np.bincount(owner, n) for n in (above, ~above, below_pairs, edges * above)]

    def log_density(self, chain: Chain) -> Floats:
        """Of each stretch, less the density of its heights, which no parameter changes."""
        edge, pairs = np.flatnonzero(self._edges), self._pairs
        stops = self._edges[edge] * chain.log_stop(self.heights[edge])
        links = chain.log_pair(self.heights[pairs - 1], self.heights[pairs])
        return (
            log_counts(chain, *self._counts)
            + np.bincount(self.owner[edge], stops, self.size)
            + np.bincount(self.owner[pairs], links, self.size)
        )

    def tilt(self) -> Floats:
        """How much likelier each stretch is when drawn from a high value than from a usual one."""
        ratio = np.exp(np.minimum(self.heights, _TOP) * (1 - 1 / _TILT)) * (self.heights < _TOP)
        return np.bincount(self.owner, ratio, self.size) / (-_TILT * np.expm1(-_TOP / _TILT))


@dataclass(frozen=True, eq=False)
class Storms:
    """Simulated storms, followed by the observed ones that hold no exceedance.

    Attributes
    ----------
    values : ndarray
        The simulated storms end to end, with NaN where an exceedance goes.
    firsts : ndarray
        The first of the ``paths`` of each simulated storm.
    log_rates : ndarray
        Of each, the log of the yearly rate that it stands for, less its log-density.
    runs : ndarray or None
        The number of runs that each borrowed from the record. None for separate events.
    groups : ndarray
        For every storm, the year or event of the record that it comes from.
    """

    threshold: float
    values: Floats
    windows: Windows
    paths: Paths
    firsts: Rows
    log_rates: Floats
    runs: Rows | None
    quiet: Floats
    years: float
    groups: Rows

    def totals(self, sigma: float, xi: float) -> Floats:
        values = self.values.copy()
        values[np.isnan(values)] = self.threshold + sigma * expand(self.paths.heights, xi)
        return np.r_[self.windows.largest(values, self.threshold), self.quiet]

    def rates(self, chain: Chain) -> Floats:
        """How many times a year each storm comes."""
        logs = self.log_rates + _log_density(self.paths, self.firsts, self.runs, chain)
        return np.r_[np.exp(logs), np.full(len(self.quiet), 1 / self.years)]

    def strain(self, chain: Chain, usual: Chain) -> float:
        """The standard deviation of the log of the factors that turn one chain into another."""
        ours, theirs = (_log_density(self.paths, self.firsts, self.runs, c) for c in (chain, usual))
        return float(np.std(ours - theirs))

    def resampled(self, rng: Generator) -> Floats:
        """Factors on the rates for a Bayesian bootstrap of what is borrowed from the record."""
        factors = rng.standard_exponential(self.groups.max() + 1)[self.groups]
        if self.runs is not None:
            # The number of runs is the chain's affair, and its posterior has that error already.
            factors[: len(self.runs)] /= factors[: len(self.runs)].mean()
        return factors


def _log_density(paths: Paths, firsts: Rows, runs: Rows | None, chain: Chain) -> Floats:
    logs = np.add.reduceat(paths.log_density(chain), firsts)
    if runs is None:
        return logs
    # The first run sets the storm's rate; the others are there whatever the chain.
    return logs - (runs - 1) * np.log(chain.lam * (1 - chain.persistence()))


def simulate(
    sequence: Sequence, threshold: float, width: int, chain: Chain, size: int, seed: int
) -> Storms:
    """``size`` storms for totals of ``width`` values, drawn from a chain with scalar parameters."""
    draw = _of_series if sequence.events is None else _of_events
    return draw(sequence, threshold, width, chain, size, np.random.default_rng(seed))


def _of_series(
    sequence: Sequence, threshold: float, width: int, chain: Chain, size: int, rng: Generator
) -> Storms:
    x, margin = sequence.numbers, 0 if width == WHOLE else width - 1
    starts, ends, opens = _spells(sequence, threshold, margin)
    leaders = np.flatnonzero(opens)
    spell = (np.cumsum(opens) - 1)[_spread(len(starts), size, rng)]
    runs = np.diff(np.r_[leaders, len(starts)])[spell]
    slots, firsts = ranges(leaders[spell], runs), starts_of(runs)
    rare = np.repeat(np.minimum(0.9, 1 / runs), runs)
    paths, lengths = _runs(chain, rng.random(len(slots)) < rare, rng)

    # Each run comes with the values before it and, if it closes its spell, with those after it.
    before = np.where(opens, margin, starts - np.roll(ends, 1))[slots]
    after = np.where(np.roll(opens, -1), margin, 0)[slots]
    sizes = before + lengths + after
    values, places = np.full(sizes.sum(), np.nan), starts_of(sizes)
    values[ranges(places, before)] = x[ranges(starts[slots] - before, before) % len(x)]
    values[ranges(places + sizes - after, after)] = x[ranges(ends[slots], after) % len(x)]

    closing = 1 - chain.persistence()
    favour = np.add.reduceat(np.log(1 - rare + rare * closing * paths.tilt()), firsts)
    log_rates = np.log(sequence.per_year * chain.lam * closing / (size * runs)) - favour
    peaks, quiet = _quiet_peaks(x, threshold, width)
    groups = _groups(sequence)[np.r_[starts[leaders[spell]] % len(x), peaks]]
    return Storms(
        threshold=threshold,
        values=values,
        windows=Windows.of(np.add.reduceat(sizes, firsts), width),
        paths=paths,
        firsts=firsts,
        log_rates=log_rates - _log_density(paths, firsts, runs, chain),
        runs=runs,
        quiet=quiet,
        years=sequence.known_years,
        groups=groups,
    )


def _spells(sequence: Sequence, threshold: float, margin: int) -> tuple[Rows, Rows, np.ndarray]:
    """The start and end of each observed run, and whether it opens a spell.

    No window holds exceedances of two spells. The record is closed up across its gaps and bent into
    a ring, so that every spell is whole.
    """
    above = sequence.numbers > threshold
    shift = int(above.argmin())
    changes = np.diff(np.r_[np.roll(above, -shift), False].astype(int))
    starts, ends = (np.flatnonzero(changes == sign) + 1 + shift for sign in (1, -1))
    opens = (starts - np.roll(ends, 1)) % len(above) >= margin
    if margin > 1 and (opens.sum() < max(_FEWEST_SPELLS, sequence.known_years / 2)):
        raise InputError(
            f"A total of {margin + 1:,} values is too long for this record and threshold: it joins "
            f"the {len(starts):,} runs of exceedances into {max(opens.sum(), 1)} spells. Ask for a "
            "shorter duration, raise the threshold, or fit a GEV to duration_maxima()."
        )
    turn = int(opens.argmax())
    laps = np.where(np.arange(len(starts)) < turn, len(above), 0)
    return np.roll(starts + laps, -turn), np.roll(ends + laps, -turn), np.roll(opens, -turn)


def _runs(chain: Chain, rare: np.ndarray, rng: Generator) -> tuple[Paths, Rows]:
    """Runs between two values below the threshold, and their lengths."""
    anchors = np.empty(len(rare))
    anchors[rare] = _high_values(int(rare.sum()), rng)
    anchors[~rare] = chain.openings(int((~rare).sum()), rng)
    found = [(np.arange(len(rare)), 0, anchors)]
    reach = np.zeros((2, len(rare)), int)
    for side, alive in enumerate((np.flatnonzero(rare), np.arange(len(rare)))):
        height, distance = anchors[alive], 0
        while alive.size:
            height, distance = chain.following(height, rng.random(alive.size)), distance + 1
            alive, height = alive[~np.isnan(height)], height[~np.isnan(height)]
            reach[side, alive] = distance
            found.append((alive, distance if side else -distance, height))
    lengths = reach.sum(axis=0) + 1
    heights, centres = np.full((lengths + 2).sum(), np.nan), starts_of(lengths + 2) + 1 + reach[0]
    for alive, offset, height in found:
        heights[centres[alive] + offset] = height
    return Paths(heights, lengths + 2), lengths


def _quiet_peaks(x: Floats, threshold: float, width: int) -> tuple[Rows, Floats]:
    """The place and sum of each window with no exceedance that tops all those it overlaps."""
    if width == WHOLE:
        return np.zeros(0, int), np.zeros(0)
    # Rounding makes equal sums equal, in any units.
    sums = pd.Series(x - threshold).rolling(width).sum()
    ranks = (sums / np.ptp(x) + np.pi).round(9).fillna(-np.inf)
    behind = ranks.rolling(width, min_periods=1).max().shift(1, fill_value=-np.inf)
    ahead = ranks[::-1].rolling(width + 1, min_periods=1).max()[::-1]
    calm = pd.Series(x).rolling(width).max() <= threshold
    places = np.flatnonzero(calm & (ranks > behind) & (ranks >= ahead))
    return places, sums.to_numpy()[places] + width * threshold


def _groups(sequence: Sequence) -> Rows:
    """The year of each value, or in a short record its eighth."""
    size = len(sequence.numbers)
    if sequence.known_years < 8:
        return np.arange(size) * 8 // size
    return pd.factorize(year_labels(sequence))[0] % _MOST_GROUPS


def _of_events(
    sequence: Sequence, threshold: float, width: int, chain: Chain, size: int, rng: Generator
) -> Storms:
    """Events of the observed sizes, whose lesser storms are drawn from all the observed ones."""
    x, events = sequence.numbers, np.asarray(sequence.events)
    observed = np.bincount(events)
    anchors = _spread(len(x), size, rng)
    donors = events[anchors]
    sizes, places = observed[donors], anchors - starts_of(observed)[donors]
    heights, centres = np.full(sizes.sum(), np.nan), starts_of(sizes) + places
    heights[centres] = _high_values(size, rng)
    for side, room in ((-1, places), (1, sizes - 1 - places)):
        for distance in range(1, room.max() + 1):
            here = centres[room >= distance] + side * distance
            heights[here] = _any_following(chain, heights[here - side], rng)
    paths, firsts = Paths(heights, sizes), np.arange(size)
    values = np.where(np.isnan(heights), rng.choice(x[x <= threshold], len(heights)), np.nan)
    log_rates = np.log(sequence.per_year * chain.lam / (size * paths.tilt()))
    calm = np.flatnonzero(np.bincount(events, x > threshold) == 0)
    quiet = Windows.of(observed, width).largest(x, threshold)[calm]
    return Storms(
        threshold=threshold,
        values=values,
        windows=Windows.of(sizes, width),
        paths=paths,
        firsts=firsts,
        log_rates=log_rates - paths.log_density(chain),
        runs=None,
        quiet=quiet,
        years=sequence.known_years,
        groups=np.r_[donors, calm],
    )


def _any_following(chain: Chain, heights: Floats, rng: Generator) -> Floats:
    uniform, below = rng.random(len(heights)), np.isnan(heights)
    following = np.full(len(heights), np.nan)
    following[~below] = chain.following(heights[~below], uniform[~below])
    opening = below & (uniform > chain.facts()["p00"])
    following[opening] = chain.openings(int(opening.sum()), rng)
    return following


def exceedance_draws(chain: Chain, size: int, rng: Generator) -> Floats:
    """By draw, the heights of ``size`` successive exceedances, in independent stretches."""
    draws, length = len(chain.lam), min(size, 64)
    lanes = -(-size // length)
    chain = chain[np.repeat(np.arange(draws), lanes)]
    heights = [rng.standard_exponential(draws * lanes)]
    for _ in range(length - 1):
        uniform, height = rng.random(draws * lanes), np.full(draws * lanes, np.nan)
        going = uniform < -np.expm1(chain.log_stop(heights[-1]))
        height[going] = chain[going].following(heights[-1][going], uniform[going])
        ended = np.isnan(height)
        height[ended] = chain[ended].openings(int(ended.sum()), rng)
        heights.append(height)
    return np.stack(heights, axis=1).reshape(draws, -1)[:, :size]


def _high_values(size: int, rng: Generator) -> Floats:
    """Heights from a wide exponential distribution, one from each of its ``size`` equal parts."""
    uniform = (rng.permutation(size) + rng.random(size)) / size
    return -_TILT * np.log1p(uniform * np.expm1(-_TOP / _TILT))


def _spread(count: int, size: int, rng: Generator) -> Rows:
    """``size`` of the numbers below ``count``, each as nearly equally often as can be."""
    return ((np.arange(size) + rng.random(size)) * count / size).astype(int)
