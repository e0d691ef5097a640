import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet


def test_contract_with_gaps_and_a_covariate(check_contract, simulate):
    def model(size):
        x, y = simulate(size, seed=size)
        x[3:8], y[-4:] = np.nan, np.nan
        table = pd.DataFrame({"rain": x, "sea": y, "year": 1950 + np.arange(size)})
        table.attrs["units"] = {"rain": "mm", "sea": "m"}
        with quiet():
            return ev.Bivariate("rain", "sea", table, location=("1", "year"))

    at = {"year": 2000}
    fit = check_contract(model(60), model(45), at=at, sampler="direct")
    assert [fit.return_levels(10, at=at, margin=m).attrs["units"] for m in (1, 2)] == ["mm", "m"]
    with pytest.raises(ev.InputError, match="margin=1 or 'rain'"):
        fit.return_levels(10, at=at)
    with pytest.raises(ev.InputError, match="year"):
        fit.joint_exceedance(50, 3)


def test_contract_of_another_family(check_contract, simulate):
    check_contract(*(ev.Bivariate(*simulate(n), family="hr", shape=0) for n in (30, 40)))


def test_posterior_is_that_of_the_textbook_form_by_importance_sampling(simulate):
    x, y = simulate(60)
    y[np.argsort(x)[[0, -1]]] = np.nan
    with quiet():
        model = ev.Bivariate(x, y)
    fit = model.fit(seed=1)
    draws = pd.DataFrame({name: fit._draws[name] for name in model._parameters})
    proposal = stats.multivariate_t(draws.mean(), 1.2 * draws.cov(), df=6, seed=1)
    points = pd.DataFrame(proposal.rvs(30_000), columns=draws.columns)
    points = points.query("sigma1 > 0 and sigma2 > 0 and 0 < dependence < 1")
    log_prior = stats.beta(4, 4, -1, 2).logpdf(points[["xi1", "xi2"]]).sum(axis=1)
    log_prior -= np.log(points["sigma1"] * points["sigma2"])
    loglik = model._log_likelihood({k: v.to_numpy() for k, v in points.items()}).sum(axis=1)
    weights = np.exp(loglik - loglik.max() + log_prior - proposal.logpdf(points))
    # An effective size of 2,000 gives errors of 0.02 standard deviations.
    error = (np.average(points, axis=0, weights=weights) - draws.mean()) / draws.std()
    assert error.abs().max() < 0.09


def test_chances_agree_with_predictive_draws(uccle):
    fit = ev.Bivariate("1d", "1h", uccle, shape_prior=ev.priors.gml()).fit(seed=1)
    pairs = fit.idata.posterior_predictive["y"].to_numpy().reshape(-1, 2)
    day, hour = (pairs > [50, 25]).T
    for table, share in [
        (fit.joint_exceedance(50, 25), np.mean(day & hour)),
        (fit.joint_exceedance(50, 25, kind="or"), np.mean(day | hour)),
        (fit.conditional_exceedance(50, 25), np.mean(hour[day])),
        (fit.conditional_exceedance(50, 25, given=2), np.mean(day[hour])),
    ]:
        row = table.iloc[0]
        assert row["predictive"] == pytest.approx(share, rel=0.035)
        assert row["lower"] < row["median"] < row["upper"]
    chi = 2 - 2 ** fit.summary().loc["dependence", ["median", "upper", "lower"]].to_numpy()
    np.testing.assert_allclose(fit.chi(), chi, atol=1e-4)
    np.testing.assert_allclose(
        fit.dependence_function().loc[0.5], 1 - chi[[0, 2, 1]] / 2, atol=1e-4
    )


def test_independent_data_give_no_warning_and_compare_well(simulate):
    pairs = simulate(50, 1.0)
    fits = {name: ev.Bivariate(*pairs, family=name).fit(seed=1) for name in ("log", "independence")}
    assert fits["log"].summary().loc["dependence", "median"] > 0.8
    assert (fits["independence"].chi() == 0).all()
    assert ev.compare(fits)["elpd_diff"].min() > -3


@pytest.mark.filterwarnings("ignore:The answer rests on the prior")
def test_priors_plug_in(uccle):
    priors = {
        "dependence": ev.priors.normal(0.8, 0.01),
        "xi2": ev.priors.normal(0, 0.01),
        "return_level": ev.priors.return_level(100, high=120, margin=1),
    }
    fit = ev.Bivariate("1d", "1h", uccle, priors=priors).fit(seed=1, sampler="direct")
    means = fit.summary()["mean"]
    assert [means["dependence"], means["xi2"]] == pytest.approx([0.8, 0], abs=0.005)
    assert fit.return_level_draws(100, margin=1).max() < 120


def test_mixed_prior_is_uniform_on_its_quadrilateral(uccle):
    model = ev.Bivariate("1d", "1h", uccle, family="amix")
    target, h = model._target("textbook")[0], 1e-6
    ratios = []
    for corner in ([-1.0, 2.0], [1.5, 0.3]):
        points = np.tile(target.start(), (3, 1))
        points[:, -2:] = corner + h * np.eye(3)[:, 1:]
        named = target.named(points)
        area = abs(np.linalg.det([named[k][1:] - named[k][0] for k in ("alpha", "beta")]))
        prior = target.log_density(points)[0] - model._log_likelihood(named)[0].sum()
        ratios.append(prior - np.log(area))
    assert ratios[0] == pytest.approx(ratios[1], abs=1e-4)


def test_textbook_form_gives_prior_predictive_pairs(uccle):
    with ev.Bivariate("1d", "1h", uccle).build(transformed=False) as built:
        pairs = pm.draw(built["y"], draws=3, random_seed=1, mode="FAST_COMPILE")
    assert pairs.shape == (3, 35, 2)
    assert np.isfinite(pairs).all()
