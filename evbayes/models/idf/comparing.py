"""The rules of comparison that a composite likelihood changes."""

import numpy as np

from evbayes.models.idf.composite import Composite
from evbayes.results.comparison import Nesting
from evbayes.results.criteria import Criteria, Scoring, deviance_criterion


class CompositeScoring(Scoring):
    """Leaves out whole years. An unadjusted model keeps the usual rules."""

    @property
    def model(self) -> Composite:
        return self.fit.model

    @property
    def _unrecorded(self) -> bool:
        """Whether the draws are from a file that does not say how they were adjusted."""
        return self.model._adjust and self.fit._posterior.inflation is None

    def own_criteria(self) -> Criteria | None:
        if not self._unrecorded:
            return None
        pointwise = self.pointwise()
        dic = deviance_criterion(self.fit, -2 * pointwise.sum(axis=1))
        return Criteria(np.full(pointwise.shape[1], np.nan), {"dic": dic}, [])

    @property
    def void(self) -> dict[str, str]:
        why = "its penalty assumes that the posterior comes from the likelihood as it stands."
        void = {"waic": why} if self.model._adjust else {}
        if self._unrecorded:
            void["elpd_loo"] = (
                "a fit saved in format version 1 does not record its adjustment, which leaving out "
                "a year must undo. Fit its model again, with fit.model.fit()."
            )
        return void

    @property
    def unranked(self) -> str | None:
        why = (
            "elpd_loo scores the durations of a year as independent, and so rewards any parameter "
            "whose uncertainty mimics their dependence."
        )
        return why if self.model._adjust else None


class CompositeNesting(Nesting):
    """The adjusted deviance test, on the parameters that the durations identify."""

    @property
    def models(self) -> tuple[Composite, Composite]:
        return self.simple.model, self.rich.model

    @property
    def df(self) -> int:
        simple, rich = self.models
        return rich._identified - simple._identified

    def adjusted(self, statistic: float) -> float:
        simple, rich = self.models
        if not (simple._adjust or rich._adjust):
            return statistic
        if simple._curve == rich._curve:
            return statistic / rich._mean_inflation
        # k measures what the durations share, and a curve rests on how they differ. So the gain
        # from the richer curve is found apart, and scaled by its own jackknife variance.
        curve = {name: simple._arguments[name] for name in ("split", "theta", "multiscaling")}
        between = rich._rebuilt(priors=None, **curve)
        of_curve = np.clip(2 * (self.rich.loglik - between._maximum().loglik), 0, statistic)
        sandwich = rich._sandwich()
        factor = sandwich.deflation(between._plane()) if sandwich else 1 / rich._mean_inflation
        return float((statistic - of_curve) / rich._mean_inflation + of_curve * factor)

    def edges(self) -> int:
        simple, rich = self.models
        ranges = zip(rich._curve.ranges, simple._curve.ranges * 2, strict=False)
        scalings = sum(
            free.theta is None
            and fixed.theta == 0
            and f"theta{free.suffix}" not in rich._curve.surplus
            for free, fixed in ranges
        )
        return scalings + len(rich._likelihood.pairs) - len(simple._likelihood.pairs)
