"""Every method's return levels, side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import probability
from evbayes.errors import InputError, quiet, warn
from evbayes.results.fitted import Describable, Fitted, describe, model_of
from evbayes.results.result import UNRELIABLE
from evbayes.results.specification import Specification
from evbayes.series.questions import At, covariate_rows, period_index

_PERIODS = (10, 100)


def compare_methods(
    model: Describable,
    periods: ArrayLike = _PERIODS,
    *,
    aep: ArrayLike | None = None,
    at: At = None,
    ci_prob: float = 0.95,
    posterior: bool = True,
    seed: int | None = None,
    **which: Any,
) -> pd.DataFrame:
    """Return levels by every method that a model has, a row for each.

    Parameters
    ----------
    model : Model, Fit or Estimate
        A fit supplies its own posterior; otherwise the model is fitted here.
    periods : float or array_like, default (10, 100)
        Return periods in years.
    aep : float or array_like, optional
        In their place, annual exceedance probabilities. The columns are then like ``level_0.01``.
    at : dict or DataFrame, optional
        One value for each covariate.
    ci_prob : float, default 0.95
        For the credible interval, and for each estimator's default interval.
    posterior : bool, default True
        False leaves the posterior out, so that nothing is sampled.
    seed : int, optional
        For a posterior that is fitted here.
    **which
        ``site=``, ``duration=`` or ``margin=``, for a model of several.

    Returns
    -------
    DataFrame
        Indexed by "posterior" (its median) and the methods of ``model.estimate``. Each period has
        columns such as ``level_100``, ``level_100_lower`` and ``level_100_upper``. ``note`` says
        why a figure is missing or in doubt.
    """
    own, about = model_of(model), describe(model)
    if own is None or about is None:
        raise InputError(f"A model, a fit or an estimate is needed, got a {type(model).__name__}.")
    index = period_index(periods, aep, _PERIODS).unique()
    probability("ci_prob", ci_prob)
    row = covariate_rows(at, about.covariates)
    results, reasons = _estimates(own, about.methods)
    if posterior:
        drawn = model is not own and Fitted.of(model).bayesian
        results = {"posterior": Fitted.of(model if drawn else own.fit(seed=seed))} | results
    rows: dict[str, dict[str, Any]] = {}
    warnings, units = list(about.warnings), about.units
    for method in dict.fromkeys([*(["posterior"] * posterior), *about.methods]):
        if method in reasons:
            rows[method] = {"note": reasons[method]}
            continue
        levels = results[method].levels(index, row, ci_prob, which)
        units = levels.attrs.get("units", units)
        own_warnings = [d for d in levels.attrs["warnings"] if d not in about.warnings]
        shared = about.extrapolations(row)
        note = " ".join(warning for warning in own_warnings if warning not in shared)
        rows[method] = level_cells(levels) | {"note": note}
    warnings += [warn(warning) for warning in about.extrapolations(row)]
    table = pd.DataFrame(rows.values(), pd.Index(list(rows), name="method"), _columns(index))
    if posterior and results["posterior"].failure:
        table.columns.name = UNRELIABLE
        warnings += results["posterior"].issued_failure
    table.attrs = {"warnings": warnings, "ci_prob": ci_prob} | ({"units": units} if units else {})
    return table


def level_cells(levels: pd.DataFrame) -> dict[str, float]:
    """A table of return levels as one row."""
    values = np.ravel(levels.iloc[:, :3])
    return dict(zip(_columns(levels.index)[:-1], values, strict=True))


def _columns(periods: pd.Index) -> list[str]:
    ends = ("", "_lower", "_upper")
    return [*(f"level_{period:.10g}{end}" for period in periods for end in ends), "note"]


def _estimates(
    model: Specification, methods: Sequence[str]
) -> tuple[dict[str, Fitted], dict[str, str]]:
    """The estimates that exist, and why the others do not."""
    results, reasons = {}, {}
    for method in methods:
        try:
            with quiet():
                estimate = model.estimate(method)
        except InputError as error:
            reasons[method] = str(error)
            continue
        if estimate.converged:
            results[method] = Fitted(estimate)
        else:
            reasons[method] = " ".join(estimate.warnings[len(model.warnings) :])
    return results, reasons
