"""Return levels against the period and against a covariate."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from evbayes._core.messages import listing
from evbayes.classical.positions import plotting_positions
from evbayes.errors import InputError
from evbayes.plots import canvas
from evbayes.regression.design import covariate_values
from evbayes.results.fitted import AnyResult, Fitted, Results, check_names, row_text, selection_text
from evbayes.results.montecarlo import joined
from evbayes.results.specification import Which
from evbayes.results.stacking import Stack
from evbayes.series.questions import (
    AEP,
    ALL,
    At,
    annual_chances,
    covariate_rows,
    period_index,
    rarity,
)

_PERIODS = (10, 100)
_CURVE_POINTS = 36
_MOST_BANDS = 3


def plot_return_levels(
    fit: Results,
    *,
    periods: ArrayLike | None = None,
    aep: ArrayLike | None = None,
    at: At = None,
    ci_prob: float = 0.95,
    ax: Axes | None = None,
    **which: Any,
) -> Axes:
    """Return levels against the period, with their band, the predictive curve and the record.

    Parameters
    ----------
    fit : Fit, Estimate, Stack or dict of them
        A dict draws a curve for each.
    periods : array_like, optional
        The periods on the curve. By default it runs from the record's shortest to 1,000 years.
    aep : array_like, optional
        In their place, annual exceedance probabilities, which are then the axis.
    at : dict or DataFrame, optional
        Covariate values; by default those of the last observation. The observations are moved to
        them, each keeping its probability. Several rows draw a curve for each.
    **which
        ``site=``, ``duration=`` or ``margin=``. Without it, each of them has a curve.
    """
    curves = _curves(fit, at, which)
    periods = None if periods is None and aep is None else period_index(periods, aep)
    by_chance = periods is not None and periods.name == AEP
    tables = {
        label: curve_table(*curve, periods, ci_prob, len(curves)) for label, curve in curves.items()
    }
    ax = canvas.axes(ax)
    fitted, row, chosen = next(iter(curves.values()))
    title = canvas.plain(f"At {row_text(row)}") if len(curves) == 1 and row.shape[1] else None
    if len(curves) == 1:
        table = next(iter(tables.values()))
        _draw_one(ax, table, fitted, ci_prob, fitted.sign(chosen))
    else:
        table = pd.concat(tables, names=["curve"])
        table.attrs = {"warnings": [d for t in tables.values() for d in t.attrs["warnings"]]}
        draw_several(ax, tables, shared_record=isinstance(fit, Mapping))
        shown = [t[column] for t in tables.values() for column in (t.columns[0], "observed")]
        limit_view(ax, shown, fitted.sign(chosen))
    canvas.log_axis(ax)
    ax.xaxis.set_inverted(by_chance)
    units = {t.attrs.get("units") for t in tables.values()}
    unit = units.pop() if len(units) == 1 else None
    name = fitted.name(chosen if len(curves) == 1 else which)
    fits = {id(f.result): f for f, _, _ in curves.values()}.values()
    return canvas.finish(
        ax,
        table,
        canvas.CHANCE if by_chance else "Return period (years)",
        canvas.with_units(f"Return level, {canvas.plain(name)}" if name else "Return level", unit),
        units=unit,
        fits=list(fits),
        legend={
            "title": title,
            "loc": "upper left" if fitted.sign(chosen) > 0 else "lower left",
            "ncols": 1 + (len(curves) > 5),
        },
    )


def named_fits(fit: Any) -> dict[str, Fitted]:
    """A dict of fits with its names as text; one fit has an empty name."""
    if not isinstance(fit, Mapping):
        return {"": Fitted.of(fit, stack=True)}
    fits = {str(name): Fitted.of(one, stack=True) for name, one in fit.items()}
    if not fits or len(fits) < len(fit):
        raise InputError('Give each fit its own name, as in {"stationary": a, "trend": b}.')
    return fits


def _curves(fit: Any, at: At, which: Which) -> dict[str, tuple[Fitted, pd.DataFrame, Which]]:
    curves: dict[str, tuple[Fitted, pd.DataFrame, Which]] = {}
    fits = named_fits(fit)
    check_names(at, list(fits.values()))
    for name, fitted in fits.items():
        rows, selections = fitted.rows(at), fitted.selections(which)
        for chosen in selections:
            for row in (rows.iloc[[i]] for i in range(len(rows))):
                parts = [
                    name,
                    (selection_text(chosen) or canvas.WHOLE_YEAR) * (len(selections) > 1),
                ]
                curves[", ".join(filter(None, [*parts, row_text(row)]))] = fitted, row, chosen
    return curves


def curve_table(
    fitted: Fitted, row: pd.DataFrame, which: Which, periods: Any, ci_prob: float, curves: int
) -> pd.DataFrame:
    """The curve, followed by the observations in a column of their own."""
    seen = observations(fitted, row, which).copy()
    if periods is None:
        periods = period_grid(
            fitted, row, which, 1000, 10 if curves > len(canvas.COLOURS) else None
        )
        periods = _within_range(fitted, row, which, periods)
    levels = fitted.levels(period_index(periods).sort_values(), row, ci_prob, which)
    seen[AEP] = annual_chances(seen["period"], fitted.tail(row, which).shortest_period)
    marks = seen.set_index(levels.index.name)["level"].to_frame("observed")
    if not fitted.model.covariates and len(old := fitted.model.historical_labels):
        marks["historical"] = seen.index.isin(old).astype(float)
    table = pd.concat([levels, marks.sort_index()])
    table.attrs = levels.attrs
    return table


def _within_range(
    fitted: Fitted, row: pd.DataFrame, which: Which, periods: list[float]
) -> list[float]:
    """The periods, less the first few if their levels are under a threshold or below zero."""
    levels, lowest = fitted.levels(periods[:8], row, 0.5, which), fitted.model.lowest(**which)
    inside = (levels.drop(columns=["lower", "upper"]) >= lowest).all(axis=1).to_numpy()
    return periods[inside.argmax() if inside.any() else len(inside) :] or periods


def period_grid(
    fitted: Fitted, row: At, which: Which, longest: float, size: int | None = None
) -> list[float]:
    """Periods from the record's shortest, closer together where the curve bends."""
    empirical = fitted.model.empirical(**which)["period"]
    floor = fitted.tail(row, which).shortest_period
    shortest = max(empirical.min() if len(empirical) else 1.1, 1.005 * floor)
    longest = max(longest, empirical.max() if len(empirical) else 0)
    grid = floor + np.geomspace(shortest - floor, longest - floor, size or _CURVE_POINTS)
    return fitted.allows(grid, row, which)


@np.errstate(all="ignore")
def observations(fitted: Fitted, row: pd.DataFrame, which: Which) -> pd.DataFrame:
    """Each observation's level and empirical period, as they would be at this row."""
    empirical = fitted.model.empirical(**which)[["level", "period"]]
    if not fitted.model.covariates:
        return empirical
    column = fitted.column(which)
    if column is None or (fitted.peaks and fitted.model.threshold is None):
        return empirical.iloc[:0]
    season = fitted.model.seasons.get(str(column))
    if season is not None and season.series is not None:
        return empirical.iloc[:0]
    tail = fitted.tail(row, which, 200)

    def periods_of(p: np.ndarray) -> np.ndarray:
        if not fitted.peaks:
            return tail.shortest_period / (1 - p)
        hazards = np.median(tail.hazard(fitted.model.threshold)) * (1 - p)
        return np.array([tail.period_of_hazard(hazard) for hazard in hazards])

    known = fitted.probabilities[column].notna().to_numpy()
    p = fitted.probabilities[column].to_numpy()[known].clip(1e-9, 1 - 1e-9)
    p, shown = np.sort(p), ~fitted.censored[column].to_numpy()[known][np.argsort(p)]
    knots = p[np.unique(np.round(len(p) - np.geomspace(1, len(p), 400)).astype(int))]
    knots = np.union1d(knots, p[:100])
    levels = [np.median(tail.level(period)) for period in periods_of(knots)]
    moved = np.interp(-np.log1p(-p), -np.log1p(-knots), levels)
    return pd.DataFrame({"level": moved, "period": periods_of(plotting_positions(len(p)))})[shown]


def _parts(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    return table[table["observed"].isna()], table["observed"].dropna()


def draw_curves(ax: Axes, curve: pd.DataFrame, fitted: Fitted, ci_prob: float) -> None:
    """A table of levels: its centre, its band and any predictive level."""
    centre = "Posterior median" if fitted.bayesian else "Estimate"
    ax.plot(curve.index, curve[fitted.centre], color=canvas.BLUE, label=centre)
    kind = "credible" if fitted.bayesian else "confidence"
    label = f"{canvas.percent(ci_prob)} {kind} interval"
    canvas.band(ax, curve.index, curve["lower"], curve["upper"], label=label)
    if fitted.bayesian:
        ax.plot(curve.index, curve["predictive"], "--", color=canvas.ORANGE, label="Predictive")


def _draw_one(ax: Axes, table: pd.DataFrame, fitted: Fitted, ci_prob: float, sign: int) -> None:
    curve, seen = _parts(table)
    draw_curves(ax, curve, fitted, ci_prob)
    if "historical" in table:
        old = table["historical"].dropna().to_numpy(bool)
        canvas.points(ax, seen.index[~old], seen[~old], label="Gauged")
        canvas.points(ax, seen.index[old], seen[old], label="Historical", **canvas.HOLLOW)
    elif len(seen):
        moved = ", adjusted" if fitted.model.covariates else ""
        canvas.points(ax, seen.index, seen, label=f"Observed{moved}")
    limit_view(ax, [curve[fitted.centre], seen], sign)


def limit_view(ax: Axes, shown: list[pd.Series], sign: int) -> None:
    """Let a very wide band run off the plot, so that it does not flatten the rest."""
    values = np.concatenate(shown)
    values = values[np.isfinite(values)]
    if not values.size or not (span := np.ptp(values)):
        return
    low, high = ax.get_ylim()
    below, above = (0.25, 1.0) if sign > 0 else (1.0, 0.25)
    if high > values.max() + above * span or low < values.min() - below * span:
        ends = (0.05, above) if sign > 0 else (below, 0.05)
        ax.set_ylim(
            max(low, values.min() - ends[0] * span), min(high, values.max() + ends[1] * span)
        )


def draw_several(ax: Axes, tables: dict[str, pd.DataFrame], *, shared_record: bool) -> None:
    many = len(tables) > len(canvas.COLOURS)
    drawn: list[pd.Series] = []
    for number, (label, table) in enumerate(tables.items()):
        curve, seen = _parts(table)
        if many:
            label = f"Each of the {len(tables)}" if number == 0 else ""
            ax.plot(
                curve.index, curve.iloc[:, 0], color=canvas.BLUE, alpha=0.4, lw=0.7, label=label
            )
            continue
        colour = canvas.COLOURS[number]
        ax.plot(curve.index, curve.iloc[:, 0], color=colour, label=canvas.plain(label))
        if len(tables) <= _MOST_BANDS or label == canvas.WHOLE_YEAR:
            canvas.band(ax, curve.index, curve["lower"], curve["upper"], colour, alpha=0.11)
        if not any(seen.equals(other) for other in drawn):
            drawn.append(seen)
            alike = all(seen.equals(_parts(other)[1]) for other in tables.values())
            shade = canvas.INK if shared_record and alike else colour
            canvas.points(ax, seen.index, seen, color=shade, markersize=3)


def plot_covariate(
    fit: AnyResult | Stack,
    covariate: str | None = None,
    *,
    periods: ArrayLike = _PERIODS,
    aep: ArrayLike | None = None,
    at: At = None,
    ci_prob: float = 0.95,
    ax: Axes | None = None,
    **which: Any,
) -> Axes:
    """Return levels against one covariate, over its fitted range, with the observations.

    Parameters
    ----------
    covariate : str, optional
        By default the model's first. Dates are drawn as years.
    at : dict, optional
        Values of the other covariates; by default those of the last observation. A list of values
        for ``covariate`` itself replaces its fitted range.
    **which
        ``site=``, ``duration=`` or ``margin=``, for a model of several.
    """
    fitted = Fitted.of(fit, stack=True)
    name = _chosen_covariate(fitted, covariate)
    seen = covariate_values(fitted.model.covariate_table[name])
    rows = _sweep(fitted, name, seen, at)
    index = period_index(periods, aep, _PERIODS).unique()
    each = [fitted.levels(index, rows.iloc[[i]], ci_prob, which) for i in range(len(rows))]
    table = joined(each, pd.Index(rows[name], name=name))
    # Of each kind of warning along the covariate, one is enough.
    kinds = {re.sub(r"[-\d.]+", "", text): text for own in each for text in own.attrs["warnings"]}
    table.attrs["warnings"] = list(kinds.values())
    numeric, ax = seen.dtype.kind == "f", canvas.axes(ax)
    for number, period in enumerate(index):
        curve, colour = (
            table.xs(period, level=1),
            canvas.COLOURS[number % len(canvas.COLOURS)],
        )
        label = f"{rarity(index, period)} level"
        if numeric:
            ax.plot(curve.index, curve[fitted.centre], color=colour, label=label)
            canvas.band(ax, curve.index, curve["lower"], curve["upper"], colour)
        else:
            x = np.arange(len(curve)) + 0.08 * (number + 1)
            ax.vlines(x, curve["lower"], curve["upper"], color=colour)
            ax.plot(x, curve[fitted.centre], "s", color=colour, label=label)
            ax.set_xticks(range(len(curve)), [canvas.plain(value) for value in curve.index])
    if (column := fitted.column(which)) is not None:
        x = seen if numeric else pd.Index(rows[name]).get_indexer(seen)
        shown = np.full(len(seen), True) if numeric else x >= 0
        y = fitted.exact[column].to_numpy()
        canvas.points(ax, x[shown], y[shown], color=canvas.GREY, label="Observed")
    others = row_text(rows.drop(columns=name))
    units = table.attrs.get("units")
    return canvas.finish(
        ax,
        table,
        canvas.with_units(canvas.plain(name), fitted.covariate_units(name)),
        canvas.with_units(canvas.plain(fitted.name(which)) or "Level", units),
        fits=[fitted],
        legend={"title": canvas.plain(f"At {others}") if others else None, "ncols": 3}
        | canvas.ABOVE,
    )


def _chosen_covariate(fitted: Fitted, covariate: str | None) -> str:
    names = fitted.model.covariates
    if not names:
        raise InputError('This model has no covariates. Fit one with, say, location="year".')
    if covariate is not None and covariate not in names:
        raise InputError(f"The model has no covariate {covariate!r}. It has {listing(names)}.")
    return covariate or names[0]


def _sweep(fitted: Fitted, name: str, seen: pd.Series, at: At) -> pd.DataFrame:
    """Rows in which one covariate varies and the others are held."""
    given = {} if at is None else {k: np.atleast_1d(v) for k, v in dict(at).items()}
    if seen.dtype.kind != "f":
        values = np.array([*seen.cat.categories, *[ALL] * (name in fitted.model.seasonal)], object)
    else:
        values = np.linspace(seen.min(), seen.max(), 21) if seen.nunique() > 2 else np.unique(seen)
    if len(given.get(name, ())) > 1:
        values = covariate_values(pd.Series(given[name], name=name)).sort_values().unique()
    held = {key: column.iloc[0] for key, column in fitted.rows(None).items()}
    check_names(at, [fitted])
    held |= {key: value[0] for key, value in given.items() if key in held}
    rows = covariate_rows(held | {name: values}, fitted.model.covariates)
    return rows.reset_index(drop=True)
