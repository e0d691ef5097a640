import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import evbayes as ev
from evbayes import EvbayesWarning, InputError, block_maxima, duration_maxima
from evbayes.series import gauge_consistency


def showers(index, seed=0):
    rng = np.random.default_rng(seed)
    depths = rng.gamma(0.6, 3, len(index)).round(1) * (rng.random(len(index)) < 0.1)
    return pd.Series(depths, index)


HOURLY = showers(pd.date_range("2000", "2004", freq="h", inclusive="left"))


def rolling_maxima(series, widths):
    return pd.concat(
        [series.rolling(w).sum().groupby(series.index.year).max() for w in widths], axis=1
    )


def test_goerlitz_equals_a_plain_rolling_sum(record):
    rain = record("goerlitz_hourly.csv.gz", index_col="time_utc", parse_dates=True)["precip_mm"]
    hours = [1, 2, 6, 12, 24, 48, 72, 168]
    with pytest.warns(EvbayesWarning, match="1991.*1992"):
        found = duration_maxima(rain, [f"{h}h" for h in hours])
    assert found.index.tolist() == list(range(1993, 2021))
    np.testing.assert_allclose(found, rolling_maxima(rain, hours).loc[1993:], rtol=1e-11)


def test_daily_rain_keeps_labels_and_units():
    rain = ev.datasets.load("rain")
    labels = ["3d", 24, pd.Timedelta("2D")]
    found = duration_maxima(rain, labels)
    np.testing.assert_allclose(found, rolling_maxima(rain["rain"], [3, 1, 2]), rtol=1e-11)
    assert found[24].tolist() == block_maxima(rain).tolist()
    assert list(found.columns) == labels
    assert found.attrs["units"] == dict.fromkeys(labels, "mm")


@given(
    holes=st.lists(st.tuples(st.integers(1, 34000), st.integers(1, 100)), max_size=8),
    width=st.integers(1, 200),
)
@pytest.mark.filterwarnings("ignore::evbayes.errors.EvbayesWarning")
def test_absent_rows_and_nan_both_break_a_window(holes, width):
    rain = HOURLY.copy()
    for start, length in holes:
        rain.iloc[start : start + length] = np.nan
    expected = rolling_maxima(rain, [width])
    for series in (rain, rain.dropna()):
        np.testing.assert_allclose(duration_maxima(series, [width]), expected, rtol=1e-11)


@pytest.mark.parametrize("absent", [True, False])
def test_a_gap_is_not_read_as_dry(absent):
    rain = 0 * HOURLY
    rain["2001-03-01 00:00"] = 10
    rain["2001-06-01 00:00"] = rain["2001-06-01 12:00"] = 40
    rain["2001-06-01 01:00":"2001-06-01 11:00"] = np.nan
    with pytest.warns(EvbayesWarning, match=r"too low or NaN in 2001 \(72h\)"):
        found = duration_maxima(rain.dropna() if absent else rain, ["1h", "72h"])
    assert found.loc[2001].tolist() == [40, 40]


def test_a_season_across_the_new_year():
    rain = HOURLY["2000-03":"2003-11"]
    sums = rain.rolling(24).sum()
    found = duration_maxima(rain, "1d", months=[12, 1, 2])["1d"]
    assert found.to_dict() == pytest.approx(
        {year: sums[f"{year - 1}-12" : f"{year}-02"].max() for year in (2001, 2002, 2003)}
    )


def test_rounding_does_not_make_depth_fall_with_duration():
    rain = 0 * HOURLY.loc["2000"]
    rain.iloc[[100, 101]] = 0.1, 0.2
    rain.iloc[5] = 0.3
    assert duration_maxima(rain, [1, 2, 3, 6]).iloc[0].is_monotonic_increasing


def test_other_time_axes():
    expected = duration_maxima(HOURLY, [1, 24]).to_numpy()
    local = pd.date_range("2000", periods=len(HOURLY), freq="h", tz="Europe/Paris")
    late = pd.to_timedelta(np.random.default_rng(1).integers(0, 90, len(HOURLY)), "s")
    for index in (local, HOURLY.index + late):
        np.testing.assert_array_equal(duration_maxima(HOURLY.set_axis(index), [1, 24]), expected)
    time = xr.date_range("2000", periods=720, calendar="360_day")
    array = xr.DataArray(showers(time).to_numpy(), {"time": time}, attrs={"units": "mm/day"})
    found = duration_maxima(array, ["5d"])
    np.testing.assert_allclose(found["5d"], array.rolling(time=5).sum().groupby("time.year").max())
    assert found.attrs["units"] == {"5d": "mm"}


def test_short_durations_begin_with_the_finer_step():
    mixed = pd.concat([HOURLY[:"2001-06"].resample("D").sum(), HOURLY["2001-07":]])
    with pytest.warns(EvbayesWarning, match="step changes"):
        found = duration_maxima(mixed, ["1h", "24h"])
    assert found["1h"].isna().tolist() == [True, True, False, False]
    assert found.loc[2000, "24h"] == mixed.loc["2000"].max()
    np.testing.assert_allclose(found.loc[2002:], rolling_maxima(HOURLY, [1, 24]).loc[2002:])


def with_units(series, units):
    series = series.copy()
    series.attrs["units"] = units
    return series


@pytest.mark.parametrize(
    ("series", "durations", "cause"),
    [
        (HOURLY, ["5min"], "shorter than the series' step of 1 h"),
        (HOURLY, ["90min"], "not a whole multiple"),
        (HOURLY, ["24h", "1d"], "each duration once"),
        (HOURLY, [], "at least one duration"),
        (HOURLY - 1, ["1h"], "negative depth"),
        (HOURLY[HOURLY > 0], ["1h"], "no regular step"),
        (HOURLY.to_numpy(), ["1h"], "indexed by time"),
        (with_units(HOURLY, "kg m-2 s-1"), ["1h"], "Multiply it by 3600"),
        (pd.concat([HOURLY, HOURLY[9:10].shift(freq="10min")]), ["1h"], "10 min apart"),
    ],
)
def test_refusals(series, durations, cause):
    with pytest.raises(InputError, match=cause):
        duration_maxima(series, durations)


@pytest.fixture(scope="module")
def gauges():
    hourly = showers(pd.date_range("2000-01-01 06:00", "2012-01-01 05:00", freq="h"))
    return hourly, hourly.shift(freq="-6h").resample("D").sum()


def test_gauges_that_agree_keep_every_year(gauges):
    hourly, daily = gauges
    for reference in (daily, block_maxima(daily)):
        table = gauge_consistency(hourly, reference, day_start=6)
        assert table["n_years"].tolist() == [12]
        np.testing.assert_allclose(table[["gap_2", "gap_10"]], 0, atol=1e-12)
    morning = gauge_consistency(hourly, daily.shift(freq="D"), day_start=-18, months=[6, 7])
    assert set(morning.attrs["differences"].values()) == {0}
    assert gauge_consistency(hourly, daily)["n_years"].iloc[0] < 12


def test_a_missed_storm_drops_its_year_below_its_size(gauges):
    hourly, daily = gauges
    daily = daily.copy()
    daily["2005-06-01"] = daily.loc["2005"].max() + 50
    table = gauge_consistency(hourly, daily, day_start=6, tolerances=[1, 50, 51], periods=[10, 20])
    assert table["n_years"].tolist() == [11, 11, 12]
    assert 2005 not in table.loc[50, "years"]
    assert table.loc[51, "gap_10"] < -0.1
    assert table["gap_20"].isna().all()


def test_a_gauge_that_reads_low_shows_its_bias(gauges):
    hourly, daily = gauges
    last = gauge_consistency(0.9 * hourly, daily, day_start=6).iloc[-1]
    assert last[["n_years", "gap_2", "gap_10"]].tolist() == pytest.approx([12, -0.1, -0.1])


def test_gauge_refusals(gauges):
    hourly, daily = gauges
    for pair, cause in [
        ((daily, daily), "hourly series first"),
        ((hourly[:"2003"], daily["2005":]), "no year in common"),
        ((with_units(hourly, "mm"), with_units(daily, "in")), "units differ"),
    ]:
        with pytest.raises(InputError, match=cause):
            gauge_consistency(*pair)
