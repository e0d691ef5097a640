"""Time and peak memory against the size of a grid, from one Zarr store to another.

Usage: python benchmarks/grid_scaling.py [CELLS ...]. The default is 10,000 and 100,000 cells of 60
years, in chunks of 1,000. Each size runs in a process of its own.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
from scipy.stats import genextreme

import evbayes as ev
from evbayes.errors import quiet

YEARS, CHUNK = 60, 1000
OPTIONS = {"dim": "year", "periods": [10, 100], "seed": 1, "progressbar": False}


def simulated(block_id):
    rng = np.random.default_rng(block_id)
    xi = rng.uniform(-0.3, 0.4, (CHUNK, 1))
    return genextreme.rvs(-xi, 30, 8, size=(CHUNK, YEARS), random_state=rng)


def measure(folder):
    grid = xr.open_zarr(folder / "maxima", consolidated=False)["rain"]
    with quiet():
        ev.fit_many(grid[:1].compute(), **OPTIONS)
    start = time.process_time()
    ev.fit_many(grid, **OPTIONS).to_zarr(folder / "levels", consolidated=False)
    seconds, cells = time.process_time() - start, len(grid)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 2**20 if sys.platform == "darwin" else 2**10
    result = xr.open_zarr(folder / "levels", consolidated=False)
    print(
        f"{cells:>9,} cells: {seconds:6.1f} CPU s, {1e3 * seconds / cells:.2f} ms a cell, "
        f"peak {peak:.0f} MB, least effective size {float(result['min_ess'].min()):.0f}, "
        f"{int((result['status'] > 0).sum())} flagged"
    )


def main(sizes):
    for cells in sizes:
        chunks = ((CHUNK,) * max(1, cells // CHUNK), (YEARS,))
        values = dask.array.map_blocks(simulated, chunks=chunks, meta=np.empty((0, 0)))
        with tempfile.TemporaryDirectory() as folder:
            data = xr.Dataset({"rain": (("cell", "year"), values)})
            data.to_zarr(Path(folder, "maxima"), consolidated=False)
            subprocess.run([sys.executable, __file__, "--measure", folder], check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(Path(sys.argv[2]))
    else:
        main([int(size) for size in sys.argv[1:]] or [10_000, 100_000])
