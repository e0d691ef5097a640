"""Models and methods, side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evbayes.checks.methods import compare_methods
from evbayes.errors import InputError
from evbayes.plots import canvas
from evbayes.plots.canvas import BLUE, GREY, plain, with_units
from evbayes.results.comparison import compare
from evbayes.results.fitted import AnyResult, Describable, members_of
from evbayes.results.result import UNRELIABLE
from evbayes.results.stacking import Stack
from evbayes.series.questions import period_index, rarity

_PERIOD = 100
METHODS = {
    "posterior": "Posterior median",
    "mle": "Maximum likelihood",
    "gml": "Generalised maximum likelihood",
    "lmoments": "L-moments",
    "pwm": "Probability-weighted moments",
    "moments": "Moments",
    "ema": "Expected moments",
    "corrected": "Maximum likelihood, bias-corrected",
}


def plot_comparison(
    fits: Mapping[Any, AnyResult] | Stack | pd.DataFrame, *, ax: Axes | None = None
) -> Axes:
    """How far each model is behind the best, by leave-one-out, with one standard error.

    ``fits`` is a dict of fits, a stack or the table from ``compare``. Estimates are compared by
    AIC.
    """
    given: Any = members_of(fits) or fits
    table = given if isinstance(given, pd.DataFrame) else compare(given)
    if not {"elpd_diff", "se_diff", "aic"} <= set(table):
        raise InputError("plot_comparison takes a dict of fits, or the table that compare() gives.")
    if table["elpd_diff"].notna().all():
        centre, half = table["elpd_diff"], table["se_diff"]
        label = "Leave-one-out score less the best (higher is better)"
    elif table["aic"].notna().any():
        centre, half = table["aic"] - table["aic"].min(), 0.0
        label = "AIC less the best (lower is better)"
    else:
        raise InputError("Neither leave-one-out nor AIC exists for these fits, so none is drawn.")
    ax = canvas.axes(ax)
    ax.axvline(0, color=GREY, linewidth=1)
    _draw_rows(ax, list(table.index), centre, centre - half, centre + half)
    return canvas.finish(ax, table, label, "", failures=_failures(table))


def plot_methods(
    model: Describable | pd.DataFrame,
    period: float = _PERIOD,
    *,
    aep: float | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """One return level by every method, with its interval.

    ``model``, ``aep`` and ``options`` are those of ``compare_methods``, whose table is accepted
    too.
    """
    index = period_index(period, aep, _PERIOD)
    table: Any = (
        model if isinstance(model, pd.DataFrame) else compare_methods(model, index, **options)
    )
    if len(index) > 1 or (name := f"level_{index[0]:.10g}") not in table:
        asked = f"period={period!r}" if aep is None else f"{aep=}"
        raise InputError(f"The table has no level for {asked}. Name one that it holds.")
    ax = canvas.axes(ax)
    labels = [METHODS.get(method, method) for method in table.index]
    _draw_rows(ax, labels, table[name], table[f"{name}_lower"], table[f"{name}_upper"])
    label = with_units(f"{rarity(index, index[0])} level", table.attrs.get("units"))
    return canvas.finish(ax, table, label, "", failures=_failures(table))


def _failures(table: pd.DataFrame) -> list[str]:
    if table.columns.name != UNRELIABLE:
        return []
    return table.attrs.get("warnings") or ["A fit failed its diagnostics."]


def _draw_rows(ax: Axes, labels: list[Any], centre: Any, lower: Any, upper: Any) -> None:
    places = np.arange(len(labels))
    ax.hlines(places, lower, upper, color=BLUE)
    ax.plot(centre, places, "o", color=BLUE)
    ax.set_yticks(places, [plain(label) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    for place in places[np.isnan(np.asarray(centre, dtype=float))]:
        ax.text(0.02, place, "none", transform=ax.get_yaxis_transform(), color=GREY, va="center")
