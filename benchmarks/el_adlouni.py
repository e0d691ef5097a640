"""The simulation of El Adlouni and Ouarda (2008), with the posterior median added.

Records of 50 years with sigma = 1; quantiles are taken in the last year. The posterior is under
the GML prior, so that it differs from "gml" only in being a median and not a joint mode.

Usage: python benchmarks/el_adlouni.py [RECORDS]
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet

T = np.arange(1.0, 51)
P = np.array([0.5, 0.8, 0.9, 0.99, 0.999])
DESIGNS = {
    "GEV0": ("1", 10 + 0 * T),
    "GEV1": (ev.linear("t"), 10 + 0.1 * T),
    "GEV2": (ev.quadratic("t"), 10 - 0.1 * T + 0.005 * T**2),
}
METHODS = ("mle", "lmoments", "gml", "posterior")


def quantiles(model, method, seed):
    question = {"periods": 1 / (1 - P), "at": {"t": 50}}
    if method == "posterior":
        draws = model.fit(seed=seed, draws=250, sampler="direct").return_level_draws(**question)
        return draws.median(["chain", "draw"]).to_numpy()
    estimate = model.estimate(method)
    return (
        estimate.return_levels(**question)["estimate"].to_numpy()
        if estimate.converged
        else P * np.nan
    )


def main(records=500):
    rng, rows = np.random.default_rng(1), {}
    for design, (formula, mu) in DESIGNS.items():
        for xi in (0.1, 0.2, 0.3):
            truth, errors = stats.genextreme.ppf(P, -xi, mu[-1]), []
            for seed in range(records):
                y = stats.genextreme.rvs(-xi, mu, random_state=rng)
                model = ev.GEV(y, {"t": T}, location=formula, shape_prior=ev.priors.gml())
                errors.append([quantiles(model, method, seed) - truth for method in METHODS])
            for method, own in zip(METHODS, np.swapaxes(errors, 0, 1), strict=True):
                bias, rmse = np.nanmean(own, axis=0), np.sqrt(np.nanmean(own**2, axis=0))
                rows[design, xi, method] = [*bias, *rmse, np.isnan(own[:, 0]).sum()]
    columns = [f"{figure} {p}" for figure in ("bias", "rmse") for p in P]
    print(pd.DataFrame(rows, index=[*columns, "failed"]).T.round(2).to_string())


if __name__ == "__main__":
    with quiet():
        main(*map(int, sys.argv[1:]))
