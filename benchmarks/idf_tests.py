"""How often IDF's deviance test rejects a true hypothesis at 5%, and AIC prefers the richer model.

Usage: python -m benchmarks.idf_tests [RECORDS] [HYPOTHESIS ...]
"""

import sys

import numpy as np

from tests.models.idf.dependence import KINDS, judged, true_hypotheses

if __name__ == "__main__":
    records = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print(f"Per cent of {records} records, rejected by the test/by AIC.")
    for hypothesis in sys.argv[2:] or true_hypotheses("gaussian"):
        shares = {}
        for kind in KINDS:
            found = [judged(hypothesis, kind, seed) for seed in range(records)]
            shares[kind] = np.mean([(test.p_value < 0.05, rich) for test, rich in found], axis=0)
        shares["all"] = np.mean(list(shares.values()), axis=0)
        cells = (f"{kind} {100 * a:.1f}/{100 * b:.1f}" for kind, (a, b) in shares.items())
        print(f"{hypothesis:>10}: {', '.join(cells)}", flush=True)
