"""The robustness experiment of the Guadalhorce study, and the coverage of bootstrap intervals.

python benchmarks/regional_robustness.py

Regions of 47 sites and 40 years are drawn from each of the study's three laws, and fitted by each
of its three methods.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtr

import evbayes as ev
from evbayes.classical.regional.estimators import index_flood, regional_skew, regional_tcev
from evbayes.classical.regional.ratios import site_lmoments
from evbayes.distributions import gev_quantile
from evbayes.distributions.pearson import lp3_quantile
from evbayes.distributions.tcev import tcev_quantile

PERIODS = np.array([2, 10, 50, 100, 500, 1000])
POPULATIONS = {
    "gev": lambda p: 67.13 * gev_quantile(p, 0.79, 0.28, 0.156),
    "lp3": lambda p: lp3_quantile(p, 1.78, 0.17, 0.501),
    "tcev": lambda p: 54.47 + 18.63 * tcev_quantile(p, -0.574, 0.651, 0.736, 2.499),
}


def estimated_levels(values):
    """By method, the levels by (period, region, site)."""
    p = (1 - 1 / PERIODS)[:, None, None]
    gev = index_flood(site_lmoments(values), pwm=True)
    lp3, two = regional_skew(values), regional_tcev(values)
    shapes = two["lambda_star"][:, None], two["theta_star"][:, None]
    return {
        "gev": gev_quantile(p, gev["site_mu"], gev["site_sigma"], gev["xi"][:, None]),
        "lp3": lp3_quantile(p, lp3["site_mean_log"], lp3["site_sd_log"], lp3["skew"][:, None]),
        "tcev": tcev_quantile(p, two["site_mu"], two["site_sigma"], *shapes),
    }


def robustness(rng, regions=100):
    rows = {}
    for population, quantile in POPULATIONS.items():
        truth = quantile(1 - 1 / PERIODS)[:, None, None]
        for method, levels in estimated_levels(quantile(rng.random((regions, 47, 40)))).items():
            errors = levels / truth - 1
            rows["bias", method, population] = errors.mean(axis=(1, 2))
            rows["rmse", method, population] = np.sqrt((errors**2).mean(axis=2)).mean(axis=1)
    index = pd.MultiIndex.from_tuples(rows, names=["relative", "method", "population"])
    print(pd.DataFrame(rows.values(), index, PERIODS).sort_index().round(3).to_string())


def dependence(rng, regions=100):
    """For 10 sites and 40 years of the GEV, with normal scores correlated 0.6 between sites."""
    quantile, rows = POPULATIONS["gev"], []
    for _ in range(regions):
        storms, own = rng.normal(size=(40, 1)), rng.normal(size=(40, 10))
        model = ev.Regional(quantile(ndtr(np.sqrt(0.6) * storms + np.sqrt(0.4) * own)))
        estimate, at_site = model.estimate(), model._hierarchy.at_site
        level = estimate.return_levels(100, site=0, ci_prob=0.9, resamples=200).iloc[0]
        misses = level["lower"] > quantile(0.99), level["upper"] < quantile(0.99)
        apart = at_site.variances[2].mean() / 10
        rows.append([*misses, apart, apart + at_site.shared[2, 2], estimate.params["xi"]])
    high, low, apart, shared, _ = np.mean(rows, axis=0)
    print(f"90% bootstrap interval of a 100-year level: too high {high:.0%}, too low {low:.0%}")
    print(
        f"sd of the regional xi: {np.std(rows, axis=0)[-1]:.3f} found, {np.sqrt(apart):.3f} if "
        f"sites were independent, {np.sqrt(shared):.3f} with the hierarchy's shared error"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ev.EvbayesWarning)
    robustness(np.random.default_rng(0))
    dependence(np.random.default_rng(0))
