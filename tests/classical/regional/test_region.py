import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evbayes as ev
from evbayes.classical.regional.layouts import ColumnNames
from evbayes.classical.regional.region import gather

WIDE = pd.DataFrame(
    ev.distributions.gev_random(30, 8, 0.1, size=(12, 3), seed=0),
    index=pd.Index(range(1990, 2002), name="year"),
    columns=pd.Index(["T2", "T3", "T4"], name="site"),
)
WIDE.iloc[:4, 1] = np.nan
LONG = WIDE.stack().dropna().rename("flow").reset_index().sort_values(["site", "year"])
DATED = WIDE.set_axis(pd.to_datetime([f"{year}-07-01" for year in WIDE.index]))

LAYOUTS = {
    "wide": WIDE,
    "year column": WIDE.reset_index(),
    "unnamed year column": WIDE.rename_axis("Unnamed: 0").reset_index(),
    "reversed": WIDE[::-1],
    "dates": DATED,
    "a row per site": WIDE.T,
    "long": LONG,
    "long with descriptors": LONG.assign(area=LONG["site"].str[1].astype(float)),
    "long with other names": LONG.rename(columns={"site": "river", "year": "water_year"}),
    "long by year": LONG.set_index("year"),
    "two levels": LONG.set_index(["site", "year"])["flow"],
    "DataArray": xr.DataArray(WIDE),
    "DataArray by site": xr.DataArray(DATED.rename_axis("time").T),
    "Dataset": xr.DataArray(WIDE).to_dataset(name="flow"),
    "dict": {name: column.dropna() for name, column in WIDE.items()},
    "list": [column.dropna() for _, column in WIDE.items()],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_table(layout):
    table = gather(LAYOUTS[layout], ColumnNames()).table
    pd.testing.assert_frame_equal(table, WIDE, check_index_type=False, check_column_type=False)


def test_two_peaks_of_one_calendar_year_fall_in_their_water_years():
    dates = ["1990-03-01", "1990-11-01", "1992-02-01", "1993-01-05", "1993-12-01", "1995-04-01"]
    peaks = pd.Series(np.arange(6.0), pd.to_datetime(dates))
    table = gather({"a": peaks, "b": peaks.shift(3, freq="D")}, ColumnNames()).table
    assert table.shape == (6, 2)
    assert table.notna().all(axis=None)


def test_short_sites_are_named():
    sites = WIDE.assign(brief=WIDE["T2"][:3], empty=np.nan)
    with pytest.warns(ev.EvbayesWarning, match=r"brief \(3\), empty \(0\)"):
        region = gather(sites, ColumnNames())
    assert list(region.sites) == list(WIDE)
    assert gather(region.table, ColumnNames()).warnings == region.warnings


def with_value(value):
    table = WIDE.astype(object)
    table.loc[1995, "T4"] = value
    return table


PUBLISHED = pd.DataFrame({"name": ["a", "b"], "n": 30, "l_1": 9, "t": 0.2, "t_3": 0.1, "t_4": 0.1})


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        (with_value(-9999), "T4.*missing-value code.*1995"),
        (with_value("n/a"), "T4.*text.*1995"),
        (with_value(np.inf), "T4.*infinite"),
        (WIDE.assign(dry=0.0), "dry are all tied"),
        (WIDE[:3], "No site has"),
        (pd.concat([LONG, LONG[:1].assign(flow=1.0)]), "T2 has several values for 1990"),
        (LONG.assign(stage=LONG["flow"] / 9), "value=.*flow, stage"),
        (WIDE.set_axis(pd.date_range("2000", periods=12, freq="MS")), "block_maxima"),
        (PUBLISHED.assign(t=[0.2, 20]), "l_cv must be.*20 at site b"),
        (PUBLISHED.drop(columns="n"), "lacks n"),
        ("sites.csv", "must be a table"),
    ],
)
def test_bad_input_is_named(sites, message):
    with pytest.raises(ev.InputError, match=message):
        gather(sites, ColumnNames())
