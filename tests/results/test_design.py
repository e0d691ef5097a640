import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evbayes as ev
from evbayes.distributions.combined import JointTail
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.family import Distribution
from evbayes.distributions.tails import BlockTail
from evbayes.errors import quiet
from tests.oracle import gev

PATH = {"year": np.arange(1970, 2000)}


@pytest.mark.parametrize("options", [{}, {"minima": True}, {"blocks_per_year": 4}])
def test_a_stationary_life_has_its_closed_form(options, sea):
    model, m = ev.GEV(sea["sea_level"].to_numpy(), **options), options.get("blocks_per_year", 1)
    period = 1 / (m * (1 - 0.9 ** (1 / (50 * m))))
    with quiet():
        fit, estimate = model.fit(seed=1), model.estimate()
    np.testing.assert_allclose(
        fit.design_life_level(0.1, years=50).iloc[0, :3], fit.return_levels(period).iloc[0, :3]
    )
    np.testing.assert_allclose(
        estimate.design_life_level(0.1, years=50), estimate.return_levels(period)
    )


def test_a_threshold_model_has_the_poisson_closed_form():
    fit = ev.GPD(ev.datasets.load("rain"), threshold=30).fit(seed=1)
    same = fit.return_levels(-50 / np.log(0.9))
    np.testing.assert_allclose(fit.design_life_level(0.1, years=50).iloc[0, :3], same.iloc[0, :3])


def test_a_path_multiplies_the_yearly_probabilities(sea):
    fit = ev.GEV("sea_level", sea, location="year").fit(seed=1)
    d = {name: values[:, None] for name, values in fit._draws.items()}
    laws = gev(d["mu"] + d["mu[year]"] * PATH["year"], d["sigma"], d["xi"])
    level = fit.design_life_level(0.2, at=PATH).iloc[0]
    assert 1 - laws.cdf(level["predictive"]).prod(axis=1).mean() == pytest.approx(0.2)
    assert np.median(1 - laws.cdf(level["median"]).prod(axis=1)) == pytest.approx(0.2, rel=1e-3)
    assert fit.design_life_risk(level["predictive"], at=PATH)["predictive"].item() == pytest.approx(
        0.2
    )


@given(st.floats(-0.8, 0.8), st.floats(0, 30), st.floats(1.1, 1e6), st.sampled_from([1, -1]))
def test_a_joint_level_has_its_period(xi, gap, period, sign):
    one = np.ones(1)
    tail = JointTail(
        [
            BlockTail(Distribution(Gev(), 0 * one, one, xi * one, sign)),
            BlockTail(Distribution(Gev(), gap * one, 2 * one, -0.2 * one, sign)),
        ]
    )
    assert tail.rate(tail.level(period)) * period == pytest.approx(1, rel=1e-6)


def test_risk_ratio_and_level_change_follow_the_draws():
    x = np.linspace(0, 1, 150)
    fit = ev.GEV(gev(2 * x, 1, -0.3).rvs(random_state=1), {"x": x}, location="x").fit(seed=1)
    d, climates = fit._draws, {"at": {"x": 1}, "versus": {"x": 0}}
    new, old = (gev(d["mu"] + d["mu[x]"] * at, d["sigma"], d["xi"]) for at in (1, 0))
    ratio = fit.risk_ratio(1.5, **climates).iloc[0]
    assert ratio["median"] == pytest.approx(np.median(new.sf(1.5) / old.sf(1.5)))
    assert ratio["predictive"] == pytest.approx(new.sf(1.5).mean() / old.sf(1.5).mean())
    np.testing.assert_allclose(
        fit.level_change(100, **climates).iloc[0, :3], fit.summary().loc["mu[x]"][2:5]
    )
    with pytest.warns(ev.EvbayesWarning, match="probability zero"):
        far = fit.risk_ratio(3.5, **climates)
    assert far["upper"].item() == np.inf
    assert far.attrs["zero_versus"] == [np.mean(old.sf(3.5) == 0)]
    assert not far.isna().any(axis=None)


def test_an_unclear_life_is_refused(sea):
    estimate = ev.GEV("sea_level", sea, location="year").estimate()
    for options, message in (
        ({"years": 50}, "depend on year"),
        ({"at": PATH, "years": 50}, "30 rows"),
    ):
        with pytest.raises(ev.InputError, match=message):
            estimate.design_life_level(0.1, **options)
    with pytest.raises(ev.InputError, match="between 0 and 1"):
        estimate.design_life_level(10, at=PATH)
    with pytest.raises(ev.InputError, match="years=50"):
        ev.GEV("sea_level", sea).estimate().design_life_level(0.1)
