"""Tables with exact GEV margins under three kinds of dependence, and what IDF makes of them."""

import numpy as np
import pandas as pd
from scipy import stats

import evbayes as ev
from evbayes.distributions.logistic import logistic_random
from evbayes.errors import quiet
from evbayes.series.durations import duration_hours
from tests.models.idf.records import HOURS, LABELS

LAW = stats.genextreme(-0.1, 20, 6)
ETA, ETA2, POWER, YEARS = 0.75, 0.06, 1.5, 45
OCTAVES = np.log2(HOURS)


def gaussian(rng, years):
    """A correlation of 0.9 between a duration and its double, which fades in the tail."""
    correlation = 0.9 ** np.abs(OCTAVES[:, None] - OCTAVES)
    return stats.norm.cdf(rng.multivariate_normal(0 * HOURS, correlation, years))


def brown_resnick(rng, years, storms=200):
    """The largest of a year's storms, whose sizes wander with duration: dependent in the tail."""
    steps = rng.normal(size=(years, storms, len(HOURS))) * np.diff(OCTAVES, prepend=-4) ** 0.5
    walk = 0.6 * steps.cumsum(axis=-1)
    anchors = rng.choice(OCTAVES, (years, storms, 1))
    sizes = np.exp(walk - 0.18 * np.abs(OCTAVES - anchors))
    arrivals = rng.exponential(size=(years, storms, 1)).cumsum(axis=1)
    return np.exp(-1 / (sizes / sizes.mean(axis=-1, keepdims=True) / arrivals).max(axis=1))


def logistic(rng, years):
    """A dependence of 0.4 among all durations, which holds in the tail."""
    return stats.gumbel_r.cdf(logistic_random(0.4, years, len(HOURS), seed=rng))


KINDS = {
    "gaussian": (gaussian, 0.07),
    "brown_resnick": (brown_resnick, 0.07),
    "logistic": (logistic, 0.0),
}
"""Each kind's uniform values and its theta."""


def simulate(kind, seed, years=YEARS, eta2=0.0):
    uniform, theta = KINDS[kind]
    depths = quantile(uniform(np.random.default_rng([seed, 12]), years), HOURS, theta, eta2)
    return pd.DataFrame(depths, pd.RangeIndex(2020 - years, 2020, name="year"), LABELS)


def quantile(p, hours, theta, eta2=0.0):
    rise = (LAW.ppf(p) - 20) * ((hours + theta) ** -eta2 - 1)
    return (LAW.ppf(p) + rise) * factor(hours, theta)


def recorded(table, step):
    """As a gauge with a step of so many hours sees it, by Weiss's factor."""
    return table * (1 - step / (8 * np.array([*map(duration_hours, table)])))


def factor(hours, theta):
    return hours / (hours + theta) ** ETA


def with_daily(kind, seed):
    """100 years of calendar days, of which the last 45 have the table."""
    table, unit = simulate(kind, seed, 100), factor(24, KINDS[kind][1])
    daily = pd.Series(LAW.ppf(LAW.cdf(table["24h"] / unit) ** POWER) * unit, table.index)
    return ev.IDF(table[-YEARS:], daily=daily)


MODELS = {
    "plain": lambda *record: ev.IDF(simulate(*record)),
    "unadjusted": lambda *record: ev.IDF(simulate(*record), adjust=False),
    "short": lambda *record: ev.IDF(simulate(*record, years=20)),
    "split": lambda *record: ev.IDF(simulate(*record), split="1h"),
    "daily": with_daily,
    "logistic": lambda *record: ev.IDF(simulate(*record), logistic=[("12h", "24h")]),
    "trend": lambda *record: ev.IDF(simulate(*record), location="year"),
    "multiscaling": lambda *record: ev.IDF(simulate(*record, eta2=ETA2), multiscaling=True),
    "step": lambda *record: ev.IDF(recorded(simulate(*record), 1 / 12), step="5min"),
    "partial": lambda *record: ev.IDF(simulate(*record)),
}


def held(model, kind, seed):
    """Whether the 90% interval holds the true 100-year depth, at 5 min and at 24 h."""
    hours = HOURS[[0, -1]]
    with quiet():
        fit = MODELS[model](kind, seed).fit(seed=seed, draws=500, sampler="direct")
        at = {"year": 2019} if model == "trend" else None
        recurrence, p = ("partial", np.exp(-0.01)) if model == "partial" else ("annual", 0.99)
        found = fit.depths(hours, 100, at=at, ci_prob=0.9, recurrence=recurrence)
    truth = quantile(p, hours, KINDS[kind][1], ETA2 * (model == "multiscaling"))
    return ((found["lower"] < truth) & (truth < found["upper"])).to_numpy()


def true_hypotheses(kind):
    """The arguments of a simple model that is right, and of a richer one."""
    fixed = {"theta": KINDS[kind][1]}
    return {
        "no trend": ({}, {"location": "year"}),
        "theta": (fixed, {}),
        "shape": ({"shape": 0.1}, {}),
        "no split": (fixed, fixed | {"split": "1h"}),
        "no multiscaling": ({}, {"multiscaling": True}),
    }


def judged(hypothesis, kind, seed):
    """The deviance test of a true hypothesis, and whether ``compare`` prefers the richer model."""
    with quiet():
        table = simulate(kind, seed)
        simple, rich = (
            ev.IDF(table, **own).estimate() for own in true_hypotheses(kind)[hypothesis]
        )
        return ev.deviance_test(simple, rich), ev.compare({0: simple, 1: rich}).index[0]
