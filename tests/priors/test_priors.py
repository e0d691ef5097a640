from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

import evbayes as ev
from evbayes import priors
from evbayes.priors.arguments import as_prior
from tests.oracle import assert_posterior, gev, grid_posterior, weak

PROPER = [
    priors.weak(),
    priors.gml(),
    priors.uniform(-0.3, 0.6),
    priors.normal(0.1, 0.2),
    priors.pc(3),
]


def test_gml_is_the_printed_density():
    """El Adlouni and Ouarda (2008), in our sign: its mean is +0.1."""
    xi = np.linspace(-0.49, 0.49, 9)
    printed = 18018 * (0.5 + xi) ** 8 * (0.5 - xi) ** 5
    np.testing.assert_allclose(np.exp(priors.gml().logpdf(xi)), printed)
    assert priors.gml().random(100_000, seed=1).mean() == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("prior", PROPER, ids=str)
def test_density_and_quantiles_agree(prior):
    low, high = prior.quantile([0.1, 0.85])
    mass = integrate.quad(lambda x: np.exp(prior.logpdf(x)), low, high, points=[0])[0]
    assert mass == pytest.approx(0.75, abs=1e-7)


def test_pc_makes_the_distance_from_the_exponential_law_exponential():
    xi = float(priors.pc(3).quantile(0.9))
    divergence = stats.genpareto(xi).expect(lambda y: stats.genpareto.logpdf(y, xi) + y)
    assert np.exp(-3 * np.sqrt(2 * divergence)) / 2 == pytest.approx(0.1, rel=1e-5)


def test_growth_curves_show_what_a_prior_says():
    table = priors.gml().growth_curves([100], dispersion=0.3, ci_prob=0.9)
    levels = gev(1, 0.3, stats.beta.ppf([0.5, 0.05, 0.95], 9, 6) - 0.5).ppf(0.99)
    np.testing.assert_allclose(table.loc[100], levels)
    with pytest.raises(ev.InputError, match="improper"):
        priors.flat().growth_curves()


FOREIGN = {
    "normal": (lambda: pm.Normal.dist(0.1, 0.1), stats.norm(0.1, 0.1)),
    "shifted beta": (lambda: pm.Beta.dist(9, 6) - 0.5, stats.beta(9, 6, -0.5)),
    "truncated": (
        lambda: pm.TruncatedNormal.dist(0, 0.1, lower=-0.3),
        stats.truncnorm(-3, np.inf, 0, 0.1),
    ),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_pymc_prior_gives_its_posterior_also_after_loading(name, sea, tmp_path):
    make, law = FOREIGN[name]
    prior, x = as_prior(make(), "xi"), law.ppf([0.001, 0.3, 0.999])
    np.testing.assert_allclose(prior.support, law.support(), atol=1e-9)
    np.testing.assert_allclose(
        replace(prior, distribution=None).logpdf(x), law.logpdf(x), atol=1e-3
    )
    fit = ev.GEV("sea_level", sea, shape_prior=make()).fit(seed=1)
    fit.save(tmp_path / "fit.nc")
    y = sea["sea_level"].to_numpy()
    grid = grid_posterior(
        lambda mu, sigma, xi: gev(mu, sigma, xi).logpdf(y).sum(-1, keepdims=True) + law.logpdf(xi),
        fit,
        ["mu", "sigma", "xi"],
    )
    assert_posterior(fit, *grid)
    assert_posterior(ev.load(tmp_path / "fit.nc").model.fit(seed=2), *grid)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "density"),
    [
        ({"mu": priors.normal(3.9, 0.02)}, lambda m, s, x: stats.norm.logpdf(m, 3.9, 0.02)),
        ({"mu": priors.normal(3.87, 0.0005)}, lambda m, s, x: stats.norm.logpdf(m, 3.87, 0.0005)),
        (
            {"sigma": priors.normal(0.23, 0.02)},
            lambda m, s, x: stats.norm.logpdf(s, 0.23, 0.02) + np.log(s),
        ),
        (
            {"return_level": priors.return_level(100, priors.normal(5, 0.1))},
            lambda m, s, x: stats.norm.logpdf(gev(m, s, x).ppf(0.99), 5, 0.1),
        ),
        (
            {"return_level": priors.return_level(1000, high=5.2)},
            lambda m, s, x: np.log(gev(m, s, x).ppf(0.999) < 5.2),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:The answer rests on the prior")
def test_priors_on_parameters_and_levels_give_the_exact_posterior(given, density, sea):
    y = sea["sea_level"].to_numpy()
    fit = ev.GEV(y, priors=given).fit(seed=1, sampler="direct")

    def posterior(*p):
        return gev(*p).logpdf(y).sum(-1, keepdims=True) + weak(p[2]) + density(*p)

    assert_posterior(fit, *grid_posterior(posterior, fit, ["mu", "sigma", "xi"]))


def test_a_bound_on_the_thousand_year_level_gives_the_values_of_mullers_example():
    """Grid integration of the thesis' bounded GPD gives 287 (156, 1119) and 275 (155, 726)."""
    peaks = stats.genpareto.ppf((np.arange(74) + 0.5) / 74, 0.119, 20, 17.3)
    fixed_rate = {"rate": priors.normal(3.7, 1e-3)}
    bound = {"return_level": priors.return_level(1000, high=1000)}
    for extra, expected in (({}, [287, 156, 1119]), (bound, [275, 155, 726])):
        model = ev.GPD(
            peaks, threshold=20, years=20, shape_prior=priors.uniform(), priors=fixed_rate | extra
        )
        table = model.fit(seed=1, draws=25_000).return_levels(1000, ci_prob=0.9)
        np.testing.assert_allclose(table.iloc[0, :3], expected, rtol=0.03)


def test_a_posterior_against_a_bound_is_reported(sea):
    with pytest.warns(ev.EvbayesWarning, match="presses on the bound 0.1"):
        fit = ev.GEV("sea_level", sea, shape_prior=priors.uniform(0.1, 0.6)).fit(seed=1)
    assert "presses" in repr(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape_prior": "gml"}, "must come from evbayes.priors"),
        ({"priors": {"loc": priors.normal()}}, "Choose from mu, sigma, xi"),
        ({"shape": 0, "shape_prior": priors.gml()}, "shape is fixed"),
        ({"shape_prior": priors.gml(), "priors": {"xi": priors.weak()}}, "two priors"),
        ({"priors": {"return_level": priors.normal()}}, "takes priors.return_level"),
    ],
)
def test_misplaced_priors_are_refused(options, message, sea):
    with pytest.raises(ev.InputError, match=message):
        ev.GEV("sea_level", sea, **options)


def test_priors_that_leave_no_room_are_refused(sea):
    bounds = [priors.return_level(10, low=5), priors.return_level(100, high=4)]
    with pytest.raises(ev.InputError, match="both the priors and the data allow"):
        ev.GEV("sea_level", sea, priors={"return_level": bounds}).fit(seed=1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: priors.normal(0, 0),
        lambda: priors.uniform(1, 0),
        lambda: priors.beta(-1, 2),
        lambda: priors.return_level(10),
    ],
)
def test_impossible_priors_are_refused(make):
    with pytest.raises(ev.InputError):
        make()
