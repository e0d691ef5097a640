"""Plots of several series at once: a region's L-moment ratios, and a pair's dependence."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evbayes._core.types import Data
from evbayes.classical.dependence import dependence_function
from evbayes.classical.regional import Heterogeneity, heterogeneity
from evbayes.errors import InputError, quiet
from evbayes.plots import canvas
from evbayes.plots.canvas import BLUE, COLOURS, GREY, INK, RED, percent, plain
from evbayes.results.fitted import AnyResult, Describable, Fitted, describe

CURVE_LABELS = {
    "gev": "GEV",
    "glo": "Generalised logistic",
    "gno": "Lognormal",
    "pe3": "Pearson III",
    "gpa": "Generalised Pareto",
}
_MOST_NAMED = 8


def plot_lmoment_ratios(
    sites: Data | Heterogeneity | Describable, *, ax: Axes | None = None
) -> Axes:
    """The L-moment ratio diagram: each site's L-kurtosis against its L-skewness, and five curves.

    ``sites`` is what ``heterogeneity`` takes or returns, or a regional model or its fit.
    Discordant sites are named. The distributions' curves are in ``heterogeneity(sites).curves``.
    """
    given: Any = model.observed if (model := describe(sites)) else sites
    # The diagram needs no simulated figure, so few simulations will do.
    region = given if isinstance(given, Heterogeneity) else heterogeneity(given, simulations=100)
    ax, curves = canvas.axes(ax), region.curves
    for colour, (dist, name) in zip(COLOURS, CURVE_LABELS.items(), strict=False):
        ax.plot(curves.index, curves[dist], color=colour, linewidth=1.1, label=name)
    table = region.lmoments.assign(discordancy=region.discordancy)
    canvas.points(ax, table["t3"], table["t4"], color=GREY, markersize=5, label="Sites")
    average = region.regional[["t3", "t4"]]
    ax.plot(*average, "P", color=INK, markersize=9, zorder=4, label="Regional average")
    odd = table.loc[region.discordant].nlargest(_MOST_NAMED, "discordancy")
    if len(odd):
        canvas.points(ax, odd["t3"], odd["t4"], color=RED, markersize=5, label="Discordant")
    for site, place in odd[["t3", "t4"]].iterrows():
        ax.annotate(plain(site), tuple(place), (4, 3), textcoords="offset points", size="x-small")
    table.attrs = {"warnings": list(region.warnings)}
    return canvas.finish(ax, table, "L-skewness", "L-kurtosis", legend={"ncols": 2})


def plot_dependence(fit: AnyResult, *, ci_prob: float = 0.95, ax: Axes | None = None) -> Axes:
    """Pickands' dependence function of a bivariate fit, with the record's own estimate.

    The top of the triangle is independence, and its two lower sides are complete dependence.
    The estimate is that of Capéraà, Fougères and Genest, from the ranks of the residuals.
    """
    fitted = Fitted.of(fit)
    if "dependence" not in fitted.model.topics:
        raise InputError("This model has no dependence function. Fit ev.Bivariate to two series.")
    pairs = fitted.probabilities.dropna().to_numpy()
    with quiet():
        table = fitted.result.dependence_function(ci_prob=ci_prob)
        table["observed"] = dependence_function(*pairs.T, t=table.index)["cfg"].to_numpy()
    ax = canvas.axes(ax)
    ax.plot([0, 0.5, 1, 0], [1, 0.5, 1, 1], color=GREY, linewidth=1, linestyle=":")
    ax.plot(table.index, table[fitted.centre], color=BLUE, label="Fitted")
    label = f"{percent(ci_prob)} interval"
    canvas.band(ax, table.index, table["lower"], table["upper"], label=label)
    ax.plot(table.index, table["observed"], "--", color=INK, linewidth=1, label="From ranks")
    ax.set_xticks(np.linspace(0, 1, 5))
    return canvas.finish(
        ax,
        table,
        f"Weight t of {plain(fitted.observed.columns[1])}",
        "Dependence function A(t)",
        fits=[fitted],
        legend={"loc": "lower left"},
    )
