"""Making an index from the columns that give a table's time."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evbayes.errors import InputError
from evbayes.series.reading import dates, time_columns
from evbayes.series.reading.numbers import Cell, floats, spellings
from evbayes.series.reading.request import Request, count
from evbayes.series.reading.table import BLOCK_ROWS, CellTable, decoded

_SUMMARY = (
    r"(?i)^\W*((grand|sub|annual|overall) ?)?(totals?|totale|sum|summe|somme|suma|gesamt|mean|avg"
    r"|average|moyenne|mittel(wert)?|media|median|max(imum)?|min(imum)?|count|std|stdev|sd)\b\D*$"
)


@dataclass(frozen=True)
class Times:
    """The rows that have a time, their index, and the columns that it was made from."""

    table: CellTable
    index: pd.Index | None
    used: list[str]


def read_times(table: CellTable, parts: dict[str, str], request: Request) -> Times:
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
        fields = calendar_fields(table, parts, request)
        stamps = dates.to_stamps(fields, request)
        if way == "date" and (index := _years_of_peaks(table, name, fields, request)) is not None:
            return Times(table, index, [name])
        if "doy" in parts:
            stamps = _add_days(stamps, floats(table[parts["doy"]]))
        if np.isnat(stamps).any() and (index := dates.in_360_day_calendar(fields)) is not None:
            request.notes.append("The dates follow a 360-day calendar.")
            return Times(table, index.rename("time"), list(parts.values()))
    keep = _timed_rows(table, parts, ~np.isnat(stamps), request)
    index = pd.DatetimeIndex(stamps if keep.all() else stamps[keep], name="time", copy=False)
    return Times(table.where(keep), index, list(parts.values()))


def _years_of_peaks(
    table: CellTable, name: str, fields: np.ndarray, request: Request
) -> pd.Index | None:
    """The years of a list of peaks in which an unknown month or day is written as 00."""
    unknown = (fields["month"] == 0) | (fields["day"] == 0)
    dated = (fields["marks"] > 0) & (fields["year"] > 0) & (fields["month"] <= 12)
    if not (unknown.any() and dated.all()) or len(fields) > 2 * len(np.unique(fields["year"])):
        return None
    request.warnings.append(
        f"Column {name!r} has dates with an unknown month or day, {table.quote(name, unknown)}, "
        "so every row is kept under its calendar year."
    )
    return year_index(fields["year"].astype(float))


def year_index(years: np.ndarray) -> pd.Index:
    """Index by whole years, or by time if the years have fractions."""
    whole = np.floor(years).astype(np.int64)
    if (whole == years).all():
        return pd.Index(whole, name="year")
    start, end = ((whole + after - 1970).astype("M8[Y]").astype("M8[us]") for after in (0, 1))
    return pd.DatetimeIndex(start + (end - start) * (years - whole), name="time").round("s")


def _years(table: CellTable, name: str, request: Request) -> np.ndarray:
    if time_columns.has_split_years(table, name):
        request.notes.append("A year such as 1990/91 is indexed by its first half, 1990.")
        found = (re.fullmatch(time_columns.SPLIT_YEAR, cell) for cell in table[name].text())
        return np.array([float(pair[1]) if pair else np.nan for pair in found])
    kinds = spellings(table[name])
    grouped = kinds == Cell.POINT_OR_THOUSANDS
    years = floats(table[name], "," if grouped.any() else ".")
    years[~((years >= 0) & (years < 1e6))] = np.nan
    hundredths = np.unique(np.round(years[:BLOCK_ROWS] % 1 * 100, 6))
    if len(hundredths) > 2 and np.isin(hundredths[~np.isnan(hundredths)], range(1, 13)).all():
        raise InputError(
            f"Column {name!r} holds {table[name].cell(0)!r} and the like, which look like year and "
            "month, not decimal years. Write them as YYYY-MM."
        )
    return years


def _whole(values: np.ndarray, largest: int) -> np.ndarray:
    """Return whole numbers from 0 to ``largest``, and -1 for anything else."""
    fits = (values >= 0) & (values <= largest)
    whole = np.full(len(values), -1, dtype=np.int32)
    np.copyto(whole, values, casting="unsafe", where=fits)
    whole[whole != values] = -1
    return whole


def calendar_fields(table: CellTable, parts: dict[str, str], request: Request) -> np.ndarray:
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
            lambda texts: np.array([dates.month_number(decoded(t)) for t in texts], "i1")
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
    table: CellTable, parts: dict[str, str], fields: np.ndarray | None = None
) -> np.ndarray:
    """Return milliseconds since midnight, or NaN. A clock's zone is written into ``fields``."""
    total = np.zeros(len(table))
    for part, (length, largest) in time_columns.CLOCK_MS.items():
        if part in parts:
            values = _whole(floats(table[parts[part]]), largest)
            total += values * length
            total[values < 0] = np.nan
    if "clock" not in parts:
        return total
    column = table[parts["clock"]]
    if not time_columns.mostly(table, parts["clock"], "clock") and time_columns.has_hundreds(
        table, parts["clock"]
    ):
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


def _counted(table: CellTable, name: str, way: str, request: Request) -> np.ndarray:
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
    table: CellTable, parts: dict[str, str], timed: np.ndarray, request: Request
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
    _refuse_second_table(rest, repeated_header)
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


def _refuse_second_table(rest: CellTable, headers: np.ndarray) -> None:
    for row in np.flatnonzero(headers).tolist():
        for name, column in rest.columns.items():
            if column.cell(row) not in name:
                raise InputError(
                    f"Line {rest.lines[row]} starts another table, with {column.cell(row)!r} in "
                    f"place of {name!r}. Save each table in a file of its own."
                )


def _is_summary(table: CellTable) -> np.ndarray:
    found = [column.matches(_SUMMARY) for column in table.columns.values()]
    return np.logical_or.reduce(found)


def _without_summary(table: CellTable, request: Request) -> CellTable:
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


def _report_left_out(rest: CellTable, doubtful: np.ndarray, request: Request) -> None:
    for rows, messages in ((doubtful, request.warnings), (~doubtful, request.notes)):
        if rows.any():
            row = int(rows.argmax())
            text = " ".join(filter(None, (column.cell(row) for column in rest.columns.values())))
            messages.append(
                f"Left out {count(int(rows.sum()), 'row')} with no valid time or not an "
                f"observation, the first on line {rest.lines[row]}: {text[:60]!r}."
            )
