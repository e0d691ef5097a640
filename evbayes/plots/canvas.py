"""What all plots share: the Axes, colours, users' text, and the numbers drawn."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from evbayes.errors import InputError, warn
from evbayes.results.fitted import Fitted
from evbayes.results.result import UNRELIABLE

BLUE, ORANGE, RED, INK, GREY = "#1b6ca8", "#d9730d", "#b3261e", "#222222", "#8a929b"
COLOURS = (BLUE, ORANGE, "#2a9062", "#a3499b", "#6b5b2e", "#3bb0c9", RED, "#5b5fc7", "#8ea31a", INK)
"""As many series as can be told apart."""

ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
"""Places for a legend, where the data fill the Axes."""

HOLLOW = {"markerfacecolor": "white", "markeredgewidth": 0.9}

WHOLE_YEAR = "Whole year"
CHANCE = "Annual exceedance probability"

_MOST_VECTOR_POINTS = 1500
_COMMAS = "{x:,.10g}"
_LONGEST_LABEL = 48
_TABLE = "_evbayes_table"


def axes(ax: Axes | None) -> Axes:
    """The Axes given, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, got a {type(ax).__name__}.")
    return ax


def plain(text: object) -> str:
    """Users' text as matplotlib will show it: on one line, and never as mathtext."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    line = line if len(line) <= _LONGEST_LABEL else line[: _LONGEST_LABEL - 1] + "…"
    # A legend hides a label that begins with an underscore.
    return (" " * line.startswith("_") + line).replace("$", r"\$")


def with_units(label: str, units: object) -> str:
    return f"{label} ({plain(units)})" if units else label


def percent(ci_prob: float) -> str:
    return f"{100 * ci_prob:g}%"


def points(ax: Axes, x: Any, y: Any, **style: Any) -> None:
    """Observations. Many of them are drawn smaller, and as pixels in a vector file."""
    many = np.size(x) > _MOST_VECTOR_POINTS
    size = 2.0 if many else 3.0 if np.size(x) > 200 else 4.0
    style = {"color": INK, "markersize": size, "markeredgewidth": 0, "alpha": 0.8, **style}
    ax.plot(x, y, linestyle="none", marker="o", zorder=3, rasterized=many, **style)


def band(ax: Axes, x: Any, lower: Any, upper: Any, colour: str = BLUE, **style: Any) -> None:
    style = {"alpha": 0.16, "linewidth": 0, "rasterized": np.size(x) > _MOST_VECTOR_POINTS} | style
    ax.fill_between(x, lower, upper, color=colour, **style)


def log_axis(ax: Axes, which: str = "x") -> None:
    """A logarithmic axis with plain numbers on it. Call it once the data are drawn."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = axis.get_view_interval()
    inches = (ax.bbox.width if which == "x" else 2 * ax.bbox.height) / ax.figure.dpi
    steps = (1.0, 2.0, 5.0) if inches > 1.35 * np.log10(high / low) else (1.0,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=20))
    axis.set_major_formatter(_COMMAS)
    axis.set_minor_formatter(NullFormatter())


def _separate_thousands(ax: Axes) -> None:
    """Flows run to five digits or more, which need commas and room."""
    for axis in (ax.xaxis, ax.yaxis):
        largest = np.abs(axis.get_view_interval()).max()
        if isinstance(axis.get_major_formatter(), ScalarFormatter) and 1e4 <= largest < 1e10:
            axis.set_major_formatter(_COMMAS)
            axis.set_major_locator(
                MaxNLocator(4 if axis is ax.xaxis else 6, steps=[1, 2, 2.5, 5, 10])
            )


def finish(
    ax: Axes,
    table: pd.DataFrame,
    xlabel: str,
    ylabel: str,
    *,
    units: object = None,
    fits: Sequence[Fitted] = (),
    failures: Sequence[str] = (),
    legend: dict[str, Any] | None = None,
) -> Axes:
    """Label the Axes, mark them with the fits' warnings, and leave the numbers for `plot_data`."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    _separate_thousands(ax)
    ax.set_axisbelow(True)
    ax.grid(True, color=GREY, alpha=0.25, linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        usual = {"loc": "upper left", "fontsize": "small", "title_fontsize": "small"}
        ax.legend(**usual | {"edgecolor": "none", "alignment": "left"} | (legend or {}))
    table = table.copy()
    failures = [*failures, *(warning for fitted in fits for warning in fitted.issued_failure)]
    known = [warning for fitted in fits for warning in fitted.result.warnings]
    warnings = list(dict.fromkeys([*known, *table.attrs.get("warnings", []), *failures]))
    new = [warn(warning) for warning in warnings if fits and warning not in (*known, *failures)]
    caution(ax, [*(warning for fitted in fits for warning in fitted.cautions), *new])
    table.attrs = table.attrs | {"warnings": warnings} | ({"units": units} if units else {})
    if failures:
        table.columns.name = UNRELIABLE
        box = {"facecolor": "white", "edgecolor": RED, "alpha": 0.85}
        text = f"{UNRELIABLE}: a fit failed its checks"
        style: dict[str, Any] = {"color": RED, "weight": "bold", "ha": "center", "zorder": 10}
        ax.text(0.5, 0.5, text, transform=ax.transAxes, bbox=box, **style).set_in_layout(False)
    setattr(ax, _TABLE, table)
    return ax


def caution(ax: Axes, warnings: list[str]) -> None:
    """Put the opening of the first warning on the plot, which may travel without the rest."""
    if not warnings:
        return
    more = f" (and {len(warnings) - 1} more)" * (len(warnings) > 1)
    opening = re.split(r"\. |, so ", warnings[0])[0].removesuffix(".")
    lines = textwrap.wrap(f"Warning: {opening}{more}.", _LONGEST_LABEL, max_lines=3)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    style: dict[str, Any] = {"color": RED, "size": "x-small", "ha": "right", "va": "bottom"}
    text = "\n".join(map(plain, lines))
    ax.text(0.99, 0.02, text, transform=ax.transAxes, bbox=box, zorder=9, **style).set_in_layout(
        False
    )


def plot_data(ax: Axes) -> pd.DataFrame:
    """The numbers behind the last evbayes plot drawn on these Axes.

    Examples
    --------
    >>> table = plot_data(plot_return_levels(fit))  # doctest: +SKIP
    """
    if not hasattr(ax, _TABLE):
        raise InputError("plot_data takes the Axes that one of the plot_ functions returned.")
    return getattr(ax, _TABLE).copy()
