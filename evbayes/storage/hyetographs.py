"""A design storm as a file for a drainage model."""

import csv
import io
import textwrap
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from evbayes._core.arguments import choice
from evbayes._core.files import write_whole
from evbayes._core.messages import bracketed, printable
from evbayes.errors import InputError
from evbayes.series.durations import duration_hours


def write_hyetograph(
    storm: pd.Series, path: str | PathLike[str], *, format: str | None = None
) -> Path:
    """Write what ``fit.hyetograph`` gave, as CSV or as a time series file for SWMM.

    Parameters
    ----------
    format : {"csv", "swmm"}, optional
        By default "csv" if the name ends in ``.csv``, and else "swmm". The CSV has each block's
        start and end in minutes, its depth and its intensity per hour. The other has each block's
        start and depth, for a rain gage of the format VOLUME whose interval is the storm's step.
    """
    starts, step = block_times(storm)
    target = Path(path).expanduser()
    usual = "csv" if target.suffix.lower() == ".csv" else "swmm"
    if choice("format", format or usual, ("csv", "swmm")) == "csv":
        write_whole(target, _csv(storm, starts / 60, step / 60).encode("utf-8", "replace"))
    else:
        write_whole(target, _swmm(storm, starts, step).encode("ascii", "replace"))
    return target


def block_times(storm: pd.Series) -> tuple[np.ndarray, float]:
    """In seconds, the start of each block and the length of one."""
    if not isinstance(storm, pd.Series) or storm.index.dtype.kind != "m" or storm.empty:
        raise InputError("A storm is needed: the Series that fit.hyetograph() gives.")
    starts = storm.index.total_seconds().to_numpy()
    steps = np.diff(starts) if len(starts) > 1 else [3600 * duration_hours(storm.attrs.get("step"))]
    if not (
        min(steps) > 0 and np.ptp(steps) < 0.01 and np.isfinite(storm).all() and storm.min() >= 0
    ):
        raise InputError("A storm needs even steps, each with a depth of 0 or more. Mend this one.")
    return starts, float(np.mean(steps))


def _csv(storm: pd.Series, starts: np.ndarray, step: float) -> str:
    units, text = printable(storm.attrs.get("units", "")), io.StringIO()
    failed = " UNRELIABLE" * (storm.name == "UNRELIABLE")
    names = bracketed("depth", units), bracketed("intensity", units and f"{units}/h")
    rows = np.column_stack([starts, starts + step, storm, storm * 60 / step])
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["start (min)", "end (min)", *(name + failed for name in names)])
    writer.writerows([f"{value:.7g}" for value in row] for row in rows)
    return text.getvalue()


def _swmm(storm: pd.Series, starts: np.ndarray, step: float) -> str:
    if abs(step - round(step)) > 1e-6:
        raise InputError(f"SWMM counts whole seconds, and the step is {step:g}. Choose another.")
    attrs = storm.attrs
    comments = [
        "UNRELIABLE: the fit failed its checks." * (storm.name == "UNRELIABLE"),
        ", ".join(filter(None, [attrs.get("title"), attrs.get("method")])),
        f"Rain gage: format VOLUME, interval {_clock(step)}. Each line is a block's start and its "
        f"{bracketed('depth', attrs.get('units'))}. SWMM takes depths as millimetres in a project "
        "with SI flow units, and as inches in one with US units.",
        *attrs.get("notes", ()),
        *(f"Warning: {warning}" for warning in attrs.get("warnings", ())),
    ]
    # Some versions of SWMM keep only 50 characters for a word, even that of a comment.
    lines = [f"; {line}" for text in comments for line in textwrap.wrap(printable(text), 48)]
    lines += [f"{_clock(start)} {depth:.7g}" for start, depth in zip(starts, storm, strict=True)]
    return "".join(f"{line}\n" for line in lines)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return "{}:{:02}".format(*divmod(minutes, 60)) + f":{second:02}" * bool(second)
