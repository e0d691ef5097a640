"""A small model of every kind, with a question that it answers."""

import numpy as np

import evbayes as ev
from evbayes.errors import quiet
from tests.models.storms.climates import hourly_rain

sea, uccle, venice = (ev.datasets.load(name) for name in ("portpirie", "uccle", "venice"))
rain = ev.datasets.load("rain")["rain"][:"1933"]
old = ev.Historical(threshold=4.6, years=20, floods=[4.7])
YEAR = {"at": {"year": 1930}}

EXAMPLES = {
    "gev": (lambda: ev.GEV(sea), {}),
    "rounded": (lambda: ev.GEV(sea.round(1), resolution=0.1, historical=old), {}),
    "quadratic": (lambda: ev.GEV("sea_level", sea, location=ev.quadratic("year")), YEAR),
    "spline": (lambda: ev.GEV("sea_level", sea, location="spline(year, 2)", scale="year"), YEAR),
    "gpd": (lambda: ev.GPD(rain, threshold=30, shape_prior=ev.priors.pc()), {}),
    "rlargest": (lambda: ev.RLargest(venice, r=3), {}),
    "point_process": (lambda: ev.PointProcess(rain, threshold=30), {}),
    "seasons": (lambda: ev.Seasons({"a": ev.GEV(uccle["1d"]), "b": ev.GEV(uccle["1h"])}), {}),
    "idf": (lambda: ev.IDF(uccle[["10min", "1h", "1d"]]), {"duration": "2h"}),
    "bivariate": (lambda: ev.Bivariate("1d", "1h", uccle), {"margin": 2}),
    "independent": (lambda: ev.Bivariate(uccle["1d"], np.roll(uccle["1min"], 7)), {"margin": 1}),
    "regional": (lambda: ev.Regional(uccle["1d"], distribution="lp3"), {}),
    "persistence": (lambda: ev.Persistence(rain, threshold=20), {"duration": "1d"}),
    "storms": (lambda: ev.StormGenerator(hourly_rain("mediterranean", 8, 1)), {"duration": "6h"}),
}


def example(name):
    make, question = EXAMPLES[name]
    with quiet():
        return make(), question
