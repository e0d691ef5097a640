import numpy as np
import pytest
from scipy import stats

from evbayes.checks import anderson_darling, goodness_of_fit, kolmogorov_smirnov
from evbayes.errors import EvbayesWarning, InputError


def test_statistics_match_scipy_in_a_batch():
    p = np.random.default_rng(1).random((2, 30))
    assert kolmogorov_smirnov(p) == pytest.approx(stats.kstest(p, "uniform", axis=1).statistic)
    known = {"known_params": {"loc": 0, "scale": 1}, "n_mc_samples": 2}
    expected = [stats.goodness_of_fit(stats.uniform, row, **known).statistic for row in p]
    assert anderson_darling(p) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("key", "code"), [("anderson_darling", "ad"), ("kolmogorov_smirnov", "ks")]
)
def test_exponential_p_values_match_scipy(key, code):
    y = np.random.default_rng(2).gamma(1.3, size=50)
    found = goodness_of_fit(y, law="gpd", xi=0, resamples=2999)[key]
    expected = stats.goodness_of_fit(stats.expon, y, known_params={"loc": 0}, statistic=code, rng=1)
    assert found.statistic == pytest.approx(expected.statistic)
    assert found.p_value == pytest.approx(expected.pvalue, abs=0.03)


@pytest.mark.parametrize(
    ("law", "step", "count"), [("gev", 0, 60), ("gumbel", 0.5, 100), ("gpd", 0.25, 200)]
)
def test_p_values_are_uniform_under_the_law_even_when_rounded(law, step, count):
    rng = np.random.default_rng(3)
    source = stats.genpareto(0.1) if law == "gpd" else stats.gumbel_r()
    records = source.rvs((count, 60), random_state=rng)
    records = step * np.ceil(records / step) if step else records
    found = [goodness_of_fit(x, law=law, resamples=39, seed=rng) for x in records]
    p_values = np.array([[check.p_value for check in both.values()] for both in found])
    # Three standard errors. Ignoring the estimation gives a mean near 0.8, and the ties near 0.1.
    assert p_values.mean(axis=0) == pytest.approx(0.5125, abs=0.87 / np.sqrt(count))
    assert np.mean(p_values <= 0.05, axis=0) == pytest.approx(0.05, abs=0.66 / np.sqrt(count))


@pytest.mark.parametrize("law", ["gev", "gumbel", "gpd"])
def test_two_populations_are_rejected_in_any_units(law):
    rng = np.random.default_rng(4)
    x = np.r_[rng.gumbel(5, 1, 70), rng.gumbel(15, 4, 40)]
    plain, scaled = (goodness_of_fit(v, law=law, resamples=99) for v in (x, x * 1e-6))
    for key, check in plain.items():
        assert "does not fit" in check.verdict
        assert scaled[key].statistic == pytest.approx(check.statistic)


def test_failed_resamples_are_counted_and_can_fail_the_bootstrap():
    y = stats.genpareto.ppf((np.arange(12) + 0.5) / 12, -0.1)
    with pytest.warns(EvbayesWarning, match="of 999 simulated records had no"):
        assert goodness_of_fit(y, law="gpd")["anderson_darling"].failed > 200
    with pytest.raises(InputError, match="bootstrap failed"):
        goodness_of_fit(y, law="gpd", resamples=19)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"law": "frechet"}, "'gev', 'gumbel', .*'gpd'"),
        ({"law": "gumbel", "xi": 0.1}, "xi = 0"),
        ({"law": "gpd"}, "must be positive"),
        ({"resolution": -1}, "resolution"),
        ({"resamples": 5}, "at least 19"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        goodness_of_fit(np.random.default_rng(5).gumbel(size=30), **options)
