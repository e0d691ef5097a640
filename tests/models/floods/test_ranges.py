"""Years that are known as a range."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import evbayes as ev
from tests.models.floods.records import lp3, peaks, with_ranges

BETWEEN = {"between": ("low", "high")}
OLD = ev.Historical(3000, 20, {1945: (4000, 5000), 1950: 3500}, start=1940)


@pytest.mark.parametrize("name", ["lp3", "gev"])
def test_ranges_are_the_same_evidence_as_a_historical_period(name):
    table, options = with_ranges(), {"distribution": name, "location": "year"}
    arrays = table["low"].to_numpy(), table["high"].to_numpy()
    theirs = lp3(peaks(), historical=OLD, **options).estimate()
    for ours in (lp3("q", table, **BETWEEN, **options), lp3(table["q"], between=arrays, **options)):
        assert ours.estimate().loglik == pytest.approx(theirs.loglik)
        np.testing.assert_allclose(ours.estimate().std_errors, theirs.std_errors, rtol=1e-3)


def test_history_is_told_from_the_gauge_in_checks_moments_and_plots():
    ours, theirs = (
        model.estimate("ema")
        for model in (lp3("q", with_ranges(), **BETWEEN), lp3(peaks(), historical=OLD))
    )
    pd.testing.assert_frame_equal(ours.return_levels(100), theirs.return_levels(100))
    pd.testing.assert_frame_equal(ev.check_fit(ours), ev.check_fit(theirs), rtol=0.2)
    drawn = ev.plot_data(ev.plot_frequency(ours, ax=Figure().subplots())).dropna(subset="kind")
    assert drawn["kind"].value_counts().to_dict() == {"gauged": 60, "historical": 2}
    flood = drawn[drawn["low"] == 4000]
    assert flood["high"].item() == 5000
    # All 80 years count for a flood above the threshold.
    assert flood.index.item() == pytest.approx(((drawn["observed"] >= 4500).sum() - 0.4) / 80.2)


def test_open_ends_equal_ends_and_saving(tmp_path):
    table = with_ranges()
    table.loc[1945, "high"], table.loc[1946, "low"] = np.inf, np.nan
    table.loc[1950, ["low", "high"]], table.loc[1951] = 3500, (3600, 3600, np.nan)
    model = lp3("q", table[::-1], low_outliers="grubbs-beck", regional_skew=(0, 0.1), **BETWEEN)
    old = ev.Historical(3000, 20, [(4000, None), 3500, 3600])
    assert model.estimate().loglik == pytest.approx(lp3(peaks(), historical=old).estimate().loglik)
    (fit := model.fit(seed=1)).save(tmp_path / "fit.nc")
    again = ev.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(again.model.fit(seed=1).summary(), fit.summary())
    pd.testing.assert_series_equal(again.model.estimate("ema").params, model.estimate("ema").params)


def test_a_year_with_neither_value_nor_range_is_named():
    table = with_ranges()
    table.loc[1941] = np.nan
    with pytest.warns(ev.EvbayesWarning, match="1 of 80 rows were left out.*1941"):
        assert len(lp3("q", table, **BETWEEN).observed) == 79


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((5000, 4000, np.nan), "5000 to 4000 at 1941 has its low above its high"),
        ((4000, 5000, 4500), "stands beside a value"),
        ((0, np.nan, np.nan), "has no bound"),
        ((-20, -10, np.nan), "takes logarithms"),
        ((-9999, 3000, np.nan), "missing-value code"),
    ],
)
def test_ranges_that_are_refused(row, message):
    table = with_ranges()
    table.loc[1941] = row
    with pytest.raises(ev.InputError, match=message):
        lp3("q", table, **BETWEEN)


@pytest.mark.parametrize("between", ["low", ("low",), ("low", "top"), ([1, 2], [3, 4])])
def test_between_needs_two_columns(between):
    with pytest.raises(ev.InputError, match=r"low and the high ends|no column 'top'|one entry for"):
        lp3("q", with_ranges(), between=between)
