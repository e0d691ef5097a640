"""The cost of a cell's posterior beside SciPy's maximum likelihood, and the gain from two cores.

Usage: python benchmarks/grid_speed.py [--one-core]. The two-core figure needs an idle machine.
"""

import sys
import time

import numpy as np
import xarray as xr
from scipy.stats import genextreme

import evbayes as ev
from evbayes.errors import quiet

CELLS, YEARS, SCIPY_CELLS = 2000, 60, 150


def timed(grid, threads, **options):
    """The result, and the wall and CPU seconds that it took."""
    wall, cpu = time.perf_counter(), time.process_time()
    with quiet():
        result = ev.fit_many(
            grid,
            dim="year",
            periods=[10, 100],
            seed=1,
            threads=threads,
            progressbar=False,
            **options,
        )
    return result, time.perf_counter() - wall, time.process_time() - cpu


def main():
    rng = np.random.default_rng(0)
    xi = rng.uniform(-0.3, 0.4, (CELLS, 1))
    values = genextreme.rvs(-xi, 30, 8, size=(CELLS, YEARS), random_state=rng)
    grid = xr.DataArray(values, dims=("cell", "year"))
    print(f"first call, which compiles or loads the kernel: {timed(grid[:1], 1)[2]:.1f} CPU s")

    start = time.process_time()
    for record in values[:SCIPY_CELLS]:
        genextreme.fit(record, 0, loc=record.mean(), scale=record.std())
    theirs = (time.process_time() - start) / SCIPY_CELLS
    result, wall, cpu = timed(grid, 1)
    print(f"genextreme.fit: {1e3 * theirs:.2f} CPU ms a cell")
    print(
        f"fit_many:       {1e3 * cpu / CELLS:.2f} CPU ms a cell, {cpu / CELLS / theirs:.2f} of it"
    )
    sizes = result["min_ess"].to_numpy()
    print(
        f"effective size: least {sizes.min():.0f}, median {np.median(sizes):.0f}, "
        f"1,000 or more in {np.mean(sizes >= 1000):.2%} of cells"
    )
    retried, flagged = int((result["attempts"] > 1).sum()), int((result["status"] > 0).sum())
    print(f"of {CELLS:,} cells, {retried} were retried and {flagged} flagged")

    study = {"covariates": {"gmst": np.linspace(0, 1.2, YEARS)}, "scaling": "gmst"}
    event = {"levels": 60, "versus": {"gmst": 0}}
    for name, options in {"scaling": study, "and an event's ratio": study | event}.items():
        print(f"{name}: {timed(grid.clip(0), 1, **options)[2] / CELLS / theirs:.2f} of it")

    if "--one-core" not in sys.argv:
        one, two = min(wall, timed(grid, 1)[1]), min(timed(grid, 2)[1] for _ in range(2))
        print(f"one thread {one:.2f} s, two threads {two:.2f} s: {one / two:.2f} times as fast")


if __name__ == "__main__":
    main()
