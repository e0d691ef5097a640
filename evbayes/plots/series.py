"""A series with its extremes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from evbayes.errors import InputError
from evbayes.plots import canvas
from evbayes.plots.canvas import BLUE, COLOURS, GREY, ORANGE, plain, with_units
from evbayes.results.description import Description
from evbayes.results.fitted import Describable, Fitted, describe, model_of, selection_text
from evbayes.results.specification import Which
from evbayes.series.annual import row_years, year_labels
from evbayes.series.clock import is_time_index
from evbayes.series.intake import ordered_series
from evbayes.series.timeline import decimal_years

_COLUMNS_OF_PIXELS = 1500


def plot_series(
    series: ArrayLike | Describable,
    extremes: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    **which: Any,
) -> Axes:
    """A record against time, with its extremes marked.

    Parameters
    ----------
    series : Fit, Estimate, Model, Series or DataArray
        A model shows the values that it fits, with its threshold and whole series if it has them.
    extremes : Series, optional
        For a plain series, the result of ``block_maxima`` or ``peaks``.
    **which
        ``site=``, ``duration=`` or ``margin=`` of a fit. Without it, all are drawn.
    """
    threshold, fits = None, []
    if model := describe(series):
        if extremes is not None:
            raise InputError("A model has its own extremes. Leave out extremes=.")
        whole, threshold = model.series, model.threshold
        marks, units = _observed(series, model, which)
        if which:
            whole = threshold = None
        fits = [] if series is model_of(series) else [Fitted.of(series)]
    else:
        whole = ordered_series(series)
        marks, units = _placed(whole, extremes), whole.attrs.get("units")
        threshold = getattr(extremes, "attrs", {}).get("threshold")
    ax = canvas.axes(ax)
    if whole is not None and len(whole) > len(marks) and _same_axis(whole.index, marks.index):
        ax.plot(*_outline(whole), color=GREY, linewidth=0.5, alpha=0.7, rasterized=True)
    _draw_marks(ax, marks, whole)
    if threshold is not None and np.ndim(threshold) == 0:
        label = f"Threshold, {threshold:g}"
        ax.axhline(threshold, color=ORANGE, linestyle="--", linewidth=1, label=label, zorder=4)
    index = marks.index if len(marks) or whole is None else whole.index
    if index.dtype.kind in "iu":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:.10g}")
    name = marks.columns[0] if marks.shape[1] == 1 else None
    name = name if whole is None else whole.name
    return canvas.finish(
        ax,
        marks if len(marks) or whole is None else whole.to_frame(),
        _index_label(index),
        with_units(
            plain(name) if isinstance(name, str) and name not in ("y", "0") else "Value", units
        ),
        units=units,
        fits=fits,
        legend=canvas.BESIDE if 2 < marks.shape[1] <= len(COLOURS) else canvas.ABOVE | {"ncols": 3},
    )


def _observed(given: Any, model: Description, which: Which) -> tuple[pd.DataFrame, str | None]:
    if not which and given is model_of(given):
        return model.observed, model.units
    fitted = Fitted.of(given)
    if not which:
        return fitted.recorded(fitted.exact).rename(
            columns=str if fitted.single else fitted.label
        ), model.units
    fitted.tail(None, which)
    levels = model.empirical(**which)["level"]
    return levels.to_frame(selection_text(which)), fitted.units(which)


def _placed(whole: pd.Series, extremes: Any) -> pd.DataFrame:
    """The extremes at the times when they happened, which block labels do not give."""
    if extremes is None:
        return whole.iloc[:0].to_frame()
    marks = ordered_series(extremes).dropna()
    if not is_time_index(whole.index):
        return marks.to_frame(whole.name)
    years = year_labels(marks.index)
    rough = decimal_years(marks.index) if years is None else years.to_numpy() + 0.5
    equal = whole[whole.isin(marks.to_numpy())]
    times, values, rows = decimal_years(equal.index), equal.to_numpy(), []
    for time, value in zip(rough, marks, strict=True):
        (places,) = np.nonzero(values == value)
        if not places.size:
            raise InputError(f"The extreme {value:g} is not in the series. Take both from one.")
        # A dated block begins at its label, so its extreme is the first equal value from there.
        gaps = times[places] - time
        rows.append(places[np.argmin(np.abs(gaps) + (years is None) * 1e3 * (gaps < 0))])
    return equal.iloc[rows].to_frame()


def _same_axis(a: pd.Index, b: pd.Index) -> bool:
    return not len(b) or is_time_index(a) == is_time_index(b) or year_labels(b) is not None


def _index_label(index: pd.Index) -> str:
    if row_years(index) is not None:
        return "Year"
    return plain(index.name) if index.name and index.dtype.kind in "iuf" else "Observation"


def _times(index: pd.Index) -> np.ndarray:
    """Years with a fraction, which serve every calendar and length of record."""
    if (years := row_years(index)) is not None:
        return years
    return np.asarray(index if index.dtype.kind in "iuf" else range(len(index)), dtype=float)


def _outline(whole: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The line, broken at gaps. A long one keeps the least and greatest value of each stretch."""
    x, y = _times(whole.index), whole.to_numpy(float)
    if x.size <= 2 * _COLUMNS_OF_PIXELS:
        return x, y
    edges = np.linspace(x.min(), x.max(), _COLUMNS_OF_PIXELS + 1)
    stretch = np.searchsorted(edges[1:-1], x)
    ends = pd.Series(y).groupby(stretch).agg(["min", "max"]).reindex(range(_COLUMNS_OF_PIXELS))
    return np.repeat((edges[:-1] + edges[1:]) / 2, 2), ends.to_numpy().ravel()


def _draw_marks(ax: Axes, marks: pd.DataFrame, whole: pd.Series | None) -> None:
    if not len(marks):
        return
    x, count = _times(marks.index), marks.shape[1]
    if count > len(COLOURS):
        each = f"Each of the {count} series"
        canvas.points(ax, np.repeat(x, count), np.ravel(marks), color=BLUE, alpha=0.4, label=each)
        return
    for colour, (name, values) in zip(COLOURS, marks.items(), strict=False):
        if whole is None and count == 1:
            ax.vlines(x, values.median(), values, color=colour, alpha=0.3, linewidth=0.8)
        if whole is None:
            label = plain(name) if count > 1 else None
        else:
            label = "Extremes" if str(name) in (str(whole.name), "0") else plain(name)
        canvas.points(ax, x, values.to_numpy(), color=colour, label=label)
