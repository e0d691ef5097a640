"""Plots of how well a model fits its record."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evbayes._core.arguments import choice, probability, quantile_points
from evbayes._core.types import Seed
from evbayes.checks.predictive import STATISTICS, replicated, statistic_name
from evbayes.classical.positions import plotting_positions, position_intervals
from evbayes.classical.samples import generator
from evbayes.errors import InputError
from evbayes.plots import canvas
from evbayes.plots.canvas import BLUE, INK, percent, plain, with_units
from evbayes.results.fitted import AnyResult, Fitted, selection_text
from evbayes.results.specification import Which

_MOST_TICKS = 12


def plot_quantiles(
    fit: AnyResult,
    *,
    ci_prob: float = 0.95,
    seed: Seed = None,
    ax: Axes | None = None,
    **which: Any,
) -> Axes:
    """The ordered observations against what the model expects of them.

    With covariates, censored values, or all sites or durations together, it shows standardised
    residuals: on the Gumbel scale, or over a threshold on the exponential one. The band holds each
    point on its own with probability ``ci_prob``; pooled series have none.

    Parameters
    ----------
    seed : int or Generator, optional
        For the simulated records behind the band. Without it the seed is fixed.
    **which
        ``site=``, ``duration=`` or ``margin=``. Without it, all are pooled.
    """
    fitted = Fitted.of(fit)
    column, units = _column(fitted, which), None
    if fitted.model.covariates or column is None or fitted.censored.any(axis=None):
        p = _ordered_probabilities(fitted, column, ci_prob).clip(1e-15, 1 - 1e-15)
        table = -np.log1p(-p) if fitted.peaks else -np.log(-np.log(p))
        scale = "exponential" if fitted.peaks else "Gumbel"
        labels = f"Standard {scale} quantile", "Standardised residual"
    else:
        table, units = _ordered_values(fitted, column, ci_prob, seed), fitted.units(which)
        name = plain(fitted.name({} if fitted.single else which))
        labels = with_units("Model quantile", units), with_units(f"Observed {name}".strip(), units)
    ax = _diagonal_plot(ax, table, ci_prob)
    return canvas.finish(ax, table, *labels, units=units, fits=[fitted])


def plot_probabilities(
    fit: AnyResult, *, ci_prob: float = 0.95, ax: Axes | None = None, **which: Any
) -> Axes:
    """Each observation's probability under the model, against its plotting position.

    Each is taken at its own covariates. The options are those of `plot_quantiles`.
    """
    fitted = Fitted.of(fit)
    table = _ordered_probabilities(fitted, _column(fitted, which), ci_prob)
    ax = _diagonal_plot(ax, table, ci_prob)
    labels = "Empirical probability", "Model probability"
    return canvas.finish(ax, table, *labels, fits=[fitted])


def _column(fitted: Fitted, which: Which) -> Hashable | None:
    """The column to draw; None stands for all of them."""
    if not which:
        return fitted.observed.columns[0] if fitted.single else None
    fitted.tail(None, which)
    if (column := fitted.column(which)) is None:
        raise InputError(f"No observations were fitted for {selection_text(which)}. Leave it out.")
    return column


def _ordered_probabilities(fitted: Fitted, column: Hashable | None, ci_prob: float) -> pd.DataFrame:
    probability("ci_prob", ci_prob)
    chosen = slice(None) if column is None else [column]
    p, censored = (np.ravel(t.loc[:, chosen]) for t in (fitted.probabilities, fitted.censored))
    # A censored value keeps its rank, and is not drawn.
    p = np.where(censored, np.nan, p)[np.argsort(p)[: np.count_nonzero(~np.isnan(p))]]
    table = pd.DataFrame({"expected": plotting_positions(p.size), "observed": p}, _ranks(p.size))
    if column is not None and not fitted.clustered:
        table["lower"], table["upper"] = position_intervals(p.size, ci_prob=ci_prob)
    return table


def _ordered_values(fitted: Fitted, column: Hashable, ci_prob: float, seed: Seed) -> pd.DataFrame:
    """Order statistics, with their median and interval over simulated records."""
    values, place = fitted.exact[column], fitted.observed.columns.get_loc(column)
    records = fitted.replicates(2000, generator(seed))[:, values.notna().to_numpy(), place]
    middle, lower, upper = np.quantile(np.sort(records), quantile_points(ci_prob), axis=0)
    columns = {"expected": middle, "observed": np.sort(values.dropna())}
    return pd.DataFrame(columns | {"lower": lower, "upper": upper}, _ranks(middle.size))


def _ranks(size: int) -> pd.Index:
    return pd.RangeIndex(1, size + 1, name="rank")


def _diagonal_plot(ax: Axes | None, table: pd.DataFrame, ci_prob: float) -> Axes:
    ax, x = canvas.axes(ax), table["expected"]
    ax.plot([x.min(), x.max()], [x.min(), x.max()], color=BLUE, linewidth=1, label="Perfect fit")
    if "lower" in table:
        canvas.band(ax, x, table["lower"], table["upper"], label=f"{percent(ci_prob)} range")
    canvas.points(ax, x, table["observed"])
    return ax


def plot_predictive_check(
    fit: AnyResult,
    statistic: str = "largest",
    *,
    seed: Seed = None,
    ax: Axes | None = None,
    **which: Any,
) -> Axes:
    """A figure of the record, among the same figure in records simulated from the fit.

    Parameters
    ----------
    fit : Fit or Estimate
        An estimate's records leave out the uncertainty of its parameters.
    statistic : {"largest", "l_skewness"}
        For minima, "largest" is the smallest value.
    seed : int or Generator, optional
        Without it the seed is fixed, and the records are those of ``checks.predictive_tests``.
    **which
        ``site=``, ``duration=`` or ``margin=``. Without it, the plot shows for each of them the
        share of simulated records that fall below the observed figure.
    """
    choice("statistic", statistic, STATISTICS)
    fitted = Fitted.of(fit)
    column = _column(fitted, which)
    signs = fitted.signs if column is None else fitted.signs[[column]]
    name = statistic_name(statistic, signs)
    figures = replicated(fitted, seed)[statistic]
    if not figures or (column is not None and column not in figures):
        raise InputError("The record is too short or too censored for this check.")
    ax = canvas.axes(ax)
    if column is None:
        table = _draw_shares(ax, {fitted.label(c): found for c, found in figures.items()})
        label = f"Share of records below\nthe observed {name}"
        return canvas.finish(ax, table, "", label, fits=[fitted])
    table = _draw_histogram(ax, *figures[column])
    units = fitted.units(which) if statistic == "largest" else None
    return canvas.finish(
        ax,
        table,
        with_units(name[0].upper() + name[1:], units),
        "Share of simulated records",
        units=units,
        fits=[fitted],
        legend={"loc": "upper right" if signs.iloc[0] > 0 else "upper left"},
    )


def _draw_histogram(ax: Axes, observed: float, simulated: np.ndarray) -> pd.DataFrame:
    """Bins leave out the outer 1% on each side, which for a heavy tail reach very far."""
    low, high = np.quantile(simulated, [0.01, 0.99], method="nearest")
    edges = np.linspace(low, high, 31)
    shares = np.histogram(simulated, edges)[0] / simulated.size
    ax.stairs(shares, edges, fill=True, color=BLUE, alpha=0.35, label="Simulated")
    ax.axvline(observed, color=INK, label="Observed")
    ax.set_ylim(0, 1.25 * shares.max())
    columns = {"lower": edges[:-1], "upper": edges[1:], "share": shares, "observed": observed}
    return pd.DataFrame(columns).rename_axis("bin")


def _draw_shares(ax: Axes, figures: dict[str, tuple[float, np.ndarray]]) -> pd.DataFrame:
    rows = {
        label: (observed, np.median(simulated), np.mean(simulated < observed))
        for label, (observed, simulated) in figures.items()
    }
    table = pd.DataFrame(rows.values(), list(rows), ["observed", "median", "share_below"])
    ax.axhspan(0.025, 0.975, color=BLUE, alpha=0.12, linewidth=0)
    canvas.points(ax, range(len(table)), table["share_below"], clip_on=False)
    ticks = range(0, len(table), -(-len(table) // _MOST_TICKS))
    ax.set_xticks(ticks, [plain(table.index[i]) for i in ticks], rotation=45, ha="right")
    ax.set(ylim=(-0.02, 1.02), xlim=(-0.5, len(table) - 0.5))
    return table
