"""The spatial model on real networks: its log score on years and sites that it has not seen.

Usage: python -m benchmarks.regional_skill

Every second, third or fifth year is fitted, which leaves 15 to 20. The others are scored against
each site's own GEV. Then a fifth of the sites are left out in turn, and their other years are
scored against one GEV for all values. A score is held above -15, so that no value decides the mean.
"""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

import evbayes as ev
from benchmarks.networks import NETWORKS
from evbayes.errors import quiet

FLOOR, FOLDS = -15, 5


def scores(values, dist):
    """By (year, site), from parameters by (draw, site)."""
    each = [logsumexp(ev.distributions.gev_logpdf(row, *dist), axis=0) for row in values.to_numpy()]
    found = (np.array(each) - np.log(len(dist[0]))).clip(FLOOR)
    return pd.DataFrame(found, values.index, values.columns).where(values.notna())


def alone(values):
    draws = ev.GEV(values.dropna().to_numpy()).fit(seed=1, draws=250, sampler="direct")._draws
    return np.array([draws[name][:, None] for name in ("mu", "sigma", "xi")])


def gain(ours, theirs):
    years = (ours - theirs).mean(axis=1).dropna()
    return f"{years.mean():.3f} ({years.sem():.3f})"


def skill(values, sites, options):
    step = 5 if len(values) > 60 else 3 if len(values) > 40 else 2
    training = values.iloc[::step].loc[:, lambda table: table.count() >= 8]
    test = values.drop(training.index)[training.columns]

    def spatial(columns):
        return ev.Regional(training[columns], descriptors=sites, **options).fit(seed=1, draws=250)

    fit = spatial(training.columns)
    own = np.concatenate([alone(column) for _, column in training.items()], axis=2)
    years = gain(scores(test, fit.model._hierarchy.site_dists(fit._draws)), scores(test, own))
    ours, theirs, sound = [], [], fit.diagnostics.ok
    for fold in range(FOLDS):
        left = training.columns[fold::FOLDS]
        fit = spatial(training.columns.drop(left))
        dist = fit.model._hierarchy.regional_dist(fit._draws, sites.loc[left], new=True)
        ours.append(scores(test[left], dist))
        theirs.append(scores(test[left], alone(training.drop(columns=left).stack())))
        sound &= fit.diagnostics.ok
    places = gain(pd.concat(ours, axis=1), pd.concat(theirs, axis=1))
    return f"{training.shape}: new years {years}, new sites {places}, diagnostics ok: {sound}"


if __name__ == "__main__":
    for name, network in NETWORKS.items():
        with quiet():
            print(name, skill(*network()), flush=True)
