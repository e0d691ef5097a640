"""Plots for choosing a threshold or a block size."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from evbayes._core.arguments import choice, finite, positive
from evbayes._core.types import Data
from evbayes.classical.rounding import leaving
from evbayes.classical.thresholds import block_stability, mean_residual_life, threshold_stability
from evbayes.errors import InputError
from evbayes.plots import canvas
from evbayes.plots.canvas import BLUE, ORANGE, plain, with_units
from evbayes.results.averaging import ThresholdAverage
from evbayes.results.fitted import Describable, Fitted, describe, model_of
from evbayes.series.questions import At


def plot_mean_residual_life(
    series: ArrayLike | Describable,
    data: Data | None = None,
    *,
    threshold: float | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The mean excess against the threshold. It is a straight line where the GPD holds.

    Parameters
    ----------
    series : array_like, Series, str, threshold model or its fit
        A model brings its own series, threshold, declustering and length of record. The table
        from ``mean_residual_life`` is accepted too.
    threshold : float, optional
        A threshold to mark.
    **options
        Those of ``mean_residual_life``.
    """
    table, threshold = _table(mean_residual_life, series, data, threshold, options, ("decluster",))
    return _against_threshold(
        ax, table, ["mean_excess", "lower", "upper"], "Mean excess", threshold
    )


def plot_threshold_stability(
    series: ArrayLike | Describable,
    data: Data | None = None,
    *,
    parameter: str = "xi",
    threshold: float | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The shape, or the modified scale, against the threshold. Both are level where the GPD holds.

    ``parameter`` is "xi" or "modified_scale", and ``options`` are those of ``threshold_stability``.
    The rest is as in `plot_mean_residual_life`.
    """
    choice("parameter", parameter, ("xi", "modified_scale"))
    table, threshold = _table(threshold_stability, series, data, threshold, options)
    label = "Shape ξ" if parameter == "xi" else "Modified scale σ − ξu"
    return _against_threshold(ax, table, _banded(parameter), label, threshold)


def plot_threshold_levels(
    series: ArrayLike | Describable,
    data: Data | None = None,
    *,
    period: float = 100,
    threshold: float | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """One return level against the threshold, by maximum likelihood.

    ``options`` are those of ``threshold_stability``. The rest is as in `plot_mean_residual_life`.
    """
    options["periods"] = positive("period", period)
    table, threshold = _table(threshold_stability, series, data, threshold, options)
    columns, label = _banded(f"level_{period:g}"), f"{period:,g}-year level"
    return _against_threshold(ax, table, columns, label, threshold)


def plot_threshold_weights(
    average: ThresholdAverage,
    *,
    period: float = 100,
    at: At = None,
    ci_prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Each threshold's weight and return level, against the level of their average.

    ``average`` is what :func:`average_thresholds` returned. ``at`` is as in `plot_return_levels`.
    """
    if not isinstance(average, ThresholdAverage):
        model_of(average)
        raise InputError("plot_threshold_weights takes what ev.average_thresholds returns.")
    fitted = Fitted.of(average, stack=True)
    row, period = fitted.row(at), positive("period", period)
    whole = fitted.levels(period, row, ci_prob, {})
    table = pd.concat([own.levels(period, row, ci_prob, {}) for own in fitted.members.values()])
    table = table.set_axis(average.weights.index).assign(weight=average.weights)
    table.attrs = {"warnings": whole.attrs["warnings"], "average": whole.iloc[0].to_dict()}
    ax, places, (centre, lower, upper, _) = canvas.axes(ax), np.arange(len(table)), whole.iloc[0]
    label = f"Average, with its {canvas.percent(ci_prob)} interval"
    ax.axhspan(lower, upper, color=ORANGE, alpha=0.12, linewidth=0)
    ax.axhline(centre, color=ORANGE, label=label)
    ax.vlines(places, table["lower"], table["upper"], color=BLUE)
    ax.plot(places, table["median"], "o", color=BLUE, label="Each threshold alone")
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.4 * (high - low), high)
    heights, along = 0.2 * table["weight"] / table["weight"].max(), ax.get_xaxis_transform()
    ax.bar(places, heights, color=canvas.GREY, transform=along, label="Weight")
    for place, (height, weight) in enumerate(zip(heights, table["weight"], strict=True)):
        ax.text(place, height + 0.01, f"{weight:.0%}", ha="center", size="small", transform=along)
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.set_xticks(places, [f"{threshold:.4g}" for threshold in table.index])
    units = fitted.model.units
    return canvas.finish(
        ax,
        table,
        with_units("Threshold", units),
        with_units(f"{period:,g}-year level", units),
        units=units,
        fits=[fitted],
        legend=canvas.ABOVE | {"ncols": 3},
    )


def plot_block_levels(
    series: ArrayLike,
    data: Data | None = None,
    *,
    period: float = 100,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """One return level from the maxima of each size of block, by maximum likelihood.

    ``series``, ``data`` and ``options`` are those of ``block_stability``, whose table is accepted
    too.
    """
    model_of(series)
    options["periods"] = positive("period", period)
    table: Any = series if _is_table(series, "block") else block_stability(series, data, **options)
    centre, lower, upper = _columns(table, _banded(f"level_{period:g}"))
    ax, places = canvas.axes(ax), np.arange(len(table))
    ax.vlines(places, lower, upper, color=BLUE)
    ax.plot(places, centre, "o", color=BLUE)
    labels = [f"{plain(block)}\n{count:,} maxima" for block, count in table["maxima"].items()]
    ax.set_xticks(places, labels)
    ax.set_xlim(-0.5, len(table) - 0.5)
    label = with_units(f"{period:,g}-year level", table.attrs.get("units"))
    return canvas.finish(ax, table, "Block", label)


def _is_table(given: Any, index: str) -> bool:
    return isinstance(given, pd.DataFrame) and given.index.name == index


def _banded(name: str) -> list[str]:
    return [name, f"{name}_lower", f"{name}_upper"]


def _columns(table: pd.DataFrame, names: list[str]) -> list[pd.Series]:
    if names[0] not in table:
        raise InputError(f"The table has no column {names[0]!r}. Pass the series itself instead.")
    return [table[name] for name in names]


def _table(
    function: Callable[..., pd.DataFrame],
    series: Any,
    data: Any,
    threshold: float | None,
    options: dict[str, Any],
    inherited: tuple[str, ...] = ("decluster", "years"),
) -> tuple[pd.DataFrame, float | None]:
    """The table of a series or of a threshold model, and the threshold to mark."""
    threshold = None if threshold is None else finite("threshold", threshold)
    if _is_table(series, "threshold"):
        return series, threshold
    if (model := describe(series)) is None:
        return function(series, data, **options), threshold
    whole, own = model.series, model.threshold
    if whole is None or own is None:
        raise InputError(
            "This model has no one threshold. Pass the whole series, such as daily values."
        )
    known: dict[str, Any] = {"decluster": model.decluster, "years": model.years}
    if "obs_per_year" in options:
        known["years"] = None
    defaults = {name: known[name] for name in inherited}
    table = function(whole, **{"thresholds": _around(whole, own)} | defaults | options)
    return table, own if threshold is None else threshold


def _around(whole: pd.Series, threshold: float) -> np.ndarray:
    """Thresholds that leave from four times as many values as this one, down to 15."""
    values = whole.dropna().to_numpy()
    count = int(np.count_nonzero(values > threshold))
    wanted = np.geomspace(min(4 * count, values.size - 1), min(15, max(count // 2, 3)), 30)
    return np.union1d(leaving(values, wanted.round()), [threshold])


def _against_threshold(
    ax: Axes | None, table: pd.DataFrame, names: list[str], label: str, threshold: float | None
) -> Axes:
    centre, lower, upper = _columns(table, names)
    ax, units = canvas.axes(ax), table.attrs.get("units")
    ax.plot(table.index, centre, color=BLUE, marker="o", markersize=2.5, linewidth=1.2)
    canvas.band(ax, table.index, lower, upper)
    if threshold is not None:
        ax.axvline(threshold, color=ORANGE, ls="--", lw=1, label=f"Threshold, {threshold:g}")
    width = (upper - lower).median()
    if np.isfinite(width) and width > 0:
        # The last few thresholds leave so few values that their band would flatten the rest.
        (low, high), middle = ax.get_ylim(), centre.median()
        reach = max(2.5 * width, 1.2 * (centre - middle).abs().quantile(0.9))
        ax.set_ylim(max(low, middle - reach), min(high, middle + reach))
    ylabel = label if names[0] == "xi" else with_units(label, units)
    return canvas.finish(ax, table, with_units("Threshold", units), ylabel, legend={"loc": "best"})
