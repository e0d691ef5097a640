"""How often a 90% interval holds the true 100-year level, and how often a level is passed.

The posteriors come from fit_many, whose cells agree with single fits. The classical intervals are
those of maximum likelihood, on the first of the same records; one that cannot be found is a miss.

Usage: python benchmarks/interval_coverage.py [RECORDS] [CLASSICAL_RECORDS]
"""

import sys

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet

P = ev.priors
PRIORS = {
    "weak": P.weak(),
    "gml": P.gml(),
    "uniform": P.uniform(),
    "normal": P.normal(),
    "pc": P.pc(),
    "flat": P.flat(),
}


def bayesian(records, law):
    grid, truth = xr.DataArray(records, dims=("record", "year")), law.ppf(0.99)
    held, passed = {}, {}
    for name, prior in PRIORS.items():
        options = {"shape_prior": prior, "ci_prob": 0.9, "seed": 1, "threads": 1}
        cells = ev.fit_many(grid, dim="year", periods=[100], progressbar=False, **options)
        held[name] = float(((cells["lower"] < truth) & (truth < cells["upper"])).mean())
        passed[name] = np.nanmean(law.sf(cells["predictive"]))
    return held, passed


def classical(records, law):
    held, levels = dict.fromkeys(("delta", "profile", "bootstrap"), 0.0), []
    for seed, y in enumerate(records):
        estimate = ev.GEV(y).estimate()
        if not estimate.converged:
            continue
        for interval in held:
            try:
                options = {"ci_prob": 0.9, "interval": interval, "resamples": 200, "seed": seed}
                level, lower, upper = estimate.return_levels(100, **options).iloc[0]
            except ev.InputError:
                continue
            held[interval] += (lower < law.ppf(0.99) < upper) / len(records)
        levels.append(level)
    return held, {"ML estimate": law.sf(levels).mean()}, 1 - len(levels) / len(records)


def main(records=500, fewer=100):
    rng, held, passed = np.random.default_rng(1), {}, {}
    for n in (20, 50, 100):
        for xi in (-0.3, 0.0, 0.2, 0.4):
            law = stats.genextreme(-xi, 30, 5)
            sample = law.rvs((records, n), random_state=rng)
            ours, theirs = bayesian(sample, law), classical(sample[:fewer], law)
            held[n, xi] = ours[0] | theirs[0] | {"no ML": theirs[2]}
            passed[n, xi] = ours[1] | theirs[1]
    for title, table, digits in (("Truth inside, %", held, 0), ("Passed per century", passed, 2)):
        print(title, (100 * pd.DataFrame(table).T).round(digits).to_string(), sep="\n")


if __name__ == "__main__":
    with quiet():
        main(*map(int, sys.argv[1:]))
