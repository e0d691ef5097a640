"""Low floods and years of zero."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from tests.distributions.oracles import SCIPY, logpdf
from tests.models.floods.records import lp3, peaks, with_zeros
from tests.oracle import assert_posterior, grid_posterior

share = pytest.mark.filterwarnings("ignore:.* values are zero, the first at")


@pytest.mark.parametrize(("n", "k"), [(15, 1), (15, 5), (60, 2), (60, 25)])
def test_a_p_value_is_the_share_of_normal_samples_with_a_lower_statistic(n, k):
    found = ev.grubbs_beck(peaks(n, seed=k)).table.loc[k]
    samples = np.sort(np.random.default_rng(0).normal(size=(40_000, n)))
    statistics = (samples[:, k - 1] - samples[:, k:].mean(1)) / samples[:, k:].std(1, ddof=1)
    assert found["p_value"] == pytest.approx(np.mean(statistics < found["statistic"]), abs=0.03)


@given(seed=st.integers(0, 999), unit=st.floats(1e-6, 1e6), zeros=st.integers(0, 12))
def test_the_count_is_free_of_units_and_order_and_holds_the_zeros(seed, unit, zeros):
    y = with_zeros(zeros, size=30, skew=-1, seed=seed).round(-1).to_numpy()
    found, again = ev.grubbs_beck(y), ev.grubbs_beck(unit * y[::-1])
    assert found.count == again.count == (y < found.threshold).sum() >= zeros
    assert found.threshold in y


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([-1, *range(1, 20)], "takes logarithms"),
        (range(1, 8), "needs 10 values"),
        ([0] * 17 + [1, 2, 3], "5 are above zero"),
        ([1, 2] + [5] * 10, "all tied"),
    ],
)
def test_what_the_test_cannot_take(y, message):
    with pytest.raises(ev.InputError, match=message):
        ev.grubbs_beck(list(y))


def test_low_floods_are_those_strictly_below_the_threshold():
    y = with_zeros(3)
    limit = np.sort(y)[10]
    estimate = lp3(y, low_outliers=limit).estimate()
    dist = SCIPY["lp3"](*estimate.params)
    expected = dist.logpdf(y[y >= limit]).sum() + 10 * np.log(dist.cdf(limit))
    assert estimate.loglik == pytest.approx(expected)
    with pytest.warns(ev.EvbayesWarning, match="below the censoring limit.*low_outliers="):
        assert 0 < estimate.return_levels(1.05).iloc[0, 0] < limit


def test_a_rounded_low_flood_reaches_half_a_step_under_the_threshold():
    model = lp3(peaks().round(-2), resolution=100, low_outliers=500)
    assert set(model._observations.high[model.observed.isna()]) == {450}


@pytest.mark.parametrize("name", ["gev", "pe3", "normal"])
def test_no_level_is_negative_beside_censored_zeros(name):
    with quiet():
        model = ev.Maxima(with_zeros(25), distribution=name, low_outliers=0)
        assert model.fit(seed=1).return_levels([1.01, 1.2]).min(axis=None) == 0


def test_a_posterior_with_history_and_low_floods_matches_quadrature():
    y, old = with_zeros(4), ev.Historical(3500, 100, [4200, (5000, 6000), (3500, None)])
    model = lp3(y, historical=old, low_outliers=500, regional_skew=(-0.2, 0.2))
    fit, kept = model.fit(seed=1, draws=4000), np.r_[y[y >= 500], 4200]

    def posterior(mean, sd, skew):
        low, quiet, first, last = np.moveaxis(
            stats.pearson3.cdf(np.log10([500, 3500, 5000, 6000]), skew, mean, sd), -1, 0
        )
        total = logpdf("lp3", kept, mean, sd, skew).sum(-1) + (y < 500).sum() * np.log(low)
        total += 97 * np.log(quiet) + np.log(last - first) + np.log1p(-quiet)
        return total + (stats.norm.logpdf(skew, -0.2, 0.2**0.5) - np.log(sd))[..., 0]

    assert fit.diagnostics.sampler == "direct"
    assert_posterior(fit, *grid_posterior(posterior, fit, ["mean_log", "sd_log", "skew"]))


@share
@pytest.mark.parametrize("name", ["lp3", "lognormal", "pe3", "weibull"])
@pytest.mark.parametrize("minima", [False, True])
@pytest.mark.parametrize("method", ["mle", "lmoments"])
def test_zeros_are_a_share_beside_the_fit_of_the_rest(name, minima, method):
    y = with_zeros() ** 0.5
    with quiet():
        whole, rest = (
            ev.Maxima(own, distribution=name, minima=minima).estimate(method)
            for own in (y, y[y > 0])
        )
        levels = whole.return_levels(aep=[0.05, 0.5, 0.95])["estimate"].to_numpy()
    np.testing.assert_allclose(whole.params, [*rest.params, 0.15], rtol=1e-4)
    assert whole.std_errors["zero_share"] == pytest.approx(np.sqrt(0.15 * 0.85 / 60), rel=0.06)
    below = np.array([0.05, 0.5, 0.95])[:: 1 if minima else -1]
    expected = np.nan_to_num(rest.to_scipy().ppf((below - 0.15) / 0.85))
    np.testing.assert_allclose(levels, expected, rtol=1e-4)
    assert whole.to_scipy().cdf(0) == pytest.approx(0.15 + 0.85 * rest.to_scipy().cdf(0), rel=1e-4)


@share
def test_the_share_has_its_beta_posterior_and_the_model_its_contract(check_contract):
    models = (lp3(with_zeros(seed=seed), location="year") for seed in (0, 1))
    fit = check_contract(*models, at={"year": 2000})
    found = fit.summary().loc["zero_share", ["mean", "sd"]]
    np.testing.assert_allclose(found, [(d := stats.beta(9.5, 51.5)).mean(), d.std()], rtol=0.06)
    drawn = fit.idata.posterior_predictive["y"]
    assert (drawn == 0).mean() == pytest.approx(d.mean(), abs=0.005)
    assert not ev.check_fit(fit).loc[["anderson_darling", "largest"], "concern"].any()


@share
def test_quiet_years_of_history_may_have_been_dry():
    y = with_zeros()
    estimate = lp3(y, historical=ev.Historical(2000, 30)).estimate()
    *own, p = estimate.params
    dist = SCIPY["lp3"](*own)
    gauged = 9 * np.log(p) + (np.log1p(-p) + dist.logpdf(y[y > 0])).sum()
    assert estimate.loglik == pytest.approx(gauged + 30 * np.log(p + (1 - p) * dist.cdf(2000)))


@share
@pytest.mark.filterwarnings("ignore:The fitted distribution rules out 1 of", "ignore:One value")
def test_expected_moments_censor_the_zeros():
    y = with_zeros(3)
    ours, censored = lp3(y), lp3(y, low_outliers=y[y > 0].min())
    pd.testing.assert_series_equal(ours.estimate("ema").params, censored.estimate("ema").params)
    drawn = ev.plot_data(ev.plot_frequency(ours.fit(seed=1), ax=Figure().subplots()))
    assert (drawn["kind"] == "zero").sum() == 3


@pytest.mark.parametrize("options", [{}, {"low_outliers": "grubbs-beck"}, {"low_outliers": 0}])
def test_a_record_that_is_mostly_zeros(options):
    y = peaks()
    with quiet():
        assert "mostly zeros, 45 of 60" in " ".join(lp3(y * (y.index > 2004), **options).warnings)
        with pytest.raises(ev.InputError, match=r"Only 3 usable|are above zero"):
            lp3(y * (y.index > 2016), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"low_outliers": "grubbs"}, "'grubbs-beck' or a number"),
        ({"low_outliers": True}, "finite number"),
        ({"low_outliers": 5, "censor_below": 5}, "Give one"),
        ({"low_outliers": "grubbs-beck", "minima": True}, "among minima"),
        ({"low_outliers": 1e9}, "Only 0 usable"),
        ({"regional_skew": (0.4, 0)}, "must be positive"),
        ({"regional_skew": (0.4, -0.1)}, "must be positive"),
        ({"regional_skew": 0.4}, "skew and its mean square error"),
        ({"regional_skew": (4, 0.1)}, "between -2 and 2"),
        ({"regional_skew": (0, 0.1), "distribution": "gev"}, "is for distribution='lp3'"),
        ({"regional_skew": (0, 0.1), "shape": 0.2}, "Give one of them"),
        ({"regional_skew": (0, 0.1), "shape_prior": ev.priors.uniform()}, "Leave out the other"),
    ],
)
def test_options_that_are_refused(options, message):
    with quiet(), pytest.raises(ev.InputError, match=message):
        lp3(peaks(), **options)


@pytest.mark.slow
@share
def test_nuts_agrees_on_history_and_zeros():
    model = lp3(with_zeros(), historical=ev.Historical(3500, 100, [4200, (5000, 6000)]))
    ours, theirs = (
        model.fit(seed=1, sampler=s, draws=400, progressbar=False).summary()
        for s in ("nuts", "direct")
    )
    assert (abs(ours - theirs)["mean"] < 4 * ours["sd"] * np.sqrt(2 / ours["ess_bulk"])).all()
