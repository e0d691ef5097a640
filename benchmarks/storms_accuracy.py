"""The storm generator's depths against a real record and against simulated climates.

    python benchmarks/storms_accuracy.py [observed|laws] [RECORDS]

The real record is Görlitz, in the folder that EVBAYES_REFERENCE_DATA names. Each climate gives
3,000 years, whose empirical quantiles are the truth, and RECORDS (20) fits to 30 of those years.
Fails if a 2- or 10-year depth is over 15% off at Görlitz, or at the median of a climate's fits.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import evbayes as ev

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.models.storms.climates import CLIMATES, hourly_rain

DURATIONS = ["1h", "6h", "24h", "72h"]


def observed(maxima, periods):
    depths = maxima.quantile(1 - 1 / np.array(periods))
    return depths.set_axis(pd.Index(periods, name="period")).unstack()


def fitted(rain, periods, patterns, seed=1):
    fit = ev.StormGenerator(rain, patterns=patterns).fit(draws=300, seed=seed)
    return fit.depths(DURATIONS, periods, ci_prob=0.9)


def show(title, rows):
    table = pd.DataFrame(rows).T.sort_index(axis=1, level=1, sort_remaining=False, kind="stable")
    print(f"\n{title}\n{table.round(1).to_string()}")


def real_record(folder, patterns):
    path = Path(folder) / "data" / "goerlitz_hourly.csv.gz"
    rain = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]
    maxima, years = ev.duration_maxima(rain, DURATIONS), rain.index.year
    splits = {"all": years > 0, "1991-2005": years <= 2005, "2006-2020": years > 2005}
    splits |= {"odd years": years % 2 == 1, "even years": years % 2 == 0}
    errors, others = {}, {}
    for name, used in splits.items():
        depths = fitted(rain.where(used), [2, 10], patterns)["median"]
        own = maxima.index.isin(years[used])
        target = observed(maxima if own.all() else maxima[~own], [2, 10])
        errors[name] = 100 * (depths / target - 1)
        if own.all():
            show("Görlitz, mm", {"observed": target, "generator": depths})
        else:
            others[name] = 100 * (observed(maxima[own], [2, 10]) / target - 1)
    show("Error in %, by the years fitted; a half is scored on the other half", errors)
    show("The same for each half's own observed depths", others)
    return errors["all"].abs().max()


def climates(patterns, records):
    bias, held, scatter = {}, {}, {}
    for climate in CLIMATES:
        maxima, fits = [], []
        for seed in range(100):
            rain = hourly_rain(climate, 30, seed)
            maxima.append(ev.duration_maxima(rain, DURATIONS))
            if seed < records:
                fits.append(fitted(rain, [2, 10, 100], patterns, seed))
        truth = observed(pd.concat(maxima), [2, 10, 100])
        errors = pd.DataFrame([100 * (fit["median"] / truth - 1) for fit in fits])
        bias[climate], scatter[climate] = errors.median(), errors.abs().median()
        inside = [(fit["lower"] < truth) & (truth < fit["upper"]) for fit in fits]
        held[climate] = 100 * pd.DataFrame(inside).mean()
    show("Median error in %", bias)
    show("Median absolute error in %", scatter)
    show("How often the 90% interval held the truth, in %", held)
    return pd.DataFrame(bias).drop(100, level=1).abs().max(axis=None)


def main(patterns="observed", records=20):
    warnings.simplefilter("ignore", ev.EvbayesWarning)
    folder = os.environ.get("EVBAYES_REFERENCE_DATA")
    worst = real_record(folder, patterns) if folder else 0.0
    if int(records):
        worst = max(worst, climates(patterns, int(records)))
    return int(worst > 15)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
