"""Holding an answer against its own record.

Passing the diagnostics shows that a sampler worked, not that its answer fits the data. Every fit
and estimate comes through here. Each check begins with a few dozen draws, and only where those
show cause does it fit again.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc

from evbayes._core.messages import rounded, stamp
from evbayes._core.types import Floats, Parameters
from evbayes.distributions.tails import Tail
from evbayes.errors import quiet
from evbayes.priors.base import Prior
from evbayes.results.specification import Specification

Refit = Callable[[Any], Parameters | None]
"""From a model to its draws or estimate by the same method; None where that fails."""

_DRAWS = 31
_PERIOD = 100
_SHARES = np.array([0.01, 0.1, 0.5])
_UNLIKELY, _FAR = 1e-3, 1.5
"""A count is wrong if it has this chance, over all series, and is out by this factor."""
_WIDE_GAP, _SHIFT = 5.0, 0.15
"""A value is tried without if it is so many times rarer than the next, and moves xi so far."""
_DECISIVE = 1.5
"""It decides the answer if it makes the rise from the 2-year level this many times as large."""
_STRONG_PULL, _MOST_INFORMATION = 0.8, 0.7
"""A prior is tried without if it moves its parameter by so many sd, or supplies such a share."""


@dataclass(frozen=True, eq=False)
class Guard:
    """A model's draws, or its one estimate. Without ``refit``, no value is tried without."""

    model: Specification
    values: Parameters
    refit: Refit | None = None

    def contradictions(self) -> list[str]:
        return self._ruled_out() or self._miscounted()

    def warnings(self) -> list[str]:
        by_prior = (self._against_prior() or self._decided_by_prior()) if self._bayesian else []
        return [*self.contradictions(), *by_prior, *self._decided_by_one_value()]

    @property
    def _bayesian(self) -> bool:
        return len(next(iter(self.values.values()))) > 1

    @cached_property
    def _cdf(self) -> tuple[Floats, Floats]:
        """By (row, series), the median cdf at the mild and at the extreme end of each value."""
        mild, extreme = self.model._cdf_bounds(_some(self.values, _DRAWS))
        same, mild = mild is extreme, _middle(mild)
        return mild, mild if same else _middle(extreme)

    def _ruled_out(self) -> list[str]:
        """Values beyond an end of the fitted distribution."""
        mild, extreme = self._cdf
        beyond = (mild >= 1).sum(axis=0)
        # Among many series one has a value under its mild end by chance, which moves no level.
        short = int((extreme <= 0).sum()) if len(beyond) == 1 else 0
        remedy = "Check those values" if self._bayesian else "Use fit()"
        if not beyond.any():
            story = f"rules out {short} of the mildest values, so its likelihood is zero"
            return [f"The fitted distribution {story}. {remedy}."] * bool(short)
        series, end = int(beyond.argmax()), ""
        if not self.model._covariates:
            tail = self._tail(self.values, self.model._selections()[series])
            side = "upper" if tail.sign > 0 else "lower"
            bound = np.median(tail.end() if tail.dist else tail.level(1e15))
            end = f": its {side} bound is {rounded(bound, 4)}" if np.isfinite(bound) else ""
        others = np.count_nonzero(beyond) - 1
        return [
            f"The fitted distribution rules out {beyond[series]} of the values{self._of(series)}"
            f"{end}{f', and likewise in {others} more series' * bool(others)}. Its rare levels "
            f"are too mild. {remedy}, or try another distribution."
        ]

    def _miscounted(self) -> list[str]:
        """Levels that the record passes far more or far less often than they should be."""
        mild, extreme = self._cdf
        sizes, shares = (~np.isnan(mild)).sum(axis=0), _SHARES[:, None]
        # A value that is known only as a range counts on the model's side.
        least, most = ((cdf > 1 - shares[..., None]).sum(axis=1) for cdf in (mild, extreme))
        expected = shares * sizes
        too_many = np.where(least > _FAR * expected, bdtrc(least - 1, sizes, shares), 1)
        too_few = np.where(most < expected * (1 - 1 / _FAR), bdtr(most, sizes, shares), 1)
        chances = np.minimum(too_many, too_few)
        worst = np.unravel_index(chances.argmin(), chances.shape)
        if not chances[worst] * len(sizes) < _UNLIKELY:
            return []
        many, series = too_many[worst] < too_few[worst], int(worst[1])
        remedy = "a prior in conflict with the record, for " * self._bayesian
        return [
            f"The answer contradicts its record: {(least if many else most)[worst]:,} of the "
            f"{sizes[series]:,} values{self._of(series)} pass a level that it expects "
            f"{rounded(expected[worst])} to pass, so its levels are too "
            f"{'mild' if many else 'severe'}. Look for {remedy}a fixed parameter that does not "
            "suit, and at plot_return_levels."
        ]

    def _draws_of(self, name: str) -> Floats | None:
        """The draws of a prior's one parameter. A shape's holds at the covariates' means."""
        on_one = isinstance(self.model._priors[name], Prior)
        return self.values.get(f"{name}_mean", self.values.get(name)) if on_one else None

    def _against_prior(self) -> list[str]:
        """Where the posterior presses on a prior's bound, or lies far out in its tail."""
        return [
            f"The posterior of {name} presses on {why} of its prior, {prior}: the data pull "
            "further than the prior allows. Compare with a wider prior."
            for name, prior in self.model._priors.items()
            if (draws := self._draws_of(name)) is not None and (why := _pressed(prior, draws))
        ]

    def _decided_by_prior(self) -> list[str]:
        """Priors without which the rare levels would leave their interval."""
        model = self.model
        suspects = [name for name in model._priors if self._pulls(name)]
        if not suspects or (model._no_maximum and len(model._selections()) > 1):
            return []
        alone = model._estimate(model._methods[0])
        for which in self._questions() if alone.converged else ():
            levels = self._tail(self.values, which).level(_PERIOD)
            median, low, high = np.quantile(levels, [0.5, 0.05, 0.95])
            if not low <= (own := self._tail(alone._point, which).level(_PERIOD)[0]) <= high:
                return [
                    f"The answer rests on the prior of {' and '.join(suspects)}: the "
                    f"{_PERIOD}-year level{_named(which)} is {rounded(median)}, and {rounded(own)} "
                    f'from the record alone, by estimate("{alone.method}"). Make sure that the '
                    "prior suits this record, and compare with a wider one."
                ]
        return []

    def _pulls(self, name: str) -> bool:
        """Whether a prior may matter, from its slope and bend across the posterior."""
        prior, draws = self.model._priors[name], self._draws_of(name)
        if draws is None:
            return True
        below, centre, above = prior.logpdf(draws.mean() + draws.std() * np.array([-1.5, 0, 1.5]))
        slope, share = (above - below) / 3, (2 * centre - below - above) / 1.5**2
        return not (share < _MOST_INFORMATION and abs(slope) < _STRONG_PULL * (1 - share))

    def _decided_by_one_value(self) -> list[str]:
        """A value that stands apart, and without which the rare levels would be far milder."""
        chances = np.nan_to_num(1 - self._cdf[0], nan=1.0)
        first, second = np.partition(chances, 1, axis=0)[:2]
        series = int(first.argmin())
        row, observed = int(chances[:, series].argmin()), self.model.observed
        # To first order, this is how far the row moves the shape of a GEV.
        reduced = -np.log(chances[row].clip(1e-300))
        per_shape = chances.size / max(len(self.model._shapes), 1)
        shift = 0.6 * np.sum(reduced**2 / 2 - reduced) / per_shape
        if self.refit is None or second[series] < _WIDE_GAP * first[series] or shift < _SHIFT:
            return []
        value = pd.DataFrame(observed).iloc[row, series]
        without = self.refit(self.model._take(np.delete(np.arange(len(chances)), row)))
        if without is None or np.isnan(value) or not self._surprises(without, row, series):
            return []
        for which in self._questions(series):
            tails = [self._tail(values, which) for values in (self.values, without)]
            rare, usual = np.array([[np.median(t.level(T)) for t in tails] for T in (_PERIOD, 2)])
            if abs(rare[0] - usual[0]) > _DECISIVE * abs(rare[1] - usual[1]):
                return [
                    f"One value decides the answer, {value:.10g} at {stamp(observed.index[row])}: "
                    f"the {_PERIOD}-year level{_named(which)} is {rounded(rare[0])} with it and "
                    f"{rounded(rare[1])} without. It is kept, as it may be real: check it against "
                    "another source."
                ]
        return []

    def _surprises(self, without: Parameters, row: int, series: int) -> bool:
        """Whether the other values make it unlikely that a record holds this one.

        A short record makes nothing very unlikely, so it has a looser limit.
        """
        size = len(self._cdf[0])
        cdf = self.model._take(np.array([row]))._cdf_bounds(without)[0]
        chance = np.mean(1 - cdf.reshape(len(cdf), -1)[:, series] ** size)
        # An estimate leaves out its own uncertainty, and so is about ten times as surprised.
        return bool(chance < np.clip(35 / size**2, 0.015, 0.1) / (1 if self._bayesian else 10))

    def _questions(self, series: int | None = None) -> Iterator[dict[str, Any]]:
        """The levels to look at: those of one series, or of the first and the last."""
        selections = self.model._selections()
        places = {0, len(selections) - 1} if series is None else {series}
        return (which for place, which in enumerate(selections) if place in places)

    def _tail(self, values: Parameters, which: dict[str, Any]) -> Tail:
        """At the covariates of the last observation."""
        at = self.model._covariate_table().iloc[[-1]]
        return self.model._tail(at, **which)(values)

    def _of(self, series: int) -> str:
        return _named(self.model._selections()[series]) if self._cdf[0].shape[1] > 1 else ""


def against_record(model: Specification, values: Parameters, refit: Refit | None) -> list[str]:
    """All the guard's warnings."""
    return _by_part(model, values, lambda own, draws: Guard(own, draws, refit).warnings())


def contradictions(model: Specification, values: Parameters) -> list[str]:
    """Those that take no further fit."""
    return _by_part(model, values, lambda *part: Guard(*part).contradictions())


def _by_part(
    model: Specification, values: Parameters, check: Callable[..., list[str]]
) -> list[str]:
    """A model that is made of others has each of those held against its own record."""
    if parts := model._parts(values):
        return [
            f"{name}: {text}" for name, part in parts.items() for text in _by_part(*part, check)
        ]
    with quiet(), np.errstate(all="ignore"):
        return check(model, values) if model._has_record else []


def _pressed(prior: Prior, values: Floats) -> str | None:
    low, high = prior.support
    near = min(0.05 * (high - low), 0.5 * values.std())
    for bound in (low, high):
        if math.isfinite(bound) and np.mean(np.abs(values - bound) < near) > 0.2:
            return f"the bound {bound:g}"
    if prior.proper:
        for side, edge in zip((-1, 1), prior.quantile([0.001, 0.999]), strict=True):
            if side * (np.median(values) - edge) > 0:
                bound = high if side > 0 else low
                return "the far tail" + (f", towards the bound {bound:g}," * math.isfinite(bound))
    return None


def _some(values: Parameters, most: int) -> Parameters:
    step = max(1, len(next(iter(values.values()))) // most)
    return {name: draws[::step][:most] for name, draws in values.items()}


def _middle(cdf: Floats) -> Floats:
    return np.sort(cdf, axis=0)[len(cdf) // 2].reshape(cdf.shape[1], -1)


def _named(which: dict[str, Any]) -> str:
    return "".join(f" for {key} {value}" for key, value in which.items())
