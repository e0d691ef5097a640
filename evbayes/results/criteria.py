"""Predictive criteria of one fit: leave-one-out, WAIC and DIC."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from evbayes._core.types import Floats
from evbayes.inference import compat
from evbayes.inference.diagnostics import MAX_PARETO_K
from evbayes.results.fit import Fit
from evbayes.results.groups import by_draw, pointwise_step

_MOST_REFITS = 40


@dataclass(frozen=True)
class Criteria:
    """``elpd`` has a leave-one-out term per observation; ``figures`` are columns of the table."""

    elpd: Floats
    figures: dict[str, float]
    warnings: list[str]


class Scoring:
    """How a fit is scored. A kind of fit that needs other rules names a subclass ``_scoring``."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    @staticmethod
    def of(fit: Fit) -> "Scoring":
        return getattr(fit, "_scoring", Scoring)(fit)

    def pointwise(self) -> Floats:
        """The log-likelihood by (draw, observation), for as many draws as memory allows."""
        model, posterior = self.fit.model, self.fit._posterior
        draws = posterior.flat(pointwise_step(model, posterior))
        return by_draw(model._log_likelihood, draws, model.observed.size)

    def own_criteria(self) -> Criteria | None:
        """The criteria, for a fit that cannot be scored observation by observation."""
        return None

    @property
    def void(self) -> dict[str, str]:
        """The figures that do not hold for this fit, each with the reason."""
        return {}

    @property
    def unranked(self) -> str | None:
        """Why ``elpd_loo`` must not rank this fit, or None if it may."""
        return None


def criteria(fit: Fit) -> Criteria:
    scoring, inflation = Scoring.of(fit), fit._posterior.inflation
    if own := scoring.own_criteria():
        return own
    pointwise = scoring.pointwise()
    log_ratios = -pointwise / (1.0 if inflation is None else inflation)
    smoothed = list(map(_smoothed_term, pointwise.T, log_ratios.T))
    elpd, pareto_k = np.array(smoothed).T
    worst = np.argsort(-pareto_k)[: np.count_nonzero(pareto_k > MAX_PARETO_K)]
    warnings = []
    if len(worst) > _MOST_REFITS:
        warnings.append(
            f"{len(worst)} observations have a Pareto k over {MAX_PARETO_K}, and only the worst "
            f"{_MOST_REFITS} were refitted, so elpd_loo is too high."
        )
    for row in worst[:_MOST_REFITS]:
        elpd[row], warning = exact_term(fit, int(row))
        warnings += warning
    figures = figures_of(fit, pointwise, elpd, pareto_k) | {"refits": min(len(worst), _MOST_REFITS)}
    return Criteria(elpd, figures | dict.fromkeys(scoring.void, np.nan), warnings)


def figures_of(fit: Fit, pointwise: Floats, elpd: Floats, pareto_k: Floats) -> dict[str, float]:
    fitted = sum(logsumexp(column) - np.log(len(column)) for column in pointwise.T)
    return {
        "p_loo": fitted - elpd.sum(),
        "pareto_k": pareto_k.max(),
        "waic": -2 * (fitted - sum(column.var(ddof=1) for column in pointwise.T)),
        "dic": deviance_criterion(fit, -2 * pointwise.sum(axis=1)),
    }


def _smoothed_term(log_likelihood: Floats, log_ratios: Floats) -> tuple[float, float]:
    if np.ptp(log_likelihood) < 1e-9:
        return log_likelihood[0], 0.0
    log_weights, k = compat.psis(log_ratios)
    return logsumexp(log_weights + log_likelihood), np.nan_to_num(k, nan=np.inf)


def exact_term(fit: Fit, row: int) -> tuple[float, list[str]]:
    """The log predictive density of one observation, from a fit to all the others."""
    model, rows = fit.model, np.arange(len(fit.model.observed))
    refit = model._take(np.delete(rows, row))._sample(
        draws=2500, chains=4, sampler="auto", seed=fit.seed + row + 1, progress=False
    )
    held_out = model._take(rows[[row]])._log_likelihood(refit.flat())[:, 0]
    label, warnings = model.observed.index[row], []
    if not refit.diagnostics.ok:
        warnings.append(f"The refit without observation {label} failed its diagnostics.")
    if np.isfinite(held_out).sum() < 20:
        warnings.append(
            f"Without observation {label}, almost every draw rules it out, so its leave-one-out "
            "term is very low and imprecise. Check that value."
        )
    with np.errstate(divide="ignore"):
        return logsumexp(held_out) - np.log(len(held_out)), warnings


def deviance_criterion(fit: Fit, deviances: Floats) -> float:
    with np.errstate(over="ignore"):
        centre = {name: draws.mean(axis=0, keepdims=True) for name, draws in fit._draws.items()}
    at_centre = -2 * fit.model._log_likelihood(centre).sum()
    # The posterior mean can put an observation outside the support. Half the variance of the
    # deviance then counts the parameters, as in Gelman et al. (2004).
    size = deviances.mean() - at_centre if np.isfinite(at_centre) else deviances.var(ddof=1) / 2
    return float(deviances.mean() + size)
