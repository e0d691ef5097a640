"""Scale fits on a grid, and maps of an event's period and ratio."""

import numpy as np
import pytest
import xarray as xr

import evbayes as ev
from evbayes.errors import quiet
from evbayes.grid import Status
from tests.grid.test_answers import ENDS, PERIODS, assert_agrees
from tests.models.climate.records import NOW, THEN, warming

GMST = warming(63).iloc[:60]
ASKED = {"dim": "year", "covariates": GMST, "seed": 1}


@pytest.mark.parametrize(
    ("xi", "level", "options"),
    [
        (0.1, 70, {"scaling": "gmst"}),
        (-0.5, 44, {"scaling": "gmst"}),
        (0.1, -70, {"scaling": "gmst", "minima": True, "blocks_per_year": 2}),
        (0.1, 70, {"scaling": "gmst", "location": "sin(year)"}),
        (-0.3, 52, {"location": "gmst"}),
    ],
    ids=str,
)
def test_a_cell_agrees_with_a_single_fit(maxima, xi, level, options):
    grid = np.sign(level) * maxima(60, xi=xi) * np.exp(0.15 * GMST["gmst"].to_xarray())
    at, versus = ({"year": 2020} | climate for climate in (NOW, THEN))
    with quiet():
        result = ev.fit_many(
            grid, periods=PERIODS, levels=level, at=at, versus=versus, **ASKED | options
        )
        cell, model = (
            result.isel(lat=1, lon=2, level=0),
            ev.GEV(grid[:, 1, 2].to_series(), GMST, **options),
        )
        assert_agrees(cell, model, at)
        fit = model.fit(seed=2)
        now, then = (fit._tails(fit._rows(row)[0], {})[0](fit._draws) for row in (at, versus))
    chances = [-np.expm1(-tail.hazard(level)) for tail in (now, then)]
    with np.errstate(all="ignore"):
        draws = {"return_period": 1 / now.rate(level), "risk_ratio": np.divide(*chances)}
    share = 1 / float(cell["min_ess"]) + 1 / fit.diagnostics.min_ess
    for name, own in draws.items():
        own = own[~np.isnan(own)]
        for end, p in ENDS.items():
            slack = 4.5 * np.sqrt(p * (1 - p) * share)
            figure = float(cell[name + end])
            assert np.mean(own < figure) - slack < p < np.mean(own <= figure) + slack
    assert cell["impossible_versus"] == pytest.approx(
        np.mean(chances[1] == 0), abs=2.3 * share**0.5
    )


def test_each_cell_may_have_its_own_event_and_climate_whatever_the_chunks(maxima):
    grid, warmth = maxima(60), xr.ones_like(maxima(60)) * GMST["gmst"].to_xarray()
    event = grid.max("year").where(grid["lon"] > 0)
    options = {"covariates": {"gmst": warmth}, "scaling": "gmst", "at": {"gmst": [0.5, 0.9]}}
    options |= {"dim": "year", "seed": 1, "versus": {"gmst": warmth[0]}}
    own = ev.fit_many(grid.chunk(lon=1), levels=event, **options).compute()
    assert own["risk_ratio"].dims == ("gmst", "lat", "lon")
    assert own["return_period"][..., 0].isnull().all()
    shared = ev.fit_many(grid, levels=[40, float(event[1, 2])], **options | {"versus": THEN})
    for name in ("return_period", "risk_ratio_lower"):
        np.testing.assert_allclose(own[name][:, 1, 2], shared[name][:, 1, 1, 2])


def test_periods_invert_the_levels_of_peaks(daily):
    options = {"dim": "time", "threshold": 25, "seed": 1}
    levels = ev.fit_many(daily, periods=20, **options)["median"].squeeze("period", drop=True)
    np.testing.assert_allclose(
        ev.fit_many(daily, levels=levels, **options)["return_period"], 20, 1e-3
    )
    assert ev.fit_many(daily, levels=20, **options)["return_period"].isnull().all()


def test_a_cell_of_both_signs_is_flagged(maxima):
    grid = maxima(60)
    grid[:, 0, 0] -= 30
    with pytest.warns(ev.EvbayesWarning, match="both_signs: 1"):
        result = ev.fit_many(grid, scaling="gmst", periods=10, **ASKED)
    assert result["status"][0, 0] == Status.BOTH_SIGNS


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"versus": THEN, "levels": None}, "give levels= too"),
        ({"versus": {"soi": 0}}, "no value was given for gmst. Pass versus="),
        ({"versus": {"gmst": [0, 1]}}, "one climate"),
        ({"scale": "gmst"}, "cannot both be given"),
        ({"threshold": 30, "years": 60}, "scaling= is for a GEV"),
        ({"location": "offset(gmst)"}, "takes no offset"),
        ({"levels": "high"}, "must be a number"),
    ],
)
def test_refusals(maxima, options, message):
    with quiet(), pytest.raises(ev.InputError, match=message):
        ev.fit_many(
            maxima(60), **ASKED | {"scaling": "gmst", "levels": 50, "periods": 10} | options
        )
