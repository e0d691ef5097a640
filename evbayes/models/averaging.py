"""Averaging over thresholds, by leave-one-out prediction (Northrop, Attalides and Jonathan 2017).

The fits use different peaks, so all are scored on one task: to predict each value, left out and
censored at the highest threshold. The share of values above a threshold has Jeffreys' prior there,
which gives its part of the score in closed form.
"""

import re
import secrets
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from evbayes._core.arguments import count
from evbayes._core.process import exclusive
from evbayes._core.progress import bars_shown, progress
from evbayes._core.types import Data, Floats, Parameters
from evbayes.classical.ladder import ladder
from evbayes.classical.record import CheckedSeries
from evbayes.distributions.family import Distribution
from evbayes.errors import InputError, quiet, warn, warned
from evbayes.models.gpd import GPD
from evbayes.results.averaging import ThresholdAverage
from evbayes.results.fit import Fit
from evbayes.series.containers import plain
from evbayes.series.peaks import RunLength

_FEW_PEAKS = 50
_CLEAR, _KEPT = 4.0, 0.25
"""In standard deviations; and the effective share of the draws that reweighting must leave."""
_HEEDED = 0.25
"""A warning is passed on if the fits that have it hold so much of the weight."""
_ALL_AT_THE_TOP = 0.9


def average_thresholds(
    series: ArrayLike,
    data: Data | None = None,
    *,
    thresholds: ArrayLike | None = None,
    seed: int | None = None,
    decluster: RunLength = None,
    draws: int = 500,
    chains: int = 4,
    sampler: str = "auto",
    progressbar: bool = True,
    **options: Any,
) -> ThresholdAverage:
    """Fit a GPD at several thresholds, and weigh each by how well it predicts the highest values.

    The interval then includes the doubt about the threshold, which that of one fit leaves out.

    Parameters
    ----------
    series : array, list, Series, DataArray or str
        The whole series or a list of events, or the name of its column in ``data``.
    thresholds : array_like, optional
        By default ten, which leave from 1,500 peaks, or half of the values, down to 60 in equal
        ratios. The highest should leave 50 or more.
    seed : int, optional
        The same seed gives the same result. Without one, ``.seed`` tells which was used.
    draws, chains, sampler, progressbar
        For each threshold, as in ``fit``.
    decluster, **options
        The other arguments of :class:`GPD`, such as ``years``, ``resolution`` and ``shape_prior``.

    Returns
    -------
    ThresholdAverage
        With ``weights``, ``return_levels`` and the other questions of a fit.
    """
    if "threshold" in options:
        raise InputError("Give several with thresholds=, or fit ev.GPD at the one threshold.")
    seed = secrets.randbits(32) if seed is None else count("seed", seed, 0)
    series, data = plain(series), plain(data)
    with quiet():
        chosen = ladder(CheckedSeries.of(series, data), thresholds, decluster)
        # The highest comes first, as it is the one that can have too few peaks.
        models = [
            GPD(series, data, threshold=u, decluster=decluster, **options) for u in chosen[::-1]
        ]
        top, fits, scores = models[0], {}, []
        sampling: dict[str, Any] = {"draws": draws, "chains": chains, "sampler": sampler}
        with bars_shown(progressbar):
            for number, model in enumerate(progress(models[::-1], "thresholds")):
                fit = model.fit(seed=seed + number, progressbar=False, **sampling)
                fits[model.threshold] = fit
                scores.append(_score(fit, top))
    if not np.isfinite(max(scores)):
        raise InputError(
            "At every threshold, the other peaks rule out the largest. Check that value, or widen "
            "the prior of the shape."
        )
    weights = softmax(scores)
    warnings = [*map(warn, _heeded(fits, weights)), *_doubts(top, weights)]
    average = ThresholdAverage(top, tuple(warnings), fits, weights, seed)
    if failure := average._failure:
        return ThresholdAverage(top, (*warnings, warn(failure)), fits, weights, seed)
    return average


@exclusive()
@np.errstate(all="ignore")
def _score(fit: Fit[GPD], top: GPD) -> float:
    """The log predictive probability of the whole record, one value at a time."""
    model, draws = fit.model, fit._draws
    size, seen, highest = int(model._series().count()), model._observations, top._observations
    shares = (seen.events + np.array([0.5, -0.5])) / size
    # Runs may join two of the highest peaks at a lower threshold. One is then not in this fit.
    fitted = np.isin(top._places, model._places)
    terms = _log_density(model, top, draws)
    loo = np.where(fitted, -_log_mean(-terms), _log_mean(terms))
    largest = int(np.argmax(highest.values))
    if fitted[largest] and _decisive(model._dist(draws), highest.values.max(), terms[:, largest]):
        rest = model._take(np.flatnonzero(model._places != top._places[largest]))
        (chains, length), seed = fit._posterior.shape, fit.seed + 2**33
        again = rest._sample(
            draws=max(length // 2, 10), chains=chains, sampler="auto", seed=seed, progress=False
        )
        loo[largest] = _log_mean(_log_density(model, top, again.flat()))[largest]
    passing = model._dist(draws).sf(highest.floor).mean(axis=1)
    # Leaving out a peak under the highest threshold changes little, which a few draws can tell.
    step, under = max(1, len(passing) // 250), seen.values.to_numpy() <= top.threshold
    some = {name: values[::step] for name, values in draws.items()}
    weights = softmax(-model._log_likelihood(some)[:, under], axis=0)
    without = passing.mean() + (passing[::step] - passing[::step].mean()) @ weights
    return float(
        np.sum(loo + np.log(shares[fitted.astype(int)]))
        + np.log1p(-shares[1] * without).sum()
        + (size - len(loo) - under.sum()) * np.log1p(-shares[0] * passing.mean())
    )


def _decisive(dist: Distribution, largest: float, log_density: Floats) -> bool:
    """Whether the largest peak shapes the draws too much for any reweighting to leave it out.

    Without it the support is wider, which matters unless the draws end far beyond it.
    """
    room = (1 + dist.xi * (largest - dist.mu) / dist.sigma).min(axis=1)
    weights = softmax(-log_density)
    return not (room.mean() > _CLEAR * room.std() and _KEPT * len(weights) * weights @ weights < 1)


def _log_density(model: GPD, top: GPD, draws: Parameters) -> Floats:
    """By draw, that of each peak of the highest threshold, as a peak of this model."""
    matrices = {p.name: p.design.at(top._rows) for p in model._regression.predictors}
    dist = model._observations.shifted(model._regression.at(draws, matrices))
    sizes = top._observations.log_likelihood(dist)
    if (rates := model._rates) is None:
        return sizes
    return sizes + rates.log_ratio(draws, rates.predictor.design.at(top._rows))


def _log_mean(logs: Floats) -> Floats:
    return np.asarray(logsumexp(logs, axis=0) - np.log(len(logs)))


def _heeded(fits: dict[float, Fit], weights: Floats) -> list[str]:
    """Of each kind of warning that matters to the average, that of the fit with most weight."""
    kinds: dict[str, list[tuple[float, float, str]]] = {}
    for (threshold, fit), weight in zip(fits.items(), weights, strict=True):
        for text in (text for text in fit.warnings if text != fit._failure):
            kinds.setdefault(re.sub(r"[-\d.,]+", "", text), []).append((weight, threshold, text))
    heeded = [max(own) for own in kinds.values() if sum(w for w, *_ in own) >= _HEEDED]
    return [
        text
        if all(text in fit.warnings for fit in fits.values())
        else f"Above {threshold:g}: {text}"
        for _, threshold, text in heeded
    ]


def _doubts(top: GPD, weights: Floats) -> list[str]:
    if (peaks := len(top.observed)) < _FEW_PEAKS:
        return warned(
            f"The highest threshold, {top.threshold:g}, leaves only {peaks} peaks, and the weights "
            f"rest on those: they need {_FEW_PEAKS} to mean much. Use lower thresholds or a longer "
            "record."
        )
    if weights[-1] > _ALL_AT_THE_TOP:
        return warned(
            f"The highest threshold, {top.threshold:g}, has {weights[-1]:.0%} of the weight, so "
            "the GPD may not hold even there. Look at threshold_stability above it."
        )
    return []
