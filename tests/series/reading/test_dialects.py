"""One table, written in any dialect, reads back equal or says why not."""

import warnings

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from evbayes.errors import InputError
from evbayes.series.reading import read

DIALECTS = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "separator": st.sampled_from([",", ";", "\t", "|", "   "]),
        "decimal": st.sampled_from(".,"),
        "digits": st.integers(0, 4),
        "dates": st.sampled_from(
            ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y", "%Y/%m/%d %H:%M"]
        ),
        "titles": st.lists(
            st.sampled_from(["Rivière Noire", "# export of 2020-05-01", "Gauge 4711", ""]),
            max_size=3,
        ),
        "empty_rows": st.sets(st.integers(0, 40), max_size=3),
        "missing": st.sampled_from(["", "NA", "-9999", "-999.9", "-", "#N/A", "NaN"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
    }
)
CAUSES = ("dayfirst=", "decimal=")


def written(table, dialect):
    def cell(value):
        text = dialect["missing"] if np.isnan(value) else f"{value:.{dialect['digits']}f}"
        text = text.replace(".", dialect["decimal"])
        return f'"{text}"' if dialect["separator"] in text else text

    rows = [[f"{time:{dialect['dates']}}", *map(cell, row)] for time, row in table.iterrows()]
    lines = [
        dialect["separator"].join(
            f"{cell:>9}" if dialect["separator"] == "   " else cell for cell in row
        )
        for row in (["Date", *table], *rows)
    ]
    for at in dialect["empty_rows"]:
        lines.insert(at, "")
    return dialect["line_end"].join([*dialect["titles"], *lines, ""]).encode(dialect["encoding"])


@settings(max_examples=300)
@given(DIALECTS, st.integers(0, 999), st.integers(5, 40), st.sampled_from([1, 30, 365]))
def test_a_table_reads_back_equal_or_names_the_cause(tmp_path_factory, dialect, seed, size, step):
    rng = np.random.default_rng(seed)
    values = rng.gumbel(30, 8, (size, 2)) * 10.0 ** rng.integers(-1, 3, 2)
    values[1:][rng.random((size - 1, 2)) < 0.1] = np.nan
    times = pd.date_range("1970-01-02", periods=size, freq=f"{step}D", name="time", unit="us")
    table = pd.DataFrame(values.round(dialect["digits"]), times, ["débit", "level"])
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(written(table, dialect))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = read(path)
        except InputError as error:
            found = str(error)
        if isinstance(found, str) or any("decimal=" in text for text in found.attrs["warnings"]):
            assert not isinstance(found, str) or any(cause in found for cause in CAUSES)
            found = read(path, dayfirst=dialect["dates"][1] == "d", decimal=dialect["decimal"])
    pd.testing.assert_frame_equal(found, table, check_freq=False, rtol=1e-12)
