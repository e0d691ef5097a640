import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evbayes import EvbayesWarning, InputError
from evbayes.classical.dependence import dependence_function, tail_dependence
from evbayes.distributions.logistic import logistic_random
from evbayes.errors import quiet


def logistic_measures(dependence, q):
    both = 1 - 2 * q + q ** (2**dependence)
    return {"chi": 2 - 2**dependence, "chibar": 2 * np.log(1 - q) / np.log(both) - 1}


def test_estimates_find_an_asymmetric_function():
    """In the asymmetric logistic family, each value is the larger of its own and a shared part."""
    rng, weights = np.random.default_rng(1), np.array([0.3, 0.9])
    own = rng.gumbel(size=(20_000, 2)) + np.log(1 - weights)
    pairs = np.maximum(own, logistic_random(0.3, 20_000, seed=rng) + np.log(weights))
    table = dependence_function(*pairs.T)
    parts = weights * np.column_stack([1 - table.index, table.index])
    truth = 1 - parts.sum(axis=1) + (parts ** (1 / 0.3)).sum(axis=1) ** 0.3
    for column in ("pickands", "cfg"):
        np.testing.assert_allclose(table[column], truth, atol=0.01)


@given(st.integers(0, 1000), st.floats(0.05, 1), st.integers(8, 60))
def test_only_ranks_matter_and_ties_ignore_the_order_of_rows(seed, dependence, size):
    x, y = np.round(4 * logistic_random(dependence, size, seed=seed).T)
    with quiet():
        curve = dependence_function(x, y)
        np.testing.assert_allclose(dependence_function(y[::-1], x[::-1] ** 3)[::-1], curve)
        table = tail_dependence(x, y)
        pd.testing.assert_frame_equal(tail_dependence(y[::-1], x[::-1] ** 3), table)
    np.testing.assert_allclose(curve.iloc[[0, -1]], 1)
    for name in ("chi", "chibar", "eta"):
        assert (table[f"{name}_lower"] <= table[name]).all()
        assert (table[name] <= table[f"{name}_upper"]).all()


def test_complete_dependence():
    x = np.arange(400.0)
    curve = dependence_function(x, x**2, t=[0.2, 0.5])
    np.testing.assert_allclose(curve, [[0.8, 0.8], [0.5, 0.5]])
    table = tail_dependence(x, x**2, quantiles=0.8)
    np.testing.assert_allclose(table[["chi", "chibar"]], 1)
    assert table["eta"].item() > 0.95
    assert table["joint"].item() == 80


def test_rounding_does_not_create_dependence():
    x, y = np.round(2 * logistic_random(1.0, 50_000, seed=1).T)
    table = tail_dependence(x, y, quantiles=[0.5, 0.7, 0.9])
    np.testing.assert_allclose(table[["chi", "chibar"]], 0, atol=0.035)
    np.testing.assert_allclose(table["eta"], 0.5, atol=0.03)


@pytest.mark.parametrize("dependence", [0.3, 0.7, 1.0])
def test_intervals_cover(dependence):
    """Of 300 records, 95% intervals hold 91 to 99% with near certainty."""
    truth = logistic_measures(dependence, 0.8) | ({"eta": 0.5} if dependence == 1 else {})
    records = logistic_random(dependence, (300, 200), seed=1)
    table = pd.concat(tail_dependence(*pairs.T, quantiles=0.8) for pairs in records)
    for name, value in truth.items():
        held = np.mean((table[f"{name}_lower"] <= value) & (value <= table[f"{name}_upper"]))
        print(f"dependence {dependence}: {name} held {held:.1%}")
        assert held >= 0.91
        assert held <= 0.99 or name == "eta"


def test_doubts_and_refusals():
    table = pd.DataFrame(logistic_random(0.5, 40, seed=1), columns=["a", "b"])
    with pytest.warns(EvbayesWarning, match="3 of 40 rows"):
        assert dependence_function(table["a"], table["b"][3:]).attrs["warnings"]
    with pytest.warns(EvbayesWarning, match="values of b are tied at 1"):
        dependence_function(table["a"], table["b"].clip(lower=1))
    with pytest.raises(InputError, match="one side"):
        tail_dependence("a", "b", table, quantiles=0.99)
    with pytest.raises(InputError, match="from 0 to 1"):
        tail_dependence("a", "b", table, quantiles=[90])
    with pytest.raises(InputError, match="no spread"):
        dependence_function(table["a"], np.ones(40))
