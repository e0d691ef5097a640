"""Annual minima of a sliding mean."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evbayes as ev
from evbayes.errors import quiet

LOW = {"minima": True, "statistic": "mean"}


def flow(driest=9, seed=0, years=12):
    days = pd.date_range("2000-01-01", f"{1999 + years}-12-31")
    season = -np.cos(2 * np.pi * (days.day_of_year / 365.25 - (driest - 0.5) / 12))
    noise = pd.Series(np.random.default_rng(seed).normal(size=len(days))).ewm(span=30).mean()
    series = pd.Series(np.exp(2 + season + noise.to_numpy()), days, name="flow")
    series.attrs["units"] = "m³/s"
    return series


@given(
    seed=st.integers(0, 99), start=st.integers(1, 12), minima=st.booleans(), days=st.integers(1, 30)
)
def test_it_is_the_extreme_of_pandas_rolling_mean(seed, start, minima, days):
    series = flow(seed=seed, years=4) - 5
    series.iloc[np.random.default_rng(seed).integers(len(series), size=20)] = np.nan
    with quiet():
        options = {"minima": minima, "statistic": "mean", "start_month": start}
        found = ev.duration_maxima(series, [f"{days}d"], **options).iloc[:, 0]
    years = series.index.year + (series.index.month >= start) * (start > 1)
    expected = series.rolling(days).mean().groupby(years).agg("min" if minima else "max")
    np.testing.assert_allclose(found, expected[found.index], atol=1e-10)


@pytest.mark.filterwarnings("ignore:Left out 2 of")
@pytest.mark.parametrize("driest", [1, 4, 9, 12])
def test_years_begin_opposite_the_dry_season(driest):
    low = ev.duration_maxima(flow(driest), ["7d"], start_month="wet", **LOW)
    assert (low.attrs["start_month"] - driest) % 12 in (6, 7)
    assert low.attrs["units"] == {"7d": "m³/s"}


def test_years_that_begin_in_a_drought_draw_a_warning():
    assert len(ev.duration_maxima(flow(8), ["7d"], **LOW)) == 12
    with pytest.warns(ev.EvbayesWarning, match="one drought may count in two.*start_month=[78]"):
        ev.duration_maxima(flow(1), ["7d"], **LOW)


def test_a_dry_week_is_exactly_zero_and_minima_are_known_as_such():
    series = flow(8)
    series["2003-08-01":"2003-08-07"] = 0
    low = ev.duration_maxima(series, ["7d", "8d"], **LOW)
    assert low.loc[2003].tolist() == [
        0,
        pytest.approx(series["2003-07-31":"2003-08-08"].iloc[[0, -1]].min() / 8),
    ]
    with pytest.warns(ev.EvbayesWarning, match="pass minima=True"):
        ev.Maxima(low["8d"].drop(2003), distribution="lp3")
    with pytest.raises(ev.InputError, match="These are minima"):
        ev.IDF(low)
    with pytest.raises(ev.InputError, match="statistic must be"):
        ev.duration_maxima(series, ["7d"], statistic="median")
