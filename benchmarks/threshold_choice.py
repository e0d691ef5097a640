"""Error of the 100-year level under the automatic threshold and under fixed quantile rules.

Each series has 50 years of independent days, and is GPD (xi = 0.1) only above its 80, 90 or 97%
quantile. Usage: python benchmarks/threshold_choice.py [SERIES_PER_CASE]
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from evbayes.classical import fit_gpd_ml, select_threshold
from evbayes.distributions import gpd_quantile
from evbayes.errors import EvbayesWarning

YEARS, DAYS, XI = 50, 365, 0.1
STARTS = (0.8, 0.9, 0.97)
# What lies below the tail: an abrupt change, then a smooth one from a thinner or a thicker tail.
BODIES = {"uniform": stats.uniform(), "gamma(2)": stats.gamma(2), "gamma(0.5)": stats.gamma(0.5)}


def quantile(p, name, start):
    body = BODIES[name]
    u = body.ppf(start)
    sigma = 0.5 if name == "uniform" else (1 - start) / body.pdf(u)
    tail = gpd_quantile(np.maximum(p - start, 0) / (1 - start), u, sigma, XI)
    return np.where(p > start, tail, body.ppf(p))


def century_level(x, threshold):
    excesses = x[x > threshold] - threshold
    return gpd_quantile(1 - YEARS / (100 * excesses.size), threshold, *fit_gpd_ml(excesses))


def rmse(name, start, count, rng):
    levels = []
    for _ in range(count):
        x = quantile(rng.random(YEARS * DAYS), name, start)
        choice = select_threshold(x)
        rules = {"automatic": choice.threshold, "no screen": choice.table["discrepancy"].idxmin()}
        rules |= {f"fixed {q:.0%}": np.quantile(x, q) for q in STARTS}
        levels.append({rule: century_level(x, u) for rule, u in rules.items()})
    errors = pd.DataFrame(levels) / quantile(1 - 1 / (100 * DAYS), name, start) - 1
    return 100 * (errors**2).mean() ** 0.5


def main(count):
    # Doubtful choices count like any other.
    warnings.simplefilter("ignore", EvbayesWarning)
    rng, began = np.random.default_rng(1), time.process_time()
    rows = {(name, f"{q:.0%}"): rmse(name, q, count, rng) for name in BODIES for q in STARTS}
    table = pd.DataFrame(rows).T.rename_axis(["body", "GPD above"])
    print(f"RMSE of the 100-year level, in % of the true level, over {count} series a case")
    print(table.round(1).to_string())
    print("\nWorst case for each body")
    print(table.groupby("body", sort=False).max().round(1).to_string())
    print("\nWorst case of all")
    print(table.max().round(1).to_string())
    print(f"\n{(time.process_time() - began) / (count * len(rows)):.2f} CPU seconds a series")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
