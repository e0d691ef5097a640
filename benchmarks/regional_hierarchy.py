"""The hierarchical GEV on simulated regions.

python benchmarks/regional_hierarchy.py scaling      cost from 20 to 200 sites
python benchmarks/regional_hierarchy.py geometry     diagnostics from identical to unlike sites
python benchmarks/regional_hierarchy.py dependence   coverage when one storm hits many sites
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtr

import evbayes as ev
from evbayes.distributions import gev_quantile

YEARS = 30


def region(rng, sites=20, *, xi=0.1, spreads=(0.3, 0.1, 0.03), correlation=0.0):
    """Maxima whose normal scores have this correlation between sites, and the sites' laws."""
    departures = rng.normal(size=(3, sites)) * np.array(spreads)[:, None]
    mu = 30 * np.exp(departures[0])
    laws = mu, 0.3 * mu * np.exp(departures[1]), xi + departures[2]
    storms, own = rng.normal(size=(YEARS, 1)), rng.normal(size=(YEARS, sites))
    scores = np.sqrt(correlation) * storms + np.sqrt(1 - correlation) * own
    return pd.DataFrame(gev_quantile(ndtr(scores), *laws)), laws


def timed(model, **options):
    start = time.process_time()
    fit = model.fit(sampler="nuts", seed=1, progressbar=False, **options)
    return fit, time.process_time() - start


def scaling(rng):
    for sites in (20, 200):
        model = ev.Regional(region(rng, sites, correlation=0.3)[0])
        first = timed(model, draws=10, chains=1)[1]
        fit, seconds = timed(model, chains=1)
        print(
            f"{sites:3} sites: a chain takes {seconds:.1f} CPU s, {seconds / sites:.3f} a site, "
            f"after {first:.0f} s to compile and warm up. {fit.diagnostics}"
        )


def geometry(rng):
    cases = {
        "identical": {"spreads": (0, 0, 0)},
        "identical, bounded": {"spreads": (0, 0, 0), "xi": -0.35},
        "unlike, bounded": {"spreads": (1.5, 0.4, 0.15), "xi": -0.25},
        "unlike, heavy": {"spreads": (1.5, 0.4, 0.15), "xi": 0.4},
    }
    for name, case in cases.items():
        fit, seconds = timed(ev.Regional(region(rng, **case)[0], link="log"), chains=1)
        print(f"{name}: {seconds:.0f} CPU s. {fit.diagnostics}")


def dependence(rng, regions=20):
    held = {True: [], False: []}
    for _ in range(regions):
        table, laws = region(rng, correlation=0.6)
        truths = gev_quantile(0.99, *laws)
        for adjust, rows in held.items():
            fit = timed(ev.Regional(table, adjust=adjust), draws=300, chains=1)[0]
            levels = fit.site_levels(100, ci_prob=0.9)
            xi = fit.summary(ci_prob=0.9).loc["xi"]
            at_sites = (levels["lower"] < truths) & (truths < levels["upper"])
            rows.append([xi["lower"] < 0.1 < xi["upper"], at_sites.mean()])
    print(f"Coverage of 90% intervals in {regions} regions")
    for adjust, rows in held.items():
        xi, levels = np.mean(rows, axis=0)
        print(f"adjust={adjust}: regional xi {xi:.0%}, sites' 100-year levels {levels:.0%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ev.EvbayesWarning)
    studies = {study.__name__: study for study in (geometry, dependence, scaling)}
    for name in sys.argv[1:] or studies:
        studies[name](np.random.default_rng(0))
