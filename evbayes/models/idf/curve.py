"""How intensity falls with duration: Koutsoyiannis' factor, over one range or two."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from evbayes._core.arguments import finite
from evbayes._core.types import Array, Floats, Parameters
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError
from evbayes.series.durations import describe_hours, duration_hours

SHORT = "_short"
"""The suffix of the parameters below the split."""
SPREAD = "eta2"


@dataclass(frozen=True)
class DurationRange:
    """Durations in hours that share one ``theta`` (None if it is free) and one ``eta``."""

    suffix: str
    first: float
    last: float
    theta: float | None

    def steepest(self, theta: Array) -> Array:
        """The largest ``eta`` at which depth does not fall with duration."""
        return 1 + theta / np.float64(self.last)


@dataclass(frozen=True)
class Curve:
    """The factor ``(d + theta)**-eta`` at the durations ``hours``, which may repeat.

    ``ranges`` begins with the one that holds the longest duration. With ``multiscaling`` the scale
    has the further factor ``(d + theta)**-eta2``.
    """

    hours: tuple[float, ...]
    ranges: tuple[DurationRange, ...]
    multiscaling: bool = False
    shortfall: tuple[float, ...] | None = None
    """By column, the log of the share of the true maximum that the gauge records."""

    @classmethod
    def of(cls, hours: Sequence[float], split: Any, theta: Any) -> Self:
        first, last = min(hours), max(hours)
        if split is None:
            if isinstance(theta, list | tuple):
                raise InputError(f"theta={theta!r} is for two ranges. Give split=, or one number.")
            return cls(tuple(hours), (DurationRange("", first, last, _offset(theta)),))
        joint = duration_hours(split)
        if not first < joint < last:
            raise InputError(
                f"split={split!r} must lie strictly between the shortest and the longest duration, "
                f"{describe_hours(first)} and {describe_hours(last)}. A number counts hours."
            )
        thetas = theta if isinstance(theta, list | tuple) else (theta, theta)
        if len(thetas) != 2:
            raise InputError(f"theta takes a number or a (short, long) pair, got {theta!r}.")
        short, long = map(_offset, thetas)
        return cls(
            tuple(hours),
            (DurationRange("", joint, last, long), DurationRange(SHORT, first, joint, short)),
        )

    def widest_spread(self, parameters: Parameters) -> Array:
        """The size of ``eta2`` up to which depth does not fall, nor intensity rise, with duration.

        That holds for every level above half the location, however rare.
        """
        values, ends = {**parameters, **self.fixed}, []
        for span in self.ranges:
            eta = values[f"eta{span.suffix}"]
            ends += [eta, span.steepest(values[f"theta{span.suffix}"]) - eta]
        return reduce(namespace(*ends).minimum, ends)

    @property
    def split(self) -> float | None:
        return self.ranges[0].first if len(self.ranges) > 1 else None

    @property
    def fixed(self) -> dict[str, np.float64]:
        return {f"theta{r.suffix}": np.float64(r.theta) for r in self.ranges if r.theta is not None}

    @property
    def parameters(self) -> tuple[str, ...]:
        names = (f"{name}{r.suffix}" for r in self.ranges for name in ("theta", "eta"))
        return tuple(name for name in names if name not in self.fixed)

    def log_spread(self, parameters: Parameters, hours: Any = None) -> Array:
        """The log of the scale's further factor, in the shape of ``log_factor``."""
        if not self.multiscaling:
            return np.zeros(1)
        etas = {f"eta{span.suffix}": parameters[SPREAD] for span in self.ranges}
        return self.log_factor({**parameters, **etas}, self.hours if hours is None else hours)

    @cached_property
    def surplus(self) -> tuple[str, ...]:
        """The parameters that these durations cannot determine once the others are known."""
        usual = {"theta": 0.3 * self.ranges[0].first, "eta": 0.8}
        usual |= {f"theta{SHORT}": 0.7 * min(self.hours), f"eta{SHORT}": 0.5}
        slopes = self.slopes({name: np.full(1, usual[name]) for name in self.parameters})
        kept: list[Floats] = []
        surplus = []
        for name in sorted(slopes, key=lambda name: name.startswith("theta")):
            trial = [*kept, slopes[name] / np.linalg.norm(slopes[name])]
            if np.linalg.matrix_rank(np.array(trial), tol=1e-7) > len(kept):
                kept = trial
            else:
                surplus.append(name)
        return tuple(surplus)

    def log_factor(self, parameters: Parameters, hours: Any = None) -> Array:
        """The log of the factor, with the durations along a new last axis.

        Without ``hours`` it is that of the columns, as the gauge recorded them.
        """
        if hours is None and self.shortfall:
            return self.log_factor(parameters, self.hours) + np.array(self.shortfall)
        hours = np.atleast_1d(np.asarray(self.hours if hours is None else hours, dtype=float))
        values = {**parameters, **self.fixed}

        def fall(suffix: str, durations: Floats) -> Array:
            theta, eta = (values[f"{name}{suffix}"][..., None] for name in ("theta", "eta"))
            return eta * namespace(theta).log(theta + durations)

        if self.split is None:
            return -fall("", hours)
        rise = fall(SHORT, np.full(1, self.split)) - fall(SHORT, np.minimum(hours, self.split))
        return rise - fall("", np.maximum(hours, self.split))

    def slopes(self, point: Parameters) -> dict[str, Floats]:
        """By parameter, the derivative of the log-factors less their mean, at one point."""
        slopes = {}
        for name in self.parameters:
            # A complex step is exact to rounding, which the rank in ``surplus`` needs.
            slope = self.log_factor({**point, name: point[name] + 1e-20j})[0].imag * 1e20
            slopes[name] = slope - slope.mean()
        return slopes

    def contains(self, other: "Curve") -> bool:
        """Whether the other is a special case of this curve."""
        if other.split not in (None, self.split) or other.shortfall != self.shortfall:
            return False
        if other.multiscaling and not self.multiscaling:
            return False
        pairs = zip(self.ranges, other.ranges * 2, strict=False)
        return all(ours.theta in (None, theirs.theta) for ours, theirs in pairs)


def _offset(theta: Any) -> float | None:
    if theta is None:
        return None
    if finite("theta", theta) < 0:
        raise InputError(f"theta is a number of hours, 0 or more; got {theta!r}.")
    return float(theta)
