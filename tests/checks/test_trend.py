import copy
import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evbayes.checks import trend_test
from evbayes.errors import EvbayesWarning, InputError

YEARS = np.r_[1950:1970, 1980:2000]
VALUES = (0.1 * (YEARS - 1950) + np.random.default_rng(1).gumbel(size=40)).round(1)


def test_a_series_worked_by_hand():
    found = trend_test([3, 1, 4, 1.5, 9, 2.6, 5])
    assert (found.s, found.per, found.rejected) == (7, "step", False)
    assert [found.statistic, found.z] == pytest.approx([7 / 21, 0.901127], abs=1e-6)
    assert found.verdict == "No trend was found (p = 0.368)."


@pytest.mark.parametrize("years", [YEARS, YEARS // 2 * 2])
def test_ties_in_value_and_in_time_match_scipy(years):
    found, expected = trend_test(pd.Series(VALUES, years)), stats.kendalltau(years, VALUES)
    assert found.statistic == pytest.approx(expected.statistic)
    # SciPy makes no correction for continuity.
    assert found.z * found.s / (found.s - 1) == pytest.approx(stats.norm.isf(expected.pvalue / 2))


@pytest.mark.parametrize(
    "arguments",
    [
        (pd.Series(VALUES, YEARS),),
        (pd.Series(VALUES, YEARS).iloc[::-1],),
        (pd.Series(VALUES, YEARS.astype(str)),),
        (pd.Series(VALUES, YEARS + 0.5),),
        (pd.Series(VALUES, pd.Index(YEARS - 1900, name="water_year")),),
        (pd.Series(VALUES, pd.to_datetime(YEARS.astype(str))),),
        (pd.Series(VALUES, pd.PeriodIndex(YEARS.astype(str), freq="Y")),),
        (xr.DataArray(VALUES, {"year": YEARS}),),
        (pd.DataFrame({"year": YEARS, "flow": VALUES}),),
        ("flow", {"year": YEARS, "flow": VALUES, "soi": -VALUES}),
    ],
)
def test_the_slope_is_per_year_however_the_years_come(arguments):
    found, expected = trend_test(*arguments), stats.theilslopes(VALUES, YEARS)
    assert [found.slope, found.slope_lower] == pytest.approx([expected.slope, expected.low_slope])
    assert found.per == "year"
    assert found.verdict.startswith("The values rise")


def test_a_missing_value_keeps_its_place_in_time():
    with pytest.warns(EvbayesWarning, match="2 of 7"):
        found = trend_test([12, 10, np.nan, np.nan, 4, 2, 0])
    assert (found.slope, found.n, len(found.warnings)) == (-2, 5, 1)


@pytest.mark.parametrize("wet", [1, 0.2])
def test_a_long_series_gets_the_same_slope_without_all_pairs(wet):
    rng = np.random.default_rng(2)
    x = (rng.gumbel(size=1600) + 0.001 * np.arange(1600)) * (rng.random(1600) < wet)
    found, expected = trend_test(x), stats.theilslopes(x)
    # Neighbouring slopes differ by about 1e-8, and either of the middle two may be found.
    assert [found.slope, found.slope_lower, found.slope_upper] == pytest.approx(
        [expected.slope, expected.low_slope, expected.high_slope], abs=5e-8
    )


@given(st.lists(st.integers(0, 9), min_size=4, max_size=30).filter(lambda v: len(set(v)) > 1))
def test_reversing_time_reverses_the_trend(values):
    forward, backward = trend_test(values), trend_test(values[::-1])
    assert (forward.s, forward.slope) == (-backward.s, -backward.slope)
    assert 0 < forward.p_value == backward.p_value <= 1


def test_the_result_is_frozen_and_keeps_text_as_text():
    series = pd.Series(VALUES, YEARS)
    series.attrs["units"] = "<b>m"
    found = trend_test(series)
    assert "&lt;b&gt;m a year" in found._repr_html_()
    assert copy.deepcopy(found) == found
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.p_value = 1
    with pytest.raises(AttributeError, match="slope_lower"):
        _ = found.intercept


@pytest.mark.parametrize(
    ("values", "message"),
    [([1, 2, 3], "there are 3"), ([2] * 9, "All 9"), ([1, 2, np.inf, 4], "infinite")],
)
def test_bad_records_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        trend_test(values)
