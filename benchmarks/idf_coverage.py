"""How often the 90% intervals of IDF hold the true 100-year depth, adjusted and not.

Usage: python benchmarks/idf_coverage.py [RECORDS] [CASE ...]

The margins follow the model exactly. The durations of a year are strongly dependent, through a
Gaussian copula whose correlation is 0.9 between a duration and its double, or through the
logistic law with a dependence of 0.4 among all of them.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import evbayes as ev
from evbayes.distributions.logistic import logistic_random
from evbayes.errors import quiet

MINUTES = np.array([5, 10, 15, 30, 60, 120, 360, 720, 1440])
HOURS = MINUTES / 60
LAW = stats.genextreme(-0.1, 20, 6)
ETA = 0.75
CASES = {
    "gaussian": {"years": 45, "theta": 0.07, "logistic": False},
    "boundary": {"years": 45, "theta": 0.0, "logistic": True},
    "short": {"years": 20, "theta": 0.07, "logistic": False},
}


def simulate(rng, years, theta, logistic=False):
    """Depths by year and duration."""
    if logistic:
        uniform = stats.gumbel_r.cdf(logistic_random(0.4, years, len(HOURS), seed=rng))
    else:
        correlation = 0.9 ** np.abs(np.log2(HOURS[:, None] / HOURS))
        uniform = stats.norm.cdf(rng.multivariate_normal(0 * HOURS, correlation, years))
    depths = LAW.ppf(uniform) * HOURS / (HOURS + theta) ** ETA
    return pd.DataFrame(depths, columns=[f"{d}min" for d in MINUTES])


def coverage(records, case, adjust):
    """The per cent of true depths inside, below and above the interval, at 1 h and 24 h."""
    hours = np.array([1.0, 24.0])
    truth = LAW.ppf(0.99) * hours / (hours + case["theta"]) ** ETA
    sides = []
    for number in range(records):
        table = simulate(np.random.default_rng(number), **case)
        with quiet():
            fit = ev.IDF(table, adjust=adjust).fit(seed=number, draws=250, sampler="direct")
            found = fit.depths(hours, 100, ci_prob=0.9)
        sides.append([truth < found["lower"].to_numpy(), truth > found["upper"].to_numpy()])
    below, above = 100 * np.mean(sides, axis=0)
    return "; ".join(
        f"{d:g} h held {100 - low - high:.1f} (below {low:.1f}, above {high:.1f})"
        for d, low, high in zip(hours, below, above, strict=True)
    )


if __name__ == "__main__":
    records = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print(f"Per cent of {records} records; simulation error {30 / records**0.5:.1f} at 90.")
    for name in sys.argv[2:] or CASES:
        print(f"{name}: {CASES[name]}")
        for label, adjust in (("adjusted", True), ("unadjusted", False)):
            print(f"  {label:>10}: {coverage(records, CASES[name], adjust)}", flush=True)
