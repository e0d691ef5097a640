import json
import resource
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import evbayes as ev
from evbayes.cli import main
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


@contextmanager
def full_disk():
    """No file may grow past 20 kB. Python ignores the signal, so the write fails."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("write", [ev.Fit.save, partial(ev.report, refit=False)])
def test_a_failed_write_leaves_the_old_file(saved, write):
    fit, before = ev.load(saved), saved.read_bytes()
    with pytest.raises(OSError, match=r"fit\.nc could not be written") as failure, full_disk():
        write(fit, saved)
    assert isinstance(failure.value, ev.InputError)
    assert saved.read_bytes() == before
    assert [path.name for path in saved.parent.iterdir()] == ["fit.nc"]


def test_the_command_prints_its_levels_though_it_cannot_save(saved, sea):
    sea.to_csv(source := saved.with_name("sea.csv"), index=False)
    line, before = ["fit", str(source), "--seed", "1", "--format", "csv"], saved.read_bytes()
    expected = CliRunner().invoke(main, line).stdout
    with full_disk():
        result = CliRunner().invoke(main, [*line, "--save", str(saved)])
    assert (result.exit_code, result.stdout, saved.read_bytes()) == (2, expected, before)
    assert result.stderr.splitlines()[-1].startswith(f"Error: {saved} could not be written")


def test_a_read_only_folder_is_named(saved, monkeypatch):
    def refused(*_, **__):
        raise PermissionError(13, "Permission denied")

    fit = ev.load(saved)
    # Permissions do not bind the superuser, so the refusal is played.
    monkeypatch.setattr(Path, "open", refused)
    with pytest.raises(ev.InputError, match=r"fit\.nc could not be written \(Permission denied"):
        fit.save(saved)


def test_saving_over_a_file_keeps_its_mode_and_its_links(saved):
    saved.chmod(0o600)
    (link := saved.with_name("link.nc")).symlink_to(saved)
    ev.load(saved).save(link)
    assert link.is_symlink()
    assert saved.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["posterior/xi", "log_likelihood/y", "evbayes_arrays/array_1"])
def test_one_changed_number_is_refused(saved, name):
    with h5netcdf.File(saved, "a") as file:
        file[name][(0,) * file[name].ndim] += 1
    with pytest.raises(ev.InputError, match=r"fit\.nc .*checksum"):
        ev.load(saved)


def test_damaged_bytes_are_refused_or_change_nothing(saved):
    whole, expected, refused = saved.read_bytes(), ev.load(saved).summary(), 0
    for at in np.linspace(0, len(whole) - 64, 25).astype(int):
        saved.write_bytes(whole[:at] + bytes(64) + whole[at + 64 :])
        try:
            pd.testing.assert_frame_equal(ev.load(saved).summary(), expected)
        except ev.InputError as error:
            refused += str(saved) in str(error)
    assert refused >= 20


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"location": "1"}, r"differ in mu\[year\]"),
        ({"scale": "year"}, r"differ in log_sigma\[year\]"),
        ({"resolution": {"type": "float", "value": "x"}}, "damaged"),
        ({"resolution": {"type": "time", "value": "31 February"}}, "damaged"),
    ],
)
def test_a_file_with_no_checksum_loads_but_is_still_checked(saved, arguments, message):
    edit(saved, lambda header: header.pop("checksum"))
    assert ev.load(saved).seed == 1
    edit(saved, lambda header: header["arguments"].update(arguments))
    with pytest.raises(ev.InputError, match=rf"fit\.nc .*{message}"):
        ev.load(saved)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_terminal_escapes_in_a_name_are_stripped(sea, tmp_path):
    name = "level\x1b]0;title\x07\x9b2J"
    ev.GEV(sea["sea_level"].rename(name)).fit(seed=1).save(tmp_path / "fit.nc")
    fit = ev.load(tmp_path / "fit.nc")
    page = ev.report(fit, tmp_path / "fit.html", refit=False).read_text(encoding="utf-8")
    for text in (repr(fit), repr(fit.model), fit._repr_html_(), page):
        assert "level ]0;title 2J" in text
        assert not set(text) & set("\x1b\x07\x9b")
