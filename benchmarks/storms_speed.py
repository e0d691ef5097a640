"""Time and memory of the storm generator.

    python benchmarks/storms_speed.py

Fails if 1,000 years of hours cost over 20 times one normal number for each of them, or if the
memory for annual maxima, beyond the table returned, grows with the number of years.
"""

import sys
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import evbayes as ev

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.models.storms.climates import hourly_rain

DURATIONS = ["1h", "6h", "24h", "72h"]


def seconds(work, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def working_megabytes(work):
    tracemalloc.start()
    table = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - table.to_numpy().nbytes) / 1e6


def measure(climate, patterns, normal):
    model = ev.StormGenerator(hourly_rain(climate, 30, 0), patterns=patterns)
    fitting, fit = seconds(partial(model.fit, seed=1)), model.fit(seed=1)
    depths = seconds(partial(fit.depths, DURATIONS, [2, 10, 100]))
    ratio = seconds(partial(fit.simulate, 1000, seed=1), 3) / normal
    maxima = partial(fit.simulate_maxima, durations=DURATIONS, seed=1)
    long = seconds(partial(maxima, 100_000))
    small, large = (working_megabytes(partial(maxima, years)) for years in (10_000, 100_000))
    print(
        f"{climate:12} {patterns:9} {fitting:6.2f} {depths:9.2f} {ratio:15.1f} {long:13.2f} "
        f"{small:11.0f} {large:11.0f}"
    )
    return ratio <= 20 and large < 1.5 * small


def main():
    warnings.simplefilter("ignore", ev.EvbayesWarning)
    normal = seconds(partial(np.random.default_rng(0).standard_normal, 8_766_000), 3)
    print(f"One normal number for each hour of 1,000 years: {normal:.2f} CPU s")
    print(f"{'':22} fit, s depths, s 1,000 y / normal 100,000 y, s 10^4 y, MB  10^5 y, MB")
    cases = [("continental", "observed"), ("monsoon", "observed"), ("continental", "laws")]
    passed = [measure(*case, normal) for case in cases]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
