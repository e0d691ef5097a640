import datetime as dt

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from evbayes import InputError, peaks
from evbayes.series.peaks import peak_positions

DAYS = pd.date_range("1990-01-01", "2019-12-31")
RAIN = pd.Series(np.random.default_rng(0).gamma(0.5, 6, len(DAYS)), DAYS)


def walk(values, threshold, run):
    """Runs declustering, one value at a time."""
    found, quiet = [], run
    for row, value in enumerate(values):
        if not value > threshold:
            quiet += 1
            continue
        if quiet >= run:
            found.append(row)
        elif value > values[found[-1]]:
            found[-1] = row
        quiet = 0
    return found


@given(st.lists(st.sampled_from([0, 1, 2, 3, np.nan]), min_size=2, max_size=80), st.integers(1, 5))
def test_counts_and_durations_match_a_plain_loop(values, run):
    values = np.array(values, float)
    summer_time = pd.date_range("2021-03-01", periods=len(values), tz="Europe/Paris")
    for index, decluster in [
        (pd.RangeIndex(len(values)), run),
        (summer_time, run),
        (summer_time, f"{24 * run}h"),
        (summer_time, f"{24 * run - 12}h"),
        (summer_time.tz_localize(None).to_period("D"), dt.timedelta(days=run)),
    ]:
        found = peak_positions(values, index, threshold=1, decluster=decluster)
        assert found.tolist() == walk(values, 1, run)


def test_fort_collins_matches_extremes(record, reference):
    rain = record("fort_collins_daily.csv", index_col="date", parse_dates=True)
    expected = reference["fort_collins_extremal_index"]
    found = peaks(rain, threshold=0.395)
    assert len(found) == expected["n_exceedances"]
    assert found.attrs["years"] == pytest.approx(36524 / 365.25, rel=1e-12)
    for method in expected["values"].values():
        found = peaks(rain, threshold=0.395, decluster=method["run_length"])
        assert len(found) == method["n_clusters"]


@pytest.mark.parametrize("decluster", [2, "2", "48h"])
def test_a_gap_ends_a_cluster_and_is_not_time_observed(decluster):
    rain = RAIN.mask((DAYS.year >= 2000) & (DAYS.year < 2010))
    rain["1999-12-31"], rain["2010-01-01"] = 90, 91
    for series in (rain, rain.dropna(), rain[::-1]):
        found = peaks(series, threshold=15, decluster=decluster)
        assert found.index.equals(DAYS[walk(rain.to_numpy(), 15, 2)])
        assert found.attrs["years"] == pytest.approx(rain.count() / 365.25)
        assert (found.attrs["threshold"], found.attrs["decluster"]) == (15, decluster)


def test_a_list_of_events_is_declustered_by_time_but_has_no_length():
    found = peaks(RAIN[RAIN > 10], threshold=15, decluster="48h")
    assert found.equals(peaks(RAIN, threshold=15, decluster=2))
    assert found.attrs["years"] is None


def test_a_threshold_that_varies_follows_its_rows():
    level = pd.Series(np.where(DAYS.month > 6, 25.0, 15.0), DAYS)
    expected = RAIN[level < RAIN]
    assert peaks(RAIN[::-1], threshold=level).equals(expected)
    assert peaks(RAIN[::-1], threshold=level.to_numpy()[::-1]).equals(expected)


@pytest.mark.parametrize(
    ("series", "options", "cause"),
    [
        (RAIN, {"threshold": 900}, f"the largest is {RAIN.max():g}"),
        (RAIN, {"threshold": np.nan}, "finite number"),
        (RAIN, {"threshold": "high"}, "finite number"),
        (RAIN, {"threshold": [1, 2]}, "one number"),
        (RAIN, {"decluster": -1}, "whole number"),
        (RAIN, {"decluster": 1.5}, "whole number"),
        (RAIN, {"decluster": True}, "whole number"),
        (RAIN, {"decluster": "soon"}, "duration"),
        (RAIN.to_numpy(), {"decluster": "48h"}, "no time index"),
        (RAIN[RAIN > 10], {"decluster": 2}, "no regular step"),
    ],
)
def test_refusals(series, options, cause):
    with pytest.raises(InputError, match=cause):
        peaks(series, **{"threshold": 15, **options})


def test_a_grid_gives_what_each_cell_gives():
    time = xr.date_range("2000", periods=4 * 365, calendar="noleap")
    grid = xr.DataArray(
        RAIN.to_numpy()[: 3 * len(time)].reshape(-1, 3), {"time": time, "x": [0, 1, 2]}
    )
    grid = grid.where((grid.x != 1) | (grid.time.dt.year != 2001))
    level = xr.DataArray([10.0, 12, 14], {"x": grid.x})
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = peaks(grid.chunk(time=400), threshold=level, decluster="2d")
    found = peaks(grid, threshold=level, decluster="2d")
    xr.testing.assert_allclose(lazy.compute(), found)
    assert found[:, 1].to_series().dropna().equals(peaks(grid[:, 1], threshold=12, decluster=2))
    np.testing.assert_allclose(found.years, [4, 3, 4])
    assert peaks(grid, threshold=10).count() == (grid > 10).sum()
