"""Bulletin 17C, PeakFQ, FLIKE and the Kamp study, on their own records."""

import json

import numpy as np
import pandas as pd
import pytest

import evbayes as ev

SITES = ["moose", "orestimba", "back_creek", "arkansas", "bear_creek", "santa_cruz", "american"]


@pytest.fixture(scope="module")
def published(reference_dir):
    return json.loads((reference_dir / "published.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def example(record):
    def model(site, **options):
        rows = record("bulletin17c_examples.csv").query("site == @site").set_index("year")
        exact = rows["kind"] == "exact"
        table = rows[["low_cfs", "high_cfs"]].mask(exact).assign(q=rows["low_cfs"].where(exact))
        options["low_outliers"] = {"back_creek": 2000, "bear_creek": 1200}.get(site, "grubbs-beck")
        return ev.Maxima("q", table, distribution="lp3", between=("low_cfs", "high_cfs"), **options)

    return model


@pytest.mark.parametrize("site", SITES)
@pytest.mark.filterwarnings("ignore:The fitted distribution rules out")
def test_the_bulletins_moments_and_floods(site, example, published):
    theirs, estimate = published["bulletin17c"]["sites"][site], example(site).estimate("ema")
    np.testing.assert_allclose(estimate.params, [*theirs["ema_moments_log10"].values()], atol=1e-5)
    floods = theirs["quantiles_cfs_station_skew"]
    levels = estimate.return_levels(aep=[*map(float, floods)])
    np.testing.assert_allclose(levels["estimate"], [*floods.values()], rtol=3e-4)
    if low := theirs.get("low_outliers"):
        found = f"{low['count']} censored below {low['censor_strictly_below_cfs']}"
        assert found in repr(estimate)


def test_weighted_skews_and_peakfqs_limits(example, published):
    moose = example("moose", regional_skew=(0.44, 0.078)).estimate("ema")
    assert moose.params["skew"] == pytest.approx(0.421, abs=5e-4)
    theirs = published["big_sandy"]
    sandy = example("big_sandy", regional_skew=(-0.5, 0.55**2)).estimate("ema")
    np.testing.assert_allclose(sandy.params, theirs["mean_sd_weighted_skew"], atol=0.004)
    levels = sandy.return_levels(aep=[*map(float, theirs["limits95_by_aep"])])
    limits = [*theirs["limits95_by_aep"].values()]
    np.testing.assert_allclose(levels[["lower", "upper"]], limits, rtol=0.01)


def test_the_grubbs_beck_test(record, published):
    theirs, found = published["grubbs_beck"], ev.grubbs_beck(record("usgs_08066300.csv"))
    assert (found.count, found.threshold) == (1, 284)
    np.testing.assert_allclose(found.table["statistic"][:3], theirs["first_statistics"], atol=1e-5)
    np.testing.assert_allclose(found.table["p_value"][:5], theirs["first_p_values"], atol=0.002)
    assert found.table["p_value"].iloc[0] == pytest.approx(theirs["peakfq_7_1_first_p"], abs=5e-5)
    assert ev.grubbs_beck("peak_m3s", record("wimmera.csv")).count == 27


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::evbayes.EvbayesWarning")
@pytest.mark.parametrize("number", ["3", "4", "5", "6a", "6b"])
def test_flikes_limits(number, record, published):
    theirs = published["flike"]["examples"][number]
    peaks, flat = record(theirs["data"])["peak_m3s"], {"shape_prior": ev.priors.flat()}
    options = {
        "3": flat,
        "4": flat | {"historical": ev.Historical(12525, 118, [(12525, None)])},
        "5": {"regional_skew": (0, 0.3**2)},
        "6a": flat,
        "6b": flat | {"low_outliers": "grubbs-beck"},
    }[number]
    model = ev.Maxima(peaks, distribution="gev" if "6" in number else "lp3", **options)
    ours = model.fit(seed=1, draws=20_000).return_level_draws([10, 50, 100])
    limits = pd.DataFrame(theirs["flike"]).loc[["q05", "q95"], ["10", "50", "100"]]
    np.testing.assert_allclose(ours.quantile([0.05, 0.95], ["chain", "draw"]), limits, rtol=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::evbayes.EvbayesWarning")
@pytest.mark.parametrize("run", "12345678")
def test_the_kamp(run, record, published):
    theirs, old = published["kamp"]["runs"][run], record("kamp_zwettl_historical.csv")
    peaks = record("kamp_zwettl.csv", index_col="year").loc[: theirs["years"][1]]
    history = ev.Historical(300, 351, {int(y): ends for y, *ends in old.to_numpy()}, start=1600)
    causal = {"return_level": ev.priors.return_level(500, ev.priors.normal(480, 80))}
    fit = ev.GEV(
        peaks,
        shape_prior=ev.priors.flat(),
        priors=causal if theirs["causal"] else None,
        historical=history if theirs["historical"] else None,
    ).fit(seed=1, draws=15_000)
    limits = pd.DataFrame(theirs["skahill"]).loc[["q05", "q95"], ["Q100", "Q1000"]].astype(float)
    # The source prints this limit both as 183 and as 163.
    limits = limits.replace(183, 163) if run == "1" else limits
    ours = fit.return_level_draws([100, 1000]).quantile([0.05, 0.95], ["chain", "draw"])
    np.testing.assert_allclose(ours, limits, rtol=0.05)
