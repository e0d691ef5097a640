import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from evbayes._core import limits
from evbayes.errors import InputError
from evbayes.series.reading import read

TEXT = b"year,q\n1990,1.5\n1991,2.5\n"
FLOODS = [["year", "q"], *([1990 + n, 1.234 + n] for n in range(8))]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def test_archives(load):
    assert load(gzip.compress(TEXT))["q"].tolist() == [1.5, 2.5]
    assert load(zipped(readme="x", floods=TEXT))["q"].tolist() == [1.5, 2.5]
    assert len(load(zipped(floods=workbook(a=FLOODS)))) == 8
    two = zipped(a=TEXT, b=TEXT.replace(b"1.5", b"9"))
    with pytest.raises(InputError, match=r"a, b. Choose one with sheet="):
        load(two)
    assert load(two, sheet="b")["q"].iloc[0] == 9


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: zipped(a=text)])
@pytest.mark.parametrize(("limit", "size"), [(limits.BYTES, 5000), (limits.ROWS, 500)])
def test_the_limit_applies_to_the_unpacked_size(load, monkeypatch, pack, limit, size):
    monkeypatch.setattr(limit, "most", size)
    with pytest.raises(InputError, match=f"the limit is .*{size:,}"):
        load(pack(TEXT + b"1992,1\n" * 1000))


def test_a_file_past_the_real_limit_is_refused_unread(write):
    path = write(TEXT)
    with path.open("ab") as file:
        file.truncate(limits.BYTES.most + 1)
    with pytest.raises(InputError, match="2,000,000,001 bytes"):
        read(path)
    path.unlink()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TEXT)[:-9], "cut short"),
        (zipped(a=TEXT)[:40], "damaged"),
        (zipped(**{"xl/workbook.xml": "<a"}), "damaged"),
        (gzip.compress(gzip.compress(TEXT)), "another archive"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "damaged workbook"),
        (b"<!DOCTYPE html><p>404", "web page"),
        (bytes(range(256)) * 4, "not text"),
        (b"CDF\x01" + bytes(5), "damaged"),
        (b"\x89HDF\r\n\x1a\n" + bytes(50), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_cannot_be_read(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_bad_paths_and_options(tmp_path, load):
    url = (tmp_path / "a.csv").as_uri()
    for path, message in (
        (url, "URL"),
        (tmp_path, "folder"),
        (tmp_path / "a", "no file"),
        (3, "int"),
    ):
        with pytest.raises(InputError, match=message):
            read(path)
    for option in ({"decimal": ";"}, {"encoding": "zip"}, {"dayfirst": "yes"}, {"units": 3}):
        with pytest.raises(InputError, match=next(iter(option))):
            load(TEXT, **option)


def test_workbook_with_a_title_a_margin_and_notes(load):
    late = datetime.datetime(2000, 1, 1, 0, 59, 59, 998_000)
    rows = [[datetime.date(2000, 1, 1), 1.234], [late, 987], ["2000-01-02", "2,5"]]
    data = [["Gauge 12"], [], [None, "time", "q (m3/s)"], *([None, *row] for row in rows)]
    frame = load(workbook(Notes=[["Made in", 2024]], Data=data), warns="mixes")
    assert frame["q (m3/s)"].tolist() == [1.234, 987, 2.5]
    assert frame.index[1] == pd.Timestamp("2000-01-01 01:00")
    assert frame.attrs["format"] == "xlsx"


def test_workbook_with_two_tables(load):
    content = workbook(Up=FLOODS, Down=FLOODS[:-1])
    with pytest.raises(InputError, match=r"Up, Down. Choose one with sheet="):
        load(content)
    assert len(load(content, sheet="down")) == len(load(content, sheet=1)) == 7


def test_a_formula_with_no_stored_result_is_not_silently_missing(load):
    frame = load(workbook(a=[*FLOODS, [1998, "=B2*2"]]), warns="formula")
    assert np.isnan(frame.loc[1998, "q"])


@pytest.fixture(params=["scipy", "h5netcdf"])
def netcdf(request, tmp_path):
    def netcdf(variables, times, units="days since 2001-01-01", coords=(), **time_attrs):
        time = ("time", times, {"units": units, **time_attrs})
        data = xr.Dataset(variables, {"time": time, **dict(coords)})
        data.to_netcdf(tmp_path / "a.nc", engine=request.param)
        return tmp_path / "a.nc"

    return netcdf


def test_a_rate_in_a_360_day_calendar(load, netcdf):
    rate = ("time", [0, 0.00052, 1e20], {"units": "kg m**-2 s**-1", "_FillValue": 1e20})
    path = netcdf({"pr": rate}, [58.5, 59.5, 60.5], calendar="360_day")
    frame = load(path)
    assert [(time.month, time.day) for time in frame.index] == [(2, 29), (2, 30), (3, 1)]
    assert_allclose(frame["pr"], [0, 44.928, np.nan])
    assert frame.attrs["units"] == {"pr": "mm"}
    pd.testing.assert_frame_equal(load(gzip.compress(path.read_bytes())), frame)


def test_bounds_give_the_year_and_the_step(load, netcdf):
    variables = {
        "pr": ("time", [0.001, 0.002], {"units": "kg m-2 s-1"}),
        "edges": (("time", "nv"), [[-3.0, 0], [0, 3]]),
    }
    frame = load(netcdf(variables, [0.0, 3], "hours since 2001-01-01", bounds="edges"))
    assert frame.index.year.tolist() == [2000, 2001]
    assert_allclose(frame, [[10.8], [21.6]])


def test_annual_maxima_of_a_rate_are_not_multiplied_by_a_year(load, netcdf):
    path = netcdf({"pr": ("time", [0.001, 0.002], {"units": "kg m-2 s-1"})}, [0, 365])
    assert load(path, warns="left as a rate")["pr"].tolist() == [0.001, 0.002]


def test_packed_values_are_masked_before_scaling(load, netcdf):
    attrs = {"scale_factor": 0.5, "add_offset": 10.0, "missing_value": np.int16(-1)}
    attrs |= {"valid_range": np.int16([-5, 100]), "ancillary_variables": "qc"}
    flags = {"flag_values": np.int8([0, 1]), "flag_meanings": "good suspect"}
    variables = {
        "h": ("time", np.int16([4, -1, 101]), attrs),
        "qc": ("time", np.int8([1, 0, 0]), flags),
    }
    frame = load(netcdf(variables, [0, 1, 2]), warns="valid range")
    assert list(frame) == ["h", "h_flag"]
    assert_array_equal(frame["h"], [12, np.nan, np.nan])
    assert frame["h_flag"].tolist() == ["suspect", "good", "good"]


def test_seven_centuries_and_counted_years(load, netcdf):
    values = {"q": ("time", [1.0, 2.0])}
    assert [time.year for time in load(netcdf(values, [0, 255_700])).index] == [2001, 2701]
    frame = load(netcdf(values, [0, 4], "years since 1900-01-01"), warns="calendar steps")
    assert frame.index.year.tolist() == [1900, 1904]
    assert load(netcdf(values, [1990, 1991], "year")).index.tolist() == [1990, 1991]


def test_stations_and_grids(load, netcdf):
    values = np.arange(8.0).reshape(2, 2, 2)
    path = netcdf({"q": (("site", "time"), values[0])}, [0, 1], coords={"site": ["Ure", "Wye"]})
    with pytest.raises(InputError, match="Ure, Wye"):
        load(path)
    assert load(path, station="Wye")["q"].tolist() == [2, 3]
    coords = {"lat": [40.0, 41.0], "lon": [358.0, 359.0]}
    path = netcdf({"q": (("time", "lat", "lon"), values)}, [0, 1], coords=coords)
    with pytest.raises(InputError, match=r"2 lat by 2 lon.*fit_many"):
        load(path)
    assert load(path, station={"lat": 40.9, "lon": -2})["q"].tolist() == [2, 6]
    with pytest.raises(InputError, match="outside the grid"):
        load(path, station={"lat": 50, "lon": -2})
