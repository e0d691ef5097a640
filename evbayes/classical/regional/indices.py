"""How well fitted distributions follow the records: the indices of the Guadalhorce study."""

import numpy as np

from evbayes._core.types import Floats
from evbayes.classical.positions import plotting_positions
from evbayes.classical.regional.estimators import moments


def empirical_levels(values: Floats, periods: Floats) -> Floats:
    """Levels read off one record at Gringorten's positions on Gumbel paper; NaN beyond its ends."""
    ordered = np.sort(values[np.isfinite(values)])
    reduced = -np.log(-np.log(plotting_positions(len(ordered), method="gringorten")))
    return np.interp(-np.log(-np.log1p(-1 / periods)), reduced, ordered, left=np.nan, right=np.nan)


def tail_statistics(values: Floats) -> dict[str, Floats]:
    """The skewness and the standardised largest value of each sample along the last axis."""
    _, mean, sd, skewness = moments(values)
    return {"skewness": skewness, "largest": (np.fmax.reduce(values, axis=-1) - mean) / sd}
