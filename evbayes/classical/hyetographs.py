"""Design storms: a depth-duration curve arranged in time."""

from collections.abc import Callable

import numpy as np

from evbayes._core.types import Floats
from evbayes.errors import InputError, warned
from evbayes.series.durations import describe_hours

METHODS = {"alternating": 0.5, "euler2": 0.3, "chicago": 0.5}
"""Each method, with the share of the storm that usually comes before its peak."""
_NOISE = 1e-9


def arranged(
    depth: Callable[[Floats], Floats], step: float, count: int, method: str, peak: float
) -> tuple[Floats, list[str]]:
    """The rain of each of ``count`` steps, and any warning. ``depth`` takes durations in hours."""
    edges = np.arange(count + 1.0)
    # A Chicago storm's rain on either side of the peak is its share of a window about the peak.
    before, offsets = edges < peak * count, np.abs(edges - peak * count)
    shares = np.where(before, peak, 1 - peak)
    windows = np.where(offsets > _NOISE, offsets / np.maximum(shares, _NOISE), 0.0)
    windows = windows if method == "chicago" else edges
    lengths, places = np.unique(np.round(np.r_[0, windows], 9), return_inverse=True)
    hours = np.asarray(step * lengths, float)
    depths = np.r_[0, depth(hours[1:])]
    warnings = _check_curve(hours, depths)
    if method == "chicago":
        return np.diff(np.where(before, -shares, shares) * depths[places[1:]]).clip(0), warnings
    falling = np.sort(np.diff(depths).clip(0))[::-1]
    if method == "euler2":
        top = min(int(peak * count + _NOISE), count - 1)
        return np.r_[falling[top::-1], falling[top + 1 :]], warnings
    away = np.arange(count) - max(np.ceil(peak * count - _NOISE) - 1, 0)
    return falling[np.abs(away - 0.25).argsort().argsort()], warnings


def _check_curve(hours: Floats, depths: Floats) -> list[str]:
    rises, noise = np.diff(depths), _NOISE * np.abs(depths).max()
    if (falls := ~(rises > -noise)).any():
        raise InputError(
            f"The depth falls with duration before {describe_hours(hours[falls.argmax() + 1])}, "
            "so a storm would need negative rain. Keep to the durations fitted, or ask for a "
            "longer period."
        )
    widths = np.diff(hours)
    steeper = rises[1:] / widths[1:] - (rises[:-1] + noise) / widths[:-1] > noise / widths[1:]
    if not steeper.any():
        return []
    return warned(
        f"The curve is not concave: its depth rises faster after "
        f"{describe_hours(hours[steeper.argmax() + 1])} than before, as a split can make it. The "
        "storm has the right total, but some windows hold more than the curve's depth."
    )
