import subprocess
import sys

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from evbayes import EvbayesWarning, InputError, block_maxima
from evbayes.series.annual import is_annual_maxima

pytestmark = pytest.mark.filterwarnings("error")


def noise(index, seed=0):
    return pd.Series(np.random.default_rng(seed).gamma(2, 3, len(index)), index, name="rain")


DAILY = noise(pd.date_range("1990-01-01", "2009-12-31"))
YEARLY = DAILY.groupby(DAILY.index.year).max()


def assert_same(found, expected):
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "series",
    [
        DAILY,
        DAILY.to_frame(),
        DAILY.to_frame().assign(flag="A"),
        DAILY.reset_index(),
        DAILY.sample(frac=1, random_state=1),
        DAILY.to_period("D"),
        DAILY.tz_localize("Pacific/Auckland"),
        DAILY.astype("Float64"),
        DAILY.set_axis(DAILY.index.date),
        DAILY.set_axis(DAILY.index.strftime("%Y-%m-%d")),
        DAILY.rename_axis("time").to_xarray(),
        DAILY.resample("ME").max(),
    ],
)
def test_every_container_gives_the_calendar_maxima(series):
    found = block_maxima(series, min_coverage=1)
    assert_same(found, YEARLY)
    assert (found.name, found.index.name, found.index.dtype.kind) == ("rain", "year", "i")


@pytest.mark.parametrize("years", [120, 700])
def test_blocks_do_not_drift_from_the_calendar(years):
    index = pd.DatetimeIndex(np.arange("1400", str(1400 + years), dtype="datetime64[D]"))
    at_new_year = (index.day_of_year == 1) | ((index.month == 12) & (index.day == 31))
    for sign in (1, -1):
        found = block_maxima(pd.Series(at_new_year * (5000.0 + sign * index.year), index))
        np.testing.assert_array_equal(found, 5000 + sign * np.arange(1400, 1400 + years))


def test_years_begin_at_local_midnight():
    hourly = noise(pd.date_range("2000", "2003", freq="h", tz="America/Denver", inclusive="left"))
    hourly["2000-12-31 23:00"] = 500
    assert_same(block_maxima(hourly, min_coverage=1), hourly.groupby(hourly.index.year).max())
    assert_same(block_maxima(hourly, block="month"), hourly.resample("MS").max().tz_localize(None))


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian", "standard"])
def test_cf_calendars(calendar):
    time = xr.date_range("0001", "0006", calendar=calendar, use_cftime=True, inclusive="left")
    array = xr.DataArray(noise(time).to_numpy(), {"time": time}, attrs={"units": "K"})
    assert_same(block_maxima(array, min_coverage=1), array.groupby("time.year").max().to_series())
    assert_same(block_maxima(array, block="month"), array.resample(time="MS").max().to_series())
    with pytest.warns(EvbayesWarning, match="Left out 2 of 6"):
        winters = block_maxima(array, months="DJF")
    assert winters[2] == array.sel(time=slice("0001-12", "0002-02")).max()
    assert winters.attrs["units"] == "K"


@given(start=st.integers(1, 12), length=st.integers(1, 12), minima=st.booleans())
@pytest.mark.filterwarnings("ignore::evbayes.errors.EvbayesWarning")
def test_any_season_is_one_block_labelled_by_its_end(start, length, minima):
    months = [(start - 1 + step) % 12 + 1 for step in range(length)]
    season = DAILY[DAILY.index.month.isin(months)]
    years = season.index.year + (season.index.month > months[-1])
    expected = season.groupby(years).agg("min" if minima else "max")
    for series in (DAILY, season):
        found = block_maxima(series, months=months, minima=minima, min_coverage=0)
        assert_same(found, expected)
        assert (found.attrs["minima"], found.attrs["blocks_per_year"]) == (minima, 1)


@pytest.mark.parametrize("months", [[12, 1, 2], (1, 2, 12), "DJF", ["Dec", "jan", "February"]])
def test_winter(months):
    found = block_maxima(DAILY["1990-03":"2009-11"], block="season", months=months)
    assert found.index.tolist() == list(range(1991, 2010))
    assert found[2000] == DAILY["1999-12":"2000-02"].max()


def test_four_seasons_and_chosen_months():
    record = DAILY["1990-03":"2009-11"]
    seasons = block_maxima(record, block="season")
    assert_same(seasons, record.resample("QS-DEC").max())
    summers = block_maxima(DAILY, block="month", months=[6, 7, 8])
    assert_same(summers, DAILY.resample("MS").max().loc[lambda s: s.index.month.isin([6, 7, 8])])
    assert (seasons.attrs["blocks_per_year"], summers.attrs["blocks_per_year"]) == (4, 3)


@pytest.mark.parametrize("options", [{"start_month": 10}, {"block": "water_year"}])
def test_two_water_year_peaks_in_one_calendar_year(options):
    record = DAILY["1990-10":"2009-09"].copy()
    record["2000-09-30"], record["2000-10-01"] = 100, 200
    assert block_maxima(record, **options).loc[2000:2001].tolist() == [100, 200]


@pytest.mark.parametrize(
    "series",
    [
        YEARLY,
        YEARLY[::-1],
        YEARLY.rename_axis("year").reset_index(),
        YEARLY.set_axis(YEARLY.index.astype(float)),
        YEARLY.set_axis(YEARLY.index.astype(str)),
        DAILY.resample("YS").max(),
        DAILY.resample("YE").max(),
        DAILY.resample("YE").max().to_period("Y"),
        DAILY[DAILY.groupby(DAILY.index.year).idxmax()],
    ],
)
def test_annual_maxima_are_all_kept(series):
    assert is_annual_maxima(series)
    assert_same(block_maxima(series), YEARLY)
    with pytest.raises(InputError, match="one value a year"):
        block_maxima(series, block="month")


def test_dated_water_year_peaks_are_all_kept():
    dates = pd.to_datetime(["2000-03-22", "2001-06-08", "2003-02-23", "2003-12-12", "2005-04-03"])
    peaks = noise(dates)
    expected = peaks.set_axis([2000, 2001, 2003, 2004, 2005])
    assert_same(block_maxima(peaks, start_month=10), expected)
    with pytest.warns(EvbayesWarning, match="begins in October"):
        assert_same(block_maxima(peaks), expected)


def test_finer_series_are_not_annual_maxima():
    finer = [DAILY, DAILY[:2], DAILY.resample("QS").max(), DAILY.nlargest(60), np.ones(30)]
    assert not any(is_annual_maxima(series) for series in finer)


def test_a_list_of_events_cannot_show_its_coverage():
    events = DAILY[DAILY.ge(YEARLY.min())]
    with pytest.warns(EvbayesWarning, match="coverage cannot be checked"):
        assert_same(block_maxima(events), YEARLY)


@pytest.mark.parametrize("absent", [True, False])
def test_short_and_empty_years_are_left_out_and_listed(absent):
    record = DAILY["1990-10":].mask(lambda s: s.index.year == 2000)
    record.attrs = {"units": {"rain": "mm"}, "warnings": ["from the reader"]}
    with pytest.warns(EvbayesWarning, match=r"1990 \(25%\), 2000 \(0%\)") as caught:
        found = block_maxima(record.dropna() if absent else record)
    assert_same(found, YEARLY.drop([1990, 2000]))
    assert found.attrs["left_out"] == pytest.approx({1990: 92 / 365, 2000: 0})
    assert found.attrs["warnings"] == ["from the reader", str(caught[0].message)]
    assert found.attrs["units"] == "mm"


def test_losing_the_record_flood_is_said():
    record = DAILY[:"2009-03"].copy()
    record.iloc[-1] = 400
    with pytest.warns(EvbayesWarning) as caught:
        block_maxima(record)
    assert "highest value, 400, is in a block that was left out (2009)" in str(caught[-1].message)


def test_coverage_is_by_time_where_the_step_changes():
    hourly = noise(pd.date_range("2005-07", "2007", freq="h", inclusive="left"))
    with pytest.warns(EvbayesWarning, match="from 1 d to 1 h at 2005-07-01"):
        found = block_maxima(pd.concat([DAILY[:"2005-06"], hourly]), min_coverage=1)
    assert len(found) == 17


@pytest.mark.parametrize(
    ("series", "options", "cause"),
    [
        (DAILY, {"block": "week"}, "block must be"),
        (DAILY, {"start_month": 13}, "start_month"),
        (DAILY, {"months": []}, "empty"),
        (DAILY, {"min_coverage": 90}, "share from 0 to 1"),
        (DAILY[:100], {}, "27% observed"),
        (DAILY[:100], {"months": 8}, "no value in months 8"),
        (DAILY[:0], {}, "empty"),
        (DAILY * np.nan, {}, "missing"),
        (DAILY.to_numpy(), {}, "indexed by time"),
        (DAILY.to_frame().assign(wind=1.0), {}, "rain, wind"),
        (DAILY.resample("QS").max(), {"block": "month"}, "longer than a block"),
        (pd.Series([1.0, 2], [1990, 1990]), {}, "conflicting values at 1990"),
    ],
)
def test_refusals(series, options, cause):
    with pytest.raises(InputError, match=cause):
        block_maxima(series, **options)


@pytest.fixture
def grid():
    time = xr.date_range("2000", periods=6 * 360, calendar="360_day")
    values = np.random.default_rng(3).gamma(2, 3, (2, len(time), 3))
    values[0, :, 0] = np.nan
    return xr.DataArray(values, {"y": [1, 2], "time": time, "x": [4, 5, 6]}, name="pr")


@pytest.mark.parametrize("options", [{}, {"block": "month"}, {"months": [5, 7], "minima": True}])
def test_a_grid_gives_what_each_cell_gives(grid, options, tmp_path):
    found = block_maxima(grid.isel(time=slice(None, None, -1)), **options)
    assert_same(found[1, :, 2].to_series(), block_maxima(grid[1, :, 2], **options))
    assert found[0, :, 0].isnull().all()
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = block_maxima(grid.chunk(time=500, x=2), **options)
    xr.testing.assert_identical(lazy.compute(), found)
    found.to_netcdf(tmp_path / "maxima.nc", engine="h5netcdf")


def test_a_grid_applies_coverage_by_cell(grid):
    grid[1, 400:500, 1] = np.nan
    with pytest.warns(EvbayesWarning) as caught:
        found = block_maxima(grid[:, 200:])
    assert found.year.values.tolist() == [2001, 2002, 2003, 2004, 2005]
    assert found[1].isnull().values.nonzero() == ([0], [1])
    assert found.attrs["warnings"] == [str(warning.message) for warning in caught]


def test_a_grid_with_repeated_times_or_fill_values(grid):
    with pytest.warns(EvbayesWarning, match="merged: 5"):
        found = block_maxima(xr.concat([grid, grid[:, :5]], "time"))
    xr.testing.assert_equal(found, block_maxima(grid))
    with pytest.raises(InputError, match="conflicting values at 2000-01-01"):
        block_maxima(xr.concat([grid, grid[:, :1] + 1], "time"))
    with pytest.raises(InputError, match="-9999"):
        block_maxima(grid.fillna(-9999))


def test_extraction_loads_neither_pymc_nor_xarray():
    code = "import sys, evbayes.series; sys.exit(bool({'pymc', 'xarray'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
