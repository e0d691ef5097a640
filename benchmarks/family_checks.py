"""How often the Anderson-Darling check rejects each family at 5%, on records of each family.

Usage: python -m benchmarks.family_checks [RECORDS]

The records have 60 values, and every other one is rounded to a fifth of its scale. The diagonal
should be 5. A fit that fails, or that cannot be checked, is counted apart.
"""

import sys

import numpy as np
import pandas as pd

import evbayes as ev
from evbayes.errors import quiet
from tests.distributions.oracles import NAMES, simulate


def rejected(true, fitted, seed):
    y = simulate(true, 60, seed)
    with quiet():
        try:
            estimate = ev.Maxima(
                2 * np.round(y / 2) if seed % 2 else y, distribution=fitted
            ).estimate()
            tests = ev.checks.goodness_tests(estimate, resamples=99, seed=seed)
        except ev.InputError:
            return np.nan
    return tests["anderson_darling"].rejected if estimate.converged else np.nan


if __name__ == "__main__":
    seeds, names = range(int(sys.argv[1]) if len(sys.argv) > 1 else 200), NAMES[:-1]
    found = np.array([[[rejected(t, f, s) for s in seeds] for f in names] for t in names], float)
    print(pd.DataFrame(100 * np.nanmean(found, axis=2), names, names).rename_axis("true").round(1))
    print(f"{np.isnan(found).sum()} of {found.size} had no estimate or check")
