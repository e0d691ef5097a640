import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import evbayes as ev
from evbayes.distributions import gev_quantile, gev_random
from evbayes.distributions.pearson import lp3_random
from evbayes.distributions.tcev import tcev_random
from evbayes.errors import quiet
from evbayes.inference.program import Program, Target

AREAS = pd.DataFrame({"site": list("abcdefghij"), "area": np.geomspace(10, 3000, 10)})


def rivers(seed, correlation=0.5, years=30):
    """Floods with the location 2 * area**0.7, a scale 0.3 times that, and the shape 0.1."""
    rng = np.random.default_rng(seed)
    storms, own = rng.normal(size=(years, 1)), rng.normal(size=(years, 10))
    p = special.ndtr(np.sqrt(correlation) * storms + np.sqrt(1 - correlation) * own)
    mu = 2 * AREAS["area"].to_numpy() ** 0.7 * rng.lognormal(0, 0.1, 10)
    table = pd.DataFrame(mu * gev_quantile(p, 1, 0.3, 0.1), columns=AREAS["site"])
    table.iloc[:12, :3] = np.nan
    return table.set_axis(pd.RangeIndex(1980, 1980 + years, name="year"))


def by_area(table):
    return ev.Regional(table, descriptors=AREAS[::-1], location="log(area)")


@pytest.mark.slow
def test_hierarchical_fit(check_contract):
    fit = check_contract(by_area(rivers(0)), by_area(rivers(1, 0.0, 25)))
    summary = fit.summary(ci_prob=0.99)
    for name, truth in {"mu": 2, "sigma": 0.6, "xi": 0.1, "log_mu[log(area)]": 0.7}.items():
        assert summary.loc[name, "lower"] < truth < summary.loc[name, "upper"]

    def relative_width(**place):
        row = fit.return_levels(10, **place).iloc[0]
        return (row["upper"] - row["lower"]) / row["median"]

    assert relative_width(at={"area": AREAS["area"][5]}) > relative_width(site="f")
    ungauged = fit.return_levels(100, at={"area": 500}).iloc[0]
    assert ungauged["lower"] < 2 * 500**0.7 * gev_quantile(0.99, 1, 0.3, 0.1) < ungauged["upper"]
    growth = fit.growth_curve(100).iloc[0]
    law = stats.genextreme(-0.1, 1, 0.3)
    assert growth["lower"] < law.ppf(0.99) / law.mean() < growth["upper"]
    with pytest.raises(ev.InputError, match="for an ungauged"):
        fit.return_levels(100)
    with pytest.warns(ev.EvbayesWarning, match="extrapolated"):
        fit.return_levels(100, at={"area": 1e5})
    with quiet():  # A short site's largest value can have a high Pareto k, which is reported.
        table = ev.compare({"by area": fit})
    assert table[["aic", "refits"]].isna().all(axis=None)
    assert any("aic" in reason for reason in table.attrs["warnings"])
    scores = fit._scoring(fit).own_criteria()
    assert table["elpd_loo"].item() == pytest.approx(scores.elpd.sum())
    assert {f"by area: {doubt}" for doubt in scores.warnings} <= set(table.attrs["warnings"])
    assert scores.elpd.shape == (30,)
    assert 8 < scores.figures["p_loo"] < 30
    assert np.isnan(table["pareto_k"].item())
    exact = fit.model.fit(seed=1, sampler="nuts", draws=500)
    exact = exact._scoring(exact).own_criteria()
    assert -2 * exact.elpd.sum() == pytest.approx(exact.figures["waic"], abs=3)
    assert -2 * scores.elpd.sum() == pytest.approx(-2 * exact.elpd.sum(), abs=3)


def target_of(model, form):
    built, graph = model._build(form)
    program = Program(built, list(graph.named), graph.starts, jacobian=True)
    return Target(program, {k: np.asarray(v, float) for k, v in model._inputs().items()})


@pytest.mark.parametrize(
    "options",
    [
        {"shape": "area", "scale": "area", "descriptors": AREAS, "shape_prior": ev.priors.gml()},
        {"link": "identity", "shape": -0.3},
        {"distribution": "lp3", "priors": {"scale_spread": ev.priors.uniform(0, 1)}},
        {"distribution": "tcev"},
    ],
)
@pytest.mark.slow
def test_both_forms_have_one_posterior(options):
    """Their densities over the recorded variables, by numerical Jacobians, differ by a constant."""
    model = ev.Regional(rivers(2).iloc[:, 2:6], **options)
    anchored, textbook = target_of(model, "anchored"), target_of(model, "textbook")

    def recorded(target, points):
        return np.column_stack(list(target.named(points).values()))

    def slopes(target, point):
        steps = 1e-6 * np.eye(point.size)
        return (recorded(target, point + steps) - recorded(target, point - steps)) / 2e-6

    def log_density(target, point):
        volume = np.log(np.linalg.svd(slopes(target, point), compute_uv=False)).sum()
        return target.log_density(point[None])[0] - volume

    gaps, rng = [], np.random.default_rng(0)
    for _ in range(3):
        point = anchored.start() + 0.3 * rng.normal(size=anchored.program.dimension)
        wanted, twin = recorded(anchored, point[None])[0], textbook.start()
        for _ in range(60):
            miss = wanted - recorded(textbook, twin[None])[0]
            step = np.linalg.lstsq((slopes(textbook, twin) / wanted).T, miss / wanted)[0]
            twin = twin + step / max(1, np.abs(step).max())
            if np.abs(step).max() < 1e-10:
                break
        gaps.append(log_density(anchored, point) - log_density(textbook, twin))
    assert np.ptp(gaps) < 1e-3


@pytest.mark.parametrize("xi", [-0.4, 0.5])
def test_the_sampler_cannot_leave_the_support(xi):
    model = ev.Regional(gev_random(30, 5, xi, size=(40, 6), seed=1))
    target = target_of(model, "anchored")
    jitter = np.random.default_rng(0).normal(size=(300, target.program.dimension))
    mu, sigma, shape = model._dists(target.named(target.start() + 0.7 * jitter))
    assert (1 + shape * (model.observed.to_numpy() - mu) / sigma > -1e-9).all()


def test_the_shared_error_is_measured():
    def at_site(table):
        return ev.Regional(table)._hierarchy.at_site

    assert at_site(rivers(3, 0.0, 400)).independent_sites == pytest.approx(10, abs=1)
    copies = at_site(np.outer(gev_random(30, 9, 0.1, size=400, seed=0), [1, 2, 3, 4]))
    assert copies.independent_sites == pytest.approx(1)
    one_site = ev.classical.gev_covariance("mle", sigma=1.0, xi=copies.guesses[2, 0], n=400)
    np.testing.assert_allclose(copies.shared, one_site, rtol=0.1)


def test_one_site_has_the_posterior_of_the_plain_gev():
    sea = ev.datasets.load("portpirie")["sea_level"]
    ours, plain = (m.fit(seed=1).summary() for m in (ev.Regional(sea), ev.GEV(sea)))
    assert ((ours["mean"] - plain["mean"]).abs() < 0.1 * plain["sd"]).all()
    np.testing.assert_allclose(ours["sd"], plain["sd"], rtol=0.08)


@pytest.mark.parametrize(
    ("distribution", "random", "truth"),
    [("lp3", lp3_random, (1.7, 0.2, -0.8)), ("tcev", tcev_random, (40, 9, 0.3, 3))],
)
def test_other_laws_at_one_site(distribution, random, truth, check_contract):
    model, other = (
        ev.Regional(random(*truth, size=size, seed=size), distribution=distribution)
        for size in (300, 40)
    )
    summary = check_contract(model, other).summary()
    assert ((summary["mean"] - list(truth)).abs() < 3 * summary["sd"]).all()


def test_the_textbook_form_gives_prior_predictive_draws():
    table = rivers(0).iloc[:, :3]
    y = pm.draw(
        ev.Regional(table).build(transformed=False)["y"], mode="FAST_COMPILE", random_seed=1
    )
    assert y.shape == (table.count().sum(),)
    assert np.isfinite(y).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"location": "altitude", "descriptors": AREAS}, "'altitude', which is not among"),
        ({"location": "area", "descriptors": AREAS[:-1]}, "area is missing for the sites j"),
        ({"location": "area", "descriptors": AREAS[["area"]]}, "Index them by site"),
        ({"distribution": "lp3", "shape": "area", "descriptors": AREAS}, "takes no formula"),
        ({"distribution": "tcev", "shape_prior": ev.priors.gml()}, "two shapes"),
        ({"priors": {"shape_spread": ev.priors.normal(0, 1)}}, "cannot be below 0"),
        ({"priors": {"mu": ev.priors.normal(0, 1)}}, "not on mu"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.Regional(rivers(0), **options)
