"""Maps from the command line."""

from pathlib import Path

import numpy as np
import xarray as xr

import evbayes as ev
from tests.grid import fields
from tests.models.regional import regions


def test_a_network_goes_to_its_levels_and_a_map(evbayes):
    region = regions.simulate("gaussian", 0, gauges=12, years=25)
    values, places = (
        region.values.add_prefix("g").round(2),
        region.places.rename("g{}".format).round(2),
    )
    values.to_csv("rain.csv")
    places.rename_axis("site").to_csv("sites.csv")
    line = "rain.csv --site-file sites.csv --coordinates x,y --seed 1 --periods 100"
    fit = ev.Regional(values, descriptors=places, coordinates=("x", "y")).fit(seed=1)
    np.testing.assert_allclose(evbayes.levels(f"{line} --map a.png"), fit.site_levels(100))
    found = evbayes.levels(f"{line} --site ungauged --at x=50,y=40 --map b.svg --places sites.csv")
    np.testing.assert_allclose(found, fit.return_levels(100, at={"x": 50, "y": 40}))
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("b.svg").read_text("utf-8")
    assert "ends in one of" in evbayes.refusal(f"fit {line} --map a.nc")


def test_a_grid_is_pooled_and_drawn(evbayes):
    grid = fields.simulate(0, (6, 7), reach=1)[0].rename("rain")
    grid.to_netcdf("grid.nc")
    evbayes("grid grid.nc out.zarr --pool lon,lat --periods 100 --seed 1 --map grid.png")
    expected = ev.fit_many(grid, dim="year", periods=100, seed=1, pool=("lon", "lat"))
    np.testing.assert_array_equal(xr.open_zarr("out.zarr")["median"], expected["median"])
    assert Path("grid.png").stat().st_size > 10_000
