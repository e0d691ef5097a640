"""The low end of a record: floods that are censored for being low, and years of zero."""

from dataclasses import replace
from typing import Any

import numpy as np

from evbayes._core.arguments import finite
from evbayes._core.messages import stamp
from evbayes.classical.grubbs_beck import low_floods
from evbayes.distributions.family import Family
from evbayes.errors import InputError, warned
from evbayes.observations.maxima import BlockMaxima

TEST = "grubbs-beck"


def checked_option(low_outliers: Any, censor_below: float | None, sign: int) -> str | float | None:
    if low_outliers is None:
        return None
    if censor_below is not None:
        raise InputError("low_outliers= and censor_below= both censor low values. Give one.")
    if not isinstance(low_outliers, str):
        return finite("low_outliers", low_outliers)
    if low_outliers.lower().replace("_", "-") != TEST:
        raise InputError(f"low_outliers must be {TEST!r} or a number, got {low_outliers!r}.")
    if sign < 0:
        raise InputError(
            "The Grubbs-Beck test would censor the lowest values, which among minima are the ones "
            "that matter. Leave out low_outliers=."
        )
    return TEST


def censor_low(
    seen: BlockMaxima, option: str | float, resolution: float | None, warnings: list[str]
) -> BlockMaxima:
    """Count the values strictly below a threshold only as being so. Zeros always are."""
    values = seen.values.to_numpy()
    measured = values[seen.gauged & seen.bounded]
    if isinstance(option, str):
        # A year under the gauge's reach has its place in the order if no measured year is lower.
        under = seen.gauged & np.isinf(seen.low) & (values <= measured.min(initial=np.inf))
        found = low_floods(np.r_[measured, values[under]])
        threshold = found.threshold if found.count else -np.inf
        warnings += found.warnings
    else:
        threshold = option
    if threshold <= 0 and len(measured) and measured.min() == 0 < measured.max():
        threshold = measured[measured > 0].min()
    limit = threshold
    if resolution and np.isfinite(threshold):
        steps = np.ceil((threshold - values.max()) / resolution - 1e-9)
        limit = values.max() + (steps - 0.5) * resolution
    if not (low := (values < threshold) & (seen.high <= limit + 1e-9 * abs(limit))).any():
        return seen
    return replace(
        seen,
        values=seen.values.mask(low, limit),
        low=np.where(low, -np.inf, seen.low),
        high=np.where(low, limit, seen.high),
        perception=np.maximum(seen.perception, limit),
        set_aside=np.where(low, values, np.nan),
        low_threshold=float(threshold),
    )


def set_zeros_apart(seen: BlockMaxima, family: Family, warnings: list[str]) -> BlockMaxima:
    """Make years of zero a share of the distribution, in a family and a record that allow it."""
    zero = (seen.high == 0) & ((seen.low == 0) | (family.forward(seen.high) == -np.inf))
    if not family.zeros_apart or not zero.any() or (seen.values < 0).any():
        return seen
    warnings += warned(
        f"{zero.sum()} of the {len(zero)} values are zero, the first at "
        f"{stamp(seen.values.index[zero.argmax()])}. They are fitted as a share of the "
        'distribution, zero_share; low_outliers= and estimate("ema") censor them instead. If they '
        "stand for missing years, set them to NaN."
    )
    return replace(
        seen, low=np.where(zero, -np.inf, seen.low), set_aside=np.where(zero, 0.0, np.nan)
    )


def check_low_end(seen: BlockMaxima, family: Family, warnings: list[str]) -> None:
    """Refuse values that the family cannot give, and warn where few are left to fit."""
    recorded = np.where(seen.bounded, seen.values, np.fmin(seen.set_aside, seen.high))
    if (impossible := (family.forward(recorded) == -np.inf) & (recorded < 0)).any():
        row = int(impossible.argmax())
        raise InputError(
            f"distribution={family.name!r} takes logarithms, so it has only positive values or "
            f"zeros, and {impossible.sum()} of these are negative: the first is {recorded[row]:g} "
            f"at {stamp(seen.values.index[row])}. If they stand for 'too small to measure', pass "
            "censor_below= with a limit above 0; else choose another distribution."
        )
    gauged, aside = seen.gauged.sum(), seen.set_aside[seen.gauged]
    if 2 * (count := np.isfinite(aside).sum()) > gauged:
        what = "zeros" if np.nanmax(aside) == 0 else "zeros or low floods"
        warnings += warned(
            f"The record is mostly {what}, {count} of {gauged}, so the levels rest on the other "
            f"{gauged - count} values. Lean on regional information, such as regional_skew=."
        )
