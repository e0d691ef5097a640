"""Checks of a fitted model."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evbayes as ev
from evbayes import checks
from evbayes.results.fitted import Fitted

YEARS = np.arange(1901, 2001)


@pytest.fixture(scope="module")
def pirie():
    return ev.GEV("sea_level", ev.datasets.load("portpirie")).fit(seed=1)


def maxima(seed, size=100, xi=0.1):
    return stats.genextreme.rvs(-xi, 50, 10, size=size, random_state=seed)


def trending(values, slope):
    return pd.DataFrame({"y": values + slope * (YEARS - 1950), "year": YEARS})


def test_checks_on_data_do_not_wait_for_pymc():
    code = "import sys, evbayes.checks; sys.exit('pymc' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_threshold_model_is_tested_on_its_excesses():
    rain = ev.datasets.load("rain")["rain"]
    found = checks.goodness_tests(ev.GPD(rain, threshold=30).estimate(), resamples=99)
    expected = checks.goodness_of_fit(rain[rain > 30] - 30, law="gpd", resamples=99)
    for key, check in found.items():
        assert check.route == "bootstrap"
        assert check.statistic == pytest.approx(expected[key].statistic)
        assert check.p_value == expected[key].p_value


def test_statistics_match_scipy_for_minima_with_a_fixed_shape():
    values = -maxima(1, xi=0)
    found = checks.goodness_tests(ev.GEV(values, minima=True, shape=0).estimate(), resamples=19)
    expected = stats.goodness_of_fit(stats.gumbel_l, values, statistic="ad", n_mc_samples=1)
    assert found["anderson_darling"].statistic == pytest.approx(expected.statistic, rel=1e-4)


def test_residual_p_values_are_uniform_under_a_trend():
    """Ignoring the estimation would put the mean p-value near 0.85."""
    models = (ev.GEV("y", trending(maxima(seed), 0.4), location="year") for seed in range(40))
    found = [checks.goodness_tests(m.estimate(), resamples=49)["anderson_darling"] for m in models]
    assert {check.route for check in found} == {"residuals"}
    assert np.mean([check.p_value for check in found]) == pytest.approx(0.5, abs=0.14)  # 3 s.e.


def test_residuals_reveal_two_populations_behind_a_trend():
    mixed = np.where(YEARS % 3, 0, 25) + np.random.default_rng(0).normal(50, 3, YEARS.size)
    estimate = ev.GEV("y", trending(mixed, 1.0), location="year").estimate()
    assert all(check.rejected for check in checks.goodness_tests(estimate, resamples=99).values())


def test_censoring_low_values_is_not_misfit():
    values = maxima(2, 300)
    estimate = ev.GEV(values, censor_below=np.median(values)).estimate()
    found = checks.goodness_tests(estimate)
    assert [(c.route, c.rejected, c.n) for c in found.values()] == [("posterior", False, 300)] * 2


def test_ranks_tied_by_rounding_are_not_misfit():
    waits = np.random.default_rng(3).exponential(size=(80, 5)).cumsum(axis=1)
    table = pd.DataFrame(np.round(100 - 10 * np.log(waits)))
    assert (table.diff(axis=1) == 0).sum().sum() > 15
    assert not checks.goodness_tests(ev.RLargest(table).estimate())["anderson_darling"].rejected


def test_one_bad_site_among_many_is_named():
    sites = pd.DataFrame({f"s{i}": maxima(i, 60) for i in range(6)})
    sites["s4"] = np.linspace(55, 57, 60)[np.random.default_rng(0).permutation(60)]
    with pytest.warns(ev.EvbayesWarning, match="contradicts its record.*site s4"):
        estimate = ev.Regional(sites).estimate()
    check = checks.goodness_tests(estimate)["anderson_darling"]
    assert check.rejected
    assert "s4" in check.verdict
    assert check.p_value == pytest.approx(6 * min(check.p_values.values()))


def test_predictive_p_value_of_the_largest_matches_its_closed_form(pirie):
    draws = {name: pirie.idata.posterior[name].values.ravel() for name in ("mu", "sigma", "xi")}
    below = stats.genextreme.cdf(4.69, -draws["xi"], draws["mu"], draws["sigma"]) ** 65
    check = checks.predictive_tests(pirie)["largest"]
    assert check.statistic == 4.69
    assert check.share_above == pytest.approx(1 - below.mean(), abs=0.025)  # 3 s.e. of 4,000
    assert check.p_value == pytest.approx(2 * min(below.mean(), 1 - below.mean()), abs=0.05)


@pytest.mark.parametrize(("sign", "word"), [(1, "largest"), (-1, "smallest")])
def test_gumbel_law_cannot_explain_a_heavy_tail(sign, word):
    typical = stats.genextreme.ppf((np.arange(100) + 0.5) / 100, -0.4, 50, 10)
    values = sign * np.random.default_rng(0).permutation(typical)
    fit = ev.GEV(values, shape=0, minima=sign < 0).fit(seed=1)
    found = checks.predictive_tests(fit)
    assert found["l_skewness"].statistic == pytest.approx(stats.lmoment(values, 3))
    assert found["l_skewness"].rejected
    assert found["largest"].rejected
    assert f"The {word} value is {'higher' if sign > 0 else 'lower'}" in found["largest"].verdict
    assert checks.check_fit(fit).loc["gumbel", "concern"]


def test_a_trend_is_a_concern_until_it_is_modelled():
    table = trending(maxima(4, xi=0.3), 0.5)
    ignored = checks.check_fit(ev.GEV("y", table).estimate())
    modelled = checks.check_fit(ev.GEV("y", table, location="year").estimate())
    assert ignored.loc["trend", "concern"]
    assert not ignored.loc["gumbel", "concern"]
    assert not modelled["concern"].any()
    assert "residuals" in modelled.loc["trend", "test"]


def test_checks_that_a_short_record_cannot_bear_are_explained():
    with pytest.warns(ev.EvbayesWarning):
        estimate = ev.GEV(maxima(0, 7), shape=0).estimate()
    table = checks.check_fit(estimate)
    assert table.empty
    assert "there are 7" in table.attrs["left_out"]["goodness"]


def test_default_covariates_are_not_those_of_a_historical_year(sea):
    past = ev.Historical(threshold=4.6, years=40, floods=[], start=1860)
    estimate = ev.GEV("sea_level", sea, location="year", historical=past).estimate()
    assert Fitted.of(estimate).row(None)["year"].item() == 1987


def test_methods_table_holds_each_methods_own_levels(pirie):
    table = checks.compare_methods(pirie, [10, 100], ci_prob=0.9)
    columns = ["level_100", "level_100_lower", "level_100_upper"]
    results = {"posterior": pirie} | {m: pirie.model.estimate(m) for m in ("mle", "lmoments")}
    for method, result in results.items():
        own = result.return_levels(100, ci_prob=0.9).iloc[0, :3]
        np.testing.assert_allclose(table.loc[method, columns].astype(float), own)
    assert table.loc["mle", "level_100"] == pytest.approx(4.69, abs=0.005)  # Coles (2001)
    assert table.attrs["units"] == "m"
    pd.testing.assert_frame_equal(
        checks.compare_methods(pirie.model, [10, 100], ci_prob=0.9, seed=1), table
    )


def test_method_that_does_not_apply_is_listed_with_its_reason(sea):
    model = ev.GEV("sea_level", sea, location="year")
    table = checks.compare_methods(model, 100, at={"year": 1980}, posterior=False)
    assert "posterior" not in table.index
    assert np.isnan(table.loc["moments", "level_100"])
    assert "covariate" in table.loc["moments", "note"]
    with pytest.raises(ev.InputError, match="year"):
        checks.compare_methods(model, 100)
    with pytest.raises(ev.InputError, match="2 rows"):
        checks.compare_methods(model, 100, at={"year": [1950, 1980]})


def test_failed_fit_marks_its_tables(pirie):
    with pytest.warns(ev.EvbayesWarning):
        failed = pirie.model.fit(draws=20, seed=1)
    for function in (checks.check_fit, checks.compare_methods):
        with pytest.warns(ev.EvbayesWarning, match="failed its diagnostics"):
            assert function(failed).columns.name == "UNRELIABLE"


def test_wrong_objects_are_refused(pirie):
    with pytest.raises(ev.InputError, match=r"model\.fit\(\)"):
        checks.check_fit(pirie.model)
    with pytest.raises(ev.InputError, match="need a posterior"):
        checks.predictive_tests(pirie.model.estimate())
    with pytest.raises(ev.InputError, match="got a list"):
        checks.compare_methods([1, 2, 3])
