"""``fit.idata`` with ``model.build()``, in PyMC's and ArviZ's own functions."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from evbayes.inference.diagnostics import Diagnostics
from evbayes.inference.sampling import Posterior
from tests.models.examples import EXAMPLES, example, uccle

FORMS = pytest.mark.parametrize("transformed", [True, False])


@pytest.fixture(autouse=True)
def _without_compiling():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), quiet():
        yield


def fitted(name, draws=20):
    return example(name)[0].fit(seed=1, draws=draws, chains=2, sampler="direct")


def assert_same_parameters(fit, built):
    """The PyMC model, given the trace's free variables, has the fit's own parameters."""
    posterior = fit.idata.posterior
    again = pm.compute_deterministics(posterior, model=built, progressbar=False)
    for name in set(again.data_vars) & set(fit._draws):
        spread = float(posterior[name].std())
        np.testing.assert_allclose(again[name], posterior[name], rtol=1e-4, atol=1e-5 * spread)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_both_forms_find_their_free_variables(name):
    fit = fitted(name)
    for transformed in (True, False):
        assert_same_parameters(fit, fit.model.build(transformed))


def test_a_hierarchy_finds_them_site_by_site():
    """Any draws serve, so they are scattered about the start, and need no sampler."""
    model = ev.Regional(
        uccle, descriptors=pd.DataFrame({"a": [1, 2, 4, 9]}, uccle.columns), location="log(a)"
    )
    target = model._target("anchored")[0]
    points = target.start() + 0.7 * np.random.default_rng(0).normal(size=(40, len(target.start())))
    values = {
        name: draws.reshape(2, 20, *draws.shape[1:]) for name, draws in target.named(points).items()
    }
    fit = model._fit_class(
        model, (), 0, Posterior(values, {}, Diagnostics("nuts", 1, 999, 0)), "", {}
    )
    for transformed in (True, False):
        assert_same_parameters(fit, model.build(transformed))


@FORMS
@pytest.mark.parametrize("name", ["gev", "rounded", "gpd", "rlargest", "bivariate", "idf"])
def test_pymc_computes_the_same_pointwise_likelihood(name, transformed):
    fit = fitted(name)
    theirs = pm.compute_log_likelihood(
        fit.idata, model=fit.model.build(transformed), extend_inferencedata=False, progressbar=False
    )["y"].to_numpy()
    theirs = theirs.sum(axis=-1) if name == "idf" else theirs
    np.testing.assert_allclose(theirs, fit.idata.log_likelihood["y"], atol=1e-4)


@FORMS
def test_posterior_predictive_draws_are_of_the_record(transformed):
    law = stats.genextreme(-0.1, 30, 8)
    model = ev.GEV(law.ppf((np.arange(60) + 0.5) / 60))
    drawn = pm.sample_posterior_predictive(
        model.fit(seed=1, draws=50).idata,
        model=model.build(transformed),
        random_seed=1,
        progressbar=False,
    )
    points = [0.05, 0.5, 0.95]
    # The parameters' uncertainty widens the predictive law by a few per cent.
    np.testing.assert_allclose(
        np.quantile(drawn.posterior_predictive["y"], points), law.ppf(points), rtol=0.06
    )


@pytest.mark.parametrize("name", ["gev", "quadratic", "spline", "gpd", "idf"])
def test_new_data_leave_the_draws_their_meaning(name):
    fit = fitted(name)
    built = fit.model.build()
    shorter = {
        data.name: 1.5 * data.get_value()[:7]
        for data in built.data_vars
        if data.name.startswith("y_") or data.name.endswith("_basis")
    }
    pm.set_data(shorter, model=built)
    assert_same_parameters(fit, built)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_model_can_be_drawn(name):
    assert "y [label=" in pm.model_to_graphviz(example(name)[0].build()).source.replace('y"', "y")


@pytest.mark.parametrize(
    ("name", "column"), [("rlargest", "r2"), ("bivariate", "1h"), ("idf", "1h")]
)
def test_loo_pit_takes_a_column_of_a_table(name, column):
    idata = fitted(name, 500).idata.sel(column=column)
    pit = az.loo_pit(idata, y="y") if az.__version__ < "1" else az.loo_pit(idata)["y"]
    assert np.shape(pit) == idata.observed_data["y"].shape
    assert 0.35 < np.mean(pit) < 0.65
