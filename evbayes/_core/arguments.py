"""Checks of plain arguments."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from evbayes._core.limits import Limit
from evbayes.errors import InputError


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def finite(name: str, value: Any) -> float:
    """``value`` as a float, or an error that names the argument."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()  # Such as the quantile of a DataArray.
    if not is_number(value) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if finite(name, value) <= 0:
        raise InputError(f"{name} must be positive, got {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not 0 < finite(name, value) < 1:
        raise InputError(f"{name} must lie between 0 and 1 (0.9 for 90%), got {value!r}.")
    return float(value)


def count(name: str, value: Any, least: int = 1, limit: Limit | None = None) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}.")
    return limit.check(int(value), f"{name}={value}") if limit else int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}.")
    return value


def quantile_points(ci_prob: float) -> list[float]:
    """The probabilities of the median and of an equal-tailed interval."""
    outside = (1 - probability("ci_prob", ci_prob)) / 2
    return [0.5, outside, 1 - outside]
