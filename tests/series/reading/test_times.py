import numpy as np
import pandas as pd
import pytest
import xarray as xr

from evbayes.errors import InputError

DAYS = pd.date_range("1999-12-30", periods=4, unit="us")
HOURS = pd.date_range("1999-12-31 22:00", periods=4, freq="h", unit="us")


def table(header, spelling, times, separator=","):
    rows = (f"{time:{spelling}}{separator}{n}.5" for n, time in enumerate(times))
    return "\n".join([f"{header}{separator}q" if header else "", *rows])


@pytest.mark.parametrize(
    ("header", "spelling", "times", "separator"),
    [
        ("date", "%Y-%m-%d", DAYS, ","),
        ("date", "%d/%m/%Y", DAYS, ","),
        ("date", "%m/%d/%Y", DAYS, ","),
        ("Datum", "%d.%m.%Y", DAYS, ";"),
        ("date", "%d-%b-%Y", DAYS, ","),
        ("date", "%d %B %Y", DAYS, " "),
        ("date", '"%b %d, %Y"', DAYS, ","),
        ("date", "%Y%m%d", DAYS, ","),
        ("when", "%Y/%m/%d", DAYS, "\t"),
        ("日付", "%Y年%m月%d日", DAYS, ","),
        ("", "%Y-%m-%d", DAYS, ","),
        ("", "%Y%m%d", DAYS, " "),
        ("year,month,day", "%Y,%m,%d", DAYS, ","),
        ("Day,Month,Year", "%d,%b,%Y", DAYS, ","),
        ("year,doy", "%Y,%j", DAYS, ","),
        ("", "%Y %m %d", pd.date_range("1999-12-20", periods=20), " "),
        ("year,date", "%Y,%Y-%m-%d", DAYS, ","),
        ("time", "%Y-%m-%dT%H:%M:%SZ", HOURS, ","),
        ("time", "%Y-%m-%d %H:%M:%S.000+10:00", HOURS, ","),
        ("time", "%Y-%m-%d %H:%M", HOURS, " "),
        ("time", "%m/%d/%Y %I:%M %p", HOURS, ","),
        ("time", "%Y%m%d%H", HOURS, ","),
        ("date,time", "%d/%m/%Y,%H:%M", HOURS, ","),
        ("date time", "%Y-%m-%d %H:%M", HOURS, " "),
        ("date,time", "%Y%m%d,%H%M", HOURS, ","),
        ("date,hour", "%Y-%m-%d,%H", HOURS, ","),
        ("YY MM DD hh mm", "%Y %m %d %H %M", HOURS, " "),
        ("year,month,day,hour,minute", "%Y,%m,%d,%H,%M", HOURS, ","),
        ("month", "%Y-%m", pd.date_range("2000-11", periods=4, freq="MS"), ","),
        ("year,month", "%Y,%m", pd.date_range("2000-11", periods=4, freq="MS"), ","),
        ("date", "%Y%m", pd.date_range("2000-11", periods=4, freq="MS"), ","),
    ],
)
def test_spellings_of_time(load, header, spelling, times, separator):
    frame = load(table(header, spelling, times, separator))
    assert frame.index.tolist() == times.tolist()
    assert frame.to_numpy().tolist() == [[n + 0.5] for n in range(len(times))]


def test_ambiguous_dates_need_dayfirst(load):
    text = "date,q\n01/02/2003,1\n01/03/2003,2\n"
    with pytest.raises(InputError, match=r"'01/02/2003' on line 2.*dayfirst"):
        load(text)
    assert load(text, dayfirst=True).index[0] == pd.Timestamp("2003-02-01")
    assert load(text, dayfirst=False).index[0] == pd.Timestamp("2003-01-02")


def test_evidence_late_in_a_long_file_settles_the_start(load):
    times = pd.date_range("2003-02-01", "2003-02-13", freq="min")
    text = "time;q\n" + "".join(f"{t};1,250\n" for t in times.strftime("%m/%d/%Y %H:%M"))
    frame = load(text + "02/14/2003 00:00;2,5\n")
    assert (frame.index[:-1] == times).all()
    assert frame["q"].iloc[0] == 1.25


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("13/01/2003,1\n01/14/2003,2", "day first.*month first"),
        ("2003-02-28,1\n2003-02-29,2\n2003-03-01,3", "Line 3 has '2003-02-29'"),
        ("2003-02-28 10:00,1\n2003-02-28 25:00,2\n2003-03-01 10:00,3", "Line 3"),
        ("2003-02-28,1\n2003-02-28,2", "conflicting values at 2003-02-28"),
        ("1990.01,1\n1990.02,2\n1990.12,3", "year and month"),
        ("14-01-30,1\n14-01-31,2\n14-02-01,3", "two digits"),
    ],
)
def test_bad_times_are_refused(load, rows, message):
    with pytest.raises(InputError, match=message):
        load("date,q\n" + rows)


def test_years_of_two_digits_run_across_the_century(load):
    years = range(1905, 2016, 5)
    frame = load("date,q\n" + "".join(f"15-Jan-{y % 100:02},1\n" for y in years), warns="1905")
    assert frame.index.year.tolist() == list(years)


def test_counted_times(load):
    assert load("date,q\n36524,1\n36525,2\n", warns="1900").index.tolist() == list(DAYS[:2])
    assert load("timestamp,q\n946684800,1\n946688400,2\n").index.tolist() == list(HOURS[2:])
    assert load("year,q\n2001.0,1\n2001.5,2\n").index[1] == pd.Timestamp("2001-07-02 12:00")


def test_order_and_repeats(load):
    frame = load("date,q\n2000-01-02,2\n2000-01-01,1\n2000-01-02,2\n", warns="merged")
    assert frame["q"].tolist() == [1, 2]
    assert load("year,q\n1990,1\n1990,2\n1991,3\n", warns="1990")["q"].tolist() == [1, 2, 3]
    assert load("year,q\n1990,1\n1990,1\n1991,3\n", warns="merged")["q"].tolist() == [1, 3]


def test_the_hour_that_repeats_in_autumn(load):
    times = pd.date_range("2021-10-31", periods=5, freq="h", tz="Europe/Paris")
    assert load(table("time", "%Y-%m-%d %H:%M%z", times)).index.hour.tolist() == [23, 0, 1, 2, 3]
    local = table("time", "%Y-%m-%d %H:%M", times)
    with pytest.raises(InputError, match="timezone="):
        load(local)
    assert load(local, timezone="Europe/Paris").index.tolist() == times.tolist()
    with pytest.raises(InputError, match="timezone='Paris'"):
        load(local, timezone="Paris")


def test_times_that_are_not_understood_are_reported(load):
    assert load("date,q\nweek one,1\nweek two,2\n", warns="no time index").index.name is None


def test_the_time_of_a_days_gust_is_not_its_stamp(load):
    assert load("date,q,gust_time\n1999-12-30,1,14:30\n").index.tolist() == [DAYS[0]]


def test_midnight_written_as_24(load):
    assert load("date,hour,q\n1999-12-31,23,1\n1999-12-31,24,2\n").index[1] == HOURS[2]


def test_annual_maxima_with_their_dates_are_indexed_by_year(load):
    text = "water_year,date,q\n2003,2003-02-23,1\n2004,2003-12-12,2\n2005,,3\n"
    assert load(text)["q"].to_dict() == {2003: 1, 2004: 2, 2005: 3}
    assert load(text.replace(",,", ",2005-01-01,"), time="date").index.name == "time"
    assert load("year,q\n1999/00,1\n2000/01,2\n").index.tolist() == [1999, 2000]


def test_named_time_columns(load):
    text = "a,b,c,q\n1999,12,30,1\n1999,12,31,2\n"
    assert load(text, time=["a", "b", "c"]).index.tolist() == list(DAYS[:2])
    assert load("block,q\n1,5\n2,6\n", time="block").index.tolist() == [1, 2]
    with pytest.raises(InputError, match="no column 'tiem'"):
        load(text, time="tiem")


def test_long_and_model_calendars(load):
    assert load("date,q\n1300-01-01,1\n2700-01-01,2\n").index.year.tolist() == [1300, 2700]
    days = xr.date_range("2001-01-01", periods=90, calendar="360_day", use_cftime=True)
    frame = load("date,q\n" + "".join(f"{day},1\n" for day in days.strftime("%Y-%m-%d")))
    assert isinstance(frame.index, xr.CFTimeIndex)
    assert frame.index.equals(days)


def test_padding_days_with_no_value_are_left_out(load):
    frame = load("year,month,day,q\n2001,2,28,1\n2001,2,29,\n2001,3,1,2\n", warns="line 3")
    assert np.array_equal(frame["q"], [1, 2])
