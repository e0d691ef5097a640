"""How a change of climate has altered the chance and the size of one observed event."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.arguments import count, probability
from evbayes._core.messages import listing, stamp
from evbayes.errors import InputError, quiet, warn, warned
from evbayes.models.maxima import Maxima
from evbayes.models.rlargest import RLargest
from evbayes.results.attribution import Attribution
from evbayes.results.design import ONE_SIGN
from evbayes.results.fit import Fit
from evbayes.results.montecarlo import error_table, keep_errors
from evbayes.results.result import UNRELIABLE
from evbayes.series.clock import is_time_index
from evbayes.series.questions import At, covariate_rows

_LONGEST = 10_000.0
"""A change in level is given at the event's period, or at this one if the event is rarer."""


def attribute(
    model: Maxima | RLargest | Fit,
    year: int,
    *,
    versus: At,
    seed: int | None = None,
    ci_prob: float = 0.95,
) -> Attribution:
    """Compare one year's event under its own climate and another (Philip et al. 2020).

    A study that is made because of an event is biased high with it and low without it, so the
    model is fitted both ways.

    Parameters
    ----------
    model : Maxima, GEV or RLargest, or a Fit of one
        With a covariate for the climate, in ``location=`` for heat or ``scaling=`` for rain. A
        fit is kept, and its settings serve the fit without the event.
    year : int
        The event is the most extreme value of this year.
    versus : dict
        The covariates of the other climate, such as ``{"gmst": -0.29}``. One that is left out
        keeps its value of that year, with a warning.
    seed : int, optional
        The same seed gives the same result.
    ci_prob : float, default 0.95
        Probability of the intervals.
    """
    fit, model = (model, model.model) if isinstance(model, Fit) else (None, model)
    ci_prob, year = probability("ci_prob", ci_prob), count("year", year, -100_000)
    level, at, other, warnings = checked_event(model, year, versus)
    fit = fit or model.fit(seed=seed)
    chains, draws = fit._posterior.shape
    with quiet():
        table = model.data
        rest = model._rebuilt(data=table[_years_of(table.index) != year])
        without = rest.fit(seed=fit.seed, draws=draws, chains=chains, sampler=fit._sampler)
        fits = {"included": fit, "excluded": without}
        parts = {event: _quantities(own, level, at, other, ci_prob) for event, own in fits.items()}
    known = (*fit.warnings, *rest.warnings)
    for event, part in parts.items():
        new = [text for text in part.attrs["warnings"] if text not in known]
        warnings += [warn(f"With the event {event}: {text}") for text in new]
        known = (*known, *new)
    table = pd.concat(parts, names=["event"])
    table.attrs = {"ci_prob": ci_prob, "warnings": [*fit.warnings, *warnings]}
    table.attrs["change_period"] = {event: part.attrs["period"] for event, part in parts.items()}
    table.attrs |= {"units": model._units} if model._units else {}
    keep_errors(table, np.vstack([error_table(part) for part in parts.values()]))
    table.columns.name = UNRELIABLE if fit._failure or without._failure else None
    return Attribution(table, fits, year, level, at, other, tuple(table.attrs["warnings"]))


def checked_event(
    model: Any, year: int, versus: At
) -> tuple[float, pd.DataFrame, pd.DataFrame, list[str]]:
    """The event's level, its covariates and those of the other climate, and any warning."""
    if not isinstance(model, Maxima | RLargest):
        raise InputError(
            f"attribute takes a model of block maxima or minima, such as ev.GEV; got "
            f"{type(model).__name__}. For any other fit, use its risk_ratio and level_change."
        )
    if not (names := model._covariates):
        raise InputError(
            'This model has no covariate for the climate. Add one, as in location="gmst" for heat '
            'or scaling="gmst" for rain.'
        )
    values = pd.DataFrame(model.observed).iloc[:, 0]
    years = _years_of(model.data.index), _years_of(values.index)
    if year not in years[0]:
        raise InputError(
            f"The year {year} is not in the record, which runs from {years[0].min()} to "
            f"{years[0].max()}. Add the event to the table. For a level that was not observed, use "
            "fit.risk_ratio."
        )
    own = np.where(years[1] == year, model._sign_of() * values.to_numpy(), np.nan)
    if np.isnan(own).all():
        raise InputError(f"The year {year} lacks its exact value or a covariate. Fill those in.")
    place = int(np.nanargmax(own))
    at = model._covariate_table().iloc[[place]].reset_index(drop=True)
    given = _one_row(versus)
    if unknown := [name for name in given if name not in names]:
        raise InputError(f"versus gives {listing(unknown)}, and the model has {listing(names)}.")
    if not given:
        raise InputError(f"Give the other climate, as in versus={{{names[0]!r}: ...}}.")
    held = {name: at[name].iloc[0] for name in names if name not in given}
    warnings = [
        text
        for name, value in held.items()
        for text in warned(
            f"versus has no value for {name}, so both climates have that of {year}, "
            f"{stamp(value)}. Give it in versus= to say so, or to change it."
        )
    ]
    other = covariate_rows(held | given, names, "versus").reset_index(drop=True)
    return float(values.iloc[place]), at, other[list(names)], warnings


def _one_row(versus: Any) -> dict[Hashable, Any]:
    rows = covariate_rows(versus, (), "versus") if versus is not None else pd.DataFrame()
    if isinstance(versus, Mapping) and not versus:
        return {}
    if len(rows) > 1:
        raise InputError(f"versus must be one climate, but it has {len(rows)} rows.")
    return {name: column.iloc[0] for name, column in rows.items()}


def _years_of(index: pd.Index) -> pd.Index:
    if is_time_index(index):
        return pd.Index(index.year)  # type: ignore[attr-defined]
    labels = index.get_level_values(0)
    if labels.name is None and isinstance(labels, pd.RangeIndex) and labels.start == 0:
        raise InputError('The record has no years. Give its table a column "year".')
    return labels


def _quantities(
    fit: Fit, level: float, at: pd.DataFrame, versus: pd.DataFrame, ci_prob: float
) -> pd.DataFrame:
    now, then = (fit.return_periods(level, at=row, ci_prob=ci_prob) for row in (at, versus))
    both: dict[str, Any] = {"at": at, "versus": versus, "ci_prob": ci_prob}
    ratio = fit.risk_ratio(level, **both)
    block = fit._tails(at, {})[0](fit._known).shortest_period
    period = float(np.clip(now["median"].iloc[0], 1.01 * block, _LONGEST))
    here, there = ratio.attrs["zero_at"][0], ratio.attrs["zero_versus"][0]
    rows = {
        "period": now.assign(impossible=here),
        "period_versus": then.assign(impossible=there),
        "ratio": ratio.assign(impossible=there),
        "change": fit.level_change(period, **both).assign(impossible=np.nan),
    }
    relative = fit.level_change(period, relative=True, **both).assign(impossible=np.nan)
    # A fraction means nothing on a scale with both signs, such as an anomaly's.
    if fit.model._never_negative() and ONE_SIGN not in relative.attrs["warnings"]:
        rows["relative_change"] = relative
    table = pd.DataFrame(
        np.vstack(list(rows.values())), pd.Index(rows, name="quantity"), rows["ratio"].columns
    )
    warnings = [text for row in rows.values() for text in row.attrs["warnings"]]
    # The table and its findings tell of the draws in which the event is impossible.
    kinds = {text.partition(" rests on about")[1] or text: text for text in warnings}
    kept = [text for text in kinds.values() if "beyond the end of the tail" not in text]
    table.attrs = {"warnings": kept, "period": period}
    return keep_errors(table, np.vstack([error_table(row) for row in rows.values()]))
