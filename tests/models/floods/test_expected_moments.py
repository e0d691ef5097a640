"""The estimate of Bulletin 17C, against moments, integrals and simulation."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evbayes as ev
from evbayes.classical.expected_moments import Weighting, Years
from evbayes.errors import quiet
from tests.models.floods.records import lp3, peaks, with_ranges


@given(seed=st.integers(0, 999), skew=st.integers(-15, 15), size=st.integers(10, 80))
def test_a_complete_record_gives_its_moments(seed, skew, size):
    logs = np.log10(y := peaks(size, skew / 10, seed))
    with quiet():
        found = lp3(y).estimate("ema").params
    expected = [logs.mean(), logs.std(), stats.skew(logs, bias=False)]
    np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize("skew", [-0.7, 0.0, 0.7])
def test_the_estimate_has_the_moments_that_it_expects(skew):
    logs = np.log10(peaks(skew=skew).to_numpy())
    model = lp3(10**logs, low_outliers=600, historical=ev.Historical(3000, 50, [(4000, 6000)]))
    mean, sd, g = model.estimate("ema").params
    dist, exact = stats.pearson3(g, mean, sd), logs[logs >= np.log10(600)]
    k, found = len(exact), []
    ranges = {(1e-9, 600): 60 - k, (1e-9, 3000): 49, (4000, 6000): 1}
    for power, correction in (1, 1), (2, k / (k - 1)), (3, k * k / ((k - 1) * (k - 2))):
        total = correction * np.sum((exact - mean) ** power)
        for ends, count in ranges.items():
            low, high = np.log10(ends).clip(dist.ppf(1e-14))
            within = {"lb": low, "ub": high, "conditional": True}
            total += count * dist.expect(lambda x, power=power: (x - mean) ** power, **within)
        found.append(total / 110)
    np.testing.assert_allclose(found, [0, sd**2, g * sd**3], atol=1e-7)


@pytest.mark.parametrize("weight", [1.0, 0.6])
def test_the_covariance_is_that_of_many_long_records(weight):
    rng, truth, found = np.random.default_rng(0), np.array([3, 0.3, 0.4]), []
    perception = np.repeat([2.8, 3.5], 800)
    for _ in range(250):
        x = stats.pearson3.rvs(0.4, 3, 0.3, size=1600, random_state=rng)
        years = Years(np.where(x < perception, -np.inf, x), np.maximum(x, perception), perception)
        found.append(years.fit(Weighting(weight, rng.normal(0.4, 0.1), 0.01)))
    errors = np.sqrt(np.diag(years.covariance(truth, Weighting(weight, 0.4, 0.01))))
    # Three standard errors of a standard deviation from 250 values.
    np.testing.assert_allclose(np.std(found, axis=0), errors, rtol=3 / np.sqrt(500))


def test_with_a_fixed_skew_of_zero_the_limits_are_near_the_non_central_t():
    logs = np.log10(y := peaks(50))
    levels = lp3(y, shape=0).estimate("ema").return_levels(100, ci_prob=0.9)
    factors = stats.nct.ppf([0.05, 0.95], 49, stats.norm.isf(0.01) * np.sqrt(50)) / np.sqrt(50)
    exact = 10 ** (logs.mean() + logs.std() * factors)
    np.testing.assert_allclose(levels.iloc[0, 1:], exact, rtol=0.02)
    assert levels.attrs["interval"] == "cohn"


def test_every_question_has_limits_and_the_estimate_pickles():
    model = lp3("q", with_ranges(), between=("low", "high"), regional_skew=(0, 0.1))
    estimate = pickle.loads(pickle.dumps(model.estimate("ema")))
    level, lower, upper = estimate.return_levels(100).iloc[0]
    periods = estimate.return_periods([level, lower, upper]).to_numpy()
    np.testing.assert_allclose([periods[0, 0], periods[1, 2], periods[2, 1]], 100, rtol=1e-6)
    resampled = estimate.return_levels(100, interval="bootstrap", resamples=40, seed=1)
    for table in (
        resampled,
        estimate.design_life_level(0.1, years=30),
        estimate.confidence_intervals(),
    ):
        assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
    assert "Cohn, Lane and Stedinger" in repr(estimate)


def test_what_expected_moments_cannot_do():
    with pytest.raises(ev.InputError, match="covariate effects on mean_log"):
        lp3(peaks(), location="year").estimate("ema")
    with pytest.raises(ev.InputError, match="method must be one of"):
        ev.GEV(peaks()).estimate("ema")
    with pytest.raises(ev.InputError, match="method must be one of"):
        lp3(peaks()).estimate("gml")
    y = peaks()
    with quiet():
        estimate = lp3(y.where(y > 700, y / 1e3), low_outliers=0.4).estimate("ema")
    assert estimate.params["skew"] == pytest.approx(-1.41)
    assert "held at -1.41" in estimate.warnings[0]
