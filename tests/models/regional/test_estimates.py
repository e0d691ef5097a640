import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evbayes as ev
from evbayes.classical.regional.estimators import empirical_levels, index_flood, regional_skew
from evbayes.classical.regional.ratios import site_lmoments
from evbayes.distributions import gev_quantile, gev_random
from evbayes.distributions.pearson import lp3_quantile, lp3_random
from evbayes.distributions.tcev import tcev_logpdf, tcev_quantile, tcev_random

LAWS = ("gev", "lp3", "tcev")
SITES = pd.DataFrame(
    tcev_random(40, 9, 0.4, 2.5, size=(60, 6), seed=0) * [1, 2, 3, 4, 5, 6],
    index=pd.RangeIndex(1950, 2010, name="year"),
    columns=list("abcdef"),
)
SITES.iloc[:25, :2] = np.nan


@pytest.mark.parametrize("name", ["swiss", "cascades"])
def test_growth_curve_matches_lmomrfa(name, record, reference):
    entry = reference[f"{name}_regional_lmoments"]
    estimate = ev.Regional(record(entry["data"].removeprefix("data/"))).estimate("lmoments")
    assert estimate.params.to_dict() == pytest.approx(entry["values"]["gev_growth_curve"], abs=1e-6)
    factors = {int(key[1:]): value for key, value in entry["values"]["growth_factors"].items()}
    curve = estimate.growth_curve(list(factors))
    assert curve["estimate"].to_dict() == pytest.approx(factors, rel=1e-5)
    assert ((curve["lower"] < curve["estimate"]) & (curve["estimate"] < curve["upper"])).all()


def test_published_lmoments_give_the_same_levels_as_the_records():
    table = ev.heterogeneity(SITES, simulations=20).lmoments
    published, own = ev.Regional(table).estimate(), ev.Regional(SITES).estimate()
    level = own.growth_curve(100)["estimate"].item() * SITES["a"].mean()
    for estimate in (published, own):
        assert estimate.return_levels(100, site="a")["estimate"].item() == pytest.approx(level)
    assert "independent" in repr(published)
    with pytest.raises(ev.InputError, match="only their L-moments"):
        published.model.fit()


def test_pwm_averages_the_scaled_probability_weighted_moments():
    ordered = np.sort(SITES[list("cdef")].to_numpy(), axis=0)
    below, scaled = np.arange(60)[:, None], ordered / ordered.mean(axis=0)
    b1, b2 = (scaled * below / 59).mean(), (scaled * below * (below - 1) / (59 * 58)).mean()
    xi = ev.Regional(ordered).estimate("pwm").params["xi"]
    assert (3**xi - 1) / (2**xi - 1) == pytest.approx((3 * b2 - 1) / (2 * b1 - 1))


def test_regional_skew_follows_its_formula_and_recovers_the_truth():
    means = np.linspace(1, 3, 200)
    values = lp3_random(means, 0.2, 0.5, size=(50, 200), seed=1)
    estimate = ev.Regional(values, distribution="lp3").estimate("moments")
    skew = stats.skew(np.log10(values), bias=False).mean() * (1 + 8.5 / 50)
    assert estimate.params["skew"] == pytest.approx(skew)
    assert skew == pytest.approx(0.5, abs=0.09)  # Three standard errors.
    logs = np.log10(values[:, 7])
    level = 10 ** stats.pearson3.ppf(0.99, skew, logs.mean(), logs.std(ddof=1))
    found = estimate.return_levels(100, site=7, resamples=20)
    assert found["estimate"].item() == pytest.approx(level)


def test_tcev_shapes_are_recovered_from_many_short_records():
    """Without the adjustment for the sites' own parameters, lambda_star comes out near 1."""
    sizes = np.geomspace(1, 100, 600)
    values = tcev_random(44, 12, 0.736, 2.5, size=(40, 600), seed=2) * sizes
    estimate = ev.Regional(values, distribution="tcev").estimate("mle")
    # Three standard errors.
    assert estimate.params["lambda_star"] == pytest.approx(0.736, abs=0.16)
    assert estimate.params["theta_star"] == pytest.approx(2.5, abs=0.13)
    sites = estimate.site_parameters()
    assert (sites["mu"] / sizes).mean() == pytest.approx(44, rel=0.05)
    assert (sites["sigma"] / sizes).mean() == pytest.approx(12, rel=0.08)


def test_tcev_of_one_site_is_the_maximum_of_the_likelihood():
    truth = (40, 9, 0.3, 3)
    values = tcev_random(*truth, size=800, seed=3)
    estimate = ev.Regional(values, distribution="tcev").estimate()
    best = optimize.minimize(
        lambda law: -tcev_logpdf(values, *np.exp(law)).sum(), np.log(truth), method="BFGS"
    )
    assert estimate.params.tolist() == pytest.approx(np.exp(best.x), rel=1e-3)
    assert estimate.aic == pytest.approx(8 + 2 * best.fun)


def test_tcev_says_when_there_is_one_component():
    light = gev_random(40, 9, -0.2, size=(200, 5), seed=0)
    with pytest.warns(ev.EvbayesWarning, match="two components"):
        ev.Regional(light, distribution="tcev").estimate()


def test_biases_of_the_guadalhorce_study():
    """Its Tables V and VI, from 100 regions: a bias has a standard error of up to 0.007."""
    p = (1 - 1 / np.array([2, 10, 50, 100, 500, 1000]))[:, None, None]
    uniform = np.random.default_rng(0).random((100, 47, 40))

    def errors(method, quantile, *law):
        values = quantile(uniform, *law)
        if method == "gev":
            e = index_flood(site_lmoments(values), pwm=True)
            levels = gev_quantile(p, e["site_mu"], e["site_sigma"], e["xi"][:, None])
        else:
            e = regional_skew(values)
            levels = lp3_quantile(p, e["site_mean_log"], e["site_sd_log"], e["skew"][:, None])
        return levels / quantile(p, *law) - 1

    gev, lp3 = (gev_quantile, 0.79, 0.28, 0.156), (lp3_quantile, 1.78, 0.17, 0.501)
    two = (tcev_quantile, 43.77, 12.13, 0.736, 2.499)
    for case, printed in [
        (("gev", *gev), [0.002, -0.001, -0.005, -0.008, -0.014, -0.016]),
        (("gev", *two), [0.005, -0.016, -0.003, 0.018, 0.102, 0.159]),
        (("lp3", *gev), [0.000, 0.010, 0.000, -0.007, -0.029, -0.039]),
        (("lp3", *lp3), [0.000, 0.006, 0.015, 0.020, 0.034, 0.039]),
    ]:
        assert errors(*case).mean(axis=(1, 2)) == pytest.approx(printed, abs=0.025)
    rmse = np.sqrt((errors("lp3", *gev) ** 2).mean(axis=2)).mean(axis=1)
    assert rmse == pytest.approx([0.062, 0.108, 0.152, 0.170, 0.207, 0.223], abs=0.015)


@pytest.mark.filterwarnings("ignore:. of 99 bootstrap resamples gave no 'mle'")
@pytest.mark.parametrize("distribution", LAWS)
def test_copies_of_a_site_do_not_narrow_the_interval(distribution):
    def width(copies):
        sites = {copy: SITES["c"] * (1 + copy) for copy in range(copies)}
        curve = (
            ev.Regional(sites, distribution=distribution).estimate().growth_curve(50, resamples=99)
        )
        return (curve["upper"] - curve["lower"]).item()

    assert width(12) == pytest.approx(width(3), rel=0.05)


@pytest.mark.parametrize("distribution", LAWS)
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_change_nothing(distribution, factor):
    plain, scaled = (
        ev.Regional(SITES * k, distribution=distribution)
        .estimate()
        .return_levels([2, 100], site="a", resamples=50)
        for k in (1, factor)
    )
    np.testing.assert_allclose(scaled / factor, plain, rtol=1e-5)


@pytest.mark.parametrize("distribution", LAWS)
def test_questions_agree_with_one_another(distribution):
    estimate = ev.Regional(SITES, distribution=distribution).estimate()
    levels = estimate.return_levels([10, 100], site="b")
    back = estimate.return_periods(levels["estimate"], site="b")
    np.testing.assert_allclose(back["estimate"], [10, 100], rtol=1e-6)
    np.testing.assert_allclose(estimate.site_levels([10, 100]).loc["b"], levels)
    life = estimate.design_life_level(0.01, years=1, site="b")
    np.testing.assert_allclose(life.iloc[0], levels.loc[100], rtol=1e-6)
    growth = estimate.growth_curve(100, site="b")["estimate"].item()
    assert growth * SITES["b"].mean() == pytest.approx(levels["estimate"][100], rel=0.03)
    assert (estimate.std_errors > 0).all()
    assert "<table" in estimate._repr_html_()
    indices = estimate.fit_indices([2, 10, 100, 200])
    assert indices.attrs["sites"] == [6, 6, 4, 0]
    assert 0 < indices[2] < 0.06
    middle = estimate.tail_check(seed=1).xs(0.5, level="quantile")
    np.testing.assert_allclose(middle["observed"], middle["simulated"], rtol=0.35)


def test_empirical_levels_sit_at_gringortens_positions():
    periods = 1 / (1 - (np.array([3, 9]) - 0.44) / 10.12)
    assert empirical_levels(np.arange(10.0, 0, -1), periods) == pytest.approx([3, 9])


def test_a_short_site_among_long_ones_keeps_its_interval():
    sites = SITES.assign(short=SITES["c"][-5:])
    assert ev.Regional(sites).estimate().return_levels(10, site="short").notna().all(axis=None)


def with_zero():
    table = SITES.copy()
    table.loc[1990, "d"] = 0
    return table


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ev.Regional(with_zero(), distribution="lp3"), "0 at site d in 1990"),
        (lambda: ev.Regional(SITES, distribution="gumbel"), "'gev', 'lp3', 'tcev'"),
        (lambda: ev.Regional(SITES.assign(a=np.maximum(np.arange(60) - 40, 0))), "Site a: 41 of"),
        (lambda: ev.Regional(SITES).estimate("moments"), "by 'lmoments'"),
        (lambda: ev.Regional(SITES - 200).estimate(), "not positive at a"),
        (lambda: ev.Regional(SITES).estimate().return_levels(10), "site='a'"),
        (lambda: ev.Regional(SITES).estimate().return_levels(10, site="z"), "no site 'z'"),
        (lambda: ev.Regional(SITES).estimate().growth_curve(1), "longer than one block"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ev.InputError, match=message):
        call()


def test_a_wild_value_is_named():
    sites = SITES.copy()
    sites.loc[1990, "d"] *= 1000
    with pytest.warns(ev.EvbayesWarning, match="Site d: The value .* at 1990"):
        model = ev.Regional(sites)
    with pytest.warns(ev.EvbayesWarning, match="contradicts its record.*site d") as guarded:
        table = model.estimate().growth_curve(10)
    assert table.attrs["warnings"] == [*model.warnings, *(str(w.message) for w in guarded)]
