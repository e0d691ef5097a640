import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import evbayes as ev
from evbayes.models.idf.curve import Curve
from tests.models.idf.records import HOURS, LABELS, depths

TABLE = depths(20)
DAILY = 0.9 * depths(40, seed=1)["24h"]
DATES = pd.to_datetime(TABLE.index.astype(str))


def changed(row, column, value):
    table = TABLE.astype(object) if isinstance(value, str) else TABLE.copy()
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    "table",
    [
        TABLE.reset_index(),
        TABLE.reset_index().rename(columns={"year": "Year"}).assign(station="Uccle"),
        TABLE.reset_index(drop=True),
        TABLE.iloc[::-1, ::-1],
        TABLE.set_axis(DATES),
        TABLE.set_axis(HOURS, axis=1),
        TABLE.set_axis(pd.to_timedelta(LABELS), axis=1),
        TABLE.set_axis([f"depth_mm_{60 * d:.0f}min" for d in HOURS], axis=1),
        TABLE.astype("Float64"),
        TABLE.reset_index().to_dict("list"),
        TABLE.to_xarray(),
        xr.DataArray(TABLE.rename_axis(columns="duration")).T,
    ],
)
def test_every_form_of_table_is_the_same_record(table):
    model = ev.IDF(table)
    np.testing.assert_array_equal(model.observed, TABLE)
    np.testing.assert_allclose(model._curve.hours, HOURS)
    np.testing.assert_array_equal(model._quietly(model._arguments).observed, TABLE)


@pytest.mark.parametrize(
    ("table", "data"),
    [
        (TABLE.assign(warming=TABLE.index / 100), None),
        (TABLE, pd.DataFrame({"year": range(2000, 1900, -1)}).eval("warming = year / 100")),
        (TABLE, {"warming": TABLE.index / 100}),
        (LABELS, TABLE.assign(warming=TABLE.index / 100).reset_index()),
        (TABLE.set_axis(DATES), pd.DataFrame({"warming": TABLE.index / 100}, TABLE.index)),
    ],
)
def test_covariates_are_matched_by_year(table, data):
    model = ev.IDF(table, data, location="warming")
    np.testing.assert_allclose(model.data["warming"], TABLE.index / 100)


@pytest.mark.parametrize(
    "arguments",
    [
        {"maxima": TABLE, "daily": DAILY},
        {"maxima": TABLE.set_axis(DATES), "daily": DAILY.to_frame().reset_index()},
        {"maxima": TABLE.join(DAILY.rename("day"), how="outer"), "daily": "day"},
        {"maxima": TABLE / HOURS, "daily": DAILY, "values": "intensity"},
        {"maxima": TABLE / HOURS, "daily": DAILY / 24, "values": "intensity"},
    ],
)
def test_daily_maxima_are_joined_by_year(arguments):
    model = ev.IDF(**arguments, location="year")
    assert list(model.data["year"]) == list(DAILY.index)
    np.testing.assert_allclose(model._maxima.intensities[:, -1], DAILY / 24)
    np.testing.assert_allclose(model._maxima.intensities[:20, :-1], TABLE / HOURS)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE / HOURS, {}, 'fall with duration.*values="intensity"'),
        (TABLE, {"values": "intensity"}, 'rise with duration.*values="depth"'),
        (TABLE * HOURS, {}, "faster than depth can"),
        (TABLE[["1h"]], {}, "at least two durations"),
        (TABLE.to_numpy(), {}, "a column for each duration"),
        (TABLE.T, {}, "look like years"),
        (TABLE[:6], {}, "Only 6 usable years"),
        (TABLE[:0], {}, "no values"),
        (TABLE.assign(**{"60min": TABLE["1h"]}), {}, "same duration"),
        (pd.concat([TABLE, TABLE[:1]]), {}, "several rows for 1950"),
        (changed(1955, "1h", -9999), {}, "'1h'.*missing-value code.*1955"),
        (changed(1955, "1h", -1), {}, "negative.*1955"),
        (changed(1955, "1h", np.inf), {}, "infinite.*1955"),
        (changed(1955, "1h", "trace"), {}, "text.*1955"),
        (changed(slice(1950, 1962), "5min", 0), {}, "13 of the 20 values of '5min' are tied at 0"),
        (TABLE, {"split": "3d"}, "strictly between"),
        (TABLE, {"theta": -1}, "0 or more"),
        (TABLE, {"theta": (0, 1)}, "split="),
        (TABLE, {"logistic": [("24h", "72h")]}, "pairs of different durations"),
        (TABLE, {"logistic": [(1, 2), (2, 6), (6, 1)]}, "twice"),
        (TABLE, {"daily": DAILY / 25.4}, "table's unit"),
        (TABLE, {"location": "warming"}, "column.*'warming'"),
        (TABLE, {"shape": "year"}, "location only"),
        (TABLE, {"theta": 0, "priors": {"theta": ev.priors.normal(0, 1)}}, "does not estimate"),
    ],
)
def test_refusals_name_their_cause(table, options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.IDF(table, **options)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (changed(1957, "2h", 0.9 * TABLE.loc[1957, "1h"]), {}, "in 1957 it is .* at 1h and .* 2h"),
        (changed(1957, "24h", 1e5), {}, "100000 at 1957"),
        (changed(1957, "5min", 0), {}, "is 0 in 1957"),
        (changed(1957, LABELS, np.nan), {}, "no value.*1957"),
        (TABLE.assign(**{"1h30": 1.0}), {}, "'1h30' are not read as durations"),
        (TABLE.set_axis(60 * HOURS, axis=1), {}, "read as hours"),
        (TABLE, {"daily": DAILY.to_numpy()}, "different years"),
        (TABLE.assign(x=[np.nan, *range(19)]), {"location": "x"}, "1 of 20 years were left out"),
    ],
)
def test_doubts_are_issued_and_kept(table, options, message):
    with pytest.warns(ev.EvbayesWarning, match=message) as issued:
        model = ev.IDF(table, **options)
    assert model.warnings == tuple(str(warning.message) for warning in issued)
    assert model._quietly(model._arguments).warnings == model.warnings


def test_ties_and_rounded_intensities_are_no_cause_for_doubt():
    tied = TABLE.assign(**{"12h": TABLE["6h"]})
    assert not ev.IDF(tied).warnings
    assert not ev.IDF((tied / HOURS).round(1), values="intensity").warnings


def test_sliding_maxima_carry_their_unit_to_the_curves():
    rain = ev.datasets.load("rain")
    estimate = ev.IDF(ev.duration_maxima(rain, ["1d", "2d", "4d"]), theta=0, step=0).estimate()
    assert estimate.depths("3d", 10).attrs["units"] == "mm"
    assert estimate.intensities("3d", 10).attrs["units"] == "mm/h"
    table = TABLE / HOURS
    table.attrs["units"] = "mm/min"
    with pytest.raises(ev.InputError, match="per hour"):
        ev.IDF(table, values="intensity")


@given(
    st.floats(0.2, 20),
    st.tuples(st.floats(0, 30), st.floats(0, 30)),
    st.tuples(st.floats(0, 1), st.floats(0, 1)),
)
def test_within_its_limits_a_curve_orders_depths_and_intensities(split, thetas, shares):
    hours = np.sort([*np.geomspace(0.1, 72, 50), split, split * (1 + 1e-9)])
    curve, values = Curve.of(hours, split, None), {}
    for span, theta, share in zip(curve.ranges, np.array(thetas), shares, strict=True):
        values |= {f"theta{span.suffix}": theta, f"eta{span.suffix}": share * span.steepest(theta)}
    log_factor = curve.log_factor(values)
    assert (np.diff(log_factor) <= 1e-12).all()
    assert (np.diff(log_factor + np.log(hours)) >= -1e-12).all()
