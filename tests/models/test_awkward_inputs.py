import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from tests.oracle import gev

SEA = ev.datasets.load("portpirie")
Y = SEA["sea_level"].to_numpy()


@pytest.mark.parametrize(("times", "plus"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
@pytest.mark.parametrize("method", ["mle", "gml", "lmoments", "moments", "posterior"])
def test_units_change_no_answer(times, plus, method):
    def answers(y):
        model = ev.GEV(y)
        if method == "posterior":
            fit = model.fit(seed=1)
            return fit.summary().loc["xi", "mean"], fit.return_levels([10, 100])
        estimate = model.estimate(method)
        return estimate.params["xi"], estimate.return_levels([10, 100])

    (xi, levels), (other_xi, other_levels) = answers(Y), answers(Y * times + plus)
    assert other_xi == pytest.approx(xi, abs=1e-5)
    np.testing.assert_allclose((other_levels - plus) / times, levels, rtol=1e-5)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.floats(-0.3, 0.5), st.integers(40, 300))
def test_the_maximum_is_at_least_scipys(seed, xi, n):
    y = gev(50, 7, xi).rvs(n, random_state=seed)
    c, loc, scale = stats.genextreme.fit(y, -round(xi, 1), loc=50, scale=7)
    with quiet():
        estimate = ev.GEV(y).estimate()
        assert estimate.loglik >= stats.genextreme.logpdf(y, c, loc, scale).sum() - 1e-7
        assert estimate.params["xi"] == pytest.approx(-c, abs=2e-3)


@pytest.mark.parametrize(
    "formulas", [{"location": ev.quadratic("t")}, {"scale": ev.quadratic("t"), "shape": "t"}]
)
def test_a_covariates_origin_and_type_change_no_answer(formulas):
    versions = [
        (SEA["year"], 1980),
        (SEA["year"] - 1955, 25),
        (pd.to_datetime(SEA["year"].astype(str)), "1980-01-01"),
    ]
    results = []
    for t, at in versions:
        model = ev.GEV(Y, {"t": t}, **formulas)
        estimate, fit = model.estimate(), model.fit(seed=1, sampler="direct")
        levels = [
            *estimate.return_levels(100, at={"t": at}).iloc[0],
            *fit.return_levels(100, at={"t": at}).iloc[0],
        ]
        results.append([estimate.loglik, *levels])
        assert fit.diagnostics.min_ess > 1000
    np.testing.assert_allclose(results[1:], [results[0]] * 2, rtol=1e-5)


def test_a_hundred_thousand_maxima():
    y = gev(30, 5, 0.1).rvs(100_000, random_state=1)
    tracemalloc.start()
    estimate = ev.GEV(y).estimate()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (abs(estimate.params - [30, 5, 0.1]) < 3 * estimate.std_errors).all()
    assert peak < 100 * y.nbytes


def test_heavy_rounding_with_a_tied_maximum_gives_a_sound_fit():
    y = gev(20, 2, -0.2).rvs(80, random_state=4).round()
    y[np.argsort(y)[-3:]] = y.max()
    for resolution in (None, 1):
        fit = ev.GEV(y, resolution=resolution).fit(seed=1)
        assert fit.diagnostics.ok
        assert fit.return_levels(10)["median"].item() == pytest.approx(
            gev(20, 2, -0.2).ppf(0.9), abs=1.5
        )


def spoiled(value, row=7):
    y = list(Y)
    y[row] = value
    return y


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([3.0] * 30, "All 30 values are tied"),
        ([0] * 20 + list(Y[:12]), "20 of the 32 values are tied at the minimum, 0.*censor_below"),
        (Y[:3], "Only 3 usable values"),
        ([], "Only 0 usable values"),
        ([np.nan] * 30, "Only 0 usable values"),
        (spoiled(np.inf), "infinite value: inf at 7"),
        (spoiled("n/a?"), r"text, not a number: n/a\? at 7"),
        (spoiled(-9999), "missing-value code: -9999"),
        (spoiled(-99.9), "missing-value code: -99.9"),
        (np.ones((30, 2)), "one series"),
    ],
)
@pytest.mark.filterwarnings("ignore:30 of 30 rows")
def test_unusable_records_are_refused(y, message):
    with pytest.raises(ev.InputError, match=message):
        ev.GEV(y)


def test_too_many_terms_for_the_record_are_refused():
    with pytest.raises(ev.InputError, match=r"Only 7 usable values.*6 parameters"):
        ev.GEV("sea_level", SEA[:7], location=ev.quadratic("year"), scale="year")


@pytest.mark.parametrize("column", ["sea_level", "x"])
def test_missing_values_are_left_out_and_counted(column):
    data = SEA.assign(x=np.sin(SEA["year"]))
    holed = data.assign(**{column: data[column].mask(data.index.isin([3, 9]))})
    with pytest.warns(
        ev.EvbayesWarning, match=f"2 of 65 rows were left out, as {column}.*1926, 1932"
    ):
        model = ev.GEV("sea_level", holed, location="x")
    expected = ev.GEV("sea_level", data.drop([3, 9]), location="x").estimate()
    assert model.estimate().loglik == pytest.approx(expected.loglik)
    assert len(model.data) == 65
    assert "2 of 65" in model.estimate().warnings[0]


def test_masked_values_are_missing():
    with pytest.warns(ev.EvbayesWarning, match="1 of 65"):
        assert len(ev.GEV(np.ma.masked_equal(spoiled(1e20), 1e20)).observed) == 64


@pytest.mark.parametrize("wild", [4000, 0.004])
def test_a_wild_value_is_fitted_and_named(wild):
    with pytest.warns(ev.EvbayesWarning, match=f"The value {wild} at 7"):
        model = ev.GEV(spoiled(wild))
    with quiet():
        fit = model.fit(seed=1, sampler="direct")
    assert fit.diagnostics.ok
    assert str(wild) in fit.warnings[0]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("one", "term one is constant"),
        ("year + twice", "term twice is collinear with year"),
        ("yaer", "'yaer'. The columns are year, sea_level, one, twice"),
        ("sea_level", "cannot also be a covariate"),
        ("log(year - 1950)", r"log\(year - 1950\) is not a finite number at 1923"),
    ],
)
def test_unusable_covariates_are_refused(formula, message):
    with pytest.raises(ev.InputError, match=message):
        ev.GEV("sea_level", SEA.assign(one=1.5, twice=2 * SEA["year"] + 1), location=formula)


def test_a_very_negative_shape_invalidates_the_errors_then_the_estimate():
    with pytest.warns(ev.EvbayesWarning, match="below -0.5.*not valid"):
        assert ev.GEV(gev(0, 1, -0.7).rvs(500, random_state=1)).estimate().converged
    with pytest.warns(ev.EvbayesWarning) as caught:
        estimate = ev.GEV(gev(0, 1, -1.4).rvs(100, random_state=1)).estimate()
    assert any("the estimate is not valid" in str(warning.message) for warning in caught)
    assert not estimate.converged
    with pytest.warns(ev.EvbayesWarning, match="not valid"):
        assert "UNRELIABLE" in repr(estimate.return_levels(100))


@pytest.mark.parametrize("family", [ev.GPD, ev.PointProcess])
@pytest.mark.parametrize(("threshold", "left"), [(100, 0), (85, 2)])
def test_a_threshold_that_is_too_high_is_refused(family, threshold, left):
    with pytest.raises(ev.InputError, match=f"leaves {left} exceedances.*largest value is 86.6"):
        family(ev.datasets.load("rain"), threshold=threshold)


def test_a_level_beyond_the_endpoint_has_an_infinite_period():
    model = ev.GEV(gev(0, 1, -0.35).rvs(400, random_state=1))
    assert np.isposinf(model.fit(seed=1).return_periods(50)).all(axis=None)
    assert np.isposinf(model.estimate().return_periods(50)).all(axis=None)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ev.GEV(Y),
        lambda: ev.GEV(-Y, minima=True),
        lambda: ev.GEV(Y, blocks_per_year=12),
        lambda: ev.GPD(ev.datasets.load("rain"), threshold=30),
    ],
)
def test_level_to_period_and_back(make):
    periods, model = [1.5, 10, 1000], make()
    fit, estimate = model.fit(seed=1), model.estimate()
    for result, column in ((fit, "median"), (fit, "predictive"), (estimate, "estimate")):
        levels = result.return_levels(periods)[column]
        np.testing.assert_allclose(result.return_periods(levels)[column], periods, rtol=1e-8)
    rarer = "lower" if fit.return_levels(periods)["median"].is_monotonic_decreasing else "upper"
    for result in (fit, estimate):
        back = result.return_periods(result.return_levels([10])[rarer])
        assert back["lower"].item() == pytest.approx(10, rel=1e-7)


def test_periods_and_levels_outside_the_model_are_refused():
    peaks = ev.GPD(ev.datasets.load("rain"), threshold=50).estimate()
    with pytest.raises(ev.InputError, match="longer than one block"):
        ev.GEV(Y).fit(seed=1).return_levels([1, 10])
    with pytest.raises(ev.InputError, match=r"passed once in 2\.82 years"):
        peaks.return_levels(2)
    with pytest.raises(ev.InputError, match="below the threshold 50"):
        peaks.return_periods(40)


def test_gaps_are_not_time_observed():
    rain = ev.datasets.load("rain")["rain"]
    kept = (rain.index.year < 1930) | (rain.index.year >= 1940)
    rate = (rain[kept] > 30).sum() / (kept.sum() / 365.25)
    assert ev.GPD(rain[kept], threshold=30).rate == pytest.approx(rate)
    with pytest.warns(ev.EvbayesWarning, match="3,652 of 17,531 values"):
        assert ev.GPD(rain.where(kept), threshold=30).rate == pytest.approx(rate)


def test_a_series_of_unknown_length_is_refused():
    rain = ev.datasets.load("rain")["rain"]
    peaks = ev.peaks(rain, threshold=30)
    assert ev.GPD(peaks, threshold=35).rate == ev.GPD(rain, threshold=35).rate
    for y, threshold, remedy in (
        (rain.to_numpy(), 30, "obs_per_year"),
        (peaks[:80], 30, "years="),
        (peaks, 20, "whole series"),
    ):
        with pytest.raises(ev.InputError, match=remedy):
            ev.GPD(y, threshold=threshold)


def test_blocks_that_are_not_years_are_noticed():
    rain = ev.datasets.load("rain")["rain"]
    monthly = ev.block_maxima(rain, block="month")
    for y in (monthly, rain[rain > 5]):
        with pytest.warns(ev.EvbayesWarning, match="values a year, but blocks_per_year is 1"):
            ev.GEV(y)
    estimate = ev.GEV(monthly, blocks_per_year=12).estimate()
    level = gev(*estimate.params).ppf(1 - 1 / 600)
    assert estimate.return_levels(50)["estimate"].item() == pytest.approx(level)


def test_every_container_gives_the_same_model():
    series = SEA.set_index("year")["sea_level"]
    dated = series.set_axis(pd.to_datetime(series.index.astype(str)).rename("time"))
    inputs = [
        (series, None),
        (series.to_frame(), None),
        (series.to_xarray(), None),
        ("sea_level", series.to_frame().to_xarray()),
        ("sea_level", SEA.to_dict("list")),
        (list(Y), SEA),
        (dated, None),
        (series, SEA.sample(frac=1, random_state=1)),
        (xr.DataArray(Y, coords={"year": ("i", SEA["year"].to_numpy())}, dims="i"), None),
    ]
    expected = ev.GEV("sea_level", SEA, location="year").estimate().params
    for y, data in inputs:
        pd.testing.assert_series_equal(ev.GEV(y, data, location="year").estimate().params, expected)


def test_changing_the_input_afterwards_does_not_change_the_model():
    y, data = Y.copy(), SEA.copy()
    models = [ev.GEV(y), ev.GEV("sea_level", data)]
    y[:], data.loc[:, "sea_level"] = 0, 0.0
    for model in models:
        np.testing.assert_array_equal(model.observed, Y)


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_no_compiler(tmp_path):
    script = tmp_path / "job.py"
    script.write_text(
        "import multiprocessing, sys\n"
        "multiprocessing.set_start_method('spawn')\n"
        "import evbayes as ev\n"
        "assert 'pymc' not in sys.modules\n"
        "sea = ev.datasets.load('portpirie')\n"
        "print(ev.GEV('sea_level', sea).fit(seed=1).return_levels(100).iloc[0, 0])\n"
    )
    flags = {"PYTENSOR_FLAGS": f"cxx=,base_compiledir={tmp_path}"}
    run = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, env=os.environ | flags
    )
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) == pytest.approx(4.73, abs=0.02)
