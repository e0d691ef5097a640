"""Tables in no agency's format, each kind in several words and layouts."""

import numpy as np
import pandas as pd
import pytest

from evbayes.errors import InputError

FLOWS = [31.5, 48.0, 27.25, 66.5, 40.0, 35.5, 52.0, 29.5, 44.0, 38.5]


def rows(form, values=FLOWS):
    """A line for each value, with its number ``n`` and its ``year``."""
    return "".join(form.format(v=v, n=n, year=1990 + n) + "\n" for n, v in enumerate(values, 1))


@pytest.mark.parametrize("name", ["Tid (UTC)", "Kellonaika", "Godz. pomiaru", "時刻"])
def test_a_clock_is_known_by_its_content_where_the_dates_repeat(load, name):
    times = pd.date_range("2001-03-01", periods=12, freq="6h", name="time", unit="us")
    table = load(f"Datum;{name};T\n" + "".join(f"{t:%F;%T};{t.hour}.5\n" for t in times))
    pd.testing.assert_index_equal(table.index, times)


def test_a_duration_is_no_clock(load):
    with pytest.raises(InputError, match="Keep one value"):
        load("date,duration,depth\n" + rows("2001-01-01,0{n}:30,{v}", FLOWS[:8]))


@pytest.mark.parametrize("mark", "-/.")
def test_an_hour_after_the_date_mark(load, mark):
    table = load("when;hs\n" + rows(mark.join(["2003", "12", "31", "{n:02}"]) + ";{v}"))
    assert list(table.index) == list(pd.date_range("2003-12-31 01:00", periods=10, freq="h"))


@pytest.mark.parametrize("gauge", ["04123", "12010000", "7 41", "3012345        "])
def test_a_date_in_parts_after_a_gauge(load, gauge):
    table = load(rows(gauge + " 1988 12 {n} {v}"))
    assert list(table.index) == list(pd.date_range("1988-12-01", periods=10))
    assert table[table.attrs["default_column"]].tolist() == FLOWS


@pytest.mark.parametrize(
    ("head", "form", "warns"),
    [
        ("År;Månad;Dag;Q\n", "2001;3;{n};{v}", None),
        ("Vuosi,Kk,Pv,Sade\n", "2001,3,{n},{v}", "taken as the month and the day"),
        ("Έτος,Μήνας,Ημέρα,Q\n", "2001,3,{n},{v}", "taken as the month and the day"),
        ("", "{n} 3 2001 {v}", None),
        ("", "3 {n} 2001 {v}", None),
    ],
)
def test_a_date_in_parts_under_any_names(load, head, form, warns):
    table = load(head + rows(form, FLOWS * 2), warns=warns)
    assert list(table.index) == list(pd.date_range("2001-03-01", periods=20))


def test_gauges_stacked_with_no_header(load):
    text = rows("11 2001 3 {n} {v}") + rows("12 2001 3 {n} 1{v}")
    assert load(text, station=11)["column_5"].tolist() == FLOWS
    with pytest.raises(InputError, match="column 'column_1'"):
        load(text)


def test_numbers_that_tell_apart_the_rows_of_a_year_are_named(load):
    assert len(load("code,year,q\n" + rows("4,{year},{v}\n5,{year},1{v}"), warns="'code'")) == 20


def test_a_lone_column_answers_to_its_name_and_its_position(load):
    for name in ("value", "column_2"):
        assert load(rows("{year} {v}"), column=name)[name].tolist() == FLOWS


@pytest.mark.parametrize("name", ["Sl. No.", "timestep", "Lp"])
def test_row_numbers_are_not_the_values(load, name):
    table = load(f"{name},Year,Peak (cusecs)\n" + rows("{n},{year},{v}"))
    assert table.attrs["default_column"] == "Peak (cusecs)"
    assert table.attrs["units"] == {"Peak (cusecs)": "cusecs"}


@pytest.mark.parametrize("time", ["{year}-04-{n:02}", "{year}"])
def test_gauges_stacked_under_a_number(load, time):
    later = time.replace("-04-", "-05-")
    text = "basin,hovednr,date,q\n" + rows(f"7,41,{time},{{v}}") + rows(f"7,57,{later},1{{v}}")
    assert load(text, station=41)["q"].tolist() == FLOWS
    assert len(load(text, warns="column 'hovednr', as if it told apart")) == 20


@pytest.mark.parametrize("codes", [("1", "2"), ("Q", "H")])
def test_quantities_stacked_under_a_code_at_several_sites(load, codes):
    forms = [
        f"{site},{code},2001-01-{{n:02}},{k}{{v}}" for site in "AB" for k, code in enumerate(codes)
    ]
    text = "site,what,date,value\n" + "".join(map(rows, forms))
    with pytest.raises(InputError, match=r"column 'what'.*station=\{'what'"):
        load(text, station="B")
    assert load(text, station={"site": "B", "what": codes[0]})["value"].tolist() == FLOWS


@pytest.mark.parametrize("mark", ["E", " M", "*", "e", "BD"])
def test_a_flag_that_touches_its_number(load, mark):
    text = "year;q\n" + rows("{year};{v}").replace("66.5", "66.5" + mark)
    table = load(text, warns=f"marked {mark.strip()}, the first on line 5, are kept")
    assert table["q"].tolist() == FLOWS
    assert table["q_flag"].tolist() == ["", "", "", mark.strip(), *[""] * 6]
    assert np.isnan(load(text, missing=mark.strip(), warns="taken as missing")["q"].iloc[3])


@pytest.mark.parametrize("cell", ["66.5k", "1.2K", "12O", "66.5 mm", "<66.5"])
def test_a_multiple_a_slip_or_a_bound_is_no_flag(load, cell):
    with pytest.raises(InputError, match="line 5"):
        load("year;q\n" + rows("{year};{v}").replace("66.5", cell))


def test_a_value_packed_with_a_code_is_no_decimal(load):
    with pytest.raises(InputError, match="a value and a code"):
        load("year,gust\n" + rows('{year},"0{n:03},1"'))


@pytest.mark.parametrize(
    ("head", "unit", "parts"),
    [
        ("year,rain (0.1 mm)", "mm", 10),
        ("year,rain\n,[1/10 mm]", "mm", 10),
        ("# rain : daily sum in tenths of a mm\nyear,rain", "mm", 10),
        ("rain: Werte in Zehntel Grad Celsius\n\nyear,rain", "°C", 10),
        ("year,rain (mm*10)", "mm", 10),
        ("rain = depth, in hundredths of inches\n\nyear,rain", "inches", 100),
    ],
)
def test_units_in_tenths(load, head, unit, parts):
    whole = [round(10 * v) for v in FLOWS]
    table = load(f"{head}\n" + rows("{year},{v}", whole), column="rain")
    assert table["rain"].tolist() == [v / parts for v in whole]
    assert table.attrs["units"] == {"rain": unit}
    assert load(f"{head}\n" + rows("{year},{v}"), warns="has decimals").iloc[:, 0].tolist() == FLOWS


@pytest.mark.parametrize("name", ["days with 0.1 mm", "days >= 0.1mm", "soil (0.1 m)", "t_0.1m"])
def test_a_threshold_or_a_depth_is_no_unit(load, name):
    assert load(f"year,{name}\n" + rows("{year},{n}0"))[name].iloc[0] == 10


def test_tenths_that_name_no_column_are_only_pointed_out(load):
    body = "\n\nyear,a,b\n" + rows("{year},{n}0,4{n}")
    assert load("Pluie en 1/10 de mm" + body, warns="'Pluie en 1/10 de mm'")["a"].iloc[0] == 10
    assert load("Tipping bucket (0.1 mm)" + body)["a"].iloc[0] == 10


def test_a_row_of_units_under_commented_names(load):
    table = load("#year dir gust\n#yr degT m/s\n" + rows("{year} 20{n} {v}"))
    assert table.attrs["units"] == {"dir": "degT", "gust": "m/s"}


@pytest.mark.parametrize("line", ["# Missing values are -1", "Fehlwert: -1", "NODATA_value -1"])
def test_a_missing_code_that_the_file_states(load, line):
    table = load(
        f"{line}\n\nyear,t\n" + rows("{year},{v}", [-1, -3, *FLOWS]), warns="code -1 taken"
    )
    assert table["t"].dropna().tolist() == [-3, *FLOWS]


@pytest.mark.parametrize("code", [99.0, 99.9, 99.99])
def test_a_code_among_plausible_values_is_pointed_out(load, code):
    values = [*FLOWS, code, 130.5, code, code]
    table = load("year,gust\n" + rows("{year},{v}", values), warns=f"pass missing={code:g}")
    assert table["gust"].tolist() == values


def test_a_quality_column_goes_with_the_measurement(load):
    table = load("year,level,Sigma,O,L,Quality\n" + rows("{year},{v},0.0{n},0,1,p"), column="level")
    assert set(table["level_flag"]) == {"p"}


@pytest.mark.parametrize("form", ["01/%m/%Y", "%m/01/%Y"])
def test_monthly_dates_are_not_ambiguous(load, form):
    months = pd.date_range("1995-01", periods=18, freq="MS")
    assert list(load("date;q\n" + "".join(f"{t:{form}};3\n" for t in months)).index) == list(months)


def test_peaks_of_unknown_month_keep_their_year(load):
    table = load("date,q\n1850-00-00,99.5\n" + rows("{year}-04-02,{v}"), warns="unknown month")
    assert list(table.index) == [1850, *range(1991, 2001)]


DAILY = pd.Series(np.arange(731) % 97 + 0.5, pd.date_range("2003-01-01", "2004-12-31"))
PARTS = DAILY.set_axis([DAILY.index.year, DAILY.index.month, DAILY.index.day]).rename_axis(
    ["year", "month", "day"]
)


def days_with_flags():
    wide = PARTS.unstack("day").rename(columns="Vazao{:02}".format)
    wide = wide.join(wide.notna().astype(int).add_suffix("Status")).assign(Maxima=wide.max(axis=1))
    wide.index = pd.Index([f"01/{month:02}/{year}" for year, month in wide.index], name="Data")
    return wide.to_csv(sep=";", decimal=",")


FOLDED = {
    "days": lambda: PARTS.unstack("day").to_csv(),
    "padded days": lambda: PARTS.unstack("day").add_prefix("d").to_csv(na_rep="-9999"),
    "days with flags": days_with_flags,
    "months": lambda: (
        PARTS.unstack("month")
        .rename(columns=lambda month: f"{pd.Timestamp(2000, month, 1):%b}")
        .to_csv()
    ),
}


@pytest.mark.parametrize("kind", FOLDED)
def test_days_or_months_across_the_top(load, kind):
    table = load(FOLDED[kind]())
    found = table[table.attrs["default_column"]]
    assert (list(found.index), list(found)) == (list(DAILY.index), list(DAILY))


def test_a_folded_table_still_gives_its_own_columns(load):
    assert len(load(days_with_flags(), column="Maxima")) == 24


def test_thirty_one_gauges_are_not_days(load):
    months = pd.date_range("2001", periods=24, freq="MS", name="date")
    gauges = pd.DataFrame(np.arange(744).reshape(24, 31) + 0.5, months, range(1, 32))
    assert load(gauges.add_prefix("S").to_csv()).shape == (24, 31)


def test_years_across_the_top(load):
    wide = pd.DataFrame([FLOWS, FLOWS[::-1]], pd.Index(["A", "B"], name="site"), range(1991, 2001))
    assert load(wide.to_csv()).to_dict() == wide.T.to_dict()
    assert load(wide.add_prefix("X").to_csv(sep="\t"), station="B")["B"].tolist() == FLOWS[::-1]
    assert load(wide[:1].to_csv(index=False))["value"].tolist() == FLOWS
    days = pd.concat([PARTS, PARTS[[2003]].rename({2003: 2005}, level=0)]).unstack("year")
    assert load(days.to_csv())["value"].tolist() == [*DAILY, *DAILY[:365]]


def test_gauges_numbered_like_years_stay_columns(load):
    table = load("year,1901,1902,1903\n" + rows("{year},{v},{v},{v}"))
    assert list(table) == ["1901", "1902", "1903"]


@pytest.mark.parametrize("groups", [",Depth,,,,Rate,,", ",,Depth,,,,Rate,", ",,,Depth,,,,Rate"])
def test_a_group_name_anywhere_over_its_columns(load, groups):
    table = load(f"{groups}\nyear,1h,3h,6h,,1h,3h,6h\n" + rows("{year},{v},2,3,,4,5,6"))
    assert list(table) == [f"{group} {h}h" for group in ("Depth", "Rate") for h in (1, 3, 6)]
