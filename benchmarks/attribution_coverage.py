"""How often the 90% intervals of an attribution hold the true ratio and change.

Usage: python -m benchmarks.attribution_coverage [RECORDS]

Each record has 70 years, and the event is the true 50-year level of the last year's climate. The
shapes take three values in turn. The last two cases fit a GEV to values that are not one.
"""

import sys

import numpy as np
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from tests.models.climate.records import NOW, THEN, scaled, shifted, simulate

CASES = {
    "shift": ("location", shifted, (-0.25, -0.15, 0)),
    "scale": ("scaling", scaled, (-0.1, 0.1, 0.25)),
    "shift, normal": ("location", lambda gmst, xi: stats.norm(30 + 2 * gmst, 1.8), (0,)),
    "scale, gamma": ("scaling", lambda gmst, xi: stats.gamma(8, 0, 9 * np.exp(0.15 * gmst)), (0,)),
}


@np.errstate(divide="ignore")
def held(role, law, xi, seed):
    now, then = (law(climate["gmst"], xi) for climate in (NOW, THEN))
    level, relative = now.isf(0.02), role == "scaling"
    truths = 0.02 / then.sf(level), (level - then.isf(0.02)) / (then.isf(0.02) if relative else 1)
    both = {"at": NOW, "versus": THEN, "ci_prob": 0.9}
    with quiet():
        fit = ev.GEV("y", simulate(law, seed, xi=xi), **{role: "gmst"}).fit(seed=seed)
        tables = fit.risk_ratio(level, **both), fit.level_change(50, relative=relative, **both)
    inside = [
        t["lower"].item() <= x <= t["upper"].item() for t, x in zip(tables, truths, strict=True)
    ]
    return *inside, not fit.diagnostics.ok


def main(records=300):
    for name, (role, law, shapes) in CASES.items():
        found = [held(role, law, shapes[seed % len(shapes)], seed) for seed in range(int(records))]
        print(
            f"{name}: ratio {{:.1%}}, change {{:.1%}}, failed {{:.1%}}".format(
                *np.mean(found, axis=0)
            )
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
