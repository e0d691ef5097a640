"""A record's values in time order, for the checks that depend on the order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.types import Floats
from evbayes.classical.record import Record
from evbayes.classical.samples import as_samples
from evbayes.series.annual import year_labels
from evbayes.series.timeline import decimal_years


@dataclass(frozen=True, eq=False)
class Chronology:
    """Valid values, with their times in ``unit`` ("year" or "step") and their index labels."""

    values: Floats
    times: Floats
    labels: pd.Index
    unit: str
    record: Record

    @classmethod
    def of(cls, y: Any, data: Any, *, least: int, purpose: str) -> "Chronology":
        """Order by the index where it holds times or years, and else keep the order given."""
        record = Record.of(y, data, annual=True)
        as_samples(record.valid, least=least, purpose=purpose)
        series = record.series
        years = decimal_years(series.index) if record.dated else _years(series.index)
        times = np.arange(len(series), dtype=float) if years is None else years
        rows = np.flatnonzero(series.notna())
        rows = rows[np.argsort(times[rows], kind="stable")]
        unit = "step" if years is None else "year"
        return cls(series.to_numpy()[rows], times[rows], series.index[rows], unit, record)


def _years(index: pd.Index) -> Floats | None:
    """The index as years, whole or decimal, if its name or its range says that it holds them."""
    if isinstance(index, pd.MultiIndex):
        return None
    years = pd.to_numeric(index, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    whole = year_labels(pd.Index(np.floor(years), name=index.name))
    return years if whole is not None and np.ptp(years) > 0 else None
