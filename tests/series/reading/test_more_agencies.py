"""Invented records in the formats for the sea, rivers and hourly weather."""

import numpy as np
import pandas as pd
import pytest

import evbayes as ev
from evbayes.errors import InputError, quiet

nan = np.nan


def same(column, expected):
    np.testing.assert_allclose(column.to_numpy(), expected)


def test_gesla(load):
    text = (
        "# FORMAT VERSION 5.0\n# SITE NAME Tern_Point\n# SITE CODE 12A\n# TIME ZONE HOURS 0\n"
        "# NULL VALUE -99.9999\n"
        + "".join(f"# COLUMN {n} {what}\n" for n, what in enumerate("dtlqu", 1))
        + "1999/01/01 00:00:00  1.250 1 1\n1999/01/01 01:00:00 -99.9999 5 0\n"
        "1999/01/01 02:00:00  8.500 4 0\n1999/01/01 03:00:00  1.750 2 1\n"
    )
    table = load(text, warns="not to be used taken as missing. The largest is 8.5")
    same(table["sea_level"], [1.25, nan, nan, 1.75])
    assert (table.attrs["units"], table.attrs["station"]) == ({"sea_level": "m"}, "12A")
    assert table.index[-1] == pd.Timestamp("1999-01-01 03:00")


@pytest.mark.parametrize("mark", ":.")
def test_bodc(load, mark):
    cells = ["2.125      0.100", "-99.000N   -99.000N", "9.500M     7.000M", "2.375T     0.050T"]
    text = "Port: P123\n  Cycle    Date      Time    ASLVZZ01   Residual\n"
    text += " Number yyyy mm dd hh mi ssf         f          f\n" + "".join(
        f"  {n}) 1999/01/01 0{n}{mark}15{mark}00   {row}\n" for n, row in enumerate(cells, 1)
    )
    table = load(text, warns="improbable (M)")
    same(table[table.attrs["default_column"]], [2.125, nan, nan, 2.375])
    assert table["Residual_flag"].tolist() == ["", "N", "M", "T"]
    assert table.index[0] == pd.Timestamp("1999-01-01 01:15")


@pytest.mark.parametrize(
    ("head", "stamp"),
    [
        (
            "#YY  MM DD hh mm WDIR GST WVHT PRES\n#yr  mo dy hr mn degT m/s m hPa",
            "1997 02 0{} 06 00",
        ),
        ("YYYY MM DD hh WD GST WVHT BAR", "1997 02 0{} 06"),
        ("YY MM DD hh WD GST WVHT BAR", "97 02 0{} 06"),
    ],
)
def test_ndbc_has_a_code_for_each_column(load, head, stamp):
    cells = ["99 61.5 99.00 999.0", "999 99.0 2.50 9999.0", "MM 12.0 MM 1001.5"]
    text = head + "".join(f"\n{stamp.format(n)} {row}" for n, row in enumerate(cells, 1))
    table = load(text, warns="code 99 taken")
    same(table, [[99, 61.5, nan, 999], [nan, nan, 2.5, nan], [nan, 12, nan, 1001.5]])
    assert table.index[0] == pd.Timestamp("1997-02-01 06:00")
    assert table.attrs["units"]["GST"] == "m/s"


def test_knmi_hours(load):
    text = (
        "# T  : Temperatuur (in 0.1 graden Celsius)\n# U : Relatieve vochtigheid (in procenten)\n"
        "# RH : Uursom (in 0.1 mm) (-1 voor <0.05 mm)\n# STN,YYYYMMDD,   HH,    T,   RH,    U\n\n"
        "  260,20010101,   23,   -1,   -1,   90\n  260,20010101,   24,   55,  128,     \n"
        "  380,20010101,   24,   11,    0,   80\n"
    )
    table = load(text, station=260)
    same(table, [[-0.1, 0, 90], [5.5, 12.8, nan]])
    assert table.attrs["units"] == {"T": "°C", "RH": "mm"}
    assert table.index[-1] == pd.Timestamp("2001-01-02")


def test_isd_unpacks_and_takes_one_kind_of_report_in_each_month(load):
    reports = [
        ("1996-06-30T22:00", "SAO", "0123,1", "01,0050,9,5"),
        ("1996-07-01T00:20", "FM-16", "0400,1", "01,0010,9,5"),
        ("1996-07-01T00:51", "FM-15", "0300,3", "01,0030,9,5"),
        ("1996-07-01T01:51", "FM-15", "9999,9", "06,0200,9,5"),
        ("1996-07-01T02:51", "FM-15", "0085,2", "01,0000,2,5"),
        ("1996-07-01T23:59", "SOD  ", "9999,9", "24,0300,9,5"),
    ]
    text = "STATION,DATE,REPORT_TYPE,WND,AA1\n" + "".join(
        f'1,{time}:00,{kind},"240,1,N,{wind}","{rain}"\n' for time, kind, wind, rain in reports
    )
    table = load(text, warns="left out 2 reports of type FM-16, SOD")
    same(table[["WND", "AA1"]], [[12.3, 5], [nan, 3], [nan, nan], [8.5, 0]])
    special = load(text, station={"REPORT_TYPE": "FM-16"}, column="WND", warns="left out 5")
    same(special["WND"], [40])


def test_lcd_keeps_hours_specials_and_days_apart(load):
    reports = [
        ("00:20", "FM-16", "0.10,"),
        ("00:51", "FM-15", "0.25s,"),
        ("01:51", "FM-15", "T,"),
        ("23:59", "SOD  ", ",0.25"),
    ]
    text = "STATION,DATE,REPORT_TYPE,HourlyPrecipitation,DailyPrecipitation,REPORT_TYPE\n"
    text += "".join(
        f"1,2010-05-01T{time}:00,{kind},{rain},{kind}\n" for time, kind, rain in reports
    )
    table = load(text, warns="left out 1 report of type FM-16")
    same(table["HourlyPrecipitation"], [0.25, 0])
    assert table["HourlyPrecipitation_flag"].tolist() == ["s", "T"]
    same(load(text, column="DailyPrecipitation", units="in")["DailyPrecipitation"], [0.25])


def test_dwd_runs_of_minutes(load):
    runs = [("1400", "1403", "0.00"), ("1404", "1404", "1.25"), ("1405", "1406", "-999")]
    text = "STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;QN;RS_01;eor\n"
    text += "".join(f"1;20120705{first};20120705{last};3;{v};eor\n" for first, last, v in runs)
    table = load(text, warns="code -999")
    same(table["RS_01"], [0, 0, 0, 0, 1.25, nan, nan])
    assert list(table.index) == list(pd.date_range("2012-07-05 14:00", periods=7, freq="min"))


@pytest.mark.parametrize(
    "body",
    [
        " ID,PARAM,Date,Value,SYM\nX,1,2001/01/01,5.5,B\nX,1,2001/01/02,6.5,\nX,2,2001/01/01,1.25,",
        " "
        "ID,PARAM,YEAR,DD,Value,SYM\nX,1,2001,1,5.5,B\nX,1,2001,2,6.5,\nX,2,2001,1,1.25,\nX,2,2001,2,1.5,",
        " ID,PARAM,Year,MM--DD,MAX,SYM,MM--DD,MIN,SYM\nX,1,2001,04--02,5.5,B,08--01,1.5,\n"
        "X,1,2002,05--02,6.5,,09--01,0.5,E\nX,2,2001,04--02,1.25,,08--01,0.5,",
        " ID,PARAM,TYPE,YEAR,DD,"
        + "".join(f"{month:%b},SYM," for month in pd.date_range("2001", periods=12, freq="MS"))
        + "\nX,1,1,2001,1,5.5,B\nX,1,1,2001,2,6.5,\nX,2,8,2001,1,1.25,\nX,2,8,2001,2,1.5,",
    ],
    ids=["dates", "days of the year", "extremes", "months across"],
)
def test_water_survey_of_canada(load, body):
    text = f"Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n{body}\n"
    flows = load(text, warns="pass column='level'")
    name = flows.attrs["default_column"]
    same(flows[name].dropna(), [5.5, 6.5])
    assert (flows[f"{name}_flag"].iloc[0], flows.attrs["units"][name]) == ("B", "m³/s")
    levels = load(text, column="level")
    assert (levels["level"].iloc[0], levels.attrs["units"]) == (1.25, {"level": "m"})


def test_nrfa_peaks_know_their_threshold_and_years(load):
    text = (
        "[STATION NUMBER]\n123\n[END]\n[POT Details]\nRecord Period,01 Jan 2001,31 Dec 2004\n"
        "Threshold, 10.500\n[End]\n[POT Gaps]\n01 Jan 2002,30 Jun 2002\n[End]\n"
        "[POT Rejected]\n01 Jun 2002,31 Dec 2002\n[End]\n[POT Values]\n"
        "12 Feb 2001, 14.250, 1.10\n31 Dec 2002, 30.500, 1.90\n05 Mar 2004, 11.750, 0.95\n[End]\n"
    )
    table = load(text, warns="rejected by the NRFA, so missing: 2002-12-31 (30.5)")
    same(table["flow"], [14.25, nan, 11.75])
    assert table.attrs["threshold"] == 10.5
    assert table.attrs["years"] == pytest.approx((1461 - 365) / 365.25)


PEAKS = [(1913, 61000, "7", 24.75, "")] + [
    (1980 + k, 5000 + 370 * (7 * k % 15), "4" * (k == 0), 7 + (7 * k % 15) / 4, "6" * (k == 9))
    for k in range(15)
]
WORDS = {"7": "HISTORIC", "4": "LESSTHAN", "": ""}
USGS = {
    "RDB": "agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\tgage_ht\tgage_ht_cd\n"
    + "".join("USGS\t0123\t{}-04-02\t{}\t{}\t{}\t{}\n".format(*peak) for peak in PEAKS),
    "WATSTORE": "Z0123\nN0123           MILL CREEK\n"
    + "".join("3{:15}{}0402{:7}{:12}{:8}{}\n".format("0123", *peak) for peak in PEAKS),
    "Water Data": "monitoring_location_id,parameter_code,value,time,water_year,qualifier\n"
    + "".join(
        f"USGS-0123,00065,{stage},{year}-04-02,{year},\n"
        f"USGS-0123,00060,{flow},{year}-04-02,{year},{WORDS[code]}\n"
        for year, flow, code, stage, _ in PEAKS
    ),
}


@pytest.mark.parametrize("kind", USGS)
@pytest.mark.parametrize(("column", "place"), [("peak_va", 1), ("flow", 1), ("gage_ht", 3)])
def test_usgs_peaks_fit_alike_in_each_format(load, kind, column, place, tmp_path):
    table = load(USGS[kind], column=column, warns="1913 is historic")
    values = [peak[place] for peak in PEAKS]
    old = ev.Historical(values[0], 67, {1913: values[0]}, start=1913)
    marks = ["<" * (place == 1), *[""] * 14]
    with quiet():
        model, by_hand = ev.GEV(table), ev.GEV(values[1:], historical=old, censored=marks)
        assert "15 annual maxima, 1980 to 1994" in str(model)
        assert model.estimate().loglik == pytest.approx(by_hand.estimate().loglik)
        model.fit(seed=1, draws=50).save(tmp_path / "fit.nc")
        assert str(ev.load(tmp_path / "fit.nc").model) == str(model)


def test_a_change_of_datum_is_told(load):
    assert (
        len(load(USGS["RDB"], column="stage", warns="1989 is in a year in which the datum")) == 16
    )


def test_usgs_water_data_series(load):
    series = [("00060", "00003", 41.5), ("00065", "00003", 2.25), ("00065", "00001", 2.5)]
    text = "monitoring_location_id,parameter_code,statistic_id,time,value\n" + "".join(
        f"USGS-0123,{code},{statistic},2001-01-0{day},{value}\n"
        for code, statistic, value in series
        for day in (1, 2)
    )
    assert load(text, warns="column='stage'").attrs["units"] == {"value": "ft³/s"}
    with pytest.raises(InputError, match="statistic_id is 00003, 00001"):
        load(text, column="stage")
    same(load(text, column="stage", station={"statistic_id": "00001"})["stage"], [2.5, 2.5])


def test_a_specification_for_peakfq_is_named(load):
    with pytest.raises(InputError, match="specification for PeakFQ"):
        load("LOTHRESH 0.0 ! low\nSKEWOPT STATION\nQ 1951 560.0\nQ 1952 900.0\n", missing="!")


def test_no_flow_in_any_letter_case(load):
    text = "agency_cd\tsite_no\tdatetime\t1_00060_00003\n" + "".join(
        f"USGS\t0123\t2011-08-0{n}\t{flow}\n" for n, flow in enumerate(["ZFl", "DRY", "Ice"], 1)
    )
    same(load(text, warns="taken as 0").iloc[:, 0], [0, 0, nan])


def test_noaa_attributes_mean_other_things_in_each_product(load):
    head = "STATION,DATE,PRCP,PRCP_ATTRIBUTES"
    gsod = f"{head},FRSHTT\n1,1990-05-01,0.00,I,0\n1,1990-05-02,0.00,G,0\n"
    same(load(gsod, warns="no report of rain")["PRCP"], [nan, 0])
    daily = f'{head}\n1,1990-05-01,0.0,"P,,7"\n1,1990-05-02,21.5,",,S"\n'
    for flag in "PS":
        same(load(daily, units="metric", warns=f"({flag}), kept")["PRCP"], [0, 21.5])
    for dates in (("1990-05", "1990-06"), ("1990", "1991")):
        summary = head + "".join(f'\n1,{date},40.5,",7"' for date in dates)
        same(load(summary, units="metric")["PRCP"], [40.5, 40.5])


@pytest.mark.parametrize(
    ("element", "value", "unit"),
    [("MXPN", 31.2, "°C"), ("SX32", 31.2, "°C"), ("THIC", 31.2, "mm"), ("FRTH", 312, "cm")],
)
def test_each_ghcn_element_has_its_scale(load, element, value, unit):
    table = load(f"ZZC00012345198706{element}" + "  312  7" * 30 + "-9999   \n")
    assert (table[element].iloc[0], table.attrs["units"][element]) == (value, unit)
