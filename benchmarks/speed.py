"""Port Pirie in evbayes and its peers, in one run.

Cold: a whole script, from a new interpreter to printed levels, with an empty compile cache and no
C compiler. Warm: effective draws per second of a further fit, by the least bulk effective size.
Needs the "benchmarks" extra; R's evd is timed if Rscript finds it.

Usage: python benchmarks/speed.py
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.resources import files

import numpy as np
import pandas as pd
import pymc as pm
from pyextremes import EVA
from scipy import stats

import evbayes as ev
from evbayes.inference.compat import ess

CSV = str(files("evbayes.datasets") / "portpirie.csv")
SCRIPTS = {
    "evbayes": """
import evbayes as ev
fit = ev.GEV("sea_level", ev.datasets.load("portpirie")).fit(seed=1)
print(fit.return_levels([10, 100]))
""",
    "pyextremes": f"""
import pandas as pd
from pyextremes import EVA
sea = pd.read_csv({CSV!r})
series = pd.Series(sea["sea_level"].to_numpy(), pd.to_datetime(sea["year"].astype(str) + "-07-01"))
model = EVA.from_extremes(series, method="BM")
model.fit_model("Emcee")
print(model.get_summary([10, 100], alpha=0.95))
""",
}
EVD = f"""library(evd); y <- read.csv({CSV!r})$sea_level
cat(system.time(for (i in 1:200) fgev(y))[["elapsed"]] / 200)"""


def timed(job, repeats=1):
    """The median wall time of the job, and its last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def cold():
    def run(script):
        with tempfile.TemporaryDirectory() as empty:
            # With nothing on the PATH there is no compiler to find.
            caches = {"PYTENSOR_FLAGS": f"base_compiledir={empty}", "NUMBA_CACHE_DIR": empty}
            env = os.environ | caches | {"PATH": empty}
            subprocess.run([sys.executable, "-c", script], env=env, check=True, capture_output=True)

    rounds = [{k: timed(lambda s=s: run(s))[0] for k, s in SCRIPTS.items()} for _ in range(5)]
    ours, theirs = pd.DataFrame(rounds).median()
    print(
        f"cold script: evbayes {ours:.2f} s, pyextremes {theirs:.2f} s, ratio {ours / theirs:.2f}"
    )


def emcee(sea):
    dates = pd.to_datetime(sea["year"].astype(str) + "-07-01")
    model = EVA.from_extremes(pd.Series(sea["sea_level"].to_numpy(), dates), method="BM")
    model.fit_model("Emcee")
    trace = model.model.trace
    return np.moveaxis(trace[:, trace.shape[1] // 3 :], -1, 0)  # Its own default burn-in.


def plain_pymc(y):
    with pm.Model():
        mu, log_sigma = pm.Normal("mu", y.mean(), 10 * y.std()), pm.Normal("log_sigma", 0, 3)
        xi = 2 * pm.Beta("unit", 4, 4) - 1
        ev.distributions.GEV("y", mu, pm.math.exp(log_sigma), xi, observed=y)
        trace = pm.sample(chains=4, cores=1, random_seed=1, progressbar=False)
    print(f"plain PyMC model: {int(trace.sample_stats['diverging'].sum())} divergences")
    return [draws.to_numpy() for draws in trace.posterior.values()]


def warm(sea):
    seeds = iter(range(100))

    def ours():
        return ev.GEV("sea_level", sea).fit(seed=next(seeds))._posterior.values.values()

    y = sea["sea_level"].to_numpy()
    ours()
    jobs = {
        "pyextremes": (lambda: emcee(sea), 3),
        "evbayes": (ours, 21),
        "plain PyMC, with compiling": (lambda: plain_pymc(y), 1),
    }
    rates = {}
    for name, (job, repeats) in jobs.items():
        seconds, draws = timed(job, repeats)
        size = min(ess(chains, "bulk") for chains in draws)
        rates[name] = size / seconds
        print(
            f"{name}: {seconds:.3f} s, effective size {size:.0f}, "
            f"{rates[name] / rates['pyextremes']:.1f} times pyextremes' draws per second"
        )


def point_estimates(sea):
    y = sea["sea_level"].to_numpy()
    lmoments = ev.GEV(y).estimate("lmoments")
    jobs = {
        "scipy genextreme.fit": lambda: stats.genextreme.fit(y),
        'estimate("mle")': lambda: ev.GEV(y).estimate(),
        "L-moment bootstrap, 1,000 resamples": lambda: lmoments.return_levels(
            100, interval="bootstrap", seed=1
        ),
    }
    times = {name: timed(job, 21)[0] for name, job in jobs.items()}
    if shutil.which("Rscript"):
        run = subprocess.run(["Rscript", "-e", EVD], capture_output=True, text=True)
        if run.returncode == 0:
            times["R evd fgev"] = float(run.stdout)
    for name, seconds in times.items():
        ratio = seconds / times["scipy genextreme.fit"]
        print(f"{name}: {1e3 * seconds:.1f} ms, {ratio:.2f} SciPy fits")


if __name__ == "__main__":
    print(f"Python {sys.version.split()[0]}, PyMC {pm.__version__}")
    record = ev.datasets.load("portpirie")
    cold()
    warm(record)
    point_estimates(record)
