"""The model as users meet it."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import evbayes as ev
from evbayes.errors import EvbayesWarning, InputError
from tests.models.persistence import processes

MULLER = {"sigma": 93.3, "xi": 0.103, "lam": 0.23, "b": 0.008}


def days(dependence=0.7, years=30, seed=1, **margin):
    return processes.rain(processes.logistic(dependence, (years, 365), seed), **margin)


def events(number, seed):
    u = processes.muller(0.23, 1.31, 0.484, (number, 4), seed)
    return processes.storms(u, **MULLER, floor=130, threshold=250).tolist()


def assert_recovered(found, truth):
    errors = (found.params - pd.Series(truth)) / found.std_errors
    assert (errors[list(truth)].abs() < 3).all(), errors


@pytest.fixture(scope="module")
def series():
    return days()


@pytest.fixture(scope="module")
def fit(series):
    return ev.Persistence(series, threshold=20).fit(seed=1)


@pytest.mark.slow
def test_a_series_keeps_the_contract(check_contract):
    model = ev.Persistence(days(years=10), threshold=20)
    check_contract(model, ev.Persistence(days(0.5, 12, 2), threshold=25))


@pytest.mark.slow
def test_events_keep_the_contract(check_contract):
    model = ev.Persistence(events(70, 1), threshold=250, floor=130, years=20)
    fit = check_contract(model, ev.Persistence(events(90, 2), threshold=260, floor=135, years=9))
    assert model.transition == "ledford-tawn"
    chain = model._chain(fit._draws)
    heights = np.linspace(0, np.log(chain.lam * 280 * 10_000), 30)
    assert np.isfinite(chain.log_stop(heights)).all()
    assert (chain.eta > 0.5).any()
    assert fit.cluster_lengths(5)["upper"].iloc[-1] == 0
    with pytest.raises(InputError, match="proper distribution only out to 2e"):
        fit.return_levels(1e6)
    with pytest.raises(InputError, match="whole number of successive storms"):
        fit.return_levels(10, duration="3d")


@pytest.mark.parametrize("dependence", [0.3, 0.6, 0.9])
def test_the_logistic_chain_is_chosen_and_recovered(dependence):
    model = ev.Persistence(days(dependence, 150), threshold=20)
    assert model.transition == "logistic"
    truth = {"sigma": 8, "xi": 0.1, "lam": 0.03, "dependence": dependence}
    assert_recovered(model.estimate(), truth)


def test_the_six_parameters_of_the_thesis_are_recovered():
    """The posterior medians of Muller (2006), Table 8.1."""
    found = ev.Persistence(events(5000, 1), threshold=250, floor=130).estimate()
    assert_recovered(found, MULLER | {"eta": 0.484})
    assert found.transitions().loc["a", "lower"] < 1.31 < found.transitions().loc["a", "upper"]
    assert found._optimum.value == pytest.approx(found.loglik)
    counts = np.bincount((np.array(events(5000, 1)) > 250).sum(axis=1)) / 5000
    np.testing.assert_allclose(found.exceedance_counts(4)["estimate"], counts, atol=0.015)


@pytest.mark.slow
def test_a_morgenstern_chain_gives_the_probability_of_the_thesis():
    u = processes.morgenstern(0.8, (20, 2000), 1).ravel()
    values = processes.storms(u, 0.25, 100, 0.5, 0.1, 15, 30)
    model = ev.Persistence(values, threshold=30, floor=15)
    assert model.transition == "ledford-tawn"
    truth = {"p11": 0.3625, "lam": 0.25, "sigma": 100, "xi": 0.5, "b": 0.1}
    # This process has eta = 1/2 only in the far tail; near the threshold it asks for more.
    with pytest.warns(EvbayesWarning, match="edge of the range"):
        found = model.estimate()
    assert_recovered(found, truth)
    with pytest.raises(InputError, match="obs_per_year"):
        found.return_levels(10)


@pytest.mark.slow
def test_clusters_are_those_counted_in_a_long_record():
    series = days(0.6, 200)
    found, above = ev.Persistence(series, threshold=20).estimate(), series > 20
    runs = series[above].groupby((~above).cumsum()[above])
    counted = [runs.size().mean(), runs.sum().mean(), len(runs) / 200]
    np.testing.assert_allclose(found.clusters()["estimate"], counted, rtol=0.03)
    shares = np.bincount(runs.size())[1:5] / len(runs)
    np.testing.assert_allclose(found.cluster_lengths(4)["estimate"], shares, atol=0.025)
    index = (runs.max() > 30).sum() / (series > 30).sum()
    assert found.extremal_index(30)["estimate"] == pytest.approx(index, abs=0.04)
    observed = runs.sum().nlargest(21).iloc[-1]
    level = found.return_levels(10, duration="cluster").iloc[0]
    assert level["lower"] < observed < level["upper"]


@pytest.mark.slow
def test_fort_collins(record, reference):
    rain = record("fort_collins_daily.csv", index_col=0, parse_dates=True)["precip_in"]
    fit = ev.Persistence(rain, threshold=0.395).fit(seed=1)
    index, known = fit.extremal_index(), reference["fort_collins_extremal_index"]["values"]
    assert index["lower"] < known["runs"]["theta"] < index["upper"]
    maxima = ev.duration_maxima(rain, ["2d", "3d"])
    for duration in maxima:
        gev = ev.GEV(maxima[duration]).fit(seed=1).return_levels(10).iloc[0]
        level = fit.return_levels(10, duration=duration).iloc[0]
        assert gev["lower"] < level["median"] < gev["upper"]
    with pytest.warns(EvbayesWarning, match="overstates rare totals"):
        ev.Persistence(rain, threshold=0.395, transition="logistic")


def test_strong_dependence_never_gives_an_improper_fit_and_says_so():
    with pytest.warns(EvbayesWarning, match="understates rare totals"):
        model = ev.Persistence(days(0.5), threshold=20, transition="ledford-tawn")
    with pytest.warns(EvbayesWarning, match="edge of the range"):
        found = model.estimate()
    assert np.isnan(found.std_errors["eta"])
    heights = np.linspace(0, np.log(found.params["lam"] * 365 * 30 * 9_999), 30)
    assert np.isfinite(model._chain(found._point).log_stop(heights)).all()


def test_independent_values_have_no_clusters():
    series = processes.rain(np.random.default_rng(1).random((20, 365)))
    fit = ev.Persistence(series, threshold=20).fit(seed=1)
    assert fit.diagnostics.ok
    assert fit.extremal_index(np.inf)["lower"] > 0.9


def test_levels_grow_with_duration_and_belong_to_their_draw(fit):
    one, three = (fit.return_level_draws([10, 1e4], duration=d) for d in (None, "3d"))
    assert ((one < three) & (three < 3 * one)).all()
    xr.testing.assert_equal(three, fit.return_level_draws([10, 1e4], duration=pd.Timedelta("72h")))
    some = {name: draws[:5] for name, draws in fit._draws.items()}
    alone = fit.model._tail(pd.DataFrame(), duration="3d")(some).level(10)
    np.testing.assert_allclose(alone, three[0, :5, 0])


def test_every_kind_of_interval_agrees_with_the_posterior(fit):
    posterior, found = fit.return_levels(5, duration="3d").iloc[0, :3], fit.model.estimate()
    for interval in ("delta", "profile", "bootstrap"):
        table = found.return_levels(5, duration="3d", interval=interval, resamples=60, seed=1)
        np.testing.assert_allclose(table.iloc[0], posterior, rtol=0.08)


def test_units_and_containers_do_not_matter(series, fit):
    other = ev.Persistence(1e-3 * series.to_numpy() + 50, threshold=50.02, obs_per_year=365.25)
    ours, theirs = (m.estimate().return_levels(50, duration="3d") for m in (fit.model, other))
    np.testing.assert_allclose((theirs["estimate"] - 150) * 1e3, ours["estimate"], rtol=1e-3)
    table = series.rename_axis("date").reset_index()
    for model in (
        ev.Persistence("rain", table, threshold=20),
        ev.Persistence(series.iloc[::-1].to_xarray(), threshold=20),
        ev.Persistence(series.to_period(), threshold=20),
    ):
        assert model._contest == fit.model._contest


def test_events_may_be_lists_labels_or_a_column_and_lose_their_small_storms():
    listed = events(60, 3)
    table = pd.DataFrame({"depth": np.ravel(listed), "id": np.repeat(range(60), 4).astype(str)})
    options = {"threshold": 250, "floor": 130}
    expected = ev.Persistence(listed, **options).estimate().loglik
    for model in (
        ev.Persistence("depth", table, events="id", **options),
        ev.Persistence(table["depth"], events=table["id"], **options),
        ev.Persistence(table["depth"].tolist(), events=table["id"].tolist(), **options),
        ev.Persistence([[event[0], 5, *event[1:]] for event in listed] + [[7]], **options),
    ):
        assert model.estimate().loglik == pytest.approx(expected)


def test_a_gap_is_neither_dry_nor_time_observed(series, fit):
    half = len(series) // 2
    later = series.iloc[half:].shift(3650, freq="D")
    found = ev.Persistence(pd.concat([series.iloc[:half], later]), threshold=20).estimate()
    pd.testing.assert_frame_equal(found.clusters(), fit.model.estimate().clusters(), rtol=1e-3)


def test_totals_that_the_record_contradicts_are_flagged():
    """All the rain falls in one year of three, which no chain of neighbours can know."""
    series = days(0.8, 90, lam=0.09)
    series[series.index.year % 3 > 0] = 0
    found = ev.Persistence(series, threshold=20, transition="logistic").estimate()
    with pytest.warns(EvbayesWarning, match="2-year level .* too high"):
        assert found.return_levels(10, duration="2d").attrs["warnings"]


def test_priors_and_comparison(series, fit):
    with pytest.warns(EvbayesWarning, match="understates"):
        model = ev.Persistence(
            series,
            threshold=20,
            transition="ledford-tawn",
            priors={"eta": ev.priors.uniform(0, 0.5)},
        )
    with pytest.warns(EvbayesWarning, match="presses on the bound 0.5"):
        weak = model.fit(seed=1, sampler="direct")
    assert weak._draws["eta"].max() < 0.5
    table = ev.compare({"weak": weak, "logistic": fit})
    assert list(table.index) == ["logistic", "weak"]
    assert table.loc["logistic", "p_loo"] == pytest.approx(4, abs=1.5)
    assert ev.deviance_test(ev.Persistence(series, threshold=20, shape=0), fit).df == 1
    with pytest.raises(InputError, match="threshold"):
        ev.compare({"a": fit, "b": ev.Persistence(series, threshold=25).estimate()})


def test_replicates_keep_the_margin_and_the_dependence(fit):
    point = {k: np.full(100, v) for k, v in fit.summary()["median"].items()}
    again = fit.model._replicate(point, np.random.default_rng(0))
    law = stats.genpareto(point["xi"][0], 20, point["sigma"][0])
    assert law.cdf(again).mean() == pytest.approx(0.5, abs=0.01)
    ranks = [stats.spearmanr(row[1:], row[:-1])[0] for row in (*again, fit.model.observed)]
    assert min(ranks[:-1]) < ranks[-1] < max(ranks[:-1])


@pytest.mark.parametrize("transformed", [True, False])
def test_the_pymc_model_has_its_variables_by_name(fit, transformed):
    built = fit.model.build(transformed)
    assert isinstance(built, pm.Model)
    assert {"sigma", "xi", "lam", "dependence", "y"} <= set(built.named_vars)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"threshold": 500}, "leaves 0 exceedances"),
        (None, {"threshold": -1}, "no tail"),
        (None, {"floor": 1}, "cannot lose them"),
        (None, {"floor": 25}, "must be below"),
        (None, {"transition": "gumbel"}, "must be one of"),
        (None, {"events": [1, 2]}, "got 2 labels"),
        (None, {"events": np.arange(30 * 365) % 7}, "comes back"),
        (None, {"events": np.arange(30 * 365)}, "Only 0 of"),
        (None, {"priors": {"return_level": ev.priors.return_level(100, high=900)}}, "simulated"),
        (lambda s: s[s > 20], {}, "no regular step"),
        (lambda s: s.resample("MS").max(), {}, "too coarse"),
        (lambda s: pd.concat([s[:5000], s[5000::3]]), {}, "time step changes"),
        (lambda s: s.clip(upper=20.001), {}, "tied"),
    ],
)
def test_bad_records_are_refused(series, change, options, message):
    with pytest.raises(InputError, match=message):
        ev.Persistence(change(series) if change else series, **({"threshold": 20} | options))


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda fit: fit.return_levels(10, duration="6h"), "shorter than the series' step of 1 d"),
        (lambda fit: fit.return_levels(10, duration=3), r"\(3 h\) is shorter"),
        (lambda fit: fit.return_levels(10, duration="36h"), "not a whole multiple"),
        (lambda fit: fit.return_levels(10, duration="365d"), "too long"),
        (lambda fit: fit.return_levels(10, site="a"), "no site="),
        (lambda fit: fit.return_levels(1), "longer than one block"),
        (lambda fit: fit.extremal_index(5), "below the threshold"),
        (lambda fit: fit.exceedance_counts(1000), "at most 100"),
    ],
)
def test_bad_questions_are_refused(fit, question, message):
    with pytest.raises(InputError, match=message):
        question(fit)
