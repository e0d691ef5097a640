"""Both samplers against exact posteriors."""

import warnings

import numpy as np
import pandas as pd
import pytensor
import pytest
from scipy import stats

import evbayes as ev
from evbayes.inference import sampling
from evbayes.inference.diagnostics import Diagnostics
from tests.oracle import assert_moments, assert_posterior, forty_records, gev, grid_posterior, weak

PRIORS = {"flat": ev.priors.flat(), "beta96": ev.priors.gml(), "beta44": ev.priors.weak()}
# Each NUTS case compiles for up to a minute. benchmarks/samplers.py runs it under every prior.
CASES = [("direct", prior) for prior in PRIORS] + [
    pytest.param("nuts", "beta44", marks=pytest.mark.slow)
]
NUTS = pytest.param("nuts", marks=pytest.mark.slow)


def assert_reference(fit, values, names):
    assert fit.diagnostics.ok
    for name in names:
        assert_moments(fit, fit._draws[name], values[name]["mean"], values[name]["sd"])
    levels, error = fit.return_level_draws(100), 4 / np.sqrt(fit.diagnostics.min_ess)
    for p in (0.025, 0.25, 0.5, 0.75, 0.975):
        share = float((levels < values["level_T100"][f"q{100 * p:g}"]).mean())
        assert share == pytest.approx(p, abs=error * np.sqrt(p * (1 - p)))
    tail = fit.model._tail(pd.DataFrame(index=[0]))(fit._draws)
    rates = 100 * tail.rate(values["predictive_level_T100"])
    assert rates.mean() == pytest.approx(1, abs=error * rates.std())


@pytest.mark.parametrize(("sampler", "prior"), CASES)
def test_port_pirie_matches_revdbayes(sampler, prior, sea, reference):
    model = ev.GEV("sea_level", sea, shape_prior=PRIORS[prior])
    fit = model.fit(draws=5000, sampler=sampler, seed=1, progressbar=False)
    assert fit.diagnostics.sampler == sampler
    values = reference[f"portpirie_gev_posterior_{prior}"]["values"]
    assert_reference(fit, values, ["mu", "sigma", "xi"])


@pytest.mark.parametrize(("sampler", "prior"), CASES)
def test_rain_matches_revdbayes(sampler, prior, reference):
    """revdbayes holds the rate fixed, which a very narrow prior does here."""
    rate = {"rate": ev.priors.normal(152 / 17531 * 365, 1e-3)}
    model = ev.GPD(
        ev.datasets.load("rain"),
        threshold=30,
        obs_per_year=365,
        shape_prior=PRIORS[prior],
        priors=rate,
    )
    fit = model.fit(draws=5000, sampler=sampler, seed=1, progressbar=False)
    assert_reference(fit, reference[f"rain_gpd_posterior_{prior}"]["values"], ["sigma", "xi"])


def test_the_exceedance_rate_has_its_binomial_posterior():
    fit = ev.GPD(ev.datasets.load("rain"), threshold=30, obs_per_year=365).fit(seed=1)
    exact = stats.beta(152, 17531 - 152, scale=365)
    assert_moments(fit, fit._draws["rate"], exact.mean(), exact.std())


def test_the_rate_of_listed_events_has_its_poisson_posterior():
    peaks = stats.genpareto.rvs(0.1, 30, 7, size=40, random_state=1)
    fit, exact = ev.GPD(peaks, threshold=30, years=25).fit(seed=1), stats.gamma(40, scale=1 / 25)
    assert_moments(fit, fit._draws["rate"], exact.mean(), exact.std())


@pytest.mark.parametrize("sampler", ["auto", NUTS])
@pytest.mark.filterwarnings("ignore:The answer rests on the prior", "ignore:One value decides")
def test_forty_simulated_records_need_no_tuning(sampler):
    diverging = 0
    for seed, (data, location) in enumerate(forty_records()):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This fit failed.*diverged")
            fit = ev.GEV("y", data, location=location).fit(
                seed=seed, sampler=sampler, progressbar=False
            )
        assert fit.diagnostics.max_rhat < 1.01
        assert fit.diagnostics.min_ess > 400
        diverging += fit.diagnostics.divergences > 0
    assert diverging <= (2 if sampler == "nuts" else 0)


def test_a_short_bounded_record_has_the_exact_posterior():
    y = gev(10, 2, -0.4).rvs(20, random_state=3)
    fit = ev.GEV(y).fit(seed=1, draws=5000)

    def posterior(*p):
        return gev(*p).logpdf(y).sum(-1, keepdims=True) + weak(p[2])

    assert_posterior(fit, *grid_posterior(posterior, fit, ["mu", "sigma", "xi"], points=81))


def models():
    rng = np.random.default_rng(5)
    x = np.linspace(1950, 2000, 40)
    data = {"y": gev(10 + 0.02 * (x - 1950), 2, 0.1).rvs(random_state=rng), "x": x}
    ranks = -np.sort(-gev(10, 2, 0.1).rvs((40, 20), random_state=rng))[:, :3]
    own = {
        "mu": ev.priors.normal(0, 50),
        "sigma": ev.priors.normal(2, 1),
        "mu[x]": ev.priors.normal(0, 1),
    }
    old = ev.Historical(threshold=19, years=60, floods=[24, (20, 22), (21, None)])
    return {
        "stationary": ev.GEV("y", data),
        "minima with a trend": ev.GEV(-data["y"], data, location=ev.quadratic("x"), minima=True),
        "own priors": ev.GEV("y", data, location="x", priors=own),
        "scale": ev.GEV("y", data, location="x", scale="x"),
        "shape": ev.GEV("y", data, shape="x"),
        "fixed shape": ev.GEV("y", data, scale="x", shape=-0.1),
        "intervals": ev.GEV(data["y"].round(), resolution=1, historical=old, censor_below=8),
        "gpd": ev.GPD("y", data, threshold=9, years=10, scale="x"),
        "rounded gpd": ev.GPD(data["y"].round(), threshold=9, years=10, resolution=1),
        "r largest": ev.RLargest(ranks, data, location="x"),
        "point process": ev.PointProcess("y", data, threshold=10, years=10, location="x"),
    }


def jacobian(function, point, step=1e-6):
    shifts = step * np.eye(len(point))
    return (function(point + shifts) - function(point - shifts)) / (2 * step)


@pytest.mark.slow
@pytest.mark.parametrize("name", models())
def test_the_anchored_and_textbook_forms_are_one_posterior(name):
    """Carried to the named parameters by numerical Jacobians, they differ by a constant."""
    model = models()[name]
    anchored, textbook = (model._target(form)[0] for form in ("anchored", "textbook"))
    names = [
        n if f"log_{n}" not in anchored.program.outputs else f"log_{n}"
        for n in (*model._parameters, *model._ancillary)
    ]

    def named(target):
        return lambda points: np.column_stack([target.named(points)[n] for n in names])

    def density(target, point):
        volume = np.linalg.slogdet(jacobian(named(target), point))[1]
        return target.log_density(point[None])[0] - volume

    gaps, rng = [], np.random.default_rng(0)
    for point in anchored.start() + 0.2 * rng.normal(size=(6, len(names))):
        wanted, twin = named(anchored)(point[None])[0], textbook.start()
        for _ in range(40):
            step = np.linalg.solve(
                jacobian(named(textbook), twin).T, wanted - named(textbook)(twin[None])[0]
            )
            twin = twin + step / max(1, np.abs(step / (1 + np.abs(twin) / 2)).max())
        np.testing.assert_allclose(named(textbook)(twin[None])[0], wanted, rtol=1e-7)
        gaps.append(density(anchored, point) - density(textbook, twin))
    assert np.ptp(gaps) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", models())
def test_pymc_evaluates_the_same_density_with_a_finite_gradient(name):
    model = models()[name]
    built, target = model.build(), model._target("anchored")[0]
    python = pytensor.compile.Mode("py", None)
    function = pytensor.function(built.value_vars, [built.logp(), built.dlogp()], mode=python)
    point = target.start() + 0.1 * np.random.default_rng(1).normal(size=len(target.start()))
    value, gradient = function(*point)
    assert value == pytest.approx(target.log_density(point[None])[0], rel=1e-10)
    np.testing.assert_allclose(gradient, jacobian(target.log_density, point), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("name", models())
def test_the_optimiser_and_the_pointwise_terms_share_one_likelihood(name):
    model = models()[name]
    target, point = model._target("mle")[0], model._estimate("mle")._optimum.point
    points = point + 0.02 * np.random.default_rng(1).normal(size=(4, len(point)))
    if model._ancillary:
        points[:, -1] = point[-1]
    pointwise = model._log_likelihood(target.named(points)).sum(axis=1)
    assert np.ptp(target.log_density(points) - pointwise) < 1e-7


@pytest.mark.parametrize("sampler", ["direct", NUTS])
def test_a_seed_gives_the_same_draws(sampler, sea):
    model = ev.GEV("sea_level", sea)
    first = model.fit(sampler=sampler, progressbar=False, seed=7)
    again, other = (model.fit(sampler=sampler, seed=s, progressbar=False) for s in (first.seed, 8))
    np.testing.assert_array_equal(first._draws["xi"], again._draws["xi"])
    assert not np.array_equal(first._draws["xi"], other._draws["xi"])


@pytest.mark.slow
def test_auto_turns_to_nuts_when_the_direct_sampler_fails(sea, monkeypatch):
    diagnose = sampling.diagnose

    def blind(values, sampler, divergences, k):
        return diagnose(values, sampler, divergences, 0.9 if sampler == "direct" else k)

    monkeypatch.setattr(sampling, "diagnose", blind)
    model = ev.GEV("sea_level", sea)
    assert model.fit(seed=1, progressbar=False).diagnostics.sampler == "nuts"
    with pytest.warns(ev.EvbayesWarning, match="Pareto k is 0.90"):
        assert not model.fit(seed=1, sampler="direct").diagnostics.ok


def test_diagnostics_that_are_not_numbers_fail():
    assert not Diagnostics("direct", np.nan, 2000, 0, 0.1).ok
    assert not Diagnostics("direct", 1.0, 2000, 0, np.nan).ok
    assert not Diagnostics("nuts", 1.0, 2000, 1).ok
