"""The laws of two neighbours, the likelihood, and the quadrature."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import evbayes as ev
from evbayes.distributions import gpd_logpdf
from evbayes.models.persistence import cells, likelihood
from evbayes.models.persistence.chains import LedfordTawn, Logistic, eta_range
from tests.models.persistence import processes

lams = st.floats(0.002, 0.4)
logistic_chains = st.builds(Logistic, lams, st.floats(0.15, 1.0))


@st.composite
def proper_chains(draw):
    lam, p11 = draw(lams), draw(st.floats(0.02, 0.6))
    low, high = eta_range(lam, p11, 1e-14)
    return LedfordTawn(lam, p11, low + (high - low) * draw(st.floats(0.05, 0.95)), 1e-14)


def muller(lam, a, eta):
    return LedfordTawn(lam, a * (-np.log1p(-lam)) ** (1 / eta) / lam, eta, 1e-8)


@dataclass(frozen=True, eq=False)
class Morgenstern(Logistic):
    def both_above(self, first, second):
        one, two = self.lam * np.exp(-first), self.lam * np.exp(-second)
        return one * two * (1 + self.dependence * (1 - one) * (1 - two))


def test_the_morgenstern_check_of_the_thesis():
    """Muller (2006), section 7.2.2."""
    chain = Morgenstern(np.array([0.25]), np.array([0.8]))
    one, two = cells.run_probabilities(chain, 2)[0]
    assert two / one == pytest.approx(0.3625, abs=1e-12)
    assert cells.count_probabilities(chain, 2)[0, 2] == pytest.approx(0.25 * 0.3625, abs=1e-12)


def test_the_printed_fit_gives_its_transition_probabilities():
    """Muller (2006), chapter 8, prints 0.386 and 0.8 from unrounded parameters."""
    facts = muller(0.236, 1.05, 0.536).facts()
    assert [facts["p11"], facts["p00"], facts["a"]] == pytest.approx(
        [0.3845, 0.8099, 1.05], abs=5e-5
    )


def test_the_likelihood_of_one_event_matches_the_unreduced_formulas():
    values = pd.Series([150.0, 200, 300, 400, 180])
    terms = likelihood.Terms.of(values, np.arange(5) > 0, 250)
    chain, sigma, xi = muller(0.236, 1.05, 0.536), np.array([[93.0]]), np.array([[0.048]])
    total = (
        terms.log_transitions(chain, 250, sigma, xi)
        + gpd_logpdf(terms.values.to_numpy(), 250, sigma, xi)
        + likelihood.log_body(0.008, terms.below, terms.below_sum, 130, 250)
    )
    assert total.sum() == pytest.approx(-29.007424, abs=1e-6)


def test_the_logistic_likelihood_is_that_of_numerical_derivatives_across_gaps():
    series = processes.rain(processes.logistic(0.6, (3, 365), 1), lam=0.1)
    series.iloc[[5, 300, 301]] = np.nan
    with pytest.warns(ev.errors.EvbayesWarning, match="3 of 1,075 values"):
        model = ev.Persistence(series.drop(series.index[500:520]), threshold=20)
    series.iloc[500:520] = np.nan
    found = model.estimate()
    sigma, xi, lam, p = found.params

    def s(x):
        return -np.log1p(-lam * stats.genpareto.sf(x, xi, 20, sigma))

    def cdf(x, y):
        return np.exp(-((s(x) ** (1 / p) + s(y) ** (1 / p)) ** p))

    def differenced(function, x):
        slope = (function(x + 1e-3) - function(x - 1e-3)) / 2e-3
        return np.where(x > 20, slope, function(np.full_like(x, 20)))

    x = series.to_numpy()
    single = np.where(np.isnan(x), np.nan, differenced(lambda x: np.exp(-s(x)), x))
    pair = differenced(lambda a: differenced(lambda b: cdf(a, b), x[1:]), x[:-1])
    expected = np.nansum(np.log(single)) + np.nansum(np.log(pair / single[1:] / single[:-1]))
    assert found.loglik == pytest.approx(expected, abs=1e-3)
    assert found._optimum.value == pytest.approx(found.loglik, abs=1e-8)


@given(st.one_of(logistic_chains, proper_chains()), st.floats(0, 12), st.floats(0.05, 0.95))
def test_each_step_is_a_law_and_is_drawn_from_it(chain, height, share):
    def mass(low):
        grid = np.linspace(low, 24, 4001)
        density = chain.lam * np.exp(chain.log_pair(height, grid) - grid)
        return integrate.simpson(density, x=grid)

    going = -np.expm1(chain.log_stop(height))
    assert mass(0) == pytest.approx(going, rel=2e-3)
    drawn = chain.following(np.array([height]), np.array([share * going]))
    assert mass(drawn[0]) == pytest.approx(share * going, rel=2e-3, abs=2e-3 * going)
    assert np.isnan(chain.following(np.array([height]), np.array([(1 + going) / 2]))).all()


@given(lams, st.floats(0.01, 0.7), st.floats(10, 22))
def test_the_limits_of_eta_are_where_the_density_reaches_zero(lam, p11, top):
    heights = np.linspace(0, top, 50)
    low, high = eta_range(lam, p11, lam * np.exp(-top))

    def proper(eta):
        return np.isfinite(LedfordTawn(lam, p11, eta, 0).log_stop(heights)).all()

    assert proper(low * 1.0001)
    assert proper(high * 0.9999)
    assert not proper(low * 0.999)
    assert high == 1 or not proper(high * 1.05)


@given(lams, st.floats(0.15, 1.0), st.integers(1, 12))
def test_counts_sum_to_one_and_dependence_leaves_their_mean(lam, dependence, size):
    chain = Logistic(np.array([lam]), np.array([dependence]))
    found = cells.count_probabilities(chain, size)[0]
    assert [found.sum(), found @ np.arange(size + 1)] == pytest.approx([1, size * lam], rel=1e-6)
    assert found[0] == pytest.approx((1 - lam) * chain.facts()["p00"][0] ** (size - 1))


def test_independent_counts_are_binomial():
    found = cells.count_probabilities(Logistic(np.array([0.2]), np.array([1.0])), 6)[0]
    np.testing.assert_allclose(found, stats.binom.pmf(range(7), 6, 0.2), rtol=1e-8)


def test_five_exceedances_in_a_row_have_their_exact_probability():
    """The closed form gives 0.005187, where the two-state approximation gives 0.005161."""
    chain = muller(np.array([0.236]), 1.05, np.array([0.536]))
    assert cells.count_probabilities(chain, 5)[0, 5] == pytest.approx(0.005187, abs=2e-6)


@pytest.mark.parametrize("dependence", [0.25, 0.5, 0.8])
def test_the_limiting_extremal_index_is_that_of_the_tail_random_walk(dependence):
    """Smith (1992): the chance that the walk stays below minus a unit exponential value."""
    w = np.random.default_rng(0).random((30_000, 120))
    steps = -dependence * np.log(w ** (1 / (dependence - 1)) - 1)
    expected = -np.expm1(np.minimum(steps.cumsum(axis=1).max(axis=1), 0))
    chain = Logistic(np.array([0.03]), np.array([dependence]))
    found = cells.extremal_index(chain, np.array([np.inf]))[0]
    assert found == pytest.approx(expected.mean(), abs=4 * stats.sem(expected))
