import numpy as np
import pymc as pm
import pytest
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from tests.models.idf.records import HOURS, OFF_THE_CURVE, by_year, depths, thesis_record


@pytest.fixture(scope="module")
def fit():
    return ev.IDF(depths(70)).fit(seed=1)


def test_contract(check_contract):
    def model(seed):
        table = depths(30 + seed, seed)[["10min", "1h", "6h", "24h"]]
        table.iloc[:3, 0] = np.nan
        daily = 0.9 * depths(50, seed + 5)["24h"]
        return ev.IDF(table, daily=daily, theta=0.1, shape=0.1, location="year", logistic=(1, 6))

    check_contract(model(0), model(1), at={"year": 1980})


def test_nine_durations_by_seventy_years_have_the_adjusted_spread(fit):
    assert fit.diagnostics.ok
    assert fit.diagnostics.sampler == "direct"
    estimate, summary = fit.model.estimate(), fit.summary()
    assert (summary["sd"] > estimate.std_errors).all()
    assert (abs(summary["median"] - estimate.params) < 0.5 * summary["sd"]).all()


def test_the_spread_is_that_of_the_likelihood_times_the_root_of_k(fit):
    plain = ev.IDF(depths(70), adjust=False).estimate().std_errors
    widening = np.sqrt(fit._posterior.inflation[0])
    names = ["xi", "eta"]
    np.testing.assert_allclose(fit.summary()["sd"][names], widening * plain[names], rtol=0.2)


def test_curves_never_cross_and_depth_never_falls(fit):
    table = fit.depths(np.geomspace(HOURS[0], 24, 12), [2, 10, 100])
    levels = table.to_numpy().reshape(12, 3, 4)
    assert (np.diff(levels, axis=0) > 0).all()
    assert (np.diff(levels, axis=1) > 0).all()
    intensities = fit.intensities(np.geomspace(HOURS[0], 24, 12), 10)
    assert (np.diff(intensities, axis=0) < 0).all()


@OFF_THE_CURVE
def test_every_draw_keeps_depth_rising_when_the_data_press_on_it():
    table = depths()[["1h", "2h", "6h", "12h", "24h"]]
    table["12h"] = table["24h"] = table["6h"]
    draws = ev.IDF(table).fit(seed=1)._draws
    assert (draws["eta"] <= 1 + draws["theta"] / 24 + 1e-12).all()
    assert (draws["eta"] > 1).any()


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_posterior_is_free_of_units(fit, unit):
    """The log-density differs by a constant, in the sampler's own coordinates."""
    ours, theirs = (m._target("anchored")[0] for m in (fit.model, ev.IDF(depths(70) * unit)))
    points = ours.start() + 0.02 * np.random.default_rng(0).normal(size=(20, 5))
    gaps = theirs.log_density(points) - ours.log_density(points)
    assert np.ptp(gaps) < 1e-3 * np.ptp(ours.log_density(points))
    np.testing.assert_allclose(theirs.named(points)["mu"], unit * ours.named(points)["mu"], 1e-9)


def test_extrapolation_is_given_with_a_warning(fit):
    with pytest.warns(ev.EvbayesWarning, match="1min, 3d are extrapolated"):
        table = fit.depths(["1min", "1h", "3d"], 10)
    assert table["median"].is_monotonic_increasing
    assert len(table.attrs["warnings"]) == 1
    with pytest.warns(ev.EvbayesWarning, match="extrapolated"):
        assert "extrapolated" in fit.return_levels(10, duration="3d").attrs["warnings"][0]
    with pytest.raises(ev.InputError, match="duration='5min'"):
        fit.return_levels(10)


@pytest.mark.parametrize("theta", [-0.002, -0.04])
@OFF_THE_CURVE
def test_maximum_on_the_boundary_gives_the_levels_of_simple_scaling(theta):
    """The second record pulls theta many standard errors below 0."""
    table = depths(theta=theta)
    free, fixed = (ev.IDF(table, theta=t).fit(seed=1, draws=2500) for t in (None, 0))
    assert free.diagnostics.ok
    ours, theirs = (
        fit.return_level_draws(20, duration="1h").to_numpy().ravel() for fit in (free, fixed)
    )
    assert np.median(ours) == pytest.approx(np.median(theirs), rel=0.06)
    # k leaves theta more room than it needs. Where theta is near 0, the intervals agree too.
    near, points = (
        free._draws["theta"] < np.quantile(free._draws["theta"], 0.3),
        [0.025, 0.5, 0.975],
    )
    np.testing.assert_allclose(
        np.quantile(ours[near], points), np.quantile(theirs, points), rtol=0.06
    )


def test_a_record_with_no_maximum_is_fitted_like_any_other():
    with quiet():
        model = ev.IDF(depths(10, xi=-1.2))
        assert not model.estimate().converged
        assert model.fit(seed=1).diagnostics.ok


def in_named_terms(model, form, names, values):
    """The log-density of the named parameters: that of the coordinates, less their Jacobian."""
    target = model._target(form)[0]

    def named(points):
        return np.column_stack([target.named(points)[name] for name in names])

    point, steps = target.start(), 1e-6 * np.eye(len(names))
    for _ in range(60):
        slopes = (named(point + steps) - named(point - steps)).T / 2e-6
        move = np.linalg.solve(slopes, values - named(point[None])[0])
        point = point + move / max(1, 2 * np.abs(move).max())
        if np.abs(move).max() < 1e-9:
            return target.log_density(point[None])[0] - np.linalg.slogdet(slopes)[1]
    raise AssertionError("The values were not reached.")


def test_unadjusted_posterior_is_likelihood_times_priors():
    priors = {"mu": (20, 3), "sigma": (6, 2), "xi": (0.1, 0.2), "theta": (0, 0.3), "eta": (0.7, 1)}
    table = depths()
    normals = {name: ev.priors.normal(*moments) for name, moments in priors.items()}
    model = ev.IDF(table, adjust=False, priors=normals)
    points = np.array([[20, 6, 0.1, 0.1, 0.75], [22, 8, 0.0, 0.2, 0.8], [19, 7, 0.2, 0.02, 0.99]])
    means, sds = np.transpose(list(priors.values()))
    expected = [by_year(table, *p).sum() + stats.norm.logpdf(p, means, sds).sum() for p in points]
    for form in ("anchored", "textbook"):
        found = [in_named_terms(model, form, list(priors), p) for p in points]
        np.testing.assert_allclose(np.diff(found), np.diff(expected), atol=1e-4)


@pytest.mark.slow
def test_both_forms_have_one_posterior():
    with quiet():
        model = ev.IDF(**thesis_record("V3"), location="year")
    names = list(model._parameters)
    target = model._target("anchored")[0]
    near = target.named(target.start() + 0.02 * np.random.default_rng(0).normal(size=(3, 10)))
    points = np.column_stack([near[name] for name in names])
    gaps = [
        in_named_terms(model, "anchored", names, p) - in_named_terms(model, "textbook", names, p)
        for p in points
    ]
    assert np.ptp(gaps) < 1e-3


def test_bounds_on_a_depth_hold_in_every_draw():
    bound = ev.priors.return_level(10, low=30, high=33, duration="1h")
    fit = ev.IDF(depths(), priors={"return_level": bound}).fit(seed=1)
    levels = fit.return_level_draws(10, duration="1h")
    assert 30 < levels.min() < levels.max() < 33
    with pytest.raises(ev.InputError, match="duration"):
        ev.IDF(depths(), priors={"return_level": ev.priors.return_level(10, high=33)})


@pytest.mark.slow
def test_pymc_samples_the_built_model():
    """A few steps in Python mode: a compiled gradient would cost half a minute."""
    import pytensor

    model = ev.IDF(depths(15)[["10min", "1h", "24h"]], shape=0.1)
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), model.build():
        options = {"chains": 1, "random_seed": 1, "progressbar": False}
        step = pm.NUTS(max_treedepth=2, early_max_treedepth=2)
        trace = pm.sample(10, tune=10, step=step, compute_convergence_checks=False, **options)
    assert np.isfinite(trace.sample_stats["lp"]).all()
    assert trace.posterior["eta"].std() > 0
    assert {"mu", "sigma", "theta", "eta"} <= set(trace.posterior.data_vars)
