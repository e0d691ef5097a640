"""How often the 90% intervals of IDF hold the true 100-year depth.

Usage: python -m benchmarks.idf_coverage [RECORDS] [MODEL ...]
"""

import sys

import numpy as np

from tests.models.idf.dependence import KINDS, MODELS, held

if __name__ == "__main__":
    records = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print(f"Per cent of {records} records at 5 min/24 h; the error is {30 / records**0.5:.1f}.")
    for model in sys.argv[2:] or MODELS:
        shares = {k: np.mean([held(model, k, i) for i in range(records)], axis=0) for k in KINDS}
        shares["all"] = np.mean(list(shares.values()), axis=0)
        cells = (f"{kind} {100 * a:.1f}/{100 * b:.1f}" for kind, (a, b) in shares.items())
        print(f"{model:>10}: {', '.join(cells)}", flush=True)
