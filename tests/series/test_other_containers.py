"""Tables and arrays of Arrow, polars, pint and ``numpy.ma``."""

import numpy as np
import pint
import polars as pl
import pytest
import xarray as xr
from scipy import stats

import evbayes as ev
from tests.models.examples import rain, sea, uccle, venice

UNITS = pint.UnitRegistry()
FRAMES = pytest.mark.parametrize(
    "other",
    [
        pl.from_pandas,
        lambda table: pl.from_pandas(table).lazy(),
        lambda table: pl.from_pandas(table).to_arrow(),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
    ],
    ids=["polars", "lazy", "arrow", "arrow types"],
)
TABLE = sea.reset_index(drop=True).assign(group=np.resize(list("ab"), 65))
DAYS = rain.rename_axis("date").reset_index()


@FRAMES
@pytest.mark.parametrize(
    ("table", "ask"),
    [
        (TABLE, lambda t: ev.GEV("sea_level", t, location="year + group").estimate().params),
        (DAYS, lambda t: ev.GPD(t, threshold=30).rate),
        (DAYS, ev.block_maxima),
        (TABLE[::-1].reset_index(drop=True), lambda t: ev.trend_test("sea_level", t).statistic),
        (uccle.reset_index(), lambda t: ev.IDF(t).observed),
        (uccle.reset_index(), lambda t: ev.Bivariate("1d", "1h", t).observed),
        (uccle.reset_index(), lambda t: ev.Regional(t).observed),
        (venice.reset_index(), lambda t: ev.RLargest(t).observed),
        (
            TABLE[["year"]],
            lambda t: (
                ev.GEV(sea["sea_level"].set_axis(TABLE["year"]), location="year")
                .estimate()
                .return_levels(10, at=t)
            ),
        ),
    ],
)
def test_another_librarys_table_is_the_same_record(other, table, ask):
    np.testing.assert_allclose(ask(other(table)), ask(table), rtol=1e-12)


def test_the_quantile_of_a_dataarray_is_a_threshold():
    array = rain.rename_axis("time").to_xarray()
    assert ev.GPD(array, threshold=array.quantile(0.99)).threshold == rain.quantile(0.99)


def test_pint_units_are_kept_or_refused():
    levels = sea["sea_level"].to_numpy() * UNITS.metre
    for values in (levels, xr.DataArray(levels, dims="row")):
        table = ev.GEV(values).estimate().return_levels(100)
        assert table.attrs["units"] == "m"
        np.testing.assert_allclose(table, ev.GEV(sea).estimate().return_levels(100))
    for call in (
        lambda: ev.GPD(rain, threshold=3 * UNITS.cm),
        lambda: ev.peaks(rain, threshold=3 * UNITS.cm),
        lambda: ev.distributions.gev_cdf(levels, 400 * UNITS.cm),
    ):
        with pytest.raises(ev.InputError, match="number"):
            call()


def test_a_masked_value_stays_missing():
    values = np.ma.masked_equal([0.3, -9999, 0.9], -9999)
    expected = stats.genextreme.cdf([0.3, np.nan, 0.9], -0.1)
    np.testing.assert_allclose(ev.distributions.gev_cdf(values, xi=0.1), expected)
    assert np.isnan(ev.distributions.gpd_quantile(values)).tolist() == [False, True, False]
