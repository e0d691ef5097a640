"""Speed, numerical error and calibration of Persistence, and its totals on a real record.

Usage: python benchmarks/persistence.py [speed] [noise] [coverage] [fort]
"fort" reads fort_collins_daily.csv under the folder that EVBAYES_REFERENCE_DATA names.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import evbayes as ev
from evbayes.errors import quiet
from evbayes.models.persistence import totals

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.models.persistence import processes


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def speed():
    """A century of days, against a GPD fit to the same exceedances."""
    series = processes.rain(processes.logistic(0.8, (100, 365), 1))
    for model in (ev.GPD, ev.Persistence):
        model(series[:3650], threshold=20).fit(seed=1)
    _, peer = timed(lambda: ev.GPD(series, threshold=20).fit(seed=1))
    fit, fitting = timed(lambda: ev.Persistence(series, threshold=20).fit(seed=1))
    for name, seconds in {
        "fit": fitting,
        "first 3-day levels": timed(lambda: fit.return_levels([10, 100], duration="3d"))[1],
        "further 3-day levels": timed(lambda: fit.return_levels([50, 1000], duration="3d"))[1],
    }.items():
        print(f"{name}: {seconds:.2f} s of CPU, {seconds / peer:.1f} times the GPD fit")


def noise():
    """The log of 3-day levels at 10, 100 and 10,000 years, in percent."""
    for dependence, years in ((0.5, 10), (0.9, 100)):
        series = processes.rain(processes.logistic(dependence, (years, 365), 1))
        model = ev.Persistence(series, threshold=20)
        draws = {name: v[:4] for name, v in model.fit(seed=1)._draws.items()}
        spread = 100 * _logs(model, model._box, model.fit(seed=1)._draws).std(axis=1)
        seeds = np.array([_logs(model, model._box, draws, seed) for seed in range(4)])
        alone = []
        for row in range(4):
            one = {name: v[[row]] for name, v in draws.items()}
            point = totals.coordinates(*model._margin(one), model._chain(one))
            alone.append(_logs(model, totals.Box.around(point, model._chain(one), 10**6), one))
        shared = 100 * seeds.std(axis=0, ddof=1).mean(axis=1)
        whole = 100 * np.sqrt(((seeds[0] - np.hstack(alone)) ** 2).mean(axis=1))
        print(
            f"dependence {dependence}, {years} years: posterior sd {spread.round(1)}, between "
            f"samples {shared.round(2)}, against a new sample for each draw {whole.round(2)}"
        )


def _logs(model, box, draws, seed=0):
    chain = model._chain(draws)
    found = totals.Totals(model._sequence, model.threshold, 3, chain, box, seed)
    tail = found.tail(*model._margin(draws), chain, 0.0)
    return np.log([tail.level(period) for period in (10, 100, 1e4)])


def coverage(records=20, periods=(2, 10, 100)):
    """90% intervals for 3-day levels from 40 years of days, against 10,000 simulated years."""
    cases = {
        "logistic 0.7": (processes.logistic, 0.7),
        "Gaussian 0.4": (processes.gaussian, 0.4),
    }
    for name, (process, strength) in cases.items():
        long = [processes.rain(process(strength, (2000, 365), 1000 + n)) for n in range(5)]
        maxima = [processes.largest_sums(days.to_numpy().reshape(-1, 365), 3) for days in long]
        truth = np.quantile(maxima, 1 - 1 / np.array(periods))
        held, errors, logistic = [], [], 0
        for seed in range(records):
            series = processes.rain(process(strength, (40, 365), seed))
            fit = ev.Persistence(series, threshold=20).fit(seed=seed, sampler="direct")
            table = fit.return_levels(periods, duration="3d", ci_prob=0.9)
            held.append((table["lower"] < truth) & (truth < table["upper"]))
            errors.append(100 * (table["median"] / truth - 1))
            logistic += fit.model.transition == "logistic"
        print(
            f"{name}: logistic chosen {logistic} of {records}; at {periods} years, held "
            f"{np.sum(held, axis=0)}, median error {np.median(errors, axis=0).round(1)}%"
        )


def fort():
    """Each chain beside a GEV of the annual maxima, and what the seasons do to the index."""
    path = Path(os.environ["EVBAYES_REFERENCE_DATA"], "data", "fort_collins_daily.csv")
    rain = pd.read_csv(path, index_col=0, parse_dates=True)["precip_in"]
    maxima = ev.duration_maxima(rain, ["2d", "3d"])
    rows = {"GEV": {d: ev.GEV(maxima[d]).fit(seed=1).return_levels([10, 100]) for d in maxima}}
    choices = [(0.395, None), (0.395, "logistic"), *((u, None) for u in (0.2, 0.8))]
    for threshold, transition in choices:
        fit = ev.Persistence(rain, threshold=threshold, transition=transition).fit(seed=1)
        name = f"{threshold} {fit.model.transition}"
        print(name, fit.extremal_index().round(3).tolist(), fit.model._contest, fit.warnings)
        rows[name] = {d: fit.return_levels([10, 100], duration=d) for d in maxima}
    table = pd.concat({name: pd.concat(row) for name, row in rows.items()})
    print(table.iloc[:, :3].round(2).to_string())
    for level in (0.395, 1.0, 1.6):
        print(
            f"P(next > {level} | > {level}) = {(rain.shift(-1)[rain > level] > level).mean():.3f}"
        )
    # Each month is shuffled in runs, which keeps the runs and the seasons and nothing else.
    rng, above = np.random.default_rng(0), (rain > 0.395).to_numpy()
    pieces = np.cumsum(~np.r_[False, above[:-1]])
    month = pd.Series(rain.index.month).groupby(pieces).transform("first").to_numpy()
    for name, groups in {"seasons kept": month, "seasons removed": 0 * month}.items():
        found = []
        for _ in range(20):
            values, order = rain.to_numpy().copy(), rng.random(pieces[-1] + 1)[pieces]
            values[np.argsort(groups, kind="stable")] = values[np.lexsort((order, groups))]
            found.append(ev.extremal_index(pd.Series(values, rain.index), threshold=0.395).estimate)
        print(f"intervals estimator, {name}: {np.mean(found):.3f} (sd {np.std(found):.3f})")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, noise, coverage, fort)}
    with quiet():
        for part in sys.argv[1:] or ["speed", "noise", "coverage"]:
            parts[part]()
