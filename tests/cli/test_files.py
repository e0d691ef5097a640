"""Files as agencies and spreadsheets save them, through the command."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evbayes as ev
from evbayes.errors import quiet

MLE = "--estimator mle --periods 100"


def test_each_ambiguity_names_the_flag_that_settles_it(evbayes, sea):
    rows = [f"01/02/{year};{level:.3f}".replace(".", ",") for year, level in sea.to_numpy(object)]
    Path("sea.csv").write_text("\n".join(["date;level", *rows]))

    dates = evbayes.refusal("fit sea.csv --decimal ,")
    found = evbayes.levels(f"sea.csv {MLE} --decimal , --dayfirst")

    assert "--dayfirst" in dates
    assert "--monthfirst" in dates
    assert "=" not in dates
    np.testing.assert_allclose(found, evbayes.levels(f"portpirie.csv {MLE}"))


def test_sheet_encoding_and_missing_codes(evbayes, sea):
    table = sea.rename(columns={"sea_level": "уровень"}).astype(object)
    table.loc[len(table)] = [1988, "нет"]
    table.to_csv("sea.csv", index=False, encoding="cp1251")
    with pd.ExcelWriter("sea.xlsx") as book:
        (sea * [1, 2]).to_excel(book, sheet_name="feet", index=False)
        table.to_excel(book, sheet_name="2024", index=False)
    expected = evbayes.levels(f"portpirie.csv {MLE}")

    for line in ("sea.csv --encoding cp1251", "sea.xlsx --sheet 2024", "sea.xlsx --sheet 1"):
        assert "--missing" in evbayes.refusal(f"fit {line}")
        found = evbayes.levels(f"{line} {MLE} --column уровень --missing нет")
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("column", ["", "--column peak_va", "--column PEAK_VA"])
def test_usgs_codes_are_interpreted(evbayes, column):
    flows = np.random.default_rng(1).gumbel(900, 300, 30).round()
    rows = [f"USGS\t01\t{1980 + i}-03-01\t{flow:.0f}\t" for i, flow in enumerate(flows)]
    head = ["agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd", "5s\t15s\t10d\t8s\t33s"]
    Path("peaks.rdb").write_text("\n".join([*head, "USGS\t01\t1900-03-01\t3000\t7", *rows]) + "\n")
    with quiet():
        expected = ev.GEV(ev.read("peaks.rdb")).estimate().return_levels(100)

    np.testing.assert_allclose(evbayes.levels(f"peaks.rdb {MLE} {column}"), expected)
    assert "pass --historical" in evbayes(f"fit peaks.rdb {MLE} {column}").stderr


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("usgs_peaks_01594440.rdb", "rows as annual maxima"),
        ("usgs_daily_03335000.rdb", "annual maxima from a daily series"),
    ],
)
def test_usgs_files_go_to_a_report(evbayes, reference_dir, name, told):
    result = evbayes("fit --seed 1 --report out.html", reference_dir / "raw" / name)

    page = Path("out.html").read_text(encoding="utf-8")
    assert told in result.stderr
    assert name in page
    assert "ft³/s" in page


@pytest.mark.parametrize(
    ("name", "flags", "told"),
    [
        ("noaa_cdo_daily_USW00025333.csv", "", "PRCP.* --column"),
        ("noaa_cdo_daily_USW00025333.csv", "--column PRCP", "too short"),
        ("noaa_cdo_daily_USW00025333.csv", "--column PRCP --threshold 1", "too short"),
        ("Q_91_latest-2023-2024_RR-T-Vent.csv", "", "ORLY.* --station 91027002"),
        ("Q_91_latest-2023-2024_RR-T-Vent.csv", "--station ORLY", "RR.* --column"),
        ("Q_91_latest-2023-2024_RR-T-Vent.csv", "--station ORLY --column RR", "too short"),
    ],
)
def test_short_agency_files_say_what_to_do(evbayes, reference_dir, name, flags, told):
    message = evbayes.refusal(f"fit {flags}", reference_dir / "raw" / name)

    assert all(part in message for part in told.split(".* "))


@pytest.fixture
def maxima():
    values = np.random.default_rng(1).gumbel(30, 8, (50, 2, 2))
    values[:, 0, 0] = np.nan
    coords = {"year": np.arange(1971, 2021), "lat": [48.0, 49.0], "lon": [2.0, 3.0]}
    return xr.DataArray(values, coords, name="rain", attrs={"units": "mm"})


def test_grid_from_netcdf_to_zarr_and_back(evbayes, maxima):
    maxima.to_netcdf("in.nc", engine="h5netcdf")
    maxima.to_zarr("in.zarr", zarr_format=2)
    expected = ev.fit_many(maxima, dim="year", periods=[100], seed=1, shape_prior=ev.priors.gml())

    for source, target in (("in.nc", "out.zarr"), ("in.zarr", "out.nc")):
        result = evbayes(f"grid {source} {target} --periods 100 --seed 1 --prior gml")
        assert "3 ok, 1 no_data" in result.stderr
        with xr.open_dataset(target) as found:
            xr.testing.assert_allclose(found["median"], expected["median"])


def test_grid_refusals(evbayes, maxima):
    xr.Dataset({"rain": maxima, "snow": maxima}).to_netcdf("in.nc", engine="h5netcdf")

    assert "--variable" in evbayes.refusal("grid in.nc out.nc")
    assert "overwrite" in evbayes.refusal("grid in.nc in.nc --variable rain")
    assert "--threshold" in evbayes.refusal("grid in.nc out.nc --variable rain --decluster 2")
    assert "netCDF" in evbayes.refusal("grid rain.csv out.nc")
    assert not Path("out.nc").exists()


def test_one_cell_of_a_grid(evbayes, maxima):
    maxima.to_netcdf("in.nc", engine="h5netcdf")
    expected = ev.GEV(maxima.sel(lat=49, lon=2)).estimate().return_levels(100)

    assert "--station lat=" in evbayes.refusal("fit in.nc")
    np.testing.assert_allclose(evbayes.levels(f"in.nc {MLE} --station lat=49,lon=2"), expected)


def test_a_daily_grid_is_not_taken_for_annual_maxima(evbayes, maxima):
    days = maxima.rename(year="time").assign_coords(time=pd.date_range("2001", periods=50))
    days.to_netcdf("in.nc", engine="h5netcdf")

    assert "--threshold" in evbayes.refusal("grid in.nc out.nc")
    assert not Path("out.nc").exists()
