"""The CF conventions, for one place and for a grid alike."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from evbayes.errors import InputError, quiet
from evbayes.grid import fit_file

DAYS = {"units": "days since 2000-01-01"}
THREE_DAYS = ("time", [0, 1, 2], DAYS)
NAMES = ("station", ["a", "b"], {"cf_role": "timeseries_id"})


@pytest.fixture
def netcdf(tmp_path):
    def write(**variables):
        xr.Dataset(variables).to_netcdf(tmp_path / "record.nc", engine="h5netcdf")
        return tmp_path / "record.nc"

    return write


STATIONS = {
    "contiguous": {
        "size": ("station", [2, 3], {"sample_dimension": "obs"}),
        "time": ("obs", [0, 1, 0, 1, 2], DAYS),
        "rain": ("obs", [1.0, 2, 10, 11, 12]),
    },
    "indexed": {
        "which": ("obs", [1, 0, 1, 0, 1], {"instance_dimension": "station"}),
        "time": ("obs", [0, 0, 1, 1, 2], DAYS),
        "rain": ("obs", [10.0, 1, 11, 2, 12]),
    },
    "padded": {
        "time": (("station", "obs"), [[0, 1, np.nan], [0, 1, 2]], DAYS),
        "rain": (("station", "obs"), [[1, 2, np.nan], [10, 11, 12]]),
    },
}


@pytest.mark.parametrize("kind", STATIONS)
def test_stations_with_times_of_their_own(load, netcdf, kind):
    path = netcdf(name=NAMES, **STATIONS[kind])
    assert load(path, station="a").to_dict("list") == {"rain": [1, 2]}
    assert load(path, station="b").to_dict("list") == {"rain": [10, 11, 12]}
    with pytest.raises(InputError, match="2 stations"):
        load(path)


@pytest.mark.parametrize("unit", ["degrees_east", "degree_east", "degreeE", "degrees_E"])
def test_longitudes_across_the_meridian(load, netcdf, unit):
    x = [358.0, 359, 0, 1]
    path = netcdf(time=THREE_DAYS, x=("x", x, {"units": unit}), v=(("time", "x"), [x] * 3))
    assert load(path, station={"x": -1})["v"].iloc[0] == 359
    with pytest.raises(InputError, match="outside the grid"):
        load(path, station={"x": 120})


@pytest.mark.parametrize(
    ("attrs", "second"),
    [
        ({"scale_factor": 0.5, "add_offset": 10.0}, "2000-01-11 12:00"),
        ({"calendar": "utc"}, "2000-01-02"),
        ({"calendar": "tai"}, "2000-01-02"),
    ],
)
def test_time_axes(load, netcdf, attrs, second):
    path = netcdf(time=("time", np.arange(3, dtype="i2"), DAYS | attrs), v=("time", [1.0, 2, 3]))
    assert load(path).index[1] == pd.Timestamp(second)


@pytest.mark.parametrize(
    ("standard", "unit", "first"),
    [
        ("precipitation_flux", "mm", 8.64),
        ("surface_runoff_flux", "mm", 8.64),
        ("gross_primary_productivity_of_biomass_expressed_as_carbon", "kg m-2 s-1", 1e-4),
        ("surface_upward_mass_flux_of_ammonia", "kg m-2 s-1", 1e-4),
    ],
)
def test_only_a_flux_of_water_is_a_depth_even_with_bounds_of_no_width(
    load, netcdf, standard, unit, first
):
    table = load(
        netcdf(
            time=("time", [0, 1, 2], DAYS | {"bounds": "edges"}),
            edges=(("time", "side"), [[0, 0], [1, 1], [2, 2]]),
            v=("time", [1e-4] * 3, {"units": "kg m-2 s-1", "standard_name": standard}),
        )
    )
    assert (table["v"].iloc[0], table.attrs["units"]["v"]) == (pytest.approx(first), unit)


def test_unsigned_numbers(load, netcdf):
    limits = {"_Unsigned": "true", "valid_range": np.array([0, 250], "u1").view("i1")}
    path = netcdf(
        time=THREE_DAYS,
        byte=("time", np.array([10, 250, 251], "u1").view("i1"), limits),
        short=("time", np.array([10, 65535, 40000], "u2"), {"scale_factor": 0.1}),
    )
    table = load(path, warns="outside the valid range")
    np.testing.assert_allclose(table, [[10, 1], [250, np.nan], [np.nan, 4000]])


def test_a_grid_is_opened_as_one_place_is(netcdf, tmp_path):
    values = np.random.default_rng(0).gumbel(30, 8, (40, 2))
    values[3, 0] = 5000
    path = netcdf(
        time=("time", np.arange(40), {"units": "years since 1961-01-01"}),
        rain=(("time", "x"), values, {"valid_range": [0.0, 900.0]}),
    )
    with quiet():
        fit_file(path, tmp_path / "levels.nc", periods=10, seed=1)
    levels = xr.load_dataset(tmp_path / "levels.nc", engine="h5netcdf")
    assert levels["n_values"].values.tolist() == [39, 40]
    assert "outside the valid range" in str(levels.attrs["warnings"])
