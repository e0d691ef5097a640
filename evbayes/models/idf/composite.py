"""What follows from a likelihood that is composite: the sandwich, and the adjusted posterior."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from evbayes._core.types import Floats, Parameters
from evbayes.errors import warn
from evbayes.inference.sampling import Posterior
from evbayes.models.base import Model
from evbayes.models.idf.curve import SPREAD, Curve
from evbayes.models.idf.likelihood import Likelihood, Margins
from evbayes.models.idf.sandwich import Plane, Sandwich, principal, scores_along
from evbayes.models.idf.scaling import Scaling
from evbayes.models.idf.starts import RoughFit
from evbayes.models.idf.table import DurationMaxima
from evbayes.priors.arguments import GML
from evbayes.results.estimate import Estimate


class Composite(Model):
    """The part of ``IDF`` in which a year is one observation."""

    _maxima: DurationMaxima
    _curve: Curve
    _likelihood: Likelihood
    _rough: RoughFit
    _adjust: bool

    _inflation: Floats
    """By year, the variance inflation k that the dependence among its durations causes."""

    _found: dict[str, Any]
    """What has been computed from these data, and is kept."""

    @abstractmethod
    def _margins(self, parameters: Parameters) -> Margins: ...

    @abstractmethod
    def _duration(self, which: Mapping[str, Any]) -> tuple[float, bool]:
        """The hours that a question is about, and whether they are a calendar day."""

    @property
    def _dependences(self) -> tuple[str, ...]:
        labels, pairs = self._maxima.values.columns, self._likelihood.pairs
        if len(pairs) == 1:
            return ("dependence",)
        names = (f"dependence[{labels[min(pair)]},{labels[max(pair)]}]" for pair in pairs)
        return tuple(name.replace("/", "÷") for name in names)

    @property
    def _identified(self) -> int:
        """How many parameters the data determine."""
        return len(self._parameters) - len(self._curve.surplus)

    def _cells(self) -> tuple[Floats, Floats]:
        """The intensities, with a typical one wherever none is present, and where they are."""
        if "cells" not in self._found:
            y = self._maxima.intensities
            present = ~np.isnan(y)
            typical = np.nansum(y, axis=0) / np.maximum(present.sum(axis=0), 1)
            self._found["cells"] = np.where(present, y, typical), present.astype(float)
        return self._found["cells"]

    def _terms(self, margins: Margins) -> Floats:
        return self._likelihood.by_year(*self._cells(), margins)

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        return self._terms(self._margins(parameters))

    @property
    def _mean_inflation(self) -> float:
        """k over all the values."""
        return float(np.average(self._inflation, weights=self._cells()[1].sum(axis=1)))

    def _sample(self, **options: Any) -> Posterior:  # type: ignore[override]
        posterior = super()._sample(**options)
        return replace(posterior, inflation=self._inflation if self._adjust else None)

    def _maximum(self, method: str = "mle") -> Estimate:
        """The estimate with the covariance that holds for independent durations."""
        if method not in self._found:
            self._found[method] = super()._estimate(method)
        return replace(self._found[method], model=self)

    def _plane(self) -> Plane:
        """The plane that touches the model at its estimate."""
        estimate = self._maximum()
        at, years = self._margins(estimate._point), len(self._maxima.values)
        at = at._replace(location=np.broadcast_to(at.location, (1, years)))
        location = np.column_stack([np.ones(years), self._rough.location.basis])
        slopes = self._curve.slopes(estimate._point)
        curve = np.array([v for name, v in slopes.items() if name not in self._curve.surplus])
        interior = [name not in estimate._on_boundary for name in self._dependences]
        spread = np.atleast_2d(self._curve.log_spread({**estimate._point, SPREAD: np.ones(1)}))
        spread = (spread - spread.mean())[[self._curve.multiscaling]]
        directions = {
            "location": np.linalg.qr(location)[0].T * np.exp(at.log_scale[0]),
            "log_scale": np.eye(1),
            "xi": np.eye(1)[["xi" in self._parameters]],
            "log_factor": np.linalg.qr(curve.T)[0].T,
            "log_spread": spread / np.linalg.norm(spread, axis=1, keepdims=True),
            "log_power": np.eye(1)[[any(self._maxima.daily)]],
            "log_dependence": np.eye(max(len(interior), 1))[interior or [False]],
        }
        return Plane.of(at, directions, self._terms)

    def _sandwich(self) -> Sandwich | None:
        if "sandwich" not in self._found:
            self._found["sandwich"] = Sandwich.of(self._plane())
        return self._found["sandwich"]

    def _estimate(self, method: str) -> Estimate:
        estimate = self._with_limits(self._maximum(method))
        if not self._adjust or not estimate.converged:
            return estimate
        optimum, named = estimate._optimum, estimate._named
        scores = scores_along(lambda p: self._log_likelihood(named(p)), optimum.point, optimum.root)
        scores -= scores.mean(axis=0)
        spread = scores.T @ scores
        if method == "gml" and "xi" in self._parameters:
            # The prior adds to H, and counts as information that needs no adjusting.
            xi = estimate._point["xi"]
            slope = (named(optimum.point + 1e-3 * optimum.root.T)["xi"] - xi) / 1e-3
            bend = -np.diff(GML.logpdf(xi + np.array([-1e-4, 0, 1e-4])), 2) / 1e-8
            spread += bend * np.outer(slope, slope)
        inflation, turn = principal(spread)
        # The folded coordinate of a parameter on its edge has no score, and stays unscaled.
        inflation[inflation <= 1e-3] = 1.0 if estimate._on_boundary else 1e-3
        return replace(
            estimate, _optimum=replace(optimum, root=optimum.root @ turn * np.sqrt(inflation))
        )

    def _with_limits(self, estimate: Estimate) -> Estimate:
        """Note the parameters that the ordering of depths, or too few durations, hold in place."""
        point, held = {**estimate._point, **self._curve.fixed}, list(self._curve.surplus)
        warnings = [
            f"The estimate holds {name} at {point[name][0]:.3g}, as the durations do not identify "
            "it. The other parameters and their standard errors depend on that choice."
            for name in held
        ]
        for span in self._curve.ranges:
            name = f"eta{span.suffix}"
            share = (point[name] / span.steepest(point[f"theta{span.suffix}"]))[0]
            if name not in held and min(share, 1 - share) < 1e-7:
                held.append(name)
                warnings.append(
                    f"{name} is at the edge of its range, {point[name][0]:.3g}, where "
                    f"{'depth stops rising' if share > 0.5 else 'intensity stops falling'} with "
                    "duration, so it has no standard error."
                )
        widest = self._curve.widest_spread(point)[0]
        if self._curve.multiscaling and abs(point[SPREAD][0]) > widest - 1e-7:
            held.append(SPREAD)
            warnings.append(
                f"{SPREAD} is at the edge of its range, {point[SPREAD][0]:.3g}, beyond which the "
                "curves would lose their order, so it has no standard error."
            )
        return replace(
            estimate,
            warnings=(*estimate.warnings, *warnings),
            _on_boundary=(*estimate._on_boundary, *held),
        )

    def _resampled(self, point: Parameters, rng: np.random.Generator) -> Self:
        """Whole years, those with only a daily maximum apart from the others."""
        sliding = self._cells()[1][:, ~np.array(self._maxima.daily)].any(axis=1)
        strata = [np.flatnonzero(sliding == kind) for kind in np.unique(sliding)]
        rows = np.concatenate([rng.choice(stratum, len(stratum)) for stratum in strata])
        return self._take(np.sort(rows))._changed(_adjust=False)

    def _posterior_warnings(self, posterior: Posterior) -> list[str]:
        draws = posterior.flat()
        shift = self._shape_shift(float(draws.get("xi", np.zeros(1)).std()))
        return (
            shift
            + self._scaling({k: np.median(v, keepdims=True) for k, v in draws.items()}).warnings()
        )

    def _scaling(self, point: Parameters) -> Scaling:
        """The record, beside the curve at one point."""
        at = self._covariate_table().iloc[[-1]]
        sliding = ~np.array(self._maxima.daily)
        tails = [self._tail(at, **which)(point) for which in compress(self._selections(), sliding)]
        scores = ndtri(self._probabilities(point)[0][:, sliding].clip(1e-4, 1 - 1e-4))
        return Scaling(self._curve, point, self._maxima.values.columns[sliding], scores, tails)

    def _shape_shift(self, sd: float) -> list[str]:
        """A warning if the logistic terms move the shape by more than its sd, in either model."""
        if not self._likelihood.pairs or "xi" not in self._parameters:
            return []
        apart = self._changed(
            _likelihood=replace(self._likelihood, pairs=()),
            _parameters=tuple(name for name in self._parameters if name not in self._dependences),
            _found={},
            _adjust=True,
        )
        estimates = apart._estimate("mle"), self._maximum()
        sd = max(sd, estimates[0]._std_errors()["xi"])
        before, after = (estimate._point["xi"][0] for estimate in estimates)
        if not (all(estimate.converged for estimate in estimates) and abs(after - before) > sd):
            return []
        return [
            f"The logistic terms move the estimate of xi from {before:.3f} to {after:.3f}, more "
            f"than its standard deviation of {sd:.3f}. The levels then rest on that form of "
            "dependence: compare with a fit without logistic=."
        ]

    def estimate(self, method: str = "mle") -> Estimate:
        estimate = super().estimate(method)
        shift = self._shape_shift(estimate._std_errors().get("xi", np.nan))
        shift += self._scaling(estimate._point).warnings() if estimate.converged else []
        return replace(estimate, warnings=(*estimate.warnings, *map(warn, shift)))
