"""Posterior predictive p-values: could the fitted model have produced this record?"""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from evbayes._core.types import Floats, Seed
from evbayes.checks.result import Check, combined
from evbayes.classical.lmoments import sample_lmoments
from evbayes.classical.samples import generator
from evbayes.errors import InputError
from evbayes.results.fitted import AnyResult, Fitted

Figures = dict[str, dict[Hashable, tuple[float, Floats]]]

_RECORDS = 4000
_LEAST = 5

STATISTICS: dict[str, Callable[[Floats, int], Floats]] = {
    "largest": lambda values, sign: sign * np.max(sign * values, axis=-1),
    "l_skewness": lambda values, sign: sample_lmoments(values, order=3)[..., 2],
}


def statistic_name(key: str, signs: Any) -> str:
    if key != "largest":
        return "L-skewness"
    return f"{({1: 'largest', -1: 'smallest'}).get(np.mean(signs), 'most extreme')} value"


def replicated(fitted: Fitted, seed: Seed) -> Figures:
    """By statistic and column, its value in the record and its values in simulated ones."""
    if seed is not None:
        return _replicated(fitted, seed)
    if "replicated" not in fitted.kept:
        fitted.kept["replicated"] = _replicated(fitted, None)
    return fitted.kept["replicated"]


@np.errstate(all="ignore")
def _replicated(fitted: Fitted, seed: Seed) -> Figures:
    records = fitted.replicates(_RECORDS, generator(seed))
    found: Figures = {key: {} for key in STATISTICS}
    for place, (label, column) in enumerate(fitted.exact.items()):
        if column.count() < _LEAST or column.nunique() < 2:
            continue
        drawn, sign = fitted.probabilities[label].notna().to_numpy(), fitted.signs.iloc[place]
        for key in _usable(fitted, label):
            simulated = STATISTICS[key](records[:, drawn, place], sign)
            observed = float(STATISTICS[key](column.dropna().to_numpy(float), sign))
            found[key][label] = observed, simulated[~np.isnan(simulated)]
    return found


def _usable(fitted: Fitted, column: Hashable) -> list[str]:
    """The statistics that censoring leaves known: the largest value, if all bounds lie below it."""
    censored = fitted.censored[column].to_numpy()
    if not censored.any():
        return list(STATISTICS)
    largest = (fitted.sign() * fitted.exact[column]).max()
    return ["largest"] if fitted.model.censored_reach <= largest else []


def predictive_tests(fit: AnyResult, *, seed: Seed = None) -> dict[str, Check]:
    """Posterior predictive p-values for the largest value and for the L-skewness.

    Each is compared with the same figure in up to 4,000 records simulated from the posterior.
    The record is used twice, so the p-values err on the high side: a small one counts for much.
    Without ``seed``, the seed is fixed.

    Returns
    -------
    dict of Check
        Under "largest" (for minima, the smallest value) and "l_skewness". ``statistic`` is the
        record's own figure, ``p_value`` is two-sided, and ``share_above`` is the share of simulated
        records that reach the figure. Several sites or durations are tested one by one, and the
        least p-value is multiplied by their number. A censored record has no L-skewness.
    """
    fitted = Fitted.of(fit)
    if not fitted.bayesian:
        raise InputError("Predictive p-values need a posterior. Pass the result of model.fit().")
    warnings, checks = fitted.issued_failure, {}
    found = {key: columns for key, columns in replicated(fitted, seed).items() if columns}
    if not found:
        raise InputError("The record is too short, or censored too high, for a predictive check.")
    for key, columns in found.items():
        name = statistic_name(key, fitted.signs)
        each = {
            fitted.label(label): _check(name, *figures, int(fitted.exact[label].count()), warnings)
            for label, figures in columns.items()
        }
        checks[key] = combined(each, not_found=f"The model accounts for each series' {name}")
    return checks


def _check(name: str, observed: float, simulated: Floats, n: int, warnings: list[str]) -> Check:
    above, below = (
        (1 + np.count_nonzero(side)) / (1 + simulated.size)
        for side in (simulated >= observed, simulated <= observed)
    )
    return Check.of(
        f"Predictive check of the {name}",
        observed,
        min(1.0, 2 * min(above, below)),
        n=n,
        found=f"The {name} is {'higher' if above < below else 'lower'} than the model expects",
        not_found=f"The {name} is in line with the model",
        warnings=warnings,
        share_above=float(np.mean(simulated >= observed)),
        records=simulated.size,
    )
