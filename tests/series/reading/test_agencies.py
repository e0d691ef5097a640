"""Invented samples of each format, then the real files where they are at hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from evbayes.errors import InputError

NAN = np.nan
PEAKS = """# invented
agency_cd|site_no|peak_dt|peak_tm|peak_va|peak_cd|gage_ht|gage_ht_cd|year_last_pk
5s|15s|10d|6s|8s|33s|8s|27s|4s
USGS|00000017|1874-00-00||61000|7,Bm|||1820
USGS|00000017|1961-03-09|02:30|9999||14.20|1
USGS|00000017|1961-10-27||820|8
USGS|00000017|1963-05-00||90|4,Bd
USGS|00000017|1970-06-02||700|O
""".replace("|", "\t")


def rdb(site, names, *rows):
    lines = [f"agency_cd|site_no|datetime|{names}", "5s|15s|20d|14n|10s"]
    return "\n".join(["#", *lines, *(f"USGS|{site}|{row}" for row in rows), ""]).replace("|", "\t")


def test_usgs_peaks_keep_every_row(load):
    frame = load(PEAKS, warns="1874 is historic")
    assert frame.index.name == "year"
    assert frame["peak_va"].to_dict() == {1874: 61000, 1961: 9999, 1962: 820, 1963: 90, 1970: 700}
    assert frame["peak_va_flag"].tolist() == ["7,Bm", "", "8", "4,Bd", "O"]
    assert_array_equal(frame["water_year"], frame.index)
    assert_array_equal(frame["day"], [NAN, 9, 27, NAN, 2])
    assert frame.loc[1874, "year_last_pk"] == 1820
    assert frame.attrs["units"] == {"peak_va": "ft³/s", "gage_ht": "ft"}
    assert (frame.attrs["kind"], frame.attrs["default_column"]) == ("annual maxima", "peak_va")
    one = load(PEAKS, column="peak_va", time="peak_dt", warns="01 in place")
    assert list(one) == ["peak_va", "peak_va_flag"]
    assert one.index.year.tolist() == [1874, 1961, 1961, 1963, 1970]
    assert (one.attrs["highest_since"], one.attrs["station"]) == ([[1874, 1820]], "00000017")


def test_usgs_peaks_of_two_sites(load):
    text = PEAKS + "USGS\t00000018\t1961-03-09\t\t55\n"
    with pytest.raises(InputError, match="00000017, 00000018"):
        load(text)
    assert load(text, station="00000018")["peak_va"].tolist() == [55]


def test_usgs_daily_values(load):
    rows = ("2005-02-01|31|A:e", "2005-02-02|Ice|P", "2005-02-03|Dry|P", "2005-02-04|***|P")
    text = rdb("00000017", "8_00060_00003|8_00060_00003_cd", *rows)
    frame = load(text, column="discharge", warns="'Ice'")
    assert_array_equal(frame["discharge"], [31, NAN, 0, NAN])
    assert frame["discharge_flag"].tolist() == ["A:e", "P", "P", "P"]
    assert frame.attrs["units"] == {"discharge": "ft³/s"}
    text += rdb("00000018", "9_00065_00001|9_00065_00001_cd", "2005-02-01|2.5|A")
    with pytest.raises(InputError, match="2 stations"):
        load(text)
    assert load(text, station=18).attrs["units"] == {"9_00065_00001": "ft"}
    assert len(load(text, station=17, warns="'Ice'")) == 4


def test_usgs_instantaneous_values_cross_the_change_of_clocks(load):
    rows = ("2020-11-01 01:00|EDT|5|A", "2020-11-01 01:00|EST|6|A")
    assert load(rdb("17", "tz_cd|8_00060|8_00060_cd", *rows)).index.hour.tolist() == [0, 1]


def test_noaa_csv(load):
    text = '"STATION","NAME","DATE","PRCP","PRCP_ATTRIBUTES"\n' + "".join(
        f'"ZZ1","FEN END, ZZ","1975-08-0{day}",{rest}\n'
        for day, rest in enumerate(('"0","T,,7"', '"254",",,7,0800"', '"900",",O,7"', ","), 1)
    )
    frame = load(text, warns="Choose units=")
    assert_array_equal(frame["PRCP"], [0, 254, NAN, NAN])
    assert (frame["PRCP_flag"].iloc[0], frame.attrs["units"]) == ("T,,7", {})
    frame = load(text, units="tenths", warns="900 on 1975-08-03")
    assert (frame["PRCP"].max(), frame.attrs["units"]) == (25.4, {"PRCP": "mm"})


def test_global_summary_of_the_day_is_in_inches(load):
    text = "STATION,DATE,PRCP,PRCP_ATTRIBUTES,FRSHTT\n1,1975-08-01,1.5,G,0\n1,1975-08-02,99.99,,0\n"
    frame = load(text, warns="99.99")
    assert_array_equal(frame["PRCP"], [1.5, NAN])
    assert frame.attrs["units"] == {"PRCP": "in"}


def test_ghcn_dly(load):
    def line(element, *days):
        return f"ZZC00000017197502{element}" + "".join(days) + "-9999   " * (31 - len(days)) + "\n"

    text = line("PRCP", "    0T 7", "10412  7", " 9000 O7") + line("SNOW", "   25  7")
    frame = load(text + line("MDPR", "-9999   ", "  310  7"), warns="900 on 1975-02-03")
    assert len(frame) == 28
    assert_array_equal(frame["PRCP"][:4], [0, 1041.2, NAN, NAN])
    assert (frame["SNOW"].iloc[0], frame["MDPR"].iloc[1]) == (25, 31)
    assert frame["PRCP_flag"].tolist()[:4] == ["T,,7", ",,7", ",O,7", ""]


def test_meteo_france(load):
    text = "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJHH;RR1;QRR1\n" + "".join(
        f"01000017;LE PRE;45.100;5.200;300;19880704{rest}\n"
        for rest in ("06;61.2;9", "07;;", "08;3;2")
    )
    frame = load(text, warns="doubtful")
    assert_array_equal(frame["RR1"], [61.2, NAN, 3])
    assert (frame["RR1_flag"].tolist(), frame.index.hour.tolist()) == (["9", "", "2"], [6, 7, 8])
    assert (frame.attrs["station"], frame.attrs["units"]) == ("01000017", {"RR1": "mm"})


def test_dwd(load):
    text = "STATIONS_ID;MESS_DATUM;QN_6;  RS; RSF;eor\n   17;19650719;  1;  48.2;   6;eor\n"
    frame = load(text + "   17;19650720;  1;-999.0;-999;eor\n", warns="-999")
    assert list(frame) == ["RS", "RS_flag"]
    assert_array_equal(frame["RS"], [48.2, NAN])
    text = (
        "STATIONS_ID;MESS_DATUM;QN;RWS_10;eor\n17;199912312350;3;0.1;eor\n17;200001010000;3;0;eor"
    )
    assert load(text).index.strftime("%H:%M").tolist() == ["22:50", "00:00"]


@pytest.mark.parametrize("station", [True, False])
def test_ecad(load, station):
    rows = [
        " SOUID,    DATE,   RR, Q_RR",
        "5,19700101,  417,0",
        "5,19700102,-9999,9",
        "6,19700103,3,1",
    ]
    rows = [
        (("STAID," if n == 0 else "17,") if station else "") + row for n, row in enumerate(rows)
    ]
    text = "ECA&D, Besançon\n01-06 SOUID: source\n24-28 Q_RR : quality of RR\n\n" + "\n".join(rows)
    frame = load(text.encode("latin-1"), warns="suspect")
    assert_array_equal(frame["RR"], [41.7, NAN, 0.3])
    assert (frame["RR_flag"].tolist(), frame.attrs["units"]) == (["0", "9", "1"], {"RR": "mm"})


def test_grdc(load):
    top = (
        "# GRDC STATION DATA FILE\r\n# Unit: m³/s\r\n# Data lines: 2\r\n# DATA\r\nYYYY-MM-DD;hh:mm;"
    )
    text = top + " Value\r\n1982-01-06;--:--;    512.125\r\n1982-01-07;--:--;   -999.000\r\n"
    assert_array_equal(load(text.encode("latin-1"), warns="-999")["Value"], [512.125, NAN])
    old = top + " Original; Calculated; Flag\r\n1982-01-06;--:--; 512.125; 513.000; -999\r\n"
    frame = load(old, warns="counts 2 lines")
    assert frame.iloc[0].tolist() == [512.125, 513, "", ""]
    load("# Data Set Content: MEAN MONTHLY DISCHARGE\n" + text, warns="monthly means")


def test_nrfa(load):
    text = """[STATION NUMBER]\n00017\n[END]\n[AM Details]\nYear Type,Water Year,Oct\n[End]
[AM Rejected]\n1971,1971\n[END]\n[AM Values]
12 Nov 1970,   31.250,     .940
03 Mar 1972,   88.000,    1.510
05 Dec 1972,   40.500, -9999
1974-10-01 08:45:00Z,   22.000
01 Oct 1975,   25.000
09 Jan 1976,   27.000
[END]\n"""
    frame = load(text, warns="1971 (88)")
    assert frame.index.tolist() == [1970, 1971, 1972, 1973, 1974, 1975]
    assert_array_equal(frame["flow"], [31.25, NAN, 40.5, 22, 25, 27])
    assert_array_equal(frame["stage"][:3], [0.94, NAN, NAN])
    assert (frame.loc[1971, "flow_flag"], frame.attrs["kind"]) == ("rejected", "annual maxima")


def test_environment_canada(load):
    text = """Environment and Climate Change Canada
 FEN END                    ZZ        70000A7
   Year  5 min 10 min 15 min 30 min    1 h    2 h    6 h   12 h   24 h
  Année
   1980    6.1    9.0   11.5   15.0   19.5   24.0   33.5   41.0   52.5
   1983  -99.9    8.0   10.5   14.0   18.5   23.0   32.5   40.0  151.5
   ---------------------------------------------------------------------
 # Yrs.      1      2      2      2      2      2      2      2      2
   1983   24 h  151.5  120.0
"""
    frame = load(text.encode("latin-1"), warns="-99.9")
    assert len(frame.attrs["warnings"]) == 1
    assert list(frame) == ["5min", "10min", "15min", "30min", "1h", "2h", "6h", "12h", "24h"]
    assert_array_equal(frame[["5min", "24h"]], [[6.1, 52.5], [NAN, 151.5]])
    assert (frame.attrs["station"], frame.attrs["units"]["1h"]) == ("70000A7", "mm")
    load(text.replace("Yrs.      1", "Yrs.      2"), warns="The report counts")


def test_bom_totals_over_several_days_are_kept_apart(load):
    text = (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
        "(millimetres),Period over which rainfall was measured (days),Quality\n"
    ) + "".join(f"IDCJAC0009,000017,1971,02,0{row}\n" for row in ("5,4.2,,N", "6,,,", "7,90.0,2,Y"))
    frame = load(text, warns="at least 45.0 mm")
    assert_array_equal(frame["rainfall"], [4.2, NAN, NAN])
    assert_array_equal(frame["multi_day_total"], [NAN, NAN, 90])
    assert (frame["rainfall_flag"].tolist(), frame.attrs["station"]) == (["N", "", "Y"], "000017")


def rdb_by_pandas(path):
    return pd.read_csv(path, sep="\t", comment="#", dtype=str).iloc[1:]


def test_real_usgs_peaks(load, reference_dir):
    path = reference_dir / "raw" / "usgs_peaks_01594440.rdb"
    frame, plain = load(path, warns="2002 is censored"), rdb_by_pandas(path)
    assert frame.index.tolist() == list(range(2000, 2020))
    assert_array_equal(frame[["peak_va", "gage_ht"]], plain[["peak_va", "gage_ht"]].astype(float))
    assert frame["peak_va_flag"].tolist() == plain["peak_cd"].tolist()


def test_real_usgs_daily(load, reference_dir):
    path, name = reference_dir / "raw" / "usgs_daily_03335000.rdb", "51605_00060_00003"
    frame, plain = load(path, warns="'Eqp'"), rdb_by_pandas(path)
    assert (len(frame), frame[name].isna().sum()) == (24_030, 63)
    assert_array_equal(frame[name], pd.to_numeric(plain[name], errors="coerce"))
    assert frame[f"{name}_flag"].tolist() == plain[f"{name}_cd"].fillna("").tolist()
    assert (frame.attrs["units"], frame.attrs["default_column"]) == ({name: "ft³/s"}, name)


def test_real_noaa(load, reference_dir):
    path = reference_dir / "raw" / "noaa_cdo_daily_USW00025333.csv"
    assert "default_column" not in load(path, warns="Choose units=").attrs
    frame = load(path, units="standard")
    assert_array_equal(frame, pd.read_csv(path)[list(frame)])
    assert [frame.attrs["units"][name] for name in ("PRCP", "TMAX", "WSF5")] == ["in", "°F", "mph"]


def test_real_meteo_france(load, reference_dir):
    path = reference_dir / "raw" / "Q_91_latest-2023-2024_RR-T-Vent.csv"
    with pytest.raises(InputError, match=r"6 stations: 91027002 ORLY.*station="):
        load(path)
    frame = load(path, station="Dourdan", column="RR")
    plain = pd.read_csv(path, sep=";").query("NOM_USUEL == 'DOURDAN'")
    assert_array_equal(frame["RR"], plain["RR"])
    assert_array_equal(pd.to_numeric(frame["RR_flag"]), plain["QRR"])
    assert frame.attrs["units"] == {"RR": "mm"}


def test_real_tables_match_pandas(load, record, reference_dir):
    for name in ("fremantle", "venice_rlargest", "montreal_annual_maxima", "fort_collins_daily"):
        expected = record(f"{name}.csv", index_col=0)
        frame = load(reference_dir / "data" / f"{name}.csv")
        assert_allclose(frame, expected, rtol=1e-15)
        assert frame.index.astype(str).tolist() == expected.index.astype(str).tolist()
