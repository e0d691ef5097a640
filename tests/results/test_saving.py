import json

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evbayes as ev
from evbayes.storage import codec

INDEXES = {
    "zoned": pd.date_range("2001-03-24", periods=4, freq="12h", tz="Europe/Paris", name="time"),
    "offset": pd.date_range("2001-03-24", periods=4, tz="UTC").tz_convert("+05:30"),
    "early": pd.DatetimeIndex(
        np.array(["1500-01-01", "1600-01-01", "2300-01-01", "2400-01-01"], "M8[s]")
    ),
    "periods": pd.period_range("2001", periods=4, freq="Y"),
    "360_day": xr.date_range("2001-02-28", periods=4, calendar="360_day", use_cftime=True),
    "text": pd.Index(["1990/91", "b", "=c", "<d>"]),
    "levels": pd.MultiIndex.from_product([["a", "b"], [1, 2]], names=["site", "year"]),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_tables_survive_the_codec(kind):
    columns = {
        "x/y": [1.5, np.nan, 3, 4],
        7: [True, False, True, True],
        "flag": ["<", "", "é", ">"],
        "era": pd.Categorical(list("abab"), categories=["b", "a"]),
        "when": pd.to_datetime(["2001-01-01", None, "2003-01-01", "2004-01-01"]),
    }
    table, arrays = pd.DataFrame(columns).set_axis(INDEXES[kind]), {}
    table.attrs = {"units": {"x/y": "m³/s"}, "limit": np.inf}
    back = codec.decode(
        json.loads(json.dumps(codec.encode(table, arrays), allow_nan=False)), arrays
    )
    pd.testing.assert_frame_equal(back, table, check_freq=False)
    assert back.attrs == table.attrs


@pytest.fixture
def saved(sea, tmp_path):
    ev.GEV("sea_level", sea, location="year").fit(seed=1).save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def edit(path, change):
    with h5netcdf.File(path, "a") as file:
        header = json.loads(file.attrs["evbayes"])
        change(header)
        file.attrs["evbayes"] = json.dumps(header)


def test_a_loaded_fit_can_be_refitted_and_saved_over_itself(saved):
    loaded = ev.load(saved)
    pd.testing.assert_frame_equal(loaded.model.fit(seed=loaded.seed).summary(), loaded.summary())
    loaded.save(saved)
    pd.testing.assert_frame_equal(ev.load(saved).summary(), loaded.summary())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header: header.update(format_version=99), "Upgrade evbayes"),
        (lambda header: header.update(model="load"), "damaged"),
        (lambda header: header["arguments"].update(location="I(print(year))"), "not allowed"),
        (
            lambda header: header["arguments"].update(
                priors={"type": "value", "class": "Popen", "fields": {}}
            ),
            "damaged",
        ),
    ],
)
def test_an_altered_file_is_refused(change, message, saved):
    edit(saved, change)
    with pytest.raises(ev.InputError, match=message):
        ev.load(saved)


def test_other_files_are_refused(saved, tmp_path):
    (tmp_path / "cut.nc").write_bytes(saved.read_bytes()[:5000])
    xr.Dataset({"x": ("i", [1.0])}).to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    for name in ("cut.nc", "plain.nc"):
        with pytest.raises(ev.InputError, match="not a saved fit"):
            ev.load(tmp_path / name)
    with pytest.raises(ev.InputError, match="no file"):
        ev.load(tmp_path / "absent.nc")


def test_a_failed_save_leaves_the_old_file(saved, monkeypatch):
    def full_disk(self, path, **options):
        path.write_bytes(b"half")
        raise OSError("No space left on device")

    fit, before = ev.load(saved), saved.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", full_disk)
    with pytest.raises(OSError, match="No space"):
        fit.save(saved)
    assert saved.read_bytes() == before
    assert [path.name for path in saved.parent.iterdir()] == ["fit.nc"]
