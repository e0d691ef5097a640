"""The estimate of Bulletin 17C, with the confidence limits that go with it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from scipy import special

from evbayes._core.types import Floats
from evbayes.classical.expected_moments import LEAST_SKEW, Weighting, Years
from evbayes.distributions.family import Family
from evbayes.errors import InputError
from evbayes.inference.optimiser import Optimum
from evbayes.models.closed_form import by_name
from evbayes.observations.maxima import BlockMaxima
from evbayes.regression.link import Regression
from evbayes.results.estimate import Estimate, not_converged
from evbayes.results.result import M
from evbayes.results.specification import Specification
from evbayes.results.summaries import Level, Limit, Quantity

_STEP = 1e-3
_FEWEST_DEGREES, _LEAST_DIVISOR = 5.0, 0.5


@dataclass(frozen=True, eq=False, repr=False)
class MomentsEstimate(Estimate[M]):
    """Its levels have the limits of Cohn, Lane and Stedinger (2001), as in PeakFQ.

    They are Student's, on the scale of the parameters, and are stretched towards the side on which
    the standard error grows with the level. Other quantities have delta intervals.
    """

    _usual_interval: ClassVar[str] = "cohn"
    _root_at: Callable[[Floats], Floats] = field(kw_only=True)
    """The root of the covariance, were another point the true one."""
    _family: Family = field(kw_only=True)
    _skews: dict[str, str] = field(kw_only=True)

    def _limits(
        self, interval: str, z: float, resamples: int, seed: int | None
    ) -> tuple[Limit, dict[str, Any]]:
        limit, facts = super()._limits(interval, z, resamples, seed)
        if interval != "cohn":
            return limit, facts

        def adjusted(of: Quantity, side: int) -> float:
            return self._limit(of, side * z) if isinstance(of, Level) else limit(of, side)

        return adjusted, facts

    @cached_property
    def _roots(self) -> tuple[Floats, Floats]:
        """The estimate and a step up and down each axis of its covariance, and their roots."""
        steps = _STEP * self._optimum.root.T
        points = self._optimum.point + np.vstack([0 * steps[:1], steps, -steps])
        return points, np.array([self._root_at(point) for point in points])

    @np.errstate(all="ignore")
    def _limit(self, level: Quantity, z: float) -> float:
        if not np.isfinite(self._optimum.root).all():
            return math.nan

        def at(points: Floats) -> Floats:
            return self._family.forward(level(self._named(points)))

        def slopes(point: Floats, root: Floats) -> Floats:
            return (at(point + _STEP * root.T) - at(point - _STEP * root.T)) / (2 * _STEP)

        gradient, *others = map(slopes, *self._roots)
        up, down = np.linalg.norm(others, axis=1).reshape(2, -1)
        error, of_error = np.linalg.norm(gradient), (up - down) / (2 * _STEP)
        growth = gradient @ of_error / error**2
        degrees = error**2 / (2 * np.sum((of_error - growth * gradient) ** 2))
        t = special.stdtrit(np.clip(degrees, _FEWEST_DEGREES, 1e9), special.ndtr(z))
        shift = error * t / max(1 - growth * t, _LEAST_DIVISOR)
        return float(self._family.backward(at(self._optimum.point[None])[0] + shift))

    def _facts(self) -> dict[str, str]:
        return super()._facts() | self._skews

    def _remarks(self) -> list[str]:
        skews = "; ".join(f"{name}: {text}" for name, text in self._skews.items())
        method = "Levels have the confidence limits of Cohn, Lane and Stedinger (2001)."
        return [*filter(None, [skews]), method]


def estimate_moments(
    model: Specification,
    regression: Regression,
    seen: BlockMaxima,
    regional: tuple[float, float] | None,
) -> Estimate:
    """``regional`` is a skew and its mean square error."""
    if varying := [p.name for p in regression.predictors if p.varies]:
        raise InputError(
            f"Expected moments cannot estimate covariate effects on {varying[0]}. "
            'Use estimate("mle") or fit().'
        )
    family, size, skews = regression.family, len(regression.parameters), {}
    # A perception threshold of -inf, or a bound of 0 under a log, stays open.
    years = Years(*map(family.forward, (seen.low, seen.high, seen.perception)))
    weighting = (
        Weighting(0.0, regression.shape) if isinstance(regression.shape, float) else Weighting()
    )
    point = years.fit(weighting)
    if regional is not None and np.isfinite(point).all():
        weighting = years.weighting(point[2], *regional)
        skews = {
            "station skew": f"{point[2]:.3f}",
            "regional skew": f"{regional[0]:g}, with a mean square error of {regional[1]:g}",
        }
        point = years.fit(weighting)
    converged = bool(np.isfinite(point).all())
    warnings = [] if converged else [not_converged("ema")]
    if weighting.weight and point[2] < LEAST_SKEW + 1e-6 and np.isinf(years.low).any():
        warnings.append(
            f"The skew is held at {LEAST_SKEW}, the least that Bulletin 17C allows beside censored "
            "years, and its interval is rough. Raise low_outliers=, or give regional_skew=."
        )
    root_at = partial(_root, years, weighting)
    return MomentsEstimate(
        *(model, (*model.warnings, *warnings), "ema", converged),
        Optimum(point[:size], math.nan, root_at(point[:size]), converged),
        partial(by_name, regression.parameters),
        _root_at=root_at,
        _family=family,
        _skews=skews,
    )


def _root(years: Years, weighting: Weighting, point: Floats) -> Floats:
    size = len(point)
    try:
        if np.isfinite(point).all():
            covariance = years.covariance(np.r_[point, weighting.skew][:3], weighting)
            return np.asarray(np.linalg.cholesky(covariance[:size, :size]))
    except np.linalg.LinAlgError:
        pass
    return np.full((size, size), np.nan)
