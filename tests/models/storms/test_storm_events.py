"""Splitting a record, and what is done with awkward ones."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import evbayes as ev
from evbayes.errors import quiet
from evbayes.models.storms.events import storm_lengths
from tests.models.storms.climates import hourly_rain


def with_days(rain, days):
    """The record, with June 1910 dry but for these days: {day: (first hour, depths)}."""
    rain = rain.copy()
    rain["1910-05-25":"1910-07-05"] = 0.0
    for day, (hour, depths) in days.items():
        first = rain.index.get_loc(pd.Timestamp(1910, 6, day, hour))
        rain.iloc[first : first + len(depths)] = depths
    return rain


def rates(model):
    return [season.count / season.years for season in model._seasons]


@pytest.mark.parametrize(
    ("hours", "lengths"),
    [
        ([1, 3, 2, 1, 4, 2], [4, 2]),
        ([3, 1, 1, 2], [3, 1]),
        ([1, 2, 2, 3, 1], [5]),
        ([3, 2, 2, 1], [4]),
        ([5], [1]),
        ([0.3, 0.1 + 0.2, 0.3, 0.1 + 0.2], [4]),
        ([1] * 22, [11, 11]),
    ],
)
def test_a_storm_has_one_peak_and_keeps_the_minimum_after_it(hours, lengths):
    assert storm_lengths(np.array(hours, float)) == lengths


@given(st.lists(st.integers(1, 6), min_size=1, max_size=60))
def test_storms_share_out_a_period_and_never_rise_after_a_fall(tips):
    hours = 0.2 * np.array(tips)
    lengths = storm_lengths(hours)
    assert sum(lengths) == len(hours)
    for storm in np.split(hours, np.cumsum(lengths)[:-1]):
        assert (np.diff(storm[: storm.argmax() + 1]) >= 0).all()
        assert (np.diff(storm[storm.argmax() :]) <= 0).all()


def test_an_event_worked_by_hand(rain):
    days = {
        2: (23, [1, 3, 2, 0, 0, 1]),  # Begins on a day under 4 mm.
        4: (5, [5, 12, 2, 6, 1]),
        5: (10, [7, 8, 7]),
        6: (3, [3.9]),
        10: (0, [5, 5, 5, 5]),  # Exactly 20 mm is not above 20 mm.
        20: (15, [18]),
    }
    model = ev.StormGenerator(with_days(rain, days), burst=None)
    events, storms = model.events.loc["1910-06"], model.storms.loc["1910-06"]
    assert events.index.tolist() == [pd.Timestamp("1910-06-02 23:00")]
    assert events.iloc[0].tolist() == ["summer", 62, 55, 22, 4, 5, 2]
    assert storms["volume"].tolist() == [6, 1, 19, 7, 22]
    assert storms["peak"].tolist() == [3, 1, 12, 6, 8]
    assert storms["gap"].tolist() == [0, 2, 24, 0, 24]
    assert storms["main"].tolist() == [False, False, True, False, True]
    with_bursts = ev.StormGenerator(with_days(rain, days)).events.loc["1910-06"]
    assert with_bursts["volume"].tolist() == [55, 18]


@pytest.mark.parametrize(("units", "millimetres"), [("inches", 25.4), ("m", 1000), ("mm/h", 1)])
def test_a_stated_unit_changes_no_event(rain, fit, units, millimetres):
    other = rain / millimetres
    other.attrs["units"] = units
    model = ev.StormGenerator(other)
    np.testing.assert_allclose(model.storms["volume"] * millimetres, fit.model.storms["volume"])
    np.testing.assert_allclose(model.observed * millimetres, fit.model.observed)


def test_units_that_are_not_stated_or_not_known(rain):
    with pytest.raises(ev.InputError, match=r"Too few events.*not in mm"):
        ev.StormGenerator(rain / 25.4)
    other = rain.copy()
    other.attrs["units"] = "points"
    with pytest.warns(ev.EvbayesWarning, match="'points' is not known"):
        ev.StormGenerator(other)
    assert not ev.StormGenerator(other, threshold=20, wet_day=4, wet_hour=0.1).warnings


@pytest.mark.parametrize(
    "form",
    [
        pd.Series.to_frame,
        pd.Series.reset_index,
        pd.Series.to_xarray,
        lambda s: s.iloc[::-1],
        lambda s: s.to_period("h"),
        lambda s: s.tz_localize("Etc/GMT-9"),
        lambda s: s.shift(50, "min"),
        lambda s: s.astype("float32"),
        lambda s: s.iloc[7:-3],
    ],
)
def test_other_forms_give_the_same_storms(rain, fit, form):
    found = ev.StormGenerator(form(rain)).storms["volume"]
    np.testing.assert_allclose(found, fit.model.storms["volume"], rtol=1e-6)


def test_a_360_day_calendar(rain):
    times = xr.date_range("1901", periods=10 * 8640, freq="h", calendar="360_day", use_cftime=True)
    model = ev.StormGenerator(pd.Series(rain.to_numpy()[: len(times)], times))
    assert model.years == pytest.approx(10)
    assert sum(rates(model)) == pytest.approx(len(model.events) / 10)


def test_missing_years_are_not_time_observed(rain):
    kept = (rain.index.year <= 1910) | (rain.index.year > 1920)
    with pytest.warns(ev.EvbayesWarning, match="3,653 days with missing hours"):
        blank, absent = ev.StormGenerator(rain.where(kept)), ev.StormGenerator(rain[kept])
    assert blank.years == absent.years == pytest.approx(20, abs=0.01)
    assert sum(rates(blank)) == pytest.approx(len(blank.events) / 20, rel=0.02)
    pd.testing.assert_frame_equal(blank.storms, absent.storms)


def test_a_gauge_often_off_in_the_dry_months_keeps_its_rate():
    rain = hourly_rain("monsoon", 20, 0)
    off = rain.index.month.isin([12, 1, 2, 3, 4]) & (rain.index.year > 1902)
    with pytest.warns(ev.EvbayesWarning, match="missing hours"):
        patchy = ev.StormGenerator(rain.mask(off))
    assert set(patchy.events["season"]) == {"year"}
    assert rates(patchy) == pytest.approx(rates(ev.StormGenerator(rain)))


def test_months_never_observed_are_named(rain):
    with pytest.warns(ev.EvbayesWarning) as caught:
        ev.StormGenerator(rain.where(rain.index.month > 2))
    assert any("January, February" in str(doubt.message) for doubt in caught)


def test_a_short_gap_is_bridged_and_a_long_one_cuts_the_event(rain):
    with pytest.warns(ev.EvbayesWarning, match="1 missing hours.*interpolated"):
        model = ev.StormGenerator(with_days(rain, {4: (5, [10, np.nan, 20])}))
    assert model.events.loc["1910-06", "volume"].tolist() == [45]
    with pytest.warns(ev.EvbayesWarning, match="1 of the.*1910-06-05, had at least 70"):
        cut = ev.StormGenerator(with_days(rain, {4: (22, [10, 20, 70, *[np.nan] * 3])}))
    assert len(cut.events) == len(model.events) - 1
    assert rates(cut) == pytest.approx(rates(model), rel=2e-3)


@pytest.mark.parametrize("step", ["2h", "3h", "D"])
def test_a_coarse_step_is_refused(rain, step):
    with pytest.raises(ev.InputError, match=r"step of \d [hd] is too coarse"):
        ev.StormGenerator(rain.resample(step).sum())


def test_a_finer_step_is_summed_and_a_daily_part_left_out(rain):
    late = rain["1916":]
    halves = pd.concat([late / 4, (0.75 * late).shift(30, "min")]).sort_index()
    with quiet():
        model = ev.StormGenerator(pd.concat([rain[:"1915"].resample("D").sum(), halves]))
    assert "step of 1 d cannot give" in model.warnings[0]
    assert "30 min were summed" in model.warnings[1]
    pd.testing.assert_frame_equal(model.storms, ev.StormGenerator(late).storms)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (lambda s: s[:"1902"], "Too few events"),
        (lambda s: s.iloc[:5], "Too few events"),
        (lambda s: 0 * s, "has 0 whole events"),
        (lambda s: 0 * s + 1, "has 1 whole events"),
        (lambda s: s.where(s.index.hour < 12), "has 0 whole events"),
        (lambda s: 0 * s + 30 * (np.arange(len(s)) % 1000 == 0), "only 1 different"),
        (lambda s: s[s > 0], "no regular step"),
        (lambda s: s.to_numpy(), "indexed by time"),
        (lambda s: s - 0.1, "negative"),
    ],
)
def test_records_that_cannot_be_fitted(rain, form, message):
    with quiet(), pytest.raises(ev.InputError, match=message):
        ev.StormGenerator(form(rain))


def test_a_short_record_warns(rain):
    with pytest.warns(ev.EvbayesWarning, match="handful of storms"):
        ev.StormGenerator(rain[:"1905"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intensity": "gev"}, "intensity must be"),
        ({"threshold": 2}, "must rise"),
        ({"burst": -1}, "burst"),
        ({"summer": [13]}, "months from 1 to 12"),
        ({"bound": 50}, "record's own largest"),
        ({"priors": {"return_level": ev.priors.return_level(1000, high=900)}}, "bound="),
    ],
)
def test_bad_options(rain, options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.StormGenerator(rain, **options)
