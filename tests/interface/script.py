"""A user's script, for mypy alone."""

import pandas as pd
import pymc as pm

import evbayes as ev

table = ev.datasets.load("uccle")
rain = pd.Series([1.0])

gev = ev.GEV("1d", table, shape_prior=ev.priors.gml()).fit(seed=1)
gev.model.fit(draws=100).model.empirical_levels(10)
gev.return_levels([10, 100])
ev.Maxima([1.0, 2.0], distribution="glo", shape_prior=pm.Normal.dist()).estimate().to_scipy()
print(ev.GPD(rain, threshold=30).fit().model.rate + 1)
ev.PointProcess(rain, threshold="auto").fit().design_life_level(0.05, years=50)
ev.RLargest(table).estimate().confidence_intervals()
ev.Seasons({"a": gev.model}).fit().return_levels(100, season="a")
ev.IDF(table, split="7h").fit(seed=1).intensities(["1h"], 100)
ev.IDF(table).estimate().depths("1h", 100, interval="profile")
pair = ev.Bivariate("1d", "1h", table)
pair.fit().chi()
pair.estimate().joint_exceedance(1, 2)
print(pair.fit().model.family.upper())
ev.Regional(table).fit().growth_curve(100)
ev.Regional(table).estimate().site_levels(100)
ev.Persistence(rain, threshold=20).fit().extremal_index()
ev.Persistence(rain, threshold=20).estimate().cluster_lengths()
ev.StormGenerator(rain).fit().simulate(10)
ev.StormGenerator(rain).estimate().depths("6h", 100)
ev.load("saved.nc").model.fit()
ev.report({"a": gev, "b": gev.model.estimate()}, "report.html")
ev.plot_return_levels(ev.stack({"a": gev}))
ev.deviance_test(gev, gev.model)

# Each of these must be an error, or its comment becomes one.
pair.fit().chii()  # type: ignore[attr-defined]
gev.depths("1h", 100)  # type: ignore[attr-defined]
ev.Regional(table).fit().growth(100)  # type: ignore[attr-defined]
ev.IDF(table).fit(sed=1)  # type: ignore[call-arg]
ev.IDF(table).estimate().depths("1h", 100, intervals="profile")  # type: ignore[call-arg]
ev.GEV(rain, shape_prior=0.1)  # type: ignore[arg-type]
ev.check_fit(gev.model)  # type: ignore[arg-type]
