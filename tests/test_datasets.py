from importlib.resources import files

import numpy as np
import pytest

import evbayes as ev
from evbayes.series.containers import units_of


@pytest.mark.parametrize(
    ("name", "shape", "index", "unit"),
    [
        ("portpirie", (65, 2), None, "m"),
        ("rain", (17531, 1), "date", "mm"),
        ("soi", (106, 2), None, None),
        ("uccle", (35, 4), "year", "mm"),
        ("venice", (51, 10), "year", "cm"),
    ],
)
def test_records_have_their_published_size_and_unit(name, shape, index, unit):
    table = ev.datasets.load(name)
    assert (table.shape, table.index.name) == (shape, index)
    assert units_of(table, table.columns[-1]) == units_of(table.iloc[:, -1]) == unit


def test_every_record_is_in_the_notice():
    notice = files("evbayes.datasets").joinpath("NOTICE").read_text(encoding="utf-8")
    assert all(f"{name}.csv" in notice for name in ev.datasets.names())


def test_rain_has_the_exceedances_that_coles_counts():
    """Coles (2001), section 4.4.1: 152 days above 30 mm."""
    assert (ev.datasets.load("rain")["rain"] > 30).sum() == 152


@pytest.mark.parametrize(
    ("name", "file", "columns"),
    [
        ("portpirie", "portpirie.csv", slice(None)),
        ("rain", "rain_sw_england_daily.csv", slice(1, None)),
        ("uccle", "uccle_annual_maxima.csv", slice(None, 0, -1)),
        ("venice", "venice_rlargest.csv", slice(1, None)),
    ],
)
def test_records_equal_independent_copies(record, name, file, columns):
    np.testing.assert_array_equal(ev.datasets.load(name), record(file).iloc[:, columns])


def test_unknown_name_lists_the_choices():
    with pytest.raises(ev.InputError, match="portpirie, rain"):
        ev.datasets.load("../pirie")
