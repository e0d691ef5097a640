"""The classical formulas and tests against simulation from known laws.

Usage: python benchmarks/classical_calibration.py [PART ...]
The parts are variances, long_records, sizes, fit, clusters and speed; by default all run.
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from evbayes import checks
from evbayes import classical as cl
from evbayes.distributions import gev_random, gev_return_level, gpd_quantile, gpd_random
from evbayes.errors import EvbayesWarning, InputError

FITS = {
    ("gev", "mle"): cl.fit_gev_ml,
    ("gev", "lmoments"): cl.fit_gev_lmoments,
    ("gev", "moments"): cl.fit_gev_moments,
    ("gpd", "mle"): cl.fit_gpd_ml,
    ("gpd", "lmoments"): cl.fit_gpd_lmoments,
    ("gumbel", "mle"): partial(cl.fit_gev_ml, xi=0),
    ("gumbel", "corrected"): cl.fit_gumbel_corrected,
    ("gumbel", "lmoments"): partial(cl.fit_gev_lmoments, xi=0),
    ("gumbel", "moments"): partial(cl.fit_gev_moments, xi=0),
}


def variance_ratios(law, method, xi, rng, n=1000, count=5000):
    draw = gpd_random if law == "gpd" else gev_random
    samples = (draw(xi=xi, size=(20, n), seed=rng) for _ in range(count // 20))
    fitted = np.concatenate([FITS[law, method](batch) for batch in samples])
    shape = {} if law == "gumbel" else {"xi": xi}
    covariance = getattr(cl, f"{law}_covariance")(method, sigma=1, n=n, **shape)
    if law == "gpd":
        names, w, levels = ["sigma", "xi"], np.log(100), gpd_quantile(0.99, 0, *fitted.T)
    else:
        names = ["mu", "sigma", *shape]
        w, levels = -np.log(-np.log(0.99)), gev_return_level(100, *fitted.T)
    ratios = {name: fitted[:, i].var() / covariance[i, i] for i, name in enumerate(names)}
    level = levels.var() / cl.level_variance(covariance, reduced=w, sigma=1, xi=xi)
    return ratios | {"0.99 quantile": level}


def variances(rng):
    """Simulated variance over the formula's: 5,000 samples of 1,000 (standard error 0.02)."""
    return {
        (law, method, xi): variance_ratios(law, method, xi, rng)
        for law, method in FITS
        for xi in ([0] if law == "gumbel" else [-0.2, 0, 0.1])
    }


def long_records(rng):
    """The cases that converge slowly: 1,000 samples of 20,000 (standard error 0.045)."""
    cases = [
        ("gev", "mle", -0.2),
        ("gpd", "mle", -0.2),
        ("gev", "moments", 0),
        ("gev", "moments", 0.1),
    ]
    return {case: variance_ratios(*case, rng, n=20_000, count=1000) for case in cases}


def sizes(rng):
    """Rejections at the 5% level, in % of 2,000 Gumbel records (standard error 0.5)."""
    tests = [checks.trend_test, checks.serial_test, checks.change_point_test, checks.gumbel_test]
    rows = {}
    for n, step in [(20, 0), (50, 0), (50, 0.5)]:
        records = rounded(gev_random(size=(2000, n), seed=rng), step)
        rows[f"n={n}, step={step}"] = {
            test.__name__: 100 * np.mean([test(x).rejected for x in records]) for test in tests
        }
    return rows


def fit(rng):
    """Rejections at the 5% level, in % of 1,000 records of 50 (standard error 0.7)."""
    rows = {}
    for law, step in [(law, step) for law in ("gev", "gumbel", "gpd") for step in (0, 0.25)]:
        draw = gpd_random if law == "gpd" else gev_random
        records = draw(xi=0 if law == "gumbel" else 0.1, size=(1000, 50), seed=rng)
        # As where the threshold is itself a recorded value.
        records = rounded(records + step / 2, step)
        outcomes = []
        for x in records:
            try:
                found = checks.goodness_of_fit(x, law=law, resamples=99, seed=rng)
            except InputError:
                continue
            outcomes.append({name: check.rejected for name, check in found.items()})
        rows[law, step] = {**100 * pd.DataFrame(outcomes).mean(), "refused": 1000 - len(outcomes)}
    return rows


def rounded(x, step):
    return step * np.round(x / step) if step else x


def clusters(rng):
    """The extremal index of 400 max-autoregressive series of 20,000, above their 98% quantile."""
    rows = {}
    for theta in (0.25, 0.5, 0.9):
        x = theta / rng.exponential(size=(20_000, 400))
        x[0] /= theta
        for i in range(1, len(x)):
            x[i] = np.maximum(x[i], (1 - theta) * x[i - 1])
        for method in ("intervals", "runs"):
            found = [
                cl.extremal_index(s, threshold=np.quantile(s, 0.98), method=method) for s in x.T
            ]
            rows[theta, method] = {
                "mean": np.mean([f.estimate for f in found]),
                "% in the 95% interval": 100
                * np.mean([f.lower <= theta <= f.upper for f in found]),
            }
    return rows


def speed(rng):
    """CPU time of 1,000 resamples of 65 values, in units of one scipy.stats.genextreme.fit."""
    x = gev_random(mu=10, sigma=2, xi=0.1, size=65, seed=rng)

    def seconds(work):
        began = time.process_time()
        for _ in range(10):
            work()
        return time.process_time() - began

    peer = seconds(lambda: stats.genextreme.fit(x))
    return {
        method: {"fits": seconds(lambda m=method: FITS["gev", m](rng.choice(x, (1000, 65)))) / peer}
        for method in ("lmoments", "moments", "mle")
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", EvbayesWarning)
    parts = {part.__name__: part for part in (variances, long_records, sizes, fit, clusters, speed)}
    for name in sys.argv[1:] or parts:
        table = pd.DataFrame(parts[name](np.random.default_rng(1))).T
        print(f"{parts[name].__doc__}\n{table.round(2).to_string(na_rep='')}\n", flush=True)
