"""The time that holding a fit against its record takes, as a share of the rest of a further fit.

Usage: python -m benchmarks.guard_cost [RECORDS] [MODEL ...]
"""

import sys
import time

import numpy as np

from evbayes.errors import quiet
from evbayes.models.base import _draws_again
from evbayes.results.guard import against_record
from tests.models.ordinary import MAKERS


def seconds(model):
    """Of a whole fit, and of the guard alone."""
    start = time.process_time()
    draws = model.fit(seed=1)._draws
    middle = time.process_time()
    against_record(model, draws, _draws_again)
    return middle - start, time.process_time() - middle


if __name__ == "__main__":
    records = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    for name in sys.argv[2:] or [name for name in MAKERS if name != "regional"]:
        with quiet():
            cases = [MAKERS[name](np.random.default_rng(seed), 1.0) for seed in range(records)]
            cases[0].model.fit(seed=1)
            whole, guard = np.transpose([seconds(case.model) for case in cases])
        shares = guard / (whole - guard)
        print(
            f"{name}: {guard.sum() / (whole - guard).sum():.1%} in all, median "
            f"{np.median(shares):.1%}, over a tenth in {np.mean(shares > 0.1):.0%} of the records",
            flush=True,
        )
