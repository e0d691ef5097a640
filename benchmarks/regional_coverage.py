"""How often a region's 90% intervals hold the 100-year level, and what coordinates gain.

Usage: python -m benchmarks.regional_coverage [REGIONS] [YEARS] [XI] [STORMS ...]

A region has 40 gauges and 10 places left out. The bootstrap is of the index-flood method, on ten
gauges of a homogeneous region. Errors are the RMSE of the log of the median level.
"""

import sys

import numpy as np
import pandas as pd

import evbayes as ev
from evbayes.errors import quiet
from tests.models.regional.regions import STORMS, simulate


def scored(name, levels, truth):
    median, lower, upper = (np.ravel(levels[column]) for column in ("median", "lower", "upper"))
    held = np.mean((lower < truth) & (truth < upper))
    return {(name, "held"): held, (name, "error"): np.mean(np.log(median / truth) ** 2)}


def one(storms, seed, **options):
    region, asked = simulate(storms, seed, **options), {"periods": 100, "ci_prob": 0.9}
    gauged, ungauged = np.split(region.places["level"].to_numpy(), [region.values.shape[1]])
    spatial = ev.Regional(region.values, descriptors=region.places, coordinates=("x", "y"))
    spatial = spatial.fit(seed=seed, draws=250)
    plain = ev.Regional(region.values).fit(seed=seed, draws=250)
    alike = simulate(storms, seed, gauges=10, variation=0, **options)
    limits = ev.Regional(alike.values).estimate().return_levels(site=0, resamples=300, **asked)
    return {
        **scored("gauged", spatial.map(**asked), gauged),
        **scored("ungauged", spatial.map(region.ungauged, **asked), ungauged),
        **scored("gauged, no coordinates", plain.map(**asked), gauged),
        **scored("ungauged, no coordinates", plain.return_levels(**asked), ungauged),
        **scored(
            "bootstrap", limits.rename(columns={"estimate": "median"}), alike.places["level"][0]
        ),
        ("failed", "held"): not spatial.diagnostics.ok,
        ("needed NUTS", "held"): plain.diagnostics.sampler == "nuts",
    }


def main(regions=100, years=45, xi=0.15, *kinds):
    for storms in kinds or STORMS:
        with quiet():
            rows = [
                one(storms, seed, years=int(years), xi=float(xi)) for seed in range(int(regions))
            ]
        means = pd.DataFrame([pd.Series(row) for row in rows]).astype(float).mean().unstack()
        print(
            storms, (100 * means.assign(error=means["error"] ** 0.5)).round(1), sep="\n", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
