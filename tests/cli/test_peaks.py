"""Averaged thresholds and seasonal rates from the command line."""

import json

import numpy as np
import pytest

import evbayes as ev
from evbayes.errors import quiet
from tests.models.peaks.records import by_season


@pytest.mark.slow
def test_an_average_is_printed_saved_and_reported(evbayes):
    average = ev.average_thresholds(ev.datasets.load("rain"), seed=1)
    line = "fit rain.csv --threshold average --seed 1 --periods 100 --format json --save a.nc"
    found = json.loads(evbayes(line).stdout)
    assert found["return_levels"][0]["median"] == average.return_levels(100).iloc[0, 0]
    np.testing.assert_allclose([u["weight"] for u in found["parameters"].values()], average.weights)
    assert "Wrote the report" in evbayes("report a.nc a.html --no-refit").stderr
    assert "--estimator" in evbayes.refusal("fit rain.csv --threshold average --estimator mle")


def test_the_automatic_threshold_says_that_it_is_too_sure(evbayes):
    told = evbayes("fit rain.csv --threshold auto --estimator mle").stderr
    assert "too narrow" in told
    assert "--threshold average includes it" in told


def test_the_whole_year_under_a_seasonal_rate(evbayes):
    flags = "--threshold 30 --rate harmonic(date) --scale harmonic(date) --estimator mle"
    found = evbayes.levels(f"rain.csv {flags} --at date=all --periods 100")
    seasonal = dict.fromkeys(["rate", "scale"], "harmonic(date)")
    estimate = ev.GPD(ev.datasets.load("rain"), threshold=30, **seasonal).estimate()
    np.testing.assert_allclose(found, estimate.return_levels(100, at={"date": "all"}))


@pytest.mark.parametrize("column", ["", "--column y"])
def test_a_column_of_text_is_a_covariate(evbayes, column):
    table = by_season(15).round(3)
    table.iloc[5, 1] = None
    table.sample(frac=1, random_state=0).to_csv("seasons.csv")
    flags = f"{column} --threshold 10 --rate season --estimator mle --periods 20"
    found = evbayes.levels(f"seasons.csv {flags} --at season=winter,all")
    with quiet():
        assert ev.read("seasons.csv", categories="season")["season"].isna().sum() == 1
        estimate = ev.GPD("y", table, threshold=10, rate="season").estimate()
    np.testing.assert_allclose(
        found, estimate.return_levels(20, at={"season": ["winter", "all"]}), 1e-5
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_default_periods_suit_a_rare_part_under_any_seed(evbayes, seed):
    table = by_season(15).round(3)
    winter = table.loc[table["season"] == "winter", "y"]
    table.to_csv("seasons.csv")
    flags = f"--threshold {winter.nlargest(8).iloc[-1]} --rate season --at season=winter"
    # Seven peaks in 15 years: the threshold is passed a little less often than every second year.
    assert evbayes.levels(f"seasons.csv {flags} --seed {seed}").index.get_level_values(-1)[0] == 5
