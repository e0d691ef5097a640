"""How often the deviance test of IDF rejects a true hypothesis at 5%, adjusted and not.

Usage: python benchmarks/idf_tests.py [RECORDS]
"""

import sys

import numpy as np
import pandas as pd
from idf_coverage import simulate

import evbayes as ev
from evbayes.errors import quiet

RICHER = {"no trend": {"theta": 0, "location": "year"}, "theta = 0": {}}

if __name__ == "__main__":
    rows = []
    for number in range(int(sys.argv[1]) if len(sys.argv) > 1 else 200):
        table = simulate(np.random.default_rng(number), years=45, theta=0.0).rename_axis("year")
        with quiet():
            simple = ev.IDF(table, theta=0, adjust=False)
            for hypothesis, options in RICHER.items():
                for adjust in (True, False):
                    test = ev.deviance_test(simple, ev.IDF(table, adjust=adjust, **options))
                    rows.append([hypothesis, adjust, 100.0 * (test.p_value < 0.05), test.statistic])
    found = pd.DataFrame(rows, columns=["hypothesis", "adjusted", "rejected, %", "mean statistic"])
    print(found.groupby(["hypothesis", "adjusted"]).mean().round(2))
