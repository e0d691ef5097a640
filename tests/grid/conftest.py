import numpy as np
import pytest
import xarray as xr
from scipy.stats import genextreme


@pytest.fixture(scope="session")
def maxima():
    """Simulate annual maxima by (year, lat, lon), with location 30 and scale 8."""

    def simulate(years=40, lats=2, lons=3, xi=0.1, seed=0):
        values = genextreme.rvs(-np.asarray(xi), 30, 8, size=(years, lats, lons), random_state=seed)
        coords = {
            "year": np.arange(2021 - years, 2021),
            "lat": ("lat", 40 + 0.5 * np.arange(lats), {"units": "degrees_north"}),
            "lon": 0.5 * np.arange(lons),
        }
        attrs = {"units": "mm", "source": "simulated"}
        return xr.DataArray(values, coords, ("year", "lat", "lon"), "rain", attrs)

    return simulate


@pytest.fixture(scope="session")
def daily():
    """Twelve years of daily values at four sites, the last of which lacks its first five."""
    times = xr.date_range("2000-01-01", "2011-12-31")
    values = 5 * np.random.default_rng(0).weibull(0.8, (len(times), 4))
    values[: 5 * 365, 3] = np.nan
    return xr.DataArray(values, {"time": times, "site": list("abcd")}, name="rain")
