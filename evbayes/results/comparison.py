"""Choosing between models of the same data."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from evbayes._core.display import Shown, labelled
from evbayes._core.types import Floats
from evbayes.errors import InputError, quiet, warn
from evbayes.results.criteria import Scoring, criteria
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit
from evbayes.results.result import UNRELIABLE, Result
from evbayes.results.specification import Specification, check_comparable

_COLUMNS = [
    *("elpd_loo", "se", "elpd_diff", "se_diff", "p_loo", "pareto_k", "refits"),
    *("waic", "dic", "aic", "bic", "deviance", "parameters", "ok"),
]
_MOST_EDGES = 6


def compare(fits: Mapping[Any, Fit | Estimate]) -> pd.DataFrame:
    """Rank fits of the same data, best first.

    ``fits`` are by name. Estimates have no posterior criteria, and are ranked by AIC.

    Returns
    -------
    DataFrame
        ``elpd_loo`` is the leave-one-out log predictive density (higher is better) and ``se`` its
        standard error; ``elpd_diff`` and ``se_diff`` compare it with the best. ``pareto_k`` is the
        largest among the observations, and ``refits`` counts those over 0.7, whose terms come from
        an exact refit. ``waic``, ``dic``, ``aic``, ``bic`` and ``deviance`` are on the deviance
        scale (lower is better), the last three at the maximum of the likelihood. ``ok`` is false
        for a fit that failed its diagnostics. A figure that does not hold for a model is left
        empty, with the reason in ``attrs["warnings"]``. Composite likelihoods, such as the adjusted
        one of ``IDF``, are ranked by AIC with their effective number of ``parameters``.
        ``attrs["ranked_by"]`` names the column that gave the order.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise InputError('compare takes a dict of fits, such as {"stationary": a, "trend": b}.')
    for name, fit in fits.items():
        if not isinstance(fit, Result):
            raise InputError(f"{name!r} is a {type(fit).__name__}, not a fit. Call .fit() on it.")
    check_comparable({name: fit.model for name, fit in fits.items()})
    rows, terms, warnings = {}, {}, []
    for name, fit in fits.items():
        rows[name], own = _likelihood_figures(fit)
        if isinstance(fit, Fit):
            found = criteria(fit)
            rows[name] |= found.figures
            terms[name], own = found.elpd, own + found.warnings
        warnings += [warn(f"{name}: {warning}") for warning in own]
        warnings += [f"{name}: {warning}" for warning in fit._cautions]
    for name, figures in _loo_figures(terms).items():
        rows[name] |= figures
    table = pd.DataFrame(rows.values(), pd.Index(list(rows), tupleize_cols=False), _COLUMNS)
    scorings = [Scoring.of(fit) for fit in fits.values() if isinstance(fit, Fit)]
    unranked = [scoring.unranked for scoring in scorings if scoring.unranked]
    by = "elpd_loo" if len(terms) == len(fits) and not unranked else "aic"
    table = table.sort_values(by, ascending=by == "aic", kind="stable")
    table.columns.name = None if table["ok"].all() else UNRELIABLE
    reasons = [f"{name} is left empty: {why}" for s in scorings for name, why in s.void.items()]
    missing = filter(None, (fit.model._no_maximum for fit in fits.values()))
    reasons += [f"aic, bic and deviance are left empty: {why}" for why in missing]
    reasons += [f"The rows are ranked by aic: {why}" for why in unranked]
    table.attrs = {"warnings": [*warnings, *dict.fromkeys(reasons)], "ranked_by": by}
    return table


def _likelihood_figures(result: Result) -> tuple[dict[str, Any], list[str]]:
    if result.model._no_maximum:
        return {"ok": not result._failure}, list(filter(None, [result._failure]))
    estimate = result if isinstance(result, Estimate) else _maximum(result.model)
    failure = result._failure
    figures: dict[str, Any] = {"parameters": estimate._size, "ok": failure is None}
    warnings = [] if failure is None else [failure]
    if not estimate.converged:
        warnings.append("The likelihood has no maximum, so AIC, BIC and deviance are empty.")
    else:
        figures |= {"aic": estimate.aic, "bic": estimate.bic, "deviance": -2 * estimate.loglik}
    return figures, warnings


@np.errstate(invalid="ignore")
def _loo_figures(terms: dict[Hashable, Floats]) -> dict[Hashable, dict[str, float]]:
    def error(values: Floats) -> float:
        return math.sqrt(len(values) * values.var())

    terms = {name: elpd for name, elpd in terms.items() if not np.isnan(elpd).all()}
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
    if why := model._no_maximum:
        raise InputError(f"There is no deviance to test: {why}")
    with quiet():
        return model.estimate("mle")


@dataclass(frozen=True, repr=False)
class DevianceTest(Shown):
    """Twice the gain in log-likelihood, its degrees of freedom, and the p-value.

    For a composite likelihood the statistic is the adjusted one. ``reference`` names the
    distribution that gave the p-value.
    """

    statistic: float
    df: int
    p_value: float
    warnings: tuple[str, ...] = ()
    reference: str = "chi-square"

    def _shown(self) -> tuple[str, pd.DataFrame]:
        figures = {"statistic": self.statistic, "df": self.df, "p_value": self.p_value}
        return "Deviance test", labelled([*figures.items(), ("reference", self.reference)])


@dataclass(frozen=True)
class Nesting:
    """How a simple model lies within a rich one, at their maxima.

    A kind of estimate that needs other rules names a subclass ``_nesting``.
    """

    simple: Estimate
    rich: Estimate

    @property
    def df(self) -> int:
        return len(self.rich._params()) - len(self.simple._params())

    def adjusted(self, statistic: float) -> float:
        """The statistic that has a chi-square distribution."""
        return statistic

    def edges(self) -> int:
        """How many parameters the simple model fixes on an edge of their range.

        They are found by trial: at the right edges, and with new slopes at 0, the rich likelihood
        is the simple one. Several answers mean that a parameter has no effect in the simple model,
        and none is then counted.
        """
        model: Any = self.rich.model
        bounds, point = model._target("mle")[1].bounds, self.rich._point
        added = [name for name in model._parameters if name not in self.simple.model._parameters]
        ends = {name: [b for b in bounds.get(name, ()) if math.isfinite(b)] for name in added}
        bounded = sum(map(bool, ends.values()))
        if not 0 < bounded <= _MOST_EDGES:
            return 0
        wanted, matches = self.simple.model._log_likelihood(self.simple._point), 0
        for values in product(*(ends[name] or [0.0] for name in added)):
            fixed = {k: np.full_like(point[k], v) for k, v in zip(added, values, strict=True)}
            with np.errstate(all="ignore"):
                found = model._log_likelihood({**point, **self.simple._point, **fixed})
            matches += np.allclose(found, wanted, rtol=0, atol=1e-4)
        return bounded if matches == 1 else 0


def deviance_test(simple: Specification | Result, rich: Specification | Result) -> DevianceTest:
    """Test a model against a richer one that contains it.

    Each argument is a model, a fit or an estimate. The test is always between the maxima of the
    two likelihoods, as its chi-square reference requires. A small p-value favours ``rich``.

    Where the simple model fixes a parameter on the edge of its range, as ``theta=0`` or
    independence does, the reference is an equal mixture of chi-square distributions with ``df - 1``
    and ``df`` degrees of freedom (Self and Liang 1987), which halves the p-value for ``df = 1``.
    With several such parameters that p-value is an upper bound.
    """
    given = {"simple": simple, "rich": rich}
    models: dict[str, Any] = {name: getattr(one, "model", one) for name, one in given.items()}
    for name, model in models.items():
        if not isinstance(model, Specification):
            raise InputError(f"{name} must be a model, a fit or an estimate, got {model!r}.")
    check_comparable(models)
    small, large = (_maximum(model) for model in models.values())
    nesting = getattr(large, "_nesting", Nesting)(small, large)
    df = nesting.df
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
    statistic = nesting.adjusted(max(statistic, 0.0))
    warnings = [*small._cautions, *large._cautions]
    kept = tuple(warn(warning) for warning in dict.fromkeys(warnings))
    p_value, reference = _p_value(statistic, df, nesting.edges())
    return DevianceTest(statistic, df, p_value, kept, reference)


def _p_value(statistic: float, df: int, edges: int) -> tuple[float, str]:
    plain = float(chdtrc(df, statistic))
    if not edges:
        return plain, "chi-square"
    # With no degree of freedom the distribution is a point mass at 0.
    fewer = float(chdtrc(df - 1, statistic)) if df > 1 else float(statistic < 1e-8)
    bound = "" if edges == 1 else f"; with {edges} such parameters the p-value is an upper bound"
    return (plain + fewer) / 2, (
        f"equal mixture of chi-square distributions with {df - 1} and {df} degrees of freedom, as "
        f"the simple model lies on the edge of a parameter's range{bound}"
    )
