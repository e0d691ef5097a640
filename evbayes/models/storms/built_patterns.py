"""Patterns built storm by storm from a distribution for each descriptor (Muller 2006, table 5.1).

One stock of patterns serves every posterior draw, which weights them by its own distributions. So
draws differ by their parameters alone, and not by simulation noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from evbayes._core.types import Floats, Parameters
from evbayes.models.storms.events import Events, relative
from evbayes.models.storms.hours import Ints
from evbayes.models.storms.patterns import Patterns
from evbayes.models.storms.volumes import Season, SizeClass
from evbayes.series.stretches import ranges

_DESCRIPTORS = ("periods", "storms", "volume")
_PATTERNS_IN_TAIL_CLASS, _PATTERNS_IN_OTHER_CLASS = 600, 150


@dataclass(frozen=True, eq=False)
class SeasonPatterns:
    """The descriptors of one season.

    ``totals`` and ``trials`` are the sufficient statistics of the three distributions with a
    conjugate posterior: further rainy periods per main storm (geometric), further storms per period
    (geometric), and the volume of an ordinary storm (exponential).
    """

    season: Season
    storms: pd.DataFrame
    totals: Floats
    trials: Floats
    persistence: float
    """The power of the lead to which the mean volume of an event's ordinary storms is tied."""
    agglomeration: float
    """The correlation, in normal scores, of a storm's volume with its nearness to the lead."""

    @classmethod
    def of(cls, events: Events, season: Season) -> Self:
        table = events.table.iloc[season.members]
        storms = events.storms[events.storms["event"].isin(season.members)]
        ordinary = storms[~storms["main"]]
        sizes = table["lead"].loc[ordinary["event"]].to_numpy() / season.threshold
        volumes = ordinary["volume"].to_numpy() / season.threshold
        power = _persistence(sizes, volumes)
        periods = table["periods"].sum()
        # Half a count each is Jeffreys' prior, which keeps a mean off 0.
        totals = [periods - len(table) + 0.5, len(storms) - periods + 0.5]
        totals.append(np.sum(volumes / sizes**power) + 1e-3)
        trials = [table["main_storms"].sum(), periods, max(len(ordinary), 1)]
        return cls(season, storms, np.array(totals), np.array(trials), power, _nearness(storms))

    @property
    def names(self) -> list[str]:
        return [f"{name}{self.season.suffix}" for name in _DESCRIPTORS]

    @property
    def means(self) -> Floats:
        return self.totals / self.trials

    def draw(self, size: int, rng: np.random.Generator) -> dict[str, Floats]:
        """The mean periods per event of one main storm, storms per period, and ordinary volume."""
        totals = np.c_[rng.gamma(self.totals[:2], size=(size, 2)), np.full(size, self.totals[2])]
        periods, storms, volume = (totals / rng.gamma(self.trials, size=(size, 3))).T
        values = (1 + periods, 1 + storms, volume * self.season.threshold)
        return dict(zip(self.names, values, strict=True))

    def log_density(self, parameters: Parameters, statistics: Floats) -> Floats:
        """By (draw, pattern), from each pattern's three totals and three numbers of trials."""
        periods, storms, volume = (parameters[name] for name in self.names)
        means = np.c_[periods - 1, storms - 1, volume / self.season.threshold]
        return (_natural(means) - _natural(self.means[None])) @ statistics.T


def _natural(means: Floats) -> Floats:
    counts, volume = np.maximum(means[:, :2], 1e-300), means[:, 2]
    return np.c_[np.log(counts / (1 + counts)), -1 / volume, -np.log1p(counts), -np.log(volume)]


def _persistence(sizes: Floats, volumes: Floats) -> float:
    """By maximum likelihood, between no tie to the lead (0) and proportion to it (1)."""
    if not len(sizes):
        return 0.0

    def deviance(power: float) -> float:
        return np.log(np.mean(volumes / sizes**power)) + power * np.log(sizes).mean()

    return round(float(minimize_scalar(deviance, bounds=(0, 1)).x), 3)


def _nearness(storms: pd.DataFrame) -> float:
    order = storms.groupby("event").cumcount()
    lead = order.where(storms["rank"] == 0).groupby(storms["event"]).transform("max")
    others = pd.DataFrame({"rank": storms["rank"], "away": (order - lead).abs()})
    by_event = others[storms["rank"] > 0].groupby(storms["event"])
    scores = ndtri(((by_event.rank() - 0.5) / by_event.transform("count")).to_numpy(float))
    spread = np.sqrt(np.prod(np.sum(scores**2, axis=0)))
    return float(np.clip(scores[:, 0] @ scores[:, 1] / spread, 0, 1)) if spread else 0.0


@dataclass(frozen=True, eq=False)
class BuiltPatterns(Patterns):
    """Patterns drawn from the distributions at their estimates, with what reweights them."""

    dists: tuple[SeasonPatterns, ...]
    statistics: Floats

    @classmethod
    def of(cls, events: Events, classes: Sequence[SizeClass]) -> Self:
        rng = np.random.default_rng(0)
        dists = {
            season: SeasonPatterns.of(events, season) for season in {c.season: 0 for c in classes}
        }
        parts = []
        for own in classes:
            wanted = _PATTERNS_IN_TAIL_CLASS if own.in_tail else _PATTERNS_IN_OTHER_CLASS
            after = np.repeat(own.members, -(-wanted // len(own.members)))
            parts.append((after, *_built(events, dists[own.season], after, rng)))
        after, depths, lengths, statistics = map(np.concatenate, zip(*parts, strict=True))
        offsets = events.table["start"].to_numpy()[after] % 24
        days = -(-(offsets + lengths) // 24)
        return cls(depths, lengths, after, days, offsets, tuple(dists.values()), statistics)

    @property
    def descriptors(self) -> tuple[str, ...]:
        return tuple(name for dists in self.dists for name in dists.names)

    def draw(self, size: int, rng: np.random.Generator) -> dict[str, Floats]:
        drawn = super().draw(size, rng)
        for dists in self.dists:
            drawn |= dists.draw(size, rng)
        return drawn

    def weights(self, parameters: Parameters, chosen: Ints) -> Floats:
        weights = super().weights(parameters, chosen)
        dists = next(
            dists for dists in self.dists if self.events[chosen[0]] in dists.season.members
        )
        if dists.names[0] in parameters:
            change = dists.log_density(parameters, self.statistics[chosen])
            weights *= np.exp(change - change.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)


def _built(
    events: Events, dists: SeasonPatterns, after: Ints, rng: np.random.Generator
) -> tuple[Floats, Ints, Floats]:
    """Depths, lengths and statistics of patterns with the lead and main count of these events."""
    leads, mains = (events.table[name].to_numpy()[after] for name in ("lead", "main_storms"))
    periods = 1 + rng.negative_binomial(mains, 1 / (1 + dists.means[0]))
    in_period = rng.geometric(1 / (1 + dists.means[1]), periods.sum())
    counts = np.add.reduceat(in_period, periods.cumsum() - periods)
    pattern = np.repeat(np.arange(len(after)), counts)
    main = ranges(np.zeros_like(counts), counts) < mains[pattern]
    drawn = rng.exponential(dists.means[2], len(pattern)) * ~main
    statistics = np.c_[periods - 1, counts - periods, np.bincount(pattern, drawn)]
    statistics = np.c_[statistics, mains, periods, np.bincount(pattern, ~main)]
    scale = dists.season.threshold * (leads / dists.season.threshold) ** dists.persistence
    volumes = np.where(main, _main_volumes(dists, leads[pattern], rng), drawn * scale[pattern])
    volumes = np.minimum(volumes, leads[pattern])
    volumes[counts.cumsum() - counts] = leads
    order = _agglomerated(volumes, counts, dists.agglomeration, rng)
    gaps = np.zeros(len(pattern), int)
    if len(seen := dists.storms["gap"][dists.storms["gap"] > 0]):
        gaps[in_period.cumsum() - in_period] = rng.choice(seen.to_numpy(), len(in_period))
    gaps[counts.cumsum() - counts] = 0
    starts, durations, sizes = _shapes(dists.storms, volumes[order], main[order], rng).T
    starts, durations = starts.astype(int), durations.astype(int)
    ends = (gaps + durations).cumsum()
    depths = np.zeros(ends[-1])
    depths[ranges(ends - durations, durations)] = events.hours.depths.ravel()[
        ranges(starts, durations)
    ] * np.repeat(volumes[order] / sizes / leads[pattern], durations)
    return depths, np.diff(ends[counts.cumsum() - 1], prepend=0), statistics


def _main_volumes(dists: SeasonPatterns, leads: Floats, rng: np.random.Generator) -> Floats:
    """Further main storms, each as large beside its lead as an observed one was."""
    storms = dists.storms
    ratios = storms["volume"] / storms.groupby("event")["volume"].transform("max")
    seen = ratios[storms["main"] & (storms["rank"] > 0)].to_numpy()
    return leads * rng.choice(seen, len(leads)) if len(seen) else leads


def _agglomerated(volumes: Floats, counts: Ints, strength: float, rng: np.random.Generator) -> Ints:
    """An order of the storms in which the larger ones tend to lie nearer their lead."""
    pattern = np.repeat(np.arange(len(counts)), counts)
    places = ranges(np.zeros_like(counts), counts)
    ranks = np.empty(len(pattern))
    ranks[np.lexsort((-volumes, pattern))] = places
    scores = ndtri(np.maximum(ranks - 0.5, 0.25) / np.maximum(counts[pattern] - 1, 1))
    scores = strength * scores + np.sqrt(1 - strength**2) * rng.standard_normal(len(pattern))
    before = rng.random(len(pattern)) < rng.random(len(counts))[pattern]
    return np.lexsort((np.where(before, -1, 1) * np.exp(scores) * (places > 0), pattern))


def _shapes(
    storms: pd.DataFrame, volumes: Floats, main: Floats, rng: np.random.Generator
) -> Floats:
    """For each volume, the start, duration and volume of an observed storm like it."""
    found = np.empty((len(volumes), 3))
    for kind in (True, False):
        alike = storms[storms["main"] == kind] if (storms["main"] == kind).any() else storms
        alike = alike.iloc[np.argsort(relative(alike["volume"]).to_numpy(), kind="stable")]
        near = round(len(alike) ** 0.5)
        places = np.searchsorted(alike["volume"], volumes[main == kind] * (1 - 1e-6)) - near // 2
        places = np.clip(places, 0, len(alike) - near) + rng.integers(near, size=len(places))
        found[main == kind] = alike[["start", "duration", "volume"]].to_numpy()[places]
    return found
