"""Ordinary records for every model, of many lengths, shapes, units and roundings, with the truth.

Each maker takes a random generator and a unit. ``benchmarks/sweep.py`` runs hundreds of each.
"""

from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import optimize, stats

import evbayes as ev
from evbayes.distributions.logistic import logistic_random
from evbayes.errors import quiet
from evbayes.results.montecarlo import error_table
from tests.distributions.oracles import SCIPY, log_logistic
from tests.models.climate.records import NOW, warming
from tests.models.idf import dependence
from tests.models.persistence import processes
from tests.models.storms.climates import CLIMATES, hourly_rain

PERIOD = 100
NUDGE = 1 + 2**-52


@dataclass(frozen=True)
class Case:
    """``truth`` is the 100-year level, and ``size`` the number of years or peaks."""

    model: object
    truth: float
    size: int
    question: dict = field(default_factory=dict)


def _law(rng):
    """From sea levels, whose spread is small, to floods. One in six is Gumbel."""
    xi = rng.choice([0.0, *rng.uniform(-0.3, 0.4, 5)])
    return stats.genextreme(-xi, 100, rng.choice([5, 15, 30]))


def _years(rng):
    size = int(rng.choice([12, 20, 30, 40, 40, 60, 100, 150]))
    return pd.RangeIndex(2020 - size, 2020, name="year")


def _rounded(rng, values, scale):
    step = scale * rng.choice([0, 0.001, 0.02, 0.1])
    return np.round(values / step) * step if step else values


def _maxima(rng, law, years, uniform=None):
    values = law.ppf(rng.random(len(years)) if uniform is None else uniform)
    return pd.Series(_rounded(rng, values, law.args[2]), years, name="x")


def gev(rng, unit):
    law, years = _law(rng), _years(rng)
    return Case(ev.GEV(unit * _maxima(rng, law, years)), law.isf(1 / PERIOD), len(years))


def trend(rng, unit):
    law, years = _law(rng), _years(rng)
    rise = rng.choice([0, 1, 3]) * law.args[2] * np.linspace(0, 1, len(years))
    model = ev.GEV(unit * (_maxima(rng, law, years) + rise), location="year")
    return Case(model, law.isf(1 / PERIOD) + rise[-1], len(years), {"at": {"year": 2019}})


def _daily(rng):
    """A series whose every value is GPD, a threshold, and the law."""
    law = stats.genpareto(rng.choice([0.0, *rng.uniform(-0.25, 0.3, 5)]), 0, 5)
    years, per_year = rng.choice([(5, 8), (10, 2), (10, 5), (20, 1), (20, 5), (50, 3)])
    days = pd.date_range("1970", str(1970 + years), inclusive="left")
    threshold = law.isf(per_year / 365.25)
    scale = 5 + law.args[0] * threshold
    return pd.Series(_rounded(rng, law.ppf(rng.random(len(days))), scale), days), threshold, law


def gpd(rng, unit):
    series, threshold, law = _daily(rng)
    model = ev.GPD(unit * series, threshold=unit * threshold)
    return Case(model, law.isf(1 / (365.25 * PERIOD)), len(model.observed))


def point_process(rng, unit):
    series, threshold, law = _daily(rng)
    model = ev.PointProcess(unit * series, threshold=unit * threshold)
    return Case(model, law.ppf((1 - 1 / PERIOD) ** (1 / 365.25)), len(model.observed))


def rlargest(rng, unit):
    law, years = _law(rng), _years(rng)
    arrivals = rng.exponential(size=(len(years), rng.integers(1, 6))).cumsum(axis=1)
    table = pd.DataFrame(_rounded(rng, law.ppf(np.exp(-arrivals)), law.args[2]), years)
    return Case(ev.RLargest(unit * table), law.isf(1 / PERIOD), len(years))


def seasons(rng, unit):
    laws, years = {"summer": _law(rng), "winter": _law(rng)}, _years(rng)
    model = ev.Seasons({k: ev.GEV(unit * _maxima(rng, law, years)) for k, law in laws.items()})
    truth = optimize.brentq(
        lambda x: np.prod([law.cdf(x) for law in laws.values()]) - 1 + 1 / PERIOD, 50, 5000
    )
    return Case(model, truth, len(years))


def bivariate(rng, unit):
    laws, years = (_law(rng), _law(rng)), _years(rng)
    reduced = logistic_random(rng.choice([0.2, 0.5, 0.8, 1.0]), len(years), seed=rng)
    pair = (
        _maxima(rng, law, years, stats.gumbel_r.cdf(reduced[:, i])) for i, law in enumerate(laws)
    )
    model = ev.Bivariate(*(unit * values for values in pair))
    return Case(model, laws[1].isf(1 / PERIOD), len(years), {"margin": 2})


def idf(rng, unit):
    """Half have theta = 0, and a third are so flat that depths tie at long durations."""
    law, years = stats.genextreme(-rng.uniform(-0.1, 0.3), 20, 6), _years(rng)
    theta, eta = rng.choice([0, 0, 0.07, 0.5]), rng.choice([0.55, 0.75, 0.95])
    kept = [[0, 2, 4, 6, 8], [4, 5, 6, 7, 8], [0, 4, 8], list(range(9))][rng.integers(4)]
    uniform = list(dependence.KINDS.values())[rng.integers(3)][0](rng, len(years))
    factors = dependence.HOURS / (dependence.HOURS + theta) ** eta
    depths = _rounded(rng, np.maximum.accumulate(law.ppf(uniform) * factors, axis=1), 1)
    table = pd.DataFrame(depths, years, dependence.LABELS).iloc[:, kept]
    return Case(ev.IDF(unit * table), law.isf(1 / PERIOD) * factors[4], len(years), {"duration": 1})


def idf_variants(rng, unit, *, multiscaling):
    """With a scale that has its own exponent; or else from a stepped gauge, by partial periods."""
    years, theta = _years(rng), rng.choice([0, 0.07, 0.5])
    eta2 = rng.choice([0, -0.04, 0.05, 0.1]) * multiscaling
    kept = [[0, 2, 4, 6, 8], [4, 5, 6, 7, 8], [0, 4, 8], list(range(9))][rng.integers(4)]
    uniform = list(dependence.KINDS.values())[rng.integers(3)][0](rng, len(years))
    depths = dependence.quantile(uniform, dependence.HOURS, theta, eta2)
    table = pd.DataFrame(depths, years, dependence.LABELS).iloc[:, kept]
    step = 0 if multiscaling else dependence.HOURS[kept[0]]
    table = _rounded(rng, dependence.recorded(table, step).clip(0.1).cummax(axis=1), 1)
    question = {"duration": 1, "recurrence": "annual" if multiscaling else "partial"}
    truth = dependence.quantile(0.99 if multiscaling else np.exp(-0.01), 1, theta, eta2)
    model = ev.IDF(unit * table, multiscaling=multiscaling, step=step)
    return Case(model, truth, len(years), question)


@cache
def _true_depth(climate):
    maxima = [ev.duration_maxima(hourly_rain(climate, 250, 999 + k), ["6h"]) for k in range(8)]
    return np.quantile(np.concatenate(maxima), 1 - 1 / PERIOD)


def _hourly(rng, unit, lengths):
    climate, years = rng.choice(list(CLIMATES)), int(rng.choice(lengths))
    return unit * hourly_rain(climate, years, rng.integers(2**31)), _true_depth(climate), years


def idf_of_hours(rng, unit):
    """From hourly rain, whose maxima are neither GEV nor on the curve."""
    rain, truth, years = _hourly(rng, unit, [12, 20, 40])
    table = ev.duration_maxima(rain, ["1h", "2h", "6h", "24h", "72h"])
    # The true depth is also that of whole clock hours.
    return Case(ev.IDF(table, step=0), truth, years, {"duration": "6h"})


def storms(rng, unit):
    rain, truth, years = _hourly(rng, unit, [8, 15, 40])
    limits = {"threshold": 20 * unit, "wet_day": 4 * unit, "wet_hour": 0.1 * unit}
    return Case(ev.StormGenerator(rain, **limits), truth, years, {"duration": "6h"})


def _chain_rain(process, strength, xi, years, seed):
    rain = processes.rain(getattr(processes, process)(strength, (years, 365), seed), xi=xi)
    return rain.to_numpy()


@cache
def _true_total(*chain):
    totals = processes.largest_sums(_chain_rain(*chain, 5000, 0).reshape(5000, -1), 3)
    return np.quantile(totals, 1 - 1 / PERIOD)


def persistence(rng, unit):
    kinds = [("logistic", 0.6), ("logistic", 0.85), ("gaussian", 0.4), ("gaussian", 0.0)]
    chain = (*kinds[rng.integers(4)], rng.choice([-0.1, 0.0, 0.2]))
    years = int(rng.choice([10, 20, 40]))
    values = _rounded(rng, _chain_rain(*chain, years, rng.integers(2**31)), 8)
    series = pd.Series(values, pd.date_range("1950", periods=len(values)))
    model = ev.Persistence(unit * series, threshold=unit * 20.1)
    return Case(model, _true_total(*chain), years, {"duration": "3d"})


def regional(rng, unit, *, spatial=False):
    """Eight sites that share their storms, some with a short record."""
    law, years = _law(rng), _years(rng)
    uniform = stats.gumbel_r.cdf(logistic_random(rng.choice([0.6, 1.0]), len(years), 8, seed=rng))
    sizes = np.r_[1, rng.lognormal(0, 0.5, 7)]
    table = pd.DataFrame({k: sizes[k] * _maxima(rng, law, years, uniform[:, k]) for k in range(8)})
    table.iloc[: len(years) // 3, 5:] = np.nan
    places = pd.DataFrame(rng.random((8, 2)), columns=["x", "y"])
    options = {"descriptors": places, "coordinates": ("x", "y")} if spatial else {}
    return Case(ev.Regional(unit * table, **options), law.isf(1 / PERIOD), len(years), {"site": 0})


MAKERS = {
    make.__name__: make
    for make in (
        *(gev, trend, gpd, point_process, rlargest, seasons, bivariate),
        *(idf, idf_of_hours, persistence, storms, regional),
    )
}


def of_family(name, rng, unit):
    """Every third record is of minima."""
    xi = rng.choice([0.0, *rng.uniform(-0.25, 0.4, 5)]) * (2 if name == "gno" else 1)
    years, scale, minima = _years(rng), rng.choice([5, 15, 30]), rng.random() < 1 / 3
    mu, sigma = (2, scale / 100) if name == "lognormal" else (100 + 900 * minima, scale)
    dist = (log_logistic if name == "glo" else SCIPY[name])(mu, sigma, xi)
    values, truth = dist.ppf(rng.random(len(years))), dist.isf(1 / PERIOD)
    if minima:
        values, truth = (1e4 / x if name == "lognormal" else 2000 - x for x in (values, truth))
    y = pd.Series(
        _rounded(rng, values, min(scale, 10 * values.min()) if name == "lognormal" else scale),
        years,
    )
    return Case(ev.Maxima(unit * y, distribution=name, minima=minima), truth, len(years))


def of_own_shape(name, rng, unit):
    """Every third record is of minima, which have the same distribution."""
    years, spread, minima = _years(rng), rng.choice([5, 15, 30]), rng.random() < 1 / 3
    skew = rng.choice([0.0, *rng.uniform(-1, 1.2, 5)])
    own = {"pe3": (300, spread, skew), "lp3": (2, spread / 100, skew)}
    dist = SCIPY[name](*own.get(name, (40, 3 * spread, rng.uniform(1.2, 5))))
    values, truth = dist.ppf(rng.random(len(years))), (dist.ppf if minima else dist.isf)(1 / PERIOD)
    y = pd.Series(_rounded(rng, values, min(spread, 10 * values.min())), years)
    return Case(ev.Maxima(unit * y, distribution=name, minima=minima), truth, len(years))


def flood_study(rng, unit):
    """Log-Pearson III with low floods, and for every other record a history or dry years."""
    dist, years = SCIPY["lp3"](3, rng.uniform(0.15, 0.5), rng.uniform(-0.8, 0.8)), _years(rng)
    values, old = dist.ppf(rng.random(len(years))), dist.ppf(rng.random(150))
    values[values < dist.ppf(rng.choice([0, 0.15]))] = 0
    limit = dist.isf(0.02)
    history = ev.Historical(unit * limit, len(old), unit * old[old > limit])
    options = {"low_outliers": "grubbs-beck", "historical": history if rng.random() < 0.5 else None}
    model = ev.Maxima(unit * pd.Series(values, years), distribution="lp3", **options)
    return Case(model, dist.isf(1 / PERIOD), len(years))


MAKERS |= {
    name: partial(of_family, name) for name in ("gumbel", "glo", "gno", "normal", "lognormal")
}
MAKERS |= {name: partial(of_own_shape, name) for name in ("pe3", "lp3", "weibull")}
MAKERS["flood_study"] = flood_study
MAKERS["idf_multiscaling"] = partial(idf_variants, multiscaling=True)
MAKERS["idf_step"] = partial(idf_variants, multiscaling=False)


def warmed(rng, unit, *, role):
    """The shift fit or the scale fit of an attribution study, from no change to a strong one."""
    law, years = _law(rng), _years(rng)
    table = warming(len(years)).set_axis(years)
    effect = rng.choice([0, 0.07, 0.3]) * table["gmst"]
    factor, shift = (
        (np.exp(effect), 0 * effect) if role == "scaling" else (1 + 0 * effect, 50 * effect)
    )
    values = (factor * _maxima(rng, law, years) + shift).clip(lower=0)
    truth = factor.iloc[-1] * law.isf(1 / PERIOD) + shift.iloc[-1]
    return Case(ev.GEV(unit * values, table, **{role: "gmst"}), truth, len(years), {"at": NOW})


MAKERS["shift_fit"] = partial(warmed, role="location")
MAKERS["scale_fit"] = partial(warmed, role="scaling")


@dataclass(frozen=True)
class Averaging:
    """Stands where a model does. Its estimate is that of the highest threshold."""

    series: pd.Series

    def fit(self, **options):
        return ev.average_thresholds(self.series, **options)

    def estimate(self):
        return self.fit(seed=0).model.estimate()


def averaged(rng, unit):
    series, _, law = _daily(rng)
    return Case(Averaging(unit * series), law.isf(1 / (365.25 * PERIOD)), 60)


def seasonal(rng, unit, *, process):
    """Days whose scale follows the seasons, from not at all to by a factor of 2.2."""
    series, threshold, law = _daily(rng)
    swing, turns = rng.choice([0, 0.15, 0.4]), np.arange(len(series)) / 365.25
    table = (unit * series * np.exp(swing * np.cos(2 * np.pi * turns))).to_frame("x")
    factors = np.exp(swing * np.cos(2 * np.pi * np.linspace(0, 1, 100, endpoint=False)))
    hazard = -np.log1p(-1 / PERIOD) if process else 1 / PERIOD
    truth = optimize.brentq(lambda z: 365.25 * law.sf(z / factors).mean() - hazard, 1, 1e4)
    options = dict.fromkeys(["scale", "location" if process else "rate"], "harmonic(date)")
    kind = ev.PointProcess if process else ev.GPD
    model = kind("x", table.rename_axis("date"), threshold=unit * threshold, **options)
    return Case(model, truth, len(model.observed), {"at": {"date": "all"}})


MAKERS["averaged"] = averaged
MAKERS["seasonal_rate"] = partial(seasonal, process=False)
MAKERS["seasonal_process"] = partial(seasonal, process=True)
MAKERS["spatial"] = partial(regional, spatial=True)


@dataclass(frozen=True)
class Outcome:
    """The 100-year level in the maker's own unit, and what came with it."""

    levels: pd.Series
    errors: pd.Series
    truth: float
    size: int
    warnings: list
    failed: bool

    @property
    def far(self):
        """Whether the truth is more than a factor of two outside the 95% interval."""
        return not self.levels["lower"] / 2 <= self.truth <= 2 * self.levels["upper"]

    def moved(self, other):
        """How far another's figures are from these, in Monte Carlo errors."""
        return ((other.levels - self.levels).abs() / self.errors).max()


def outcome(name, seed, *, nudge=1.0, estimate=False):
    rng = np.random.default_rng([seed, list(MAKERS).index(name)])
    unit = 10.0 ** rng.integers(-3, 5)
    with quiet():
        case = MAKERS[name](rng, unit * nudge)
        result = case.model.estimate() if estimate else case.model.fit(seed=seed, progressbar=False)
        table = result.return_levels(PERIOD, **case.question)
    levels, errors = (part.iloc[0] / unit for part in (table, error_table(table)))
    failed = result._failure is not None
    return Outcome(levels, errors, case.truth, case.size, table.attrs["warnings"], failed)
