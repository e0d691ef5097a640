"""A fitted storm generator: its depths, and its simulated rain."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from evbayes._core.arguments import count, is_number
from evbayes._core.types import Durations, Floats, Parameters
from evbayes.distributions.tails import Tail
from evbayes.errors import InputError, warn
from evbayes.models.base import Model
from evbayes.models.storms import plausibility as signs
from evbayes.models.storms import simulation
from evbayes.models.storms.events import Events
from evbayes.models.storms.hours import whole_hours
from evbayes.models.storms.levels import Exceedances
from evbayes.models.storms.patterns import Patterns
from evbayes.models.storms.volumes import SizeClass
from evbayes.results.durations import ByDuration, duration_labels
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit
from evbayes.results.specification import TailOf
from evbayes.series.questions import At

_MOST_YEARS_OF_HOURS = 20_000
_KEPT_DURATIONS = 24
_WATCHED_HOURS = (24, 1)


class StormModel(Model):
    """What the results need of a ``StormGenerator``."""

    _events: Events
    _classes: list[SizeClass]
    _patterns: Patterns

    @abstractmethod
    def _width(self, duration: Any = None, **others: Any) -> int: ...
    @abstractmethod
    def _exceedances(self, width: int) -> Exceedances: ...
    @abstractmethod
    def _centre(self, parameters: Parameters) -> Parameters: ...
    @abstractmethod
    def _duration_warnings(self, width: int, parameters: Parameters) -> list[str]: ...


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
        years = _years(years)
        if years > _MOST_YEARS_OF_HOURS:
            raise InputError(
                f"{years:,} years of hours would take {years * 8766 * 16 / 1e9:.0f} GB. Use "
                f"simulate_maxima, or simulate at most {_MOST_YEARS_OF_HOURS:,} years at a time."
            )
        events = self.model._events
        dates = events.hours.dates[events.table["day"]] % 1
        blocks = list(self._drawn(years, seed, draw))
        rain = simulation.hourly_series(blocks, self.model._patterns, dates, years)
        rain.name = self.model._arguments["hourly"].name
        maxima = simulation.annual_maxima(blocks, self.model._patterns, _WATCHED_HOURS, years)
        warnings = self._level_warnings(self.model._selections()) + self._excess(
            maxima, _WATCHED_HOURS
        )
        return self._marked(rain, warnings)

    def simulate_maxima(
        self, years: int, durations: Durations, *, seed: int | None = None, draw: int | None = None
    ) -> pd.DataFrame:
        """Simulate annual maxima, by year and duration as given, in little more memory than theirs.

        The events are those of :meth:`simulate` with the same arguments. Each is measured alone,
        and a year with no event has a maximum of 0.
        """
        years, labels = _years(years), duration_labels(durations)
        widths = [whole_hours(label) for label in labels]
        blocks = self._drawn(years, seed, draw)
        maxima = simulation.annual_maxima(blocks, self.model._patterns, widths, years)
        index = pd.RangeIndex(simulation.FIRST_YEAR, simulation.FIRST_YEAR + years, name="year")
        warnings = self._level_warnings([{"duration": width} for width in widths])
        warnings += self._excess(maxima, widths)
        return self._marked(pd.DataFrame(maxima, index, labels, copy=False), warnings)

    def _drawn(self, years: int, seed: int | None, draw: int | None) -> Iterator[simulation.Drawn]:
        draws, total = self._draws, int(np.prod(self._posterior.shape))
        if draw is not None:
            if count("draw", draw, 0) >= total:
                raise InputError(f"The fit has draws 0 to {total - 1}, and no draw={draw}.")
            draws = {name: values[[draw]] for name, values in draws.items()}
        rng = np.random.default_rng(None if seed is None else count("seed", seed, 0))
        return simulation.draw_events(self.model._classes, self.model._patterns, draws, years, rng)

    @cached_property
    def _kept_tails(self) -> dict[int, Tail]:
        return {}

    @cached_property
    def _kept_warnings(self) -> dict[int, list[str]]:
        return {}

    @cached_property
    def _central_tails(self) -> dict[int, Tail]:
        return {}

    def _tail_at(self, width: int) -> Tail:
        tail = self._kept_tails.get(width) or self.model._exceedances(width).tail(self._draws)
        if len(self._kept_tails) < _KEPT_DURATIONS:
            self._kept_tails[width] = tail
        return tail

    def _level_warnings(self, selections: list[dict[str, Any]]) -> list[str]:
        widths = [self.model._width(**which) for which in selections]
        for width in set(widths) - set(self._kept_warnings):
            self._kept_warnings[width] = self.model._duration_warnings(width, self._draws)
        return [warn(warning) for width in widths for warning in self._kept_warnings[width]]

    def _excess(self, maxima: Floats, widths: Sequence[int]) -> list[str]:
        """One warning if simulated maxima, by (year, width), hold a depth beyond belief."""
        for width, depth in zip(widths, maxima.max(axis=0), strict=True):
            if width not in self._central_tails:
                centre = self.model._centre(self._draws)
                self._central_tails[width] = self.model._exceedances(width).tail(centre)
            tail = self._central_tails[width]
            if warning := signs.beyond_belief(self.model._events, width, tail, depth, len(maxima)):
                return [warn(warning)]
        return []

    def _tails(self, rows: pd.DataFrame, which: dict[str, Any]) -> list[TailOf]:
        width = self.model._width(**which)

        def tail_of(parameters: Parameters) -> Tail:
            if parameters is self._draws:
                return self._tail_at(width)
            return self.model._exceedances(width).tail(parameters)

        return [tail_of] * len(rows)

    def _by_row(
        self, at: At, which: dict[str, Any], answer: Callable[[TailOf], pd.DataFrame]
    ) -> pd.DataFrame:
        table = super()._by_row(at, which, answer)
        table.attrs["warnings"] += self._level_warnings([which])
        return table

    def _summary(self, ci_prob: float, *others: str) -> pd.DataFrame:
        return super()._summary(ci_prob, *self.model._patterns.descriptors)


class StormEstimate(ByDuration[S], Estimate[S]):
    """A point estimate of a :class:`StormGenerator`."""

    def _by_row(
        self, at: At, which: dict[str, Any], answer: Callable[[TailOf], pd.DataFrame]
    ) -> pd.DataFrame:
        table = super()._by_row(at, which, answer)
        narrow = (
            "An estimate takes the patterns of events as known, so its intervals are too narrow. "
            "Use fit() for intervals."
        )
        warnings = self.model._duration_warnings(self.model._width(**which), self._point)
        table.attrs["warnings"] += [warn(warning) for warning in (narrow, *warnings)]
        return table


def _years(years: Any) -> int:
    """A whole number, which may be written as 1e5."""
    return count("years", int(years) if is_number(years) and float(years).is_integer() else years)
