import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import evbayes as ev
from evbayes.results import groups
from tests.oracle import gev


def test_the_first_screen_gives_the_exact_posterior(sea):
    """revdbayes on 200,000 draws: mean xi 0.017, 100-year median 4.81 m and predictive 4.87 m."""
    fit = ev.GEV("sea_level", sea, shape_prior=ev.priors.gml()).fit(seed=1, draws=10_000)
    level = fit.return_levels([10, 100]).loc[100]
    assert fit.summary().loc["xi", "mean"] == pytest.approx(0.0174, abs=0.002)
    assert [level["median"], level["predictive"]] == pytest.approx([4.811, 4.869], abs=0.006)


def test_the_predictive_level_solves_its_equation(sea):
    fit = ev.GEV("sea_level", sea).fit(seed=1)
    laws = gev(*(fit.idata.posterior[name].to_numpy() for name in ("mu", "sigma", "xi")))
    table = fit.return_levels(100, ci_prob=0.8).iloc[0]
    assert laws.sf(table["predictive"]).mean() == pytest.approx(0.01, rel=1e-9)
    np.testing.assert_allclose(table[:3], np.quantile(laws.ppf(0.99), [0.5, 0.1, 0.9]))


def test_arviz_works_on_the_container(sea):
    fit = ev.GEV("sea_level", sea, location="year").fit(seed=1)
    assert list(az.summary(fit.idata).index[:4]) == ["mu", "mu[year]", "sigma", "xi"]
    assert len(az.loo(fit.idata, pointwise=True).pareto_k) == 65
    first = fit.idata.posterior.isel(chain=1, draw=5)
    law = gev(
        float(first["mu"]) + float(first["mu[year]"]) * sea["year"],
        float(first["sigma"]),
        float(first["xi"]),
    )
    np.testing.assert_allclose(fit.idata.log_likelihood["y"][1, 5], law.logpdf(sea["sea_level"]))
    assert stats.kstest(law.cdf(fit.idata.posterior_predictive["y"][1, 5]), "uniform")[1] > 0.001
    np.testing.assert_array_equal(fit.idata.observed_data["y"].sel(observation=1924), 3.83)


def test_a_long_record_thins_only_the_pointwise_groups(sea, monkeypatch):
    monkeypatch.setattr(groups, "_MOST_CELLS", 65_000)
    with pytest.warns(ev.EvbayesWarning, match="keep one draw in 4"):
        idata = ev.GEV("sea_level", sea).fit(seed=1).idata
    assert idata.log_likelihood["y"].shape == (4, 250, 65)
    assert idata.posterior["xi"].shape == (4, 1000)


def test_the_textbook_form_draws_from_the_prior(sea):
    priors = {"mu": ev.priors.normal(4, 0.1), "sigma": ev.priors.uniform(0.1, 0.3)}
    built = ev.GEV("sea_level", sea, shape_prior=ev.priors.gml(), priors=priors).build(
        transformed=False
    )
    python = pytensor.compile.Mode("py", None)
    mu, sigma, xi, y = pm.draw(
        [built[n] for n in ("mu", "sigma", "xi", "y")], 300, random_seed=1, mode=python
    )
    assert stats.kstest(xi + 0.5, stats.beta(9, 6).cdf)[1] > 0.001
    assert stats.kstest(gev(mu, sigma, xi).cdf(y.T).ravel(), "uniform")[1] > 0.001


@pytest.mark.slow
def test_pymc_samples_the_built_model(sea):
    trace = pm.sample(
        model=ev.GEV("sea_level", sea).build(), chains=1, random_seed=1, progressbar=False
    )
    # revdbayes gives a mean of -0.030 and a standard deviation of 0.097.
    assert float(trace.posterior["xi"].mean()) == pytest.approx(-0.030, abs=0.02)
    assert not trace.sample_stats["diverging"].any()


def test_a_failed_fit_says_so_wherever_its_numbers_appear(sea, tmp_path):
    with pytest.warns(ev.EvbayesWarning, match="failed its diagnostics"):
        fit = ev.GEV("sea_level", sea).fit(seed=1, draws=30, chains=2)
    assert "FAILED" in repr(fit)
    assert "FAILED" in fit._repr_html_()
    fit.save(tmp_path / "fit.nc")
    tables = [
        fit.summary,
        lambda: fit.return_levels(100),
        lambda: fit.return_periods(4.5),
        lambda: fit.design_life_level(0.1, years=50),
        lambda: ev.load(tmp_path / "fit.nc").return_levels(100),
        lambda: ev.compare({"short": fit}),
    ]
    for table in tables:
        with pytest.warns(ev.EvbayesWarning, match="failed its diagnostics"):
            assert "UNRELIABLE" in table().to_string()
    with pytest.warns(ev.EvbayesWarning, match="failed its diagnostics"):
        assert "failed" in fit.return_level_draws(100).attrs["warnings"][0]


def test_names_stay_text_in_a_notebook(sea):
    model = ev.GEV(
        "<script>", sea.rename(columns={"sea_level": "<script>", "year": "<b>"}), location="`<b>`"
    )
    for shown in (model, model.estimate(), model.fit(seed=1)):
        assert "<script>" not in shown._repr_html_()
        assert "&lt;b&gt;" in shown._repr_html_()


@pytest.mark.parametrize(
    "options", [{"draws": 0}, {"chains": 1.5}, {"sampler": "gibbs"}, {"seed": -1}]
)
def test_bad_fit_options_are_named(options, sea):
    with pytest.raises(ev.InputError, match=next(iter(options))):
        ev.GEV("sea_level", sea).fit(**options)
