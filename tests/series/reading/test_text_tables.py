import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from evbayes.errors import InputError
from evbayes.series.reading import read

NAN = np.nan
CLEAN = "year,flow,soi\n1990,1234.5,-0.5\n1991,98.25,1\n1992,310,0.25\n1993,47.5,2\n"
ROWS = CLEAN.partition("\n")[2]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": SEMICOLONS,
    "spaces and decimal commas": SEMICOLONS.replace(";", " "),
    "thousands points": SEMICOLONS.replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "typographic": CLEAN.replace("-", "−").replace("310", "３１０"),
    "exponents": CLEAN.replace("310", "3.1E+02"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "Windows": "\ufeff" + CLEAN.replace("\n", "\r\n") + "\x1a",
    "title": 'Floods of the 12" pipe, 1990 to 1993\n\n' + CLEAN,
    "details": "Station,1234\nExported,2024-01-31\nRows,4\n\n" + CLEAN,
    "groups": ",River,Climate\n" + CLEAN,
    "units row": "year,flow,soi\n,m3/s,-\n" + ROWS,
    "comments": "# gauge 12, 1990-1993\n" + CLEAN.replace("1992", "# moved, 3 m, 1991, up\n1992"),
    "commented header": "# year flow soi\n" + ROWS.replace(",", " "),
    "empty rows": CLEAN.replace("\n1991", "\n\n,,\n  \n1991") + ",,\n",
    "empty last column": CLEAN.replace("\n", ",\n"),
    "footer": CLEAN + "\nSource: the river authority, 2024, page 3, table 1\n",
    "repeated header": CLEAN.replace("1992", "year,flow,soi\n1992"),
    "separator hint": "sep=;\n" + SEMICOLONS,
    "code fence": f"```csv\n{CLEAN}```\n",
    "markdown": "| year | flow | soi |\n|---|---|---|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in ROWS.split()),
    "newest first": "year,flow,soi\n" + "\n".join(ROWS.split()[::-1]),
    "pandas index": ",year,flow,soi\n" + "".join(f"{n},{r}\n" for n, r in enumerate(ROWS.split())),
    "R row names": '"year" "flow" "soi"\n'
    + "".join(f'"{n}" {r.replace(",", " ")}\n' for n, r in enumerate(ROWS.split(), 1)),
    "years as floats": CLEAN.replace("1990", "1990.0").replace("1991", "1991.0"),
    "remarks": "year,flow,soi,remark\n" + ROWS.replace("\n", ',"gauge 2; read, late"\n'),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_the_same_table_saved_another_way(load, text):
    expected = pd.DataFrame(
        {"flow": [1234.5, 98.25, 310, 47.5], "soi": [-0.5, 1, 0.25, 2]},
        index=pd.Index([1990, 1991, 1992, 1993], name="year"),
    )
    pd.testing.assert_frame_equal(load(text), expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(load, encoding):
    frame = load("Année;Débit (m³/s)\n1990;1,5\n1991;2,5\n".encode(encoding))
    assert frame["Débit (m³/s)"].to_dict() == {1990: 1.5, 1991: 2.5}
    assert frame.attrs["units"] == {"Débit (m³/s)": "m³/s"}


def test_another_code_page_needs_its_name(load):
    content = "год;расход\n1990;1,5\n1991;2,5\n".encode("cp1251")
    assert load(content, warns="encoding=").iloc[:, 0].tolist() == [1.5, 2.5]
    assert list(load(content, encoding="cp1251")) == ["расход"]


def test_attrs_are_small_and_say_what_was_read(load):
    attrs = load("Title\nyear,level_m,remark\n1990,1.5,ok\n1991,,ok\n").attrs
    assert json.loads(json.dumps(attrs)) == attrs
    assert (attrs["source"], attrs["format"]) == ("record.csv", "text table")
    assert (attrs["units"], attrs["default_column"]) == ({"level_m": "m"}, "level_m")
    for said in ("Read 2 rows", "1 line above", "'remark'", "lacks 1 of 2"):
        assert said in " ".join(attrs["notes"])


def test_choosing_columns(load):
    assert list(load(CLEAN, column="soi")) == ["soi"]
    assert load(CLEAN, column=["soi", "flow"]).loc[1990].tolist() == [-0.5, 1234.5]
    assert list(load(CLEAN.replace("flow", "FLOW (cfs)"), column="flow")) == ["flow"]
    assert load(CLEAN.replace("0.25", "?x"), column="flow").shape == (4, 1)
    with pytest.raises(InputError, match=r"no column 'flwo'.*flow, soi"):
        load(CLEAN, column="flwo")


@pytest.mark.parametrize(
    ("text", "names", "first"),
    [
        ("1990,35\n1991,41\n1992,38\n", ["value"], [35]),
        ("1990 3.5 1\n1991 4.5 2\n1992 1.5 3\n", ["column_2", "column_3"], [3.5, 1]),
        ("My floods\n\n1990,35\n1991,41\n1992,38\n", ["value"], [35]),
        ("Floods\n1990,35\n1991,41\n1992,38\n", ["value"], [35]),
        ("year,5,10,30\n1990,4,6,9\n1991,5,7,8\n", ["5", "10", "30"], [4, 6, 9]),
        ("Rain,mm\nyear,5,10\n1990,4,6\n1991,5,7\n", ["5", "10"], [4, 6]),
        (",5,10\n1990,4,6\n1991,5,7\n", ["5", "10"], [4, 6]),
        ("year,5min,1h\n1990,4,6\n1991,5,7\n", ["5min", "1h"], [4, 6]),
        (",1h,2h\n1990,4,6\n1991,5,7\n", ["1h", "2h"], [4, 6]),
        ("year,a,a\n1990,4,6\n1991,5,7\n", ["a", "a_3"], [4, 6]),
        (",Up,Down\nyear,q,q\n1990,4,6\n1991,5,7\n", ["Up q", "Down q"], [4, 6]),
        ('year,"peak\nflow"\n1990,4\n1991,5\n', ["peak flow"], [4]),
        ("Year  Sea level (m)\n1990  4.1\n1991  4.2\n", ["Sea level (m)"], [4.1]),
        ("Year Sea level\n1990 4.1\n1991 4.2\n", ["Sea level"], [4.1]),
        ("year,day,hour,min\n1990,33,14,2\n1991,27,12,1\n", ["day", "hour", "min"], [33, 14, 2]),
        ("year,t,m\n1990,3,4\n1991,2,1\n", ["t", "m"], [3, 4]),
        ("year,level\n1990,1.5 m\n1991,1.25 m\n", ["level"], [1.5]),
    ],
)
def test_headers(load, text, names, first):
    frame = load(text)
    assert list(frame) == names
    assert frame.loc[1990].tolist() == first


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("4.03\n3.83\n3.65\n", {}, [4.03, 3.83, 3.65]),
        ("level\n4,03\n3,83\n4\n", {}, [4.03, 3.83, 4]),
        ("4,03\n3,83\n3,65\n", {"decimal": ","}, [4.03, 3.83, 3.65]),
        ("flow\n1990\n2100\n1850\n", {}, [1990, 2100, 1850]),
        ("data\n12000\n45000\n31000\n", {}, [12000, 45000, 31000]),
        ('level\n1.5\n""\nNA\n2\n', {}, [1.5, NAN, NAN, 2]),
        ("NA\n1.5\n2\n3\n", {}, [NAN, 1.5, 2, 3]),
        ("flow,stage\n1850,2\n1990,3\n2100,4\n", {}, [1850, 1990, 2100]),
        ("year,flow\n1991,1\n1990,2\n", {"time": False}, [1991, 1990]),
    ],
)
def test_tables_without_time(load, text, options, values):
    frame = load(text, **options)
    assert isinstance(frame.index, pd.RangeIndex)
    assert_array_equal(frame.iloc[:, 0], values)


def test_blanks_in_an_aligned_table_stay_in_their_column(load):
    frame = load("year  5min    1h\n1990   4.5  12.5\n1991        10.5\n1992   3.5\n")
    assert_array_equal(frame, [[4.5, 12.5], [NAN, 10.5], [3.5, NAN]])


def test_short_rows_are_padded_with_a_warning(load):
    frame = load("year,r1,r2\n1990,9,8\n1991,7\n1992,6,5\n", warns="line 3")
    assert_array_equal(frame["r2"], [8, NAN, 5])


@pytest.mark.parametrize("code", ["-9999", "-99.9", "-999.0", "99999", "1e20", "M", "-", "#N/A"])
def test_missing_value_codes(load, code):
    frame = load(CLEAN.replace("1234.5", code), warns="taken as missing")
    assert_array_equal(frame["flow"], [NAN, 98.25, 310, 47.5])


def test_a_code_among_values_like_it_is_kept(load):
    assert load("year,z\n1990,-99\n1991,-120\n1992,15\n")["z"].iloc[0] == -99
    assert load("year,q\n1990,999\n1991,1200\n1992,150\n")["q"].iloc[0] == 999
    assert load("year,q\n1990,999\n1991,400\n1992,350\n", warns="was kept")["q"].iloc[0] == 999
    assert load("year,q\n1990,-9999\n1991,4\n", missing=[])["q"].iloc[0] == -9999


def test_named_missing_values_and_traces(load):
    text = "year,q\n1990,ice\n1991,ice\n1992,-5\n1993,T\n1994,ice\n1995,2\n"
    frame = load(text, missing=["ice", -5], warns="'ice'")
    assert_array_equal(frame["q"], [NAN, NAN, NAN, 0, NAN, 2])


@pytest.mark.parametrize("label", ["Total", "Mean", ""])
def test_a_row_of_totals_is_not_a_flood(load, label):
    assert len(load(f"{CLEAN}{label},1690.25,2.75\n", warns="line 6")) == 4


def test_totals_in_a_table_without_time(load):
    assert load("site,q\nA,1\nB,2\nC,3\nTotal,6\n", warns="Total")["q"].tolist() == [1, 2, 3]


def test_flags_stay_text(load):
    frame = load("year,q,q_flag,h,quality\n1990,5,1,2,09\n1991,6,,3,E\n")
    assert list(frame) == ["q", "h", "q_flag", "h_flag"]
    assert (frame["q_flag"].tolist(), frame["h_flag"].tolist()) == (["1", ""], ["09", "E"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("98.25", "about 98"), "'about 98' on line 3"),
        (CLEAN.replace("1234.5", "broken"), "'broken' on line 2"),
        (CLEAN.replace("310", "inf"), "'inf' on line 4"),
        (CLEAN.replace("310", "31²"), "on line 4"),
        (CLEAN.replace("1991", "199l"), "Line 3 has '199l'"),
        (CLEAN.replace("1990", "l990"), "Line 2 has 'l990'"),
        (CLEAN.replace("1991", ""), "Line 3"),
        (CLEAN.replace("98.25", "98,25"), "Line 3 has 4 cells"),
        (CLEAN.replace("98.25", '"98.25'), "quotation mark on line 3"),
        ("year,flow\n1990,12,5\n1991,13,5\n1992,9,25\n", "Line 2 has 3 cells"),
        ("year,a,b\n1990,<0.5,1\n1991,<0.5,2\n1992,1.5,3\n", "'<0.5' on line 2"),
        ("year;q\n1990;1,234\n1991;2,345\n", "decimal="),
        ("year;q\n1990;1.234\n1991;987\n", "decimal="),
        ("4,03\n3,83\n3,65\n", "decimal=','"),
        ("year;z\n1990;4.031\n1991;3.835\n", "decimal="),
        ("Year Optimum flow Stage\n1990 4 2\n1991 5 3\n", "4 words for 3 columns"),
        (CLEAN + "\nyear,stage,soi\n1994,1,1\n", "Line 7 starts another table"),
        ("n.d.,1990\n4,1991\n5,1992\n6,1993\n", "two columns or one number"),
        ("year,flow\n", "no rows"),
        ("", "empty"),
    ],
)
def test_refusals_name_the_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_the_decimal_option_settles_thousands(load):
    text = "year;q\n1990;1,234\n1991;2,345\n"
    assert load(text, decimal=",")["q"].tolist() == [1.234, 2.345]
    assert load(text, decimal=".")["q"].tolist() == [1234, 2345]
    assert load(text.replace("2,345", "0,345"))["q"].tolist() == [1.234, 0.345]
    assert load("year,z\n1990,4.031\n1991,3.835\n")["z"].iloc[0] == 4.031


def test_several_stations(load):
    text = (
        "station,year,q\n007,1990,1\n007,1991,2\n007,1992,2\n012,1990,3\n012,1991,4\n012,1992,4\n"
    )
    with pytest.raises(InputError, match=r"2 stations: 007, 012.*station='007'"):
        load(text)
    assert load(text, station=12).to_dict("list") == {"q": [3, 4, 4]}
    with pytest.raises(InputError, match="007, 012"):
        load(text, station="9")
    rivers = text.replace("station", "river").replace("007", "Ure").replace("012", "Wye")
    with pytest.raises(InputError, match="Ure, Wye"):
        load(rivers)
    assert load(rivers, station="Ure")["q"].tolist() == [1, 2, 2]


def test_units_are_named_and_never_converted(load):
    assert load(CLEAN, units={"flow": "cfs"}).attrs["units"] == {"flow": "cfs"}
    assert load(CLEAN, column="flow", units="cfs").attrs["units"] == {"flow": "cfs"}
    assert load("year,flow\n,[m3/s]\n1990,1\n").attrs["units"] == {"flow": "m3/s"}
    with pytest.raises(InputError, match="in mm, not in"):
        load("year,rain_mm\n1990,1\n", units="in")


@given(
    values=st.lists(st.floats(-1e9, 1e9) | st.just(NAN), min_size=1, max_size=30),
    marks=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
)
def test_what_pandas_writes_comes_back_exactly(tmp_path_factory, values, marks):
    index = pd.date_range("1999-12-31", periods=len(values) + 1, freq="7h", name="time", unit="us")
    frame = pd.DataFrame({"q": [0.25, *values]}, index=index)
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    frame.to_csv(path, sep=marks[0], decimal=marks[1])
    pd.testing.assert_frame_equal(read(path, missing=[]), frame, check_freq=False, check_exact=True)


@pytest.mark.filterwarnings("ignore::evbayes.errors.EvbayesWarning")
@given(st.text('019,;.-/: \t\n"#eT', max_size=12), st.integers(0, len(CLEAN)), st.integers(0, 40))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, junk, at, cut):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(CLEAN[:at] + junk + CLEAN[at + cut :])
    try:
        frame = read(path)
    except InputError:
        return
    assert len(frame) > 0
    assert (frame.filter(regex="(?<!_flag)$").dtypes == "float64").all()
