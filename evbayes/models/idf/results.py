"""Depths and intensities from a fit or an estimate of IDF curves."""

from typing import Any, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core import limits
from evbayes._core.arguments import choice, finite
from evbayes._core.messages import listing
from evbayes._core.process import exclusive
from evbayes._core.types import Duration, Durations
from evbayes.classical.hyetographs import METHODS, arranged
from evbayes.errors import InputError, warn
from evbayes.models.idf.comparing import CompositeNesting, CompositeScoring
from evbayes.models.idf.composite import Composite
from evbayes.results.durations import ByDuration
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit
from evbayes.results.fitted import row_text
from evbayes.results.inversion import predictive_level
from evbayes.results.result import checked_periods
from evbayes.results.specification import Which
from evbayes.results.summaries import Confidence, IntervalOptions, Quantity, Summariser
from evbayes.series.durations import describe_hours, duration_hours, steps_in
from evbayes.series.questions import PARTIAL, At, period_index, rarity

C = TypeVar("C", bound=Composite, covariant=True)
RARER = (
    "A design storm has its period at every duration at once, so the storm as a whole is rarer "
    "than that period."
)


class _Curves(ByDuration[C]):
    def intensities(
        self,
        durations: Durations,
        periods: ArrayLike | None = None,
        *,
        aep: ArrayLike | None = None,
        recurrence: str = "annual",
        at: At = None,
        ci_prob: float = 0.95,
        **options: Unpack[IntervalOptions],
    ) -> pd.DataFrame:
        """The :meth:`depths` per hour."""
        index = period_index(periods, aep, recurrence=recurrence)
        summariser = self._summariser(ci_prob, **options)
        return self._by_duration("intensity", durations, index, at, summariser)

    @exclusive()
    def hyetograph(
        self,
        duration: Duration,
        period: float | None = None,
        *,
        step: Duration = "10min",
        method: str = "alternating",
        peak: float | None = None,
        aep: float | None = None,
        recurrence: str = "annual",
        at: At = None,
    ) -> pd.Series:
        """A design storm, from the predictive depths of a fit or the depths of an estimate.

        The storm has its period at every duration at once, so it is rarer than that period.

        Parameters
        ----------
        duration, step : duration
            The length of the storm, and of each of its blocks.
        period, aep, recurrence, at
            As in :meth:`depths`, with one value each.
        method : {"alternating", "euler2", "chicago"}
            Alternating blocks, the Euler type II of DWA-A 118, or Keifer and Chu's Chicago storm.
        peak : float, optional
            The share of the storm that comes before its peak: 0.5, or for "euler2" 0.3.

        Returns
        -------
        Series
            The depth of each block, by the time from the storm's start to the block's. It goes
            to :func:`plot_hyetograph`, :func:`write_hyetograph` and the report.
        """
        index, length = period_index(period, aep, recurrence=recurrence), duration_hours(duration)
        width, usual = duration_hours(step), METHODS[choice("method", method, METHODS)]
        remedy = "Choose a step that divides it."
        count = limits.BLOCKS.check(steps_in(duration, width, "storm's", remedy))
        if not 0 <= (peak := usual if peak is None else finite("peak", peak)) <= 1:
            raise InputError(f"peak is a share of the storm, from 0 to 1; got {peak:g}.")
        row, warnings = self._rows(at)
        if len(row) > 1 or len(index) > 1:
            raise InputError("A storm has one period, and one value for each covariate.")

        def depth(hours: float) -> float:
            tail = self.model._tail(row, duration=hours)(self._known)
            level = predictive_level(tail, checked_periods(index, tail)[0])
            return level * self._factor("depth", hours)

        blocks, own = arranged(np.vectorize(depth, [float]), length / count, count, method, peak)
        warnings += [
            *own,
            *map(warn, self._beyond([*map(describe_hours, sorted({width, length}))])),
        ]
        warnings += self._too_common(index[0]) if index.name == PARTIAL else []
        elapsed = pd.to_timedelta(np.round(3600 * length / count * np.arange(count), 3), unit="s")
        storm = pd.Series(blocks, elapsed.rename("elapsed"), name="depth")
        conditions = f" at {row_text(row[list(self.model._covariates)])}" * bool(
            self.model._covariates
        )
        storm.attrs = {
            "title": f"{rarity(index, index[0])} storm of {describe_hours(length)}{conditions}",
            "method": method,
            "step": describe_hours(width),
            "notes": [RARER],
        }
        return self._marked(storm, warnings, self.model._maxima.units_as("depth"))

    def scaling_check(self, periods: ArrayLike = (2, 100)) -> pd.DataFrame:
        """Each duration's own fit beside the curve, by (duration, period).

        ``own`` is by L-moments with the curve's shape, and ``gap`` is its excess over ``curve`` as
        a share. The curve is at the posterior medians or the estimate, and at the last year's
        covariates. ``attrs["p_values"]`` has those of the tests for a ``"bend"``, which ``split=``
        mends, and for a ``"spread"`` that changes with duration, which ``multiscaling=`` mends.
        """
        index, scaling = period_index(periods), self.model._scaling(self._centre)
        own, curve = scaling.levels(checked_periods(index, scaling.tails[0])).reshape(2, -1)
        rows = pd.MultiIndex.from_product([scaling.labels, index], names=["duration", index.name])
        table = pd.DataFrame({"own": own, "curve": curve, "gap": own / curve - 1}, rows)
        table.attrs["p_values"] = {"bend": float(scaling.bend[0]), "spread": scaling.spread}
        return self._marked(table)

    def _warnings_of(self, which: Which) -> list[str]:
        return self._beyond([which["duration"]])

    def _hours(self, duration: Any) -> float:
        return self.model._duration({"duration": duration})[0]

    def _beyond(self, durations: list[Any]) -> list[str]:
        first, last = min(self.model._curve.hours), max(self.model._curve.hours)
        outside = [d for d in durations if not 0.999 * first < self._hours(d) < 1.001 * last]
        if not outside:
            return []
        return [
            f"Levels at {listing(outside)} are extrapolated: the durations fitted run from "
            f"{describe_hours(first)} to {describe_hours(last)}, and outside them the curve may "
            "not hold."
        ]

    def _factor(self, kind: str, duration: Duration) -> float:
        hours = self._hours(duration)
        return (hours if kind == "depth" else 1) / self.model._maxima.per_intensity(hours)

    def _finished(self, kind: str, labels: list[Any], table: pd.DataFrame) -> pd.DataFrame:
        # One warning names all the durations that are extrapolated.
        singly = [warning for label in labels for warning in self._beyond([label])]
        warnings = [warning for warning in table.attrs["warnings"] if warning not in singly]
        table.attrs["warnings"] = warnings + self._beyond(labels)
        self._issue(table)
        return self._marked(self._unitless(table), units=self.model._maxima.units_as(kind))


class IdfFit(_Curves[C], Fit[C]):
    """The posterior of IDF curves."""

    _scoring = CompositeScoring

    def _remarks(self) -> list[str]:
        if (inflation := self._posterior.inflation) is None:
            return super()._remarks()
        worth = f"Dependence: each year's likelihood is divided by k = {inflation.mean():.2g}."
        return [*super()._remarks(), worth]


class IdfEstimate(_Curves[C], Estimate[C]):
    """A point estimate of IDF curves. If adjusted, its covariance is the year-wise sandwich."""

    _nesting = CompositeNesting

    def _summariser_of(self, summariser: Confidence, which: Which) -> Summariser:
        """Between the durations, limits would leave out all that is unknown of what is held."""
        curve, hours = self.model._curve, self.model._duration(which)[0]
        if curve.surplus and not np.isclose(hours, curve.hours, rtol=1e-3).any():
            return summariser.without_limits()
        return summariser

    def _profile(self, quantity: Quantity, z: float) -> float:
        """The plain profile, with its drop scaled by this quantity's own variance inflation."""
        plain = self.model._maximum(self.method)
        error = plain._error(quantity)
        widening = self._error(quantity) / error if error > 0 else 1.0
        return Estimate._profile(plain, quantity, z * widening)

    @property
    def _size(self) -> float:
        """The trace of H^-1 J if adjusted, and otherwise the count of what is identified."""
        model = self.model
        if not (model._adjust and self.converged):
            return model._identified
        if self._on_boundary or self.method != "mle":
            sandwich = model._sandwich()
            return sandwich.size if sandwich else model._identified * model._mean_inflation
        return float(
            np.sum(np.linalg.solve(model._maximum()._optimum.root, self._optimum.root) ** 2)
        )
