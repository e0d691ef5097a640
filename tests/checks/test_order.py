from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from evbayes.checks import change_point_test, order, serial_test, trend_test

SEVEN = np.array([3, 1, 4, 1.5, 9, 2.6, 5])
ORDERS = np.array(list(permutations(SEVEN)))


def test_serial_test_matches_all_orders_of_seven_values():
    sums, found = np.sum(ORDERS * np.roll(ORDERS, 1, axis=1), axis=1), serial_test(SEVEN)
    z = (sums - sums.mean()) / sums.std()
    assert found.statistic == pytest.approx(z[0]) == pytest.approx(-1.068746)
    assert found.p_value == pytest.approx(np.mean(np.abs(z) >= abs(z[0]) - 1e-9), abs=0.02)
    assert serial_test(SEVEN * 1e-6 + 1).statistic == pytest.approx(z[0])


def test_pettitt_matches_its_definition_on_all_orders():
    signs = np.sign(ORDERS[:, :, None] - ORDERS[:, None, :])
    k = np.abs([signs[:, :t, t:].sum(axis=(1, 2)) for t in range(1, 7)]).max(axis=0)
    found = change_point_test(SEVEN)
    assert found.statistic == k[0]
    assert found.p_value == pytest.approx(np.mean(k >= k[0]), abs=0.02)


@pytest.mark.parametrize(("lag", "word"), [(0.6, "alike"), (-0.6, "opposed")])
def test_serial_dependence_is_found(lag, word):
    found = serial_test(signal.lfilter([1], [1, -lag], np.random.default_rng(1).gumbel(size=200)))
    assert word in found.verdict
    assert found.correlation == pytest.approx(lag, abs=0.17)


def test_one_value_among_ties_shows_no_dependence():
    assert serial_test([0, 0, 0, 7, 0, 0]).p_value == 1


def test_a_step_is_found_and_dated():
    years = np.arange(1940, 2000)
    flows = pd.Series(np.random.default_rng(2).random(60) - 3 * (years > 1965), years)
    found = change_point_test(flows)
    assert found.verdict == "The values after 1965 are lower than before (p < 0.001)."
    assert (found.change_after, found.shift) == (1965, pytest.approx(-3, abs=0.4))


@pytest.mark.parametrize("test", [serial_test, change_point_test])
def test_the_large_sample_law_continues_the_shuffled_p_value(test, monkeypatch):
    x = np.random.default_rng(3).gumbel(size=1000).round()
    shuffled = test(x).p_value
    monkeypatch.setattr(order, "_SHUFFLE_UP_TO", 0)
    assert test(x).p_value == pytest.approx(shuffled, abs=0.025)


@pytest.mark.parametrize("test", [trend_test, serial_test, change_point_test])
def test_about_five_per_cent_of_tied_records_are_rejected(test, monkeypatch):
    monkeypatch.setattr(order, "_SHUFFLES", 199)
    rng = np.random.default_rng(4)
    monkeypatch.setattr(order, "generator", lambda seed: rng)
    records = rng.gumbel(size=(600, 30)).round()
    # Three standard errors.
    assert np.mean([test(x).rejected for x in records]) == pytest.approx(0.05, abs=0.027)
