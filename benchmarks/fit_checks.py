"""How often the checks of a fit reject a true model.

python benchmarks/fit_checks.py [records]
"""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

import evbayes as ev
from evbayes.distributions import gev_random, gpd_random
from evbayes.errors import quiet

SIZE = 50
X = np.linspace(-1, 1, SIZE)


def maxima(rng: np.random.Generator, stretch: float = 0.0, step: float = 0.0) -> pd.DataFrame:
    y = gev_random(10 + 2 * X, np.exp(stretch * X), 0.1, seed=rng)
    return pd.DataFrame({"y": step * np.round(y / step) if step else y, "x": X})


def peaks(rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame({"y": gpd_random(0, np.exp(0.5 * X), 0.1, seed=rng), "x": X})


CASES: dict[str, Callable] = {
    "GEV, trend in the location": lambda rng: ev.GEV("y", maxima(rng), location="x"),
    "the same, rounded to 0.25": lambda rng: ev.GEV("y", maxima(rng, step=0.25), location="x"),
    "GEV, location and scale": lambda rng: ev.GEV("y", maxima(rng, 0.5), location="x", scale="x"),
    "GPD, trend in the scale": lambda rng: ev.GPD(
        "y", peaks(rng), threshold=0, years=25, scale="x"
    ),
    "GEV, lowest values censored": lambda rng: ev.GEV(
        gev_random(10, 1, 0.1, size=SIZE, seed=rng), censor_below=9.8
    ),
}


def main(records: int) -> None:
    print(f"Per cent of {records} records of {SIZE} rejected at 5%: Anderson-Darling, Kolmogorov")
    for name, model in CASES.items():
        rng, found = np.random.default_rng(1), []
        with quiet():
            for _ in range(records):
                tests = ev.checks.goodness_tests(model(rng).estimate(), resamples=99, seed=rng)
                found.append([check.rejected for check in tests.values()])
        print(f"{name:30}", (100 * np.mean(found, axis=0)).round(1), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
