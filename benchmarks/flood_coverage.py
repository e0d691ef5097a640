"""How often 90% intervals of log-Pearson III hold the true 1% flood.

Usage: python -m benchmarks.flood_coverage [RECORDS] [plain | study | gev]

"plain" records have 50 gauged years. A "study" adds 100 historical years above the 2% flood,
divides the lowest tenth of the gauged floods by ten, and censors by the Grubbs-Beck test. "gev"
records come from a distribution that the model does not assume.
"""

import sys

import numpy as np
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from tests.distributions.oracles import SCIPY


def model(dist, study, rng):
    peaks, old = dist.ppf(rng.random(50)), dist.ppf(rng.random(100))
    if not study:
        return ev.Maxima(peaks, distribution="lp3")
    peaks[peaks < dist.ppf(0.1)] /= 10
    history = ev.Historical(dist.isf(0.02), 100, old[old > dist.isf(0.02)])
    return ev.Maxima(peaks, distribution="lp3", historical=history, low_outliers="grubbs-beck")


def main(records=300, kind="plain"):
    dists = {f"skew {g}": SCIPY["lp3"](3, 0.3, g) for g in (-0.8, 0, 0.6)}
    if kind == "gev":
        dists = {f"xi {xi}": stats.genextreme(-xi, 1000, 300) for xi in (-0.1, 0.1, 0.3)}
    totals = []
    for number, (label, dist) in enumerate(dists.items()):
        held, failed, truth = [], 0, dist.isf(0.01)
        for seed in range(int(records)):
            with quiet():
                built = model(dist, kind == "study", np.random.default_rng([number, seed]))
                results = built.fit(seed=seed), built.estimate("ema")
                limits = [result.return_levels(aep=0.01, ci_prob=0.9).iloc[0] for result in results]
            held.append([own["lower"] <= truth <= own["upper"] for own in limits])
            failed += not (results[0].diagnostics.ok and results[1].converged)
        totals.append(np.mean(held, axis=0))
        print(
            f"{label}: posterior {totals[-1][0]:.1%}, moments {totals[-1][1]:.1%}, {failed} failed"
        )
    print("all: posterior {:.1%}, moments {:.1%}".format(*np.mean(totals, axis=0)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
