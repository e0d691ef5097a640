"""Daily rainfall from the Australian Bureau of Meteorology."""

import numpy as np

from evbayes._core.messages import plain_name
from evbayes.series.reading.agencies.common import headed_table
from evbayes.series.reading.numbers import floats, read_numbers
from evbayes.series.reading.request import Reading, Request, count
from evbayes.series.reading.source import Source
from evbayes.series.reading.times import read_times


def read_rainfall(source: Source, request: Request) -> Reading | None:
    """Read one-day amounts into "rainfall", and totals over several days beside them."""
    header = (
        r"Productcode,BureauofMeteorologystationnumber,Year,Month,Day,Rainfall[^,]*,Period[^,]*,Q"
    )
    table = headed_table(source, header)
    if table is None:
        return None
    _, key, *_, amount, period, quality = list(table.columns)[:8]
    table, station = table.one_station(key, None, request)
    times = read_times(table, {"year": "Year", "month": "Month", "day": "Day"}, request)
    table = times.table
    rain, days = read_numbers(table, amount, request, codes=()), floats(table[period])
    gathered = (days > 1) & ~np.isnan(rain)
    columns = {
        "rainfall": np.where(gathered, np.nan, rain),
        "multi_day_total": np.where(gathered, rain, np.nan),
        "multi_day_period": np.where(gathered, days, np.nan),
    }
    aliases = dict.fromkeys([plain_name(amount), "rainfall_amount"], "rainfall")
    names = request.aliased(aliases).wanted(list(columns))
    if not request.columns and not gathered.any():
        names = ["rainfall"]
    if gathered.any() and times.index is not None:
        worst = int(np.nanargmax(columns["multi_day_total"]))
        request.warnings.append(
            f"{count(int(gathered.sum()), 'total')} over several days taken as missing in "
            f"'rainfall', and kept in 'multi_day_total'. The largest, {rain[worst]:g} mm in the "
            f"{days[worst]:g} days to {times.index[worst]:%Y-%m-%d}, hides a day of at least "
            f"{rain[worst] / days[worst]:.1f} mm."
        )
    request.notes.append("Each amount fell in the 24 hours to 9 am local time on its date.")
    return Reading(
        "BoM daily rainfall",
        times.index,
        {name: columns[name] for name in names},
        {"rainfall": table[quality].text()},
        {"rainfall": "mm", "multi_day_total": "mm", "multi_day_period": "days"},
        "rainfall",
        {"station": station},
    )
