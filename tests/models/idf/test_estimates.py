import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from tests.models.idf.records import HOURS, OFF_THE_CURVE, by_year, depths


@pytest.fixture(scope="module")
def estimate():
    return ev.IDF(depths()).estimate()


@pytest.mark.parametrize(("station", "values"), [("montreal", "intensity"), ("goerlitz", "depth")])
def test_stations_match_the_r_package_idf(record, reference, station, values):
    expected = reference[f"{station}_dgev"]
    table = record(f"{station}_annual_maxima.csv")
    found = ev.IDF(table, values=values, adjust=False).estimate()
    theirs, errors = expected["values"], expected["standard_errors"]
    mu, *others = found.params
    assert [mu / others[0], *others] == pytest.approx(list(theirs.values()), rel=1e-4)
    assert list(found.std_errors[1:]) == pytest.approx(list(errors.values())[1:], rel=1e-3)
    assert -found.loglik == pytest.approx(expected["nllh"], abs=1e-4)
    levels = found.depths(["1h", "24h"], 100)["estimate"]
    assert list(levels) == pytest.approx(list(expected["depth_mm_T100"].values()), rel=1e-5)


def test_covariance_is_the_sandwich_of_yearly_scores(estimate):
    table, point = depths(), estimate.params.to_numpy()
    steps = np.diag(1e-3 * estimate.std_errors)

    def scores(p):
        slopes = [by_year(table, *(p + h)) - by_year(table, *(p - h)) for h in steps]
        return np.array(slopes) / (2 * np.diag(steps)[:, None])

    bends = [(scores(point - h) - scores(point + h)).sum(axis=1) / (2 * h.sum()) for h in steps]
    inverse, outer = np.linalg.inv(bends), scores(point) @ scores(point).T
    np.testing.assert_allclose(estimate.cov, inverse @ outer @ inverse, rtol=5e-3)
    assert estimate.loglik == pytest.approx(by_year(table, *point).sum())
    size = np.trace(inverse @ outer)
    assert estimate.aic == pytest.approx(2 * size - 2 * estimate.loglik, abs=0.05)
    assert estimate.bic == pytest.approx(np.log(45) * size - 2 * estimate.loglik, abs=0.1)


def test_a_copy_of_a_duration_adds_nothing():
    """Two columns that hold one storm each year are worth one GEV sample."""
    hour = depths()["1h"]
    noise = np.random.default_rng(0).normal(1, 1e-3, len(hour))
    both = ev.IDF(pd.DataFrame({"1h": hour, "2h": 1.3 * hour * noise}), theta=0)
    one = ev.GEV(hour).estimate()
    point = one.params.to_numpy()
    steps = np.diag(1e-4 * one.std_errors)

    def terms(mu, sigma, xi):
        return stats.genextreme.logpdf(hour, -xi, mu, sigma)

    scores = np.array([(terms(*(point + h)) - terms(*(point - h))) / (2 * h.sum()) for h in steps])
    sandwich = one.cov.to_numpy() @ scores @ scores.T @ one.cov.to_numpy()
    assert list(both.estimate().std_errors[:3]) == pytest.approx(np.diag(sandwich) ** 0.5, rel=0.02)


def test_three_kinds_of_interval_agree(estimate):
    """At 5 years the likelihood is nearly quadratic. Unadjusted, the width would be about half."""
    options = {"ci_prob": 0.8, "resamples": 100, "seed": 1}
    delta, profile, bootstrap = (
        estimate.depths(["10min", "6h"], 5, interval=interval, **options)
        for interval in ("delta", "profile", "bootstrap")
    )
    width = (delta["upper"] - delta["lower"]).to_numpy()
    np.testing.assert_allclose(profile["upper"] - profile["lower"], width, rtol=0.06)
    # A quantile range of 100 resamples has a relative error of about 9%.
    np.testing.assert_allclose(bootstrap["upper"] - bootstrap["lower"], width, rtol=0.25)
    assert bootstrap.attrs["failed_resamples"] == 0


def test_depths_and_intensities_are_indexed_as_given(estimate):
    asked = ["90min", pd.Timedelta("6h"), 12]
    table = estimate.depths(asked, [10, 100])
    assert table.index.names == ["duration", "period"]
    assert list(table.index) == [(d, t) for d in asked for t in (10, 100)]
    hours = np.repeat([1.5, 6, 12], 2)
    np.testing.assert_allclose(estimate.intensities(asked, [10, 100]), table / hours[:, None])
    p = estimate.params
    level = stats.genextreme.ppf(0.99, -p["xi"], p["mu"], p["sigma"])
    expected = 1.5 * level / (1.5 + p["theta"]) ** p["eta"]
    assert table.loc[("90min", 100), "estimate"] == pytest.approx(expected)
    np.testing.assert_allclose(estimate.return_levels([10, 100], duration=12), table.loc[12])


def test_intensities_give_the_same_estimate(estimate):
    other = ev.IDF(depths() / HOURS, values="intensity").estimate()
    assert other.loglik == pytest.approx(estimate.loglik, abs=1e-8)
    np.testing.assert_allclose(other.depths("6h", 50), estimate.depths("6h", 50), rtol=1e-5)
    np.testing.assert_allclose(
        other.return_levels(50, duration="6h"), estimate.intensities("6h", 50), rtol=1e-5
    )


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_estimate_is_free_of_units(estimate, unit):
    scaled = ev.IDF(depths() * unit).estimate()
    np.testing.assert_allclose(scaled.depths("1h", 100) / unit, estimate.depths("1h", 100), 1e-4)


def test_ragged_years_use_every_value():
    table = depths()
    table.iloc[:20, :4] = table.iloc[30, 5:] = np.nan
    found = ev.IDF(table).estimate()
    assert found.loglik == pytest.approx(by_year(table, *found.params).sum())


def test_trend_is_recovered_whatever_its_origin():
    table = depths(150, trend=0.05)
    found = ev.IDF(table, location="year").estimate()
    assert abs(found.params["mu[year]"] - 0.05) < 2.5 * found.std_errors["mu[year]"]
    shifted = ev.IDF(table, pd.DataFrame({"t": table.index - 2000}, table.index), location="t")
    levels = found.depths(["1h", "6h"], [10], at={"year": [2000, 2050]})
    assert list(levels.index) == [(y, d, 10) for y in (2000, 2050) for d in ("1h", "6h")]
    again = shifted.estimate().depths(["1h", "6h"], [10], at={"t": [0, 50]})
    np.testing.assert_allclose(again, levels, rtol=1e-5)
    with pytest.raises(ev.InputError, match="year"):
        found.depths("1h", 10)


@OFF_THE_CURVE
def test_estimate_on_the_boundary_is_simple_scaling():
    table = depths(theta=-0.02)
    with pytest.warns(ev.EvbayesWarning, match="theta is at the edge"):
        edge = ev.IDF(table).estimate()
    simple = ev.IDF(table, theta=0).estimate()
    assert np.isnan(edge.std_errors["theta"])
    np.testing.assert_allclose(edge.depths("1h", 100), simple.depths("1h", 100), rtol=1e-4)


def test_depth_does_not_fall_where_the_data_would_let_it():
    table = depths()
    table["12h"] = table["24h"] = table["6h"]
    with pytest.warns(ev.EvbayesWarning, match="depth stops rising"):
        found = ev.IDF(table[["1h", "2h", "6h", "12h", "24h"]]).estimate()
    assert (np.diff(found.depths(np.linspace(1, 24, 30), 10)["estimate"]) >= 0).all()


def test_gml_draws_the_shape_towards_its_prior():
    model = ev.IDF(depths(20, xi=-0.2))
    with quiet():
        plain, drawn = model.estimate(), model.estimate("gml")
    assert plain.params["xi"] < drawn.params["xi"] < 0.1
    assert np.isfinite(drawn.std_errors).all()
