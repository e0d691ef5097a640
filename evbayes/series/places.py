"""Where things are: two coordinates as points, between which distances are straight lines."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from evbayes._core.types import Floats
from evbayes.errors import InputError

_EARTH_KM = 6371.0
_WORDS = {"lon": {"lon", "long", "lng", "longitude"}, "lat": {"lat", "latitude"}}


def _axis(name: Hashable) -> str | None:
    words = set(re.findall("[a-z]+", str(name).lower()))
    return next((axis for axis, known in _WORDS.items() if words & known), None)


@dataclass(frozen=True)
class Coordinates:
    """``names`` run east and then north, where they are those of longitude and latitude.

    Such places lie on a sphere, in kilometres. The straight line through it is within 0.1% of the
    great circle up to 1,000 km, and unlike that it keeps a smooth field's covariance valid.
    """

    names: tuple[str, str]
    geographic: bool

    @classmethod
    def of(cls, names: Any, argument: str) -> Self:
        pair = tuple(names) if isinstance(names, list | tuple) else ()
        if len(pair) != 2 or not all(isinstance(n, str) for n in pair) or pair[0] == pair[1]:
            raise InputError(
                f'{argument} must be two names, such as ("lon", "lat"); got {names!r}.'
            )
        axes = [*map(_axis, pair)]
        if set(axes) == set(_WORDS):
            return cls(pair if axes[0] == "lon" else (pair[1], pair[0]), True)
        if any(axes):
            raise InputError(
                f"{argument} names {pair[0]} and {pair[1]}, which are neither a longitude with a "
                "latitude nor the two axes of a plane. Rename them lon and lat, or x and y."
            )
        return cls(pair, False)

    @classmethod
    def among(cls, names: Iterable[Hashable]) -> Self | None:
        """Longitude and latitude, if these names hold both."""
        found = {_axis(name): str(name) for name in reversed(list(names))}
        return cls((found["lon"], found["lat"]), True) if set(_WORDS) <= set(found) else None

    def points(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """With the coordinates along a last axis. What is missing stays NaN."""
        try:
            x, y = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
        except (TypeError, ValueError):
            raise InputError(f"{' and '.join(self.names)} must be numbers.") from None
        ranges = ((-360, 360), (-90, 90)) if self.geographic else ((-1e15, 1e15),) * 2
        for name, values, (low, high) in zip(self.names, (x, y), ranges, strict=True):
            if len(wrong := values[(values < low) | (values > high)]):
                raise InputError(
                    f"{name} = {wrong[0]:g} is outside {low:g} to {high:g}. Check that it is no "
                    "missing-value code, and that longitude and latitude are in degrees and not "
                    "swapped. For a plane, use other names, such as x and y."
                )
        if not self.geographic:
            return np.stack([x, y], axis=-1)
        x, y = np.radians(x), np.radians(y)
        return _EARTH_KM * np.stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)], -1)

    @property
    def unit(self) -> str:
        return " km" if self.geographic else ""
