"""The last step for every format: order, units, flags and messages on one DataFrame."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes.errors import InputError, warn
from evbayes.series.reading.request import Reading, Request, count, find_name
from evbayes.series.timeline import tidy_order

_SAME_UNIT = {
    "cfs": "ft3/s",
    "cusecs": "ft3/s",
    "cumecs": "m3/s",
    "m3s-1": "m3/s",
    "inches": "in",
    "degc": "°c",
}


def make_frame(reading: Reading, request: Request, source: str) -> pd.DataFrame:
    """Build the result, and issue the warnings that were gathered."""
    units = _units(reading, request)
    # A column comes back under the name by which it was asked for.
    asked = [name for name in request.columns if name not in reading.categories]
    labels = dict(zip(reading.values, asked or reading.values, strict=False))
    if len(labels) < len(asked):
        raise InputError(f"column= names one column twice: {listing(request.columns)}.")
    columns = {label: reading.values[name] for name, label in labels.items()}
    for name, label in labels.items():
        if name in reading.flags:
            rows, words = pd.factorize(reading.flags.pop(name))
            columns.setdefault(f"{label}_flag", pd.Series(words, dtype=str).array.take(rows))
    if absent := set(request.categories) - reading.categories.keys() - columns.keys():
        raise InputError(
            f"A {reading.format} has no column of categories {listing(sorted(absent))}."
        )
    columns |= {name: pd.Categorical(texts) for name, texts in reading.categories.items()}
    index = _localized(reading.index, request)
    frame, issued = _ordered(pd.DataFrame(columns, index=index, copy=False), reading, request)
    for label in labels.values():
        _count_missing(frame[label], request)
    frame.attrs = {
        "source": source,
        "format": reading.format,
        "units": {label: units[name] for name, label in labels.items() if name in units},
        **reading.facts,
        "notes": [_summary(frame, list(labels.values()), reading.format), *request.notes],
        "warnings": [warn(message) for message in dict.fromkeys(request.warnings)] + issued,
    }
    if codes := reading.facts.get("peak_codes"):
        frame.attrs["peak_codes"] = {labels[name]: own for name, own in codes.items()}
    if len(asked) == 1:
        frame.attrs["default_column"] = asked[0]
    elif reading.default_column in labels:
        frame.attrs["default_column"] = labels[reading.default_column]
    return frame


def _units(reading: Reading, request: Request) -> dict[str, str]:
    """Add the units that the user names to those that the file states."""
    names, given = list(reading.values), request.units
    if given is None or reading.units_applied:
        return reading.units
    if isinstance(given, Mapping):
        aliases = dict(zip(request.columns, names, strict=False))
        named = {aliases.get(key) or find_name(key, names): unit for key, unit in given.items()}
    else:
        default = reading.default_column
        named = dict.fromkeys([default] if default in names and default else names, given)
    for name, unit in named.items():
        if _spelt_alike(reading.units.get(name, unit)) != _spelt_alike(unit):
            raise InputError(
                f"The file gives {name!r} in {reading.units[name]}, not {unit}. units= only "
                "names a unit: leave it out, or give {column: unit} for the others."
            )
    return reading.units | named


def _spelt_alike(unit: str) -> str:
    bare = re.sub(r"[\s^*]", "", unicodedata.normalize("NFKC", unit).lower())
    return _SAME_UNIT.get(bare, bare)


def _localized(index: pd.Index | None, request: Request) -> pd.Index | None:
    if request.timezone is None:
        return index
    if not isinstance(index, pd.DatetimeIndex) or any("UTC" in note for note in request.notes):
        raise InputError("timezone= is for clock times whose zone the file does not give.")
    try:
        return index.tz_localize(request.timezone, ambiguous="infer")
    except Exception as error:  # pandas 2 raises the classes of pytz, pandas 3 ValueError
        raise InputError(
            f"The times do not fit timezone={request.timezone!r} ({error}). "
            "Name a zone such as 'Europe/Paris', or leave it out."
        ) from error


def _ordered(
    frame: pd.DataFrame, reading: Reading, request: Request
) -> tuple[pd.DataFrame, list[str]]:
    if reading.index is None:
        request.notes.append("No column gives a time, so the rows keep the file's order.")
        return frame, []
    if frame.index.name == "year":
        return _ordered_years(frame, reading, request), []
    try:
        return tidy_order(frame)
    except InputError as error:
        reason = str(error).partition(" Keep one value")[0]
        raise InputError(
            f"{reason} Keep one value for each. If the file holds several stations, choose one "
            "with station=; if a column holds the time of day, name both columns in time=; if the "
            "clocks went back, name the zone with timezone=."
        ) from None


def _ordered_years(frame: pd.DataFrame, reading: Reading, request: Request) -> pd.DataFrame:
    """Sort by year. Two values in one year may be two events, so both stay."""
    frame = frame.sort_index(kind="stable")
    if frame.index.has_duplicates:
        years = listing(frame.index[frame.index.duplicated()].unique())
        rows = frame.reset_index(names="\0")
        copies = rows.duplicated().to_numpy()
        if not reading.keep_repeats and copies.sum() == frame.index.duplicated().sum():
            request.warnings.append(f"Rows that repeat one another were merged, in {years}.")
            return frame[~copies]
        request.warnings.append(
            f"More than one row has the year {years}, and all are kept. For annual maxima, check "
            "that they belong to different water years and to one station."
        )
    return frame


def _count_missing(values: pd.Series, request: Request) -> None:
    missing = int(np.isnan(values.to_numpy()).sum())
    if missing == len(values) and request.columns:
        request.warnings.append(f"Column {values.name!r} has no values.")
    elif missing:
        request.notes.append(f"Column {values.name!r} lacks {missing:,} of {len(values):,} values.")


def _summary(frame: pd.DataFrame, labels: list[str], file_format: str) -> str:
    first, last = (str(frame.index[at]).removesuffix(" 00:00:00") for at in (0, -1))
    span = f", {first} to {last}" if frame.index.name else ""
    return f"Read {count(len(frame), 'row')} of {listing(labels)}{span} ({file_format})."
