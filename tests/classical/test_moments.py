import numpy as np
import pytest
from scipy import stats

from evbayes import classical as cl

# Perreault and Bobée (1992), Table 1, in this package's sign.
SKEWNESS = {0.25: 5.605138, 0.2: 3.535071, -0.05: 0.867965, -0.1: 0.637637, -0.15: 0.435743}
SKEWNESS |= {-0.25: 0.087237, -0.3: -0.068742, -0.35: -0.216653, -0.45: -0.49634, -0.5: -0.631111}


def test_skewness_matches_the_printed_table():
    assert cl.gev_moments(xi=list(SKEWNESS)).skewness == pytest.approx(
        list(SKEWNESS.values()), abs=1.5e-6
    )
    rough = cl.gev_moments(xi=[0.15, 0.1, 0.05]).skewness
    assert rough == pytest.approx([2.530205, 1.910333, 1.473894], abs=5e-5)


@pytest.mark.parametrize("xi", [0, 1e-10, -1e-10])
def test_gumbel_limit(xi):
    expected = [3 + 2 * np.euler_gamma, 2 * np.pi / np.sqrt(6), 1.1395470994, 5.4]
    assert cl.gev_moments(mu=3, sigma=2, xi=xi) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("xi", [-1.5, -0.3, -0.03, 0.03, 0.2])
def test_moments_match_scipy(xi):
    mean, variance, skewness, excess = stats.genextreme.stats(-xi, 3, 2, moments="mvsk")
    expected = [mean, np.sqrt(variance), skewness, excess + 3]
    assert cl.gev_moments(mu=3, sigma=2, xi=xi) == pytest.approx(expected, rel=1e-7)


def test_moments_that_do_not_exist_are_not_finite():
    finite = np.isfinite(cl.gev_moments(xi=[0.24, 0.25, 0.4, 0.5, 1.5]))
    assert finite.sum(axis=0).tolist() == [4, 3, 2, 1, 0]


@pytest.mark.parametrize("sign", [1, -1])
def test_fit_has_the_moments_of_the_sample(sign):
    x = sign * np.random.default_rng(1).lognormal(size=(4, 60))
    mu, sigma, xi = cl.fit_gev_moments(x).T
    mean, variance, skewness = stats.genextreme.stats(-xi, mu, sigma, moments="mvs")
    assert mean == pytest.approx(x.mean(axis=1))
    assert variance == pytest.approx(x.var(axis=1, ddof=1))
    assert skewness == pytest.approx(stats.skew(x, axis=1, bias=False))


def test_gumbel_fit_uses_the_printed_constants():
    assert cl.fit_gev_moments([-1, 0, 1], xi=0) == pytest.approx([-0.45005, 0.77969, 0], abs=1e-5)
