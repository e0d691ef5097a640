"""Reading the file of a fit, telling what it holds, and taking what a model needs from it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

import evbayes as ev
from evbayes._core.messages import listing
from evbayes.cli.options import Given
from evbayes.errors import InputError, warn
from evbayes.series.annual import is_annual_maxima
from evbayes.series.clock import is_time_index
from evbayes.series.durations import describe_hours, duration_hours
from evbayes.series.reading.names import role
from evbayes.series.timeline import names_time

BLOCKS = ("block", "start_month", "months", "min_coverage")
SPELLING = ("dayfirst", "decimal", "encoding")

_FEWEST_YEARS = 5
_MOST_UNDATED_MAXIMA = 250
_USUAL_MINUTES = (5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 4320)


def read(file: str, given: Given, covariates: Sequence[str], **chosen: Any) -> pd.DataFrame:
    """The columns asked for, with the covariates; or all of them."""
    options = given.among("time", "station", "units", "sheet", "missing", "timezone", *SPELLING)
    options |= {"time": False} if "no_time" in given else {}
    options |= {"missing": []} if "keep_codes" in given else {}
    if "column" in given:
        beside = (
            [] if "covariate_file" in given else [c for c in covariates if not _stands_for_time(c)]
        )
        options["column"] = list(dict.fromkeys([*given["column"], *beside]))
    # A name such as "season" may be a column of text, or stand for the time.
    named = () if "covariate_file" in given else tuple(covariates)
    for own in filter(
        None, dict.fromkeys([named, tuple(c for c in named if not _stands_for_time(c))])
    ):
        # Any fault, such as a covariate that the file lacks, is met again below or later.
        with suppress(InputError):
            return ev.read(file, categories=own, **options | chosen)
    return ev.read(file, **options | chosen)


def value_columns(table: pd.DataFrame, given: Given, covariates: Sequence[str]) -> list[str]:
    numbers = [name for name in table.select_dtypes("number") if name not in covariates]
    return list(given.get("column", numbers))


def only_column(table: pd.DataFrame, names: list[str]) -> str:
    if table.attrs.get("default_column") in names:
        return table.attrs["default_column"]
    if not names:
        raise InputError("The file has no column of values beside the covariates.")
    if len(names) > 1:
        raise InputError(
            f"There are {len(names)} columns of values: {listing(names, limit=40)}. "
            "Choose one with --column."
        )
    return names[0]


def duration_columns(names: Sequence[str]) -> list[str]:
    """The columns labelled with a length of time. A bare number may be a station's."""

    def is_duration(name: str) -> bool:
        try:
            return duration_hours(name) > 0 and not re.fullmatch(r"[\d.,]+", name)
        except InputError:
            return False

    return list(filter(is_duration, names))


def holds_maxima(table: pd.DataFrame, given: Given) -> bool:
    """Whether each row is the extreme of a block, and not a step of a series."""
    if "kind" in given or "blocks_per_year" in given:
        return given.get("kind", "maxima") == "maxima"
    if table.attrs.get("kind") == "annual maxima":
        return True
    if table.index.name is None:
        return len(table) <= _MOST_UNDATED_MAXIMA
    return is_annual_maxima(table.index) and len(table) <= 1.25 * table.index.nunique()


def as_maxima(table: pd.DataFrame, given: Given, what: str = "") -> pd.DataFrame:
    """The table, with a note that it was taken as it stands."""
    for name, value in given.among(*BLOCKS).items():
        if value not in ("year", "water_year"):
            raise InputError(
                f"{name}= takes maxima from a series, and the file already holds maxima. "
                "Leave it out, or give the daily series."
            )
    blocks, extremes = given.get("blocks_per_year", 1), _extremes(given)
    years = table.index.year if is_time_index(table.index) else table.index
    if (seen := len(years) / years.nunique()) > 1.5 * max(blocks, 1):
        raise InputError(
            f"The file has about {seen:.0f} rows a year, so they are not maxima of {blocks:g} a "
            "year. Give their number with --blocks-per-year, or leave it and --kind out."
        )
    name = f"annual {extremes}" if blocks == 1 else f"block {extremes}, {blocks:g} a year"
    note(table, f"Took the {len(table):,} rows as {name}{what}.")
    if table.index.name is None and not given.among("kind", "blocks_per_year"):
        add_warning(table, f"No column gives a year or date. Check that the rows are {name}.")
    return table


def block_extremes(table: pd.DataFrame, column: str, given: Given) -> pd.DataFrame:
    _require_dates(table)
    found = ev.block_maxima(table[column], **given.among(*BLOCKS, "minima"))
    blocks = found.attrs["blocks_per_year"]
    name = {1: "annual", 12: "monthly"}.get(blocks, "seasonal") + f" {_extremes(given)}"
    return _extracted(found.to_frame(), found.attrs, table, given, name)


def duration_extremes(table: pd.DataFrame, column: str, given: Given) -> pd.DataFrame:
    _require_dates(table)
    if given.get("values") == "intensity":
        raise InputError("--values is for a table of maxima. A series holds each step's depth.")
    durations = given.get("durations") or _usual_durations(table.index)
    found = ev.duration_maxima(table[column], durations, **_years(given))
    name = f"annual maxima of the depths over {', '.join(durations)}"
    return _extracted(found, found.attrs, table, given, name)


def window_extremes(table: pd.DataFrame, column: str, given: Given) -> pd.DataFrame:
    """Each year's extreme over one duration, such as the 7-day low flow."""
    if len(given.get("durations", ())) != 1:
        raise InputError("Give --durations one window, such as 7d. For several, use --model idf.")
    _require_dates(table)
    (duration,), minima = given["durations"], "minima" in given
    options: dict[str, Any] = {"statistic": "mean" if minima else "sum"}
    options |= given.among("minima", "statistic")
    wet = minima and not given.among("block", "start_month", "months")
    options |= {"start_month": "wet"} if wet else _years(given)
    found = ev.duration_maxima(table[column], [duration], **options)
    attrs = found.attrs | {"units": {column: found.attrs["units"].get(duration)}}
    given = Given(given | {"start_month": attrs["start_month"]}) if wet else given
    name = f"annual {_extremes(given)} of the {options['statistic']} over {duration}"
    return _extracted(found.set_axis([column], axis=1), attrs, table, given, name)


def _years(given: Given) -> dict[str, Any]:
    if given.get("block", "year") not in ("year", "water_year"):
        raise InputError("Windows of time take annual extremes: --block is year or water-year.")
    options = {"start_month": 10} if given.get("block") == "water_year" else {}
    return options | given.among("start_month", "months", "min_coverage")


def as_peaks(table: pd.DataFrame, given: Given) -> pd.DataFrame:
    """The table, if a threshold model can take it."""
    if "years" in given:
        return note(table, f"Took the {len(table):,} rows as the events of {given['years']} years.")
    if table.index.name and "obs_per_year" not in given and holds_maxima(table, given):
        raise InputError(
            "The file holds annual maxima, and a threshold model needs the whole series. Use "
            "--model gev or, if it lists every event, give the length of the record with --years."
        )
    return note(table, f"Took the {len(table):,} rows as {_series_name(table.index)}.")


def with_covariates(table: pd.DataFrame, given: Given, names: Sequence[str]) -> pd.DataFrame:
    """The table with the covariates of ``--covariate-file``, matched by year or by time."""
    absent = [name for name in names if name not in (*table, "year", "time")]
    if table.index.name == "year":
        table = table.assign(**dict.fromkeys(filter(_is_time, absent), table.index))
    elif is_time_index(table.index):
        table = table.assign(**dict.fromkeys(filter(names_time, absent), table.index))
    wanted = [name for name in absent if name not in table]
    if not wanted:
        return table
    if "covariate_file" not in given:
        raise InputError(
            f"There is no covariate {wanted[0]!r} among the rows to fit, which have "
            f"{listing([*filter(None, table.index.names), *table])}. Check its name, or give "
            "its value for each year with --covariate-file."
        )
    others = ev.read(given["covariate_file"], column=wanted, **given.among(*SPELLING))
    by_year = others.index.name == "year"
    keys = pd.Index(table.index.year) if by_year and is_time_index(table.index) else table.index
    if not (table.index.name and others.index.is_unique and keys.isin(others.index).any()) or (
        others.index.name is None
    ):
        raise InputError(
            f"{given['covariate_file']} needs one row for each year or time that is fitted, and "
            "both files need a column of years or dates."
        )
    table = table.assign(**{name: others[name].reindex(keys).to_numpy() for name in wanted})
    table.attrs["warnings"] = [*table.attrs["warnings"], *others.attrs["warnings"]]
    return note(table, f"Took {listing(wanted)} from {others.attrs['source']}.")


def note(table: pd.DataFrame, message: str) -> pd.DataFrame:
    """Keep a note with the data, where the report also finds it."""
    table.attrs["notes"] = [*table.attrs.get("notes", []), message]
    return table


def add_warning(table: pd.DataFrame, message: str) -> None:
    table.attrs["warnings"] = [*table.attrs.get("warnings", []), warn(message)]


def _stands_for_time(name: str) -> bool:
    return _is_time(name) or names_time(name)


def _is_time(name: str) -> bool:
    """Whether a covariate is the index, under its own name or that of a column of years."""
    return name == "time" or role(name) == "year"


def _extremes(given: Given) -> str:
    return "minima" if "minima" in given else "maxima"


def _require_dates(table: pd.DataFrame) -> None:
    if not is_time_index(table.index):
        found = "several rows for each year" if table.index.name else "no dates"
        raise InputError(
            f"The file has {len(table):,} rows and {found}, so its annual maxima cannot be taken. "
            "Name the dates with --time; or, if the rows are maxima, pass --kind maxima or "
            "--blocks-per-year; or use --model gpd with --obs-per-year or --years."
        )


def _extracted(
    found: pd.DataFrame, attrs: dict[str, Any], table: pd.DataFrame, given: Given, name: str
) -> pd.DataFrame:
    """Extremes with the provenance of their series, if there are enough of them."""
    if len(found) < _FEWEST_YEARS:
        first, last = (str(time)[:10] for time in table.index[[0, -1]])
        short = len(attrs["left_out"])
        raise InputError(
            f"The record is too short: from {first} to {last} it gives only {len(found)} of the "
            f"{_FEWEST_YEARS} {name} that a fit needs, and 30 are better. Use a longer record"
            + (f", or lower --min-coverage, which left out {short}." if short else ".")
        )
    found.attrs = attrs | {key: table.attrs[key] for key in ("source", "format", "notes")}
    block = given.get("block", "year").replace("_", " ")
    rules = [block if block != "year" or "start_month" in given else "calendar year"]
    rules += [f"{k}={v}" for k, v in given.among("start_month", "months").items()]
    series = _series_name(table.index)
    return note(found, f"Took {len(found):,} {name} from {series}, by {', '.join(rules)}.")


def _step_minutes(index: pd.Index) -> float:
    steps = pd.to_timedelta(index[1:10_000] - index[: len(index[1:10_000])])
    return float(np.median(steps.total_seconds())) / 60 if len(steps) else np.nan


def _series_name(index: pd.Index) -> str:
    minutes = _step_minutes(index) if is_time_index(index) else np.nan
    if 28 <= minutes / 1440 <= 31:
        return "a monthly series"
    return {60.0: "an hourly series", 1440.0: "a daily series"}.get(minutes, "a series")


def _usual_durations(index: pd.Index) -> list[str]:
    step = _step_minutes(index)
    usual = [minutes for minutes in _USUAL_MINUTES if minutes % step == 0]
    if len(usual) < 3:
        raise InputError("Name the durations with --durations, in whole steps of the series.")
    return [describe_hours(minutes / 60).replace(" ", "") for minutes in usual]
