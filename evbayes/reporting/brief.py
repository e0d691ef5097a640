"""One fit, with what the reader asked of it."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import bracketed
from evbayes.checks.suite import check_fit
from evbayes.errors import InputError
from evbayes.plots.canvas import WHOLE_YEAR, percent
from evbayes.reporting.wording import Digits, amount, years
from evbayes.results.description import Description
from evbayes.results.fitted import Fitted, row_text, selection_hours, selection_text
from evbayes.results.specification import Which
from evbayes.series.questions import AEP, PARTIAL, At, in_years, period_index

_FLOOD_PERIODS: tuple[int, ...] = (2, 5, 10, 25, 50, 100, 200, 500)
_USUAL_PERIODS = (2, 5, 10, 20, 50, 100, 200)
_FEWER_PERIODS = (2, 10, 50, 100)
_MOST_IN_DETAIL = 2
_QUICK_SIZE = 20_000


@dataclass(frozen=True, eq=False)
class Brief:
    fitted: Fitted
    periods: list[float]
    rows: pd.DataFrame
    rows_given: bool
    ci_prob: float
    refit: bool | None
    which: Which
    by_chance: bool = False
    """Whether levels are shown by their annual exceedance probability too."""
    recurrence: str = "annual"
    storm: pd.Series | None = None
    checked: "Brief | None" = None
    """Another whose checks stand for this one's."""

    @classmethod
    def of(
        cls,
        fitted: Fitted,
        periods: Any,
        at: At,
        ci_prob: float,
        refit: bool | None,
        which: Which,
        *,
        compared: bool,
    ) -> "Brief":
        selections = fitted.selections(which)
        rows = fitted.rows(at) if at is not None else fitted.year_round()
        if at is None and len(rows) > 1:
            # A calm season may pass its threshold too seldom to have the levels asked for.
            shortest = 10 if periods is None else in_years(period_index(periods), 0).min()
            able = [
                fitted.allows([shortest], rows.iloc[[i]], selections[0]) for i in range(len(rows))
            ]
            rows = rows.iloc[-1:] if compared else rows[[*map(bool, able[:-1]), True]]
        if periods is None:
            several = compared or len(selections) * len(rows) > _MOST_IN_DETAIL
            usual: Any = _FLOOD_PERIODS if "floods" in fitted.model.topics else _USUAL_PERIODS
            usual = _FEWER_PERIODS if several else usual
            for i in range(len(rows)):
                usual = fitted.allows(usual, rows.iloc[[i]], selections[0])
            periods = usual or [1000]
        index = period_index(periods)
        recurrence = "partial" if index.name == PARTIAL else "annual"
        block = fitted.tail(rows, selections[0]).shortest_period
        years = index if index.name == PARTIAL else in_years(index, block)
        by_chance = index.name == AEP or "floods" in fitted.model.topics
        chosen = np.unique(years).tolist()
        return cls(
            fitted,
            chosen,
            rows,
            at is not None,
            ci_prob,
            refit,
            which,
            by_chance and index.name != PARTIAL,
            recurrence,
        )

    @property
    def model(self) -> Description:
        return self.fitted.model

    @property
    def period(self) -> float:
        """The period of the headline."""
        # Among peaks or months, the 1% level has a period of about 99.5 years.
        return next((t for t in self.periods[::-1] if 99.4 < t <= 100), self.periods[-1])

    def asked(self, periods: Any) -> pd.Index:
        """These periods, in the sense that the reader asked for."""
        return period_index(periods, recurrence=self.recurrence)

    @property
    def row(self) -> pd.DataFrame:
        """The covariates of the headline, and of the figures and tables that take only one row."""
        return self.rows.iloc[[-1]]

    @cached_property
    def selections(self) -> list[dict[str, Any]]:
        return self.fitted.selections(self.which)

    @cached_property
    def featured(self) -> list[dict[str, Any]]:
        """Those shown in detail: the ones nearest an hour and a day, or the two extremes."""
        if {} in self.selections:
            return [{}]
        if len(self.selections) <= _MOST_IN_DETAIL:
            return self.selections
        hours = np.array([selection_hours(which) or np.inf for which in self.selections])
        short, long = (int(np.argmin(np.abs(np.log(hours / usual)))) for usual in (1, 24))
        places = (short, long) if short != long else (0, -1)
        if np.isinf(hours).all():
            centres = pd.Series([self.levels(w).loc[self.period].iloc[0] for w in self.selections])
            places = tuple(centres.sort_values(na_position="first").index[[-1, 0]])
        return [self.selections[place] for place in places]

    @cached_property
    def cases(self) -> list[tuple[list[str], pd.DataFrame]]:
        """The return levels of each selection at each row, with the words that tell them apart."""
        rows = [self.rows.iloc[[i]] for i in range(len(self.rows))]
        whole = WHOLE_YEAR * (len(self.selections) > 1)
        words = [[row_text(row)] * (len(rows) > 1) for row in rows]
        levels = partial(self.fitted.levels, self.asked(self.periods), ci_prob=self.ci_prob)
        return [
            ([*filter(None, [selection_text(which) or whole]), *own], levels(row, which=which))
            for which in self.selections
            for row, own in zip(rows, words, strict=True)
        ]

    def levels(self, which: Which) -> pd.DataFrame:
        return self.cases[(self.selections.index(dict(which)) + 1) * len(self.rows) - 1][1]

    def units(self, which: Which) -> str | None:
        return self.levels(which).attrs.get("units")

    def digits(self, which: Which) -> Digits:
        """Levels in the same unit have the same decimals throughout."""
        alike = [table for _, table in self.cases if table.attrs.get("units") == self.units(which)]
        return Digits.of(*(alike if self.units(which) else [self.levels(which)]))

    def quantity(self, value: float, which: Which) -> str:
        return amount(self.digits(which)(value), self.units(which))

    @property
    def interval(self) -> str:
        kind = "credible" if self.fitted.bayesian else "confidence"
        return f"{percent(self.ci_prob)} {kind} interval"

    def level_name(self, which: Which) -> str:
        """Such as "100-year level for duration 1h"."""
        name = (
            f"{years(self.period)}-year {'level' if self.fitted.sign(which) > 0 else 'low level'}"
        )
        return f"{name} for {selection_text(which)}" if which else name

    def level_heading(self, which: Which) -> str:
        return bracketed(self.level_name(which), self.units(which))

    @property
    def conditions(self) -> str:
        """Such as " at year = 1987"; empty without covariates."""
        return f" at {row_text(self.row)}" if self.row.shape[1] else ""

    @property
    def gauged_only(self) -> str:
        """The words that end a caption where historical floods are not part of it."""
        return ", in the gauged years" * bool(self.model.historical_years)

    @cached_property
    def checks(self) -> pd.DataFrame:
        return self.checked.checks if self.checked else check_fit(self.fitted)

    @cached_property
    def warnings(self) -> list[str]:
        """Every warning on the data, the fit and the levels, but for the failure itself."""
        kept = [warning for _, table in self.cases for warning in table.attrs["warnings"]]
        warnings = [warning for warning in dict.fromkeys(kept) if warning != self.fitted.failure]
        # Those about the answer come before those about the data.
        return sorted(warnings, key=lambda warning: warning in self.model.warnings)

    def require_refits(self, *, sampled: bool = True) -> None:
        """Refuse to fit again where that would be slow, unless the reader asked for it."""
        if self.refit is False:
            raise InputError("The report was made with refit=False.")
        sampler = self.fitted.result.diagnostics.sampler if self.fitted.bayesian else "direct"
        if self.refit is None and (
            (sampled and sampler == "nuts") or self.model.size > _QUICK_SIZE
        ):
            raise InputError(
                "It needs the model to be fitted several times more, which is slow for this one. "
                "Make the report with refit=True to include it."
            )
