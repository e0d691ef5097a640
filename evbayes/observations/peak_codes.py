"""What the qualification codes of a USGS peak-flow file mean for a model of annual maxima."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes.errors import warned
from evbayes.observations.historical import Historical
from evbayes.series.records import FLAGS


@dataclass(frozen=True, eq=False)
class CodedPeaks:
    """The systematic record, the "<" or ">" of each of its rows, and the historical periods."""

    table: pd.DataFrame
    marks: pd.Series
    periods: tuple[Historical, ...]


def interpret(table: pd.DataFrame, name: str, own_history: bool, warnings: list[str]) -> CodedPeaks:
    """Split off the ungauged peaks. With ``own_history``, the user describes them."""
    codes = table[FLAGS].fillna("").astype(str).str.split(",")

    def coded(code: str) -> np.ndarray:
        return np.array([code in row for row in codes], dtype=bool)

    marks = pd.Series(np.select([coded("4"), coded("8")], ["<", ">"], ""), index=table.index)
    historic, outside = coded("7"), coded("7") | coded("O")
    used = historic & table[name].notna().to_numpy()
    used &= not own_history and table.index.dtype.kind == "i" and not outside.all()
    periods = _periods(table[name], marks, used, outside, warnings) if used.any() else ()
    if (left_out := outside & ~used).any():
        warnings += warned(
            f"The peaks of {listing([stamp(label) for label in table.index[left_out]])} lie "
            "outside the systematic record (code 7 or O), and count only as far as "
            "historical= describes them."
        )
    return CodedPeaks(table[~outside].drop(columns=FLAGS), marks[~outside], periods)


def _periods(
    flows: pd.Series, marks: pd.Series, used: np.ndarray, outside: np.ndarray, warnings: list[str]
) -> tuple[Historical, ...]:
    """One period for each run of ungauged years, under the smallest historic peak."""
    peaks = flows[used]
    since = [first for year, first in flows.attrs.get("highest_since", []) if year in peaks.index]
    first = int(min([peaks.index.min(), *(year + 1 for year in since)]))
    last = int(max(peaks.index.max(), flows.index[~outside].min() - 1))
    years = np.setdiff1d(np.arange(first, last + 1), flows.index[~used])
    floods = {
        year: {"<": (None, peak), ">": (peak, None)}.get(mark, peak)
        for (year, peak), mark in zip(peaks.items(), marks[used], strict=True)
    }
    warnings += warned(
        f"The historic peaks of {listing(list(peaks.index))} were taken to be the only ones "
        f"above {peaks.min():g}, the smallest of them, in the {len(years)} ungauged years from "
        f"{first} to {last}. The file does not say so: if you know the period and its "
        "threshold, pass historical=."
    )
    return tuple(
        Historical(
            peaks.min(),
            len(run),
            {year: flood for year, flood in floods.items() if year in run},
            start=int(run[0]),
        )
        for run in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    )
