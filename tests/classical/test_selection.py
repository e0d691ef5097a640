import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evbayes import classical as cl
from evbayes.classical.rounding import recording_step, spread_ties
from evbayes.errors import EvbayesWarning, InputError


def gpd_above_one(body=200, tail=1000):
    """The first case of Murphy, Tawn and Varty."""
    rng = np.random.default_rng(1)
    above = stats.genpareto.rvs(0.1, 1, 0.5, tail, random_state=rng)
    return rng.permutation(np.r_[rng.uniform(0.5, 1, body), above])


@pytest.mark.parametrize(("body", "tail"), [(200, 1000), (9700, 300)])
def test_it_finds_where_the_gpd_begins(body, tail):
    x = gpd_above_one(body, tail)
    choice = cl.select_threshold(x, resamples=50)
    assert 0.97 < choice.threshold < 1.3
    assert choice.exceedances == np.sum(x > float(choice))


def test_discrepancy_matches_a_plain_loop_over_scipy():
    x, rng = gpd_above_one(), np.random.default_rng(2)
    y, p = x[x > 0.6] - 0.6, np.arange(1, 501) / 501
    gaps = []
    for _ in range(25):
        again = rng.choice(y, y.size)
        law = stats.genpareto(*stats.genpareto.fit(again, 0, floc=0))
        gaps.append(np.abs(law.ppf(p) - np.quantile(again, p)).mean())
    found = cl.select_threshold(x, thresholds=0.6).table["discrepancy"].item()
    assert found == pytest.approx(np.mean(gaps), abs=3 * stats.sem(gaps))


def test_the_choice_repeats_and_follows_the_units():
    x = gpd_above_one()
    first, moved = (cl.select_threshold(v, resamples=10) for v in (x, (x + 1e3) * 1e-6))
    pd.testing.assert_frame_equal(cl.select_threshold(x, resamples=10).table, first.table)
    assert moved.threshold * 1e6 - 1e3 == pytest.approx(first.threshold)
    assert not cl.select_threshold(x, resamples=10, seed=5).table.equals(first.table)


def test_rounded_rain_with_many_zeros_gives_the_true_tail():
    wet = stats.genpareto.ppf((np.arange(3000) + 0.5) / 3000, 0.15, scale=4)
    choice = cl.select_threshold(np.r_[np.zeros(30_000), wet.round()], resamples=30)
    assert np.all(choice.table.index % 1 == 0.5)
    assert choice.threshold < 4
    assert choice.table.loc[choice.threshold, "xi"] == pytest.approx(0.15, abs=0.02)


def test_the_screen_passes_over_a_shape_that_higher_thresholds_contradict():
    p = (np.arange(8000) + 0.5) / 8000
    tail = -np.log(0.02) + stats.genpareto.ppf(np.maximum(p - 0.98, 0) / 0.02, -0.4, scale=1.2)
    x = np.where(p > 0.98, tail, -np.log1p(-p))
    options = {"thresholds": [0.1, 3.5, 3.95, 5], "resamples": 20}
    assert cl.select_threshold(x, screen=False, **options).threshold == 0.1
    assert cl.select_threshold(x, **options).threshold > 3


def test_declustering_counts_each_storm_once():
    storms = gpd_above_one(100, 400)
    x = np.c_[storms, 0.9 * storms, np.zeros((500, 2))].ravel()
    series = pd.Series(x, pd.date_range("2000", periods=x.size))
    choice = cl.select_threshold(series, decluster="48h", resamples=20)
    assert choice.exceedances == np.sum(storms > choice.threshold)


def test_a_choice_at_the_top_of_the_range_warns():
    with pytest.warns(EvbayesWarning, match="highest"):
        choice = cl.select_threshold(gpd_above_one(9700, 300), thresholds=[0.8, 1], resamples=5)
    assert "highest" in repr(choice)
    assert "highest" in choice._repr_html_()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.zeros(500), {}, "0 of 500"),
        (np.arange(500) % 4, {}, "distinct"),
        (np.arange(500), {"thresholds": [600]}, "largest is 499"),
        (np.r_[np.arange(500), -9999], {}, "missing-value code"),
        (np.arange(500), {"resamples": 0}, "resamples"),
        (np.arange(500), {"seed": "a"}, "seed"),
    ],
)
def test_bad_input_is_refused(values, options, message):
    with pytest.raises(InputError, match=message):
        cl.select_threshold(values, **options)


@given(st.lists(st.integers(0, 30), min_size=2, max_size=200))
def test_spreading_ties_keeps_the_order_and_stays_within_a_step(whole):
    x = 0.1 * np.array(whole)
    step = recording_step(x)
    spread = spread_ties(x, step)
    assert np.all(np.diff(spread) > 0) or len(set(whole)) == 1
    assert np.abs(spread - np.sort(x)).max() <= 0.75 * step
