"""Finding the columns that give a table's time, and making an index of them."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evbayes.errors import InputError
from evbayes.series.reading import dates
from evbayes.series.reading.layout import kind_of
from evbayes.series.reading.names import role
from evbayes.series.reading.numbers import Cell, floats, shape_of, spellings
from evbayes.series.reading.request import Request, count, find_name
from evbayes.series.reading.table import Table

_PARTS = ("year", "month", "day", "hour", "minute", "second")
_CLOCK_MS = {"hour": (3_600_000, 24), "minute": (60_000, 59), "second": (1000, 60)}
_SPLIT_YEAR = r"(\d{4}) ?[-/] ?(\d\d)?(\d\d)"
_SUMMARY = (
    r"(?i)^\W*((grand|sub|annual|overall) ?)?(totals?|totale|sum|summe|somme|suma|gesamt|mean|avg"
    r"|average|moyenne|mittel(wert)?|media|median|max(imum)?|min(imum)?|count|std|stdev|sd)\b\D*$"
)


@dataclass(frozen=True)
class Times:
    """The rows that have a time, their index, and the columns that it was made from."""

    table: Table
    index: pd.Index | None
    used: list[str]


def find_time_columns(table: Table, request: Request) -> dict[str, str]:
    """Return ``{part: column}`` for the columns that give the time, by name and by content."""
    if request.no_time:
        return {}
    if request.time:
        return _given(table, [find_name(name, list(table.columns)) for name in request.time])
    named: dict[str, str] = {}
    for name, column in table.columns.items():
        if column.sample(1):
            named.setdefault(role(name), name)
    dated = [name for name in table.columns if _mostly(table, name, "date")]
    dated.sort(key=lambda name: role(name) not in ("date", "time"))
    year = named.get("year")
    if year and not (_mostly(table, year, "number") or _has_split_years(table, year)):
        year = None
    if year and (not dated or _one_row_a_year(table, year)):
        return _calendar_parts(table, {**named, "year": year}, with_date=bool(dated))
    numeric = [name for name in table.columns if role(name) in ("date", "time", "day")]
    for name in (*dated, *numeric):
        if way := _way_of(table, name):
            return {way: name, **(_clock_parts(table, named, name) if way != "year" else {})}
    return _unnamed(table)


def _given(table: Table, names: list[str]) -> dict[str, str]:
    if len(names) == 1:
        way = _way_of(table, names[0]) or ("year" if _mostly(table, names[0], "number") else "date")
        return {way: names[0], **(_clock_parts(table, {}, names[0]) if way != "year" else {})}
    if _way_of(table, names[0]) == "date" and len(names) == 2:
        return {"date": names[0], "hour" if role(names[1]) == "hour" else "clock": names[1]}
    if len(names) == 2 and role(names[1]) == "doy":
        return {"year": names[0], "doy": names[1]}
    by_role = {role(name): name for name in names}
    if set(by_role) == set(_PARTS[: len(names)]):
        return by_role
    return dict(zip(_PARTS, names, strict=False))


def _mostly(table: Table, name: str, kind: str) -> bool:
    kinds = [found for found in map(kind_of, table[name].sample()) if found]
    return 2 * kinds.count(kind) > len(kinds)


def _numbers(table: Table, name: str) -> np.ndarray:
    values = floats(table[name])
    return values[~np.isnan(values)]


def _has_split_years(table: Table, name: str) -> bool:
    """Whether a column holds years such as 1990/91."""
    found = [re.fullmatch(_SPLIT_YEAR, cell) for cell in table[name].sample() if cell[0].isdigit()]
    return bool(found) and all(pair and (int(pair[1]) + 1) % 100 == int(pair[3]) for pair in found)


def _one_row_a_year(table: Table, name: str) -> bool:
    if _has_split_years(table, name):
        return True
    years = _numbers(table, name)
    return 1 < len(years) == len(np.unique(years))


def _way_of(table: Table, name: str) -> str | None:
    """Tell how a single column gives the time, if it does."""
    if _has_split_years(table, name):
        return "year"
    if _mostly(table, name, "date"):
        return "date"
    if not _mostly(table, name, "number"):
        return None
    cells = [cell for cell in table[name].sample() if kind_of(cell) == "number"]
    if all(re.match(r"[12]\d{3}(0[1-9]|1[0-2])([0-3]\d|$)", cell) for cell in cells):
        if all(dates.date_form(shape_of(cell)) and cell[8:10] <= "24" for cell in cells):
            return "date"
        if all(len(cell) == 6 for cell in cells):
            return "yyyymm"
    values = _numbers(table, name)
    low, high = values.min(), values.max()
    if role(name) == "year" or (role(name) != "day" and low >= 1000 and high <= 2500):
        in_order = (np.diff(values) >= 0).all() or (np.diff(values) <= 0).all()
        return "year" if role(name) in ("year", "date") or in_order else None
    if role(name) in ("date", "time") and low > 1e8 and high < 1e13:
        return "epoch"
    is_date = role(name) == "date" and name.lower() != "data"
    return "serial" if high < 110_000 and low > (60 if is_date else 10_000) and role(name) else None


def _calendar_parts(table: Table, named: dict[str, str], *, with_date: bool) -> dict[str, str]:
    """Return the year, and as many of month, day, hour, minute and second as follow it."""
    parts = {"year": named["year"]}
    annual = _one_row_a_year(table, named["year"])
    if with_date or (annual and "day" not in named) or _has_split_years(table, named["year"]):
        return parts
    if "month" in named and _is_part(table, named["month"], 12):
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


def _is_part(table: Table, name: str, largest: int) -> bool:
    values = _numbers(table, name)
    if not values.size:
        return largest == 12 and dates.month_number(table[name].sample()[0]) > 0
    return bool(((values >= 0) & (values <= largest) & (values % 1 == 0)).mean() > 0.9)


def _clock_parts(table: Table, named: dict[str, str], date: str) -> dict[str, str]:
    """Return the columns that give the time of day, where the date has none."""
    if date and any(":" in cell for cell in table[date].sample()):
        return {}
    for name in table.columns:
        hhmm = role(name) == "time" and all(
            re.fullmatch(r"([01]?\d|2[0-4])?[0-5][05]|0", cell) and int(cell) % 100 < 60
            for cell in table[name].sample()
        )
        if name != date and (
            _mostly(table, name, "clock") or (hhmm and _has_hundreds(table, name))
        ):
            return {"clock": name}
    parts = {}
    for part, (_, largest) in _CLOCK_MS.items():
        if part not in named or not _is_part(table, named[part], largest):
            break
        parts[part] = named[part]
    return parts


def _has_hundreds(table: Table, name: str) -> bool:
    return any(len(cell) > 2 for cell in table[name].sample())


def _unnamed(table: Table) -> dict[str, str]:
    """Recognise by content alone a first column of years or dates."""
    names = list(table.columns)
    if role(names[0]) == "counter" and len(names) > 2:
        names = names[1:] if _way_of(table, names[0]) is None else names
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


def _repeats(table: Table, names: list[str]) -> bool:
    same = np.logical_and.reduce([np.diff(floats(table[name])) == 0 for name in names])
    return bool(same.mean() > 0.3)


def read_times(table: Table, parts: dict[str, str], request: Request) -> Times:
    """Make the index. Rows with no time are left out if they are plainly not observations."""
    if not parts:
        return Times(_without_summary(table, request), None, [])
    way, name = next(iter(parts.items()))
    if list(parts) == ["year"]:
        years = _years(table, name, request)
        keep = _timed_rows(table, parts, ~np.isnan(years), request)
        return Times(table.where(keep), year_index(years[keep]), [name])
    if way in ("serial", "epoch"):
        stamps = _counted(table, name, way, request)
        stamps += np.nan_to_num(_time_of_day(table, parts)).astype("m8[ms]")
    else:
        fields = _fields(table, parts, request)
        stamps = dates.to_stamps(fields, request)
        if "doy" in parts:
            stamps = _add_days(stamps, floats(table[parts["doy"]]))
        if np.isnat(stamps).any() and (index := dates.in_360_day_calendar(fields)) is not None:
            request.notes.append("The dates follow a 360-day calendar.")
            return Times(table, index.rename("time"), list(parts.values()))
    keep = _timed_rows(table, parts, ~np.isnat(stamps), request)
    index = pd.DatetimeIndex(stamps if keep.all() else stamps[keep], name="time", copy=False)
    return Times(table.where(keep), index, list(parts.values()))


def year_index(years: np.ndarray) -> pd.Index:
    """Index by whole years, or by time if the years have fractions."""
    whole = np.floor(years).astype(np.int64)
    if (whole == years).all():
        return pd.Index(whole, name="year")
    start, end = ((whole + after - 1970).astype("M8[Y]").astype("M8[us]") for after in (0, 1))
    return pd.DatetimeIndex(start + (end - start) * (years - whole), name="time").round("s")


def _years(table: Table, name: str, request: Request) -> np.ndarray:
    if _has_split_years(table, name):
        request.notes.append("A year such as 1990/91 is indexed by its first half, 1990.")
        found = (re.fullmatch(_SPLIT_YEAR, cell) for cell in table[name].text())
        return np.array([float(pair[1]) if pair else np.nan for pair in found])
    kinds = spellings(table[name])
    grouped = kinds == Cell.POINT_OR_THOUSANDS
    years = floats(table[name], "," if grouped.any() else ".")
    years[~((years >= 0) & (years < 1e6))] = np.nan
    return years


def _whole(values: np.ndarray, largest: int) -> np.ndarray:
    """Return whole numbers from 0 to ``largest``, and -1 for anything else."""
    fits = (values >= 0) & (values <= largest) & (np.floor(values) == values)
    return np.where(fits, values, -1).astype(np.int32)


def _fields(table: Table, parts: dict[str, str], request: Request) -> np.ndarray:
    if "date" in parts:
        fields = dates.read_dates(table, parts["date"], request)
    else:
        fields = np.zeros(len(table), dtype=dates.FIELDS)
        fields["marks"], fields["month"], fields["day"] = dates.FOUND, 1, 1
    if "yyyymm" in parts:
        fields["year"], fields["month"] = divmod(
            _whole(floats(table[parts["yyyymm"]]), 299912), 100
        )
    if "year" in parts:
        fields["year"] = _whole(_years(table, parts["year"], request), 9999)
        if 0 < fields["year"].max() < 100 and fields["year"][fields["year"] >= 0].min() != 1:
            raise InputError(
                f"Column {parts['year']!r} needs years of four digits. Add the century."
            )
    if "month" in parts:
        months = table[parts["month"]]
        by_name = months.map(
            lambda texts: np.array([dates.month_number(t.decode()) for t in texts])
        )
        fields["month"] = np.where(by_name > 0, by_name, _whole(floats(months), 12))
    if "day" in parts:
        fields["day"] = _whole(floats(table[parts["day"]]), 31)
    if {"clock", "hour"} & set(parts):
        clock = _time_of_day(table, parts, fields)
        fields["marks"][np.isnan(clock)] = 0
        fields["ms"] += np.nan_to_num(clock, copy=False).astype(np.int32)
    return fields


def _time_of_day(
    table: Table, parts: dict[str, str], fields: np.ndarray | None = None
) -> np.ndarray:
    """Return milliseconds since midnight, or NaN. A clock's zone is written into ``fields``."""
    total = np.zeros(len(table))
    for part, (length, largest) in _CLOCK_MS.items():
        if part in parts:
            values = _whole(floats(table[parts[part]]), largest)
            total += np.where(values < 0, np.nan, values * length)
    if "clock" not in parts:
        return total
    column = table[parts["clock"]]
    if not _mostly(table, parts["clock"], "clock") and _has_hundreds(table, parts["clock"]):
        hours, minutes = divmod(_whole(floats(column), 2400), 100)
        return np.where((hours < 0) | (minutes > 59), np.nan, (hours * 60 + minutes) * 60_000)
    clock = column.map(lambda texts: dates.date_fields(texts, dates.clock_form))
    if fields is not None:
        fields["zone"] += clock["zone"]
        fields["marks"] |= (clock["marks"] & dates.ZONED) * (fields["marks"] > 0)
    unstated = (spellings(column) <= Cell.GAP) & (clock["marks"] == 0)
    return np.where((clock["marks"] > 0) | unstated, clock["ms"], np.nan)


def _add_days(new_year: np.ndarray, days: np.ndarray) -> np.ndarray:
    stamps = new_year + (_whole(days, 366) - 1).astype("m8[D]")
    day = stamps - (new_year - new_year.astype("M8[Y]"))
    stamps[day.astype("M8[Y]") != new_year.astype("M8[Y]")] = np.datetime64("NaT", "us")
    return stamps


def _counted(table: Table, name: str, way: str, request: Request) -> np.ndarray:
    """Convert spreadsheet day numbers or Unix times."""
    values = floats(table[name], "," if request.decimal == "," else ".")
    values[~(np.abs(values) < (1e13 if way == "epoch" else 110_000))] = np.nan
    if way == "serial":
        origin, seconds = "1899-12-30", np.round(values * 86_400)
        request.warnings.append(
            f"Column {name!r} was taken as spreadsheet day numbers in the 1900 date system. "
            "If it comes from an old Mac workbook, or counts something else, save it as dates."
        )
    else:
        origin, seconds = "1970-01-01", values / (1000 if np.nanmax(values) > 1e11 else 1)
        request.notes.append(f"Column {name!r} was taken as Unix time, in UTC.")
    return np.datetime64(origin, "us") + (seconds * 1e6).astype("m8[us]")


def _timed_rows(
    table: Table, parts: dict[str, str], timed: np.ndarray, request: Request
) -> np.ndarray:
    """Refuse an observation with no valid time, and report the other rows that have none."""
    if timed.all():
        return timed
    rest = table.where(~timed)
    name = next(iter(parts.values()))
    values = [column for other, column in rest.columns.items() if other not in parts.values()]
    numbered = np.zeros(len(rest), dtype=bool)
    for column in values:
        numbers = floats(column)
        numbered |= ~np.isnan(numbers) & ~np.isin(numbers, (-99.9, -999, -9999, -99))
    below = rest.lines > (table.lines[timed].max() if timed.any() else table.lines.max())
    undated = np.logical_and.reduce([~rest[part].matches(r"\d") for part in parts.values()])
    footer = below & (undated | ~rest[name].matches(r"^\d")) & (below.sum() <= 12)
    summary = undated & _is_summary(rest)
    repeated_header = rest[name].equals(name)
    if (bad := numbered & ~(footer | summary | repeated_header)).any() or not timed.any():
        row = int(bad.argmax())
        written = " ".join(rest[part].cell(row) for part in parts.values()).strip()
        raise InputError(
            f"Line {rest.lines[row]} has {written!r} as its time, in column {name!r}, which is not "
            f"a valid date or year ({count(max(int(bad.sum()), 1), 'such row')}). Correct it, "
            "or name the column of times with time=."
        )
    _report_left_out(rest, ~repeated_header & (numbered | ~undated & ~footer), request)
    return timed


def _is_summary(table: Table) -> np.ndarray:
    found = [column.matches(_SUMMARY) for column in table.columns.values()]
    return np.logical_or.reduce(found)


def _without_summary(table: Table, request: Request) -> Table:
    """Leave out the rows of totals at the foot of a table that has no times."""
    foot = np.arange(len(table)) >= max(len(table) - 8, 1)
    if not foot.any():
        return table
    summary = foot.copy()
    summary[foot] = np.logical_and.accumulate(_is_summary(table.where(foot))[::-1])[::-1]
    if not summary.any() or summary[foot].all():
        return table
    _report_left_out(table.where(summary), summary[summary], request)
    return table.where(~summary)


def _report_left_out(rest: Table, doubtful: np.ndarray, request: Request) -> None:
    for rows, messages in ((doubtful, request.warnings), (~doubtful, request.notes)):
        if rows.any():
            row = int(rows.argmax())
            text = " ".join(filter(None, (column.cell(row) for column in rest.columns.values())))
            messages.append(
                f"Left out {count(int(rows.sum()), 'row')} with no valid time or not an "
                f"observation, the first on line {rest.lines[row]}: {text[:60]!r}."
            )
