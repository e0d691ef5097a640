import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from evbayes import EvbayesWarning, InputError
from evbayes.series.containers import units_of
from evbayes.series.durations import duration_hours
from evbayes.series.intake import ordered_series
from evbayes.series.timeline import decimal_years, observed_years, tidy_order

DAYS = pd.date_range("1990-01-01", "2019-12-31")


def days_observed(index):
    return 365.25 * observed_years(index, np.ones(len(index), bool))


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.as_unit("s"),
        DAYS.as_unit("ns"),
        DAYS.to_period("D"),
        DAYS.tz_localize("Europe/Paris"),
        DAYS.tz_localize("UTC").tz_convert("America/Denver"),
        pd.date_range("1990", "2020", freq="h", tz="Europe/Paris", inclusive="left"),
        pd.date_range("1990", "2020", freq="6h", inclusive="left").tz_localize("Europe/Paris"),
        xr.date_range("1990-01-01", "2019-12-31", calendar="standard", use_cftime=True),
    ],
)
def test_every_index_of_the_same_days_covers_the_same_time(index):
    assert days_observed(index) == pytest.approx(len(DAYS), rel=1e-12)


@pytest.mark.parametrize(
    ("calendar", "days"), [("360_day", 360), ("noleap", 365), ("366_day", 366)]
)
def test_a_year_is_that_of_the_calendar(calendar, days):
    index = xr.date_range("0001-01-01", periods=3 * days, calendar=calendar)
    assert observed_years(index, np.ones(len(index), bool)) == pytest.approx(3, rel=1e-12)
    np.testing.assert_allclose(decimal_years(index), 1 + np.arange(3 * days) / days)


def test_months_and_a_wandering_observer_are_regular():
    assert days_observed(pd.date_range("1990", periods=360, freq="ME")) == pytest.approx(
        10957, abs=2
    )
    late = pd.to_timedelta(np.random.default_rng(0).integers(0, 120, len(DAYS)), "min")
    assert days_observed(DAYS + late) == pytest.approx(len(DAYS), abs=0.2)


@given(st.lists(st.tuples(st.integers(1, 9000), st.integers(1, 400)), max_size=6))
def test_absent_rows_count_as_little_as_nan(holes):
    valid = np.ones(len(DAYS), bool)
    for start, length in holes:
        valid[start : start + length] = False
    assert 365.25 * observed_years(DAYS, valid) == pytest.approx(valid.sum())
    assert days_observed(DAYS[valid]) == pytest.approx(valid.sum())


@pytest.mark.parametrize("steps", [("D", "h"), ("h", "D")])
def test_a_change_of_step_is_counted_by_time_and_reported(steps):
    first = pd.date_range("2000", "2004", freq=steps[0], inclusive="left")
    index = first.append(pd.date_range("2004", "2008", freq=steps[1], inclusive="left"))
    notes = []
    with pytest.warns(EvbayesWarning, match="step changes from 1 [dh] to 1 [dh] at 2004-01-01"):
        years = observed_years(index, np.ones(len(index), bool), notes)
    assert years == pytest.approx(8, rel=1e-12)
    assert len(notes) == 1


def test_a_week_at_a_much_coarser_step_is_a_step_and_not_gaps():
    index = DAYS[:7].append(pd.date_range(DAYS[7], periods=48, freq="h"))
    with pytest.warns(EvbayesWarning, match="step changes"):
        assert days_observed(index) == pytest.approx(9)


@pytest.mark.parametrize("lost", [0.01, 0.05, 0.3, 0.45])
@pytest.mark.filterwarnings("ignore:Values are missing")
def test_rows_lost_at_random_are_not_a_change_of_step(lost):
    hours = pd.date_range("1990", periods=500_000, freq="h")
    index = hours[np.random.default_rng(3).random(len(hours)) > lost]
    assert days_observed(index) == pytest.approx(len(index) / 24)


@pytest.mark.parametrize("cluster", [1, 5, 50])
def test_a_list_of_events_has_no_length(cluster):
    hours = np.random.default_rng(1).choice(260_000, 90)[:, None] + np.arange(cluster)
    with pytest.raises(InputError, match="years="):
        days_observed(DAYS[0] + pd.to_timedelta(np.unique(hours), "h"))


def test_wet_days_alone_and_summers_alone_are_doubted():
    with pytest.warns(EvbayesWarning, match="omitted for being dry"):
        days_observed(DAYS[np.random.default_rng(2).random(len(DAYS)) < 0.7])
    with pytest.warns(EvbayesWarning, match="omitted for being dry"):
        observed_years(DAYS, np.random.default_rng(2).random(len(DAYS)) < 0.05)
    with pytest.warns(EvbayesWarning, match="no value in January.*number of seasons"):
        assert days_observed(DAYS[DAYS.month.isin([6, 7, 8])]) == pytest.approx(30 * 92)


@pytest.mark.parametrize(
    "times",
    [
        ["1990-01-01", "2000-07-02"],
        [dt.date(1990, 1, 1), dt.date(2000, 7, 2)],
        np.array(["1990-01-01", "2000-07-02"], "datetime64[D]"),
        pd.Series(pd.DatetimeIndex(["1990-01-01", "2000-07-02"], tz="Australia/Sydney")),
        pd.PeriodIndex(["1990-01-01", "2000-07-02"], freq="D"),
    ],
)
def test_decimal_years(times):
    assert decimal_years(times).tolist() == [1990.0, 2000.5]


def test_decimal_years_of_no_date_and_of_no_dates():
    np.testing.assert_array_equal(decimal_years(pd.to_datetime(["1990", None])), [1990, np.nan])
    with pytest.raises(InputError, match="Expected dates"):
        decimal_years([1.5])


def test_repeats_are_merged_and_a_value_beats_a_blank():
    table = pd.DataFrame({"y": [1.0, 2, 3], "x": list("abc")}, DAYS[:3])
    messy = pd.concat([table.assign(y=np.nan), table[::-1], table[:1]])
    messy.attrs["units"] = {"y": "m"}
    with pytest.warns(EvbayesWarning, match="merged: 4"):
        ordered, notes = tidy_order(messy)
    pd.testing.assert_frame_equal(ordered, table, check_freq=False)
    assert (len(notes), units_of(ordered, "y")) == (1, "m")


def test_conflicts_are_named():
    naive = pd.date_range("2020-10-25", periods=6, freq="h", tz="Europe/Paris").tz_localize(None)
    with pytest.raises(InputError, match=r"2020-10-25 02:00:00 \(2.0, 3.0\).*tz_localize"):
        tidy_order(pd.Series(np.arange(6.0), naive))


def test_rows_without_times_keep_their_order():
    series = pd.Series([1.0, 2, 3], [2, 0, 0])
    assert tidy_order(series)[0] is series


def test_rows_without_a_date_are_counted():
    with pytest.warns(EvbayesWarning, match="no date were left out: 1"):
        assert len(tidy_order(pd.Series([1.0, 2], pd.to_datetime(["1990", None])))[0]) == 1


@pytest.mark.parametrize(
    ("value", "cause"),
    [("T", "text"), (np.inf, "infinite"), (-9999, "code"), (-99.9, "code"), (1e20, "code")],
)
def test_bad_values_are_refused_by_row(value, cause):
    with pytest.raises(InputError, match=f"{cause}.*1990-01-02"):
        ordered_series(pd.Series([1.0, value, -20.0], DAYS[:3]))


def test_a_value_that_only_resembles_a_code_is_kept():
    assert ordered_series([-120.0, -99.0, 40.0]).min() == -120


def test_the_users_series_is_left_alone():
    series = pd.Series([1.0, 2], DAYS[:2])
    series.attrs["warnings"] = ["old"]
    ordered_series(series).attrs["warnings"].append("new")
    assert series.attrs == {"warnings": ["old"]}


@pytest.mark.parametrize(
    ("hours", "labels"),
    [
        (1 / 12, ["5min", "5 min", "5m", "5T", "PT5M", "300s", "intensity_mm_per_h_5min"]),
        (1, ["1h", "1H", "1-hr", "depth_mm_60min", "hour_mm", 1, "1", np.int64(1), "60 minutes"]),
        (1.5, ["1h30min", "1.5h", "1,5 h", dt.timedelta(minutes=90), np.timedelta64(90, "m")]),
        (
            24,
            ["1D", "1d", "24h", "day", "Rx1day", pd.Timedelta("1D"), pd.offsets.Day(), "24h (mm)"],
        ),
        (72, ["3d", "3 days", "three_day", "max_72h_1990"]),
    ],
)
def test_duration_labels(hours, labels):
    assert [duration_hours(label) for label in labels] == [hours] * len(labels)


@pytest.mark.parametrize(
    "label",
    ["year", "1M", "wind_10m", "1/2h", "1h30", "-1h", "0h", "1-3h", "1h_24h", "1,440min", "mm/h"],
)
def test_doubtful_labels_are_refused(label):
    with pytest.raises(InputError, match="positive duration"):
        duration_hours(label)


@pytest.mark.parametrize("value", [0, np.nan, None, True, np.timedelta64(1, "M")])
def test_values_that_are_no_duration_are_refused(value):
    with pytest.raises(InputError, match="positive duration"):
        duration_hours(value)
