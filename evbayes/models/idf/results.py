"""Depths and intensities from a fit or an estimate of IDF curves."""

from typing import Any, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.messages import listing
from evbayes._core.types import Duration, Durations
from evbayes.models.idf.comparing import CompositeNesting, CompositeScoring
from evbayes.models.idf.composite import Composite
from evbayes.results.durations import ByDuration
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit
from evbayes.results.specification import Which
from evbayes.results.summaries import Confidence, IntervalOptions, Quantity, Summariser
from evbayes.series.durations import describe_hours
from evbayes.series.questions import At, period_index

C = TypeVar("C", bound=Composite, covariant=True)


class _Curves(ByDuration[C]):
    def intensities(
        self,
        durations: Durations,
        periods: ArrayLike | None = None,
        *,
        aep: ArrayLike | None = None,
        at: At = None,
        ci_prob: float = 0.95,
        **options: Unpack[IntervalOptions],
    ) -> pd.DataFrame:
        """The :meth:`depths` per hour."""
        summariser = self._summariser(ci_prob, **options)
        return self._by_duration("intensity", durations, period_index(periods, aep), at, summariser)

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
