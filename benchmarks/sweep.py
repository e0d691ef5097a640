"""Every model on hundreds of ordinary records, with default arguments.

Usage: python -m benchmarks.sweep [RECORDS] [--estimate] [MODEL ...]

It counts the records that are refused, that fail their diagnostics, and whose true 100-year level
is more than a factor of two outside the 95% interval. The first tenth are fitted again with the
data times 1 + 2**-52.
"""

import re
import sys
from collections import Counter

import evbayes as ev
from tests.models.ordinary import MAKERS, NUDGE, outcome


def sweep(name, records, estimate):
    found, refused = {}, []
    for seed in range(records):
        try:
            found[seed] = outcome(name, seed, estimate=estimate)
        except ev.InputError as error:
            refused.append(f"{seed}: {error}")
    long = [one for one in found.values() if one.size >= 40]
    held = [one.levels["lower"] <= one.truth <= one.levels["upper"] for one in found.values()]
    print(
        f"{name}: {records} records, {len(refused)} refused, "
        f"failed {[seed for seed, one in found.items() if one.failed]}, "
        f"far and silent {[seed for seed, one in found.items() if one.far and not one.warnings]}, "
        f"held {sum(held) / len(held):.0%}, "
        f"warned {sum(bool(one.warnings) for one in long)} of the {len(long)} with 40 or more"
    )
    if not estimate:
        seeds = list(found)[: max(records // 10, 4)]
        moved = max(found[seed].moved(outcome(name, seed, nudge=NUDGE)) for seed in seeds)
        print(f"  nudging {len(seeds)} moves a figure by at most {moved:.2g} Monte Carlo errors")
    kinds = Counter(re.sub(r"-?\d[\d.,e+-]*", "#", w)[:70] for one in long for w in one.warnings)
    for line in (*refused, *(f"{count} x {kind}" for kind, count in kinds.most_common())):
        print(f"  {line}")
    sys.stdout.flush()


if __name__ == "__main__":
    words = [word for word in sys.argv[1:] if word != "--estimate"]
    records, estimate = int(words[0]) if words else 200, "--estimate" in sys.argv
    for name in words[1:] or MAKERS:
        sweep(name, records, estimate)
