"""The formats of national agencies, each recognised by its content."""

from evbayes.series.reading.agencies import australia, canada, europe, noaa, rivers, usgs
from evbayes.series.reading.request import Reading, Request
from evbayes.series.reading.source import Source

_READERS = (
    usgs.read_peaks,
    usgs.read_series,
    noaa.read_dly,
    noaa.read_daily_csv,
    europe.read_meteo_france,
    europe.read_dwd,
    europe.read_ecad,
    rivers.read_grdc,
    rivers.read_nrfa,
    canada.read_idf,
    australia.read_rainfall,
)


def read_agency_file(source: Source, request: Request) -> Reading | None:
    """Read a text file in an agency's format, or return None if it is in none of them."""
    return next(filter(None, (reader(source, request) for reader in _READERS)), None)
