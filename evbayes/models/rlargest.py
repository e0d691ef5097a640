"""The r largest values of each year."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.arguments import count
from evbayes._core.messages import listing, stamp
from evbayes._core.types import Data
from evbayes.distributions.families.gev import Gev
from evbayes.errors import InputError, warned
from evbayes.models.univariate import Univariate
from evbayes.observations.largest import Largest
from evbayes.observations.maxima import check_blocks
from evbayes.observations.screening import check_count, check_outliers, check_ties
from evbayes.priors.base import PriorLike
from evbayes.regression.formulas import Formulas
from evbayes.series.containers import units_of
from evbayes.series.intake import as_floats
from evbayes.series.records import Record, as_frame, complete_rows, gather
from evbayes.series.timeline import time_columns


class RLargest(Univariate):
    """The joint distribution of each year's r largest independent values (Smith 1986).

    ``mu``, ``sigma`` and ``xi`` are those of the annual maximum, so ``r=1`` is the GEV.

    Parameters
    ----------
    table : DataFrame, 2-D array, list of lists, or list of str
        A row per year, largest first; or the names of those columns in ``data``. Rows may be
        ragged. A column ``year``, and any that a formula names, is not taken as values.
    data : DataFrame or dict, optional
        The table that holds those columns or the covariates.
    r : int, optional
        How many values of each year to use. By default, all.
    location, scale, shape, scaling, shape_prior, priors, minima
        As for :class:`GEV`.
    """

    _observations: Largest
    _data_arguments = ("table", "data", "r")

    def __init__(
        self,
        table: Data,
        data: Data | None = None,
        *,
        r: int | None = None,
        location: str = "1",
        scale: str = "1",
        shape: str | float = "1",
        scaling: str | None = None,
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
        minima: bool = False,
    ) -> None:
        formulas = Formulas.of(Gev(), location, scale, shape, scaling)
        sign = -1 if minima else 1
        ranks, frame = _rank_columns(table, data, formulas.covariates)
        self._record, values, warnings = _sorted_rows(ranks, frame, formulas.covariates, sign)
        r = values.shape[1] if r is None else count("r", r)
        if r > values.shape[1]:
            raise InputError(f"r={r}, but the table has only {values.shape[1]} values a year.")
        first = self._record.table[[self._record.name, *formulas.covariates]]
        rows = complete_rows(first, warnings, "years")
        self._observations = Largest(values[first.notna().all(axis=1).to_numpy()].iloc[:, :r], sign)
        maxima = rows[self._record.name]
        if len(rows) < 5:
            check_count(len(rows), 3, "years")
        warnings += check_blocks(self._record, 1, sign, formulas.covariates)
        warnings += check_ties(maxima, sign) + check_outliers(maxima, sign)
        self._specify(formulas, rows, maxima.to_numpy(), shape_prior, priors, sign)
        self._warnings = (*warnings, *check_count(len(rows), len(self._parameters), "years"))
        self._arguments = {"table": list(values.columns), "data": self._record.table, "r": r}

    def _describe(self) -> dict[str, str]:
        values, kind = self._observations.values, "largest" if self._sign_of() > 0 else "smallest"
        what = f"{values.count().sum():,} values in {len(values)} years"
        return self._facts(f"GEV for the {values.shape[1]} {kind} values of each year", what)


def _rank_columns(table: Any, data: Any, covariates: Sequence[str]) -> tuple[pd.DataFrame, Any]:
    """The columns of values, and the table that holds the covariates."""
    if isinstance(table, list | tuple) and table and all(isinstance(name, str) for name in table):
        frame = as_frame(data)
        if missing := [name for name in table if name not in frame]:
            raise InputError(
                f"There is no column {missing[0]!r}. The columns are {listing(list(frame))}."
            )
        return frame[list(table)], frame
    if hasattr(table, "dims") and np.ndim(table) == 2:
        table = table.to_pandas()
    if isinstance(table, np.ndarray | list | tuple) and all(np.ndim(row) == 1 for row in table):
        rows: list[Any] = [np.ma.filled(np.ma.asarray(row, float), np.nan) for row in table]
        table = pd.DataFrame([dict(enumerate(row)) for row in rows])
    if not isinstance(table, pd.DataFrame):
        raise InputError("table must have a row per year, with its largest values across.")
    dating = [column for column, _ in time_columns(table)]
    aside = [c for c in table if c in (*covariates, *dating) or str(c).endswith("_flag")]
    return table.drop(columns=aside), table if data is None else data


def _sorted_rows(
    ranks: pd.DataFrame, frame: Any, covariates: Sequence[str], sign: int
) -> tuple[Record, pd.DataFrame, list[str]]:
    """The record of each year's most extreme value, the rows in order, and warnings."""
    if ranks.empty:
        raise InputError("The table holds no values. Give a row per year, largest first.")
    given = np.column_stack([as_floats(column) for _, column in ranks.items()])
    ordered = -sign * np.sort(-sign * given, axis=1)
    names = [f"r{k + 1}" for k in range(given.shape[1])]
    first = pd.Series(ordered[:, 0], ranks.index, name=names[0])
    first.attrs = ranks.attrs | {"units": units_of(ranks)}
    record = gather(
        first, frame, covariates, extra=dict(zip(names[1:], ordered.T[1:], strict=True)), blocks=1
    )
    moved = ~((given == ordered) | (np.isnan(given) & np.isnan(ordered))).all(axis=1)
    if moved.any():
        rows = listing([stamp(label) for label in ranks.index[moved]], limit=5)
        record.table.attrs["warnings"] += warned(
            f"{moved.sum()} rows were out of order or had gaps, and were sorted: {rows}."
        )
    return record, record.table[names], record.warnings
