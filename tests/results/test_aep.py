"""Annual exceedance probabilities in place of periods."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import evbayes as ev

AEP, PERIODS = [0.1, 0.01], [10, 100]


@pytest.fixture(scope="module")
def trend():
    return ev.GEV("sea_level", ev.datasets.load("portpirie"), location="year").fit(seed=1)


def assert_same(ask):
    ours, theirs = ask(aep=AEP), ask(periods=PERIODS)
    np.testing.assert_array_equal(ours, theirs)
    assert ours.index.get_level_values("aep")[:2].tolist() == AEP
    return ours


def test_tables_of_annual_maxima(trend, sea):
    years = {"at": {"year": [1950, 1980]}}
    table = assert_same(lambda **asked: trend.return_levels(**asked, **years))
    assert table.attrs["mc_error"]["upper"][1980, 0.01] > 0
    pair = {"at": {"year": 1980}, "versus": {"year": 1950}}
    assert_same(lambda **asked: trend.level_change(**asked, **pair))
    assert_same(ev.GEV("sea_level", sea).empirical_levels)
    curves = ev.IDF(ev.datasets.load("uccle")).estimate()
    assert_same(lambda **asked: curves.depths(["1h", "2h"], **asked))
    assert_same(lambda **asked: curves.intensities("1h", **asked))
    region = ev.Regional({"a": sea["sea_level"], "b": 2 * sea["sea_level"][::-1]}).estimate()
    assert_same(lambda **asked: region.growth_curve(**asked, resamples=20, seed=1))
    assert_same(lambda **asked: region.site_levels(**asked, resamples=20, seed=1))
    draws = trend.return_level_draws(aep=AEP, **years).sel(aep=0.01)
    np.testing.assert_array_equal(draws, trend.return_level_draws(PERIODS, **years).sel(period=100))
    assert "level_0.01" in ev.compare_methods(trend, aep=0.01, at={"year": 1980})


def test_among_peaks_and_months_it_is_still_the_chance_of_a_year():
    rain = ev.datasets.load("rain")["rain"]
    monthly = ev.GEV(ev.block_maxima(rain, block="month"), blocks_per_year=12)
    for estimate in ev.GPD(rain, threshold=30).estimate(), monthly.estimate():
        levels = estimate.return_levels(aep=[0.5, 0.01])["estimate"]
        risks = estimate.design_life_risk(levels, years=1)["estimate"]
        np.testing.assert_allclose(risks, [0.5, 0.01])


def test_plots_and_the_report(trend, tmp_path):
    def drawn(plot, fit, **options):
        ax = plot(fit, aep=options.pop("aep", AEP), ax=Figure().subplots(), **options)
        return ev.plot_data(ax), [*ax.get_legend_handles_labels()[1], ax.get_xlabel()]

    table, labels = drawn(ev.plot_return_levels, trend)
    assert table.loc[0.01, "median"] == trend.return_levels(100, at={"year": 1987}).iloc[0, 0]
    assert "Annual exceedance probability" in labels
    assert table.index.max() < 1
    assert "1% AEP level" in drawn(ev.plot_covariate, trend)[1]
    assert "1% AEP level (m)" in drawn(ev.plot_methods, trend, aep=0.01, at={"year": 1980})[1]
    assert "1% AEP" in drawn(ev.plot_idf, ev.IDF(ev.datasets.load("uccle")).estimate())[1]
    assert drawn(ev.plot_frequency, trend)[0]["observed"].count() == 65
    page = ev.report(trend, tmp_path / "a.html", aep=[0.01, 0.002], refit=False).read_text()
    assert "Annual probability" in page
    assert ">0.2%<" in page


def test_a_grid():
    maxima = xr.DataArray(np.random.default_rng(1).gumbel(30, 8, (40, 2)), dims=("year", "x"))
    ours, theirs = (
        ev.fit_many(maxima, dim="year", seed=1, **asked)
        for asked in ({"aep": AEP}, {"periods": PERIODS})
    )
    np.testing.assert_array_equal(ours["median"].sel(aep=AEP), theirs["median"])


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "or annual probabilities with aep="),
        ({"periods": 10, "aep": 0.1}, "not both"),
        ({"aep": 1}, "such as 0.01 for the 1% level"),
        ({"aep": [0.1, 0]}, "between 0 and 1"),
        ({"aep": pd.NA}, "must be a number"),
    ],
)
def test_refusals(trend, asked, message):
    with pytest.raises(ev.InputError, match=message):
        trend.return_levels(**asked, at={"year": 1980})
