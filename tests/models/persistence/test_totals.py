"""Levels of totals at known parameters, against closed forms and plain simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from evbayes.models.persistence import cells, totals
from evbayes.models.persistence.chains import LedfordTawn, Logistic
from evbayes.models.persistence.sequence import WHOLE, Sequence
from tests.models.persistence import processes


def series_of(values):
    values = pd.Series(np.ravel(values))
    return Sequence(values, values.index > 0, None, len(values) / 365, None)


def surface(sequence, threshold, width, sigma, xi, chain, exceedances=3000):
    point = totals.coordinates(np.array([sigma]), np.array([xi]), chain)
    box = totals.Box.around(point, chain, exceedances)
    return totals.Totals(sequence, threshold, width, chain, box)


def tail(sequence, threshold, width, sigma, xi, chain):
    found = surface(sequence, threshold, width, sigma, xi, chain)
    return found.tail(np.array([sigma]), np.array([xi]), chain, 0.0)


def logistic(lam, dependence):
    return Logistic(np.array([lam]), np.array([dependence]))


def assert_passed_as_often_as_promised(found, maxima):
    for period in (2, 10, 100):
        passed = int((maxima > found.level(period)).sum())
        assert stats.binomtest(passed, len(maxima), 1 / period).pvalue > 1e-3, (period, passed)


@pytest.mark.parametrize(("dependence", "width"), [(0.9, 3), (0.6, 2), (0.6, 7)])
def test_totals_match_a_plain_simulation_with_dry_days(dependence, width):
    """The values below the threshold depend on their neighbours here, as the chain's do not."""
    days = processes.rain(processes.logistic(dependence, (2500, 365), 1)).to_numpy()
    found = tail(series_of(days[: 365 * 1000]), 20, width, 8.0, 0.1, logistic(0.03, dependence))
    assert_passed_as_often_as_promised(found, processes.largest_sums(days.reshape(-1, 365), width))


@pytest.mark.parametrize("width", [2, WHOLE])
def test_totals_of_events_match_a_plain_simulation(width):
    u = processes.muller(0.23, 1.31, 0.484, (100_000, 4), 2)
    depths = processes.storms(u, 0.23, 93.3, 0.103, 0.008, 130, 250)
    values = pd.Series(depths[:10_000].ravel())
    events = Sequence(values, values.index % 4 > 0, np.asarray(values.index // 4), 1000.0, None)
    p11 = 1.31 * (-np.log(0.77)) ** (1 / 0.484) / 0.23
    chain = LedfordTawn(*np.array([[0.23], [p11], [0.484]]), 1e-9)
    found = tail(events, 250, width, 93.3, 0.103, chain)
    largest = processes.largest_sums(depths, min(width, 4))
    for period in (2, 10, 100):
        expected = np.quantile(largest, 1 + np.log1p(-1 / period) / 10)
        assert found.level(period)[0] == pytest.approx(expected, rel=0.02)


def test_a_light_tail_is_followed_to_a_million_years():
    """Two independent exponential values: each pair first passes z with chance (z - 1) exp(-z)."""
    days = np.random.default_rng(3).standard_exponential(365 * 1000)
    found = tail(series_of(days), 3.5, 2, 1.0, 0.0, logistic(np.exp(-3.5), 1.0))
    for period in (10, 1e3, 1e6):
        hazard = -np.log1p(-1 / period)
        exact = optimize.brentq(lambda z, h=hazard: 365 * (z - 1) * np.exp(-z) - h, 5, 50)
        assert found.level(period)[0] == pytest.approx(exact, rel=0.01)


@pytest.fixture(scope="module")
def daily():
    days = processes.rain(processes.logistic(0.7, (30, 365), 4))
    return surface(series_of(days), 20, 1, 8.0, 0.1, logistic(0.03, 0.7), exceedances=300)


@pytest.mark.parametrize(
    "point", [(8, 0.1, 0.03, 0.7), (9.5, -0.05, 0.027, 0.74), (7, 0.27, 0.033, 0.66)]
)
def test_single_values_match_the_quadrature_across_the_box(daily, point):
    sigma, xi, chain = np.array(point[:1]), np.array(point[1:2]), logistic(*point[2:])
    for period in (5, 100, 1e4):
        level = daily.tail(sigma, xi, chain, 0.0).level(period)
        height = -stats.genpareto.logsf(level, xi, 20, sigma)
        hazard = -np.log1p(-1 / period) / (365 * chain.lam * cells.extremal_index(chain, height))
        assert level == pytest.approx(stats.genpareto.isf(hazard, xi, 20, sigma), rel=0.01)


@given(st.floats(1, 50), st.floats(-0.9, 0.9), st.floats(0.05, 1), st.floats(-4, 4))
def test_levels_rise_and_have_an_inverse_even_far_outside_the_box(daily, sigma, xi, p, error):
    found = daily.tail(np.array([sigma]), np.array([xi]), logistic(0.03, p), error)
    periods = np.array([1.0001, 1.01, 1.5, 2, 10, 1e3, 1e6, 1e8])
    levels = np.concatenate([found.level(period) for period in periods])
    assert (np.diff(levels) > 0).all()
    np.testing.assert_allclose([1 / found.rate(z)[0] for z in levels], periods, rtol=1e-4)
