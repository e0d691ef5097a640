"""Time and peak memory of ``ev.read`` for each column of ever wider tables, beside pandas.

Usage: python -m benchmarks.reading_columns [COLUMNS ...]

The tables have 50 years, three decimals in every cell, and a flag for every other column.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import evbayes as ev
from evbayes._core.progress import bars_shown


def cost(reader, path):
    start = time.process_time()
    reader(path)
    seconds = time.process_time() - start
    tracemalloc.start()
    reader(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, bars_shown(False):
        path = Path(folder) / "wide.csv"
        for width in [10, *(list(map(int, sys.argv[1:])) or [100, 1000, 10_000])]:
            names = [f"gauge_{n // 3}{('a', 'a_flag', 'b')[n % 3]}" for n in range(width)]
            values = np.random.default_rng(0).gumbel(30, 8, (50, width))
            table = pd.DataFrame(values, pd.Index(range(1971, 2021), name="year"), names)
            table.to_csv(path, float_format="%.3f")
            ours, theirs = cost(ev.read, path), cost(pd.read_csv, path)
            if width > 10:  # The first loads the libraries.
                each, ratio = ours / width, ours / theirs
                print(
                    f"{width:7,} columns: {1e3 * each[0]:.2f} ms and {each[1] / 1e3:.1f} kB each; "
                    f"{ratio[0]:.0f} and {ratio[1]:.1f} times pandas"
                )
