"""The end of a tail, scenarios and attribution."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from tests.models.climate.records import NOW, THEN, scaled, shifted, simulate

HEAT, RAIN = simulate(shifted, xi=-0.3), simulate(scaled)


def scipys(fit, gmst):
    draws = fit._draws
    return stats.genextreme(-draws["xi"], draws["mu"] + gmst * draws["mu[gmst]"], draws["sigma"])


@pytest.fixture(scope="module")
def fit():
    return ev.GEV("y", HEAT, location="gmst").fit(seed=1)


@pytest.fixture(scope="module")
def study():
    table = HEAT.assign(y=HEAT["y"].mask(HEAT.index == 2023, 36.0))
    table.attrs["units"] = "<b>C"
    with quiet():
        return ev.attribute(ev.GEV("y", table, location="gmst"), 2023, versus=THEN, seed=1)


def test_the_bound_is_the_end_of_scipys_support(fit):
    table, ends = fit.upper_bound(at={"gmst": [0, 0.9]}), scipys(fit, 0.9).support()[1]
    expected = [*np.quantile(ends, [0.5, 0.025, 0.975], method="nearest"), ends.max()]
    np.testing.assert_allclose(table.loc[(0.9, "upper")], expected, rtol=1e-3)
    assert table.attrs["unbounded"] == [np.isinf(ends).mean()] * 2


def test_a_bound_of_minima_is_the_mirror_image():
    upper = ev.GEV("y", HEAT).estimate().upper_bound().loc["upper"]
    lower = ev.GEV(-HEAT["y"], minima=True).estimate().upper_bound().loc["lower"]
    np.testing.assert_allclose(-lower.iloc[[0, 2, 1]], upper, rtol=1e-4)
    assert HEAT["y"].max() < upper["estimate"] < upper["upper"] < np.inf


@pytest.mark.parametrize("interval", ["delta", "profile", "bootstrap"])
def test_an_estimate_has_no_upper_limit_where_its_shape_may_be_positive(interval):
    estimate = ev.GEV("y", simulate(scaled, xi=0.05)).estimate()
    bound = estimate.upper_bound(interval=interval, seed=1).iloc[0]
    assert estimate.model.observed.max() < bound["lower"] < bound["upper"] == np.inf


def test_every_kind_of_tail_tells_its_end(fit):
    rain, uccle = ev.datasets.load("rain"), ev.datasets.load("uccle")
    with quiet():
        bounded = ev.GPD(rain, threshold=30, shape=-0.1).estimate()
        curves = ev.IDF(uccle, shape=-0.1).estimate()
        seasons = ev.Seasons({str(k): ev.GEV(HEAT["y"] + k, shape=-0.2) for k in (0, 1)}).estimate()
        region = ev.Regional({k: HEAT["y"] * k + simulate(shifted, k)["y"] for k in (1, 2, 3)})
        cases = [
            (bounded, {}),
            (curves, {"duration": "1h"}),
            (seasons, {}),
            (region.estimate(), {"site": 1, "resamples": 20}),
            (ev.stack({"a": fit, "b": fit}), {"at": NOW}),
        ]
        for result, which in cases:
            end = result.upper_bound(**which).iloc[0, 0]
            assert end == pytest.approx(result.return_levels(1e60, **which).iloc[0, 0], rel=1e-3)
        for family in ("gumbel", "normal", "lognormal", "weibull"):
            model = ev.Maxima("y", HEAT, distribution=family)
            assert np.isposinf(model.estimate().upper_bound()).all(axis=None)


def test_a_relative_change_is_taken_draw_by_draw(fit):
    table = fit.level_change(50, at=NOW, versus=THEN, relative=True)
    draws = scipys(fit, 0.9).isf(0.02) / scipys(fit, -0.3).isf(0.02) - 1
    np.testing.assert_allclose(table.iloc[0, :3], np.quantile(draws, [0.5, 0.025, 0.975]))
    now, then = (fit.return_levels(50, at=at)["predictive"] for at in (NOW, THEN))
    np.testing.assert_allclose(table["predictive"], now / then - 1)
    anomalies = ev.GEV(HEAT["y"] - 31, HEAT, location="gmst").estimate()
    with pytest.warns(ev.EvbayesWarning, match="either sign"):
        anomalies.level_change(2, at=NOW, versus=THEN, relative=True)


def test_scenarios_average_the_risk(fit):
    paths = [{"gmst": np.linspace(0.9, top, 20)} for top in (0.9, 1.2, 1.45)]
    table = fit.design_life_level(0.05, at=paths)
    level = table["predictive"].iloc[0]
    safe = [np.prod([scipys(fit, gmst).cdf(level) for gmst in p["gmst"]], axis=0) for p in paths]
    assert 1 - np.mean(safe) == pytest.approx(0.05)
    assert fit.design_life_risk(table["median"], at=paths).iloc[0, 0] == pytest.approx(0.05, 1e-3)
    alone = fit.design_life_level(0.05, at=paths[0])
    np.testing.assert_allclose(fit.design_life_level(0.05, at=paths[:1] * 2), alone)
    with pytest.raises(ev.InputError, match="same design life"):
        fit.design_life_level(0.05, at=[paths[0], {"gmst": [1, 1]}])


def test_a_study_has_scipys_figures_with_the_event_and_without(study):
    assert [len(fit.model.observed) for fit in study.fits.values()] == [70, 69]
    for event, fit in study.fits.items():
        now, then = (scipys(fit, gmst).sf(36) for gmst in (0.9, -0.3))
        with np.errstate(all="ignore"):
            ratios = np.nanquantile(now / then, [0.5, 0.025, 0.975], method="nearest")
        rows = study.table.loc[event]
        assert rows.loc["period", "median"] == pytest.approx(1 / np.median(now), rel=0.01)
        np.testing.assert_allclose(rows.loc["ratio"].iloc[:3], ratios)
        assert rows.loc["ratio", "impossible"] == np.mean(then == 0) > 0
        assert rows.loc["change", "median"] == pytest.approx(
            1.2 * np.median(fit._draws["mu[gmst]"])
        )
    assert "infinite, with a lower limit of" in repr(study)
    assert "<b>C" not in study._repr_html_()


def test_a_study_has_its_figure_and_its_report(study, tmp_path):
    with quiet():
        table = ev.plot_data(ev.plot_attribution(study, ax=Figure().subplots()))
        page = ev.report(study, tmp_path / "study.html", refit=False).read_text("utf-8")
    assert list(table.index.unique("curve")) == ["gmst = -0.3", "2023: gmst = 0.9"]
    assert table.attrs["event"] == 36
    assert page.index("Probability ratio") < page.index("100-year level")
    # The sentence and the table give a figure with the same digits.
    limit = re.search(r"with a lower limit of ([\d.,]*\d)", page)[1]
    assert f"∞ ({limit} to ∞)" in page
    assert "<b>C" not in page


def test_an_event_is_found_among_dates_and_in_the_lower_tail():
    table = RAIN.set_axis(pd.to_datetime(RAIN.index.astype(str) + "-07-01").rename("date"))
    model = ev.Maxima("y", table, distribution="lognormal", minima=True, scaling="gmst")
    found = ev.attribute(model, 2020, versus=THEN, seed=1)
    assert (found.level, found.at["gmst"][0]) == tuple(RAIN.loc[2020, ["y", "gmst"]])
    slope = np.median(found.fits["included"]._draws["log_factor[gmst]"])
    change = np.expm1(slope * (found.at["gmst"][0] + 0.3))
    assert found.table.loc[("included", "relative_change"), "median"] == pytest.approx(change)
    assert (found.table.loc[("included", "ratio"), "median"] < 1) == (slope > 0)


def test_a_covariate_that_versus_lacks_is_held_with_a_warning():
    table = RAIN.assign(soi=np.sin(np.arange(70)))
    with pytest.warns(ev.EvbayesWarning, match="no value for soi"):
        found = ev.attribute(ev.GEV("y", table, scaling="gmst + soi"), 2000, versus=THEN, seed=1)
    assert found.versus.to_dict("records") == [THEN | {"soi": table.loc[2000, "soi"]}]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"year": 2030}, "not in the record, which runs from 1954 to 2023"),
        ({"year": 1960}, "lacks its exact value"),
        ({"year": 2020.5}, "whole number"),
        ({"versus": {}}, "Give the other climate"),
        ({"versus": None}, "Give the other climate"),
        ({"versus": {"GMST": 0}}, "versus gives GMST"),
        ({"versus": {"gmst": [0, 1]}}, "one climate"),
        ({"versus": {"gmst": np.nan}}, "missing value"),
        ({"model": lambda: ev.GEV("y", HEAT)}, "no covariate for the climate"),
        ({"model": lambda: ev.GEV("y", HEAT.reset_index(drop=True), scaling="gmst")}, "no years"),
        ({"model": lambda: ev.IDF(ev.datasets.load("uccle"))}, "model of block maxima"),
    ],
)
def test_refusals(change, message):
    table = HEAT.assign(y=HEAT["y"].mask(HEAT.index == 1960))
    given = {"model": lambda: ev.GEV("y", table, location="gmst"), "year": 2023, "versus": THEN}
    given |= change
    with quiet(), pytest.raises(ev.InputError, match=message):
        ev.attribute(**given | {"model": given["model"]()})
