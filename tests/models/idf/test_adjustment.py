"""The number from ranks that divides each year's log-likelihood."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from evbayes.models.idf.adjustment import inflation
from tests.models.idf import dependence
from tests.models.idf.records import OFF_THE_CURVE, by_year, depths
from tests.models.idf.test_posterior import in_named_terms

NO_TREND = np.zeros((1, 0))


@pytest.mark.parametrize(
    ("station", "kind", "k"),
    [("goerlitz", "depth", 3.7), ("montreal", "intensity", 3.0), ("toronto", "intensity", 5.4)],
)
def test_k_of_real_tables(record, station, kind, k):
    """As an independent implementation found them."""
    with quiet():
        model = ev.IDF(record(f"{station}_annual_maxima.csv"), values=kind)
    assert model._mean_inflation == pytest.approx(k, abs=0.06)


def test_k_runs_from_one_for_independence_to_the_number_of_copies():
    values = np.random.default_rng(0).gumbel(size=(20_000, 4))
    assert inflation(values, NO_TREND)[0] == pytest.approx(1, abs=0.03)
    copies = values[:, [0, 0, 0, 1]]
    copies[0, 1:] = copies[1, 2] = np.nan
    np.testing.assert_allclose(inflation(copies, NO_TREND)[:3], [1, 5 / 3, 10 / 4], atol=0.02)


def test_durations_that_barely_overlap_count_as_one():
    values = np.random.default_rng(0).gumbel(size=(40, 2))
    values[:18, 0] = values[22:, 1] = np.nan
    np.testing.assert_array_equal(inflation(values, NO_TREND)[17:23], [1, 2, 2, 2, 2, 1])


@given(st.integers(0, 1000), st.floats(0.1, 10), st.floats(0.2, 3))
def test_k_depends_on_ranks_alone_and_not_on_noise_in_ties(seed, unit, power):
    table = depths(20, seed).round().to_numpy()
    noisy = table * (1 + 2**-52 * np.random.default_rng(seed).integers(-2, 3, table.shape))
    found = inflation(table, NO_TREND)
    np.testing.assert_allclose(inflation(unit * noisy**power, NO_TREND), found, rtol=1e-12)
    assert ((found >= 1) & (found <= table.shape[1] + 1e-12)).all()


def test_the_posterior_is_the_priors_times_each_years_likelihood_to_one_over_k():
    priors = {"mu": (20, 3), "sigma": (6, 2), "xi": (0.1, 0.2), "theta": (0, 0.3), "eta": (0.7, 1)}
    table = depths()
    table.iloc[:20, :4] = np.nan
    model = ev.IDF(table, priors={k: ev.priors.normal(*moments) for k, moments in priors.items()})
    points = np.array([[20, 6, 0.1, 0.1, 0.75], [22, 8, 0.0, 0.2, 0.8], [19, 7, 0.2, 0.02, 0.99]])
    means, sds = np.transpose(list(priors.values()))
    k = inflation(table.to_numpy(), NO_TREND)
    assert k[0] < 5 < k[-1]
    expected = [
        (by_year(table, *p) / k).sum() + stats.norm.logpdf(p, means, sds).sum() for p in points
    ]
    found = [in_named_terms(model, "anchored", list(priors), p) for p in points]
    np.testing.assert_allclose(np.diff(found), np.diff(expected), atol=1e-4)


def mixtures(seed):
    """Each duration is half a common storm and half its own, so the maximum has theta = 0."""

    def storms(seed):
        return 30 + 80 * ((-np.log(np.random.default_rng(seed).random(41))) ** -0.1 - 1)

    hours = (1, 3, 6, 24)
    own = {
        f"{h}h": (storms(seed) + storms(seed + 9 + i)) / 4 * h**0.35 for i, h in enumerate(hours)
    }
    return pd.DataFrame(own, pd.RangeIndex(1961, 2002, name="year")).cummax(axis=1)


@pytest.mark.parametrize(("seed", "depth"), [(14, 85), (82, 135)])
def test_a_maximum_at_theta_zero_gives_the_depth_of_the_plain_likelihood(seed, depth):
    levels = ev.IDF(mixtures(seed)).fit(seed=1).return_levels(100, duration="24h")
    assert levels["median"].item() == pytest.approx(depth, rel=0.05)


def test_the_profile_at_theta_zero_is_that_of_simple_scaling():
    with quiet():
        free, fixed = (
            ev.IDF(mixtures(14), theta=theta).estimate().depths("24h", 100, interval="profile")
            for theta in (None, 0)
        )
    np.testing.assert_allclose(free, fixed, rtol=0.01)


@OFF_THE_CURVE
def test_maxima_of_an_hourly_series_are_fitted():
    hours = pd.date_range("1990", "2020", freq="h", inclusive="left")
    rain = pd.Series(np.random.default_rng(1).gamma(0.02, 8, len(hours)), hours)
    fit = ev.IDF(ev.duration_maxima(rain, ["1h", "2h", "6h", "24h", "72h"]), step=0).fit(seed=1)
    truth = stats.gamma.ppf(0.99 ** (1 / 8766), 0.02, scale=8)
    levels = fit.return_levels(100, duration="1h").iloc[0]
    assert levels["lower"] < truth < levels["upper"]
    assert levels["median"] == pytest.approx(62, rel=0.05)


def test_a_saved_fit_keeps_its_adjustment(tmp_path, monkeypatch):
    fit = ev.IDF(mixtures(14)).fit(seed=1)
    fit.save(tmp_path / "fit.nc")
    with quiet():
        before = ev.compare({"a": fit})
        monkeypatch.setattr("evbayes.models.idf.model.inflation", lambda *_: np.ones(41))
        loaded = ev.load(tmp_path / "fit.nc")
        np.testing.assert_array_equal(loaded._posterior.inflation, fit._posterior.inflation)
        assert ev.compare({"a": loaded})["pareto_k"].equals(before["pareto_k"])


@pytest.mark.slow
def test_a_slice_of_the_coverage_study():
    """Of 60 records, 54 should hold the truth; 46 or fewer has a chance of 0.2%."""
    held = [dependence.held("plain", kind, seed) for kind in dependence.KINDS for seed in range(20)]
    assert (np.sum(held, axis=0) > 46).all()


@pytest.mark.slow
@pytest.mark.parametrize("hypothesis", dependence.true_hypotheses("gaussian"))
def test_a_slice_of_the_study_of_tests(hypothesis):
    """Of 45 true hypotheses, 8 or more are rejected at 5% with a chance of 0.2%."""
    tests = [
        dependence.judged(hypothesis, k, seed)[0] for k in dependence.KINDS for seed in range(15)
    ]
    assert sum(test.p_value < 0.05 for test in tests) < 8
