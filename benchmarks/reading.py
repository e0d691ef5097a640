"""Time and peak memory of ``ev.read`` on 5-minute data, beside ``pandas.read_csv``.

Run as ``python benchmarks/reading.py [ROWS ...]`` on Linux or macOS. Each reading is made in a
process of its own. Time is CPU time, and memory is the growth of the peak resident size, as a
multiple of the table that comes back.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from evbayes.series.reading import read

READERS = {
    "ev.read": read,
    "pandas.read_csv": lambda path: pd.read_csv(path, index_col=0, parse_dates=True),
}
BLOCK = 100_000


def write_record(path: Path, rows: int) -> None:
    """Write a record in blocks, so that this process stays smaller than those it measures."""
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        file.write("time,level_m\n")
        for start in range(0, rows, BLOCK):
            steps = np.arange(start, min(start + BLOCK, rows)) * np.timedelta64(300, "s")
            stamps = (np.datetime64("1925-01-01") + steps).astype(str).tolist()
            levels = rng.gumbel(3, 0.5, len(stamps)).tolist()
            file.writelines(f"{t},{level:.4f}\n" for t, level in zip(stamps, levels, strict=True))


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's peak too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(reader: str, path: str) -> None:
    before, start = peak_bytes(), time.process_time()
    table = READERS[reader](path)
    seconds = time.process_time() - start
    print(seconds, (peak_bytes() - before) / table.memory_usage(deep=True).sum(), len(table))


def main(sizes: list[int]) -> None:
    print(f"{'rows':>11}  {'reader':16} {'seconds':>8} {'µs/row':>7} {'peak/table':>11}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record.csv"
        for rows in sizes:
            write_record(path, rows)
            for reader in READERS:
                command = [sys.executable, __file__, "--measure", reader, str(path)]
                seconds, memory, found = map(float, subprocess.check_output(command).split())
                assert found == rows
                each = 1e6 * seconds / rows
                print(f"{rows:11,}  {reader:16} {seconds:8.1f} {each:7.2f} {memory:11.1f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        main([int(rows) for rows in sys.argv[1:]] or [1_000_000, 10_000_000])
