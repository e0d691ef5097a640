"""The ways of asking, the labels on the answer, and the refusals."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evbayes as ev
from evbayes.errors import quiet

YEARS = np.arange(1981, 2021)
SOI = np.random.default_rng(1).normal(size=40)
LONGER = pd.Series(np.r_[9.0, SOI, 9.0], np.arange(1980, 2022), name="soi")


def fit(grid, **options):
    return ev.fit_many(grid, **{"dim": "year", "periods": [10, 100], "seed": 1} | options)


def test_coordinates_and_attributes_are_kept_and_the_input_is_left_alone(maxima):
    grid = maxima().assign_coords(height=2.0, area=(("lon", "lat"), np.ones((3, 2))))
    before = grid.copy(deep=True)
    result = fit(grid)
    xr.testing.assert_identical(grid, before)
    assert result["median"].dims == ("period", "lat", "lon")
    assert result["xi"].dims == result["status"].dims == ("lat", "lon")
    assert set(result.coords) == {"period", "lat", "lon", "height", "area"}
    assert result["lat"].attrs["units"] == "degrees_north"
    assert result.attrs["source"] == "simulated"
    assert result["upper"].attrs["units"] == result["sigma"].attrs["units"] == "mm"
    assert ((result["lower"] < result["median"]) & (result["median"] < result["upper"])).all()
    assert (fit(grid, ci_prob=0.5)["upper"] < result["upper"]).all()


def test_a_seed_fixes_each_cell_whatever_else_changes(maxima):
    grid = maxima(40, 9, 8)
    grid = grid.where(grid.year > 1980 + 4 * grid.lon)
    usual = fit(grid, covariates="year", threads=1)
    xr.testing.assert_identical(fit(grid, covariates="year", threads=3), usual)
    turned = fit(grid.transpose("lon", "year", "lat"), covariates="year")
    xr.testing.assert_identical(turned.transpose(..., "lat", "lon"), usual)
    part = {"lat": [5, 2], "lon": [7]}
    xr.testing.assert_identical(fit(grid.isel(part), covariates="year"), usual.isel(part))
    fewer = fit(grid.isel(part), covariates="year", periods=100)
    xr.testing.assert_identical(fewer, usual.isel(part).sel(period=[100]))


def test_without_a_seed_the_result_tells_which_was_used(maxima):
    one, other = fit(maxima(), seed=None), fit(maxima(), seed=None)
    assert (one["xi"] != other["xi"]).all()
    xr.testing.assert_identical(fit(maxima(), seed=one.attrs["seed"]), one)


@pytest.mark.parametrize(
    "covariates",
    [
        "soi",
        ["soi"],
        {"soi": list(SOI)},
        {"soi": pd.Series(SOI)},
        {"soi": xr.DataArray(SOI)},
        {"soi": np.broadcast_to(SOI[:, None, None], (40, 2, 3))},
        LONGER,
        LONGER.to_frame(),
        LONGER.set_axis(pd.date_range("1980", periods=42, freq="YS")),
        LONGER[::-1].rename_axis("year").to_xarray(),
        LONGER.rename_axis("year").to_xarray().expand_dims(lon=[1.5, 1, 0.5, 0]),
        LONGER.rename_axis("year").to_frame().to_xarray(),
    ],
    ids=lambda value: type(value).__name__,
)
def test_every_way_to_pass_a_covariate_gives_the_same_answer(maxima, covariates):
    expected = fit(maxima(), covariates={"soi": SOI})
    result = fit(maxima().assign_coords(soi=("year", SOI)), covariates=covariates)
    xr.testing.assert_equal(result, expected)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_dates_are_decimal_years_in_any_order(maxima, calendar):
    times = xr.date_range("1981", periods=40, freq="YS", calendar=calendar)
    dated = maxima().rename(year="time").assign_coords(time=times)[::-1]
    expected = fit(maxima(), covariates=["year", LONGER])
    result = fit(dated, dim="time", covariates={"year": dated.time, "soi": SOI[::-1]})
    xr.testing.assert_allclose(result, expected)
    xr.testing.assert_allclose(fit(dated, dim="time", covariates=["year", LONGER]), expected)


def test_levels_are_at_the_last_covariates_unless_asked_otherwise(maxima):
    grid = maxima()
    last, several = (fit(grid, covariates="year", at=at) for at in (None, {"year": [1990, 2020]}))
    assert last["median"].attrs["at"] == "the last values: year=2020"
    assert several["median"].dims == ("year", "period", "lat", "lon")
    xr.testing.assert_equal(several["median"].sel(year=2020, drop=True), last["median"])
    named = pd.DataFrame({"year": [1990, 2020]}, index=["then", "now"])
    assert fit(grid, covariates="year", at=named)["at"].to_numpy().tolist() == ["then", "now"]
    with pytest.warns(ev.EvbayesWarning) as caught:
        far = fit(grid, covariates="year", at={"year": 2200})
    assert far.attrs["warnings"] == [str(caught[0].message)]


def test_at_may_differ_by_cell(maxima):
    grid, warmth = maxima(), maxima(seed=1).rename("t")
    last = fit(grid, covariates=warmth)
    xr.testing.assert_equal(fit(grid, covariates=warmth, at={"t": warmth[-1]}), last)
    several = fit(grid, covariates=warmth, at={"t": [30, float(warmth[-1, 0, 0])]})
    np.testing.assert_array_equal(several["median"][1, :, 0, 0], last["median"][:, 0, 0])


def test_stacked_bare_and_integer_arrays(maxima):
    grid = maxima()
    pooled = fit(grid.stack(sample=("year", "lat")), dim="sample", covariates="year")
    assert (pooled["n_values"] == 80).all()
    assert fit(grid.stack(cell=("lat", "lon")))["xi"].unstack().shape == (2, 3)
    assert fit(xr.DataArray((10 * grid.data).astype("int16")), dim="dim_0")["status"].sum() == 0
    assert fit(grid[:, 0, 0])["median"].shape == (2,)


def test_extracted_maxima_and_peaks_carry_their_own_lengths(daily):
    options = {"dim": "time", "threshold": 20}
    whole = fit(daily, decluster="48h", **options)
    peaks = ev.peaks(daily, threshold=20, decluster="48h")
    np.testing.assert_allclose(fit(peaks, **options)["median"], whole["median"], rtol=0.02)
    with pytest.raises(ev.InputError, match="taken above 20"):
        fit(peaks, dim="time", threshold=10)
    with pytest.warns(ev.EvbayesWarning, match="bad_setting: 4"):
        fit(peaks[-1000:], **options)
    with pytest.warns(ev.EvbayesWarning, match="366 values a year"):
        fit(daily[:400, :1], dim="time", shape=0)
    with quiet():
        lows = ev.block_maxima(-daily, minima=True)
        assert "minima" in fit(lows).attrs["warnings"][-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dim": "time"}, "year, lat, lon"),
        ({"periods": [1, 10]}, "longer than one block"),
        ({"periods": []}, "list of numbers"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"shape": "year"}, "one by one"),
        ({"shape": 0, "shape_prior": ev.priors.gml()}, "fixed"),
        ({"shape_prior": "gml"}, "evbayes.priors"),
        ({"decluster": 2}, "give threshold="),
        ({"threshold": 30}, "obs_per_year"),
        ({"threshold": 30, "years": 40, "minima": True}, "is for a GEV"),
        ({"threshold": [1, 2], "years": 40}, r"shape \(2, 3\)"),
        ({"threshold": xr.DataArray([1, 2], {"lat": [7, 8]}), "years": 40}, "not on the array's"),
        ({"covariates": "yaer"}, "There are year"),
        ({"covariates": "lat"}, "does not vary"),
        ({"covariates": {"x": SOI[1:]}}, "39 values"),
        ({"covariates": {"x": pd.Series(SOI, YEARS + 100)}}, "labelled 2081"),
        ({"covariates": {"x": np.ones(40)}}, "x is constant"),
        ({"covariates": {"x": SOI, "z": 2 * SOI}}, "collinear with x"),
        ({"covariates": {"x": SOI}, "scale": "year"}, "No formula names"),
        ({"covariates": {"x": np.ones((40, 2, 3))}, "location": "I(x**2)"}, "plain term"),
        ({"covariates": {"x": SOI}, "at": {"year": 2000}}, "no value was given for x"),
        ({"at": {"year": 2000}}, "there are none"),
        ({"location": "__import__('os')"}, "not allowed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments_are_refused(maxima, options, message):
    with pytest.raises(ev.InputError, match=message):
        fit(maxima(), **options)


def test_bad_arrays_are_refused(maxima):
    grid = maxima()
    for bad, message in [
        (grid.data, "xarray.DataArray"),
        (grid.to_dataset(), "rain"),
        (grid[:0], "empty"),
        (grid.astype(str), "measurements"),
        (grid.rename(lat="period"), "rename"),
    ]:
        with pytest.raises(ev.InputError, match=message):
            fit(bad)
