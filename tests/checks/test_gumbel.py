import numpy as np
import pytest
from scipy import stats

from evbayes.checks import gumbel_test
from evbayes.errors import EvbayesWarning, InputError


def test_port_pirie_matches_the_likelihoods_from_r(reference, record):
    deviance = 2 * (
        reference["portpirie_gev_ml"]["loglik"] - reference["portpirie_gumbel_ml"]["loglik"]
    )
    found = gumbel_test("sea_level_m", record("portpirie.csv"))
    assert found.statistic == pytest.approx((1 - 2.8 / 65) * deviance, abs=1e-6)
    assert found.p_value == pytest.approx(stats.chi2.sf(found.statistic, 1))
    assert "cannot tell" in found.verdict


@pytest.mark.parametrize(("xi", "word"), [(0.3, "heavier"), (-0.3, "bounded")])
def test_the_verdict_names_the_kind_of_tail(xi, word):
    assert word in gumbel_test(stats.genextreme.rvs(-xi, size=200, random_state=1)).verdict


def test_about_five_per_cent_of_gumbel_records_are_rejected():
    records = np.random.default_rng(2).gumbel(size=(300, 25))
    p_values = np.array([gumbel_test(x).p_value for x in records])
    # Three standard errors.
    assert np.mean(p_values <= 0.05) == pytest.approx(0.05, abs=0.038)
    assert stats.kstest(p_values, "uniform").pvalue > 0.003


def test_a_sharp_upper_bound_is_tested_on_the_boundary():
    with pytest.warns(EvbayesWarning, match="uses that bound"):
        found = gumbel_test(100 - np.arange(15.0) ** 3)
    assert (found.xi, found.rejected) == (-1, True)


def test_dry_years_are_refused():
    with pytest.raises(InputError, match="20 of them equal the smallest, 0"):
        gumbel_test([0] * 20 + [1, 3, 8])
