"""How often real years pass the 100-year level of a fit to twenty others.

Usage: python -m benchmarks.real_records [SPLITS]

Each split draws the twenty years at random, the same for all stations. It prints the passes in a
century, which should be 1, with their standard error over the splits. A prior's level is the
predictive one.
"""

import sys

import numpy as np
import pandas as pd
import xarray as xr

import evbayes as ev
from benchmarks.networks import heat, swiss
from evbayes.classical.likelihood import fit_ml
from evbayes.classical.lmoments import fit_gev_lmoments
from evbayes.distributions.families.gev import Gev
from evbayes.errors import quiet

YEARS = 20
PRIORS = {
    **{name: getattr(ev.priors, name)() for name in ("weak", "gml", "uniform", "pc", "flat")},
    "normal(0, 0.25)": ev.priors.normal(0, 0.25),
}


def levels(training):
    """By method and station; NaN where a method has no answer."""
    grid, records = xr.DataArray(training.to_numpy(), dims=("year", "site")), training.to_numpy().T
    options = {"dim": "year", "periods": 100, "seed": 1, "draws": 1000, "progressbar": False}
    found = {
        k: ev.fit_many(grid, shape_prior=v, **options)["predictive"][0] for k, v in PRIORS.items()
    }
    for name, fitted in (("L-moments", fit_gev_lmoments(records)), ("ML", fit_ml(Gev(), records))):
        found[name] = ev.distributions.gev_quantile(0.99, *fitted.T)
    return found


def passes(values, seed):
    training = values.sample(YEARS, random_state=seed).dropna(axis=1)
    others, found = values.drop(training.index)[training.columns], {}
    for name, own in levels(training).items():
        known = np.isfinite(own := np.asarray(own))
        rest = others.loc[:, known]
        found[name, "passes"] = 100 * (rest > own[known]).sum(axis=None).sum() / rest.count().sum()
        found[name, "% with no answer"] = 100 * np.mean(~known)
    return pd.Series(found)


def main(splits=20):
    for name, network in (("US heat", heat), ("Swiss rain", swiss)):
        with quiet():
            table = pd.DataFrame([passes(network()[0], seed) for seed in range(int(splits))])
        means = table.mean().unstack().assign(error=table.sem().unstack()["passes"])
        print(name, means.round(2), sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
