"""The hierarchical GEV on 79 Swiss rain gauges: its diagnostics, and its skill on unseen years.

python benchmarks/regional_swiss.py [TABLE.csv]

The table has a row per year and a column per site. By default it is the Swiss one, in the folder
that EVBAYES_REFERENCE_DATA names.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logsumexp

import evbayes as ev

PERIODS = np.array([2, 10, 50])
TRAINING_YEARS = 15


def timed_fit(table):
    start = time.process_time()
    fit = ev.Regional(table).fit(seed=1, progressbar=False)
    print(f"{len(table)} years, {time.process_time() - start:.0f} CPU s. {fit.diagnostics}")
    return fit


def log_scores(values, draws, prefix="", **site):
    law = [draws[prefix + name].sel(site).to_numpy().ravel() for name in ("mu", "sigma", "xi")]
    densities = ev.distributions.gev_logpdf(values.to_numpy()[:, None], *law)
    return logsumexp(densities, axis=1) - np.log(len(law[0]))


def quantile_scores(values, levels):
    """The pinball loss of each period's level, by (year, period). Lower is better."""
    errors = values.to_numpy()[:, None] - levels.to_numpy()
    return errors * (1 - 1 / PERIODS - (errors < 0))


def hold_out(training, test):
    pooled, index_flood = timed_fit(training), ev.Regional(training).estimate()
    scores = {"hierarchical": [], "at-site": [], "index flood": []}
    for site, values in test.items():
        alone = ev.GEV(training[site]).fit(seed=1, sampler="direct")
        found = {
            "hierarchical": (
                log_scores(values, pooled.idata.posterior, "site_", site=site),
                pooled.return_levels(PERIODS, site=site)["predictive"],
            ),
            "at-site": (
                log_scores(values, alone.idata.posterior),
                alone.return_levels(PERIODS)["predictive"],
            ),
            "index flood": (
                np.full(len(values), np.nan),
                index_flood.return_levels(PERIODS, site=site)["estimate"],
            ),
        }
        for name, (logs, levels) in found.items():
            scores[name].append(np.column_stack([logs, quantile_scores(values, levels)]))
    by_year = {name: np.mean(parts, axis=0) for name, parts in scores.items()}
    columns = ["log score", *(f"quantile score, T={period}" for period in PERIODS)]
    means = {name: years.mean(axis=0) for name, years in by_year.items()}
    print(pd.DataFrame(means, index=columns).round(4))
    gains = (by_year["hierarchical"] - by_year["at-site"])[:, 0]
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    print(f"Gain in log score per value: {gains.mean():.4f}, standard error by years {error:.4f}\n")


def main():
    folder = Path(os.environ.get("EVBAYES_REFERENCE_DATA", "."))
    path = sys.argv[1] if sys.argv[1:] else folder / "data" / "swiss_summer_maxima_mm.csv"
    table = pd.read_csv(path, index_col=0)
    fit = timed_fit(table)
    print(fit, fit.growth_curve([10, 100]), sep="\n")
    for site in (table.columns[0], "ungauged"):
        print(site, fit.return_levels([10, 100], site=site), sep="\n")
    warnings.simplefilter("ignore", ev.EvbayesWarning)
    for years in (table.index[:TRAINING_YEARS], table.index[-TRAINING_YEARS:]):
        print(f"Fitted to {years[0]}-{years[-1]}")
        hold_out(table.loc[years], table.drop(years))


if __name__ == "__main__":
    main()
