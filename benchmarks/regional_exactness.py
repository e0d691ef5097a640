"""The approximation beside NUTS, where both have the same model.

Usage: python -m benchmarks.regional_exactness

It prints the largest gap among the sites, and that at an ungauged place, in the 100-year level's
median and 95% limits. The unit is the posterior standard deviation under NUTS.
"""

import numpy as np

import evbayes as ev
from benchmarks.networks import swiss
from evbayes.errors import quiet
from tests.models.regional.regions import simulate


def cases():
    """Regions of one size share a compiled sampler."""
    for xi, years in ((0.15, 45), (-0.2, 45), (0.15, 15), (-0.3, 20)):
        region = simulate("gaussian", 1, gauges=12, years=years, xi=xi)
        yield f"12 sites, {years} years, xi {xi}", ev.Regional(region.values), {}
    yield "Swiss rain", ev.Regional(swiss()[0]), {}
    region = simulate("independent", 1, gauges=15)
    options = {"descriptors": region.places, "coordinates": ("x", "y"), "adjust": False}
    yield "15 sites with fields", ev.Regional(region.values, **options), {"at": {"x": 50, "y": 50}}


def gaps(fits, **which):
    ours, exact = (np.ravel(fit.return_level_draws(100, **which)) for fit in fits)
    points = [0.5, 0.025, 0.975]
    return (np.quantile(ours, points) - np.quantile(exact, points)) / exact.std()


if __name__ == "__main__":
    for name, model, place in cases():
        with quiet():
            fits = [model.fit(seed=1, sampler=how, progressbar=False) for how in ("auto", "nuts")]
            sites = np.array([gaps(fits, site=site) for site in model.sites])
            worst = sites[np.abs(sites).argmax(axis=0), range(3)]
            print(f"{name}: sites {worst.round(2)}, ungauged {gaps(fits, **place).round(2)}")
            print(*(f"  {fit.diagnostics}" for fit in fits), sep="\n", flush=True)
