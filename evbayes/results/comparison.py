"""Choosing between models of the same data."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from evbayes.errors import InputError, quiet, warn
from evbayes.results.criteria import criteria
from evbayes.results.display import Shown
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit
from evbayes.results.result import UNRELIABLE, Result
from evbayes.results.specification import Floats, Specification, check_comparable

_COLUMNS = [
    *("elpd_loo", "se", "elpd_diff", "se_diff", "p_loo", "pareto_k", "refits"),
    *("waic", "dic", "aic", "bic", "deviance", "parameters", "ok"),
]


def compare(fits: Mapping[Any, Fit | Estimate]) -> pd.DataFrame:
    """Rank fits of the same data, best first.

    Parameters
    ----------
    fits : dict
        Fits by name. Estimates are accepted too; they have no posterior criteria, and the table
        is then ranked by AIC.

    Returns
    -------
    DataFrame
        ``elpd_loo`` is the leave-one-out log predictive density (higher is better) and ``se`` its
        standard error; ``elpd_diff`` and ``se_diff`` compare it with the best. ``pareto_k`` is the
        largest among the observations, and ``refits`` counts those over 0.7, whose terms come from
        an exact refit. ``waic``, ``dic``, ``aic``, ``bic`` and ``deviance`` are on the deviance
        scale (lower is better), the last three at the maximum of the likelihood. ``ok`` is false
        for a fit that failed its diagnostics.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise InputError('compare takes a dict of fits, such as {"stationary": a, "trend": b}.')
    for name, fit in fits.items():
        if not isinstance(fit, Result):
            raise InputError(f"{name!r} is a {type(fit).__name__}, not a fit. Call .fit() on it.")
    check_comparable({name: fit.model for name, fit in fits.items()})
    rows, terms, doubts = {}, {}, []
    for name, fit in fits.items():
        rows[name], own = _likelihood_figures(fit)
        if isinstance(fit, Fit):
            found = criteria(fit)
            rows[name] |= found.figures
            terms[name], own = found.elpd, own + found.doubts
        doubts += [warn(f"{name}: {doubt}") for doubt in own]
    for name, figures in _loo_figures(terms).items():
        rows[name] |= figures
    table = pd.DataFrame(rows.values(), pd.Index(list(rows), tupleize_cols=False), _COLUMNS)
    by_loo = len(terms) == len(fits)
    table = table.sort_values("elpd_loo" if by_loo else "aic", ascending=not by_loo, kind="stable")
    table.columns.name = None if table["ok"].all() else UNRELIABLE
    table.attrs["warnings"] = doubts
    return table


def _likelihood_figures(result: Result) -> tuple[dict[str, Any], list[str]]:
    estimate = result if isinstance(result, Estimate) else _maximum(result.model)
    failure = result._failure
    figures: dict[str, Any] = {"parameters": estimate._size, "ok": failure is None}
    doubts = [] if failure is None else [failure]
    if not estimate.converged:
        return figures, [
            *doubts,
            "The likelihood has no maximum, so AIC, BIC and deviance are empty.",
        ]
    return figures | {
        "aic": estimate.aic,
        "bic": estimate.bic,
        "deviance": -2 * estimate.loglik,
    }, doubts


@np.errstate(invalid="ignore")
def _loo_figures(terms: dict[Hashable, Floats]) -> dict[Hashable, dict[str, float]]:
    def error(values: Floats) -> float:
        return math.sqrt(len(values) * values.var())

    best = max(terms.values(), key=np.sum, default=np.zeros(0))
    return {
        name: {
            "elpd_loo": elpd.sum(),
            "se": error(elpd),
            "elpd_diff": (elpd - best).sum(),
            "se_diff": error(elpd - best),
        }
        for name, elpd in terms.items()
    }


def _maximum(model: Specification) -> Estimate:
    with quiet():
        return model.estimate("mle")


@dataclass(frozen=True, repr=False)
class DevianceTest(Shown):
    """Twice the gain in log-likelihood, its degrees of freedom, and the p-value."""

    statistic: float
    df: int
    p_value: float
    warnings: tuple[str, ...] = ()

    def _shown(self) -> tuple[str, pd.DataFrame, list[str]]:
        figures = {"statistic": self.statistic, "df": self.df, "p_value": self.p_value}
        return "Deviance test", pd.DataFrame([figures], index=[""]), list(self.warnings)


def deviance_test(simple: Any, rich: Any) -> DevianceTest:
    """Test a model against a richer one that contains it.

    Each argument is a model, a fit or an estimate. The test is always between the maxima of the
    two likelihoods, as its chi-square reference requires. A small p-value favours ``rich``.
    """
    models = {"simple": getattr(simple, "model", simple), "rich": getattr(rich, "model", rich)}
    for name, model in models.items():
        if not isinstance(model, Specification):
            raise InputError(f"{name} must be a model, a fit or an estimate, got {model!r}.")
    check_comparable(models)
    small, large = (_maximum(model) for model in models.values())
    df = len(large._params()) - len(small._params())
    if df <= 0 or not large.model._contains(small.model):
        swapped = df < 0 and small.model._contains(large.model)
        raise InputError(
            "The first model is not a special case of the second, as the deviance test needs. "
            + ("Swap them: the simple one goes first." if swapped else "Use compare() instead.")
        )
    for name, estimate in (("simple", small), ("rich", large)):
        if not estimate.converged:
            raise InputError(
                f"The likelihood of the {name} model has no maximum, so there is no deviance. "
                "Use compare() on Bayesian fits instead."
            )
    statistic = 2 * (large.loglik - small.loglik)
    if statistic < -1e-4:
        raise InputError(
            "The rich model's maximum is below the simple one's, so it is only a local maximum. "
            "Use compare() on Bayesian fits instead."
        )
    statistic = max(statistic, 0.0)
    doubts = [
        doubt for e in (small, large) for doubt in e.warnings if doubt not in e.model.warnings
    ]
    kept = tuple(warn(doubt) for doubt in dict.fromkeys(doubts))
    return DevianceTest(statistic, df, float(chdtrc(df, statistic)), kept)
