"""Write a small fit of each model in the present format, with the levels that it gives.

Run it once for each new format version, under both generations of PyMC, from the project's root:
``python -m tests.saved.write [NAME ...]``. It never replaces a file. Some files of earlier
versions hold input that a later edition of the rules takes in another way.
"""

import json
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pymc as pm

import evbayes as ev
from evbayes.errors import quiet
from evbayes.storage.netcdf import FORMAT_VERSION
from tests.models.floods.records import lp3, with_ranges, with_zeros
from tests.models.regional.regions import simulate
from tests.models.storms.climates import hourly_rain

sea, uccle, venice = (ev.datasets.load(name) for name in ("portpirie", "uccle", "venice"))
rain = ev.datasets.load("rain")["rain"][:"1923"]
old = ev.Historical(threshold=4.6, years=20, floods={1905: (4.7, None)}, start=1900)
bound = {"return_level": ev.priors.return_level(1000, high=400)}
sites = {f"site {k}": (k + 1) * np.roll(sea["sea_level"], 20 * k)[:20] for k in range(3)}
floods = with_ranges().assign(q=lambda table: table["q"].mask(table["q"] < 300, 1.0))
network = simulate("gaussian", 0, gauges=10, years=15)
YEAR = {"at": {"year": 1920}}

MODELS = {
    "gev": (
        lambda: ev.GEV(
            "sea_level",
            sea,
            location="spline(year, df=2)",
            scale="year",
            shape_prior=pm.Normal.dist(0, 0.2),
            historical=old,
            resolution=0.01,
            censor_below=3.65,
        ),
        YEAR,
    ),
    "maxima": (
        lambda: ev.Maxima("sea_level", sea, distribution="lognormal", scale="year", historical=old),
        YEAR,
    ),
    "maxima_minima": (lambda: ev.Maxima(-uccle["1d"], distribution="gno", minima=True), {}),
    "floods": (
        lambda: lp3(
            "q", floods, between=("low", "high"), low_outliers="grubbs-beck", regional_skew=(0, 0.1)
        ),
        {},
    ),
    "climate": (
        lambda: ev.GEV("sea_level", sea, location="offset(year / 1000)", scaling="year"),
        YEAR,
    ),
    "low_flows": (lambda: ev.Maxima(with_zeros(), distribution="weibull", minima=True), {}),
    "gpd": (
        lambda: ev.GPD(
            rain, threshold=20, decluster="48h", shape_prior=ev.priors.pc(), priors=bound
        ),
        {},
    ),
    "seasonal_rate": (
        lambda: ev.GPD(rain, threshold=20, rate="harmonic(date)", scale="harmonic(date)"),
        {"at": {"date": "all"}},
    ),
    "average": (
        lambda: SimpleNamespace(fit=partial(ev.average_thresholds, rain, thresholds=[15, 20])),
        {},
    ),
    "rlargest": (lambda: ev.RLargest(venice, r=3, shape_prior=ev.priors.flat()), {}),
    "point_process": (lambda: ev.PointProcess(rain, threshold=20 + rain.index.month % 2), {}),
    "seasons": (
        lambda: ev.Seasons({"a": ev.GEV(uccle["1d"]), "b": ev.GEV(uccle["1h"], shape=0)}),
        {},
    ),
    "idf": (lambda: ev.IDF(uccle, logistic=[("10min", "1h")]), {"duration": "2h"}),
    "idf_multiscaling": (
        lambda: ev.IDF(uccle, multiscaling=True, step="1min"),
        {"duration": "2min"},
    ),
    "bivariate": (
        lambda: ev.Bivariate("1d", "1h", uccle, shape_prior=ev.priors.uniform()),
        {"margin": 2},
    ),
    "regional": (lambda: ev.Regional(sites), {"site": "site 1"}),
    "spatial": (
        lambda: ev.Regional(network.values, descriptors=network.places, coordinates=("x", "y")),
        {"at": {"x": 50, "y": 50}},
    ),
    "persistence": (lambda: ev.Persistence(rain, threshold=20), {"duration": "2d"}),
    "storms": (lambda: ev.StormGenerator(hourly_rain("mediterranean", 8, 1)), {"duration": "6h"}),
}

if __name__ == "__main__":
    folder = Path(__file__).parent / f"v{FORMAT_VERSION}"
    folder.mkdir(exist_ok=True)
    for name in sys.argv[1:] or MODELS:
        make, question = MODELS[name]
        if not (path := folder / f"{name}.nc").exists():
            with quiet():
                fit = make().fit(draws=10, chains=2, seed=1, progressbar=False)
                levels = fit.return_levels(50, **question).iloc[0].tolist()
            fit.save(path)
            answer = {"pymc": pm.__version__, "question": question, "levels": levels}
            path.with_suffix(".json").write_text(json.dumps(answer) + "\n")
