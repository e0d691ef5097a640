"""Intensity-duration-frequency curves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from evbayes._core.arguments import choice, is_number
from evbayes._core.types import Durations
from evbayes.errors import InputError, quiet
from evbayes.plots import canvas
from evbayes.plots.canvas import COLOURS, plain, with_units
from evbayes.results.fitted import AnyResult, Fitted, check_names, row_text, selection_hours
from evbayes.results.montecarlo import ERRORS
from evbayes.results.result import UNRELIABLE
from evbayes.series.durations import describe_hours, duration_hours, duration_labels
from evbayes.series.questions import AEP, At, in_years, period_index, rarity
from evbayes.storage.hyetographs import block_times

_PERIODS = (2, 10, 100)
_CURVE_POINTS = 16
_MOST_BANDS = 4
_TICK_SPACING = 0.085
"""The least distance between labelled durations, as a share of the axis."""


def plot_idf(
    fit: AnyResult,
    periods: ArrayLike = _PERIODS,
    *,
    aep: ArrayLike | None = None,
    recurrence: str = "annual",
    points: str = "record",
    values: str = "intensity",
    durations: Durations | None = None,
    at: At = None,
    ci_prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Intensity or depth against duration, a curve for each return period.

    Points are the same levels read off each duration's own record, where it is long enough.

    Parameters
    ----------
    fit : Fit or Estimate
        Of a model with ``depths``, such as ``IDF``.
    periods : float or array_like, default (2, 10, 100)
        Up to four have a band.
    aep : float or array_like, optional
        In their place, annual exceedance probabilities.
    recurrence : {"annual", "partial"}
        As in ``depths``.
    points : {"record", "fits"}
        "fits" draws each duration's own fit instead, from ``scaling_check``.
    values : {"intensity", "depth"}
    durations : list, optional
        By default the range fitted.
    at : dict, optional
        Covariate values; by default those of the last observation.
    """
    choice("values", values, ("intensity", "depth"))
    fitted = Fitted.of(fit)
    if "durations" not in fitted.model.topics:
        raise InputError("This model has no durations. Fit ev.IDF to maxima of several durations.")
    index, row = (
        period_index(periods, aep, _PERIODS, recurrence=recurrence).unique(),
        fitted.row(at),
    )
    index = index.sort_values(ascending=index.name != AEP)
    check_names(at, [fitted])
    own = {h: which for which in fitted.selections({}) if (h := curve_hours(which))}
    hours = _hours(fitted, list(own), durations)
    table = _table(fitted, values, hours, index, row, ci_prob)
    fits = (
        _own_fits(fitted, index) if choice("points", points, ("record", "fits")) == "fits" else None
    )
    for duration in own.keys() & set(hours) if fits is not None or not row.shape[1] else ():
        centres, which = table.loc[duration, fitted.centre].set_axis(index), own[duration]
        table.loc[duration, "observed"] = (
            _read_off(fitted, which, centres)
            if fits is None
            else centres.to_numpy() * fits[which["duration"]]
        )
    ax = canvas.axes(ax)
    for number, period in reversed(list(enumerate(index))):
        curve, colour = table.xs(period, level=1), COLOURS[number % len(COLOURS)]
        label = rarity(index, period) if index.name == AEP else f"{period:,g} years"
        ax.plot(curve.index, curve[fitted.centre], color=colour, label=label)
        if len(index) <= _MOST_BANDS:
            lower = curve["lower"].where(curve["lower"] > 0)
            canvas.band(ax, curve.index, lower, curve["upper"], colour)
        canvas.points(ax, curve.index, curve["observed"], color=colour, markersize=5, alpha=1)
    canvas.log_axis(ax, "y")
    _duration_axis(ax, sorted(own if durations is None else hours))
    title = None if index.name == AEP else "Return period"
    return canvas.finish(
        ax,
        table,
        "Duration",
        with_units(values.capitalize(), table.attrs.get("units")),
        fits=[fitted],
        legend={
            "loc": "upper right" if values == "intensity" else "upper left",
            "title": plain(f"At {row_text(row)}") if row.shape[1] else title,
        },
    )


def _own_fits(fitted: Fitted, index: pd.Index) -> dict[Any, np.ndarray]:
    """By duration, its own levels as multiples of the curve's."""
    if "curve" not in fitted.model.topics:
        raise InputError('Only ev.IDF has one curve for all durations. Leave out points="fits".')
    with quiet():
        gaps = fitted.result.scaling_check(index)["gap"]
    return {label: 1 + own.to_numpy() for label, own in gaps.groupby(level=0, sort=False)}


def plot_hyetograph(storm: pd.Series, *, ax: Axes | None = None) -> Axes:
    """The blocks of a design storm, as ``fit.hyetograph`` gives it."""
    (starts, step), attrs, ax = block_times(storm), storm.attrs, canvas.axes(ax)
    seconds, unit = (60, "minutes") if starts[-1] < 3 * 3600 else (3600, "hours")
    total = with_units(f"total {storm.sum():.3g}", attrs.get("units"))
    label = "\n".join(map(plain, [attrs.get("title", "Design storm"), total]))
    edges = np.r_[starts, starts[-1] + step] / seconds
    ax.stairs(storm.to_numpy(), edges, fill=True, color=canvas.BLUE, label=label)
    table = storm.to_frame("depth")
    table.attrs = dict(attrs)
    canvas.caution(ax, attrs.get("warnings", []))
    return canvas.finish(
        ax,
        table,
        f"Time ({unit})",
        with_units(f"Depth in {describe_hours(step / 3600)}", attrs.get("units")),
        failures=attrs["warnings"] if storm.name == UNRELIABLE else (),
        legend={"loc": "upper right", "title": "Rarer than its period, as a whole"},
    )


def curve_hours(which: dict[str, Any]) -> float | None:
    """In hours; None for calendar days, which are not on the curve."""
    return float(which["duration"]) if is_number(which["duration"]) else selection_hours(which)


def _hours(fitted: Fitted, own: list[float], durations: Any) -> list[float]:
    if durations is not None:
        return sorted(set(map(duration_hours, duration_labels(durations))))
    # Only a model with intensities is a curve; the others have whole steps, each of them slow.
    if "curve" not in fitted.model.topics:
        return sorted(own)
    return sorted({*own, *np.geomspace(min(own), max(own), _CURVE_POINTS)[1:-1].tolist()})


def _table(
    fitted: Fitted, values: str, hours: list[float], periods: pd.Index, row: Any, ci_prob: float
) -> pd.DataFrame:
    """By (hours, period). Depths become intensities here where the model has none of its own."""
    result, options = fitted.result, {"at": row} if row.shape[1] else {}
    divided = values == "intensity" and "curve" not in fitted.model.topics
    method = result.depths if divided or values == "depth" else result.intensities
    with quiet():
        table = method(hours, periods, ci_prob=ci_prob, **options)
    attrs = {key: value for key, value in table.attrs.items() if key != ERRORS}
    table = table.set_axis(
        pd.MultiIndex.from_product([hours, periods], names=["hours", table.index.names[-1]])
    )
    if divided:
        table = table.div(table.index.get_level_values("hours"), axis=0)
        attrs["units"] = f"{attrs['units']}/h" if attrs.get("units") else "per hour"
    table = table.assign(observed=np.nan)
    table.attrs = attrs
    return table


def _read_off(fitted: Fitted, which: dict[str, Any], centres: pd.Series) -> np.ndarray:
    """The record's own levels, as the same kind of value as ``centres``.

    A period counts only if the record has at least two values beyond it.
    """
    seen = fitted.model.empirical(**which).sort_values("period").iloc[:-1]
    if seen.empty:
        return np.full(len(centres), np.nan)
    x = np.log(in_years(centres.index, 1))
    levels = np.interp(x, np.log(seen["period"]), seen["level"], left=np.nan, right=np.nan)
    native = fitted.levels(centres.index[-1:], None, 0.5, which)[fitted.centre].iloc[0]
    return levels * centres.iloc[-1] / native


def _duration_axis(ax: Axes, hours: list[float]) -> None:
    ax.set_xscale("log")
    least = _TICK_SPACING * np.log(hours[-1] / hours[0])
    ticks: list[float] = []
    for duration in sorted(hours, key=lambda h: (h not in (1, 24), h not in (hours[0], hours[-1]))):
        if all(abs(np.log(duration / tick)) >= least for tick in ticks):
            ticks.append(duration)
    ticks.sort()
    ax.set_xticks(ticks, [describe_hours(tick) for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
