"""Fields in space, the approximation, and maps."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import special, stats

import evbayes as ev
from benchmarks import regional_coverage, regional_exactness
from evbayes.classical.regional.influence import Influence
from evbayes.errors import quiet
from evbayes.inference.graph import Graph
from evbayes.inference.program import Program, Target
from evbayes.series.places import Coordinates
from tests.models.regional.regions import STORMS, simulate

REGION = simulate("gaussian", 0, gauges=20, years=30)


def spatial(region=REGION, **options):
    options = {"descriptors": region.places, "coordinates": ("x", "y")} | options
    return ev.Regional(region.values, **options)


@pytest.fixture(scope="module")
def fit():
    return spatial().fit(seed=1)


@pytest.mark.parametrize("xi", [-0.4, 0, 0.3])
def test_the_mean_influence_finds_a_small_error_in_each_parameter(xi):
    p, error = (np.arange(200_000) + 0.5) / 200_000, np.array([0.001, -0.002, 0.0015])
    values = stats.genextreme.ppf(p, -xi - error[2], error[0], np.exp(error[1]))
    with np.errstate(divide="ignore"):
        influences = Influence(3).of(-np.log(-stats.genextreme.logcdf(values, -xi)), np.array(xi))
    np.testing.assert_allclose(influences.mean(axis=0), error, atol=1e-4)
    np.testing.assert_allclose(np.cov(influences.T), Influence(3).variance(xi), rtol=0.1, atol=0.03)


@given(st.floats(-180, 180), st.floats(-80, 80), st.floats(-6, 6), st.floats(-6, 6))
def test_distances_are_those_of_the_haversine(lon, lat, east, north):
    points = Coordinates.of(("Latitude", "lon_deg"), "").points(
        [lon, lon + east], [lat, lat + north]
    )
    a, b, c, d = np.radians([lat, lat + north, east / 2, north / 2])
    arc = 2 * 6371 * np.arcsin(np.sqrt(np.sin(d) ** 2 + np.cos(a) * np.cos(b) * np.sin(c) ** 2))
    assert np.linalg.norm(points[0] - points[1]) == pytest.approx(arc, rel=1e-3, abs=1e-6)


def test_the_contract_holds_and_the_result_says_what_it_is(check_contract):
    fit = check_contract(
        spatial(location="x"), spatial(simulate("gaussian", 1, gauges=20), location="x")
    )
    assert fit.diagnostics.sampler == "approximation"
    assert "an approximation" in repr(fit)
    assert {"site_mu", "site_xi", "location_range", "log_mu[x]"} <= set(fit.idata.posterior)
    assert np.isfinite(fit.idata.log_likelihood["y"]).all()


def test_without_coordinates_it_has_the_variables_that_nuts_records():
    model = ev.Regional(REGION.values, descriptors=REGION.places, shape="x")
    assert set(model.fit(seed=1)._draws) == set(model._target("anchored")[1].named)


@pytest.mark.slow
@pytest.mark.parametrize("xi", [-0.25, 0.2])
def test_it_agrees_with_importance_sampling_of_the_pymc_model(xi):
    """Three sites are few enough for the direct sampler, which is exact."""
    model = ev.Regional(simulate("independent", 2, gauges=3, years=50, xi=xi).values, adjust=False)
    with quiet():
        fits = [model.fit(seed=1, sampler=sampler) for sampler in ("auto", "direct")]
        gaps = np.array([regional_exactness.gaps(fits, site=site) for site in model.sites])
    assert np.abs(gaps[:, 0]).max() < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("storms", STORMS)
def test_a_slice_of_the_coverage_study(storms):
    """Under shared storms a region's places miss together, so 20 regions have an error of 6%."""
    with quiet():
        rows = [pd.Series(regional_coverage.one(storms, seed)) for seed in range(20)]
    means = pd.DataFrame(rows).astype(float).mean()
    assert min(means["gauged", "held"], means["ungauged", "held"]) > 0.72
    assert means["failed", "held"] == means["needed NUTS", "held"] == 0


def test_coordinates_cut_the_error_at_ungauged_places(fit):
    truth = REGION.ungauged["level"].to_numpy()
    ours = fit.map(REGION.ungauged, 100)["median"].to_numpy()
    plain = ev.Regional(REGION.values).fit(seed=1).return_levels(100).iloc[0, 0]
    assert np.std(np.log(ours / truth)) < 0.8 * np.std(np.log(plain / truth))


def test_the_answer_is_free_of_units_order_and_the_date_line(fit):
    lon = (179.5 + REGION.places["x"] / 111.19 + 180) % 360 - 180
    places = pd.DataFrame({"lat": (REGION.places["y"] - 50) / 111.19, "lon": lon})
    other = ev.Regional(1000 * REGION.values, descriptors=places, coordinates=("lat", "lon"))
    ours = other.fit(seed=1).return_levels(100, at=places.iloc[[25]]) / 1000
    np.testing.assert_allclose(
        ours, fit.return_levels(100, at=REGION.places.loc[[25], ["x", "y"]]), 1e-3
    )


def test_a_prior_of_the_shape_is_honoured():
    draws = spatial(shape_prior=ev.priors.uniform(0.3, 0.4)).fit(seed=1)._draws
    assert 0.3 < draws["xi"].min() < draws["xi"].max() < 0.4
    fixed = spatial(shape=0).fit(seed=1)
    assert (fixed.site_parameters()["xi"] == 0).all()
    wide, firm = (spatial(shape_prior=ev.priors.normal(0, sd)) for sd in (1, 0.05))
    with quiet():
        wide, firm = (model.fit(seed=1)._draws["xi"] for model in (wide, firm))
    # The prior is one more normal observation of the shape.
    weights = special.softmax(-0.5 * (wide / 0.05) ** 2 + 0.5 * wide**2)
    assert firm.mean() == pytest.approx(weights @ wide, abs=0.3 * firm.std())


def test_another_prior_goes_to_nuts_and_says_so(monkeypatch):
    asked, quick = [], ev.Regional(REGION.values).fit(seed=1)._posterior

    def sample(model, *, sampler, **options):
        asked.append(sampler)
        return type(quick)(
            quick.values, quick.statistics, type(quick.diagnostics)("nuts", 1, 999, 0)
        )

    monkeypatch.setattr("evbayes.models.base.Model._sample", sample)
    with pytest.warns(ev.EvbayesWarning, match="cannot honour a prior on shape_spread"):
        ev.Regional(REGION.values, priors={"shape_spread": ev.priors.uniform(0, 0.2)}).fit()
    assert asked == ["nuts"]


def test_a_map_is_the_levels_of_each_place(fit):
    grid = xr.Dataset(coords={"x": [10.0, 50, 90], "y": [20.0, 70]})
    found, columns = fit.map(grid, [10, 100]), ["median", "lower", "upper", "predictive"]
    assert found["median"].dims == ("period", "y", "x")
    expected = fit.return_levels([10, 100], at={"x": 90, "y": 20})
    np.testing.assert_allclose(found.sel(x=90, y=20).to_dataframe()[columns], expected, rtol=1e-5)
    gauges = fit.map(aep=0.01).sel(site=3).to_dataframe()[columns]
    np.testing.assert_allclose(gauges, fit.return_levels(100, site=3), rtol=1e-5)
    table = fit.map(pd.DataFrame({"x": [90, np.nan], "y": 20}, ["a", "sea"]), 100)
    np.testing.assert_allclose(table["median"][0], [expected.iloc[1, 0], np.nan])


@pytest.mark.slow
def test_the_map_is_drawn_and_reported(fit, tmp_path):
    for shown in (fit, fit.map(REGION.ungauged)):
        figure = Figure()
        table = ev.plot_data(ev.plot_map(shown, ax=figure.subplots()))
        assert len(figure.axes) == 4
    np.testing.assert_allclose(table["median"], shown["median"][0])
    with pytest.raises(ev.InputError, match="no period 50"):
        ev.plot_map(shown, 50)
    page = ev.report(fit, tmp_path / "map.html", refit=False).read_text("utf-8")
    assert "Dots are the gauges" in page
    assert "Diagnostics of the approximation" in page


def test_what_is_doubtful_is_named(fit):
    with pytest.warns(ev.EvbayesWarning, match="far outside the network"):
        fit.return_levels(100, at={"x": 400, "y": 50})
    with pytest.warns(ev.EvbayesWarning, match="1 of the 2 places are far outside"):
        fit.map(pd.DataFrame({"x": [50, 400], "y": 50}))
    places = REGION.places.copy()
    places.loc[1] = places.loc[0]
    with pytest.warns(ev.EvbayesWarning, match="at one place: 0 and 1"):
        assert spatial(descriptors=places).fit(seed=1).diagnostics.ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"descriptors": REGION.places.assign(x=REGION.places["x"].drop(2))},
            "missing for the sites 2",
        ),
        (
            {
                "descriptors": REGION.places.set_axis(["lat", "lon", "z"], axis=1),
                "coordinates": ("lon", "lat"),
            },
            "outside -90 to 90",
        ),
        ({"descriptors": REGION.places.assign(x=0, y=np.arange(30) % 4)}, "5 places or more"),
        ({"descriptors": REGION.places.assign(x="north")}, "must be numbers"),
        ({"coordinates": ("x", "lat")}, "neither a longitude"),
        ({"coordinates": "x"}, "two names"),
        ({"coordinates": ("x", "z")}, "'z', which is not among"),
        ({"distribution": "lp3"}, "distribution="),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ev.InputError, match=message):
        spatial(**options)


def test_sites_are_found_by_their_codes_beside_their_names():
    places = REGION.places.rename(index=str).assign(name=[f"town {i}" for i in range(30)])
    assert ev.Regional(REGION.values, descriptors=places, location="x").sites.size == 20


def test_a_field_has_one_prior_in_both_forms():
    """The anchored form's density, less its Jacobian, is SciPy's normal one of the field."""
    network, priors = spatial()._hierarchy.network, {"a_field": ev.priors.uniform(0.1, 0.5)}
    inputs = {name: np.asarray(value) for name, value in network.inputs().items()}
    with pm.Model() as model:
        graph = Graph("anchored", inputs)
        field = network.define(graph, "a", priors, (np.linspace(-1, 1, 20), np.full(20, 0.02)))
        graph.record("field", field)
    target = Target(Program(model, ["field", "a_field", "a_range"], {}, jacobian=True), inputs)
    gaps = []
    for point in np.random.default_rng(0).normal(size=(3, 22)):
        found = target.named(np.vstack([point, point + np.eye(22)[2:]]))
        sd, scaled = found["a_field"][0], np.sqrt(3) * network.distances / found["a_range"][0]
        covariance = sd**2 * ((1 + scaled) * np.exp(-scaled) + 1e-7 * np.eye(20))
        ours = (
            target.log_density(point[None])[0]
            - np.linalg.slogdet(found["field"][1:] - found["field"][0])[1]
        )
        hyper = stats.norm.logpdf(point[0]) + stats.logistic.logpdf(point[1])
        gaps.append(
            ours - hyper - stats.multivariate_normal.logpdf(found["field"][0], cov=covariance)
        )
    assert np.ptp(gaps) < 1e-4
