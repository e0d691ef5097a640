"""The generator's distribution of annual maxima, by integration over the lead's volume.

An event's depth is its lead times a ratio that its pattern fixes. So the yearly number of events
that pass a depth is a sum of survival functions, and no simulation enters it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evbayes._core.types import Array, Floats, Parameters
from evbayes.distributions.tails import HazardTail
from evbayes.errors import InputError
from evbayes.models.storms.hours import Ints
from evbayes.models.storms.patterns import Patterns
from evbayes.models.storms.volumes import SizeClass
from evbayes.results.groups import by_draw

_RATIO_STEP = 0.02
_LOG_NEVER = -800.0


@dataclass(frozen=True, eq=False)
class Ratios:
    """The patterns of one size class, in groups whose ratios of depth to lead are nearly equal."""

    size_class: SizeClass
    patterns: Ints
    group_starts: Ints
    ratios: Floats

    @classmethod
    def of(cls, size_class: SizeClass, patterns: Ints, ratios: Floats) -> "Ratios":
        order = np.argsort(ratios, kind="stable")
        steps = np.rint(np.log(ratios[order]) / _RATIO_STEP)
        _, starts, counts = np.unique(steps, return_index=True, return_counts=True)
        means = np.add.reduceat(ratios[order], starts) / counts
        return cls(size_class, patterns[order], starts, means)


class Exceedances:
    """How often the events pass a depth within ``width`` hours."""

    def __init__(self, classes: Sequence[SizeClass], patterns: Patterns, width: int) -> None:
        self._patterns = patterns
        ratios = patterns.largest_sums(width)
        chosen = [patterns.among(size_class.members) for size_class in classes]
        self.groups = [Ratios.of(c, k, ratios[k]) for c, k in zip(classes, chosen, strict=True)]

    def shares(self, parameters: Parameters, group: Ratios) -> Floats:
        """By (draw, ratio), the yearly number of events that the class's survival is a share of."""
        rate = group.size_class.rate(parameters, self._patterns.event_weights(parameters))
        weights = self._patterns.weights(parameters, group.patterns)
        return rate[:, None] * np.add.reduceat(weights, group.group_starts, axis=1)

    def rates(self, parameters: Parameters, depths: Floats) -> Floats:
        """Events a year above each depth, by (draw, depth)."""
        return by_draw(lambda block: self._rates(block, depths), parameters, 20 * len(depths))

    def _rates(self, parameters: Parameters, depths: Floats) -> Floats:
        rates = np.zeros((len(next(iter(parameters.values()))), len(depths)))
        for group in self.groups:
            own, shares = group.size_class, self.shares(parameters, group)
            ends = own.survival(parameters, np.array([own.low, own.high]))
            needed = depths[:, None] / group.ratios
            rates += (ends[:, :1] - ends[:, 1:]) * (shares @ (needed <= own.low).T)
            depth, ratio = np.nonzero((needed > own.low) & (needed < own.high))
            if len(depth):
                beyond = own.survival(parameters, needed[depth, ratio]) - ends[:, 1:]
                columns, starts = np.unique(depth, return_index=True)
                rates[:, columns] += np.add.reduceat(beyond * shares[:, ratio], starts, axis=1)
        return rates

    def tail(self, parameters: Parameters) -> "EventTail":
        least = min(group.size_class.low * group.ratios[0] for group in self.groups)
        usual = max(group.size_class.low * group.ratios[-1] for group in self.groups)
        depths = np.r_[
            np.geomspace(least, 3 * usual, 100),
            3 * usual * np.exp(np.geomspace(0.06, 9, 40)),
        ]
        with np.errstate(divide="ignore"):
            log_rates = np.maximum(np.log(self.rates(parameters, depths)), _LOG_NEVER)
        # The slight tilt makes each curve strictly falling, and so invertible.
        log_rates = np.minimum.accumulate(log_rates, axis=1) - 1e-9 * np.arange(len(depths))
        return EventTail(np.log(depths), log_rates)


@dataclass(frozen=True, eq=False)
class EventTail(HazardTail):
    """The annual maximum of a Poisson stream of events, from a table of rates by (draw, depth)."""

    log_depths: Floats
    log_rates: Floats

    def level(self, period: float) -> Array:
        wanted = math.log(min(-math.log1p(-1 / period), 1e300)) if period > 1 else math.inf
        place, high, low = self._bracket((self.log_rates > wanted).sum(axis=1))
        part = np.maximum((high - wanted) / (high - low), 0.0)
        log_depths = self.log_depths[place] + part * np.diff(self.log_depths)[place]
        return np.exp(np.minimum(log_depths, 600.0))

    def hazard(self, level: Array) -> Array:
        wanted = np.log(np.maximum(level, math.exp(self.log_depths[0])))
        place, high, low = self._bracket(np.searchsorted(self.log_depths, wanted))
        part = (wanted - self.log_depths[place]) / np.diff(self.log_depths)[place]
        return np.exp(high + part * (low - high))

    def check_period(self, period: float) -> None:
        super().check_period(period)
        if period <= self.period_of_hazard(self._events_a_year):
            raise InputError(
                f"With {self._events_a_year:.3g} events a year, a year has none so often that "
                f"the depth for a period of {period:g} years lies below every event. Ask for a "
                "longer period, or lower threshold= and burst=."
            )

    def check_level(self, level: float) -> None:
        if level < (least := math.exp(self.log_depths[0])):
            raise InputError(
                f"The depth {level:g} is below that of the smallest event, {least:.3g}, where the "
                "generator says nothing. Ask for a greater depth."
            )

    @cached_property
    def _events_a_year(self) -> float:
        return float(np.exp(np.median(self.log_rates[:, 0])))

    def _bracket(self, after: Array) -> tuple[Array, Floats, Floats]:
        """The cell of the table that ends at ``after``, and the log-rates at its two ends."""
        place = np.clip(after, 1, len(self.log_depths) - 1) - 1
        rows = np.arange(len(self.log_rates))
        return place, self.log_rates[rows, place], self.log_rates[rows, place + 1]
