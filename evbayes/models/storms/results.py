"""A fitted storm generator: its depths, and its simulated rain."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from evbayes._core import limits
from evbayes._core.arguments import count, is_number
from evbayes._core.types import Durations, Floats, Parameters
from evbayes.errors import InputError, warn
from evbayes.models.base import Model
from evbayes.models.storms import plausibility as signs
from evbayes.models.storms import simulation
from evbayes.models.storms.events import Events
from evbayes.models.storms.hours import whole_hours
from evbayes.models.storms.levels import Exceedances
from evbayes.models.storms.patterns import Patterns
from evbayes.models.storms.volumes import SizeClass
from evbayes.results.durations import ByDuration
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit
from evbayes.results.specification import TailOf, Which
from evbayes.series.durations import duration_labels

_MOST_KEPT = 48
_WATCHED_HOURS = (24, 1)


class StormModel(Model):
    """What the results need of a ``StormGenerator``."""

    _events: Events
    _classes: list[SizeClass]
    _patterns: Patterns

    @abstractmethod
    def _width(self, **which: Any) -> int: ...
    @abstractmethod
    def _exceedances(self, width: int) -> Exceedances: ...
    @abstractmethod
    def _duration_warnings(self, width: int, centre: Parameters) -> list[str]: ...


S = TypeVar("S", bound=StormModel, covariant=True)


class StormFit(ByDuration[S], Fit[S]):
    """The posterior of a :class:`StormGenerator`. Its depths are integrated, not simulated."""

    def simulate(
        self, years: int, seed: int | None = None, *, draw: int | None = None
    ) -> pd.Series:
        """Simulate the depth in every hour of whole calendar years, from 1 January 2001.

        Only events are simulated: between them it is dry, so annual totals are too low. A depth
        far beyond both the record and the fitted levels is kept, and comes with a warning.

        Parameters
        ----------
        years : int
            Up to 20,000; a thousand take 140 MB. For more, see :meth:`simulate_maxima`.
        seed : int, optional
            The same seed gives the same rain.
        draw : int, optional
            Keep to this posterior draw, counted through the chains end to end. By default each
            year takes a new one, so that the maxima follow the ``predictive`` depths.
        """
        years = limits.HOURLY.check(_years(years))
        events = self.model._events
        dates = events.hours.dates[events.table["day"]] % 1
        blocks = list(self._drawn(years, seed, draw))
        rain = simulation.hourly_series(blocks, self.model._patterns, dates, years)
        rain.name = self.model._arguments["hourly"].name
        maxima = simulation.annual_maxima(blocks, self.model._patterns, _WATCHED_HOURS, years)
        return self._marked(rain, self._simulated_warnings(maxima, _WATCHED_HOURS, 1, 6, 24, 72))

    def simulate_maxima(
        self, years: int, durations: Durations, *, seed: int | None = None, draw: int | None = None
    ) -> pd.DataFrame:
        """Simulate annual maxima, by year and duration as given, in little more memory than theirs.

        The events are those of :meth:`simulate` with the same arguments. Each is measured alone,
        and a year with no event has a maximum of 0.
        """
        years, labels = _years(years), duration_labels(durations)
        widths = [whole_hours(label) for label in labels]
        limits.NUMBERS.check(years * len(widths))
        blocks = self._drawn(years, seed, draw)
        maxima = simulation.annual_maxima(blocks, self.model._patterns, widths, years)
        index = pd.RangeIndex(simulation.FIRST_YEAR, simulation.FIRST_YEAR + years, name="year")
        warnings = self._simulated_warnings(maxima, widths)
        return self._marked(pd.DataFrame(maxima, index, labels, copy=False), warnings)

    def _drawn(self, years: int, seed: int | None, draw: int | None) -> Iterator[simulation.Drawn]:
        draws, total = self._draws, int(np.prod(self._posterior.shape))
        if draw is not None:
            if count("draw", draw, 0) >= total:
                raise InputError(f"The fit has draws 0 to {total - 1}, and no draw={draw}.")
            draws = {name: values[[draw]] for name, values in draws.items()}
        rng = np.random.default_rng(None if seed is None else count("seed", seed, 0))
        return simulation.draw_events(self.model._classes, self.model._patterns, draws, years, rng)

    def _warnings_of(self, which: Which) -> list[str]:
        width = self.model._width(**which)
        return self._once(width, lambda: self.model._duration_warnings(width, self._centre))

    def _simulated_warnings(self, maxima: Floats, widths: Sequence[int], *others: int) -> list[str]:
        """Those of these durations, and one if maxima by (year, width) hold a depth past belief."""
        model, centre = self.model, self._centre
        warnings = [text for w in others or widths for text in self._warnings_of({"duration": w})]
        for width, depth in zip(widths, maxima.max(axis=0), strict=True):
            tail = self._once(("centre", width), partial(model._exceedances(width).tail, centre))
            if warning := signs.beyond_belief(model._events, width, tail, depth, len(maxima)):
                return [*map(warn, warnings), warn(warning)]
        return [*map(warn, warnings)]

    def _tails(self, rows: pd.DataFrame, which: Which) -> list[TailOf]:
        # A tail takes 4 MB, so only so many are kept.
        width, tail_of = self.model._width(**which), self.model._tail(rows, **which)
        if len(vars(self).get("_kept", ())) > _MOST_KEPT:
            del vars(self)["_kept"]
        tail = self._once(("tail", width), partial(tail_of, self._draws))
        return [lambda values: tail if values is self._draws else tail_of(values)] * len(rows)

    def _summary(self, ci_prob: float, *others: str) -> pd.DataFrame:
        return super()._summary(ci_prob, *self.model._patterns.descriptors)


class StormEstimate(ByDuration[S], Estimate[S]):
    """A point estimate of a :class:`StormGenerator`."""

    def _warnings_of(self, which: Which) -> list[str]:
        narrow = (
            "An estimate takes the patterns of events as known, so its intervals are too narrow. "
            "Use fit() for intervals."
        )
        return [narrow, *self.model._duration_warnings(self.model._width(**which), self._point)]


def _years(years: Any) -> int:
    """A whole number, which may be written as 1e5."""
    return count(
        "years",
        int(years) if is_number(years) and float(years).is_integer() else years,
        limit=limits.SIMULATED,
    )
