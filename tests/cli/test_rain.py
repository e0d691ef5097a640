"""From a gauge's series, or a table of maxima, to a design storm."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evbayes as ev
from evbayes.errors import quiet
from tests.models.idf.dependence import simulate
from tests.models.idf.records import HOURS
from tests.models.storms.climates import hourly_rain


@pytest.mark.slow
def test_a_series_goes_to_a_report_and_a_storm(evbayes):
    (rain := hourly_rain("continental", 14, 1)).rename_axis("time").to_csv("gauge.csv")
    curves = "--durations 1h,2h,6h,24h --step 1h --recurrence partial --periods 0.5,2,20 --seed 1"
    storm = "--storm 6h --storm-step 1h --storm-method euler2 --storm-file storm.csv"
    levels = evbayes.levels(f"gauge.csv {curves} {storm} --report rain.html --no-refit")
    with quiet():
        fit = ev.IDF(ev.duration_maxima(rain, ["1h", "2h", "6h", "24h"]), step="1h").fit(seed=1)
        depths = fit.depths(["1h", "2h", "6h", "24h"], [0.5, 2, 20], recurrence="partial")
    np.testing.assert_allclose(levels, depths, rtol=1e-4)
    blocks = pd.read_csv("storm.csv")["depth"]
    assert blocks.idxmax() == 1
    assert blocks.sum() == pytest.approx(depths.loc[("6h", 20), "predictive"], rel=1e-4)
    page = Path("rain.html").read_text()
    for words in (
        "20-year storm of 6 h (Euler",
        "rarer than",
        "times between storms",
        "own fit lies",
    ):
        assert words in page
    assert page.count("is left out") == 2


def test_a_table_of_intensities_gets_its_depths_and_a_storm(evbayes):
    (simulate("gaussian", 0) / HOURS).to_csv("table.csv")
    evbayes("fit table.csv --values intensity --multiscaling --estimator mle --report a.html")
    page = Path("a.html").read_text()
    assert "Depths, with the 95%" in page
    assert "100-year storm of 6 h" in page
    assert "is left out" not in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--storm-step 5min", "Give its length with --storm"),
        ("--storm 6h", "--storm-file or --report"),
        ("--storm 1h --storm-step 25min --storm-file a.dat", "Choose a step that divides it"),
        ("--storm 1h --storm-file uccle.csv", "would be overwritten"),
        ("--step 5", "Give the unit"),
        ("--periods 1", "add --recurrence partial"),
    ],
)
def test_refusals(evbayes, options, message):
    assert message in evbayes.refusal(f"fit uccle.csv --estimator mle {options}")
