"""Answers that their own record contradicts, and levels that cannot be."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import stats

import evbayes as ev
from evbayes.cli import main
from evbayes.errors import quiet
from tests.models.examples import rain, uccle, venice
from tests.models.idf.records import depths

LAW = stats.genextreme(-0.1, 30, 8)
FLOODS = pd.Series(
    LAW.ppf(np.random.default_rng(0).random(40)), pd.RangeIndex(1961, 2001, name="year"), name="x"
)
GUSTS = (FLOODS[:25] + 25).round()
SPIKED = GUSTS.mask(GUSTS.index == 1967, 188)


def warns(text):
    return pytest.warns(ev.EvbayesWarning, match=text)


def warned(make, *, estimate=False):
    with quiet():
        model = make()
        return " ".join((model.estimate() if estimate else model.fit(seed=1)).warnings)


def low_level(high, **which):
    return {"return_level": ev.priors.return_level(100, high=high, **which)}


def test_a_wild_shape_points_to_fit():
    y = stats.genextreme.rvs(-0.15, 1000, 350, size=12, random_state=31)
    with warns(r"xi is 1\.46.*Use fit\(\)"):
        ev.GEV(y).estimate()
    assert "xi2 is" in warned(
        lambda: ev.Bivariate(FLOODS[:12].to_numpy(), y, family="independence"), estimate=True
    )
    long = stats.genpareto.rvs(1.2, size=2000, random_state=0)
    assert "standard error" not in warned(
        lambda: ev.GPD(long, threshold=0, years=50), estimate=True
    )


def test_an_upper_bound_below_the_record_is_named(record):
    floods = record("bulletin17c_examples.csv").query("site == 'santa_cruz' and kind == 'exact'")
    with warns("rules out 3 of the values: its upper bound is 5,652"):
        ev.Regional(floods.set_index("year")["low_cfs"], distribution="lp3").estimate()


@pytest.mark.parametrize("sign", [1, -1])
def test_the_bound_of_lmoments_is_scipys(sign):
    y = np.append(stats.genextreme.ppf((np.arange(30) + 0.5) / 30, 0.9), 1.6)
    with warns("rules out 1 of the values") as caught:
        mu, sigma, xi = ev.GEV(sign * y, minima=sign < 0).estimate("lmoments").params
    bound = sign * stats.genextreme(-xi, sign * mu, sigma).support()[1]
    assert f"bound is {bound:.4g}" in str(caught[0].message)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ev.GEV(FLOODS, priors=low_level(15)),
        lambda: ev.GEV(FLOODS.round(), resolution=1, censor_below=28, priors=low_level(29)),
        lambda: ev.GEV(FLOODS, priors={"mu": ev.priors.normal(60, 0.1)}),
        lambda: ev.GPD(rain, threshold=30, priors=low_level(33)),
        lambda: ev.GPD(rain, threshold=30, priors={"rate": ev.priors.normal(0.1, 0.001)}),
        lambda: ev.PointProcess(rain, threshold=30, priors={"sigma": ev.priors.normal(1, 0.01)}),
        lambda: ev.RLargest(venice, r=2, priors=low_level(110)),
        lambda: ev.IDF(depths()[["10min", "1h", "24h"]], priors=low_level(12, duration="1h")),
        lambda: ev.Bivariate("1d", "1h", uccle, priors=low_level(12, margin=2)),
        lambda: ev.Seasons({"a": ev.GEV(FLOODS), "b": ev.GEV(FLOODS, priors=low_level(15))}),
    ],
)
@pytest.mark.slow
def test_a_prior_against_the_record_is_reported_by_every_model(make):
    with quiet():
        fit = make().fit(seed=1, sampler="direct")
    assert any("prior" in text and "diagnostics" not in text for text in fit.warnings)


def test_the_passes_of_a_level_are_counted():
    assert "40 of the 40 values pass a level that it expects 0.4" in warned(
        lambda: ev.GEV(FLOODS, priors=low_level(15))
    )
    doubled = depths()
    doubled["24h"] *= 2
    assert "for duration 24h pass" in warned(lambda: ev.IDF(doubled), estimate=True)


def test_a_prior_that_decides_is_reported(record):
    floods = record("wimmera.csv")["peak_m3s"]
    with warns("rests on the prior of xi"):
        assert ev.GEV(floods).fit(seed=1).return_levels(100)["median"].item() == pytest.approx(
            900, rel=0.05
        )


def test_a_firm_prior_is_reported_only_where_it_changes_the_answer():
    xi = ev.GEV(FLOODS).estimate().params["xi"]
    assert not warned(lambda: ev.GEV(FLOODS, shape_prior=ev.priors.normal(xi, 0.01)))
    assert "rests on the prior" in warned(
        lambda: ev.GEV(FLOODS, shape_prior=ev.priors.normal(xi + 0.4, 0.01))
    )


@pytest.mark.parametrize("estimate", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        ev.GEV,
        lambda y: ev.GEV(-y, minima=True),
        lambda y: ev.GEV(y + 3 * (y.index - 1967), location="year"),
        lambda y: ev.GPD(y, threshold=44, years=25),
        lambda y: ev.RLargest(y.to_frame()),
        lambda y: ev.Bivariate(FLOODS[15:].set_axis(y.index), y),
    ],
)
def test_one_value_that_decides_is_named_and_kept(make, estimate):
    assert "188 at 1967" in warned(lambda: make(SPIKED), estimate=estimate)
    assert "decides" not in warned(lambda: make(GUSTS), estimate=estimate)


def test_the_warning_goes_wherever_the_numbers_go(tmp_path):
    with warns("decides"):
        fit = ev.GEV(SPIKED).fit(seed=1)
    (text,) = fit.warnings
    fit.save(tmp_path / "fit.nc")
    assert ev.load(tmp_path / "fit.nc").warnings == (text,)
    assert text in repr(fit)
    assert text in fit.idata.posterior.attrs["warnings"]
    with quiet():
        tables = [fit.return_levels(10), fit.design_life_level(0.1, years=9), fit.summary()]
        tables += [
            ev.compare({"a": fit}),
            ev.check_fit(fit),
            ev.stack({"a": fit}).return_periods(90),
        ]
    for table in tables:
        assert text in " ".join(table.attrs["warnings"])
    for plot in (ev.plot_return_levels, ev.plot_quantiles):
        ax = plot(fit, ax=Figure().subplots())
        assert text in ev.plot_data(ax).attrs["warnings"]
        assert "One value decides" in ax.texts[0].get_text()
    page = ev.report(fit, tmp_path / "fit.html", refit=False).read_text(encoding="utf-8")
    assert page.index("One value decides") < page.index("Return levels for x.")
    SPIKED.to_csv(tmp_path / "gusts.csv")
    run = CliRunner().invoke(main, ["fit", str(tmp_path / "gusts.csv"), "--seed", "1"])
    assert text in run.stdout


def test_levels_under_a_censoring_limit_are_that_limit():
    dry = np.random.default_rng(1).random(50) < 0.75
    floods = pd.Series(np.where(dry, 0, stats.expon.rvs(0, 150, 50, random_state=2)))
    model = ev.GEV(floods, censor_below=0)
    with quiet():
        fit, estimate = model.fit(seed=1), model.estimate()
    for table in (fit.return_levels([2, 50]), estimate.return_levels([2, 50])):
        assert table.iloc[0, :2].tolist() == [0, 0]
        assert table.iloc[1, 0] > 100
        assert table.attrs["censored_at"] == 0
    assert fit.return_level_draws(2).min() == 0
    assert fit.design_life_level(0.6, years=1)["predictive"].item() == 0
    with warns("below the censoring limit"):
        fit.return_periods(-5)


def test_a_negative_flow_is_reported():
    lows = np.maximum(np.random.default_rng(3).weibull(1.3, 45) * 2 - 0.35, 0).round(2)
    with quiet():
        fit, censored = (ev.GEV(lows, minima=True, censor_below=c).fit(seed=1) for c in (None, 0))
    for ask in (fit.return_levels, fit.return_level_draws):
        with warns("A level is negative"):
            assert "negative" in ask(50).attrs["warnings"][-1]
    with warns("A level is negative"):
        fit.design_life_level(0.5, years=50)
    assert censored.return_levels(50)["median"].item() == 0
    assert (
        ev.GEV(lows + np.linspace(-1, 0, 45), minima=True)
        .fit(seed=1)
        .return_levels(50)
        .lt(0)
        .all(axis=None)
    )


def test_a_level_below_the_threshold_is_reported_in_tables_and_plots():
    days = pd.date_range("1970", periods=14610)
    model = ev.PointProcess(
        pd.Series(np.random.default_rng(0).exponential(6, 14610), days), threshold=41
    )
    fit = model.fit(seed=1)
    both = ev.Seasons({"a": model, "b": ev.GEV(FLOODS)}).fit(seed=1)
    for ask in (
        lambda: fit.return_levels(1.1),
        lambda: fit.return_periods(30),
        lambda: both.return_levels(1.1),
    ):
        with warns("below the threshold, 41"):
            ask()
    with warns("below the threshold, 41"):
        ev.plot_return_levels(fit, periods=[1.1, 10], ax=Figure().subplots())
    assert not ev.plot_return_levels(fit, ax=Figure().subplots()).texts


def test_a_plot_carries_the_warnings_of_its_table():
    estimate = ev.IDF(ev.duration_maxima(rain, ["1d", "2d", "5d"]), theta=0, step=0).estimate()
    with warns("5min are extrapolated"):
        ax = ev.plot_return_levels(estimate, duration="5min", ax=Figure().subplots())
    assert "extrapolated" in ax.texts[0].get_text()
    assert "extrapolated" in ev.plot_data(ax).attrs["warnings"][0]


def test_a_name_that_the_model_lacks_is_reported(tmp_path):
    steady, rising = (ev.GEV(FLOODS, location=formula).estimate() for formula in ("1", "year"))
    at = {"year": 1990, "soi": 1}
    grid = FLOODS.to_xarray().expand_dims(x=1)
    for ask in (
        lambda: steady.return_levels(100, at=at),
        lambda: rising.return_periods(50, at=pd.DataFrame([at])),
        lambda: rising.level_change(100, at={"year": 1970}, versus=at),
        lambda: ev.plot_return_levels(rising, at=at, ax=Figure().subplots()),
        lambda: ev.plot_covariate(rising, at=at, ax=Figure().subplots()),
        lambda: ev.report(rising, tmp_path / "r.html", at=at, refit=False),
        lambda: ev.fit_many(grid, dim="year", periods=10, covariates="year", at=at, seed=1),
    ):
        with warns("gives.* soi, and the model has"):
            ask()
    ev.plot_return_levels({"a": steady, "b": rising}, at={"year": 1990}, ax=Figure().subplots())


def test_what_is_printed_has_the_threshold_the_rate_and_the_sign():
    model = ev.GPD(rain, threshold=30)
    for result in (model.estimate(), model.fit(seed=1)):
        for text in ("threshold: 30", f"({model.rate:.3g} a year)", "xi > 0 is the heavy tail"):
            assert text in repr(result)


@pytest.mark.parametrize("distribution", ["lp3", "tcev"])
def test_check_fit_tests_the_distribution_that_was_fitted(distribution):
    """Log-normal floods this skewed are no GEV's, but they are log-Pearson III."""
    floods = np.exp(1.6 * stats.norm.ppf((np.random.default_rng(0).permutation(400) + 0.5) / 400))
    with quiet():
        table = ev.check_fit(ev.Regional(floods, distribution=distribution).estimate())
        assert ev.check_fit(ev.GEV(floods).estimate()).loc["anderson_darling", "concern"]
    assert table.loc["anderson_darling", "concern"] == (distribution == "tcev")
    assert "gumbel" not in table.index
