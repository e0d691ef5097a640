"""Both samplers against exact posteriors under each prior, and on 40 simulated records.

The exact values are revdbayes', in the folder that EVBAYES_REFERENCE_DATA names.
Usage, from the project's root: python -m benchmarks.samplers
"""

import json
import os
from pathlib import Path

import numpy as np

import evbayes as ev
from evbayes.errors import quiet
from tests.oracle import forty_records

PRIORS = {"flat": ev.priors.flat(), "beta96": ev.priors.gml(), "beta44": ev.priors.weak()}


def exact(reference):
    # revdbayes holds the exceedance rate fixed, which a very narrow prior does here.
    rate = {"rate": ev.priors.normal(152 / 17531 * 365, 1e-3)}
    sea, rain = ev.datasets.load("portpirie"), ev.datasets.load("rain")
    print("record | prior | sampler | mean xi | median | predictive | largest gap in MC errors")
    for name, prior in PRIORS.items():
        models = {
            "portpirie_gev": ev.GEV("sea_level", sea, shape_prior=prior),
            "rain_gpd": ev.GPD(
                rain, threshold=30, obs_per_year=365, shape_prior=prior, priors=rate
            ),
        }
        for record, model in models.items():
            values = reference[f"{record}_posterior_{name}"]["values"]
            theirs = (
                values["xi"]["mean"],
                values["level_T100"]["q50"],
                values["predictive_level_T100"],
            )
            print(record, name, "revdbayes", *np.round(theirs, 4), sep=" | ")
            for sampler in ("direct", "nuts"):
                fit = model.fit(draws=10_000, sampler=sampler, seed=1, progressbar=False)
                summary, level = fit.summary().drop("rate", errors="ignore"), fit.return_levels(100)
                gaps = summary["mean"] - [values[parameter]["mean"] for parameter in summary.index]
                errors = summary["sd"] * np.sqrt(1 / summary["ess_bulk"] + 1 / 200_000)
                ours = summary.loc["xi", "mean"], *level.loc[100, ["median", "predictive"]]
                gap = f"{(gaps / errors).abs().max():.1f}"
                print(record, name, sampler, *np.round(ours, 4), gap, sep=" | ", flush=True)


def simulated():
    for sampler in ("auto", "nuts"):
        found = [
            ev.GEV("y", data, location=location)
            .fit(seed=seed, sampler=sampler, progressbar=False)
            .diagnostics
            for seed, (data, location) in enumerate(forty_records())
        ]
        print(
            f"{sampler}: largest R-hat {max(d.max_rhat for d in found):.4f}, least effective size "
            f"{min(d.min_ess for d in found):.0f}, {sum(d.divergences > 0 for d in found)} of 40 "
            f"with divergences, {sum(d.sampler == 'nuts' for d in found)} by NUTS"
        )


if __name__ == "__main__":
    with quiet():
        simulated()
        if folder := os.environ.get("EVBAYES_REFERENCE_DATA"):
            exact(json.loads(Path(folder, "values.json").read_text(encoding="utf-8")))
