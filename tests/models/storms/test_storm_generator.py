"""The posterior, the depths and the simulated rain."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evbayes as ev
from evbayes.errors import EvbayesWarning, quiet
from evbayes.inference.program import Program, Target
from evbayes.inference.sampling import sample
from evbayes.models.storms.built_patterns import BuiltPatterns
from tests.models.persistence.processes import cell_rain
from tests.models.storms.climates import hourly_rain

DURATIONS = ["1h", "6h", "24h", "72h"]


def lone_storms(years, rate, xi):
    """Storms of one hour, evenly spaced, at the quantiles of 20 + GPD(17.3, xi) in random order."""
    times = pd.date_range("1901", f"{1901 + years}", freq="h", inclusive="left")
    rain, size = pd.Series(0.0, times), round(years * rate)
    volumes = stats.genpareto.ppf((np.arange(size) + 0.5) / size, xi, 20, 17.3)
    places = np.linspace(100, len(times) - 100, size).astype(int)
    rain.iloc[places] = np.random.default_rng(0).permutation(volumes)
    return rain


def observed_depths(rain):
    return ev.duration_maxima(rain, DURATIONS).quantile([0.5, 0.9]).unstack().to_numpy()


@pytest.fixture(scope="module")
def by_laws(rain):
    return ev.StormGenerator(rain, patterns="laws").fit(seed=1, draws=300)


def test_contract(rain, check_contract):
    other = hourly_rain("mediterranean", 25, 1)
    check_contract(*(ev.StormGenerator(record, bound=1000) for record in (rain, other)), draws=300)


def test_goerlitz_is_within_15_percent(record):
    rain = record("goerlitz_hourly.csv.gz", index_col=0, parse_dates=True)
    with quiet():
        fit, seen = ev.StormGenerator(rain).fit(seed=1, draws=300), observed_depths(rain)
    np.testing.assert_allclose(fit.depths(DURATIONS, [2, 10])["median"], seen, rtol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("climate", ["maritime", "continental", "monsoon", "semi-arid"])
def test_other_climates_are_within_15_percent(climate):
    # On 200 years, the observed 10-year depths have a standard error of about 5%.
    rain = hourly_rain(climate, 200, 0)
    with quiet():
        depths = ev.StormGenerator(rain).estimate().depths(DURATIONS, [2, 10])
    np.testing.assert_allclose(depths["estimate"], observed_depths(rain), rtol=0.15)


def test_lone_storms_give_the_closed_form():
    """With no pattern to speak of, the generator is a Poisson process of GPD values."""
    fit = ev.StormGenerator(lone_storms(100, 3.7, 0.119), summer=None).fit(seed=1, draws=300)
    draws, (season,) = fit._draws, fit.model._seasons
    assert np.median(draws["xi"]) == pytest.approx(0.119, abs=0.02)
    assert draws["rate"].mean() == pytest.approx(3.7, rel=0.01)
    assert draws["rate"].std() == pytest.approx(np.sqrt(3.7 / 100), rel=0.1)
    rate = draws["rate"] * draws["event_weight"][:, season.tail].sum(axis=1)
    for period in (2, 100, 10_000):
        chance = -np.log1p(-1 / period) / rate
        exact = stats.genpareto.isf(chance, draws["xi"], season.threshold, draws["sigma"])
        found = fit.return_level_draws(period, duration="6h").to_numpy().ravel()
        np.testing.assert_allclose(found, exact, rtol=3e-3)


def test_the_bound_cuts_the_posterior_as_a_grid_does():
    rain, flat = lone_storms(20, 3.7, 0.119), ev.priors.uniform(-1, 1)
    model = ev.StormGenerator(rain, summer=None, shape_prior=flat, bound=400)
    fit, (season,) = model.fit(seed=1), model._seasons
    xi, sigma = np.meshgrid(np.linspace(-0.99, 0.99, 150), np.geomspace(4, 90, 150))
    excesses = model.observed.to_numpy()[:, None, None] - season.threshold
    free = np.exp(stats.genpareto.logpdf(excesses, xi, 0, sigma).sum(axis=0))
    share = 0.5 * stats.genpareto.sf(400, xi, season.threshold, sigma) + 1e-99
    bounded = free * stats.gamma.cdf(-np.log1p(-1e-3) / share, 74, scale=1 / 20)
    # The Monte Carlo error of the mean is 0.003.
    assert fit._draws["xi"].mean() == pytest.approx(np.average(xi, weights=bounded), abs=0.012)
    assert np.average(xi, weights=free) > fit._draws["xi"].mean() + 0.05
    assert 380 < fit.return_level_draws(1000, duration="24h").max() < 400.5


def test_both_builds_have_one_posterior(rain):
    model = ev.StormGenerator(rain, priors={"sigma_winter": ev.priors.normal(9, 2)})
    anchored, (textbook, graph) = model._target("anchored")[0], model._build("textbook")
    names = [*model._parameters, *model._ancillary]
    plain = Target(Program(textbook, names, graph.starts, jacobian=True), anchored.data)
    options = {"draws": 1000, "chains": 4, "sampler": "direct", "seed": 1, "progress": False}
    first, second = (sample(target, **options).flat() for target in (anchored, plain))
    for name in names:
        assert first[name].mean() == pytest.approx(second[name].mean(), abs=0.1 * first[name].std())


@pytest.mark.parametrize(("xi", "best"), [(0.35, "gpd"), (0.0, "exponential")])
def test_compare_finds_the_law_of_the_storms(xi, best):
    rain = lone_storms(60, 4, xi)
    fits = {
        name: ev.StormGenerator(rain, intensity=name, summer=None).fit(seed=1, draws=300)
        for name in ("exponential", "gpd")
    }
    assert ev.compare(fits).index[0] == best
    assert (ev.deviance_test(*fits.values()).p_value < 0.01) == (best == "gpd")


def test_depths_are_indexed_as_asked_and_ordered(fit):
    durations = ["1h", 6, pd.Timedelta("1D"), "3d"]
    table = fit.depths(durations, [2, 10, 100])
    assert table.index.names == ["duration", "period"]
    assert table.index.tolist() == [(d, t) for d in durations for t in (2, 10, 100)]
    cube = table.to_numpy().reshape(4, 3, 4)
    assert (np.diff(cube, axis=0) > 0).all()
    assert (np.diff(cube, axis=1) > 0).all()
    np.testing.assert_array_equal(table.loc["3d"], fit.return_levels([2, 10, 100], duration=72))


def test_another_seed_moves_the_depths_by_little(fit):
    again = fit.model.fit(seed=2).depths("24h", [2, 10])
    np.testing.assert_allclose(again, fit.depths("24h", [2, 10]), rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fit", "by_laws"])
def test_simulated_maxima_follow_the_predictive_depths(name, request):
    fit, years, periods = request.getfixturevalue(name), 20_000, np.array([1.2, 2, 10, 100])
    with quiet():
        maxima = fit.simulate_maxima(years, ["1h", "24h"], seed=1)
        depths = fit.depths(["1h", "24h"], periods)["predictive"]
    for duration, values in maxima.items():
        passed = (values.to_numpy()[:, None] > depths[duration].to_numpy()).sum(axis=0)
        errors = np.sqrt(years / periods * (1 - 1 / periods))
        np.testing.assert_array_less(np.abs(passed - years / periods), 4 * errors)


def test_a_thousand_years_of_hours(fit):
    # Whether a sample holds a depth beyond belief is chance, but both ways must agree on it.
    with quiet():
        hours = fit.simulate(1000, seed=1)
        alone = fit.simulate_maxima(1000, DURATIONS, seed=1)
        watched = fit.simulate_maxima(1000, ["24h", "1h"], seed=1)
    assert hours.attrs["warnings"] == watched.attrs["warnings"]
    assert isinstance(hours.index, pd.DatetimeIndex)
    assert hours.index[[0, -1]].tolist() == [pd.Timestamp("2001"), pd.Timestamp("3000-12-31 23:00")]
    assert (np.diff(hours.index.asi8) == 3600).all()
    assert hours.min() == 0
    assert np.isfinite(hours).all()
    sliding = ev.duration_maxima(hours, DURATIONS)
    # They differ only where an event crosses the new year, or a window spans two events.
    assert np.isclose(sliding["1h"], alone["1h"]).mean() > 0.98
    np.testing.assert_allclose(sliding.mean(), alone.mean(), rtol=0.03)
    wet = hours[hours > 0]
    autumn = [s[s.index.month >= 9].sum() / s.sum() for s in (wet, fit.model.events["volume"])]
    assert autumn[0] == pytest.approx(autumn[1], abs=0.08)


def test_simulated_rain_gives_its_parameters_back(fit):
    draw = int(np.abs(fit._draws["xi"] - 0.1).argmin())
    rain = fit.simulate(400, seed=1, draw=draw)
    again = ev.StormGenerator(rain, burst=fit.model._rules.burst).estimate()
    point = {name: values[[draw]] for name, values in fit._draws.items()}
    with quiet():
        found = again.return_levels(10, duration="6h")["estimate"].item()
    assert found == pytest.approx(fit.model._exceedances(6).tail(point).level(10)[0], rel=0.1)


def test_a_depth_beyond_belief_warns_and_the_remedies_work():
    hours = cell_rain(40, 1)
    free = ev.StormGenerator(hours).fit(seed=1)
    heaviest = int(free._draws["xi"].argmax())
    with pytest.warns(EvbayesWarning, match="in 24 h.*largest is 211.8.*bound=.*exponential"):
        rain = free.simulate(300, seed=1, draw=heaviest)
    assert "physically impossible" in rain.attrs["warnings"][-1]
    with pytest.warns(EvbayesWarning, match="in 1 h.*largest is 31.5"):
        assert free.simulate_maxima(300, "1h", seed=1, draw=heaviest).attrs["warnings"]
    for remedy in ({"bound": 400}, {"intensity": "exponential"}):
        rain = ev.StormGenerator(hours, **remedy).fit(seed=1).simulate(100, seed=1)
        assert not rain.attrs["warnings"]


def test_the_seed_decides_the_rain(fit):
    pd.testing.assert_series_equal(fit.simulate(5, seed=1), fit.simulate(5.0, seed=1))
    assert not fit.simulate(5, seed=1).equals(fit.simulate(5, seed=2))


def test_built_patterns_follow_each_draws_laws(by_laws):
    """Reweighting one stock of patterns gives the mean of a geometric law with other parameters."""
    model, patterns = by_laws.model, by_laws.model._patterns
    assert isinstance(patterns, BuiltPatterns)
    events, summary = model.events.query("season == 'summer'"), by_laws.summary()
    seen = events["storms"].sum() / events["periods"].sum()
    assert summary.loc["storms_summer", "mean"] == pytest.approx(seen, rel=0.01)
    chosen = patterns.among(model._seasons[0].members)
    weights = patterns.weights(by_laws._draws, chosen)
    further, periods = (weights @ patterns.statistics[chosen][:, [1, 4]]).T
    np.testing.assert_allclose(1 + further / periods, by_laws._draws["storms_summer"], rtol=0.05)
    assert np.corrcoef(further / periods, by_laws._draws["storms_summer"])[0, 1] > 0.9


def test_built_patterns_survive_saving(by_laws, tmp_path):
    by_laws.save(tmp_path / "laws.nc")
    with quiet():
        loaded = ev.load(tmp_path / "laws.nc").simulate(20, seed=1)
        pd.testing.assert_series_equal(loaded, by_laws.simulate(20, seed=1))


def test_laws_that_miss_the_record_say_so():
    # Long frontal rain, in which large storms come together.
    fit = ev.StormGenerator(hourly_rain("maritime", 30, 0), patterns="laws").fit(seed=1, draws=300)
    with pytest.warns(ev.EvbayesWarning, match="the distributions miss|more than chance"):
        record, patterns = fit.depths("24h", 10).attrs["warnings"]
    assert "more than chance explains" in record
    assert "the distributions miss" in patterns


def test_a_duration_longer_than_events_warns(fit):
    with pytest.warns(ev.EvbayesWarning, match="over 720 h are .* lower"):
        assert fit.depths("30d", 10).attrs["warnings"]


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda f: f.depths("30min", 10), "shorter than"),
        (lambda f: f.depths("90min", 10), "whole multiple"),
        (lambda f: f.depths([], 10), "at least one"),
        (lambda f: f.depths("1h", 1), "longer than one block"),
        (lambda f: f.depths("1h", 1.0001), "below every event"),
        (lambda f: f.return_levels(10), "duration="),
        (lambda f: f.return_periods(0.01, duration="1h"), "smallest event"),
        (lambda f: f.simulate(0), "whole number"),
        (lambda f: f.simulate(2.5), "whole number"),
        (lambda f: f.simulate(100_000), "simulate_maxima"),
        (lambda f: f.simulate(1, draw=4000), "0 to 3999"),
    ],
)
def test_bad_questions(fit, question, message):
    with pytest.raises(ev.InputError, match=message):
        question(fit)
