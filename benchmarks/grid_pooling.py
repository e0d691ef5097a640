"""What pooling the shape gains on simulated grids, and what it costs.

Usage: python -m benchmarks.grid_pooling [GRIDS]

A grid has 30 by 30 cells of 45 years. The reach is that of the weather, in cells.
"""

import sys
import time

import numpy as np

import evbayes as ev
from evbayes.errors import quiet
from tests.grid.fields import simulate


def scored(grid, truth, pool):
    """The share of 90% intervals that hold, the squared error of the log, and the CPU time."""
    start = time.process_time()
    with quiet():
        levels = ev.fit_many(
            grid,
            dim="year",
            periods=100,
            ci_prob=0.9,
            seed=1,
            pool=pool,
            threads=1,
            progressbar=False,
        )
    held = (levels["lower"] < truth) & (truth < levels["upper"])
    return held.mean(), (np.log(levels["median"] / truth) ** 2).mean(), time.process_time() - start


def main(grids=10):
    scored(*simulate(0, (3, 3)), None)
    for xi, reach in ((0.15, 3.5), (-0.2, 3.5), (0.15, 0.3)):
        each = [simulate(seed, xi=xi, reach=reach) for seed in range(int(grids))]
        alone, pooled = (
            np.mean([scored(*g, pool) for g in each], axis=0) for pool in (None, ("lon", "lat"))
        )
        print(
            f"xi {xi}, reach {reach}: held {alone[0]:.1%} alone and {pooled[0]:.1%} pooled; RMSE "
            f"{alone[1] ** 0.5:.3f} and {pooled[1] ** 0.5:.3f}; "
            f"{pooled[2] / alone[2]:.2f} times the time",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
