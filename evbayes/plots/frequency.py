"""The flood-frequency curve on probability paper."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from evbayes.errors import InputError
from evbayes.plots import canvas
from evbayes.plots.levels import draw_curves, observations
from evbayes.results.fitted import AnyResult, Fitted, check_names, row_text
from evbayes.series.questions import AEP, At, annual_chances, in_years, period_index

_CURVE_POINTS = 30
_COMMONEST, _RAREST = 0.99, 0.002
_TICKS = np.array([99.9, 99, 95, 80, 50, 20, 10, 4, 1, 0.2, 0.05, 0.01, 1e-3, 1e-4]) / 100
_LABELS = {
    "gauged": "Gauged",
    "historical": "Historical",
    "low flood": "Low floods, censored",
    "zero": "Zero",
}


def plot_frequency(
    fit: AnyResult,
    *,
    periods: ArrayLike | None = None,
    aep: ArrayLike | None = None,
    at: At = None,
    ci_prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Block maxima or minima on normal probability paper, as in a flood-frequency study.

    The plotting positions allow for history. A year that is known as a range is a bar, and low
    floods are marked. Beside a posterior of Pearson III stand the expected moments.

    Parameters
    ----------
    periods, aep : array_like, optional
        Where the curve is drawn, by period or by annual exceedance probability.
    at : dict, optional
        Covariate values; by default those of the last observation. The observations are moved to
        them, each keeping its probability.
    """
    fitted = Fitted.of(fit)
    if fitted.model.positions is None:
        raise InputError("This plot is for ev.Maxima and ev.GEV. Use plot_return_levels.")
    check_names(at, [fitted])
    row, sign = fitted.row(at), fitted.sign()
    block = fitted.tail(row, {}).shortest_period
    seen = _seen(fitted, row, block)
    if periods is None and aep is None:
        chances = _usual_chances(fitted, row, seen.index.min())
    else:
        asked = period_index(periods, aep)
        chances = asked if asked.name == AEP else annual_chances(in_years(asked, block), block)
    index = period_index(None, np.sort(chances)[::-1])
    curve, ax = fitted.levels(index, row, ci_prob, {}), canvas.axes(ax)
    logged = bool((seen["observed"] >= 0).all() and (curve.iloc[:, 0] > 0).any())
    draw_curves(ax, curve.where(curve > 0) if logged else curve, fitted, ci_prob)
    table = curve.copy()
    if moments := fitted.expected_moments:
        other = moments.levels(index, row, ci_prob, {})
        table[["ema", "ema_lower", "ema_upper"]] = other.to_numpy()
        ax.plot(index, other["estimate"], "-.", color=canvas.COLOURS[2], label="Expected moments")
        ax.plot(index, other[["lower", "upper"]], ":", color=canvas.COLOURS[2], linewidth=1)
    _draw_record(ax, seen, logged)
    _paper(ax, np.r_[index, seen.index[(seen["observed"] > 0) | (not logged)]])
    if logged:
        # A limit near zero would take most of a logarithmic axis.
        shown = np.r_[seen["observed"], seen["low"], curve.iloc[:, 0]]
        ax.set_yscale("log")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], shown[shown > 0].min() / 2))
        canvas.log_axis(ax, "y")
    table = pd.concat([table, seen])
    table.attrs, name = curve.attrs, canvas.plain(fitted.name({}))
    return canvas.finish(
        ax,
        table,
        f"{canvas.CHANCE if sign > 0 else 'Annual probability of a lower value'} (%)",
        canvas.with_units(name or "Level", curve.attrs.get("units")),
        fits=[fitted],
        legend={
            "title": canvas.plain(f"At {row_text(row)}") if row.shape[1] else None,
            "loc": "upper left" if sign > 0 else "lower left",
        },
    )


def _seen(fitted: Fitted, row: pd.DataFrame, block: float) -> pd.DataFrame:
    """By annual probability, each ``observed`` value with its ``low``, ``high`` and ``kind``."""
    if row.shape[1] or fitted.model.positions is None:
        seen = observations(fitted, row, {})
        seen = seen.assign(low=seen["level"], high=seen["level"], kind="gauged")
    else:
        seen = fitted.model.positions().dropna()
    index = pd.Index(annual_chances(seen["period"], block), name=AEP)
    seen = seen.drop(columns="period").rename(columns={"level": "observed"})
    return seen.set_axis(index).sort_index(ascending=False)


def _usual_chances(fitted: Fitted, row: pd.DataFrame, rarest: float) -> np.ndarray:
    """Even steps on the paper, where the levels are in the model's range."""
    chances = ndtr(np.linspace(ndtri(_COMMONEST), ndtri(min(_RAREST, rarest)), _CURVE_POINTS))
    tail = fitted.tail(row, {}, 400)
    levels = [*map(tail.level, in_years(period_index(None, chances), tail.shortest_period))]
    inside = np.quantile(levels, 0.3, axis=1) > fitted.model.lowest()
    return chances[inside] if inside.any() else chances


def _draw_record(ax: Axes, seen: pd.DataFrame, logged: bool) -> None:
    if logged and (zeros := int((seen["observed"] == 0).sum())):
        ax.plot([], [], " ", label=f"{zeros} at zero, not shown")
        seen = seen[seen["observed"] > 0]
    edges = {"historical": canvas.INK, "low flood": canvas.RED}
    for kind, label in _LABELS.items():
        if len(own := seen[seen["kind"] == kind]):
            style = canvas.HOLLOW | {"markeredgecolor": edges[kind]} if kind in edges else {}
            canvas.points(ax, own.index, own["observed"], label=label, **style)
    ranges = seen[(seen["low"] < seen["high"]) & np.isfinite(seen["high"] - seen["low"])]
    if len(ranges):
        ax.vlines(
            ranges.index, ranges["low"], ranges["high"], color=canvas.INK, label="Known as a range"
        )
    for end, marker, label in ("high", "^", "At least"), ("low", "v", "At most"):
        if len(own := seen[np.isinf(seen[end])]):
            ax.plot(own.index, own["observed"], marker, color=canvas.INK, markersize=6, label=label)


def _paper(ax: Axes, chances: np.ndarray) -> None:
    """A normal scale, on which rarer events lie to the right."""
    ax.set_xscale("function", functions=(lambda p: ndtri(np.clip(p, 1e-15, 1 - 1e-15)), ndtr))
    left, right = ndtr(ndtri([chances.max(), chances.min()]) + np.array([0.1, -0.1]))
    ticks = _TICKS[(right <= _TICKS) & (left >= _TICKS)]
    ax.set_xticks(ticks, [f"{100 * tick:g}" for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlim(left, right)
