import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from evbayes.distributions import pearson, tcev
from evbayes.distributions.functions import gev_return_level
from evbayes.distributions.variables import TCEV, LogPearson3

PROBABILITIES = np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.999])
TCEV_LAWS = st.tuples(st.floats(-5, 50), st.floats(0.1, 9), st.floats(1e-3, 5), st.floats(1, 10))


@pytest.mark.parametrize("skew", [-1.5, -0.3, -0.01, -1e-3, 0, 1.9e-3, 2.1e-3, 0.19, 0.21, 1.9])
def test_log_pearson_matches_scipy(skew):
    logs, law = stats.pearson3(skew, 1.7, 0.2), (1.7, 0.2, skew)
    x = 10 ** logs.ppf(PROBABILITIES)
    density = logs.logpdf(np.log10(x)) - np.log(x * np.log(10))
    np.testing.assert_allclose(pearson.lp3_logpdf(x, *law), density, atol=1e-6)
    np.testing.assert_allclose(pearson.lp3_quantile(PROBABILITIES, *law), x, rtol=1e-6)
    np.testing.assert_allclose(pearson.lp3_isf(1 - PROBABILITIES, *law), x, rtol=1e-6)
    np.testing.assert_allclose(pearson.lp3_cdf(x, *law), PROBABILITIES, rtol=1e-5)
    np.testing.assert_allclose(pearson.lp3_sf(x, *law), 1 - PROBABILITIES, rtol=1e-5)


def test_log_pearson_beyond_its_support():
    assert pearson.lp3_sf([-1, 0, 1e9, np.inf], 1, 0.2, -1).tolist() == [1, 1, 0, 0]
    assert pearson.lp3_logpdf([-1, 0, 1e9], 1, 0.2, -1).tolist() == [-np.inf] * 3


@pytest.mark.parametrize("skew", [-1, 0, 0.8])
def test_log_pearson_mean_is_the_integral_of_its_quantiles(skew):
    mean = integrate.quad(pearson.lp3_isf, 0, 1, args=(1.7, 0.2, skew))[0]
    assert pearson.lp3_mean(1.7, 0.2, skew) == pytest.approx(mean, rel=1e-6)


@given(TCEV_LAWS)
def test_tcev_is_the_larger_of_two_gumbel_values(law):
    mu, sigma, rare, theta = law
    one = stats.gumbel_r(mu, sigma)
    two = stats.gumbel_r(mu + theta * sigma * np.log(rare), theta * sigma)
    x = tcev.tcev_quantile(PROBABILITIES, *law)
    np.testing.assert_allclose(one.cdf(x) * two.cdf(x), PROBABILITIES, rtol=1e-8)
    np.testing.assert_allclose(tcev.tcev_sf(x, *law), 1 - PROBABILITIES, rtol=1e-8)
    density = one.pdf(x) * two.cdf(x) + one.cdf(x) * two.pdf(x)
    np.testing.assert_allclose(np.exp(tcev.tcev_logpdf(x, *law)), density, rtol=1e-8)


@pytest.mark.parametrize("shapes", [(1e-4, 10), (0.7, 2.5), (5, 1), (5, 10)])
def test_tcev_mean_is_the_integral_of_its_quantiles(shapes):
    x = np.linspace(-10, 400, 200_001)
    mean = integrate.trapezoid(x * np.exp(tcev.tcev_logpdf(x, 0, 1, *shapes)), x)
    assert tcev.tcev_mean(0, 1, *shapes) == pytest.approx(mean, rel=1e-6)


def test_levels_of_the_guadalhorce_study():
    """Its Tables II and III. The printed 160 is a misprint for 180, and the mean 1.76 for 1.78."""
    periods = np.array([50, 100, 500, 1000])
    gev = 67.13 * gev_return_level(periods, 0.79, 0.28, 0.156)
    assert gev == pytest.approx([154, 180, 250, 287], abs=0.6)
    theta = 1.627 / 0.651
    reduced = 0.651 * np.log(0.414), 0.651, 0.517 / 0.414 ** (1 / theta), theta
    two = 54.47 + 18.63 * tcev.tcev_isf(1 / periods, *reduced)
    assert two == pytest.approx([153, 174, 224, 243], abs=1.25)
    logs = pearson.lp3_isf(1 / periods, 1.78, 0.17, 0.501)
    assert logs == pytest.approx([150, 173, 236, 267], abs=1.15)


@pytest.mark.parametrize(
    ("variable", "law", "cdf", "logpdf"),
    [
        (LogPearson3, (1.7, 0.2, -0.6), pearson.lp3_cdf, pearson.lp3_logpdf),
        (TCEV, (40, 9, 0.4, 2.5), tcev.tcev_cdf, tcev.tcev_logpdf),
    ],
)
def test_pymc_distributions(variable, law, cdf, logpdf):
    sample = pm.draw(variable.dist(*law, size=5000), random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest(sample, cdf, law).pvalue > 0.001
    density = pm.logp(variable.dist(*law), sample[:9]).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(density, logpdf(sample[:9], *law), rtol=1e-7)
