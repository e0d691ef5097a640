"""Real networks of gauges, from the folder that EVBAYES_REFERENCE_DATA names."""

import os
from pathlib import Path

import pandas as pd


def read(name, **options):
    return pd.read_csv(Path(os.environ["EVBAYES_REFERENCE_DATA"]) / "data" / name, **options)


def swiss():
    """The maxima by (year, site), the table of sites, and the options of a spatial model."""
    options = {"coordinates": ("x_km", "y_km"), "location": "altitude_m"}
    return (
        read("swiss_summer_maxima_mm.csv", index_col=0),
        read("swiss_sites.csv", index_col=0),
        options,
    )


def colorado():
    rows = read("colorado_station_maxima.csv").query("days >= 193")
    values = rows.pivot(index="year", columns="site", values="max_mm")
    options = {"coordinates": ("lon", "lat"), "location": "elev"}
    return values, read("colorado_sites.csv", index_col=0), options


def heat():
    options = {"coordinates": ("lon", "lat"), "location": "elevation", "link": "identity"}
    return (
        read("ushcn_summer_maxima.csv", index_col=0),
        read("ushcn_sites.csv", index_col=0),
        options,
    )


NETWORKS = {"Swiss rain": swiss, "Colorado rain": colorado, "US heat": heat}
