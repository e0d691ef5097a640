"""The table of levels by duration and period."""

from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.process import exclusive
from evbayes._core.types import Duration, Durations
from evbayes.errors import quiet
from evbayes.results.montecarlo import error_table, joined, keep_errors
from evbayes.results.result import M, Result
from evbayes.results.summaries import IntervalOptions, Summariser
from evbayes.series.durations import duration_labels
from evbayes.series.questions import At, period_index


class ByDuration(Result[M]):
    """A result whose levels take ``duration=``."""

    def depths(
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
        """The ``1 - 1/T`` quantiles of the annual maximum depth, by (duration as given, period).

        Parameters
        ----------
        durations : duration or list
            Such as ``["10min", "1h"]``; also timedeltas, numbers of hours, and ``"calendar day"``
            for IDF curves with ``daily=``. A storm generator takes whole hours.
        periods, aep, recurrence, at, ci_prob, **options
            As in :meth:`return_levels`, whose columns the table has.
        """
        index = period_index(periods, aep, recurrence=recurrence)
        return self._by_duration(
            "depth", durations, index, at, self._summariser(ci_prob, **options)
        )

    def _factor(self, kind: str, duration: Duration) -> float:
        """What turns a return level into this kind of value."""
        return 1.0

    def _by_duration(
        self, kind: str, durations: Durations, periods: pd.Index, at: At, summariser: Summariser
    ) -> pd.DataFrame:
        labels, tables = duration_labels(durations), []
        with exclusive(), quiet():
            for label in labels:
                which = {"duration": label}
                own = self._levels(periods, at, self._summariser_of(summariser, which), which)
                factor = self._factor(kind, label)
                tables.append(keep_errors(own * factor, error_table(own) * factor))
        table = joined(tables, pd.Index(labels, name="duration", dtype=object))
        if table.index.nlevels > 2:
            places = np.arange(len(table)).reshape(len(labels), -1, np.size(periods))
            order = places.swapaxes(0, 1).ravel()
            table = keep_errors(table.iloc[order].swaplevel(0, 1), error_table(table).iloc[order])
        return self._finished(kind, labels, table)

    def _finished(self, kind: str, labels: list[Any], table: pd.DataFrame) -> pd.DataFrame:
        self._issue(table)
        return self._marked(table)
