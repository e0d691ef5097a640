"""Grids with a known truth, whose neighbouring cells share their weather."""

import numpy as np
import xarray as xr
from scipy import ndimage, stats


def simulate(seed, shape=(30, 30), years=45, xi=0.15, reach=5, swing=0.04):
    """The maxima and the true 100-year level. At a reach of 5, neighbours are correlated 0.99."""
    rng = np.random.default_rng(seed)

    def smooth(count, width):
        noise = rng.normal(size=(count, *(size + 60 for size in shape)))
        fields = ndimage.gaussian_filter(noise, (0, width, width), mode="wrap")
        return (fields / fields.std())[:, : shape[0], : shape[1]]

    mu = 40 * np.exp(0.2 * smooth(1, 6)[0])
    law = stats.genextreme(-xi - swing * smooth(1, 8)[0], mu, 0.3 * mu)
    coords = {
        "year": np.arange(years),
        "lat": 40 + 0.25 * np.arange(shape[0]),
        "lon": 0.25 * np.arange(shape[1]),
    }
    return xr.DataArray(law.ppf(stats.norm.cdf(smooth(years, reach))), coords), law.isf(0.01)
