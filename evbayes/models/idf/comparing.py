"""The rules of comparison that a composite likelihood changes."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from evbayes.models.idf.adjustment import JACKKNIFE, Adjustment
from evbayes.models.idf.composite import Composite
from evbayes.results.comparison import Nesting
from evbayes.results.criteria import Scoring
from evbayes.results.specification import Floats, Parameters


class CompositeScoring(Scoring):
    """Leaves out whole years. An unadjusted model keeps the usual rules."""

    @property
    def model(self) -> Composite:
        return cast(Composite, self.fit.model)

    def log_ratios(self, draws: Parameters, pointwise: Floats) -> Iterator[Floats]:
        if not self.model._adjust:
            yield from super().log_ratios(draws, pointwise)
            return
        adjustment, margins = self.model._adjustment(), self.model._margins(draws)
        plain = pointwise.sum(axis=1)
        whole = adjustment.log_likelihood(margins, plain)
        for year, own in enumerate(pointwise.T):
            if rest := adjustment.without(year):
                yield rest.log_likelihood(margins, plain - own) - whole
            else:
                others = self.model._take(np.delete(np.arange(pointwise.shape[1]), year))
                yield (
                    others._adjustment().log_likelihood(others._margins(draws), plain - own) - whole
                )

    @property
    def void(self) -> dict[str, str]:
        why = "its penalty assumes that the posterior comes from the likelihood as it stands."
        return {"waic": why} if self.model._adjust else {}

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
        return cast(Composite, self.simple.model), cast(Composite, self.rich.model)

    @property
    def df(self) -> int:
        simple, rich = self.models
        return rich._identified - simple._identified

    def adjusted(self, statistic: float) -> float:
        simple, rich = self.models
        if not (simple._adjust or rich._adjust):
            return statistic
        plane = simple._plane()
        vectors = np.vstack([plane.origin, plane.directions])
        # The rich model's margins differ only in having a dependence for more pairs.
        ours, theirs = ([set(pair) for pair in m._likelihood.pairs] for m in (simple, rich))
        placed = np.array([[a == b for b in theirs or [set()]] for a in ours or [set()]])
        head, dependences = np.split(vectors, plane.cuts[-1:], axis=1)
        vectors = np.hstack([head, dependences @ placed])
        # A test lives in the tail of its statistic, where even an unbiased J rejects too often.
        adjustment = Adjustment.of(rich._plane(), power=JACKKNIFE) or rich._adjustment()
        return statistic * adjustment.deflation(vectors[0], vectors[1:])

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
