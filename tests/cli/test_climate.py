"""Attribution from the command line, for a record and for a grid."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import evbayes as ev
from tests.models.climate.records import THEN, scaled, simulate

RAIN = simulate(scaled).round(4)
STUDY = "attribute study.csv --column y --scaling gmst --seed 1"


def test_a_study_in_every_format(evbayes):
    RAIN.to_csv("study.csv")
    study = ev.attribute(ev.GEV("y", RAIN, scaling="gmst"), 2020, versus=THEN, seed=1)
    line = f"{STUDY} --year 2020 --versus gmst=-0.3"
    found = pd.read_csv(io.StringIO(evbayes(line, "--format", "csv").stdout), index_col=[0, 1])
    np.testing.assert_allclose(found, study.table)
    assert json.loads(evbayes(line, "--format", "json").stdout)["findings"] == study.findings()
    assert study.findings()[1] in evbayes(f"{line} --report study.html --no-refit").stdout
    assert "The event of 2020" in Path("study.html").read_text("utf-8")
    assert "--versus" in evbayes.refusal(f"{STUDY} --year 2020")
    assert "not in the record" in evbayes.refusal(f"{STUDY} --year 1900 --versus gmst=0")


def test_a_map_of_an_events_ratio(evbayes):
    rain = xr.concat([simulate(scaled, seed)["y"].to_xarray() for seed in range(3)], "cell")
    data = xr.Dataset({"rain": rain, "gmst": RAIN["gmst"], "event": rain.max("year")})
    data.to_netcdf("grid.nc")
    line = "grid grid.nc out.nc --variable rain --scaling gmst --versus gmst=-0.3 --seed 1"
    for flag, levels in (("event", data["event"]), ("100,150", [100, 150])):
        evbayes(line, "--levels", flag)
        options = {"scaling": "gmst", "levels": levels, "versus": THEN, "seed": 1}
        expected = ev.fit_many(rain, dim="year", covariates=data[["gmst"]], **options)
        np.testing.assert_allclose(xr.load_dataset("out.nc")["risk_ratio"], expected["risk_ratio"])
