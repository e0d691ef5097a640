"""Ctrl-C, and a grid that is killed and resumed."""

import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import evbayes as ev
from evbayes.grid import blocks, fit_file, stores

pytest.importorskip("dask")
OPTIONS = {
    "periods": [10, 100],
    "shape_prior": ev.priors.gml(),
    "covariates": {"t": np.arange(40.0)},
}
KILLED = """
import os, sys
from evbayes.grid import blocks, fit_file, stores
from tests.test_stopping import OPTIONS

def dying(*given, fit=blocks._fit_batch, calls=iter(range(2))):
    fit(*given) if next(calls, None) is not None else os.kill(os.getpid(), 9)

stores._CHUNK_CELLS, blocks._fit_batch = 4, dying
fit_file(*sys.argv[1:], **OPTIONS)
"""


def write_grid(path, cells, seed=0):
    values = np.random.default_rng(seed).gumbel(30, 8, (40, cells))
    grid = xr.Dataset({"rain": (("year", "cell"), values)}, {"year": np.arange(1981, 2021)})
    grid.assign_coords(height=("cell", np.arange(cells))).to_netcdf(path, engine="h5netcdf")
    return path


@pytest.mark.slow
def test_a_killed_grid_resumes_to_the_same_bits(tmp_path, monkeypatch, pytestconfig):
    source, target = write_grid(tmp_path / "in.nc", 18), tmp_path / "levels.zarr"
    line = [sys.executable, "-c", KILLED, source, target]
    assert subprocess.run(line, cwd=pytestconfig.rootpath).returncode == -9
    assert not target.exists()
    other = write_grid(tmp_path / "other.nc", 18, seed=1)
    for path, change, what in [
        (other, {}, "data"),
        (source, {"seed": 2**40}, "seed"),
        (source, {"periods": [10, 50]}, "settings"),
        (source, {"shape_prior": ev.priors.weak()}, "settings"),
        (source, {"covariates": {"t": np.arange(40.0) ** 2}}, "settings"),
    ]:
        with pytest.raises(ev.InputError, match=f"differs from this one in its {what}"):
            fit_file(path, target, **OPTIONS | change)
    fitted, fit = [], blocks._fit_batch
    monkeypatch.setattr(stores, "_CHUNK_CELLS", 4)
    monkeypatch.setattr(
        blocks, "_fit_batch", lambda *a: (fitted.append(len(a[1]["values"])), fit(*a))
    )
    assert fit_file(source, target, threads=1, **OPTIONS) == {"ok": 18}
    assert fitted == [4, 4, 2]
    resumed = xr.load_dataset(target, engine="zarr")
    fit_file(source, tmp_path / "whole.zarr", seed=resumed.attrs["seed"], **OPTIONS)
    xr.testing.assert_identical(resumed, xr.load_dataset(tmp_path / "whole.zarr", engine="zarr"))
    assert not list(tmp_path.glob("*.partial"))


# The work blocks for good and is deaf to the signal, as a long call into a compiler is.
STUCK = """
import signal, sys, threading
import evbayes as ev

signal.signal(signal.SIGINT, signal.default_int_handler)

def stuck(*_, **__):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    print(flush=True)
    threading.Event().wait()
"""
WORK = {
    "compiling": """
import nutpie
nutpie.compile_pymc_model = stuck
ev.GEV(ev.datasets.load("portpirie")).fit(sampler="nuts")""",
    "a grid": """
from evbayes.grid import blocks, fit_file
blocks._fit_batch = stuck
fit_file(sys.argv[1], sys.argv[1] + ".zarr", periods=10)""",
}


@pytest.mark.slow
@pytest.mark.parametrize("work", WORK)
def test_ctrl_c_does_not_wait_for_the_work(work, tmp_path):
    line = [sys.executable, "-c", STUCK + WORK[work], write_grid(tmp_path / "in.nc", 4)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[1].endswith(b"KeyboardInterrupt\n")
        finally:
            process.kill()
