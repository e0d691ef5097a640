"""Simulation-based calibration of both samplers (Talts et al. 2018).

Parameters are drawn from explicit priors and a record from them with SciPy. If the posterior is
right, the rank of the true value among its draws is uniform. The 100-year level is ranked too.

Usage: python benchmarks/calibration.py [DIRECT_RECORDS] [NUTS_RECORDS]
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet

P = ev.priors
GEV_PRIORS = {"mu": P.normal(30, 5), "sigma": P.normal(6, 1.2), "xi": P.weak()}
X = np.linspace(-1, 1, 40)
HOURS = np.array([0.25, 1, 6, 24])


def gev(p, priors, rng):
    y = stats.genextreme.rvs(-p["xi"], p["mu"], p["sigma"], size=30, random_state=rng)
    return ev.GEV(y, priors=priors), {}


def trend(p, priors, rng):
    y = stats.genextreme.rvs(-p["xi"], p["mu"] + p["mu[x]"] * X, p["sigma"], random_state=rng)
    return ev.GEV(y, {"x": X}, location="x", priors=priors), {}


def gpd(p, priors, rng):
    size = rng.poisson(20 * p["rate"])
    y = stats.genpareto.rvs(p["xi"], 10, p["sigma"], size=size, random_state=rng)
    return ev.GPD(y, threshold=10, years=20, priors=priors), {}


def idf(p, priors, rng):
    y = stats.genextreme.rvs(-p["xi"], p["mu"], p["sigma"], size=(25, 4), random_state=rng)
    table = pd.DataFrame(y / (HOURS + p["theta"]) ** p["eta"], columns=["15min", "1h", "6h", "24h"])
    return ev.IDF(table, values="intensity", adjust=False, priors=priors), {"duration": "1h"}


MODELS = {
    "GEV": (gev, GEV_PRIORS),
    "GEV with a trend": (trend, GEV_PRIORS | {"mu[x]": P.normal(0, 3)}),
    "GPD": (gpd, {"sigma": P.normal(6, 1.2), "xi": P.weak(), "rate": P.beta(3, 3, 1, 4)}),
    "IDF": (
        idf,
        {
            "mu": P.normal(30, 2),
            "sigma": P.normal(5, 0.8),
            "xi": P.gml(),
            "theta": P.beta(2, 2, 0.02, 0.3),
            "eta": P.beta(3, 3, 0.5, 0.85),
        },
    ),
}


def ranks(simulate, priors, sampler, rng):
    truth = {name: float(prior.random(seed=rng)) for name, prior in priors.items()}
    model, which = simulate(truth, priors, rng)
    fit = model.fit(sampler=sampler, seed=int(rng.integers(2**31)), progressbar=False)
    shares = {name: float((fit.idata.posterior[name] < truth[name]).mean()) for name in truth}
    at = pd.DataFrame({"x": [1.0]})
    level = model._tail(at, **which)({k: np.array([v]) for k, v in truth.items()}).level(100)
    shares["level"] = float((fit.return_level_draws(100, at=at, **which) < level[0]).mean())
    return shares, fit.diagnostics.ok


def main(direct=300, nuts=100):
    print("model | sampler | records | refused | failed diagnostics | least p | of | in 90%")
    for name, (simulate, priors) in MODELS.items():
        for sampler, records in (("direct", direct), ("nuts", nuts)):
            rng, results = np.random.default_rng([1, records]), []
            for _ in range(records):
                try:
                    results.append(ranks(simulate, priors, sampler, rng))
                except ev.InputError:
                    continue  # A refusal depends on the data alone, so the ranks stay uniform.
            table = pd.DataFrame([shares for shares, _ in results])
            p = table.apply(lambda u: stats.chisquare(np.histogram(u, 10, (0, 1))[0]).pvalue)
            print(
                f"{name} | {sampler} | {len(table)} | {records - len(table)} | "
                f"{sum(not ok for _, ok in results)} | {p.min():.3f} ({p.idxmin()}) | {len(p)} | "
                f"{table['level'].between(0.05, 0.95).mean():.1%}",
                flush=True,
            )


if __name__ == "__main__":
    with quiet():
        main(*map(int, sys.argv[1:]))
