"""Anderson-Darling and Kolmogorov-Smirnov tests of any fitted model."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from evbayes._core import limits
from evbayes._core.arguments import count
from evbayes._core.types import Floats, Seed
from evbayes.checks.goodness import STATISTICS, Sample
from evbayes.checks.result import Check, combined
from evbayes.classical.samples import batch_sizes, generator
from evbayes.distributions.family import Distribution
from evbayes.errors import InputError, quiet, warned
from evbayes.results.fitted import AnyResult, Fitted

_LEAST = 10
_EDGE = 1e-15
_REFERENCE_CELLS = 2_000_000


def goodness_tests(fit: AnyResult, *, resamples: int = 999, seed: Seed = None) -> dict[str, Check]:
    """Test a fitted model by Anderson-Darling and by Kolmogorov-Smirnov.

    The p-values allow for estimated parameters, by the ``route`` that suits the model:

    - "bootstrap": one series of maxima, or of excesses over a threshold, is tested by
      `goodness_of_fit`, which refits simulated records.
    - "residuals": with covariates, that test is applied to the standardised residuals at the
      maximum of the likelihood. Estimated slopes hardly change its p-values.
    - "posterior": for any other model, each draw's statistic is compared with that of a uniform
      sample. The p-value errs on the high side. Several sites or durations are tested one by one,
      and the least p-value is multiplied by their number.

    Parameters
    ----------
    resamples : int, default 999
        For the first two routes.
    seed : int or Generator, optional
        Without it the seed is fixed.

    Returns
    -------
    dict of Check
        Under "anderson_darling" and "kolmogorov_smirnov".
    """
    count("resamples", resamples, 19, limits.RESAMPLES)
    fitted = Fitted.of(fit)
    if fitted.clustered:
        raise InputError(
            "These tests need independent values, and this model's come in clusters. "
            "Use the predictive checks, which allow for that."
        )
    sample = _standard_sample(fitted) if has_one_family(fitted) else None
    if sample is None:
        route, checks = "posterior", _against_uniform(fitted, generator(seed))
    else:
        route = "residuals" if _has_residuals(fitted) else "bootstrap"
        checks = sample.tests(resamples, seed)
    warnings = warned(fitted.failure) if fitted.failure and route == "posterior" else []
    return {
        key: replace(
            check,
            _details=(*check.details.items(), ("route", route)),
            warnings=(*check.warnings, *warnings),
        )
        for key, check in checks.items()
    }


def has_one_family(fitted: Fitted) -> bool:
    """Whether the data are one complete series of independent values."""
    return fitted.model.family is not None and bool(fitted.exact.notna().all(axis=None))


def _has_residuals(fitted: Fitted) -> bool:
    """Whether the distribution differs between rows, by covariates or a varying threshold."""
    return bool(fitted.model.covariates) or (fitted.peaks and fitted.model.threshold is None)


def _standard_sample(fitted: Fitted) -> Sample | None:
    """Maxima or excesses with the covariates' effect taken out; None if there is no maximum."""
    model, family = fitted.model, fitted.model.family
    assert family is not None
    if not _has_residuals(fitted):
        values = fitted.observed.to_numpy(float)[:, 0] - (model.threshold or 0.0)
        return Sample.of(values, family, model.fixed_shape, sign=fitted.sign())
    with quiet():
        best = Fitted(fitted.result.model.estimate("mle"))
    if best.failure:
        return None
    rows = model.covariate_table
    tails: list[Any] = [
        best.tail(rows.iloc[[i]].reset_index(drop=True), {})
        for i in np.linspace(0, len(rows) - 1, 5).astype(int)
    ]
    p = np.clip(best.probabilities.to_numpy()[:, 0], _EDGE, 1 - _EDGE)
    standard = Distribution(family, 0.0, 1.0, float(np.mean([tail.dist.xi for tail in tails])))
    return Sample.of(standard.quantile(p), family, model.fixed_shape)


def _against_uniform(fitted: Fitted, rng: np.random.Generator) -> dict[str, Check]:
    cells = np.clip(fitted.uniforms(200), _EDGE, 1 - _EDGE)

    @cache
    def reference(n: int) -> dict[str, Floats]:
        total = int(np.clip(_REFERENCE_CELLS // n, 500, 10_000))
        samples = (rng.random((size, n)) for size in batch_sizes(total, n))
        found = np.hstack([[f(sample) for f in STATISTICS.values()] for sample in samples])
        return dict(zip(STATISTICS, np.sort(found), strict=True))

    checks = {}
    for key, statistic in STATISTICS.items():
        each = {}
        for place, (label, column) in enumerate(fitted.probabilities.items()):
            if (n := int(column.count())) >= _LEAST:
                values = statistic(cells[:, column.notna().to_numpy(), place])
                each[fitted.label(label)] = _check(key, values, reference(n)[key], n)
        checks[key] = combined(each, not_found="No misfit of the model was found")
    return checks


def _check(key: str, values: Floats, reference: Floats, n: int) -> Check:
    reached = reference.size - np.searchsorted(reference, values).mean()
    return Check.of(
        f"{key.title().replace('_', '-')} test",
        float(np.median(values)),
        (1 + reached) / (1 + reference.size),
        n=n,
        found="The model does not fit these values",
        not_found="No misfit of the model was found",
    )
