"""The 100-year level averaged over thresholds, beside that of the top 60 values alone.

Usage: python -m benchmarks.threshold_average [RECORDS] [TAIL ...]

Each record has 40 years of 150 values. For each way it prints how often the 90% interval held the
truth, and the relative RMSE of the median.
"""

import sys

import numpy as np

import evbayes as ev
from evbayes.errors import quiet
from tests.models.peaks.records import PER_YEAR, TAILS


def errors(law, seed):
    values = law.rvs(40 * PER_YEAR, random_state=np.random.default_rng(seed))
    with quiet():
        average = ev.average_thresholds(values, obs_per_year=PER_YEAR, seed=seed, progressbar=False)
        results = average, average.fits[average.weights.index[-1]]
        levels = [result.return_levels(100, ci_prob=0.9).iloc[0, :3] for result in results]
    return np.array(levels) / law.isf(1 / (100 * PER_YEAR)) - 1, not average.diagnostics.ok


def main(records=200, *tails):
    for name in tails or TAILS:
        found, failed = zip(
            *(errors(TAILS[name], seed) for seed in range(int(records))), strict=True
        )
        median, lower, upper = np.transpose(found)
        held, rmse = np.mean((lower < 0) & (upper > 0), axis=1), np.mean(median**2, axis=1) ** 0.5
        print(
            f"{name}: averaged {held[0]:.1%}, {rmse[0]:.3f}; top 60 {held[1]:.1%}, {rmse[1]:.3f}; "
            f"{sum(failed)} failed",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
