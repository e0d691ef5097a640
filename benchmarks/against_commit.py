"""A first fit, a further fit and a grid cell, as ratios to those of another commit.

Usage: python -m benchmarks.against_commit COMMIT [ROUNDS]

The two versions take turns, each in a new process. A figure is the least CPU time of all rounds.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

import evbayes as ev


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def measure():
    import arviz  # noqa: F401
    import formulaic  # noqa: F401
    import xarray as xr

    sea, rain = ev.datasets.load("portpirie"), ev.datasets.load("rain")
    assert ev.GEV
    models = {
        "GEV": lambda: ev.GEV("sea_level", sea),
        "GEV with a trend": lambda: ev.GEV("sea_level", sea, location="year"),
        "GPD": lambda: ev.GPD(rain, threshold=30),
    }
    found = {}
    for name, model in models.items():
        each = [seconds(lambda m=model, s=seed: m().fit(seed=s)) for seed in range(11)]
        found |= {f"first fit, {name}": each[0], f"further fit, {name}": np.mean(each[1:])}
    grid = xr.DataArray(np.random.default_rng(0).gumbel(30, 8, (500, 60)), dims=("cell", "year"))
    options = {"dim": "year", "periods": 100, "seed": 1, "threads": 1, "progressbar": False}
    ev.fit_many(grid[:1], **options)
    return found | {"grid cell": seconds(lambda: ev.fit_many(grid, **options)) / len(grid)}


def main(commit, rounds="7"):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "evbayes"])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        runs = {folder: [], os.getcwd(): []}
        for _ in range(int(rounds)):
            for tree, own in runs.items():
                line, env = [sys.executable, __file__], os.environ | {"PYTHONPATH": tree}
                own.append(json.loads(subprocess.check_output(line, env=env)))
    for name in runs[folder][0]:
        old, new = (min(run[name] for run in own) for own in runs.values())
        print(f"{name}: {1e3 * new:.1f} ms, {new / old:.2f} of {commit}'s")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else print(json.dumps(measure()))
