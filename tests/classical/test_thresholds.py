import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evbayes as ev
from evbayes import classical as cl
from evbayes.errors import EvbayesWarning, InputError


@pytest.fixture(scope="module")
def wind():
    days = pd.date_range("1980-01-01", "2019-12-31")
    series = pd.Series(np.random.default_rng(1).gumbel(10, 3, len(days)), days)
    series.attrs["units"] = "m/s"
    return series


def test_mean_excess_follows_the_line_of_the_gpd():
    x = stats.genpareto.ppf((np.arange(50_000) + 0.5) / 50_000, -0.2, scale=2)
    table = cl.mean_residual_life(x)
    assert table["mean_excess"].to_numpy() == pytest.approx((2 - 0.2 * table.index) / 1.2, rel=0.02)
    assert table["exceedances"].iloc[[0, -1]].tolist() == [10_000, 10]


def test_mean_excess_by_hand():
    x = [0, 5, 7, 0, 9, 0, 0, 3]
    table = cl.mean_residual_life(x, thresholds=[20, 4])
    half = 1.959964 * 2 / np.sqrt(3)
    assert table.loc[4].tolist() == pytest.approx([3, 3, 3 - half, 3 + half])
    assert table.loc[20].isna().tolist() == [False, True, True, True]
    assert cl.mean_residual_life(x, thresholds=4, decluster=1)["mean_excess"].item() == 4


def test_stability_matches_r(reference, record):
    rain, expected = record("rain_sw_england_daily.csv"), reference["rain_gpd_ml"]
    row = cl.threshold_stability("rain_mm", rain, thresholds=30, obs_per_year=365).iloc[0]
    level = expected["return_levels"]["T100"]
    assert row[["level_100", "level_100_lower", "level_100_upper"]].tolist() == pytest.approx(
        [level["level"], *level["delta_95_with_rate"]], rel=1e-4
    )
    error = np.sqrt(np.array([1, -30]) @ expected["covariance"] @ [1, -30])
    assert row["modified_scale_upper"] - row["modified_scale"] == pytest.approx(1.96 * error, 1e-3)


def test_declustered_stability_matches_r(reference, record):
    rain, expected = record("fort_collins_daily.csv"), reference["fort_collins_gpd_declustered_ml"]
    row = cl.threshold_stability("precip_in", rain, thresholds=0.395, decluster="24h").iloc[0]
    assert row["exceedances"] == expected["n_clusters"]
    assert row[["sigma", "xi"]].tolist() == pytest.approx(list(expected["values"].values()), 1e-4)


def test_a_gap_is_not_time_observed(wind):
    kept = (wind.index.year < 1990) | (wind.index.year >= 2000)
    expected = cl.threshold_stability(wind[kept].to_numpy(), thresholds=20, obs_per_year=365.25)
    with pytest.warns(EvbayesWarning, match="3,652 of"):
        blanked = cl.threshold_stability(wind.where(kept), thresholds=20)
    for table in (blanked, cl.threshold_stability(wind[kept], thresholds=20)):
        pd.testing.assert_frame_equal(table, expected)
    assert blanked.attrs["units"] == "m/s"
    assert len(blanked.attrs["warnings"]) == 1


def test_missing_figures_carry_their_reason(wind):
    table = cl.threshold_stability(wind, thresholds=[20, 30, 99], periods=[0.5, 10])
    assert table["note"].tolist() == [
        "",
        "exceeded less than once in 0.5 years",
        "fewer than 10 values",
    ]
    assert table["level_0.5"].isna().tolist() == [False, True, True]
    assert "level_100" not in cl.threshold_stability(wind.to_numpy())


def test_every_block_size_gives_the_true_level_of_independent_days(wind):
    table = cl.block_stability(wind, periods=50)
    truth = 10 + 3 * np.log(50 * 365.25)
    assert table["maxima"].tolist() == [480, 160, 40]
    assert ((table["level_50_lower"] < truth) & (truth < table["level_50_upper"])).all()
    quarters = wind.resample("QS").max()
    law = stats.genextreme(*stats.genextreme.fit(quarters, 0, loc=23, scale=3))
    assert table.loc["quarter", "level_50"] == pytest.approx(law.isf(1 / 200), rel=1e-4)


def test_short_blocks_are_left_out_and_reported(wind):
    with pytest.warns(EvbayesWarning):
        table = cl.block_stability(wind["1980-02-15":])
    assert table["maxima"].tolist() == [478, 159, 39]
    assert len(table.attrs["warnings"]) == 3


def test_the_shipped_rain_needs_no_options():
    rain = ev.datasets.load("rain")
    for tool in (cl.threshold_stability, cl.block_stability):
        assert tool(rain)["level_100"].between(60, 130).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: cl.mean_residual_life(s, thresholds=99), "0 of 14,610.*The largest is"),
        (lambda s: cl.mean_residual_life(s, thresholds=[np.nan]), "must be finite"),
        (lambda s: cl.mean_residual_life(s[:8]), "Too few values"),
        (lambda s: cl.mean_residual_life("gust", s.to_frame("speed")), "'gust'.*speed"),
        (lambda s: cl.threshold_stability(s.to_numpy(), periods=100), "obs_per_year"),
        (lambda s: cl.threshold_stability(s, years=-1), "years must be positive"),
        (
            lambda s: cl.threshold_stability(s, years=3, obs_per_year=4),
            "either obs_per_year or years",
        ),
        (lambda s: cl.block_stability(s, blocks="decade"), "month, quarter"),
        (lambda s: cl.block_stability(s, periods=1), "longer than a year"),
    ],
)
def test_bad_input_is_refused(wind, call, message):
    with pytest.raises(InputError, match=message):
        call(wind)
