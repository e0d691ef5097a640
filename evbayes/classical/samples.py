"""What every array-level estimator asks of its samples.

The last axis holds a sample and any axes before it are a batch. One sample that cannot be fitted
raises; in a batch it gives NaN, so that a bootstrap can count its failures.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from evbayes._core.progress import progress
from evbayes._core.types import Floats, Seed
from evbayes.errors import InputError, warned
from evbayes.series.containers import plain
from evbayes.series.intake import is_missing_code, missing_codes


def as_samples(values: ArrayLike, *, least: int, purpose: str) -> Floats:
    """Return ``values`` as floats, with NaN for each sample that is constant or not finite."""
    try:
        x: Floats = np.atleast_1d(np.ma.asarray(plain(values), dtype=float).filled(np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"The values for {purpose} must be numbers: {error}.") from error
    if x.shape[-1] < least:
        raise InputError(
            f"Too few values for {purpose}: there are {x.shape[-1]}, and at least {least} are "
            "needed. Use a longer record."
        )
    finite = np.isfinite(x)
    varied = x.max(axis=-1) > x.min(axis=-1)
    if x.ndim > 1:
        sound = finite.all(axis=-1) & varied
        for row in map(tuple, np.argwhere(is_missing_code(x.min(axis=-1)))):
            sound[row] &= not missing_codes(x[row]).any()
        return np.where(sound[..., None], x, np.nan)
    if not finite.all():
        first = int(np.argmin(finite))
        raise InputError(
            f"The values for {purpose} must be finite, but {np.sum(~finite)} of {x.size} are not "
            f"(the first is {x[first]}, at position {first}). Remove them."
        )
    if (coded := missing_codes(x)).any():
        raise InputError(
            f"The values for {purpose} hold {x[coded][0]:g} at position {coded.argmax()}, which "
            "looks like a missing-value code. Remove such values."
        )
    if not varied:
        raise InputError(
            f"All {x.size} values equal {x[0]:g}, which leaves no spread for {purpose}. "
            "Check that this is the right column."
        )
    return x


def less_threshold(values: Floats, attrs: Mapping[Any, Any], notes: list[str]) -> Floats:
    """Excesses, also from the peaks of ``peaks``, which carry their threshold in ``attrs``.

    Subtracting it keeps ``attrs``, so the values are peaks only if they begin nearer it than 0.
    """
    threshold = np.asarray(attrs.get("threshold", 0.0))
    known = threshold.dtype.kind in "iuf" and threshold.shape in ((), values.shape)
    if known and 0 < np.min(values - threshold) < abs(values.min()):
        return values - threshold
    if len(values) >= 10 and values.min() > 3 * (values.mean() - values.min()):
        notes += warned(
            f"The excesses begin at {values.min():g}, far from 0, so they look like the peaks "
            "themselves. Subtract the threshold from them."
        )
    return values


def as_excesses(values: ArrayLike, *, least: int, purpose: str) -> Floats:
    """Like `as_samples`, for amounts above a threshold."""
    y = as_samples(values, least=least, purpose=purpose)
    if y.ndim == 1:
        y = less_threshold(y, getattr(values, "attrs", {}), [])
    smallest = y.min(axis=-1)
    smallest = keep_valid(
        smallest,
        smallest >= 0,
        lambda: (
            f"Excesses cannot be negative, but the smallest is {smallest:g}. "
            "Keep the values above the threshold, and subtract it from them."
        ),
    )
    return np.where(np.isnan(smallest)[..., None], np.nan, y)


def keep_valid(values: ArrayLike, valid: ArrayLike, complaint: Callable[[], str]) -> Floats:
    """Put NaN where ``valid`` is false; for a single sample, raise ``complaint()`` instead."""
    if np.ndim(valid) == 0 and not valid:
        raise InputError(complaint())
    return np.where(valid, values, np.nan)


def parameters(*columns: ArrayLike) -> Floats:
    """Stack parameters on a last axis; where one is not finite, all become NaN."""
    stacked = np.stack(np.broadcast_arrays(*columns), axis=-1).astype(float)
    return np.where(np.isfinite(stacked).all(axis=-1, keepdims=True), stacked, np.nan)


def invert(function: Callable[[Floats], Floats], target: Floats, low: float, high: float) -> Floats:
    """Solve ``function(x) = target`` in (low, high) for each target; NaN where nothing does."""
    found = find_root(
        lambda x, goal: function(x) - goal, (low, high), args=(target,), tolerances={"xatol": 1e-13}
    )
    return np.where(found.success, found.x, np.nan)


def check_shape(xi: float, *, low: float = -np.inf, high: float = np.inf, purpose: str) -> None:
    """Refuse a fixed shape at which an estimator does not exist."""
    if not low < xi < high:
        raise InputError(
            f"A fixed shape must lie in ({low:g}, {high:g}) for {purpose}, got xi={xi:g}. "
            "Use another shape or another method."
        )


def generator(seed: Seed) -> np.random.Generator:
    """Return a random generator. No seed means a fixed one: the same data get the same answer."""
    try:
        return np.random.default_rng(0 if seed is None else seed)
    except (TypeError, ValueError) as error:
        raise InputError(f"seed must be a whole number from 0 up; got {seed!r}.") from error


def batch_sizes(total: int, width: int) -> Iterator[int]:
    """Split ``total`` resamples of ``width`` values into batches that stay in the cache."""
    size = max(1, 100_000 // width)
    return (min(size, total - start) for start in progress(range(0, total, size), "batches"))
