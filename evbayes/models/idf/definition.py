"""The IDF model in PyMC: its parameters, their default priors, and the likelihood."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evbayes._core.types import Array
from evbayes.distributions.functions import gev_return_level
from evbayes.distributions.kernels import expand
from evbayes.distributions.variables import GEV
from evbayes.inference.graph import Graph
from evbayes.models.idf.curve import SHORT, SPREAD, Curve, DurationRange
from evbayes.models.idf.likelihood import Likelihood, Margins, cell_terms
from evbayes.priors.base import Prior
from evbayes.priors.families import Beta, Normal, Uniform
from evbayes.priors.restricted import within
from evbayes.regression.anchors import anchor_range, anchor_scale
from evbayes.regression.intercepts import LOCATION_SD, define_location, define_log_scale
from evbayes.regression.predictor import Predictor

POWER = "daily_power"
LEAST_DEPENDENCE = 0.01

_OFFSET_PRIOR = Beta(1.0, 3.0, 0.0, 6.0)
"""Of ``log(1 + theta / d)``, where d is the shortest duration of the range."""

_SPREAD_PRIOR = Normal(0.0, 0.1)
_SHARPNESS = 30.0


def widest_offset(span: DurationRange) -> float:
    return span.first * math.expm1(_OFFSET_PRIOR.high)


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
    if curve.multiscaling:
        _define_spread(graph, priors.get(SPREAD, _SPREAD_PRIOR), curve.widest_spread(graph.named))


def _define_spread(graph: Graph, prior: Prior, widest: Array) -> None:
    """Add ``eta2``, which keeps within ``widest`` of 0."""
    if not graph.bayesian:
        share = graph.parameter(f"{SPREAD}_share", prior, start=0.0, bounds=(-1, 1), record=False)
        graph.record(SPREAD, share * widest)
    elif graph.anchored:
        low, high = np.array(prior.support, dtype=float)
        low, high = pt.maximum(-widest, low), pt.minimum(widest, high)
        eta2, log_slope = _squeezed(graph.free(f"{SPREAD}_free", prior._typical), low, high)
        graph.factor(f"{SPREAD}_prior", log_slope + prior.logpdf(graph.record(SPREAD, eta2)))
    else:
        eta2 = graph.parameter(SPREAD, prior)
        graph.factor(f"{SPREAD}_ordering", pt.where(pt.abs(eta2) <= widest, 0.0, -np.inf))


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
    low, high = np.float64(0), steepest
    if name in priors:
        low, top = np.array(within(name, priors[name], 0, math.inf).support, dtype=float)
        high = pt.minimum(high, top)
    eta, log_slope = _squeezed(raw, low, high)
    density = priors[name].logpdf(eta) if name in priors else -pt.log(steepest)
    graph.factor(f"{name}_prior", density + log_slope)
    return graph.record(name, eta)


def _squeezed(raw: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """``raw`` itself over most of a range, bent smoothly short of both ends; and its log-slope."""
    x = _SHARPNESS * (raw - low) / (high - low)
    value = low + (high - low) * (pt.softplus(x) - pt.softplus(x - _SHARPNESS)) / _SHARPNESS
    return value, pt.where(high > low, -pt.softplus(-x) - pt.softplus(x - _SHARPNESS), -np.inf)


def define_bounded(
    graph: Graph, name: str, priors: Mapping[str, Any], low: float, high: float, start: float
) -> None:
    """Add a parameter whose default prior is uniform on its range."""
    prior = within(name, priors.get(name, Uniform(low, high)), low, high)
    bounds = max(low, LEAST_DEPENDENCE), high
    graph.parameter(name, prior, start=np.float64(start), bounds=bounds)


def define_level(
    graph: Graph, location: Predictor, priors: Mapping[str, Any], curve: Curve, xi: Array
) -> tuple[Array, Array]:
    """Add ``mu``, its slopes and ``sigma``. Return the location and log-scale of ``Margins``.

    The default priors and the anchors are for that central duration, which the data determine
    whatever ``theta`` and ``eta`` are.
    """
    usual, present = graph.data("standardisation"), graph.data("y_present")
    log_factor, log_spread = curve.log_factor(graph.named), curve.log_spread(graph.named)
    log_mean = log_factor.mean()
    trend, mean = location.define(graph, priors, LOCATION_SD)
    trend = pt.exp(log_mean) * (trend if location.slopes else np.zeros(1))
    centre = log_scale = None
    if graph.anchored:
        rescaled = graph.data("y_value") / pt.exp(log_factor - log_mean) - trend[:, None]
        low, high = (pt.where(present > 0, rescaled, end) for end in (-np.inf, np.inf))
        if not curve.multiscaling:
            centre, log_scale = anchor_range(graph, low, high, xi, present.sum())
    elif "sigma" in priors:
        priors = {**priors, "sigma": within("sigma", priors["sigma"], 0, math.inf)}
    centre = define_location(graph, "mu", priors, usual, mean, centre, log_mean)
    if graph.anchored and curve.multiscaling:
        spread = pt.exp(log_spread - log_spread.mean())
        above, below = pt.maximum(low - centre, 0) / spread, pt.minimum(high - centre, 0) / spread
        log_scale = anchor_scale(graph, above, below, xi, present.sum())
    log_scale = define_log_scale(
        graph, "sigma", priors, usual, log_mean + log_spread.mean(), log_scale
    )
    return centre + trend, log_scale[None]


def define_likelihood(graph: Graph, likelihood: Likelihood, margins: Margins, adjust: bool) -> None:
    """Add the observed intensities ``y``, the logistic terms and the adjustment."""
    y, present, dist = graph.data("y_value"), graph.data("y_present"), likelihood.dist(margins)

    def draws(mu: Array, sigma: Array, xi: Array, present: Array, size: Array) -> Array:
        return GEV.dist(mu, sigma, xi, size=size)

    pm.CustomDist(
        "y", *dist.parameters, present, logp=cell_terms, dist=draws, observed=y, shape=y.shape
    )
    yearly = cell_terms(y, dist.mu, dist.sigma, dist.xi, present).sum(axis=-1)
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
    ratio = margins.location.mean() / pt.exp(margins.log_scale + margins.log_spread[-1])
    day = ratio + expand(reduced - margins.log_power, margins.xi)
    return pt.where((ratio + expand(reduced, margins.xi) - 2 * day).max() <= 0, 0.0, -np.inf)
