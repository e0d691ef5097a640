"""Time and memory of extraction from 5-minute rain, beside the plain pandas way.

    python benchmarks/extraction.py

Fails if ten times the rows take over twenty times as long, or if memory, the table included,
peaks at five times the table's size. Pandas checks neither order, gaps nor coverage here.
"""

import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

import evbayes as ev

SIZES = (1_000_000, 10_000_000)
WINDOWS = {"5min": 1, "15min": 3, "30min": 6, "1h": 12, "2h": 24, "6h": 72, "12h": 144}
WINDOWS |= {"1d": 288, "3d": 864}
THRESHOLD = 2.0


def simulate(rows, gaps):
    rng = np.random.default_rng(1)
    depths = rng.exponential(0.4, rows).round(2) * (rng.random(rows) < 0.05)
    rain = pd.Series(depths, pd.date_range("1920", periods=rows, freq="5min"))
    return rain[np.arange(rows) % 50_000 >= 300] if gaps else rain


def pandas_maxima(rain):
    return rain.groupby(rain.index.year).max()


def pandas_peaks(rain):
    above = rain[rain > THRESHOLD]
    cluster = (above.index.to_series().diff() > pd.Timedelta("48h")).cumsum()
    return above[above.groupby(cluster).idxmax()]


def pandas_durations(rain):
    years = rain.index.year
    return pd.DataFrame(
        {label: rain.rolling(rows).sum().groupby(years).max() for label, rows in WINDOWS.items()}
    )


TASKS = {
    "block_maxima": (ev.block_maxima, pandas_maxima),
    "peaks": (lambda rain: ev.peaks(rain, threshold=THRESHOLD, decluster="48h"), pandas_peaks),
    "duration_maxima": (lambda rain: ev.duration_maxima(rain, list(WINDOWS)), pandas_durations),
}


def cpu_seconds(function, rain):
    """Return the best of three runs, and the result."""
    times = []
    for _ in range(3):
        start = time.process_time()
        result = function(rain)
        times.append(time.process_time() - start)
    return min(times), result


def peak_memory(function, rain):
    """Return the most memory in use at once, in multiples of the table, which counts as 1."""
    table = rain.index.nbytes + rain.to_numpy().nbytes
    tracemalloc.start()
    function(rain)
    extra = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1 + extra / table


def measure(rows, gaps):
    rain = simulate(rows, gaps)
    for task, (ours, peer) in TASKS.items():
        seconds, found = cpu_seconds(ours, rain)
        row = {"task": task, "gaps": gaps, "rows": rows, "seconds": seconds}
        # Across absent rows the pandas recipes give other answers, so they are no peer there.
        if not gaps:
            row["pandas"], expected = cpu_seconds(peer, rain)
            np.testing.assert_allclose(found, expected.loc[found.index], rtol=1e-9)
        yield row | {"memory": peak_memory(ours, rain)}


def main():
    warnings.simplefilter("ignore", ev.EvbayesWarning)
    rows = [row for gaps in (False, True) for size in SIZES for row in measure(size, gaps)]
    table = pd.DataFrame(rows).set_index(["task", "gaps", "rows"]).sort_index()
    table["over pandas"] = table["seconds"] / table.pop("pandas")
    table["growth"] = table["seconds"] / table["seconds"].groupby(["task", "gaps"]).shift()
    print(table.to_string(float_format="{:.3g}".format, na_rep=""))
    if table["growth"].max() > 20 or table["memory"].max() >= 5:
        raise SystemExit("Extraction is not linear in time, or takes too much memory.")


if __name__ == "__main__":
    main()
