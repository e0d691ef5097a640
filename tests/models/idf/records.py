"""Simulated records and the model's formulas, written with SciPy alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from evbayes.distributions.logistic import logistic_random

LABELS = ["5min", "10min", "15min", "30min", "1h", "2h", "6h", "12h", "24h"]
HOURS = np.array([5, 10, 15, 30, 60, 120, 360, 720, 1440]) / 60
TRUTH = {"mu": 20.0, "sigma": 6.0, "xi": 0.1, "theta": 0.1, "eta": 0.75}

# Muller (2006), Table 4.2: the daily GEV, Theta, then (theta, eps) and (sigma_p, theta_p).
THESIS = {
    "V1": (44.06, 20.05, 0.083, 1.17, 4.09, 0.89, 10.15, 0.94),
    "V2": (44.82, 21.38, 0.076, 1.18, 5.61, 0.96, 10.23, 0.88),
    "V3": (44.47, 21.23, 0.131, 1.19, 9.22, 0.96, 9.36, 0.68),
}


def depths(years=45, seed=0, trend=0.0, **changes):
    """Strongly dependent durations, with depths that never fall."""
    p, rng = TRUTH | changes, np.random.default_rng(seed)
    correlation = 0.99 ** np.abs(np.log2(HOURS[:, None] / HOURS))
    uniform = stats.norm.cdf(rng.multivariate_normal(0 * HOURS, correlation, years))
    mu = p["mu"] + trend * np.arange(years)[:, None]
    values = stats.genextreme.ppf(uniform, -p["xi"], mu, p["sigma"])
    values = np.maximum.accumulate(values * HOURS / (HOURS + p["theta"]) ** p["eta"], axis=1)
    return pd.DataFrame(values, pd.RangeIndex(1950, 1950 + years, name="year"), LABELS)


def by_year(table, mu, sigma, xi, theta, eta):
    """The log-likelihood of the intensities of each year."""
    factor = (HOURS + theta) ** -eta
    terms = stats.genextreme.logpdf(table / HOURS, -xi, mu * factor, sigma * factor)
    return np.nansum(terms, axis=1)


def thesis_parameters(version):
    """A row of Table 4.2 in our parameters."""
    mu_j, sigma_j, xi, power, theta, eps, sigma_p, theta_p = THESIS[version]
    sigma_24, mu_24 = sigma_j * power**xi, mu_j + sigma_j * (power**xi - 1) / xi
    unit = (24 + theta) ** eps / 24
    eps_p = np.log(sigma_p * (7 + theta) ** eps / (sigma_24 * unit)) / np.log(7 + theta_p)
    return {
        **{"mu": mu_24 * unit, "sigma": sigma_24 * unit, "xi": xi, "theta": theta, "eta": eps},
        **{"theta_short": theta_p, "eta_short": eps_p, "daily_power": power},
    }


def thesis_law(version, hours):
    """The law of the depth, or with ``hours=None`` of the calendar day."""
    mu_j, sigma_j, xi, _, theta, eps, sigma_p, theta_p = THESIS[version]
    if hours is None:
        return stats.genextreme(-xi, mu_j, sigma_j)
    p = thesis_parameters(version)
    long, short = p["sigma"] / (hours + theta) ** eps, sigma_p / (hours + theta_p) ** p["eta_short"]
    sigma = hours * (long if hours >= 7 else short)
    return stats.genextreme(-xi, sigma * p["mu"] / p["sigma"], sigma)


def thesis_record(version, years=45, daily_years=122, seed=0):
    """The arguments of IDF for a record simulated under one of the three likelihoods."""
    rng = np.random.default_rng(seed)
    hours = [1, 6, 12, 24, 48, 72] if version == "V1" else [1, 24, 72]
    uniform = rng.random((years, len(hours)))
    if version == "V3":
        uniform[:, 1:] = stats.gumbel_r.cdf(logistic_random(0.265, years, seed=rng))
    columns = {
        f"{d}h": thesis_law(version, d).ppf(u) for d, u in zip(hours, uniform.T, strict=True)
    }
    index = pd.RangeIndex(2004 - daily_years, 2004, name="year")
    daily = pd.Series(thesis_law(version, None).ppf(rng.random(daily_years)), index)
    return {
        "maxima": pd.DataFrame(columns, index[-years:]),
        "daily": daily if version == "V1" else daily[:-years],
        "split": "7h",
        "logistic": [("24h", "72h")] if version == "V3" else [],
    }


OFF_THE_CURVE = pytest.mark.filterwarnings("ignore:The depths bend away from the curve")
"""For a test that fits a curve which the table does not follow, as the fit rightly says."""
