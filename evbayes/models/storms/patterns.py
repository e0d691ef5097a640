"""Patterns: the hour-by-hour course of an event, as multiples of its lead storm's volume."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from evbayes._core.types import Floats, Parameters
from evbayes.models.storms.events import Events
from evbayes.models.storms.hours import Ints
from evbayes.series.stretches import Windows

WEIGHT = "event_weight"
"""The parameter that holds each observed event's share, by the Bayesian bootstrap."""


@dataclass(frozen=True, eq=False)
class Patterns:
    """Patterns end to end in ``depths``, each with its length and the event it takes after.

    ``days`` is the number of days that each takes up, and ``offsets`` the hours from the first
    day's midnight to its first rain.
    """

    depths: Floats
    lengths: Ints
    events: Ints
    days: Ints
    offsets: Ints

    @classmethod
    def observed(cls, events: Events) -> Self:
        table = {name: column.to_numpy() for name, column in events.table.items()}
        starts, lengths = table["start"], table["duration"]
        depths = events.rain() / np.repeat(table["lead"], lengths)
        return cls(
            depths, lengths, np.arange(len(starts)), table["days"], starts - 24 * table["day"]
        )

    @property
    def starts(self) -> Ints:
        return self.lengths.cumsum() - self.lengths

    @property
    def descriptors(self) -> tuple[str, ...]:
        """The scalar parameters that :meth:`draw` gives."""
        return ()

    def draw(self, size: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Exact draws from the posterior of all that decides how common each pattern is."""
        return {WEIGHT: rng.dirichlet(np.ones(self.events.max() + 1), size)}

    def event_weights(self, parameters: Parameters) -> Floats:
        """By (draw, event). An estimate has none, and counts all events alike."""
        size = len(next(iter(parameters.values())))
        return parameters.get(WEIGHT, np.ones((size, self.events.max() + 1)))

    def weights(self, parameters: Parameters, chosen: Ints) -> Floats:
        """By (draw, pattern), the probabilities of the patterns of one size class."""
        weights = self.event_weights(parameters)[:, self.events[chosen]]
        return weights / weights.sum(axis=1, keepdims=True)

    def among(self, events: Ints) -> Ints:
        """The patterns that take after these events."""
        return np.flatnonzero(np.isin(self.events, events))

    def largest_sums(self, width: int) -> Floats:
        """For each pattern, its largest sum over ``width`` hours."""
        return Windows.of(self.lengths, width).largest(self.depths)
