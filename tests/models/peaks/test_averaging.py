"""Averaging over thresholds."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import evbayes as ev
from evbayes.errors import quiet
from tests.models.peaks.records import TAILS, by_season

RAIN = ev.datasets.load("rain")
# Recomputed for threshr's settings, at the quantiles from 0.1 in steps of 0.05. In thousandths.
THRESHR = {
    "gom": (3, [19, 28, 35, 42, 46, 64, 70, 56, 81, 125, 122, 116, 96, 52, 49]),
    "ns": (20.25806, [66, 80, 78, 97, 96, 94, 79, 64, 50, 53, 51, 54, 58, 39, 27, 16]),
}


@pytest.fixture(scope="module")
def average():
    return ev.average_thresholds(RAIN, seed=1)


@pytest.mark.parametrize("name", THRESHR)
def test_the_weights_are_threshrs(record, name):
    waves, (per_year, weights) = record(f"{name}.csv").iloc[:, -1], THRESHR[name]
    thresholds = waves.quantile(0.1 + 0.05 * np.arange(len(weights)))
    options = {"obs_per_year": per_year, "shape_prior": pm.Exponential.dist(0.6) - 1}
    with quiet():
        found = ev.average_thresholds(waves, thresholds=thresholds, seed=1, **options)
    np.testing.assert_allclose(found.weights, np.array(weights) / 1000, atol=0.02)


@pytest.mark.parametrize("tail", ["log-normal", "beta, bounded"])
def test_the_weights_are_those_of_quadrature(tail):
    x = TAILS[tail].rvs(400, random_state=np.random.default_rng(1))
    thresholds, scores = np.quantile(x, [0.3, 0.5, 0.7, 0.86]), []
    for u in thresholds:
        peaks = x[x > u]
        xi, sigma = np.meshgrid(np.linspace(-0.995, 0.995, 120), np.geomspace(0.15, 2.5, 120))
        law = stats.genpareto(xi.reshape(-1, 1), u, sigma.reshape(-1, 1) * np.mean(peaks - u))
        terms, passing = law.logpdf(peaks).clip(-1e4), law.sf(thresholds[-1])[:, 0]
        posterior = terms.sum(axis=1) + stats.beta(4, 4, -1, 2).logpdf(xi.ravel())
        without = special.softmax(posterior[:, None] - terms, axis=0)
        above, below = (len(peaks) + np.array([-0.5, 0.5])) / len(x)
        own = above * (without * np.exp(terms)).sum(axis=0), 1 - above * passing @ without
        rest = (len(x) - len(peaks)) * np.log1p(-below * passing @ special.softmax(posterior))
        scores.append(np.log(np.where(peaks > thresholds[-1], *own)).sum() + rest)
    with quiet():
        found = ev.average_thresholds(x, thresholds=thresholds, obs_per_year=5, seed=1, draws=2000)
    np.testing.assert_allclose(found.weights, special.softmax(scores), atol=0.02)


def test_the_levels_are_those_of_the_pooled_draws(average):
    assert average.summary()["peaks"].iloc[[0, -1]].tolist() == [1504, 60]
    assert average.weights.sum() == pytest.approx(1)
    table = average.return_levels(100).iloc[0]
    under = [(f.return_level_draws(100) < table["upper"]).mean() for f in average.fits.values()]
    assert average.weights @ np.array(under) == pytest.approx(0.975, abs=0.004)
    periods = [f.return_periods(table["predictive"])["predictive"] for f in average.fits.values()]
    assert average.weights @ (1 / np.ravel(periods)) == pytest.approx(0.01, rel=0.03)
    assert float(average.return_level_draws(100).median()) == pytest.approx(table["median"])
    with pytest.raises(ev.InputError, match=r"threshold [\d.]+ is itself passed"):
        average.return_levels(0.5)


def test_it_is_saved_plotted_and_reported(average, tmp_path):
    average.save(tmp_path / "average.nc")
    loaded = ev.load(tmp_path / "average.nc")
    pd.testing.assert_frame_equal(loaded.summary(), average.summary())
    pd.testing.assert_frame_equal(loaded.return_levels(100), average.return_levels(100))
    assert (loaded.seed, loaded.diagnostics) == (1, average.diagnostics)
    table = ev.plot_data(ev.plot_threshold_weights(loaded, ax=Figure().subplots()))
    pd.testing.assert_series_equal(table["weight"], average.weights)
    assert table["median"].iloc[3] == loaded.fits[table.index[3]].return_levels(100).iloc[0, 0]
    page = ev.report(loaded, tmp_path / "average.html", refit=False).read_text("utf-8")
    assert f"{average.weights.max():.1%}" in page
    assert page.count("How well it fits</h") == 1


def test_the_other_arguments_of_a_gpd_reach_every_fit():
    table = by_season(30)
    options = {"decluster": "48h", "rate": "season", "scale": "season", "resolution": 0.1}
    table["y"] = table["y"].round(1)
    found = ev.average_thresholds("y", table, thresholds=[7, 10, 12], seed=1, **options)
    assert found.weights[7] < 0.01
    alone = ev.GPD("y", table, threshold=10, **options).fit(seed=2, draws=500)
    pd.testing.assert_frame_equal(found.fits[10].summary(), alone.summary())
    levels = found.return_levels(50, at={"season": ["winter", "all"]})["median"]
    assert levels.is_monotonic_increasing


def test_a_failed_fit_marks_the_average():
    with quiet():
        found = ev.average_thresholds(RAIN, thresholds=[20, 30], draws=10, seed=1)
    with pytest.warns(ev.EvbayesWarning, match="Above 20: This fit failed"):
        assert found.return_levels(100).columns.name == "UNRELIABLE"


def test_few_peaks_at_the_top_draw_a_warning():
    with pytest.warns(ev.EvbayesWarning, match="leaves only 17 peaks"):
        ev.average_thresholds(RAIN, thresholds=[30, 50], seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": [30, 84]}, "leaves 2 exceedances"),
        ({"thresholds": [30, 30]}, "from 2 to 100 different"),
        ({"threshold": 30}, "thresholds="),
        ({"series": RAIN[:25]}, "too few different peaks"),
        ({"series": RAIN["rain"].to_numpy()}, "obs_per_year="),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.average_thresholds(**{"series": RAIN} | options)
