"""Dates and clock times as people spell them.

A pattern is matched once for each shape of cell, and the digits are then taken by position. That
is fast, keeps day and month apart until the whole column has been seen, and allows 30 February.
"""

import datetime
import re
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import plain_name
from evbayes.errors import InputError
from evbayes.series.reading.request import Request
from evbayes.series.reading.table import CellTable, by_shape, characters, decoded

FIELDS = np.dtype(
    [("year", "i2"), ("month", "i1"), ("day", "i1"), ("ms", "i4"), ("zone", "i2"), ("marks", "u1")]
)
FOUND, EITHER_ORDER, SHORT_YEAR, ZONED, DOTTED = 1, 2, 4, 8, 16
DAY_MS = 86_400_000
ZONES = {
    **dict.fromkeys(("z", "utc", "gmt"), 0),
    **{"est": -5, "cst": -6, "mst": -7, "pst": -8, "akst": -9, "hst": -10, "cet": 1},
    **{"edt": -4, "cdt": -5, "mdt": -6, "pdt": -7, "akdt": -8, "hdt": -9, "cest": 2},
}

_MONTHS = (
    "january janvier januar janner enero gennaio januari janeiro",
    "february fevrier februar febrero febbraio februari fevereiro",
    "march mars marz mrz marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_CLOCK = (
    r"(?P<hour>99?)(?:[:h](?P<minute>99)(?::(?P<second>99)(?:[.,](?P<fraction>9{1,3})9*)?)?|h)?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>" + "|".join(ZONES) + r")?"
    r"(?:(?P<sign>[+-])(?P<zone_hour>99)(?::?(?P<zone_minute>99))?)?"
)
_THEN_CLOCK = rf"(?:(?:t|_|,? +){_CLOCK})?"
_NAME = r"(?P<name>[a-z\x80-\xff]{3,12})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY = r"(?P<day>99?)(?:st|nd|rd|th|er|\.)?"
_YEAR = r"(?P<year>9999|99)"
_FORMS = (
    r"(?P<year>9999)(?P<mark>[-/. _])(?P<month>99?)(?P=mark)(?P<day>99?)"
    rf"(?:(?:t|_|,? +|(?P=mark)){_CLOCK})?",
    rf"(?P<day>99?)(?P<either>[-/.]) ?(?P<month>99?)(?P=either) ?{_YEAR}{_THEN_CLOCK}",
    rf"{_WEEKDAY}{_DAY}[-/ ]?{_NAME},?[-/ ]?{_YEAR}{_THEN_CLOCK}",
    rf"{_WEEKDAY}{_NAME}[-/ ]{_DAY},?[-/ ]{_YEAR}{_THEN_CLOCK}",
    rf"(?P<year>9999)[-/ ]{_NAME}(?:[-/ ](?P<day>99?){_THEN_CLOCK})?",
    rf"{_NAME}[-/ ](?P<year>9999)",
    r"(?P<year>9999)[-/](?P<month>99)",
    r"(?P<month>99?)/(?P<year>9999)",
    r"(?P<year>9999)(?:年|년) ?(?P<month>99?)(?:月|월) ?(?P<day>99?)(?:日|일)" + _THEN_CLOCK,
    r"(?P<year>9999)(?P<month>99)(?P<day>99)"
    r"(?:[t _:]?(?P<hour>99)(?::?(?P<minute>99)(?::?(?P<second>99))?)?(?P<zone>z)?)?",
)
_DATE_PATTERNS = tuple(re.compile(form.encode()) for form in _FORMS)
_CLOCK_PATTERN = re.compile(_CLOCK.encode())
_SLICE = 1 << 16


def month_number(word: str) -> int:
    """Return the month that a name or its abbreviation stands for, or 0."""
    start = plain_name(word)
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(start) >= 3 and any(name.startswith(start) for name in names.split())
    ]
    return months[0] if len(months) == 1 else 0


@lru_cache(maxsize=4096)
def date_form(shape: bytes) -> re.Match[bytes] | None:
    """Match a shape against the spellings of a date."""
    for pattern in _DATE_PATTERNS:
        match = pattern.fullmatch(shape.lower())
        if match and ("name" not in pattern.groupindex or month_number(decoded(match["name"]))):
            return match
    return None


def clock_form(shape: bytes) -> re.Match[bytes] | None:
    """Match a shape against the spellings of a time of day."""
    return _CLOCK_PATTERN.fullmatch(shape.lower())


def date_fields(texts: np.ndarray, form: Any = date_form) -> np.ndarray:
    """Split stored cells into ``FIELDS``. Of two numbers before the year, the first is the day."""
    fields = np.zeros(len(texts), dtype=FIELDS)
    for shape, rows in by_shape(texts):
        if match := form(shape):
            fields[rows] = _fields_of(match, characters(texts)[rows])
    return fields


def _fields_of(match: re.Match[bytes], cells: np.ndarray) -> np.ndarray:
    parts = {name: decoded(text) for name, text in match.groupdict().items() if text}

    def number(name: str, absent: int = 0) -> np.ndarray:
        if name not in parts:
            return np.full(len(cells), absent)
        digits = cells[:, slice(*match.span(name))].astype(np.int64) - ord("0")
        return digits @ 10 ** np.arange(digits.shape[1])[::-1]

    fields = np.zeros(len(cells), dtype=FIELDS)
    fields["year"], fields["day"] = number("year"), number("day", 1)
    fields["month"] = month_number(parts["name"]) if "name" in parts else number("month")
    hour, minute, second = number("hour"), number("minute"), number("second")
    if "half" in parts:
        hour = hour % 12 + 12 * parts["half"].startswith("p")
    milliseconds = number("fraction") * 10 ** (3 - len(parts.get("fraction", "")))
    fields["ms"] = ((hour * 60 + minute) * 60 + second) * 1000 + milliseconds
    offset = (60 * number("zone_hour") + number("zone_minute")) * int(parts.get("sign", "") + "1")
    fields["zone"] = offset + 60 * ZONES.get(parts.get("zone", ""), 0)
    fields["marks"] = ((fields["ms"] <= DAY_MS) & (minute < 60) & (second <= 60)) * (
        FOUND
        + EITHER_ORDER * ("either" in parts)
        + DOTTED * (parts.get("either") == ".")
        + SHORT_YEAR * (len(parts.get("year", "")) == 2)
        + ZONED * ("zone" in parts or "sign" in parts)
    )
    return fields


def read_dates(table: CellTable, name: str, request: Request) -> np.ndarray:
    """Return the ``FIELDS`` of a column, with day, month and century settled."""
    fields = table[name].map(date_fields)
    either = fields["marks"] & EITHER_ORDER > 0
    if either.any() and not _day_is_first(table, name, fields, either, request):
        fields["day"][either], fields["month"][either] = (
            fields["month"][either],
            fields["day"][either],
        )
    if (short := fields["marks"] & SHORT_YEAR > 0).any():
        _add_century(table, name, fields, short, request)
    return fields


def _day_is_first(
    table: CellTable, name: str, fields: np.ndarray, either: np.ndarray, request: Request
) -> bool:
    if request.dayfirst is not None:
        return request.dayfirst
    first, second = either & (fields["day"] > 12), either & (fields["month"] > 12)
    if first.any() and second.any():
        raise InputError(
            f"Column {name!r} has dates with the day first, {table.quote(name, first)}, and with "
            f"the month first, {table.quote(name, second)}. Write them all as YYYY-MM-DD."
        )
    for step, fixed in (("month", "day"), ("day", "month")):
        # Twelve days running in one month of every year are no record, and twelve months are.
        steps, years = fields[step][either], fields["year"][either]
        if not np.ptp(fields[fixed][either]) and set(steps) == set(range(1, 13)) and np.ptp(years):
            request.notes.append("The dates are taken to be a month apart.")
            return step == "month"
    differ = either & (fields["day"] != fields["month"])
    if not (first | second | (fields["marks"] & DOTTED > 0)).any() and differ.any():
        raise InputError(
            f"The dates in column {name!r} are ambiguous: {table.quote(name, differ)} may have "
            "the day or the month first. Pass dayfirst=True or dayfirst=False."
        )
    request.notes.append(f"Dates have the {'month' if second.any() else 'day'} first.")
    return not second.any()


def _add_century(
    table: CellTable, name: str, fields: np.ndarray, short: np.ndarray, request: Request
) -> None:
    """Count centuries along an ordered record, which must not end in the future."""
    dated = fields["marks"] > 0
    years = fields["year"][dated].astype(np.int64)
    within = fields["month"][dated].astype(np.int64) * 100 + fields["day"][dated]
    steps = (np.diff(years) + 50) % 100 - 50
    moves = steps * 10_000 + np.diff(within)
    if (moves > 0).any() and (moves < 0).any():
        raise InputError(
            f"Column {name!r} has years of two digits, {table.quote(name, short)}, and is not in "
            "order of time, so their century is unknown. Write the dates as YYYY-MM-DD."
        )
    elapsed = np.concatenate([[0], np.cumsum(steps)])
    anchor = int(years.argmax() if years.max() > 99 else elapsed.argmax())
    now = datetime.date.today().year
    start = years[anchor] if years[anchor] > 99 else now - (now - years[anchor]) % 100
    full = np.where(years > 99, years, start + elapsed - elapsed[anchor])
    fields["year"][dated] = full
    request.warnings.append(
        f"Column {name!r} has years of two digits, taken as {full.min()} to {full.max()}. "
        "If that is wrong, write them with four digits."
    )


def to_stamps(fields: np.ndarray, request: Request) -> np.ndarray:
    """Return ``datetime64`` values on one clock, with NaT where there is no such date."""
    zones = np.unique(fields["zone"][fields["marks"] & ZONED > 0])
    standard = int(zones[0]) if zones.size else 0
    if zones.size:
        hours, minutes = divmod(abs(standard), 60)
        clock = f"UTC{'-' if standard < 0 else '+'}{hours:02}:{minutes:02}" if standard else "UTC"
        moved = ", to which those with another offset were moved" if zones.size > 1 else ""
        request.notes.append(f"Times are in {clock}{moved}.")
    stamps = np.empty(len(fields), dtype="datetime64[us]")
    for start in range(0, len(fields), _SLICE):
        part = fields[start : start + _SLICE]
        months = ((part["year"].astype(np.int64) - 1970) * 12 + part["month"] - 1).astype("M8[M]")
        days = months.astype("M8[D]") + (part["day"].astype(np.int64) - 1).astype("m8[D]")
        real = (days.astype("M8[M]") == months) & (part["month"] >= 1) & (part["month"] <= 12)
        real &= (part["marks"] > 0) & (part["year"] > 0)
        ahead = np.where(part["marks"] & ZONED, part["zone"].astype(np.int64) - standard, 0)
        moments = days + (part["ms"] - 60_000 * ahead).astype("m8[ms]")
        stamps[start : start + _SLICE] = np.where(real, moments, np.datetime64("NaT", "ms"))
    return stamps


def in_360_day_calendar(fields: np.ndarray) -> pd.Index | None:
    """Return a CFTimeIndex if the dates have a 30 February and no 31st."""
    month, day = fields["month"], fields["day"]
    fits = (fields["marks"] > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 30)
    if not fits.all() or not ((month == 2) & (day == 30)).any() or len(fields) < 60:
        return None
    import cftime
    import xarray as xr

    days = fields["year"].astype(np.int64) * 360 + (month.astype(np.int64) - 1) * 30 + day - 361
    since = "milliseconds since 0001-01-01"
    return xr.CFTimeIndex(cftime.num2date(days * DAY_MS + fields["ms"], since, "360_day"))
