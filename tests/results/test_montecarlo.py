"""Figures that the draws or the resamples cannot support."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evbayes as ev
from evbayes.cli import main
from evbayes.errors import quiet
from evbayes.reporting.wording import Digits
from evbayes.results.montecarlo import errors_of, mean_error, to_sure_digits
from tests.models.examples import example, rain

SHORT = stats.genextreme.ppf((np.random.default_rng(0).permutation(25) + 0.5) / 25, -0.35, 900, 500)
WARMTH = np.linspace(-0.3, 0.9, 70)
HEAT = pd.DataFrame(
    {"t": stats.genextreme.rvs(0.4, 30 + 2 * WARMTH, 2, random_state=1), "gmst": WARMTH}
)
CLIMATES = {"at": {"gmst": 0.9}, "versus": {"gmst": -0.3}}


def errors(table):
    return pd.DataFrame(table.attrs["mc_error"])


def test_errors_of_normal_draws_are_the_closed_forms():
    draws, points = np.random.default_rng(0).normal(size=(100, 4000)), [0.5, 0.025, 0.975]
    found = np.mean([errors_of(own, points, (0.0, own)) for own in draws], axis=0)
    quantile = np.sqrt(np.multiply(points, np.subtract(1, points))) / stats.norm.pdf(
        stats.norm.ppf(points)
    )
    np.testing.assert_allclose(found, np.append(quantile, 1) / math.sqrt(4000), rtol=0.06)


def test_the_error_of_a_mean_allows_for_draws_that_repeat():
    draws = np.repeat(np.random.default_rng(0).normal(size=(400, 50)), 10, axis=0)
    assert mean_error(draws).mean() == pytest.approx(1 / math.sqrt(400), rel=0.06)


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.return_levels(100),
        lambda fit: fit.return_periods(4000),
        lambda fit: fit.design_life_level(0.1, years=30),
        lambda fit: fit.design_life_risk(6000, years=30),
    ],
)
def test_the_error_is_how_far_the_seed_moves_a_figure(ask, reseeded):
    """A spread of 30 is known to 13%, so a factor of 1.5 is three standard errors."""
    tables = [ask(fit) for fit in reseeded]
    stated = np.mean([errors(table).to_numpy() for table in tables], axis=0)
    assert (np.abs(np.log(np.std(tables, axis=0, ddof=1) / stated)) < math.log(1.5)).all()


@pytest.fixture(scope="module")
def reseeded():
    with quiet():
        return [ev.GEV(SHORT).fit(seed=seed) for seed in range(30)]


def test_joined_tables_keep_each_rows_error(sea):
    trend = ev.GEV("sea_level", sea, location="year").fit(seed=1)
    table = trend.return_levels([10, 100], at={"year": [1930, 1980]})
    alone = errors(trend.return_levels([10, 100], at={"year": 1980}))
    np.testing.assert_array_equal(errors(table).loc[1980], alone)
    idf = example("idf")[0].fit(seed=1)
    depths, intensities = (ask(["1h", "6h"], [10, 100]) for ask in (idf.depths, idf.intensities))
    assert errors(depths).index.tolist() == depths.index.tolist()
    np.testing.assert_allclose(errors(depths) / depths, errors(intensities) / intensities)
    assert "mc_error" not in trend.model.estimate().return_levels(10, at={"year": 1950}).attrs


@given(st.floats(1e-6, 1e9), st.floats(1e-4, 0.5))
def test_a_figure_is_cut_at_the_first_digit_that_its_error_touches(value, share):
    error = share * value
    place = 10.0 ** math.floor(math.log10(error))
    cut = to_sure_digits(value, error)
    assert abs(cut - value) <= 0.5000001 * place
    assert cut / place == pytest.approx(round(cut / place))


def test_the_report_and_the_command_print_only_those_digits(tmp_path):
    pd.Series(SHORT, pd.RangeIndex(1990, 2015, name="year"), name="q").to_csv(tmp_path / "q.csv")
    call = ["fit", str(tmp_path / "q.csv"), "--periods", "100", "--seed", "1"]
    found = json.loads(CliRunner().invoke(main, [*call, "--format", "json"]).stdout)
    upper, error = found["return_levels"][0]["upper"], found["mc_error"][0]["upper"]
    assert error > 100
    run = CliRunner().invoke(main, [*call, "--report", str(tmp_path / "q.html"), "--no-refit"])
    assert f" {to_sure_digits(upper, error):.0f} " in run.stdout
    assert f"to {to_sure_digits(upper, error):,.0f})" in (tmp_path / "q.html").read_text(
        encoding="utf-8"
    )
    assert Digits(3, {4.8123: 0.02}).span(4.5001, 4.8123) == "4.500 to 4.81"


def test_a_figure_that_rests_on_a_few_draws_is_marked():
    fit = ev.GEV("t", HEAT, location="gmst").fit(seed=1)
    ends = fit._draws["mu"] - 0.3 * fit._draws["mu[gmst]"] - fit._draws["sigma"] / fit._draws["xi"]
    level = np.sort(np.where(fit._draws["xi"] < 0, ends, np.inf))[-50]
    with quiet():
        tables = [
            fit.risk_ratio(level, **CLIMATES),
            fit.return_periods(level, at=CLIMATES["versus"]),
            fit.design_life_risk(level, at=CLIMATES["versus"], years=10),
        ]
        common = fit.risk_ratio(31, **CLIMATES)
    for table in tables:
        assert "of the 4,000 draws" in " ".join(table.attrs["warnings"])
    assert not common.attrs["warnings"]


@pytest.mark.parametrize("interval", ["delta", "bootstrap"])
def test_the_limits_of_a_ratio_may_be_infinite_but_are_never_missing(interval):
    with quiet():
        estimate = ev.GEV("t", HEAT, location="gmst").estimate()
        end = estimate.return_levels(1e12, at=CLIMATES["versus"]).iloc[0, 0]
        levels = [end - 0.02, end + 0.5, end + 9]
        table = estimate.risk_ratio(levels, **CLIMATES, interval=interval, resamples=40, seed=1)
    assert table[["lower", "upper"]].notna().all(axis=None)
    assert table["estimate"].iloc[1] == table["upper"].iloc[1] == math.inf
    text = " ".join(table.attrs["warnings"])
    assert ("delta interval of the ratio" in text) == (interval == "delta")
    assert "draws" not in text


@pytest.mark.parametrize("interval", ["delta", "bootstrap"])
@pytest.mark.parametrize("peaks", [True, False])
def test_a_levels_period_and_its_yearly_risk_have_one_interval(sea, peaks, interval):
    estimate = (ev.GPD(rain, threshold=30) if peaks else ev.GEV(sea)).estimate()
    level, options = estimate.return_levels(10).iloc[0, 0], {"interval": interval, "seed": 1}
    periods = estimate.return_periods(level, **options).iloc[0].to_numpy()
    risks = estimate.design_life_risk(level, years=1, **options).iloc[0].to_numpy()
    np.testing.assert_allclose(
        risks[[0, 2, 1]], -np.expm1(-1 / periods) if peaks else 1 / periods, rtol=1e-6
    )
