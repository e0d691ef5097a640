"""A first fit of each kind of evidence, as a multiple of a first plain GEV fit.

Each is timed in a new process, after its imports, so building the graph is included.
Usage: python -m benchmarks.first_fits
"""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np

import evbayes as ev
from benchmarks.networks import heat, swiss

sea, rain, venice = (ev.datasets.load(name) for name in ("portpirie", "rain", "venice"))
rain["year"] = rain.index.year


def seasons():
    months = {"summer": [4, 5, 6, 7, 8, 9], "spring": [1, 2, 3]}
    return ev.Seasons(
        {k: ev.GEV(ev.block_maxima(rain["rain"], months=v)) for k, v in months.items()}
    )


def historical():
    old = ev.Historical(threshold=4.6, years=300, floods=[4.9, 4.7, (4.65, 4.8)])
    return ev.GEV("sea_level", sea, historical=old)


def flood_study():
    peaks = ev.distributions.lp3_random(3, 0.3, -0.2, size=80, seed=1)
    peaks[:6] /= 20
    old = ev.Historical(threshold=4000, years=150, floods=[4500, 5200, (6000, 7000)])
    return ev.Maxima(peaks, distribution="lp3", historical=old, low_outliers="grubbs-beck")


def spatial(network):
    values, sites, options = network()
    return ev.Regional(values, descriptors=sites, **options)


AVERAGE = "average over ten thresholds"
MODELS = {
    "plain GEV": lambda: ev.GEV("sea_level", sea),
    "historical": historical,
    "censored": lambda: ev.GEV("sea_level", sea, censor_below=3.7),
    "rounded GEV": lambda: ev.GEV(sea["sea_level"].round(1), resolution=0.1),
    "rounded GPD": lambda: ev.GPD(rain["rain"].round(), threshold=30, resolution=1),
    "log-Pearson III, history and low floods": flood_study,
    "r largest": lambda: ev.RLargest(venice),
    "r largest, trend": lambda: ev.RLargest(venice, r=5, location="year"),
    "point process": lambda: ev.PointProcess("rain", rain, threshold=30),
    "point process, yearly trend": lambda: ev.PointProcess(
        "rain", rain, threshold=30, location="year"
    ),
    "point process, daily covariate": lambda: ev.PointProcess(
        "rain", rain, threshold=30, location="date"
    ),
    "scale fit": lambda: ev.GEV("sea_level", sea, scaling="year"),
    "IDF, multiscaling": lambda: ev.IDF(ev.datasets.load("uccle"), multiscaling=True),
    "IDF, step": lambda: ev.IDF(ev.datasets.load("uccle"), step="1min"),
    "point process, harmonics": lambda: ev.PointProcess(
        "rain", rain, threshold=30, location="harmonic(date)", scale="harmonic(date)"
    ),
    "point process, harmonics and trend": lambda: ev.PointProcess(
        "rain", rain, threshold=30, location="harmonic(date) + year", scale="harmonic(date)"
    ),
    "GPD, seasonal rate and scale": lambda: ev.GPD(
        "rain", rain, threshold=30, rate="harmonic(date)", scale="harmonic(date)"
    ),
    AVERAGE: lambda: ev.average_thresholds("rain", rain, seed=1),
    "seasons": seasons,
    "spline": lambda: ev.GEV("sea_level", sea, location="spline(year, df=3)"),
}


if "EVBAYES_REFERENCE_DATA" in os.environ:
    MODELS |= {
        "79 Swiss gauges": partial(spatial, swiss),
        "424 US stations": partial(spatial, heat),
    }


def one(name):
    import arviz  # noqa: F401
    import formulaic  # noqa: F401

    assert all([ev.GEV, ev.Regional, ev.IDF, ev.average_thresholds])
    start = time.process_time()
    made = MODELS[name]()
    ok = (made if name == AVERAGE else made.fit(seed=1)).diagnostics.ok
    print(time.process_time() - start, int(ok))


def main():
    def run(name):
        return subprocess.check_output([sys.executable, "-m", __spec__.name, name]).split()

    # In rounds and by the least time, so that a busy moment does not favour any model.
    runs = np.array([[run(name) for name in MODELS] for _ in range(3)], dtype=float).min(axis=0)
    for name, (seconds, ok) in zip(MODELS, runs, strict=True):
        ratio = seconds / runs[0, 0]
        print(f"{name}: {seconds:.2f} s, {ratio:.1f} times, diagnostics ok: {bool(ok)}")


if __name__ == "__main__":
    one(sys.argv[1]) if len(sys.argv) > 1 else main()
