"""Depths and intensities from a fit or an estimate of IDF curves."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.messages import listing
from evbayes.errors import InputError, quiet, warn
from evbayes.models.idf.comparing import CompositeNesting, CompositeScoring
from evbayes.results.estimate import COLUMNS, Estimate, Quantity, _level_of
from evbayes.results.fit import Fit
from evbayes.results.montecarlo import error_table, joined, keep_errors
from evbayes.results.questions import At, number_index
from evbayes.results.result import Result
from evbayes.results.specification import TailOf
from evbayes.series.durations import describe_hours

if TYPE_CHECKING:
    from evbayes.models.idf.model import IDF


class _Curves(Result):
    model: "IDF"

    def _tails(self, rows: pd.DataFrame, which: dict[str, Any]) -> list[TailOf]:
        tails = super()._tails(rows, which)
        for doubt in self._beyond([which["duration"]]):
            warn(doubt)
        return tails

    def _by_row(
        self, at: At, which: dict[str, Any], answer: Callable[[TailOf], pd.DataFrame]
    ) -> pd.DataFrame:
        table = super()._by_row(at, which, answer)
        table.attrs["warnings"] += self._beyond([which["duration"]])
        return table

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

    def _curves(
        self, kind: str, durations: Any, at: At, levels: Callable[[Any], pd.DataFrame]
    ) -> pd.DataFrame:
        """Join the ``levels`` of each duration, as depths or intensities."""
        labels = list(durations) if pd.api.types.is_list_like(durations) else [durations]
        if not labels:
            raise InputError('Give at least one duration, such as ["1h", "24h"].')
        maxima, tables = self.model._maxima, []
        with quiet():
            rows = self._rows(at)[0]
            for label in labels:
                hours, own = self._hours(label), levels(label)
                factor = (hours if kind == "depth" else 1) / maxima.per_intensity(hours)
                tables.append(keep_errors(own * factor, error_table(own) * factor))
        table = joined(tables, pd.Index(labels, name="duration", dtype=object))
        if table.index.nlevels > 2:
            order = np.arange(len(table)).reshape(len(labels), len(rows), -1).swapaxes(0, 1).ravel()
            table = keep_errors(table.iloc[order].swaplevel(0, 1), error_table(table).iloc[order])
        # One warning names all the durations that are extrapolated.
        singly = [doubt for label in labels for doubt in self._beyond([label])]
        doubts = [doubt for doubt in table.attrs["warnings"] if doubt not in singly]
        table.attrs["warnings"] = doubts + self._beyond(labels)
        self._issue(table)
        self._marked(table).attrs.pop("units", None)
        if units := maxima.units_as(kind):
            table.attrs["units"] = units
        return table


class IdfFit(_Curves, Fit):
    """The posterior of IDF curves."""

    _scoring = CompositeScoring

    def depths(
        self, durations: Any, periods: ArrayLike, *, at: At = None, ci_prob: float = 0.95
    ) -> pd.DataFrame:
        """Depths at any durations, with equal-tailed credible intervals.

        Parameters
        ----------
        durations : duration or list
            Such as ``["10min", "1h"]``; also timedeltas, numbers of hours, and
            ``"calendar day"`` for a model with ``daily=``.
        periods : float or array_like
            Return periods in years.
        at, ci_prob
            As in :meth:`return_levels`.

        Returns
        -------
        DataFrame
            ``median``, ``lower``, ``upper`` and ``predictive`` by (duration, period).
        """
        return self._table("depth", durations, periods, at, ci_prob)

    def intensities(
        self, durations: Any, periods: ArrayLike, *, at: At = None, ci_prob: float = 0.95
    ) -> pd.DataFrame:
        """The :meth:`depths` per hour."""
        return self._table("intensity", durations, periods, at, ci_prob)

    def _table(
        self, kind: str, durations: Any, periods: ArrayLike, at: At, ci_prob: float
    ) -> pd.DataFrame:
        def levels(duration: Any) -> pd.DataFrame:
            return self.return_levels(periods, at=at, ci_prob=ci_prob, duration=duration)

        return self._curves(kind, durations, at, levels)

    def _remarks(self) -> list[str]:
        if (inflation := self._posterior.inflation) is None:
            return super()._remarks()
        worth = f"Dependence: each year's likelihood is divided by k = {inflation.mean():.2g}."
        return [*super()._remarks(), worth]


class IdfEstimate(_Curves, Estimate):
    """A point estimate of IDF curves. If adjusted, its covariance is the year-wise sandwich."""

    _nesting = CompositeNesting

    def depths(
        self,
        durations: Any,
        periods: ArrayLike,
        *,
        at: At = None,
        ci_prob: float = 0.95,
        interval: str = "delta",
        resamples: int = 1000,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Depths at any durations, with confidence intervals.

        Parameters
        ----------
        durations : duration or list
            Such as ``["10min", "1h"]``; also timedeltas, numbers of hours, and
            ``"calendar day"`` for a model with ``daily=``.
        periods : float or array_like
            Return periods in years.
        at, ci_prob, interval, resamples, seed
            As in :meth:`return_levels`. The bootstrap resamples whole years.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper`` by (duration, period).
        """
        return self._table("depth", durations, periods, at, interval, ci_prob, resamples, seed)

    def intensities(
        self,
        durations: Any,
        periods: ArrayLike,
        *,
        at: At = None,
        ci_prob: float = 0.95,
        interval: str = "delta",
        resamples: int = 1000,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The :meth:`depths` per hour."""
        return self._table("intensity", durations, periods, at, interval, ci_prob, resamples, seed)

    def _table(
        self, kind: str, durations: Any, periods: ArrayLike, at: At, *options: Any
    ) -> pd.DataFrame:
        index = number_index(periods, "period")
        limit, facts = self._limits(*options)

        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail_of(self._point).check_period(index.min())
            rows = [self._interval(_level_of(tail_of, t), limit) for t in index]
            return pd.DataFrame(rows, index=index, columns=COLUMNS)

        def levels(duration: Any) -> pd.DataFrame:
            return self._by_row(at, {"duration": duration}, answer)

        return self._explained(self._curves(kind, durations, at, levels), facts)

    def _by_row(
        self, at: At, which: dict[str, Any], answer: Callable[[TailOf], pd.DataFrame]
    ) -> pd.DataFrame:
        table, curve = super()._by_row(at, which, answer), self.model._curve
        observed = np.isclose(self._hours(which["duration"]), curve.hours, rtol=1e-3).any()
        if curve.surplus and not observed:
            # These limits would leave out all that is unknown about the parameters held.
            table[["lower", "upper"]] = np.nan
        return table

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
