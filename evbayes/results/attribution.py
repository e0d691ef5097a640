"""The result of an attribution study."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evbayes._core.display import Shown
from evbayes.results.fit import Fit
from evbayes.results.fitted import row_text
from evbayes.results.montecarlo import error_table, to_sure_digits


@dataclass(frozen=True, eq=False, repr=False)
class Attribution(Shown):
    """Made by :func:`attribute`.

    Attributes
    ----------
    table : DataFrame
        By ``event`` ("included" in the fit or "excluded") and ``quantity``: the event's ``period``
        in its own climate and ``period_versus`` in the other, the probability ``ratio``, and the
        ``change`` and ``relative_change`` in the level of that period. Beside the usual columns,
        ``impossible`` is the share of draws in which the event cannot happen; for the ratio, in
        the other climate.
    fits : dict
        The fits "included" and "excluded".
    year, level
        The event.
    at, versus : DataFrame
        The covariates of its climate, and of the other.
    warnings : tuple of str
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    year: int
    level: float
    at: pd.DataFrame
    versus: pd.DataFrame
    warnings: tuple[str, ...]

    def findings(self) -> list[str]:
        """The ratio in a sentence, with the event in the fit and without."""
        found = []
        for event in self.fits:
            ratio, now = self.table.loc[event].loc[["ratio", "period"]].to_dict("records")
            opening = f"With the event {event}, "
            if np.isnan(ratio["median"]):
                found.append(f"{opening}it is impossible in both climates, so it has no ratio.")
                continue
            median, lower, upper = sure_figures(self.table, event, "ratio")
            size = f"{median} ({lower} to {upper})"
            if np.isinf(ratio["median"]):
                size = f"infinite, with a lower limit of {lower}"
            text = f"{opening}the probability ratio is {size}."
            if ratio["impossible"] or now["impossible"]:
                text += (
                    f" The event is impossible in {ratio['impossible']:.1%} of the draws for the "
                    f"other climate, and in {now['impossible']:.1%} for its own."
                )
            if now["impossible"] > 0.5:
                text += " So this fit cannot explain it, and the ratio rests on the few that can."
            elif now["impossible"]:
                text += " A draw that has it in neither has no ratio."
            found.append(text)
        return found

    def _shown(self) -> tuple[str, pd.DataFrame]:
        units = f" {units}" if (units := self.table.attrs.get("units")) else ""
        heading = f"The event of {self.year}, {self.level:g}{units}, at {row_text(self.at)}"
        return f"{heading} against {row_text(self.versus)}", self.table

    def _notes(self) -> list[str]:
        interval = f"Intervals are {100 * self.table.attrs['ci_prob']:g}% credible ones."
        return [interval, *self.findings(), *super()._notes()]


def sure_figures(table: pd.DataFrame, *row: str, times: float = 1) -> list[str]:
    """A row's median and limits as text, with no digit that another seed would change."""
    figures = map(to_sure_digits, table.loc[row].iloc[:3], error_table(table).loc[row])
    return [_figure(times * value) for value in figures]


def _figure(value: float) -> str:
    if np.isinf(value):
        return "infinity"
    return f"{float(f'{value:.3g}'):,g}" if 1e-4 < abs(value) < 1e6 else f"{value:.2g}"
