"""Partial periods, the recording interval, multiscaling, and the check of the scaling."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from tests.models.idf.dependence import recorded, simulate
from tests.models.idf.records import HOURS, LABELS
from tests.models.idf.test_posterior import in_named_terms
from tests.models.storms.climates import CLIMATES, hourly_rain

pytestmark = pytest.mark.filterwarnings("ignore:Depth falls with duration")


@pytest.fixture(scope="module")
def published(reference_dir):
    return json.loads((reference_dir / "published.json").read_text(encoding="utf-8"))


def test_the_german_guidelines_table_for_goerlitz(record, published):
    theirs = published["goerlitz_dwa_a531"]
    estimate = ev.IDF(record(theirs["data"]), shape=0.1, step="5min").estimate()
    durations, table = [f"{m}min" for m in theirs["durations_min"]], theirs["depth_mm_by_Tn"]
    ours = estimate.depths(durations, [*map(int, table)], recurrence="partial")["estimate"]
    gaps = (ours / np.transpose([*table.values()]).ravel() - 1).abs()
    assert gaps.loc[["5min", "60min", "1440min"], 100].max() < 0.03
    assert gaps.max() == pytest.approx(0.033, abs=5e-4)


def test_montreal(record, published):
    theirs, again = published["montreal"], published["recomputed_montreal_multiscaling"]
    plain, multi = (
        ev.IDF(record(theirs["data"]), values="intensity", multiscaling=own).estimate()
        for own in (False, True)
    )
    mu, sigma, xi, theta, eta = plain.params
    found = [mu * (1 + theta) ** -eta, sigma * (1 + theta) ** -eta, xi, eta, theta]
    expected = [theirs[name] for name in ("mu0", "sigma0", "xi", "alpha", "delta")]
    np.testing.assert_allclose(found, expected, atol=6e-5, rtol=1e-5)
    names = ["eta2", "xi", "eta", "theta"]
    np.testing.assert_allclose(multi.params[names], [again[name] for name in names], atol=6e-5)
    assert -multi.loglik == pytest.approx(again["negative_loglik"], abs=1e-3)
    assert ev.deviance_test(plain, multi).df == 1


def test_a_partial_period_is_the_mean_time_between_storms():
    fit, periods = ev.IDF(simulate("gaussian", 0)).fit(seed=1), np.array([0.5, 1, 100])
    ours = fit.depths("1h", periods, recurrence="partial")
    np.testing.assert_allclose(ours, fit.depths("1h", 1 / (1 - np.exp(-1 / periods))))
    assert ours.index.get_level_values("period").tolist() == [0.5, 1, 100]
    assert ours.attrs["mc_error"]["median"]["1h", 0.5] > 0
    back = fit.return_periods(ours["predictive"], duration="1h", recurrence="partial")
    np.testing.assert_allclose(back["predictive"], periods)
    with pytest.warns(ev.EvbayesWarning, match="every 0.2 year is below nearly all"):
        fit.intensities("1h", 0.2, recurrence="partial")
    for options, message in [
        ({"periods": 0}, "at least 0.1 year"),
        ({"aep": 0.1}, "Give one"),
        ({"periods": 2, "recurrence": "pds"}, "recurrence must be"),
    ]:
        with pytest.raises(ev.InputError, match=message):
            fit.depths("1h", **{"recurrence": "partial"} | options)


def test_the_one_year_depth_is_passed_by_one_storm_a_year():
    rain = hourly_rain("continental", 150, 1)
    with quiet():
        estimate = ev.IDF(ev.duration_maxima(rain, ["1h", "2h", "6h"])).estimate()
        depths = estimate.depths("1h", [0.5, 1], recurrence="partial")["estimate"]
    counts = [len(ev.peaks(rain, threshold=depth, decluster="12h")) for depth in depths]
    np.testing.assert_allclose(counts, [300, 150], rtol=0.15)


def test_the_correction_is_that_of_the_table_by_weiss_factor():
    true = simulate("gaussian", 1)
    ours, theirs = ev.IDF(recorded(true, 1 / 12), step="5min").estimate(), ev.IDF(true).estimate()
    np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-5)
    drawn = [ev.plot_data(ev.plot_idf(e, ax=Figure().subplots())) for e in (ours, theirs)]
    pd.testing.assert_frame_equal(*drawn, rtol=1e-4)
    with pytest.raises(ev.InputError, match=r"'5min' .* shorter than the gauge's step of 10 min"):
        ev.IDF(true, step="10min")
    with pytest.raises(ev.InputError, match="not a special case"):
        ev.deviance_test(ev.IDF(true, theta=0), ev.IDF(true, step="5min"))


def test_the_correction_removes_most_of_the_bias_of_hourly_steps():
    durations, found = ["1h", "2h", "3h", "6h", "12h", "24h"], []
    for climate in CLIMATES:
        fine = hourly_rain(climate, 25, 1, parts=12)
        true, coarse = (ev.duration_maxima(s, durations) for s in (fine, fine.resample("1h").sum()))
        with quiet():
            models = ev.IDF(true), ev.IDF(coarse), ev.IDF(coarse, step="1h")
            levels = [m.estimate().depths(["1h", "2h"], 5)["estimate"].to_numpy() for m in models]
        found.append(np.array(levels[1:]) / levels[0] - 1)
    before, after = np.mean(found, axis=0)
    assert (before < [-0.06, -0.03]).all()
    assert (np.abs(after) < np.abs(before) / 2).all()


def test_a_table_that_knows_its_step_says_how_much_it_matters(tmp_path):
    table = ev.duration_maxima(hourly_rain("maritime", 15, 1), ["1h", "2h", "6h", "24h"])
    with pytest.warns(ev.EvbayesWarning, match="14% at 1h, 7% at 2h. Pass step='1h'"):
        ev.IDF(table)
    with pytest.warns(ev.EvbayesWarning, match="corrected for steps of 30 min"):
        ev.IDF(table, step="30min")
    assert not (ev.IDF(table, step=0).warnings + ev.IDF(table, step="1h").warnings)
    assert not ev.IDF(table[["6h", "24h"]], theta=0).warnings


def test_multiscaling_has_rs_likelihood_and_one_posterior_in_both_forms():
    table = simulate("gaussian", 2, eta2=0.08)
    model = ev.IDF(table, multiscaling=True)
    mu, sigma, xi, theta, eta, eta2 = (estimate := model.estimate()).params
    x = HOURS + theta
    dist = stats.genextreme(-xi, mu * x**-eta, sigma * x ** -(eta + eta2))
    assert estimate.loglik == pytest.approx(dist.logpdf(table / HOURS).sum())
    np.testing.assert_allclose(estimate.intensities(LABELS, 50)["estimate"], dist.isf(0.02))
    points = estimate.params.to_numpy() * (1 + 0.02 * np.random.default_rng(0).normal(size=(3, 6)))
    gaps = [
        np.subtract(
            *(
                in_named_terms(model, form, model._parameters, p)
                for form in ("anchored", "textbook")
            )
        )
        for p in points
    ]
    assert np.ptp(gaps) < 1e-3


def test_the_contract_holds_with_every_option(check_contract):
    def model(seed):
        table = recorded(simulate("gaussian", seed, eta2=0.05), 1 / 12).iloc[:, ::2]
        daily = 0.9 * table["24h"]
        return ev.IDF(table, multiscaling=True, step="5min", daily=daily, theta=0.07, shape=0.1)

    check_contract(model(0), model(1))


@settings(max_examples=4)
@given(seed=st.integers(0, 99), eta2=st.sampled_from([-0.3, 0.3]), split=st.sampled_from([None, 1]))
def test_curves_keep_their_order_however_hard_the_data_pull(seed, eta2, split):
    table = simulate("gaussian", seed, 15, eta2).clip(0.05).cummax(axis=1)
    with quiet():
        model = ev.IDF(table, multiscaling=True, split=split, theta=0.07)
        fit, hours = model.fit(seed=1, draws=100, sampler="direct"), np.geomspace(1 / 12, 24, 9)
        depths = np.array([fit.return_level_draws([1.6, 10, 1e6], duration=d) for d in hours])
    assert (np.diff(depths, axis=0) >= 0).all()
    assert (np.diff(depths.T / hours) <= 0).all()


@pytest.mark.parametrize(
    ("table", "remedy", "option"),
    [
        (simulate("gaussian", 0, 80) * np.maximum(HOURS, 2) ** 0.15, "split=", {"split": "2h"}),
        (simulate("gaussian", 0, 80, eta2=0.12), "multiscaling=True", {"multiscaling": True}),
    ],
)
def test_the_warning_names_what_mends_the_curve(table, remedy, option):
    with quiet():
        results = ev.IDF(table).estimate(), ev.IDF(table).fit(seed=1, draws=250)
    assert all(f"Try {remedy}" in " ".join(result.warnings) for result in results)
    mended = ev.IDF(table, **option).estimate()
    period = 2 if "split" in option else 100  # The one that the warning speaks of.
    before, after = (r.scaling_check(period)["gap"].abs().max() for r in (results[0], mended))
    assert after < 0.7 * before


def test_an_own_fit_is_that_of_the_column_alone():
    table = simulate("gaussian", 3)
    table.iloc[5:, 0] = np.nan
    estimate = ev.IDF(table, shape=0.1).estimate()
    found = estimate.scaling_check(20)
    alone = ev.GEV(table["6h"], shape=0.1).estimate("lmoments").return_levels(20)
    assert found.loc[("6h", 20), "own"] == pytest.approx(alone.iloc[0, 0])
    np.testing.assert_allclose(found["curve"], estimate.depths(LABELS, 20)["estimate"])
    assert np.isnan(found.loc[("5min", 20), "own"])
    ax = ev.plot_idf(estimate, 20, values="depth", points="fits", ax=Figure().subplots())
    assert ev.plot_data(ax).loc[(6, 20), "observed"] == pytest.approx(alone.iloc[0, 0])
