"""How well fitted laws follow the records: the indices of the Guadalhorce study."""

import numpy as np

from evbayes.classical.positions import plotting_positions
from evbayes.classical.regional.estimators import moments
from evbayes.classical.samples import Array


def empirical_levels(values: Array, periods: Array) -> Array:
    """Levels read off one record at Gringorten's positions on Gumbel paper; NaN beyond its ends."""
    ordered = np.sort(values[np.isfinite(values)])
    reduced = -np.log(-np.log(plotting_positions(len(ordered), method="gringorten")))
    return np.interp(-np.log(-np.log1p(-1 / periods)), reduced, ordered, left=np.nan, right=np.nan)


def tail_statistics(values: Array) -> dict[str, Array]:
    """The skewness and the standardised largest value of each sample along the last axis."""
    _, mean, sd, skewness = moments(values)
    return {"skewness": skewness, "largest": (np.fmax.reduce(values, axis=-1) - mean) / sd}
