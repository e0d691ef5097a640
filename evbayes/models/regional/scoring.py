"""Comparing hierarchical fits without refitting them.

Leaving out a whole year moves every site's parameters at once, which is too far for importance
sampling, and each refit would be a run of NUTS. So one value is left out at a time. The terms are
then summed by year, so that the standard errors allow for the dependence among sites.
"""

from typing import Any

import numpy as np

from evbayes._core.types import Floats
from evbayes.inference.diagnostics import APPROXIMATION, MAX_PARETO_K
from evbayes.results import criteria
from evbayes.results.criteria import Criteria, Scoring
from evbayes.results.groups import by_draw, pointwise_step

_TOLERATED_SHARE = 0.01


class ScoringByValue(Scoring):
    @property
    def _approximate(self) -> bool:
        return self.fit.diagnostics.sampler == APPROXIMATION

    @property
    def void(self) -> dict[str, str]:
        reasons = {
            "refits": "a region is not refitted. Its elpd_loo leaves out one value at a time, "
            "with the other sites of that year kept, which slightly favours stronger pooling."
        }
        if self._approximate:
            reasons["pareto_k"] = (
                "an approximation's elpd_loo comes from the mean and variance of each term, and "
                'can be a few units off. To settle a close comparison, fit with sampler="nuts".'
            )
        return reasons

    def own_criteria(self) -> Criteria:
        model: Any = self.fit.model
        posterior, (years, sites) = self.fit._posterior, model._cells
        pointwise = by_draw(
            lambda block: model._cell_log_likelihood(block)[:, years, sites],
            posterior.flat(pointwise_step(model, posterior)),
            model.observed.size,
        )
        term = _expanded_term if self._approximate else criteria._smoothed_term
        elpd, pareto_k = np.array([term(column, -column) for column in pointwise.T]).T
        figures = criteria.figures_of(self.fit, pointwise, elpd, pareto_k)
        high, warnings = np.count_nonzero(pareto_k > MAX_PARETO_K), []
        if high > _TOLERATED_SHARE * len(elpd):
            warnings.append(
                f"{high} of {len(elpd)} values have a Pareto k over {MAX_PARETO_K}, so elpd_loo "
                "is too high. Trust only differences of several standard errors."
            )
        return Criteria(np.bincount(years, elpd).astype(float), figures, warnings)


def _expanded_term(log_likelihood: Floats, log_ratios: Floats) -> tuple[float, float]:
    """A leave-one-out term to second order, and no Pareto k.

    Normal draws come nearer to the ends of the support than a posterior does. Reweighting would
    rest on those few, and give far too low a score.
    """
    return log_likelihood.mean() - log_ratios.var() / 2, np.nan
