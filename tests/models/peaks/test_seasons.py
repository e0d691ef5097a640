"""A rate of peaks that varies, and levels over the whole year."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evbayes as ev
from evbayes.errors import quiet
from evbayes.models.univariate import Univariate
from evbayes.regression.nodes import cells, centres
from tests.models.peaks.records import SEASONS, XI, by_season, smooth

TABLE, SMOOTH = by_season(), smooth()
ALL = {"season": "all"}


def gpd(table=TABLE, **options):
    return ev.GPD("y", table, threshold=10, **options)


def true_level(period, seasons=SEASONS):
    def rate(level):
        own = (SEASONS[name] for name in seasons)
        return sum(91.3 * p * stats.genpareto.sf(level, XI, 10, scale) for _, p, scale in own)

    return optimize.brentq(lambda level: rate(level) - 1 / period, 10, 500)


@pytest.fixture(scope="module")
def long():
    return by_season(600)


def test_the_slopes_are_those_of_poisson_regression():
    table = SMOOTH.assign(t=np.repeat(np.arange(40.0), 366)[: len(SMOOTH)]).drop(
        SMOOTH.index[900:2500]
    )
    turn = 2 * np.pi * (table.index.day_of_year - 1) / (365 + table.index.is_leap_year)
    for formula, columns, error in [
        ("harmonic(date)", [np.cos(turn), np.sin(turn)], 1e-4),
        ("harmonic(date) + t", [np.cos(turn), np.sin(turn), table["t"]], 5e-3),
    ]:
        x, y = np.column_stack([np.ones(len(table)), *columns]), (table["y"] > 10).to_numpy()
        slopes = np.r_[-3.5, np.zeros(len(columns))]
        for _ in range(12):
            information = x.T * (mean := np.exp(x @ slopes)) @ x
            slopes += np.linalg.solve(information, x.T @ (y - mean))
        with quiet():
            found = gpd(table, rate=formula).estimate()
        errors = np.sqrt(np.diag(np.linalg.inv(information)))[1:]
        np.testing.assert_allclose(found.std_errors.iloc[2:], errors, rtol=10 * error)
        assert np.abs((found.params.iloc[2:] - slopes[1:]) / errors).max() < 10 * error


def test_a_seasons_level_is_that_of_its_own_peaks():
    model = gpd(rate="season", scale="season", shape=XI)
    table = model.estimate().return_levels(50, at={"season": [*SEASONS, "all"]})
    assert isinstance(model.rate, float)
    assert table.attrs["rate"] == "each season's own peaks"
    for season in SEASONS:
        peaks = TABLE["y"][(TABLE["season"] == season) & (TABLE["y"] > 10)]
        scale = stats.genpareto.fit(peaks, XI, f0=XI, floc=10)[2]
        own = stats.genpareto.isf(40 / (50 * len(peaks)), XI, 10, scale)
        assert table.loc[(season, 50), "estimate"] == pytest.approx(own, rel=1e-3)
        assert own < table.loc[("all", 50), "estimate"]
    steady = gpd(scale="season", shape=XI).estimate()
    whole = steady.return_levels(50, at=ALL)
    assert whole.iloc[0, 0] == pytest.approx(table.iloc[-1, 0], rel=1e-4)
    assert "whole record" in whole.attrs["rate"]
    assert steady.return_levels(50, at={"season": "summer"}).iloc[0, 0] > whole.iloc[0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("rate", [None, "season"])
def test_the_whole_year_counts_each_season_though_half_the_winters_are_lost(long, rate):
    lost = (long["season"] == "winter") & (long.index.year % 2 == 0)
    for table in (long[~lost], long.assign(y=long["y"].mask(lost))):
        with quiet():
            found = gpd(table, rate=rate, scale="season").estimate()
            levels = found.return_levels([0.2, 1, 10], at=ALL)
        truth = [true_level(period) for period in levels.index]
        assert ((levels["lower"] < truth) & (truth < levels["upper"])).all()
        np.testing.assert_allclose(levels["estimate"], truth, rtol=0.03)


@pytest.mark.slow
def test_the_whole_year_is_that_of_a_long_simulation():
    series = smooth(1500, seed=1)["y"]
    seen = np.sort(series)[[-3000, -300]]
    table, seasonal = smooth(300), {"scale": "harmonic(date)"}
    months = table.groupby(table.index.to_period("M").to_timestamp().rename("date")).max()
    with quiet():
        cases = [
            (gpd(table, rate="harmonic(date)", **seasonal), [0.5, 5], seen),
            (gpd(table, **seasonal), [0.5, 5], seen),
            (gpd(table, rate="year", **seasonal), [0.5, 5], seen),
        ]
        for model, periods, truth in cases:
            levels = model.estimate().return_levels(periods, at={"date": "all", "year": 2120})
            np.testing.assert_allclose(levels["estimate"], truth, rtol=0.03)
        both = seasonal | {"location": "harmonic(date, order=2)"}
        process = ev.PointProcess("y", table["2200":], threshold=10, **both).fit(seed=1)
        blocks = ev.GEV("y", months, blocks_per_year=12, censor_below=10, **both).fit(seed=1)
    wave = np.cos(2 * np.pi * np.arange(365) / 365)
    peaks, chances = stats.genpareto(XI, 10, 5 * np.exp(-0.3 * wave)), 0.025 * np.exp(0.8 * wave)
    for fit in (process, blocks):
        for aep, lower, upper in (
            fit.return_levels(aep=[0.5, 0.1], at={"date": "all"}).iloc[:, 1:3].itertuples()
        ):
            assert (
                np.prod(1 - chances * peaks.sf(lower))
                < 1 - aep
                < np.prod(1 - chances * peaks.sf(upper))
            )


def test_annual_maxima_by_sector_multiply():
    laws = {"N": stats.gumbel_r(5, 1), "W": stats.gumbel_r(6, 1)}
    rows = [(1950 + i, k, v) for k in laws for i, v in enumerate(laws[k].rvs(50, random_state=1))]
    with quiet():
        table = pd.DataFrame(rows, columns=["year", "sector", "y"])
        found = ev.GEV("y", table, location="sector", shape=0).estimate()
    level = found.return_levels(20, at={"sector": "all"}).iloc[0, 0]
    safe = [found.to_scipy(at={"sector": sector}).cdf(level) for sector in laws]
    assert np.prod(safe) == pytest.approx(0.95)


@pytest.mark.slow
def test_the_contract_holds_and_the_rate_can_be_tested(check_contract):
    options = {"rate": "season", "scale": "season"}
    fit = check_contract(gpd(**options), gpd(by_season(30, 1), **options), at=ALL)
    assert fit.diagnostics.sampler == "direct"
    assert ev.deviance_test(gpd(scale="season"), fit).df == 3
    assert ev.compare({"steady": gpd(scale="season").fit(seed=1), "own": fit}).index[0] == "own"
    estimate, name = fit.model.estimate(), "log_rate[season[T.summer]]"
    assert fit._draws[name].std() == pytest.approx(estimate.std_errors[name], rel=0.1)
    resampled = estimate._resampled(40, 1)[0][name]
    assert resampled.std() == pytest.approx(estimate.std_errors[name], rel=0.35)


def test_a_list_of_events_has_its_sectors_own_rates():
    events = TABLE[TABLE["y"] > 10]
    listed, whole = (
        gpd(table, rate="season", **more).estimate().return_levels(20, at={"season": "summer"})
        for table, more in ((events, {"years": 40}), (TABLE, {}))
    )
    np.testing.assert_allclose(listed, whole, rtol=2e-3)


def test_the_state_of_a_year_is_not_a_part_of_it():
    table = SMOOTH.assign(era=np.where(SMOOTH.index.year < 1990, "early", "late"))
    found = gpd(table, rate="era").estimate()
    level = found.return_levels(1, at={"era": "late"}).iloc[0, 0]
    rate = (table.loc["1990":, "y"] > 10).sum() / 20
    sigma, xi = found.params[["sigma", "xi"]]
    assert level == pytest.approx(stats.genpareto.isf(1 / rate, xi, 10, sigma), rel=1e-3)


def test_a_category_named_all_keeps_its_meaning():
    renamed = TABLE.replace({"season": {"summer": "all"}})
    ours, theirs = (gpd(t, rate="season", scale="season").estimate() for t in (renamed, TABLE))
    np.testing.assert_allclose(
        ours.return_levels(20, at=ALL), theirs.return_levels(20, at={"season": "summer"}), rtol=1e-4
    )


def test_a_season_with_no_peaks_has_the_rate_zero():
    table = TABLE.assign(y=TABLE["y"].mask(TABLE["season"] == "spring", 0))
    with pytest.warns(ev.EvbayesWarning, match="no peaks at season = spring"):
        found = gpd(table, rate="season", scale="season").estimate()
    steady = gpd(table, scale="season").estimate()
    levels = [each.return_levels(20, at=ALL).iloc[0, 0] for each in (found, steady)]
    assert levels[0] == pytest.approx(levels[1], rel=1e-4)
    with pytest.raises(ev.InputError, match="no peaks at season = spring"):
        found.return_levels(20, at={"season": "spring"})


def test_months_that_were_never_watched_are_named():
    with quiet():
        found = gpd(SMOOTH[SMOOTH.index.month < 11], rate="harmonic(date)").estimate()
    with pytest.warns(ev.EvbayesWarning, match="nothing of November, December"):
        found.return_levels(20, at={"date": "all"})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gpd(TABLE[TABLE["y"] > 10], years=40, rate="year"), "known only at the peaks"),
        (lambda: gpd(TABLE.assign(x=TABLE["y"].where(TABLE["y"] > 10)), rate="x"), "only at the"),
        (lambda: gpd(TABLE.assign(x=TABLE["y"].where(TABLE["y"] > 8)), rate="x"), "100% of the"),
        (lambda: gpd(rate=3.5), "rate must be a formula"),
        (lambda: gpd(rate="season").estimate("lmoments"), "cannot estimate rate="),
        (
            lambda: (
                ev.GEV("sea_level", ev.datasets.load("portpirie"), location="year")
                .estimate()
                .return_levels(10, at={"year": "all"})
            ),
            "one value a year",
        ),
    ],
)
def test_refusals(make, message):
    with quiet(), pytest.raises(ev.InputError, match=message):
        make()


def test_the_report_leads_with_the_whole_year_beside_its_seasons(tmp_path):
    fit = gpd(rate="season", scale="season").fit(seed=1)
    page = ev.report(fit, tmp_path / "seasons.html", refit=False).read_text("utf-8")
    assert "100-year level at season = all" in page
    assert all(f"season = {season}" in page for season in SEASONS)


def test_nodes_sum_within_their_stated_error():
    x = np.random.default_rng(0).normal(size=(20_000, 2))
    numbers, weights = cells(x, 100, 0.4), np.random.default_rng(1).random(20_000)
    nodes = centres(x, numbers, weights)
    ratio = np.bincount(numbers, weights) @ np.exp(nodes[:, 0]) / (weights @ np.exp(x[:, 0]))
    assert 1 - ratio == pytest.approx(0.4**2 / 24, rel=0.1)
    assert len(nodes) < 400


@pytest.mark.slow
def test_a_process_on_nodes_has_the_posterior_of_all_its_days():
    seasonal = {"location": "harmonic(date)", "scale": "harmonic(date)"}
    model = ev.PointProcess("y", smooth(6), threshold=10, **seasonal)
    options = {"draws": 1000, "chains": 4, "sampler": "direct", "seed": 1, "progress": False}
    assert len(next(model._on_nodes())._observations.spells) < 250
    ours, exact = model._sample(**options).flat(), Univariate._sample(model, **options).flat()
    for name in model._parameters:
        assert ours[name].mean() == pytest.approx(exact[name].mean(), abs=0.15 * exact[name].std())
        assert ours[name].std() == pytest.approx(exact[name].std(), rel=0.1)
