"""Seasons, and the distribution of the volume of an event's largest storm, its lead.

The lead is empirical up to a threshold, and exponential or GPD above. Events fall into size
classes by their lead, and a simulated event takes after the observed ones of its own class.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from evbayes._core.types import Floats, Parameters, Rows
from evbayes.distributions.kernels import expand, reduce
from evbayes.errors import InputError
from evbayes.models.storms.events import Events, relative
from evbayes.models.storms.hours import Ints

FEWEST_IN_SEASON = 15


@dataclass(frozen=True, eq=False)
class SizeClass:
    """The events of a season whose lead lies between ``low`` and ``high``."""

    season: "Season"
    low: float
    high: float
    members: Ints

    @property
    def in_tail(self) -> bool:
        return self.low >= self.season.threshold

    def rate(self, parameters: Parameters, weights: Floats) -> Floats:
        """By draw, the yearly number of events that :meth:`survival` is a share of."""
        season = self.season
        own = weights[:, season.tail if self.in_tail else self.members].sum(axis=1)
        return parameters[f"rate{season.suffix}"] * own / weights[:, season.members].sum(axis=1)

    def survival(self, parameters: Parameters, volumes: Floats) -> Floats:
        """By (draw, volume), the chance of a larger lead, for volumes within the class."""
        origin, sigma, xi = self._dist(parameters)
        return np.exp(-reduce((volumes - origin) / sigma, xi))

    @np.errstate(divide="ignore")
    def volume(self, parameters: Parameters, survival: Floats) -> Floats:
        """The inverse of :meth:`survival`."""
        origin, sigma, xi = self._dist(parameters)
        return origin + sigma * expand(-np.log(survival), xi)

    def _dist(self, parameters: Parameters) -> tuple[float, Floats, Floats]:
        sigma = parameters[f"sigma{self.season.suffix}"][:, None]
        if self.in_tail:
            xi = parameters["xi"][:, None] if "xi" in parameters else np.zeros_like(sigma)
            return self.season.threshold, sigma, xi
        # A GPD with xi = -1 is uniform.
        return self.low, np.full_like(sigma, self.high - self.low), np.full_like(sigma, -1.0)


@dataclass(frozen=True, eq=False)
class Season:
    """Events of one season. ``members`` and ``tail`` are rows of the table of events.

    ``count`` also has the events cut by a gap, and ``years`` is the time observed.
    """

    name: str
    members: Ints
    tail: Ints
    edges: Floats
    threshold: float
    count: int
    years: float

    @classmethod
    def of(cls, name: str, events: Events, months: Rows) -> Self:
        members = np.flatnonzero(events.table["month"].isin(months))
        leads = events.table["lead"].iloc[members]
        counted = events.months[np.isin(events.months, months)]
        # Month by month, so that a gauge that is often off in winter does not bias the rate.
        years = len(counted) / np.sum(1 / events.hours.years_by_month()[counted])
        # One event a year for each season: a lower threshold makes the tail too heavy.
        in_tail = min(
            len(members) // 2, max(FEWEST_IN_SEASON, round(years * (2 if len(months) == 12 else 1)))
        )
        edges, threshold = _edges(leads, in_tail)
        tail = members[leads > threshold]
        return cls(name, members, tail, edges, threshold, len(counted), float(years))

    @property
    def suffix(self) -> str:
        """What ends the names of its parameters."""
        return "" if self.name == "year" else f"_{self.name}"

    def classes(self, leads: Floats) -> list[SizeClass]:
        places = np.searchsorted(self.edges[1:], leads[self.members])
        return [
            SizeClass(self, self.edges[k], self.edges[k + 1], self.members[places == k])
            for k in range(len(self.edges) - 1)
        ]


def seasons_of(events: Events, summer: tuple[int, ...] | None) -> tuple[Season, ...]:
    """Summer and winter, or the whole year as one if either has too few events."""
    year = np.arange(1, 13)
    warm = np.isin(year, summer or ())
    in_summer = events.table["month"].isin(year[warm])
    if min(in_summer.sum(), (~in_summer).sum()) < FEWEST_IN_SEASON:
        return (Season.of("year", events, year),)
    return Season.of("summer", events, year[warm]), Season.of("winter", events, year[~warm])


def _edges(leads: pd.Series, in_tail: int) -> tuple[Floats, float]:
    """The bounds of classes of about the root of their number of events, and the threshold.

    Each bound lies halfway between two different leads, so that no class is empty.
    """
    ordered = leads.sort_values(ascending=False)
    breaks = np.flatnonzero(np.diff(relative(ordered))) + 1
    size, values = math.sqrt(len(ordered)), ordered.to_numpy()
    wanted = np.r_[
        np.linspace(0, in_tail, max(1, round(in_tail / size)) + 1)[1:],
        np.linspace(in_tail, len(values), round((len(values) - in_tail) / size) + 1)[1:-1],
    ]
    if len(breaks) < 5 or np.abs(breaks - in_tail).argmin() < 2:
        raise InputError(
            f"The largest storms of {len(values)} events have only {len(breaks) + 1} different "
            "volumes, so there is no tail to fit. Check that the record is not a repeated pattern "
            "or coarsely rounded."
        )

    def bound(rank: float) -> float:
        place = breaks[np.abs(breaks - rank).argmin()]
        return float(values[place - 1] + values[place]) / 2

    return np.unique([values[-1], *map(bound, wanted), np.inf]), bound(in_tail)
