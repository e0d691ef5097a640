"""Point estimates against R's evd, ismev, extRemes and lmom."""

import numpy as np
import pytest

import evbayes as ev

FOUR_DIGITS = 1e-4
NAMES = {
    "mu0": "mu",
    "mu_t": "mu[t]",
    "mu_soi": "mu[soi]",
    "mu_soi2": "mu[soi**2]",
    "mu_ao": "mu[ao_index]",
    "log_sigma_t": "log_sigma[t]",
}


def assert_matches(estimate, entry, sign=1):
    params, errors = estimate.params, estimate.std_errors
    params["log_sigma0"], errors["log_sigma0"] = (
        np.log(params["sigma"]),
        errors["sigma"] / params["sigma"],
    )
    for theirs, value in entry["values"].items():
        ours = NAMES.get(theirs, theirs)
        assert params[ours] == pytest.approx(
            value * sign if ours[:2] == "mu" else value, rel=FOUR_DIGITS
        )
        # R's standard errors come from a numerical Hessian, and are good to about four digits.
        assert errors[ours] == pytest.approx(entry["standard_errors"][theirs], rel=5e-4)
    assert estimate.loglik == pytest.approx(entry["loglik"], rel=1e-6)
    assert estimate.converged


def test_port_pirie_matches_coles(sea):
    """Coles (2001), section 3.4.1, to the printed digit."""
    estimate = ev.GEV("sea_level", sea).estimate()
    assert estimate.params.round(3).tolist() == [3.875, 0.198, -0.050]
    assert estimate.std_errors.round(3).tolist() == [0.028, 0.020, 0.098]
    assert estimate.return_levels([10, 100])["estimate"].round(2).tolist() == [4.30, 4.69]


@pytest.mark.parametrize(("key", "shape"), [("portpirie_gev_ml", "1"), ("portpirie_gumbel_ml", 0)])
def test_port_pirie_with_intervals(key, shape, sea, reference):
    estimate, entry = ev.GEV("sea_level", sea, shape=shape).estimate(), reference[key]
    assert_matches(estimate, entry)
    np.testing.assert_allclose(estimate.cov, entry["covariance"], rtol=5e-4)
    for interval in ("delta", "profile"):
        expected = [[v["level"], *v[f"{interval}_95"]] for v in entry["return_levels"].values()]
        table = estimate.return_levels([10, 100], interval=interval)
        np.testing.assert_allclose(table, expected, rtol=FOUR_DIGITS)
    if shape:
        limits = estimate.confidence_intervals(interval="profile").loc["xi", ["lower", "upper"]]
        np.testing.assert_allclose(limits, entry["xi_profile_95"], rtol=FOUR_DIGITS)


@pytest.mark.parametrize(
    ("key", "file", "column", "method"),
    [
        ("portpirie_gml_mode", "portpirie.csv", "sea_level_m", "gml"),
        ("potomac_gml_mode", "potomac_peaks.csv", "peak_flow_cfs", "gml"),
        ("potomac_gev_ml", "potomac_peaks.csv", "peak_flow_cfs", "mle"),
    ],
)
def test_gml_and_large_numbers(key, file, column, method, record, reference):
    estimate = ev.GEV(column, record(file)).estimate(method)
    assert_matches(estimate, reference[key])
    expected = list(reference[key]["return_levels"].values())
    np.testing.assert_allclose(estimate.return_levels([10, 100])["estimate"], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("key", "formulas"),
    [
        ("stationary", {}),
        ("location_year", {"location": ev.linear("t")}),
        ("location_soi", {"location": "soi"}),
        ("location_soi_quadratic", {"location": ev.quadratic("soi")}),
        ("location_year_soi", {"location": "t + soi"}),
        ("logscale_year", {"scale": "t"}),
        ("location_and_logscale_year", {"location": "t", "scale": "t"}),
    ],
)
def test_fremantle(key, formulas, record, reference):
    data = record("fremantle.csv").eval("t = year - 1896")
    assert_matches(
        ev.GEV("sea_level_m", data, **formulas).estimate(), reference[f"fremantle_{key}"]
    )


@pytest.mark.parametrize("end", ["max", "min"])
@pytest.mark.parametrize(("key", "location"), [("stationary", "1"), ("location_ao", "ao_index")])
def test_port_jervis(end, key, location, record, reference):
    data, entry = record("port_jervis_winter.csv"), reference[f"port_jervis_{end}_{key}"]
    estimate = ev.GEV(f"{end}_temp_c", data, location=location, minima=end == "min").estimate()
    assert_matches(estimate, entry, sign=-1 if end == "min" else 1)
    if levels := entry.get("return_levels_deg_c"):
        table = estimate.return_levels([10, 100])
        np.testing.assert_allclose(table["estimate"], list(levels.values()), rtol=1e-5)


@pytest.mark.parametrize(
    ("key", "file"),
    [
        ("rain_gpd_ml", "rain_sw_england_daily.csv"),
        ("fort_collins_gpd_ml", "fort_collins_daily.csv"),
    ],
)
def test_gpd_with_intervals(key, file, record, reference):
    entry, values = reference[key], record(file).iloc[:, 1].to_numpy()
    estimate = ev.GPD(
        values, threshold=entry["threshold"], obs_per_year=entry["obs_per_year"]
    ).estimate()
    assert_matches(estimate, entry)
    for interval, theirs in (("delta", "delta_95_with_rate"), ("profile", "profile_95_rate_fixed")):
        expected = [[v["level"], *v[theirs]] for v in entry["return_levels"].values()]
        table = estimate.return_levels([10, 100], interval=interval)
        np.testing.assert_allclose(table, expected, rtol=FOUR_DIGITS)


@pytest.mark.parametrize("run", [1, "24h"])
def test_declustered_gpd(run, record, reference):
    model = ev.GPD("precip_in", record("fort_collins_daily.csv"), threshold=0.395, decluster=run)
    assert model.rate == pytest.approx(891 / (36524 / 365.25))
    assert_matches(model.estimate(), reference["fort_collins_gpd_declustered_ml"])


@pytest.mark.parametrize("r", [1, 5, 10])
def test_venice(r, record, reference):
    estimate = ev.RLargest(record("venice_rlargest.csv"), r=r).estimate()
    assert_matches(estimate, reference[f"venice_rlargest_r{r}"])


def test_point_process(reference):
    estimate = ev.PointProcess(ev.datasets.load("rain"), threshold=30, obs_per_year=365).estimate()
    entry = reference["rain_point_process_ml"]
    assert_matches(estimate, entry)
    assert estimate.return_levels(100).iloc[0, 0] == pytest.approx(
        entry["gev_quantile_T100"], rel=1e-5
    )


@pytest.mark.parametrize(("law", "shape"), [("gev", "1"), ("gumbel", 0)])
@pytest.mark.parametrize(
    ("site", "file"), [("portpirie", "portpirie.csv"), ("potomac", "potomac_peaks.csv")]
)
def test_lmoments(law, shape, site, file, record, reference):
    estimate = ev.GEV(record(file).iloc[:, 1], shape=shape).estimate("lmoments")
    ours = [*estimate.params, *estimate.return_levels([10, 100])["estimate"]]
    expected = list(reference[f"{site}_lmoments"]["values"][law].values())
    np.testing.assert_allclose(ours, expected, rtol=FOUR_DIGITS)
