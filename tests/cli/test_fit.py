"""``evbayes fit`` gives the library's numbers, and says what it took the file to be."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evbayes as ev
from evbayes.errors import quiet

MLE = "--estimator mle --periods 10,100"
PERIODS = [10, 100]


def assert_same(found, expected):
    assert list(found.columns) == list(expected.columns)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.fixture(scope="module")
def rain():
    return ev.datasets.load("rain")["rain"]


def test_csv_is_the_table_of_return_levels_alone(evbayes, sea):
    result = evbayes("fit portpirie.csv --periods 10,100 --seed 1 --format csv")

    expected = ev.GEV("sea_level", sea).fit(seed=1).return_levels(PERIODS)
    assert result.stdout == expected.to_csv(lineterminator="\n")
    assert "65 rows as annual maxima" in result.stderr
    assert "Warning" not in result.stderr


def test_table_shows_the_levels_of_coles(evbayes):
    """Coles (2001), section 3.4.1: 4.30 [4.19, 4.41] and 4.69 [4.38, 5.00]."""
    text = evbayes(f"fit portpirie.csv {MLE} --units m").stdout

    rows = np.array([line.split() for line in text.splitlines()[-2:]], float)
    np.testing.assert_allclose(rows, [[10, 4.30, 4.19, 4.41], [100, 4.69, 4.38, 5.00]], atol=0.007)
    assert "Return levels (m)" in text
    assert "prior" not in text


def test_threshold_model_gives_the_level_of_coles(evbayes):
    """Coles (2001), section 4.4.1: 106.3 mm."""
    levels = evbayes.levels(f"rain.csv --threshold 30 {MLE}")

    assert levels.loc[100, "estimate"] == pytest.approx(106.3, abs=0.1)


def test_the_seed_that_is_told_gives_the_same_numbers(evbayes):
    first = evbayes("fit portpirie.csv --format json")
    seed = json.loads(first.stdout)["seed"]

    again = evbayes(f"fit portpirie.csv --format json --seed {seed}")

    assert f"--seed {seed}" in first.stderr
    assert json.loads(again.stdout)["return_levels"] == json.loads(first.stdout)["return_levels"]


@pytest.mark.parametrize(
    ("flags", "options", "told"),
    [
        ("", {}, "48 annual maxima from a daily series"),
        ("--block water-year", {"block": "water_year"}, "47 annual maxima"),
        (
            "--start-month 4 --min-coverage 0.2",
            {"start_month": 4, "min_coverage": 0.2},
            "49 annual",
        ),
        ("--months 6,7,8", {"months": [6, 7, 8]}, "48 annual maxima"),
        ("--block month", {"block": "month"}, "576 monthly maxima"),
    ],
)
def test_a_daily_series_is_cut_into_blocks(evbayes, rain, flags, options, told):
    with quiet():
        maxima = ev.block_maxima(rain, **options)
        model = ev.GEV(maxima, blocks_per_year=maxima.attrs["blocks_per_year"])

    assert_same(evbayes.levels(f"rain.csv {MLE} {flags}"), model.estimate().return_levels(PERIODS))
    assert told in evbayes(f"fit rain.csv {MLE} {flags}").stderr


def test_minima_of_a_series_mirror_its_maxima(evbayes, rain):
    (100 - rain).to_csv("low.csv")

    low, high = evbayes.levels(f"low.csv --minima {MLE}"), evbayes.levels(f"rain.csv {MLE}")

    np.testing.assert_allclose(100 - low["estimate"], high["estimate"], rtol=1e-5)


def test_maxima_with_their_dates_are_all_kept(evbayes, rain):
    rain[rain.groupby(rain.index.year).idxmax()].to_csv("dated.csv")

    assert_same(evbayes.levels(f"dated.csv {MLE}"), evbayes.levels(f"rain.csv {MLE}"))
    assert "48 rows as annual maxima" in evbayes(f"fit dated.csv {MLE}").stderr


def test_undated_rows_are_not_silently_taken_for_annual_maxima(evbayes, sea, rain):
    sea["sea_level"].to_csv("few.csv", index=False)
    rain.to_csv("many.csv", index=False)
    rain.set_axis(rain.index.year.rename("year")).to_csv("years.csv")

    assert "Warning: No column gives a year" in evbayes(f"fit few.csv {MLE}").stderr
    assert "Warning" not in evbayes(f"fit few.csv {MLE} --kind maxima").stderr
    assert "no dates" in evbayes.refusal("fit many.csv")
    assert "several rows for each year" in evbayes.refusal("fit years.csv")
    assert "--obs-per-year" in evbayes.refusal("fit many.csv --threshold 30")
    peaks = evbayes.levels(f"many.csv --threshold 30 --obs-per-year 365 {MLE}")
    assert peaks.loc[100, "estimate"] == pytest.approx(106.3, abs=0.05)


def test_a_daily_series_cannot_be_declared_annual_maxima(evbayes):
    assert "--blocks-per-year" in evbayes.refusal("fit rain.csv --kind maxima")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--threshold 30 --decluster 48h", {"threshold": 30, "decluster": "48h"}),
        ("--threshold 30 --decluster 3", {"threshold": 30, "decluster": 3}),
        ("--model gpd", {"threshold": "auto"}),
    ],
)
def test_peaks(evbayes, rain, flags, options):
    with quiet():
        expected = ev.GPD(rain, **options).estimate().return_levels(PERIODS)

    assert_same(evbayes.levels(f"rain.csv {MLE} {flags}"), expected)


def test_default_periods_start_above_that_of_the_threshold(evbayes):
    assert evbayes.levels("rain.csv --threshold 48 --estimator mle").index.min() == 5


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--prior gml", {"shape_prior": ev.priors.gml()}),
        ("--prior normal:-0.1,0.05", {"shape_prior": ev.priors.normal(-0.1, 0.05)}),
        ("--shape 0 --resolution 0.01", {"shape": 0, "resolution": 0.01}),
        ("--historical 4.6:80:4.7,4.9", {"historical": (4.6, 80, [4.7, 4.9])}),
    ],
)
def test_options_reach_the_model(evbayes, sea, flags, options):
    if "historical" in options:
        options = {"historical": ev.Historical(*options["historical"])}
    fit = ev.GEV("sea_level", sea, **options).fit(seed=2)

    found = evbayes.levels(f"portpirie.csv --seed 2 --periods 10,100 --ci-prob 0.9 {flags}")

    assert_same(found, fit.return_levels(PERIODS, ci_prob=0.9))


def test_covariates_from_the_file_or_from_another(evbayes, sea):
    both = sea.merge(ev.datasets.load("soi"))
    both.to_csv("both.csv", index=False)
    estimate = ev.GEV("sea_level", both, location="year + soi").estimate()
    expected = estimate.return_levels(PERIODS, at={"year": [1930, 1980], "soi": -5})
    flags = f"{MLE} --at year=1930,1980 --at soi=-5"

    for line in (
        "both.csv --location year+soi",
        "both.csv --column sea_level --covariates year,soi",
        "portpirie.csv --covariates year,soi --covariate-file soi.csv",
    ):
        assert_same(evbayes.levels(f"{line} {flags}"), expected)


def test_yearly_covariates_join_a_daily_series(evbayes, rain):
    soi = ev.datasets.load("soi").set_index("year")["soi"]
    days = rain.to_frame().assign(soi=soi[rain.index.year].to_numpy())
    estimate = ev.GPD("rain", days, threshold=30, scale="soi").estimate()

    flags = "--threshold 30 --covariates soi --covariate-file soi.csv --at soi=5"
    found = evbayes.levels(f"rain.csv {MLE} {flags}")

    assert_same(found, estimate.return_levels(PERIODS, at={"soi": 5}))


def test_a_table_of_durations_gives_depths(evbayes):
    uccle = ev.datasets.load("uccle")
    expected = ev.IDF(uccle).estimate().depths(list(uccle), PERIODS)
    (uccle / [1 / 60, 1 / 6, 1, 24]).to_csv("rates.csv")

    assert_same(evbayes.levels(f"uccle.csv {MLE}"), expected)
    assert_same(evbayes.levels(f"uccle.csv {MLE} --durations 1h"), expected.loc[["1h"]])
    assert "--values intensity" in evbayes.refusal("fit rates.csv")
    rates = evbayes.levels(f"rates.csv {MLE} --values intensity")
    np.testing.assert_allclose(rates, expected, rtol=1e-3)
    assert "--column" in evbayes.refusal("fit uccle.csv --model gev")
    assert evbayes.levels(f"uccle.csv {MLE} --column 1h").index.names == ["period"]


def test_durations_are_taken_from_a_series(evbayes, rain):
    durations = ["1d", "2d", "3d"]
    estimate = ev.IDF(ev.duration_maxima(rain, durations), theta=0, step=0).estimate()

    for flags in ("--durations 1d,2d,3d", "--model idf"):
        found = evbayes.levels(f"rain.csv {MLE} --theta 0 --step 0 {flags}")
        assert_same(found, estimate.depths(durations, PERIODS))


@pytest.fixture
def region():
    sizes = np.random.default_rng(3).gumbel(10, 3, (30, 4)) * [1, 2, 3, 4]
    years = pd.RangeIndex(1980, 2010, name="year")
    table = pd.DataFrame(sizes.round(2), years, ["Aire", "=1+1", "Wye", "@Dee"])
    table.iloc[:8, 2] = np.nan
    return table


@pytest.mark.parametrize("label", [None, "station", "river"])
def test_a_region_may_be_wide_or_long(evbayes, region, label):
    long = region.melt(var_name=label, value_name="flow", ignore_index=False).dropna()
    (long if label else region).to_csv("sites.csv")
    line = "sites.csv --model regional --estimator lmoments --periods 10,100 --seed 1"
    if label == "river":
        assert "--site-column" in evbayes.refusal(f"fit {line}")
        line += " --site-column river"
    estimate = ev.Regional(region).estimate()

    found = evbayes.levels(line)

    assert list(found.index.unique(0)) == ["Aire", "'=1+1", "Wye", "'@Dee"]
    np.testing.assert_allclose(found, estimate.site_levels(PERIODS, seed=1))
    assert_same(evbayes.levels(f"{line} --site Wye"), found.loc["Wye"])
    assert "Choose from Aire" in evbayes.refusal(f"fit {line} --site Exe")


def test_a_region_of_daily_series(evbayes, rain):
    days = pd.DataFrame({"north": rain, "south": 2 * rain.to_numpy()[::-1]})
    days.to_csv("days.csv")
    estimate = ev.Regional(days.groupby(days.index.year).max()).estimate()

    found = evbayes.levels("days.csv --model regional --estimator lmoments --periods 10,100")

    np.testing.assert_allclose(found["estimate"], estimate.site_levels(PERIODS)["estimate"])


def test_a_saved_fit_gives_a_report(evbayes):
    levels = evbayes.levels("portpirie.csv --seed 1 --periods 100 --save sea.nc")

    result = evbayes("report sea.nc sea.html --periods 100 --no-refit --title", "<b>Sea</b>")

    assert_same(ev.load("sea.nc").return_levels([100]), levels)
    page = Path("sea.html").read_text(encoding="utf-8")
    assert f"{levels.loc[100, 'median']:.2f}" in page
    assert "&lt;b&gt;Sea" in page
    assert "Took the 65 rows as annual maxima" in page
    assert result.stdout == ""


def test_a_failed_fit_says_so_in_every_format(evbayes):
    line = "fit portpirie.csv --seed 1 --draws 20 --sampler direct --save poor.nc --format"

    table, csv, text = (evbayes(line, form, code=3) for form in ("table", "csv", "json"))

    assert "UNRELIABLE" in table.stdout
    assert csv.stdout.startswith("period,median,lower,upper,predictive\n")
    assert json.loads(text.stdout)["ok"] is False
    report = evbayes("report poor.nc poor.html --no-refit", code=3)
    for result in (table, csv, text, report):
        assert result.stderr.count("failed its diagnostics") == 1


def test_json_is_strict_where_a_number_is_missing(evbayes):
    levels = 10 - np.linspace(0.01, 1, 12) ** 4
    pd.DataFrame({"year": range(2000, 2012), "level": levels}).to_csv("edge.csv", index=False)

    text = evbayes(f"fit edge.csv {MLE} --format json", code=3).stdout

    document = json.loads(text, parse_constant=pytest.fail)
    assert document["return_levels"][0]["upper"] is None
    assert document["diagnostics"]["converged"] is False


@pytest.mark.parametrize("name", ["water_year", "Year"])
def test_the_column_of_years_is_a_covariate_under_its_own_name(evbayes, sea, name):
    sea.rename(columns={"year": name}).to_csv("sea.csv", index=False)

    found = evbayes.levels(f"sea.csv {MLE} --column sea_level --location {name} --at {name}=1980")

    assert_same(found, evbayes.levels(f"portpirie.csv {MLE} --location year --at year=1980"))
