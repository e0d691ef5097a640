"""The GEV and the GPD: functions of given parameters, and PyMC distributions.

``GEV`` and ``GPD`` import PyMC on first use; the functions do not need it.
"""

from typing import Any

from evbayes.distributions.functions import (
    gev_cdf,
    gev_logcdf,
    gev_logpdf,
    gev_pdf,
    gev_quantile,
    gev_random,
    gev_return_level,
    gev_sf,
    gpd_cdf,
    gpd_logpdf,
    gpd_logsf,
    gpd_pdf,
    gpd_quantile,
    gpd_random,
    gpd_sf,
)

__all__ = [
    "GEV",
    "GPD",
    "gev_cdf",
    "gev_logcdf",
    "gev_logpdf",
    "gev_pdf",
    "gev_quantile",
    "gev_random",
    "gev_return_level",
    "gev_sf",
    "gpd_cdf",
    "gpd_logpdf",
    "gpd_logsf",
    "gpd_pdf",
    "gpd_quantile",
    "gpd_random",
    "gpd_sf",
]


def __getattr__(name: str) -> Any:
    if name not in ("GEV", "GPD"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from evbayes.distributions import variables

    return getattr(variables, name)
