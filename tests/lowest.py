"""Read, fit, save, load, report and write a grid, with no package beyond those that users get.

``make test-lowest`` runs it on the lowest versions allowed.
"""

import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import evbayes as ev
from evbayes.errors import quiet
from evbayes.grid import fit_file


def main(folder):
    ev.datasets.load("portpirie").to_parquet(folder / "sea.parquet")
    model = ev.GEV(ev.read(folder / "sea.parquet"), location="year")
    fit, question = model.fit(seed=1), {"periods": 100, "at": {"year": 1955}}
    by_nuts = model.fit(seed=1, sampler="nuts", progressbar=False)
    levels = fit.return_levels(**question)
    np.testing.assert_allclose(by_nuts.return_levels(**question)["median"], levels["median"], 0.01)
    fit.save(folder / "fit.nc")
    pd.testing.assert_frame_equal(ev.load(folder / "fit.nc").return_levels(**question), levels)
    assert ev.report(fit, folder / "fit.html", refit=False).stat().st_size
    for path in Path(__file__).parent.glob("saved/*/gev.nc"):
        with quiet():
            assert ev.load(path).idata.posterior["xi"].size

    values = np.random.default_rng(0).gumbel(30, 8, (40, 6))
    times = xr.date_range("1981", periods=40, freq="YS", calendar="360_day", use_cftime=True)
    grid = xr.Dataset({"rain": (("time", "cell"), values)}, {"time": times})
    grid.to_netcdf(folder / "grid.nc", engine="h5netcdf")
    for name in ("levels.nc", "levels.zarr"):
        assert fit_file(folder / "grid.nc", folder / name, periods=100, seed=1) == {"ok": 6}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
    packages = ("pymc", "arviz", "nutpie", "numpy", "pandas", "xarray", "zarr", "dask")
    print("Passed with", ", ".join(f"{package} {version(package)}" for package in packages))
