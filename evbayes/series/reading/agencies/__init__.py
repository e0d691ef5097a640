"""The formats of national agencies, each recognised by its content."""

from evbayes.series.reading.agencies import (
    australia,
    canada,
    europe,
    noaa,
    noaa_hourly,
    rivers,
    sea,
    usgs,
    usgs_peaks,
)
from evbayes.series.reading.request import Reading, Request
from evbayes.series.reading.source import Source

_READERS = (
    usgs_peaks.read_peaks,
    usgs_peaks.read_water_data_peaks,
    usgs_peaks.read_watstore,
    usgs_peaks.refuse_specification,
    usgs.read_water_data,
    usgs.read_series,
    noaa.read_dly,
    noaa.read_daily_csv,
    noaa_hourly.read_isd,
    noaa_hourly.read_lcd,
    sea.read_gesla,
    sea.read_bodc,
    sea.read_ndbc,
    europe.read_knmi,
    europe.read_meteo_france,
    europe.read_dwd,
    europe.read_ecad,
    rivers.read_grdc,
    rivers.read_nrfa,
    rivers.read_nrfa_peaks,
    canada.read_water_survey,
    canada.read_idf,
    australia.read_rainfall,
)


def read_agency_file(source: Source, request: Request) -> Reading | None:
    """Read a text file in an agency's format, or return None if it is in none of them."""
    return next(filter(None, (reader(source, request) for reader in _READERS)), None)
