import arviz as az
import numpy as np
import pytest
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from evbayes.results.criteria import exact_term
from evbayes.results.stacking import stacking_weights
from tests.oracle import gev, grid_posterior, weak


def test_criteria_match_arviz_and_their_definitions(sea):
    fits = {
        "gev": ev.GEV("sea_level", sea).fit(seed=1),
        "gumbel": ev.GEV("sea_level", sea, shape=0).fit(seed=1),
    }
    table = ev.compare(fits)
    assert list(table.index) == ["gumbel", "gev"]
    row, idata = table.loc["gumbel"], fits["gumbel"].idata
    loo = az.loo(idata, pointwise=True)
    assert row["elpd_loo"] == pytest.approx(
        loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo, abs=0.01
    )
    assert row["se"] == pytest.approx(loo.se, rel=0.01)
    # evd's Gumbel log-likelihood is 4.2176819; with vague priors all three criteria are near AIC.
    assert [row["deviance"], row["aic"], row["bic"]] == pytest.approx(
        -8.4353638 + np.array([0, 4, 2 * np.log(65)])
    )
    assert [row["waic"], row["dic"]] == pytest.approx([row["aic"]] * 2, abs=0.3)


def test_the_largest_value_gets_an_exact_refit():
    y = np.append(gev(10, 2, -0.1).rvs(30, random_state=1), 24)
    with pytest.warns(ev.EvbayesWarning, match="One value decides"):
        fit = ev.GEV(y).fit(seed=1)
    table = ev.compare({"only": fit})
    assert table["pareto_k"].item() > 0.7
    assert table["refits"].item() >= 1
    assert len(fit.model.observed) == 31

    def posterior(*p):
        return gev(*p).logpdf(y[:-1]).sum(-1) + weak(p[2][..., 0])

    grid, weights = grid_posterior(
        posterior, ev.GEV(y[:-1]).fit(seed=1), ["mu", "sigma", "xi"], points=61
    )
    density = gev(*grid.values()).pdf(24)
    mean = (weights * density).sum()
    error = np.sqrt((weights * (density - mean) ** 2).sum() / 5000) / mean
    assert exact_term(fit, 30)[0] == pytest.approx(np.log(mean), abs=4 * error)


def test_the_deviance_test_matches_coles(record):
    """Coles (2001), section 6.3.1: a trend at Fremantle gains 12.7 in deviance."""
    data = record("fremantle.csv")
    simple, rich = ev.GEV("sea_level_m", data), ev.GEV("sea_level_m", data, location="year")
    for pair in ((simple, rich), (simple.fit(seed=1), rich.estimate("gml"))):
        test = ev.deviance_test(*pair)
        assert (test.statistic, test.df) == (pytest.approx(2 * (49.912814 - 43.566629)), 1)
        assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1))


def test_the_deviance_test_needs_nested_models(sea):
    def model(**options):
        return ev.GEV("sea_level", sea.assign(x=np.sin(sea["year"])), **options)

    assert (
        ev.deviance_test(model(shape=0, location="year"), model(location="poly(year, 2)")).df == 2
    )
    with pytest.raises(ev.InputError, match="Swap them"):
        ev.deviance_test(model(location="year"), model())
    with pytest.raises(ev.InputError, match="not a special case"):
        ev.deviance_test(model(location="x"), model(location=ev.quadratic("year")))


@pytest.mark.parametrize("question", [lambda a, b: ev.compare({"a": a, "b": b}), ev.deviance_test])
def test_different_data_are_not_compared(question, sea):
    rain, y = ev.datasets.load("rain"), sea["sea_level"]
    pairs = {
        "values": (ev.GEV(y), ev.GEV(y[1:])),
        "kind": (ev.GEV(y), ev.GEV(y, minima=True)),
        "rounding": (ev.GEV(y), ev.GEV(y, resolution=0.01)),
        "threshold": (ev.GPD(rain, threshold=30), ev.GPD(rain, threshold=30.01)),
    }
    for what, (a, b) in pairs.items():
        with quiet(), pytest.raises(ev.InputError, match=f"differ in their {what}"):
            question(a.estimate(), b.estimate())


def test_stacking_weights_find_a_known_mixture():
    x = np.random.default_rng(1).normal(np.repeat([0, 3], [3000, 7000]))
    elpd = stats.norm.logpdf(x[:, None], [0, 3, 10])
    np.testing.assert_allclose(stacking_weights(elpd), [0.3, 0.7, 0], atol=0.01)


def test_a_stack_averages_the_exceedance_probabilities():
    x = np.linspace(0, 1, 60)
    data = {"y": gev(10 + 1.5 * x, 2, 0).rvs(random_state=3), "x": x}
    fits = {f: ev.GEV("y", data, location=f).fit(seed=1) for f in ("1", "x")}
    stack = ev.stack(fits)
    stack = type(stack)(stack.model, (), fits, np.array([0.5, 0.5]))
    level = stack.return_levels(100, at={"x": 1})["predictive"].item()
    questions = {"1": None, "x": {"x": 1}}
    rates = [
        1 / fits[f].return_periods(level, at=at)["predictive"].item() for f, at in questions.items()
    ]
    assert np.mean(rates) == pytest.approx(0.01, rel=1e-8)
    assert stack.design_life_level(0.01, at={"x": 1}, years=1)[
        "predictive"
    ].item() == pytest.approx(level)
    with pytest.raises(ev.InputError, match="depend on x"):
        stack.return_levels(100)
