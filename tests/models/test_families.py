"""One suite for every family of ``Maxima``, and for one that the package lacks."""

import inspect
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import optimize, special, stats

import evbayes as ev
from evbayes.classical import sample_lmoments
from evbayes.cli import main
from evbayes.distributions.family import Family
from tests.distributions import secant
from tests.distributions.oracles import LOGGED, NAMES, SCIPY, SHAPED, TRUTH, logpdf, simulate
from tests.oracle import assert_posterior, grid_posterior

YEARS = pd.RangeIndex(1960, 2020, name="year")
every_family = pytest.mark.parametrize("name", NAMES)


def record(name, seed=0, trend=0.0):
    return pd.Series(simulate(name, 60, seed, trend=trend * np.linspace(0, 1, 60)), YEARS, name="x")


def model(name, y=None, **options):
    return ev.Maxima(record(name) if y is None else y, distribution=name, **options)


@cache
def fitted(name):
    return model(name).fit(seed=1)


def test_the_new_family_is_short():
    assert len(inspect.getsource(secant).splitlines()) < 60


@every_family
def test_the_contract_of_every_model_holds_with_a_trend_and_history(name, check_contract):
    old = ev.Historical(135, 40, {1930: (140, None), 1945: 150}, start=1920)
    options = {"location": "year", "scale": "year", "historical": old, "resolution": 0.1}
    models = (model(name, record(name, seed, 1).round(1), **options) for seed in (0, 1))
    fit = check_contract(*models, at={"year": 2000})
    assert all(np.isfinite(fit.idata.posterior[rv.name]).all() for rv in fit.model.build().free_RVs)


@pytest.mark.slow
@pytest.mark.parametrize("minima", [False, True])
def test_weibulls_posterior_matches_quadrature(minima):
    """The grid is in the log of the gap under the smallest value, the mode and the log-shape."""
    y, fit = record("weibull").to_numpy(), model("weibull", minima=minima).fit(seed=2, draws=4000)
    axes = np.linspace(-6, 4.5, 90), np.linspace(95, 112, 50), np.linspace(0, 3, 90)
    gap, middle, k = np.meshgrid(np.exp(axes[0]), axes[1], np.exp(axes[2]), indexing="ij")
    minimum, scale = y.min() - gap, middle - y.min() + gap
    density = logpdf("weibull", y, minimum[..., None], scale[..., None], k[..., None]).sum(-1)
    # The default priors, and the Jacobian of the grid.
    start = fit.model._regression
    density += stats.beta.logpdf(1 / k, 2, 2) - np.log(k) + np.log(gap / scale)
    density += stats.norm.logpdf(minimum, start.centre, 10 * y.std())
    density += stats.norm.logpdf(np.log(scale / start.usual_scale), 0, 3)
    weights = special.softmax(density)
    assert 1 - weights[1:-1, 1:-1, 1:-1].sum() < 1e-3
    assert_posterior(fit, {"minimum": minimum, "scale": scale, "shape": k}, weights)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if name != "weibull"])
def test_the_posterior_matches_quadrature(name):
    y, names = record(name).to_numpy(), Family.named[name].parameters
    widest = Family.named[name].shape_limit

    def posterior(mu, sigma, xi=None):
        shape = 0 if xi is None else stats.beta.logpdf(xi[..., 0], 4, 4, -widest, 2 * widest)
        # The grid is even in the log of sigma alone.
        wide = 0 if names[1] == "sigma" else -np.log(sigma[..., 0])
        return logpdf(name, y, mu, sigma, xi).sum(-1) + shape + wide

    fit = model(name).fit(seed=2, draws=4000)
    assert_posterior(fit, *grid_posterior(posterior, fit, names))


@every_family
def test_maximum_likelihood_matches_scipy(name):
    y, estimate = record(name).to_numpy(), model(name).estimate()
    start = [2, 0.1] if name == "lognormal" else [100, 10, 0.1][: len(estimate.params)]
    start = TRUTH.get(name, start)

    def loss(point):
        density = (
            SCIPY[name](*[*point, 0][:3]).logpdf(y) if name in SCIPY else logpdf(name, y, *point)
        )
        return -np.nan_to_num(density, nan=-np.inf, neginf=-1e9).sum()

    best = optimize.minimize(
        loss, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10}
    )
    np.testing.assert_allclose(estimate.params, best.x, rtol=1e-4)
    assert estimate.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert pickle.loads(pickle.dumps(estimate)).to_scipy().logpdf(y).sum() == pytest.approx(
        -best.fun
    )
    on_arrays = estimate.model._estimator("mle").fit(y)
    np.testing.assert_allclose(on_arrays, best.x, rtol=1e-4)
    for interval in ("delta", "profile", "bootstrap"):
        level, lower, upper = estimate.return_levels(100, interval=interval, seed=1).iloc[0]
        assert lower < level < upper
        assert level == pytest.approx(estimate.to_scipy().isf(0.01))


@pytest.mark.parametrize(
    ("name", "scipy", "options"),
    [
        ("gumbel", stats.gumbel_r, {}),
        ("normal", stats.norm, {}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("gno", stats.lognorm, {}),
        ("pe3", stats.pearson3, {}),
        ("weibull", stats.weibull_min, {"loc": 80, "scale": 25}),
    ],
)
def test_the_level_is_that_of_scipys_own_fit(name, scipy, options):
    theirs = scipy(*scipy.fit(record(name), **options)).isf(0.01)
    assert model(name).estimate().return_levels(100).iloc[0, 0] == pytest.approx(theirs, rel=1e-5)


@every_family
def test_the_lmoment_estimate_has_the_records_lmoments(name):
    estimate, scale = (
        model(name).estimate("lmoments"),
        np.log if name in LOGGED else np.asarray,
    )
    order, grid = len(estimate.params), (np.arange(400_000) + 0.5) / 400_000
    ours = sample_lmoments(scale(estimate.to_scipy().ppf(grid)), order=order)
    np.testing.assert_allclose(ours, sample_lmoments(scale(record(name)), order=order), rtol=2e-3)
    assert (estimate.std_errors > 0).all()


@pytest.mark.slow
@every_family
def test_a_trend_is_found_and_tested(name):
    y = record(name, trend=4)
    trend, unit = model(name, y, location="year"), 0.1 if name in LOGGED else 10
    slope = f"{Family.named[name].parameters[0]}[year]"
    for method in ("mle", "lmoments"):
        added, chance = (
            m.estimate(method).params[slope] for m in (trend, model(name, location="year"))
        )
        assert added - chance == pytest.approx(4 * unit / 59, rel=1e-5)
    assert ev.deviance_test(model(name, y), trend).p_value < 0.001
    fits = {"stationary": model(name, y).fit(seed=1), "trend": (fit := trend.fit(seed=1))}
    assert list(ev.compare(fits).index) == ["trend", "stationary"]
    median = fit.return_levels(2, at={"year": 2000}).iloc[0, 0]
    assert fit.to_scipy(at={"year": 2000}).median() == pytest.approx(median, rel=0.01)
    assert "anderson_darling" in ev.check_fit(fit).index


@every_family
@pytest.mark.filterwarnings("ignore:shape is 1.4")
def test_censored_and_historical_years_have_their_probabilities(name):
    y, old = record(name), ev.Historical(140, 30, [(145, 160)])
    limit = y.quantile(0.3)
    estimate = model(name, censor_below=limit, historical=old).estimate()
    dist = estimate.to_scipy()
    gauged = np.where(y > limit, dist.logpdf(y), dist.logcdf(limit)).sum()
    history = 29 * dist.logcdf(140) + np.log(dist.cdf(160) - dist.cdf(145))
    assert estimate.loglik == pytest.approx(gauged + history)


@pytest.mark.parametrize("name", ["pe3", "lp3", "weibull"])
@pytest.mark.parametrize("method", ["mle", "lmoments"])
def test_minima_keep_the_parameters_of_the_values_themselves(name, method):
    low, high = (model(name, minima=minima).estimate(method) for minima in (True, False))
    np.testing.assert_allclose(low.params, high.params, rtol=1e-4)
    assert low.return_levels(50).iloc[0, 0] == pytest.approx(SCIPY[name](*low.params).ppf(0.02))
    assert ev.checks.goodness_tests(low)["anderson_darling"].p_value > 0.05


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if name != "weibull"])
@pytest.mark.parametrize("method", ["mle", "lmoments"])
def test_minima_mirror_maxima(name, method):
    mirror = (lambda x: 1 / x) if name in LOGGED else np.negative
    low = model(name, mirror(record(name)), minima=True).estimate(method)
    level = model(name).estimate(method).return_levels(50).iloc[0, 0]
    assert low.return_levels(50).iloc[0, 0] == pytest.approx(mirror(level), rel=1e-6)
    assert low.to_scipy().ppf(0.02) == pytest.approx(mirror(level), rel=1e-6)
    theirs = ev.checks.goodness_tests(model(name).estimate())["anderson_darling"]
    ours = ev.checks.goodness_tests(low)["anderson_darling"]
    assert ours.statistic == pytest.approx(theirs.statistic)
    assert ours.p_value == pytest.approx(theirs.p_value)


@pytest.mark.slow
@every_family
def test_priors_apply(name):
    location = Family.named[name].parameters[0]
    centre = fitted(name).summary().loc[location, "median"]
    priors = {
        location: ev.priors.normal(centre, 1e-4),
        "return_level": ev.priors.return_level(100, high=400),
    }
    assert model(name, priors=priors).fit(seed=1).summary().loc[location, "sd"] < 1.1e-4


@pytest.mark.slow
@every_family
def test_it_is_checked_plotted_and_reported(name, tmp_path):
    fit, label = fitted(name), Family.named[name].label
    checks = ev.check_fit(fit)
    assert label in checks.loc["anderson_darling", "verdict"]
    assert ("gumbel" in checks.index) == (name in ("gev", "gumbel"))
    drawn = ev.plot_data(ev.plot_return_levels(fit, periods=[100], ax=Figure().subplots()))
    assert drawn["median"].iloc[0] == fit.return_levels(100).iloc[0, 0]
    page = ev.report(fit, tmp_path / "report.html").read_text()
    assert f"{label.lower()} for x" in page.lower()
    assert page.count("is left out") == (name not in SHAPED)


@every_family
def test_the_command_fits_it(name, tmp_path):
    record(name).to_csv(path := tmp_path / "record.csv")
    line = ["fit", str(path), "--distribution", name, "--seed", "1", "--periods", "100"]
    last = CliRunner().invoke(main, [*line, "--format", "csv"]).stdout.splitlines()[-1]
    assert float(last.split(",")[1]) == pytest.approx(
        fitted(name).return_levels(100).iloc[0, 0], rel=1e-4
    )


def test_gev_is_maxima_with_its_default():
    y = record("gev")
    pd.testing.assert_frame_equal(ev.GEV(y).fit(seed=1).summary(), fitted("gev").summary())


@pytest.mark.filterwarnings("ignore:The fitted distribution rules out 1 of the values. Its")
def test_the_check_is_of_the_distribution_that_was_fitted():
    y = simulate("gev", 300, 0, xi=0.25)
    p = {
        n: ev.check_fit(model(n, y).estimate()).loc["anderson_darling", "p_value"]
        for n in ("gev", "normal")
    }
    assert p["normal"] <= 0.001 < 0.05 < p["gev"]


@pytest.mark.parametrize("simple", NAMES)
@pytest.mark.parametrize("rich", NAMES)
def test_only_nested_models_have_a_deviance_test(simple, rich):
    y = record("gno")
    if (simple, rich) in (
        ("gumbel", "gev"),
        ("normal", "gno"),
        ("lognormal", "gno"),
        ("normal", "pe3"),
        ("lognormal", "lp3"),
    ):
        assert ev.deviance_test(model(simple, y), model(rich, y)).df == 1
    else:
        with pytest.raises(ev.InputError, match="not a special case"):
            ev.deviance_test(model(simple, y), model(rich, y))


def test_more_parameters_in_another_family_are_not_nested():
    y = record("gno")
    assert ev.deviance_test(model("gumbel", y), ev.GEV(y, location="year")).df == 2
    for simple, rich in (("glo", {}), ("lognormal", {"location": "year"})):
        with pytest.raises(ev.InputError, match="not a special case"):
            ev.deviance_test(model(simple, y, **rich), model("gno", y, location="year"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distribution": "gpd"}, "distribution must be one of 'gev'"),
        ({"distribution": "normal", "shape": 0.1}, "has no shape"),
        ({"distribution": "gumbel", "shape": "year"}, "has no shape"),
        ({"distribution": "glo", "shape": 1}, "below 1"),
        ({"distribution": "lognormal"}, "only positive values.*censor_below"),
        ({"distribution": "lp3", "low_outliers": 50}, "first is -1 at 1970"),
        ({"distribution": "pe3", "shape": -2}, "above -2"),
        ({"distribution": "weibull", "shape": 0.8}, "above 1"),
        ({"distribution": "pe3", "shape_prior": ev.priors.gml()}, "priors for xi"),
        ({"distribution": "pe3", "priors": {"skew": ev.priors.weak()}}, "priors for xi"),
        ({"distribution": "weibull", "shape_prior": ev.priors.pc()}, "priors for xi"),
    ],
)
@pytest.mark.filterwarnings("ignore:The value -1")
def test_what_a_family_cannot_take_is_refused(options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.Maxima(record("gev").where(YEARS != 1970, -1), **options)


@pytest.mark.filterwarnings("ignore:The value 0")
def test_a_lognormal_takes_dry_years_as_censored():
    y = record("lognormal").where(YEARS != 1970, 0)
    assert model("lognormal", y, censor_below=80).fit(seed=1).diagnostics.ok


def test_other_models_hand_over_their_distributions():
    peaks = ev.GPD(ev.datasets.load("rain"), threshold=30).estimate()
    level = peaks.return_levels(100).iloc[0, 0]
    assert peaks.to_scipy().sf(level) * peaks.model.rate == pytest.approx(0.01)
    curves = ev.IDF(ev.datasets.load("uccle")).estimate()
    assert curves.to_scipy(duration="1h").isf(0.01) == pytest.approx(
        curves.depths("1h", 100).iloc[0, 0]
    )
    seasons = ev.Seasons({"a": model("glo"), "b": model("lognormal")}).estimate()
    assert seasons.to_scipy(season="b").dist.name == "lognorm"
    with pytest.raises(ev.InputError, match="no single distribution"):
        seasons.to_scipy()


@pytest.mark.slow
def test_nuts_samples_a_censored_generalised_normal():
    censored = model("gno", censor_below=95)
    nuts, direct = (censored.fit(seed=1, sampler=s, progressbar=False) for s in ("nuts", "direct"))
    ours, theirs = nuts.summary(), direct.summary()
    assert (
        abs(ours["mean"] - theirs["mean"]) < 4 * ours["sd"] * np.sqrt(2 / ours["ess_bulk"])
    ).all()
