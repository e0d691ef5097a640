"""Every check that applies to a fit, as one table."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from scipy.special import ndtri

from evbayes._core.types import Seed
from evbayes.checks.adequacy import goodness_tests, has_one_family
from evbayes.checks.order import change_point_test, serial_test
from evbayes.checks.predictive import predictive_tests
from evbayes.checks.result import Check, combined
from evbayes.checks.shape import gumbel_test
from evbayes.checks.trend import trend_test
from evbayes.errors import InputError, quiet
from evbayes.results.fitted import AnyResult, Fitted, selection_text
from evbayes.results.result import UNRELIABLE

_LEAST = 8
_COLUMNS = ["test", "statistic", "p_value", "concern", "verdict"]


def check_fit(fit: AnyResult, *, seed: Seed = None) -> pd.DataFrame:
    """Run the checks that apply to a fit or an estimate.

    They are the tests of trend, serial correlation and a step change (on the residuals, where
    there are covariates), of Gumbel against GEV, `goodness_tests` and `predictive_tests`.

    Without ``seed``, the seed is fixed.

    Returns
    -------
    DataFrame
        A row for each check, with its ``test``, ``statistic``, ``p_value`` and ``verdict``.
        ``concern`` is true where it contradicts the model at the 5% level.
        ``attrs["left_out"]`` gives the reason for each check that applies but could not be run.
    """
    fitted = Fitted.of(fit)
    ordered = partial(_in_order, fitted)
    groups: dict[str, Callable[[], Any]] = {
        "trend": lambda: ordered(partial(_trend, fitted), "No trend was found"),
        "serial": lambda: ordered(
            partial(serial_test, seed=seed), "No dependence between successive values was found"
        ),
        "change_point": lambda: ordered(
            partial(change_point_test, seed=seed), "No step change was found"
        ),
        "gumbel": lambda: _gumbel(fitted),
        "goodness": lambda: goodness_tests(fitted, seed=seed),
        "predictive": lambda: predictive_tests(fitted, seed=seed) if fitted.bayesian else {},
    }
    checks: dict[str, Check] = {}
    left_out = {}
    for key, run in groups.items():
        try:
            with quiet():
                found = run()
        except InputError as error:
            left_out[key] = str(error)
        else:
            checks |= found if isinstance(found, dict) else {key: found}
    rows = [
        [c.name, c.statistic, c.p_value, c.rejected and _contradicts(key, fitted), c.verdict]
        for key, c in checks.items()
    ]
    table = pd.DataFrame(rows, pd.Index(list(checks), name="check"), _COLUMNS)
    table.columns.name = UNRELIABLE if fitted.failure else None
    warnings = [*fitted.issued_failure, *fitted.cautions]
    warnings += [warning for check in checks.values() for warning in check.warnings]
    table.attrs = {"left_out": left_out, "warnings": list(dict.fromkeys(warnings))}
    return table


def _contradicts(key: str, fitted: Fitted) -> bool:
    """A shape other than Gumbel's is a fault only in a model that fixes it at 0."""
    return key != "gumbel" or fitted.model.fixed_shape == 0


def _in_order(fitted: Fitted, test: Callable[[pd.Series], Check], not_found: str) -> Check:
    each = {}
    for label, column in _sequences(fitted).items():
        if column.count() >= _LEAST and column.nunique() > 1:
            known = column.dropna()
            units = None if fitted.model.covariates else fitted.model.units
            known.attrs = {"units": units} if units else {}
            each[label] = test(known)
    check = combined(each, not_found=not_found)
    if not fitted.model.covariates:
        return check
    verdict = check.verdict.replace("values", "residuals")
    return replace(check, name=f"{check.name}, on the residuals", verdict=verdict)


def _sequences(fitted: Fitted) -> dict[str, pd.Series]:
    """Series that should each be in random order: values, or the normal scores of residuals."""
    if fitted.clustered:
        return {
            selection_text(which): fitted.model.empirical(**which)["level"]
            for which in fitted.model.selections
        }
    values = fitted.exact
    if fitted.model.covariates:
        values = ndtri(fitted.probabilities.clip(1e-12, 1 - 1e-12)) * fitted.signs
    return {fitted.label(label): column for label, column in fitted.recorded(values).items()}


def _trend(fitted: Fitted, values: pd.Series) -> Check:
    check = trend_test(values)
    if check.rejected and fitted.model.covariates:
        # The slope of normal scores has no unit that a reader could use.
        return replace(check, verdict=re.sub(r", by .* \(p ", " (p ", check.verdict))
    return check


def _gumbel(fitted: Fitted) -> dict[str, Check]:
    """It applies to one complete series of block extremes under a GEV with no covariates."""
    kernel = fitted.model.family and fitted.model.family.kernel
    if kernel != "gev" or fitted.model.covariates or not has_one_family(fitted):
        return {}
    return {"gumbel": gumbel_test(fitted.sign() * fitted.observed.iloc[:, 0].to_numpy())}
