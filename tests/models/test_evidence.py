"""Historical floods, censored and rounded values, r-largest, point processes and seasons."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evbayes as ev
from tests.oracle import assert_posterior, gev, grid_posterior, weak

NAMES = ["mu", "sigma", "xi"]
Y = gev(100, 30, 0.1).rvs(40, random_state=1)


def test_the_ardeche_floods_narrow_the_interval_and_match_brute_force(record):
    gauged = (
        record("ardeche_systematic.csv")
        .query("station == 'SaintMartin'")["peak_flow_m3s"]
        .to_numpy()
    )
    floods, spans = (
        record("ardeche_saintmartin_historical.csv"),
        record("ardeche_saintmartin_thresholds.csv"),
    )
    known = [
        floods["peak_flow_m3s"][floods["year"].between(s.from_year, s.to_year)]
        for s in spans.itertuples()
    ]
    periods = [
        ev.Historical(threshold=s.threshold_m3s, years=s.n_years, floods=own)
        for s, own in zip(spans.itertuples(), known, strict=True)
    ]
    fit = ev.GEV(gauged, historical=periods).fit(seed=1, draws=5000)
    quiet_years = spans["n_years"].to_numpy() - [len(own) for own in known]

    def posterior(*p):
        seen = gev(*p).logpdf(np.append(gauged, floods["peak_flow_m3s"])).sum(-1)
        unseen = (quiet_years * gev(*p).logcdf(spans["threshold_m3s"].to_numpy())).sum(-1)
        return seen + unseen + weak(p[2][..., 0])

    assert_posterior(fit, *grid_posterior(posterior, fit, NAMES))
    widths = [
        f.return_levels(1000).eval("upper - lower").item()
        for f in (fit, ev.GEV(gauged).fit(seed=1, draws=5000))
    ]
    assert widths[0] < widths[1]


@pytest.mark.parametrize("sign", [1, -1])
def test_every_kind_of_interval_has_scipys_probability(sign):
    marks = [">" if sign > 0 else "<", "<" if sign > 0 else ">"] + [""] * 38
    floods = [300, 150, (220, 260), (250, np.inf)]
    floods = [sign * f if np.ndim(f) == 0 else tuple(sorted(sign * np.array(f))) for f in floods]
    old = ev.Historical(threshold=sign * 200, years=50, floods=floods)
    estimate = ev.GEV(sign * Y, minima=sign < 0, censored=marks, historical=old).estimate()
    law = gev(*estimate.params * [sign, 1, 1])
    expected = law.logsf(Y[0]) + law.logcdf(Y[1]) + law.logpdf([*Y[2:], 300, 150]).sum()
    expected += np.log(law.cdf(260) - law.cdf(220)) + law.logsf(250) + 46 * law.logcdf(200)
    assert estimate.loglik == pytest.approx(expected, rel=1e-10)


def test_coarse_rounding_keeps_the_whole_posterior():
    """Anchoring on the recorded values would cut off draws that end inside the top step."""
    y = gev(20, 2, -0.35).rvs(40, random_state=2)
    y = 2 * (y / 2).round()
    fit = ev.GEV(y, resolution=2).fit(seed=1, draws=5000)
    steps, counts = np.unique(y, return_counts=True)

    def posterior(*p):
        cells = gev(*p).cdf(steps + 1) - gev(*p).cdf(steps - 1)
        return (counts * np.log(cells)).sum(-1) + weak(p[2][..., 0])

    assert_posterior(fit, *grid_posterior(posterior, fit, NAMES, points=61))


@pytest.mark.parametrize("threshold", [25, 25.4, 26.2])
def test_resolution_removes_the_bias_of_rounded_wind(threshold):
    """Speeds rounded to half the scale. The plain fit starts its tail at the wrong place."""
    true = stats.genpareto(-0.15, 22, 3 + 0.15 * 3)
    wind = 25 + 1.5 * ((true.rvs(60_000, random_state=1) - 25) / 1.5).round()
    with pytest.warns(ev.EvbayesWarning, match="resolution=1.5"):
        plain = ev.GPD(wind, threshold=threshold, years=600)
    rounded = ev.GPD(wind, threshold=threshold, years=600, resolution=1.5)
    truth = pd.Series({"sigma": 3 - 0.15 * (threshold - 25), "xi": -0.15})
    estimate = rounded.estimate()
    assert (abs(estimate.params - truth) < 3 * estimate.std_errors).all()
    assert (abs(plain.estimate().params - truth) > 6 * estimate.std_errors).all()
    level = estimate.return_levels(50, ci_prob=0.997).iloc[0]
    assert level["lower"] < true.isf(1 / 5000) < level["upper"]


def test_dry_years_can_be_censored():
    y = np.maximum(gev(-0.5, 3, 0.1).rvs(3000, random_state=1), 0)
    estimate = ev.GEV(y, censor_below=0).estimate()
    assert (abs(estimate.params - [-0.5, 3, 0.1]) < 3 * estimate.std_errors).all()


def test_plotting_positions_allow_for_quiet_years():
    """The three floods top 140 years; the gauged years share the probability that is left."""
    model = ev.GEV(Y, historical=ev.Historical(threshold=400, years=100, floods=[500, 450, 420]))
    periods = model._empirical().sort_values("level", ascending=False)["period"].to_numpy()
    np.testing.assert_allclose(periods[:3], 140.2 / (np.arange(1, 4) - 0.4))
    assert 1 / periods[22] == pytest.approx(3 / 140 + 137 / 140 * 19.6 / 40.2, abs=0.005)


def test_a_trend_reaches_back_into_dated_history():
    data = pd.DataFrame({"y": Y, "year": np.arange(1980, 2020)})
    old = ev.Historical(threshold=200, years=30, floods={1955: 260}, start=1950)
    estimate = ev.GEV("y", data, location="year", historical=old).estimate()
    mu, slope, sigma, xi = estimate.params
    expected = gev(mu + slope * np.append(data["year"], 1955), sigma, xi).logpdf([*Y, 260]).sum()
    quiet = np.setdiff1d(np.arange(1950, 1980), 1955)
    assert estimate.loglik == pytest.approx(
        expected + gev(mu + slope * quiet, sigma, xi).logcdf(200).sum()
    )
    with pytest.raises(ev.InputError, match="needs year in the historical years too"):
        ev.GEV(
            "y",
            data,
            location="year",
            historical=ev.Historical(threshold=200, years=30, floods=[260]),
        )
    with pytest.raises(ev.InputError, match=r"1980.* would count twice"):
        ev.GEV("y", data, historical=ev.Historical(threshold=200, years=31, start=1950))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"floods": [(300, 250)]}, "low must not be above its high"),
        ({"floods": [300] * 11}, "11 floods do not fit in 10 years"),
        ({"floods": [np.nan]}, "finite number"),
        ({"floods": {1890: 300}, "start": 1900}, "outside its period, 1900 to 1909"),
    ],
)
def test_impossible_history_is_refused(options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.Historical(threshold=200, years=10, **options)


@pytest.mark.parametrize("column", [None, "PEAK VA"])
def test_a_usgs_file_goes_straight_in(column, tmp_path):
    peaks = Y[:20].round()
    rows = [("1900-00-00", 420, "7,Bm"), ("1921-03-02", 350, "7"), ("1930-03-02", 90, "O")]
    rows += [
        (f"{1950 + i}-03-01", peak, {3: "4", 5: "8"}.get(i, "")) for i, peak in enumerate(peaks)
    ]
    lines = ["# peaks", "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd", "5s\t15s\t10d\t8s\t33s"]
    lines += [f"USGS\t09999901\t{date}\t{peak:g}\t{code}" for date, peak, code in rows]
    (tmp_path / "peaks.rdb").write_text("\n".join(lines))
    with pytest.warns(ev.EvbayesWarning):
        model = ev.GEV(ev.read(tmp_path / "peaks.rdb", column=column))
    assert any(
        "above 350, the smallest of them, in the 49 ungauged years" in w for w in model.warnings
    )
    marks = ["", "", "", "<", "", ">"] + [""] * 14
    by_hand = ev.GEV(
        peaks, censored=marks, historical=ev.Historical(threshold=350, years=49, floods=[420, 350])
    )
    pd.testing.assert_series_equal(model.estimate().params, by_hand.estimate().params, rtol=1e-5)


def test_r_of_one_is_the_gev():
    venice = ev.datasets.load("venice")
    one, maxima = (
        ev.RLargest(venice, r=1, location="year"),
        ev.GEV(venice.iloc[:, 0], location="year"),
    )
    pd.testing.assert_series_equal(one.estimate().params, maxima.estimate().params, rtol=1e-6)
    pd.testing.assert_frame_equal(
        one.fit(seed=1).summary(), maxima.fit(seed=1).summary(), rtol=1e-5
    )


def test_unsorted_and_ragged_rows_are_sorted():
    venice = ev.datasets.load("venice")
    rows = [list(row.dropna())[::-1] for _, row in venice.iterrows()]
    with pytest.warns(ev.EvbayesWarning, match="51 rows were out of order"):
        model = ev.RLargest(rows, r=8)
    assert model.estimate().loglik == pytest.approx(ev.RLargest(venice, r=8).estimate().loglik)
    assert ev.RLargest(-venice, r=8, minima=True).estimate().loglik == pytest.approx(
        model.estimate().loglik
    )


def test_a_point_process_recovers_a_trend_under_a_varying_threshold():
    """The largest of 100 GEV values a year is GEV again, with known parameters."""
    x = np.repeat(np.linspace(0, 1, 300), 100)
    data = {"y": gev(10 + 3 * x, 1, 0.1).rvs(random_state=1), "x": x, "u": 14 + 3 * x}
    estimate = ev.PointProcess("y", data, threshold="u", obs_per_year=100, location="x").estimate()
    truth = [10 + (100**0.1 - 1) / 0.1, 3, 100**0.1, 0.1]
    assert (abs(estimate.params - truth) < 3 * estimate.std_errors).all()


def test_seasons_multiply_their_distributions():
    winter = gev(120, 10, -0.1).rvs(50, random_state=2)
    estimate = ev.Seasons({"summer": ev.GEV(Y), "winter": ev.GEV(winter)}).estimate()
    laws = [gev(*ev.GEV(y).estimate().params) for y in (Y, winter)]
    levels = estimate.return_levels([2, 100])["estimate"]
    np.testing.assert_allclose(laws[0].cdf(levels) * laws[1].cdf(levels), [0.5, 0.99], rtol=1e-5)
    own = estimate.return_levels(100, season="winter")
    np.testing.assert_allclose(own, ev.GEV(winter).estimate().return_levels(100), rtol=1e-4)


RAIN, VENICE = ev.datasets.load("rain")["rain"], ev.datasets.load("venice")
OLD = ev.Historical(threshold=200, years=50, floods=[300, (220, 260)])
MODELS = {
    "gev": lambda k: ev.GEV(k * Y[k:]),
    "trend": lambda k: ev.GEV(k * VENICE.iloc[k:, 0], location="year", scale="year"),
    "historical": lambda k: ev.GEV(Y[k:].round(), resolution=k, historical=OLD, censor_below=75),
    "gpd": lambda k: ev.GPD(
        RAIN[k:], threshold=28 + k, decluster=pd.Timedelta(days=k), scale="year"
    ),
    "rounded gpd": lambda k: ev.GPD(RAIN[k:].round(), threshold=28 + k, resolution=1),
    "r largest": lambda k: ev.RLargest(VENICE[k:], r=10 - k),
    "point process": lambda k: ev.PointProcess(
        RAIN[k:], threshold=28 + k + (RAIN.index.month[k:] > 6)
    ),
    "seasons": lambda k: ev.Seasons({"a": ev.GEV(k * Y), "b": ev.GPD(k * RAIN, threshold=30 * k)}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_contract(name, check_contract):
    model = MODELS[name](1)
    check_contract(model, MODELS[name](2), at={"year": 1960} if model._covariates else None)


def test_a_difference_between_seasons_is_no_trend():
    parts = {"mild": ev.GEV(Y), "wild": ev.GEV(Y + 200)}
    table = ev.check_fit(ev.Seasons(parts).fit(seed=1))
    assert table.loc["trend", "p_value"] >= ev.trend_test(Y).p_value
