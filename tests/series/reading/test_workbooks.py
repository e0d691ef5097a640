"""Each kind of workbook, and Parquet."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from evbayes.errors import InputError
from tests.series.reading import books

FLOWS = {1990 + n: 1.125 + n for n in range(6)}
ROWS = [("Mill Bridge",), (), ("Year", "Flow (m3/s)"), *FLOWS.items()]
CELLS = {(r + 1, c + 2): value for r, row in enumerate(ROWS) for c, value in enumerate(row)}


@pytest.mark.parametrize("kind", ["xlsx", "xls", "xlsb", "ods"])
def test_each_kind_of_workbook(load, kind):
    content = getattr(books, kind)(CELLS)
    table = load(content)
    assert (table.iloc[:, 0].to_dict(), table.attrs["format"]) == (FLOWS, kind)
    with pytest.raises(InputError, match="'x' on line 6"):
        load(getattr(books, kind)(CELLS | {(5, 3): "x"}))
    with pytest.raises(InputError, match="damaged"):
        load(content[: len(content) // 3])


@pytest.mark.parametrize("kind", ["xlsx", "xlsb", "ods"])
def test_a_stray_cell_in_the_far_corner_is_refused_unread(load, kind):
    with pytest.raises(InputError, match="cells in a sheet"):
        load(getattr(books, kind)(CELLS | {(1_000_000, 16_000): 1.5}))


def test_empty_styled_cells_in_the_last_column_do_not_count(load):
    def styled(sheet):
        for row in (*range(1, 301), 1_048_576):
            sheet.cell(row, 16_384).number_format = "0.00"

    assert load(books.xlsx(CELLS, styled)).iloc[:, 0].to_dict() == FLOWS


def test_an_error_in_a_cell_is_told(load):
    assert load(books.xlsx(CELLS | {(5, 3): "#DIV/0!"}), warns="#DIV/0!").count().item() == 5


def test_dates_before_1900_and_a_clock_that_runs_to_24(load):
    rows = [
        (date(1895, 1, 1 + n // 4), timedelta(hours=6 * (n % 4 + 1)), n + 0.5) for n in range(8)
    ]
    cells = {
        (r, c): v for r, row in enumerate([("date", "time", "q"), *rows]) for c, v in enumerate(row)
    }
    times = pd.date_range("1895-01-01 06:00", periods=8, freq="6h")
    assert list(load(books.xlsx(cells)).index) == list(times)


def test_parquet_gives_its_numbers_exactly(load):
    times = pd.date_range("2001-01-01", periods=50, freq="h", name="time", unit="us")
    values = np.random.default_rng(0).gumbel(size=50) * 10.0 ** np.arange(-25, 25)[::-1] / 1e20
    table = pd.DataFrame({"level": values, "round": 1.125, "count": np.arange(50.0) % 7}, times)
    table.iloc[3, 0] = np.nan
    stored = table.assign(site="A", lists=[[1]] * 50).astype({"count": int, "site": "category"})
    found = load(stored.rename_axis(None).to_parquet())
    pd.testing.assert_frame_equal(found, table, check_freq=False, check_exact=True)
    with pytest.raises(InputError, match="damaged Parquet"):
        load(stored.to_parquet()[:200])
