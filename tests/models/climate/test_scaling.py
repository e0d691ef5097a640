"""A factor on the values, and terms with no slope."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evbayes as ev
from evbayes.errors import quiet
from evbayes.inference.sampling import sample
from tests.models.climate.records import NOW, THEN, scaled, shifted, simulate

RAIN, HEAT = simulate(scaled), simulate(shifted)
FAMILIES = ["gev", "gumbel", "glo", "gno", "normal", "lognormal", "pe3", "lp3", "weibull"]


def test_the_pacific_northwest(record):
    with quiet():
        found = ev.GEV("txx_c", record("pnw_txx_era5.csv"), location="gmst").estimate()
    np.testing.assert_allclose(found.params, [29.28, 2.592, 1.702, -0.1337], rtol=5e-4)


def test_the_amazon(record):
    table = record("amazon_spei.csv")
    options = {"distribution": "normal", "minima": True, "location": "gmst + maximum(nino_6m, 0)"}
    found = ev.Maxima("spei", table, **options).estimate()
    published = [-0.4653563, -1.3616255, -1.0953571, 0.8559247]
    np.testing.assert_allclose(found.params, published, rtol=5e-4)
    now = {"gmst": 0, "nino_6m": table["nino_6m"].iloc[-1]}
    both = {"at": now, "versus": now | {"gmst": -1.2}}
    with quiet():
        period = found.return_periods(-2.5380179, at=now).iloc[0, 0]
        ratio = found.risk_ratio(-2.5380179, **both).iloc[0, 0]
        change = found.level_change(period, **both).iloc[0, 0]
    np.testing.assert_allclose([period, ratio, change], [16.66316, 225.2358, -1.63395], rtol=2e-3)


def test_emilia_romagna(record):
    model = ev.GEV("rx21day_mm", record("emilia_romagna_rx21day.csv"), scaling="gmst")
    estimate, both = model.estimate(), {"at": {"gmst": 0}, "versus": {"gmst": -1.2}}
    found = [
        estimate.return_periods(271.33, at=both["at"]).iloc[0, 0],
        estimate.risk_ratio(271.33, **both).iloc[0, 0],
        100 * estimate.level_change(200, relative=True, **both).iloc[0, 0],
    ]
    np.testing.assert_allclose(found, [210.9, 1.441, 4.04], rtol=5e-4)
    np.testing.assert_allclose(found, [205.19, 1.4749, 4.328], rtol=0.1)


def test_the_scale_fit_is_scipys():
    def cost(p):
        factor = np.exp(p[3] * RAIN["gmst"])
        return -stats.genextreme.logpdf(RAIN["y"], -p[2], p[0] * factor, p[1] * factor).sum()

    best = optimize.minimize(cost, [60, 18, 0.1, 0.1], method="Nelder-Mead", tol=1e-9)
    found = ev.GEV("y", RAIN, scaling="gmst").estimate()
    assert list(found.params.index) == ["mu", "sigma", "xi", "log_factor[gmst]"]
    np.testing.assert_allclose(found.params, best.x, rtol=1e-4)
    assert found.loglik == pytest.approx(-best.fun)


@pytest.mark.parametrize("minima", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_dividing_by_the_factor_leaves_a_stationary_record(family, minima):
    table = RAIN.assign(
        y=stats.gamma(9, scale=7).rvs(70, random_state=1) * np.exp(RAIN["gmst"] / 5)
    )
    with quiet():
        found = ev.Maxima("y", table, distribution=family, minima=minima, scaling="gmst").estimate()
        slope = found.params["log_factor[gmst]"]
        undone = table["y"] / np.exp(slope * table["gmst"])
        plain = ev.Maxima(undone, distribution=family, minima=minima).estimate()
        change = found.level_change([5, 500], at=NOW, versus=THEN, relative=True)
    np.testing.assert_allclose(found.params.iloc[:-1], plain.params, rtol=1e-3, atol=1e-4)
    assert found.loglik == pytest.approx(plain.loglik - slope * table["gmst"].sum())
    np.testing.assert_allclose(change["estimate"], np.expm1(1.2 * slope))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"scaling": "gmst", "censor_below": 45},
        {"scaling": "gmst + offset(soi / 20)", "location": "soi + offset(gmst)", "minima": True},
        {"scaling": "gmst", "distribution": "lp3", "scale": "offset(soi / 10)"},
        {
            "scaling": "gmst",
            "location": "soi",
            "priors": {
                "mu": ev.priors.normal(60, 5),
                "sigma": ev.priors.normal(20, 3),
                "mu[soi]": ev.priors.normal(0, 2),
                "log_factor[gmst]": ev.priors.normal(0.07, 0.05),
            },
        },
    ],
    ids=["censored", "offsets", "logarithm", "priors"],
)
def test_both_forms_have_one_posterior(options, check_contract):
    soi = np.random.default_rng(1).normal(size=70)
    with quiet():
        model, other = (
            ev.Maxima("y", simulate(scaled, seed).assign(soi=soi), **options) for seed in (0, 1)
        )
        fit = check_contract(model, other, at=NOW | {"soi": 0})
        plain = sample(
            model._target("textbook")[0],
            draws=1000,
            chains=4,
            sampler="direct",
            seed=2,
            progress=False,
        ).flat()
    for name in model._parameters:
        ours = fit._draws[name]
        assert np.mean(plain[name]) == pytest.approx(ours.mean(), abs=0.15 * ours.std())


def test_the_answer_is_free_of_the_covariates_origin():
    table = RAIN.reset_index().assign(since=np.arange(70.0))
    near = ev.GEV("y", table, scaling="since").fit(seed=1).return_levels(100, at={"since": 69})
    far = ev.GEV("y", table, scaling="year").fit(seed=1).return_levels(100, at={"year": 2023})
    np.testing.assert_allclose(far, near, rtol=1e-4)


def test_the_largest_values_and_the_point_process_scale_too():
    rng, table = np.random.default_rng(0), RAIN[["gmst"]]
    arrivals = rng.exponential(size=(70, 4)).cumsum(axis=1)
    ranks = pd.DataFrame(scaled(table.to_numpy()).ppf(np.exp(-arrivals)), table.index)
    days = table.loc[table.index.repeat(100)].reset_index(drop=True)
    days["y"] = scaled(days["gmst"]).ppf(rng.random(7000) ** 100)
    with quiet():
        models = (
            ev.RLargest(ranks, table, scaling="gmst"),
            ev.PointProcess("y", days, threshold=45, obs_per_year=100, scaling="gmst"),
        )
    for found in (model.estimate() for model in models):
        assert (np.abs(found.params - [60, 18, 0.1, 0.15]) < 3 * found.std_errors).all()


@pytest.mark.parametrize("method", ["mle", "lmoments"])
@pytest.mark.parametrize("slopes", ["1", "gmst"])
def test_an_offset_is_the_fit_of_the_values_less_it(slopes, method):
    table = HEAT.assign(msl=np.sin(np.arange(70.0)), datum=2.0)
    table["level"] = table["y"] + table["msl"] + 2
    ours = ev.GEV("level", table, location=f"offset(msl) + {slopes} + offset(datum)")
    ours, theirs = ours.estimate(method), ev.GEV("y", table, location=slopes).estimate(method)
    pd.testing.assert_series_equal(ours.params, theirs.params, rtol=1e-5)
    at = NOW if slopes == "gmst" else {}
    # A rise far beyond the record is no extrapolation, and so has no warning.
    raised = ours.return_levels(100, at=at | {"msl": 10, "datum": 2})
    np.testing.assert_allclose(raised, theirs.return_levels(100, at=at or None) + 12, rtol=1e-5)


def test_an_offset_leaves_the_posterior_of_the_rest():
    table = HEAT.assign(level=HEAT["y"] + 50 * HEAT["gmst"])
    ours = ev.GEV("level", table, location="offset(50 * gmst)").fit(seed=1)
    np.testing.assert_allclose(
        ours.summary().iloc[:, :2], ev.GEV("y", table).fit(seed=1).summary().iloc[:, :2], rtol=1e-3
    )


def test_what_is_nested_is_tested_and_nothing_else():
    def df(simple, rich):
        return ev.deviance_test(ev.GEV("y", RAIN, **simple), ev.GEV("y", RAIN, **rich)).df

    assert df({}, {"scaling": "gmst"}) == 1
    assert df({"scaling": "offset(0.07 * gmst)"}, {"scaling": "gmst"}) == 1
    assert df({"location": "offset(gmst)"}, {"location": "gmst"}) == 1
    assert df({"scaling": "gmst", "shape": 0}, {"scaling": "gmst"}) == 1
    for simple, rich in [
        ({"scaling": "gmst"}, {"location": "gmst", "scale": "gmst"}),
        ({"location": "offset(gmst)"}, {"scale": "gmst"}),
        ({}, {"location": "offset(gmst)", "scale": "gmst"}),
        ({"shape": 0}, {"scaling": "offset(gmst)"}),
    ]:
        with quiet(), pytest.raises(ev.InputError, match="not a special case"):
            df(simple, rich)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": "anomaly", "scaling": "gmst"}, "both signs"),
        ({"scaling": 0.07}, "scaling must be a formula"),
        ({"distribution": "lognormal", "scaling": "gmst", "location": "gmst"}, "there twice"),
        ({"location": "offset(3)"}, "holds a covariate"),
        ({"location": "gmst:offset(anomaly)"}, "term by itself"),
        ({"location": "log(offset(gmst))"}, "term by itself"),
        ({"location": "offset(name)"}, "cannot be evaluated"),
    ],
)
def test_refusals(options, message):
    table = RAIN.assign(anomaly=RAIN["y"] - 70, name=list("ab") * 35)
    with pytest.raises(ev.InputError, match=message):
        ev.Maxima(**{"y": "y", "data": table} | options)


def test_a_model_with_no_offsets_says_so():
    with pytest.raises(ev.InputError, match="takes no offset"):
        ev.IDF(ev.datasets.load("uccle"), location="offset(year)")
