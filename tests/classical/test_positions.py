import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evbayes import classical as cl
from evbayes.errors import InputError


def test_the_largest_of_a_hundred_as_in_muller():
    assert 1 / (1 - cl.plotting_positions(100)[-1]) == pytest.approx(167.0)
    limits = np.array(cl.position_intervals(100, ci_prob=0.9))[:, -1]
    assert -np.log(-np.log(limits)) == pytest.approx([3.5080, 7.5754], abs=1e-4)


@pytest.mark.parametrize(("method", "a"), [("Weibull", 0), ("gringorten", 0.44), (0.3, 0.3)])
def test_positions_match_scipy(method, a):
    expected = stats.mstats.plotting_positions(np.arange(7), a, a).data
    assert cl.plotting_positions(7, method=method) == pytest.approx(expected)


@given(n=st.integers(2, 400), p=st.floats(0.001, 0.999), ci_prob=st.floats(0.5, 0.999))
def test_quantile_intervals_hold_their_probability(n, p, ci_prob):
    lower, upper = cl.quantile_intervals(np.arange(n, 0, -1), p, ci_prob=ci_prob)
    below = stats.binom(n, p)
    assert below.cdf(upper - 1) - below.cdf(lower - 1) >= ci_prob - 1e-12


def test_quantile_intervals_match_scipy_and_are_open_beyond_the_record():
    x = np.random.default_rng(1).gumbel(size=(2, 65))
    lower, upper = cl.quantile_intervals(x, [0.5, 0.99])
    expected = stats.quantile_test(x[1], p=0.5).confidence_interval()
    assert (lower[1, 0], upper[1, 0]) == tuple(expected)
    assert np.isposinf(upper[:, 1]).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda: cl.plotting_positions(5, method="california"),
        lambda: cl.plotting_positions(2.5),
        lambda: cl.quantile_intervals([1, 2, 3], 100),
        lambda: cl.position_intervals(5, ci_prob=95),
    ],
)
def test_bad_options_are_refused(call):
    with pytest.raises(InputError, match="must"):
        call()
