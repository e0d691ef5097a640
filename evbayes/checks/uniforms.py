"""Each observation's cdf under a model, mended where it would not be uniform as it stands."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evbayes._core.types import Floats, Parameters
from evbayes.observations.intervals import Observations

_GOLDEN = (np.sqrt(5) - 1) / 2


def uniforms(model: Any, parameters: Parameters) -> Floats:
    """The cdf by (draw, row, column), with censored values placed within their bounds.

    Leaving those out would bias the rest, since values are censored for being low or high.
    """
    seen = getattr(model, "_observations", None)
    if seen is None or seen.bounded.all():
        cdf = model._probabilities(parameters)
        return _untied(cdf, model.observed) if cdf.ndim > 2 else cdf[..., None]
    cdf = model._changed(_observations=Observations.of(seen.values))._probabilities(parameters)
    places = _scattered(cdf.shape[1])
    mild = np.isinf(seen.low if model._sign > 0 else seen.high)
    within = np.where(mild, places * cdf, cdf + places * (1 - cdf))
    return np.where(seen.bounded, cdf, within)[..., None]


def _scattered(size: int) -> Floats:
    """Numbers that cover (0, 1) evenly, in any stretch of them."""
    return (0.5 + _GOLDEN * np.arange(size)) % 1


def _untied(cdf: Floats, observed: pd.DataFrame) -> Floats:
    """A ranked value that is rounded to the one before it has a cdf of 1: spread those out."""
    tied: NDArray[np.bool_] = (observed.diff(axis=1) == 0).to_numpy() & (cdf == 1).all(axis=0)
    cdf = cdf.copy() if tied.any() else cdf
    for place in np.flatnonzero(tied.any(axis=0)):
        rows, column = tied[:, place], cdf[:, :, place]
        top: Any = np.nanmax(column[:, ~rows], axis=1, keepdims=True, initial=0.0)
        column[:, rows] = top + (1 - top) * _scattered(int(rows.sum()))
    return cdf
