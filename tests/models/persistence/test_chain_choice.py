"""The default chain, and the check of its levels against the record."""

import numpy as np
import pandas as pd
import pytest

import evbayes as ev
from evbayes.errors import EvbayesWarning
from evbayes.models.persistence import choice, totals
from tests.models.persistence import processes


@pytest.fixture(scope="module")
def daily():
    return processes.cell_rain(40, 1).resample("D").sum()


def test_short_storms_get_the_fading_chain(daily):
    assert ev.Persistence(daily, threshold=15).transition == "ledford-tawn"


def test_english_rain_gets_the_fading_chain():
    assert ev.Persistence(ev.datasets.load("rain"), threshold=20).transition == "ledford-tawn"


def test_levels_that_outgrow_the_record_warn_in_every_answer(daily):
    fit = ev.Persistence(daily, threshold=15, transition="logistic").estimate()
    for question in (
        lambda: fit.return_levels(100, duration="3d"),
        lambda: fit.return_periods(200, duration="3d"),
        lambda: fit.design_life_level(0.1, years=50, duration="3d"),
        lambda: fit.design_life_risk(200, years=50, duration="3d"),
    ):
        with pytest.warns(EvbayesWarning, match="too high.*record's is 135"):
            assert "too high" in question().attrs["warnings"][-1]


def gumbel_tail(scale):
    """Gumbel laws that share a median of 0."""
    levels = scale * (totals._RARITIES + np.log(np.log(2)))
    return totals.TotalTail(levels[None], np.zeros(1), 50.0)


def alarms(scale, records):
    maxima = np.random.default_rng(0).gumbel(np.log(np.log(2)), size=(records, 40))
    return [doubt for row in maxima for doubt in choice.misfit(gumbel_tail(scale), pd.Series(row))]


def test_true_levels_are_seldom_doubted():
    assert len(alarms(1, 400)) <= 0.02 * 400


@pytest.mark.parametrize(("scale", "words"), [(3, "too high"), (1 / 3, "too low")])
def test_levels_of_the_wrong_slope_are_doubted(scale, words):
    assert sum(words in doubt for doubt in alarms(scale, 40)) >= 36


def test_years_with_no_cluster_do_not_disturb_the_check():
    maxima = np.random.default_rng(0).gumbel(np.log(np.log(2)), size=40)
    assert not choice.misfit(gumbel_tail(1), pd.Series(np.where(maxima > 0.2, maxima, -np.inf)))
