"""Finding the columns that give a table's time, by their names and their content."""

import re

import numpy as np

from evbayes._core.messages import plain_name
from evbayes.series.reading import dates
from evbayes.series.reading.layout import kind_of
from evbayes.series.reading.names import role
from evbayes.series.reading.numbers import floats, shape_of
from evbayes.series.reading.request import Request, find_name
from evbayes.series.reading.table import CellTable

_PARTS = ("year", "month", "day", "hour", "minute", "second")
CLOCK_MS = {"hour": (3_600_000, 24), "minute": (60_000, 59), "second": (1000, 60)}
SPLIT_YEAR = r"(\d{4}) ?[-/] ?(\d\d)?(\d\d)"


def find_time_columns(table: CellTable, request: Request) -> dict[str, str]:
    """Return ``{part: column}`` for the columns that give the time, by name and by content."""
    if request.no_time:
        return {}
    if request.time:
        return _given(table, [find_name(name, list(table.columns)) for name in request.time])
    named: dict[str, str] = {}
    # "mm" is the month only for want of another, as it may also be minutes or millimetres.
    for name in sorted(table.columns, key=lambda name: name == "mm"):
        if table[name].sample(1):
            named.setdefault(
                "minute" if name == "mm" and "MM" in table and "hh" in table else role(name), name
            )
    dated = [name for name in table.columns if mostly(table, name, "date")]
    dated.sort(key=lambda name: role(name) not in ("date", "time"))
    year = named.get("year")
    if year and not (mostly(table, year, "number") or has_split_years(table, year)):
        year = None
    if year and (not dated or _one_row_a_year(table, year)):
        named |= {"year": year} | (
            {} if dated or "month" in named else _by_place(table, year, request)
        )
        return _calendar_parts(table, named, with_date=bool(dated))
    numeric = [name for name in table.columns if role(name) in ("date", "time", "day")]
    for name in (*dated, *numeric):
        if way := _way_of(table, name):
            return {way: name, **(_clock_parts(table, named, name) if way != "year" else {})}
    if list(parts := _unnamed(table)) == ["year"]:
        parts |= _by_place(table, parts["year"], request)
    return parts or _year_last(table)


def _by_place(table: CellTable, year: str, request: Request) -> dict[str, str]:
    """A month and a day that follow a year, under names that are not known."""
    names = list(table.columns)
    after = names[names.index(year) + 1 : -1][:2]
    if len(after) < 2 or _one_row_a_year(table, year) or not _are_month_and_day(table, *after):
        return {}
    request.warnings.append(
        f"The columns {after[0]!r} and {after[1]!r} were taken as the month and the day. If they "
        f"are not, pass time={year!r}."
    )
    return dict(zip(("month", "day"), after, strict=True))


def _year_last(table: CellTable) -> dict[str, str]:
    """A day and a month in either order, and then a year, with no header."""
    names = list(table.columns)
    if len(names) < 4 or names[2] != "column_3" or _way_of(table, names[2]) != "year":
        return {}
    for month, day in (names[:2], names[1::-1]):
        if _are_month_and_day(table, month, day):
            return {"year": names[2], "month": month, "day": day}
    return {}


def _are_month_and_day(table: CellTable, month: str, day: str) -> bool:
    """Days must pass 12, which tells them from months, and from the ranks of a year's peaks."""
    if not (mostly(table, month, "number") and mostly(table, day, "number")):
        return False
    months, days = (set(_numbers(table, name)) for name in (month, day))
    return months <= set(range(1, 13)) and days <= set(range(1, 32)) and max(days) > 12


def _given(table: CellTable, names: list[str]) -> dict[str, str]:
    if len(names) == 1:
        way = _way_of(table, names[0]) or ("year" if mostly(table, names[0], "number") else "date")
        return {way: names[0], **(_clock_parts(table, {}, names[0]) if way != "year" else {})}
    if _way_of(table, names[0]) == "date" and len(names) == 2:
        return {"date": names[0], "hour" if role(names[1]) == "hour" else "clock": names[1]}
    if len(names) == 2 and role(names[1]) == "doy":
        return {"year": names[0], "doy": names[1]}
    by_role = {role(name): name for name in names}
    if set(by_role) == set(_PARTS[: len(names)]):
        return by_role
    return dict(zip(_PARTS, names, strict=False))


def mostly(table: CellTable, name: str, kind: str) -> bool:
    """Whether most of a column's first cells are of this kind."""
    kinds = [found for found in map(kind_of, table[name].sample()) if found]
    return 2 * kinds.count(kind) > len(kinds)


def _numbers(table: CellTable, name: str) -> np.ndarray:
    values = floats(table[name].start())
    return values[~np.isnan(values)]


def has_split_years(table: CellTable, name: str) -> bool:
    """Whether a column holds years such as 1990/91."""
    found = [re.fullmatch(SPLIT_YEAR, cell) for cell in table[name].sample() if cell[0].isdigit()]
    return bool(found) and all(pair and (int(pair[1]) + 1) % 100 == int(pair[3]) for pair in found)


def _one_row_a_year(table: CellTable, name: str) -> bool:
    if has_split_years(table, name):
        return True
    years = _numbers(table, name)
    return 1 < len(years) == len(np.unique(years))


def _way_of(table: CellTable, name: str) -> str | None:
    """Tell how a single column gives the time, if it does."""
    if has_split_years(table, name):
        return "year"
    if mostly(table, name, "date"):
        return "date"
    if not mostly(table, name, "number"):
        return None
    cells = [cell for cell in table[name].sample() if kind_of(cell) == "number"]
    if all(re.match(r"[12]\d{3}(0[1-9]|1[0-2])([0-3]\d|$)", cell) for cell in cells):
        if all(dates.date_form(shape_of(cell)) and cell[8:10] <= "24" for cell in cells):
            return "date"
        if all(len(cell) == 6 for cell in cells):
            return "yyyymm"
    if not (values := _numbers(table, name)).size:
        return None
    low, high = values.min(), values.max()
    if role(name) == "year" or (role(name) != "day" and low >= 1000 and high <= 2500):
        in_order = (np.diff(values) >= 0).all() or (np.diff(values) <= 0).all()
        return "year" if role(name) in ("year", "date") or in_order else None
    if role(name) in ("date", "time") and low > 1e8 and high < 1e13:
        return "epoch"
    is_date = role(name) == "date"
    return "serial" if high < 110_000 and low > (60 if is_date else 10_000) and role(name) else None


def _calendar_parts(table: CellTable, named: dict[str, str], *, with_date: bool) -> dict[str, str]:
    """Return the year, and as many of month, day, hour, minute and second as follow it."""
    parts = {"year": named["year"]}
    annual = _one_row_a_year(table, named["year"])
    if with_date or (annual and "day" not in named) or has_split_years(table, named["year"]):
        return parts
    if (
        "month" in named
        and ("day" in named or "doy" not in named)
        and _is_part(table, named["month"], 12)
    ):
        parts["month"] = named["month"]
        if "day" in named:
            parts["day"] = named["day"]
    elif not annual and (doy := named.get("doy") or named.get("day")) and _is_part(table, doy, 366):
        parts["doy"] = doy
    elif not annual and (date := named.get("date")) and _way_of(table, date) in ("date", "serial"):
        return {_way_of(table, date) or "": date, **_clock_parts(table, named, date)}
    if "day" in parts or "doy" in parts:
        parts |= _clock_parts(table, named, "")
    return parts


def _is_part(table: CellTable, name: str, largest: int) -> bool:
    values = _numbers(table, name)
    if not values.size:
        return largest == 12 and dates.month_number(table[name].sample()[0]) > 0
    return bool(((values >= 0) & (values <= largest) & (values % 1 == 0)).mean() > 0.9)


def _clock_parts(table: CellTable, named: dict[str, str], date: str) -> dict[str, str]:
    """Return the columns that give the time of day, where the date has none."""
    if date and any(":" in cell for cell in table[date].sample()):
        return {}
    days = table[date].sample() if date else []
    repeating = 3 * len(set(days)) < 2 * len(days)
    for name in (name for name in table.columns if _may_name_clock(name, repeating)):
        hhmm = role(name) == "time" and all(
            re.fullmatch(r"([01]?\d|2[0-4])?[0-5][05]|0", cell) and int(cell) % 100 < 60
            for cell in table[name].sample()
        )
        if name != date and (mostly(table, name, "clock") or (hhmm and has_hundreds(table, name))):
            return {"clock": name}
    parts = {}
    for part, (_, largest) in CLOCK_MS.items():
        if part not in named or not _is_part(table, named[part], largest):
            break
        parts[part] = named[part]
    return parts


def _may_name_clock(name: str, needed: bool) -> bool:
    """Whether a column may give the row's time of day, unlike "duration" or "time_of_gust".

    A name that is not known serves where the dates repeat, and so need a clock.
    """
    if name.startswith("column_") or role(name) == "hour":
        return True
    other = re.search(r"max|min|peak|gust|_of_(?!day)|^(dur|dauer|duur)", plain_name(name))
    return (needed or role(name) == "time") and not other


def has_hundreds(table: CellTable, name: str) -> bool:
    """Whether a column of clock times is written as 930 and 1400, not as bare hours."""
    return any(len(cell) > 2 for cell in table[name].sample())


def _unnamed(table: CellTable) -> dict[str, str]:
    """Recognise by content alone years or dates that come first, or after a gauge's number."""
    names = list(table.columns)
    if role(names[0]) == "counter" and len(names) > 2:
        names = names[1:] if _way_of(table, names[0]) is None else names
    found = _leading(table, names)
    for skipped in range(1, min(3, len(names) - 1)):
        cells = table[names[skipped - 1]].sample()
        if len(found) > 1 or 3 * len(set(cells)) > len(cells):
            break
        found = _leading(table, names[skipped:]) or found
    return found


def _leading(table: CellTable, names: list[str]) -> dict[str, str]:
    way = _way_of(table, names[0]) if len(names) > 1 else None
    if way is None:
        return {}
    steps = np.abs(np.diff(_numbers(table, names[0])))
    if way != "year":
        return {way: names[0]} if way in ("date", "yyyymm") else {}
    if steps.size and np.median(steps) > 2:
        return {}
    parts = {"year": names[0]}
    if steps.size and np.median(steps) == 0:
        for part, name, largest in zip(_PARTS[1:], names[1:-1], (12, 31, 24, 59), strict=False):
            if not name.startswith("column_") or not _is_part(table, name, largest):
                break
            if part != "month" and not _repeats(table, list(parts.values())):
                break
            parts[part] = name
    return parts


def _repeats(table: CellTable, names: list[str]) -> bool:
    same = np.logical_and.reduce([np.diff(floats(table[name].start())) == 0 for name in names])
    return bool(same.mean() > 0.3)
