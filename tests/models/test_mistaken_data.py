"""Data that are not what the model takes them for, and ordinary ones that look as if they were."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import evbayes as ev
from evbayes.cli import main
from evbayes.errors import quiet

rng = np.random.default_rng
YEARS = pd.RangeIndex(1961, 2001, name="year")
FLOODS = pd.Series(stats.genextreme.rvs(-0.1, 30, 8, size=40, random_state=1), YEARS, name="x")
TWICE = pd.concat([FLOODS, FLOODS.nlargest(2)])
DAILY = pd.Series(rng(0).exponential(6, 14610), pd.date_range("1970", periods=14610))
HOURS = pd.date_range("2010", "2020", freq="h", inclusive="left")
THRESHOLD_MODELS = pytest.mark.parametrize("model", [ev.GPD, ev.PointProcess])


def warns(text):
    return pytest.warns(ev.EvbayesWarning, match=text)


@pytest.mark.parametrize(
    "name", ["date", "timestamp", "DateTime", "when", "Year", "water_year", "Water Year"]
)
def test_time_runs_one_way_under_every_name(name):
    times = YEARS if "ear" in name else [f"{year}-06-01" for year in YEARS]
    table = pd.DataFrame({name: times, "q": FLOODS.to_numpy() + np.arange(40)})
    backwards = table[::-1].reset_index(drop=True)
    tau = stats.kendalltau(YEARS, table["q"]).statistic
    assert ev.trend_test("q", backwards).statistic == pytest.approx(tau)
    assert ev.trend_test(backwards).statistic == pytest.approx(tau)
    assert ev.GEV(backwards).observed.sort_index().tolist() == table["q"].tolist()


@pytest.mark.parametrize(
    "size",
    [
        lambda y: len(ev.GEV(y).observed),
        lambda y: len(ev.GEV("x", y.reset_index(), location="year").observed),
        lambda y: len(ev.RLargest(pd.DataFrame({"a": y, "b": y - 1})).observed),
        lambda y: len(ev.Bivariate("a", "b", pd.DataFrame({"a": y, "b": y + np.sin(y)})).observed),
        lambda y: len(ev.Regional({"a": y}).observed),
        lambda y: ev.trend_test(y).n,
        lambda y: ev.checks.gumbel_test(y).n,
        lambda y: ev.fit_many(
            xr.DataArray(y.to_numpy()[:, None], {"year": y.index}, ("year", "cell")),
            dim="year",
            periods=10,
            seed=1,
        )["n_values"].item(),
    ],
)
@pytest.mark.parametrize("repeated", [TWICE, pd.concat([FLOODS, FLOODS])], ids=["two", "all"])
def test_exact_repeats_of_a_year_are_merged(size, repeated):
    with warns("were merged"):
        assert size(repeated) == 40


@given(st.lists(st.integers(0, 39), min_size=1, max_size=60))
def test_repeats_change_no_likelihood(rows):
    with quiet():
        model = ev.GEV(pd.concat([FLOODS, FLOODS.iloc[rows]]))
    np.testing.assert_array_equal(model.observed, FLOODS)


def test_monthly_maxima_may_tie_and_different_values_are_kept():
    monthly = pd.Series(rng(0).gumbel(20, 4, 480).round(), YEARS.repeat(12))
    assert len(ev.GEV(monthly, blocks_per_year=12).observed) == 480
    with warns("about 12 values a year"):
        assert len(ev.GEV("y", monthly.rename("y").reset_index()).observed) == 480
    with warns("about 1 values a year, but blocks_per_year is 12"):
        ev.GEV(FLOODS, blocks_per_year=12)
    with warns("several different values for 1961"):
        assert len(ev.GEV(pd.concat([FLOODS, FLOODS[:1] + 1])).observed) == 41
    sites = pd.concat(
        [FLOODS.reset_index().assign(site="a"), (FLOODS + 9).reset_index().assign(site="b")]
    )
    assert not ev.GEV("x", sites, location="site").warnings


@pytest.mark.parametrize(
    "make",
    [
        lambda **length: ev.GPD(DAILY, threshold=30, **length),
        lambda **length: ev.PointProcess(DAILY, threshold=30, **length),
        lambda **length: ev.Persistence(DAILY, threshold=20, **length),
        lambda **length: ev.GPD(DAILY[DAILY > 30], threshold=30, **length),
        lambda **length: ev.threshold_stability(DAILY, thresholds=[20, 25], periods=100, **length),
        lambda **length: ev.fit_many(
            DAILY.rename_axis("time").to_xarray().expand_dims(x=1),
            dim="time",
            periods=100,
            threshold=30,
            seed=1,
            **length,
        ),
    ],
)
def test_a_length_that_contradicts_the_dates_is_reported(make):
    for length in ({"years": 4}, {"years": 400}, {"obs_per_year": 8766}):
        with quiet():
            made = make(**length)
        assert "but its dates cover" in str(
            getattr(made, "warnings", None) or made.attrs["warnings"]
        )
    make(years=40)


def test_a_length_that_agrees_is_not():
    summers = DAILY[DAILY.index.month.isin([6, 7, 8])]
    assert ev.GPD(summers, threshold=20, obs_per_year=92).years == 40
    assert ev.GPD(summers, threshold=20, years=40).years == 40


@THRESHOLD_MODELS
def test_a_list_of_peaks_is_not_a_daily_series(model):
    with warns("values are peaks.*years="):
        model(DAILY[DAILY > 30].to_numpy(), threshold=30, obs_per_year=365.25)


def test_peaks_are_not_annual_maxima():
    peaks = ev.peaks(DAILY, threshold=40)
    for make in (ev.GEV, ev.checks.gumbel_test, ev.checks.goodness_of_fit):
        with warns("peaks over a threshold"):
            make(peaks)
    with warns("several different values"):
        ev.GEV(DAILY[DAILY > 38])


def test_peaks_are_not_excesses():
    peaks = ev.peaks(DAILY, threshold=30)
    excesses = peaks.to_numpy() - 30
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    expected = stats.kstest(excesses, stats.genpareto(shape, 0, scale).cdf).statistic
    for values in (peaks, peaks - 30):
        test = ev.checks.goodness_of_fit(values, law="gpd", resamples=19)["kolmogorov_smirnov"]
        assert test.statistic == pytest.approx(expected, abs=1e-3)
        assert ev.classical.fit_gpd_ml(values) == pytest.approx([scale, shape], abs=1e-3)
    with warns("look like the peaks"):
        ev.classical.fit_gpd_lmoments(peaks.to_numpy())


@pytest.mark.parametrize("model", [ev.GPD, ev.PointProcess, ev.Persistence])
def test_coarse_rounding_names_resolution(model):
    with warns("resolution=1;"):
        model((DAILY / 3).round(), threshold=8)
    assert not model(DAILY.round(1), threshold=24).warnings


def test_resolution_brings_the_truth_into_the_interval():
    table = ev.GPD((DAILY / 3).round(), threshold=8, resolution=1).fit(seed=1).return_levels(100)
    assert table["lower"].item() < 2 * np.log(36525) < table["upper"].item()
    with warns("resolution=10,"):
        ev.GEV(FLOODS.round(-1))


def waves():
    return pd.Series(signal.lfilter([1], [1, -0.98], rng(1).normal(size=len(HOURS))), HOURS)


@THRESHOLD_MODELS
def test_clusters_name_decluster(model):
    for series, length in (
        (waves(), {}),
        (ev.peaks(waves(), threshold=11), {}),
        (waves().to_numpy(), {"obs_per_year": 8766}),
    ):
        with warns('come in only.*decluster=("48h"|48)'):
            model(series, threshold=11, **length)
    assert not model(waves(), threshold=11, decluster="48h").warnings
    assert not model(waves().sample(frac=1, random_state=0).set_axis(HOURS), threshold=11).warnings


def test_the_storms_of_a_buoy_are_counted(reference_dir):
    with quiet():
        model = ev.GPD(
            ev.read(reference_dir / "data" / "ndbc44007_hourly.csv.gz")["hs_m"], threshold=4
        )
    assert "960 exceedances come in only 112 clusters" in " ".join(model.warnings)


@pytest.mark.parametrize("make", [ev.GPD, ev.PointProcess, ev.peaks])
def test_seasons_that_were_watched_unevenly_are_reported(make):
    season = 1.5 + np.cos(2 * np.pi * HOURS.day_of_year / 365)
    heights = pd.Series(rng(1).weibull(1.6, len(HOURS)) * season, HOURS)
    options = {"threshold": 7, "decluster": "48h"}
    make(heights, **options)
    for months, word in (([6, 7, 8], "calm"), ([12, 1, 2], "stormy")):
        with warns(f"The {word} season is over-represented"):
            make(heights[(HOURS.year < 2014) | HOURS.month.isin(months)], **options)


def losses():
    dates = pd.Timestamp("2001") + pd.to_timedelta(
        np.sort(rng(2).choice(3650, 52, replace=False)), "D"
    )
    sizes = 5 + stats.genpareto.rvs(0.4, scale=6, size=60, random_state=2)
    sizes[-1] = sizes[7]
    return pd.Series(sizes, dates.append(dates[:8]).rename("date"), name="loss")


@THRESHOLD_MODELS
def test_events_may_share_a_date_and_a_size(model, tmp_path):
    for data in (losses().to_frame(), losses().reset_index()):
        fit = model("loss", data, threshold=5, years=10).fit(seed=1)
        assert sorted(fit.model.observed) == sorted(losses())
    fit.save(tmp_path / "fit.nc")
    assert len(ev.load(tmp_path / "fit.nc").model.observed) == 60
    assert len(model(losses(), threshold=7, years=10).observed) == (losses() > 7).sum()


def test_a_file_of_events_reaches_the_model_whole(tmp_path):
    losses().to_csv(tmp_path / "losses.csv")
    call = ["fit", str(tmp_path / "losses.csv"), "--threshold", "5", "--years", "10", "--seed", "1"]
    assert "60 peaks in 10 years" in CliRunner().invoke(main, call).stdout


def test_a_series_with_a_length_still_merges_its_repeats():
    with warns("Repeated rows were merged"):
        model = ev.GPD(pd.concat([DAILY, DAILY.nlargest(3)]), threshold=30, years=40)
    assert len(model.observed) == (DAILY > 30).sum()


def test_a_market_has_no_weekends_to_miss():
    days = pd.bdate_range("2001", "2010-12-31")
    falls = pd.Series(rng(4).standard_t(4, len(days)), days)
    assert ev.GPD(falls, threshold=2.5).years == pytest.approx(10, abs=0.005)
    assert ev.peaks(falls, threshold=2.5).attrs["years"] == pytest.approx(10, abs=0.005)
    assert len(ev.block_maxima(falls)) == 10
    assert len(ev.block_maxima(falls, block="month")) == 120
    traded = falls[rng(0).random(len(days)) > 0.035]
    with warns("working days only.*obs_per_year="):
        assert ev.GPD(traded, threshold=2.5).years == pytest.approx(10, abs=0.05)
    with warns("working days only.*min_coverage"):
        assert len(ev.block_maxima(traded)) == 10
    assert ev.GPD(falls, threshold=2.5, obs_per_year=365.25).years == len(falls) / 365.25
    with quiet():
        assert ev.GPD(falls.asfreq("D"), threshold=2.5).years == pytest.approx(len(falls) / 365.25)


def test_row_numbers_do_not_pass_for_years_in_silence():
    with warns("may be row numbers"):
        ev.block_maxima(pd.Series(DAILY.to_numpy()).iloc[1000:2100])
    assert len(ev.block_maxima(FLOODS.rename_axis(None))) == 40


@pytest.mark.parametrize(
    "fit", [ev.classical.fit_gev_lmoments, ev.classical.fit_gev_ml, ev.classical.fit_gev_moments]
)
def test_classical_estimators_refuse_a_missing_value_code(fit):
    coded = np.append(FLOODS, -9999)
    with pytest.raises(ev.InputError, match="-9999 at position 40"):
        fit(coded)
    assert np.isnan(fit([coded, np.append(FLOODS, 30)])[:, 0]).tolist() == [True, False]


@pytest.mark.parametrize(
    "term", ["log(year, z)", "sqrt(year, 2)", "maximum(year, z, z)", "harmonic(year, z)"]
)
def test_an_argument_that_would_be_ignored_is_refused(term):
    with pytest.raises(ev.InputError, match="argument"):
        ev.GEV("x", FLOODS.to_frame().assign(z=FLOODS + 1), location=term)


@pytest.mark.parametrize(
    ("values", "period"), [(range(1, 13), 12), (range(0, 360, 30), 360), (range(25), 24)]
)
def test_a_cyclic_spline_has_the_whole_cycle(values, period):
    t = np.tile(values, 40)
    table = {"t": t, "x": rng(0).gumbel(30 + 10 * np.sin(2 * np.pi * t / period), 1)}
    estimate = ev.GEV("x", table, location="cc(t, 5)", shape=0).estimate()
    modes = estimate.return_levels(1 / (1 - np.exp(-1)), at={"t": list(values)})["estimate"]
    np.testing.assert_allclose(
        modes, 30 + 10 * np.sin(2 * np.pi * np.array(values) / period), atol=0.5
    )


@pytest.fixture
def usgs(tmp_path):
    rows = [
        ("1936-03-18", 9400, "7"),
        *((f"{y}-04-02", round(100 * x), "") for y, x in FLOODS.items()),
    ]
    lines = ["agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\tgage_ht", "5s\t15s\t10d\t8s\t33s\t8s"]
    lines += [f"USGS\t09999901\t{day}\t{flow}\t{code}\t{flow**0.3:.2f}" for day, flow, code in rows]
    (tmp_path / "peaks.rdb").write_text("\n".join(lines))
    return tmp_path / "peaks.rdb"


def test_a_historic_peak_is_no_gauged_year(usgs):
    with quiet():
        table = ev.read(usgs)
        whole, column = ev.GEV(table), ev.GEV(table["peak_va"])
        assert ev.trend_test(table["peak_va"]).n == 40
        for sites in (table, {"09999901": table["peak_va"]}):
            assert ev.Regional(sites).observed.count().to_dict() == {"09999901": 40}
    assert "40 annual maxima" in repr(column)
    pd.testing.assert_series_equal(column.observed, whole.observed)
    call = ["fit", str(usgs), "--model", "regional", "--estimator", "lmoments"]
    assert "40 annual maxima" in CliRunner().invoke(main, call).stdout
