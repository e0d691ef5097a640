"""The three likelihoods of Muller (2006), chapter 4."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from tests.models.idf.records import depths, thesis_law, thesis_parameters, thesis_record

DURATIONS = ["1h", "6h", "12h", "24h", "48h", "72h", "calendar day"]

# These likelihoods draw durations independently, so a simulated year's depths are not in order.
UNORDERED = pytest.mark.filterwarnings("ignore:Depth falls with duration")


def point(version, **more):
    return {name: np.array([v]) for name, v in (thesis_parameters(version) | more).items()}


def built(version, **options):
    with quiet():
        return ev.IDF(**thesis_record(version, **options), adjust=False)


@pytest.mark.parametrize(
    ("version", "period", "levels"),
    [
        ("V1", 10, [28.67, 62.07, 80.04, 97.49, 112.53, 120.48, 93.67]),
        ("V3", 10, [29.76, 58.51, 80.77, 105.05, 124.66, 133.59, 100.03]),
        ("V3", 100, [52.50, 103.20, 142.47, 185.30, 219.89, 235.65, 178.48]),
    ],
)
def test_levels_that_follow_from_table_4_2(version, period, levels):
    model, at = built(version), pd.DataFrame(index=[0])
    found = [model._tail(at, duration=d)(point(version)).level(period)[0] for d in DURATIONS]
    assert found == pytest.approx(levels, abs=0.0051)


def test_third_likelihood_is_the_printed_one():
    arguments, phi, xi = thesis_record("V3"), 0.265, 0.131
    table, daily = arguments["maxima"], arguments["daily"]
    laws = {d: thesis_law("V3", d) for d in (1, 24, 72, None)}
    s1, s2 = -laws[24].logcdf(table["24h"]), -laws[72].logcdf(table["72h"])
    total = s1 ** (1 / phi) + s2 ** (1 / phi)
    pairs = -(total**phi) + (1 / phi + xi) * np.log(s1 * s2) + (phi - 2) * np.log(total)
    pairs += np.log(total**phi + 1 / phi - 1) - np.log(laws[24].args[2] * laws[72].args[2])
    of_depths = pairs.sum() + laws[1].logpdf(table["1h"]).sum() + laws[None].logpdf(daily).sum()
    to_intensities = len(table) * np.log(24 * 72) + len(daily) * np.log(24)
    found = built("V3")._log_likelihood(point("V3", dependence=phi))
    assert found.shape == (1, 122)
    assert found.sum() == pytest.approx(of_depths + to_intensities)


@pytest.mark.parametrize("version", ["V1", "V2", "V3"])
def test_simulated_records_give_back_what_is_identified(version):
    model = built(version, years=800, daily_years=1600)
    with quiet():
        estimate = model.estimate()
    truth = thesis_parameters(version) | {"dependence": 0.265}
    names = ["xi", "daily_power"] + {"V1": ["theta", "eta"], "V2": [], "V3": ["dependence"]}[
        version
    ]
    for name in names:
        assert abs(estimate.params[name] - truth[name]) < 3 * estimate.std_errors[name], name
    levels = estimate.depths(["1h", "24h", "72h", "daily"], 10, ci_prob=0.997)
    expected = [thesis_law(version, d).ppf(0.9) for d in (1, 24, 72, None)]
    assert ((levels["lower"] < expected) & (expected < levels["upper"])).all()
    assert (levels["upper"] / levels["lower"] < 1.15).all()


@pytest.mark.slow
@UNORDERED
def test_too_few_durations_are_named_wherever_numbers_appear():
    with pytest.warns(ev.EvbayesWarning, match="too few.*theta and theta_short"):
        model = ev.IDF(**thesis_record("V2"), adjust=False)
    fit = model.fit(seed=1)
    assert fit.diagnostics.ok
    assert "too few" in " ".join(fit.depths("6h", 10).attrs["warnings"])
    with pytest.warns(ev.EvbayesWarning, match="The estimate holds theta"):
        estimate = model.estimate()
    assert estimate.aic == pytest.approx(2 * 6 - 2 * estimate.loglik)
    with pytest.warns(ev.EvbayesWarning, match="left empty"):
        levels = estimate.depths(["1h", "6h"], 10)
    assert list(levels["lower"].isna()) == [False, True]
    assert "too few" not in str(ev.IDF(**thesis_record("V2"), theta=(0.88, 5.61)).warnings)
    with pytest.warns(ev.EvbayesWarning, match="too few"):
        ev.IDF(depths()[["1h", "24h"]])


@UNORDERED
def test_a_long_daily_record_narrows_the_24_hour_interval():
    arguments = thesis_record("V2", years=20, daily_years=150)
    table, daily = arguments["maxima"], arguments["daily"]
    alone, joined = (
        ev.IDF(table, daily=record, theta=2).fit(seed=1).depths("24h", 100).iloc[0]
        for record in (None, daily)
    )
    assert joined["upper"] / joined["lower"] < alone["upper"] / alone["lower"]


def test_a_logistic_chain_that_moves_the_shape_is_reported(record):
    table = record("goerlitz_annual_maxima.csv", index_col="year")
    chain = list(zip(table.columns, table.columns[1:], strict=False))
    with pytest.warns(ev.EvbayesWarning, match="move the estimate of xi from 0.068 to 0.2"):
        ev.IDF(table, logistic=chain).estimate()


def test_replicates_have_the_logistic_dependence_along_a_chain():
    model = ev.IDF(depths(), logistic=[("6h", "24h"), ("1h", "6h")])
    values = {"mu": 20, "sigma": 6, "xi": 0.1, "theta": 0, "eta": 1}
    values |= {"dependence[1h,6h]": 0.3, "dependence[6h,24h]": 0.8}
    draws = {name: np.full(200, float(value)) for name, value in values.items()}
    hour, six, day = model._replicate(draws, np.random.default_rng(0)).reshape(-1, 9).T[[4, 6, 8]]
    # Kendall's tau of the logistic law is 1 - dependence; its error here is 0.007.
    assert stats.kendalltau(hour, six).statistic == pytest.approx(0.7, abs=0.02)
    assert stats.kendalltau(six, day).statistic == pytest.approx(0.2, abs=0.02)
    assert stats.kstest(day, stats.genextreme(-0.1, 20, 6).cdf).pvalue > 0.001
