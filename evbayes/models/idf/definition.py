"""The IDF model in PyMC: its parameters, their default priors, and the likelihood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from evbayes._core.types import Array, Floats
from evbayes.distributions.functions import gev_return_level
from evbayes.distributions.kernels import expand
from evbayes.distributions.variables import GEV
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.models.idf.curve import SHORT, Curve, DurationRange
from evbayes.models.idf.likelihood import Likelihood, Margins, cell_terms
from evbayes.priors.base import Prior
from evbayes.priors.families import Beta, Normal, Uniform
from evbayes.regression.anchors import anchor_range
from evbayes.regression.link import LOCATION_SD, LOG_SCALE_SD
from evbayes.regression.predictor import Predictor

POWER = "daily_power"
LEAST_DEPENDENCE = 0.01

_OFFSET_PRIOR = Beta(1.0, 3.0, 0.0, 6.0)
"""Of ``log(1 + theta / d)``, where d is the shortest duration of the range."""

_SHARPNESS = 30.0


def widest_offset(span: DurationRange) -> float:
    return span.first * math.expm1(_OFFSET_PRIOR.high)


@dataclass(frozen=True)
class _Restricted(Prior):
    """A user's prior, cut to the range in which its parameter has a meaning."""

    prior: Prior
    low: float
    high: float

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def _typical(self) -> float:
        if self.prior.proper and np.ptp(self._ends) > 1e-6:
            return super()._typical
        return min(self.low + 1, (self.low + self.high) / 2)

    @cached_property
    def _ends(self) -> Floats:
        """The prior's cdf at the two bounds, by bisection."""
        p = np.full(2, 0.5)
        for step in 0.5 ** np.arange(2, 45):
            p += np.where(self.prior.quantile(p) < self.support, step, -step)
        return p

    def quantile(self, p: ArrayLike) -> Floats:
        return self.prior.quantile(self._ends[0] + np.ptp(self._ends) * np.asarray(p, dtype=float))

    def _log_density(self, x: Array) -> Array:
        return self.prior.logpdf(x)


def within(name: str, prior: Prior, low: float, high: float) -> Prior:
    """The prior, restricted if it reaches beyond the parameter's range."""
    ends = max(low, prior.support[0]), min(high, prior.support[1])
    if ends[0] >= ends[1]:
        raise InputError(
            f"The prior of {name}, {prior}, lies outside its range, {low:g} to {high:g}."
        )
    return prior if ends == prior.support else _Restricted(prior, *ends)


def define_curve(graph: Graph, curve: Curve, priors: Mapping[str, Any]) -> None:
    """Add ``theta`` and ``eta`` of each range. The optimiser holds the surplus ones."""
    held = () if graph.bayesian else curve.surplus
    starts = graph.data("curve_starts")
    # Each range is sampled by the fall of the log-factor across durations that were observed.
    # The data fix that fall whatever theta is, so a ridge between theta and eta is straightened.
    inner = min(d for d in curve.hours if d >= curve.ranges[0].first)
    inner = inner if inner < curve.ranges[0].last else curve.ranges[0].first
    passed: Array = 0.0
    for number, span in enumerate(curve.ranges):
        theta = _define_theta(graph, span, priors, starts[number, 0], held)
        name, start = f"eta{span.suffix}", starts[number, 1]
        first = np.float64(span.first if span.suffix == SHORT else inner)
        if name in held:
            eta = graph.record(name, pt.minimum(graph.named["eta"], span.steepest(theta)))
        elif graph.anchored:
            width = pt.log((span.last + theta) / (first + theta))
            usual = start * pt.log((span.last + starts[number, 0]) / (first + starts[number, 0]))
            if span.suffix == SHORT:
                usual += starts[0, 1] * pt.log((inner + starts[0, 0]) / (span.last + starts[0, 0]))
            fall = graph.free(f"fall{span.suffix}", usual)
            graph.factor(f"fall{span.suffix}_jacobian", -pt.log(width))
            eta = _squeezed_eta(graph, name, priors, (fall - passed) / width, span.steepest(theta))
        else:
            eta = _plain_eta(graph, name, priors, start, span.steepest(theta))
        passed = eta * pt.log((first + theta) / (span.first + theta))


def _define_theta(
    graph: Graph,
    span: DurationRange,
    priors: Mapping[str, Any],
    start: Array,
    held: tuple[str, ...],
) -> Array:
    name = f"theta{span.suffix}"
    if span.theta is not None:
        return pt.as_tensor(np.float64(span.theta))
    if name in held:
        return graph.record(name, pt.as_tensor(np.float64(0)))
    if not graph.bayesian:
        return graph.parameter(name, _OFFSET_PRIOR, start=start, bounds=(0, widest_offset(span)))
    if name in priors:
        return graph.parameter(name, within(name, priors[name], 0, math.inf), start=start)
    unit = np.float64(span.first)
    spread = graph.parameter(
        f"{name}_standard", _OFFSET_PRIOR, start=pt.log1p(start / unit), record=False
    )
    return graph.record(name, unit * pt.expm1(spread))


def _plain_eta(
    graph: Graph, name: str, priors: Mapping[str, Any], start: Array, steepest: Array
) -> Array:
    if graph.bayesian and name in priors:
        eta = graph.parameter(name, within(name, priors[name], 0, math.inf), start=start)
        graph.factor(f"{name}_ordering", pt.where(eta <= steepest, 0.0, -np.inf))
        return eta
    start = pt.clip(start / steepest, 0.02, 0.98)
    share = graph.parameter(
        f"{name}_share", Uniform(0, 1), start=start, bounds=(0, 1), record=False
    )
    return graph.record(name, share * steepest)


def _squeezed_eta(
    graph: Graph, name: str, priors: Mapping[str, Any], raw: Array, steepest: Array
) -> Array:
    """``raw`` itself over most of the range of ``eta``, bent smoothly short of both ends."""
    low, high = np.float64(0), steepest
    if name in priors:
        low, top = np.array(within(name, priors[name], 0, math.inf).support, dtype=float)
        high = pt.minimum(high, top)
    x = _SHARPNESS * (raw - low) / (high - low)
    eta = low + (high - low) * (pt.softplus(x) - pt.softplus(x - _SHARPNESS)) / _SHARPNESS
    density = priors[name].logpdf(eta) if name in priors else -pt.log(steepest)
    log_slope = -pt.softplus(-x) - pt.softplus(x - _SHARPNESS)
    graph.factor(f"{name}_prior", pt.where(high > low, density + log_slope, -np.inf))
    return graph.record(name, eta)


def define_bounded(
    graph: Graph, name: str, priors: Mapping[str, Any], low: float, high: float, start: float
) -> None:
    """Add a parameter whose default prior is uniform on its range."""
    prior = within(name, priors.get(name, Uniform(low, high)), low, high)
    bounds = max(low, LEAST_DEPENDENCE), high
    graph.parameter(name, prior, start=np.float64(start), bounds=bounds)


def define_level(
    graph: Graph, location: Predictor, priors: Mapping[str, Any], log_factor: Array, xi: Array
) -> tuple[Array, Array]:
    """Add ``mu``, its slopes and ``sigma``. Return the location and log-scale of ``Margins``.

    The default priors and the anchors are for that central duration, which the data determine
    whatever ``theta`` and ``eta`` are.
    """
    usual, present = graph.data("standardisation"), graph.data("y_present")
    log_mean = log_factor.mean()
    trend, mean = location.define(graph, priors, LOCATION_SD)
    trend = pt.exp(log_mean) * (trend if location.slopes else np.zeros(1))
    given = {name: priors[name] for name in ("mu", "sigma") if name in priors and graph.bayesian}
    mu_prior, scale_prior = Normal(0, LOCATION_SD), Normal(0, LOG_SCALE_SD)
    if graph.anchored:
        rescaled = graph.data("y_value") / pt.exp(log_factor - log_mean) - trend[:, None]
        low, high = (pt.where(present > 0, rescaled, end) for end in (-np.inf, np.inf))
        centre, log_scale = anchor_range(graph, low, high, xi, present.sum())
        graph.factor(
            "mu_prior",
            given["mu"].logpdf(centre / pt.exp(log_mean) - mean) - log_mean
            if "mu" in given
            else mu_prior.logpdf((centre - usual[0]) / usual[1]),
        )
        graph.factor(
            "sigma_prior",
            given["sigma"].logpdf(pt.exp(log_scale - log_mean)) + log_scale - log_mean
            if "sigma" in given
            else scale_prior.logpdf(log_scale - usual[2]),
        )
    else:
        if "mu" in given:
            mu = graph.parameter("mu", given["mu"], start=usual[0] / usual[4] - mean)
            centre = (mu + mean) * pt.exp(log_mean)
        else:
            centre = usual[0] + usual[1] * graph.parameter("mu_standard", mu_prior, record=False)
        if "sigma" in given:
            prior = within("sigma", given["sigma"], 0, math.inf)
            sigma = graph.parameter("sigma", prior, start=pt.exp(usual[3]) / usual[4])
            log_scale = pt.log(sigma) + log_mean
        else:
            log_scale = usual[2] + graph.parameter(
                "log_sigma_standard", scale_prior, start=usual[3] - usual[2], record=False
            )
    graph.record("mu", centre / pt.exp(log_mean) - mean)
    graph.record("sigma", pt.exp(log_scale - log_mean))
    return centre + trend, log_scale[None]


def define_likelihood(graph: Graph, likelihood: Likelihood, margins: Margins, adjust: bool) -> None:
    """Add the observed intensities ``y``, the logistic terms and the adjustment."""
    y, present, dist = graph.data("y_value"), graph.data("y_present"), likelihood.dist(margins)

    def draws(mu: Array, sigma: Array, xi: Array, present: Array, size: Array) -> Array:
        return GEV.dist(mu, sigma, xi, size=size)

    pm.CustomDist(
        "y", *dist.parameters, present, logp=cell_terms, dist=draws, observed=y, shape=y.shape
    )
    yearly = cell_terms(y, *dist.parameters, present).sum(axis=-1)
    if likelihood.pairs:
        yearly += pm.Potential("logistic", likelihood.pair_terms(y, present, dist, margins))
    if adjust and graph.bayesian:
        inside = pt.where(pt.isinf(yearly), 0.0, yearly)
        graph.factor("adjustment", (inside / graph.data("inflation") - inside).sum())
    if any(likelihood.daily):
        graph.factor("daily_ordering", _at_most_two_days(margins))


def _at_most_two_days(margins: Margins) -> Array:
    """A 24 h window lies within two calendar days, so its levels are at most twice theirs."""
    reduced = gev_return_level(np.array([2.0, 5, 10, 100, 1000]))
    ratio = margins.location.mean() / pt.exp(margins.log_scale)
    day = ratio + expand(reduced - margins.log_power, margins.xi)
    return pt.where((ratio + expand(reduced, margins.xi) - 2 * day).max() <= 0, 0.0, -np.inf)
