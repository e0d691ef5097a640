"""How often peaks come, as a log-linear function of covariates.

The count of all peaks gives their mean rate. Given that count, the covariates at which they came
give the slopes, against those of the time watched. Together that is Poisson regression.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from evbayes._core.messages import listing
from evbayes._core.types import Array, Floats, Parameters, Rows
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError, warned
from evbayes.inference.graph import Graph
from evbayes.models.year_round import Year
from evbayes.observations.peaks import LOG_RATE_SD
from evbayes.observations.thresholds import row_shares
from evbayes.regression.design import covariate_values
from evbayes.regression.nodes import cells, centres
from evbayes.regression.predictor import Predictor
from evbayes.regression.syntax import Formula
from evbayes.series.exposure import Exposure, recurs, season_weights
from evbayes.series.records import Record

_NODES = 1000
_SELECTIVE = 0.1
"""A covariate that is lacking this much more often between peaks than at them has no exposure."""


@dataclass(frozen=True, eq=False)
class Rates:
    """``predictor`` has a row for each peak, and ``nodes`` have ``shares`` of the time watched.

    ``year`` is that time with each month given its due. ``parts`` are the covariates that divide a
    year, such as sectors: a level at one of their values is that of its own peaks.
    """

    predictor: Predictor
    nodes: Floats
    shares: Floats
    year: Year
    parts: tuple[str, ...]
    seasonal: bool

    @classmethod
    def of(
        cls,
        formula: Formula,
        record: Record,
        peaks: pd.DataFrame,
        events: int,
        watched: Exposure,
        warnings: list[str],
    ) -> Self:
        """``peaks`` are the rows of the record that the model has, out of so many ``events``."""
        table, names = record.table, list(formula.variables)
        valid = record.values.notna().to_numpy()
        known = valid & table[names].notna().all(axis=1).to_numpy()
        if watched.trials is None or known.sum() <= events:
            parts, rows = names, _categories(formula, peaks[names])
            shares = due = np.full(len(rows), 1 / len(rows))
        else:
            _check_known(table[names], valid, known, len(peaks) / events, warnings)
            parts = [name for name in names if recurs(table[name][known], watched.years)]
            rows, shares = table[names][known], row_shares(table.index, known)[known]
            due = shares * season_weights(table.index, known)[0][known]
        kept = _with_peaks(formula, rows, peaks, warnings)
        predictor = Predictor.of("log_rate", formula, rows[kept])
        numbers = cells(predictor.matrix, _NODES)
        return cls(
            replace(predictor, matrix=predictor.design.at(peaks)),
            centres(predictor.matrix, numbers, shares[kept]),
            np.bincount(numbers, shares[kept]).astype(float),
            Year(rows[kept], due[kept]),
            tuple(parts),
            bool(parts or formula.arguments_of("harmonic", "cc")),
        )

    def take(self, rows: Rows) -> Self:
        return replace(self, predictor=self.predictor.take(rows))

    def inputs(self) -> dict[str, Any]:
        """The peaks enter by their mean row, which comes before the nodes."""
        peaks = self.predictor.matrix
        joined = replace(self.predictor, matrix=np.vstack([peaks.mean(axis=0), self.nodes]))
        counts = np.r_[len(peaks), np.zeros(len(self.nodes))]
        return joined.inputs() | {"log_rate_peaks": counts, "log_rate_time": np.r_[0, self.shares]}

    def define(self, graph: Graph, priors: Mapping[str, Any]) -> None:
        effect = self.predictor.define(graph, priors, LOG_RATE_SD)[0]
        peaks, time = graph.data("log_rate_peaks"), graph.data("log_rate_time")
        total = pt.log((time * pt.exp(effect)).sum())
        pm.Potential("peak_times", (peaks * effect).sum() - peaks.sum() * total)

    def log_ratio(self, parameters: Parameters, matrix: Floats | None = None) -> Array:
        """The log of the rate over the mean rate, by (draw, row): at the peaks, or other rows."""
        xp = namespace(effect := self.predictor.effect(parameters, self.nodes))
        total = xp.log((self.shares * xp.exp(effect)).sum(axis=-1, keepdims=True))
        return self.predictor.effect(parameters, matrix) - total


def _categories(formula: Formula, peaks: pd.DataFrame) -> pd.DataFrame:
    """Where only events are listed: every class of event, each of which can come at any time."""
    for name, column in peaks.items():
        numeric = covariate_values(column).dtype.kind == "f"
        changes = np.count_nonzero(np.diff(pd.factorize(column)[0]))
        if (numeric and name not in formula.arguments_of("C")) or 0 < changes < column.nunique():
            raise InputError(
                f"rate= needs the time spent at each value of {name}, which is known only at the "
                "peaks. Pass the whole series, with that covariate at every time. A list of "
                "events can have categories that recur, such as sectors, and nothing else."
            )
    return pd.MultiIndex.from_product(
        [column.unique() for _, column in peaks.items()], names=peaks.columns
    ).to_frame(index=False)


def _check_known(
    table: pd.DataFrame, valid: np.ndarray, known: np.ndarray, at_peaks: float, warnings: list[str]
) -> None:
    """``at_peaks`` is the share of the peaks that have their covariates."""
    if not (lacking := int(valid.sum() - known.sum())):
        return
    names = listing(list(table.columns[table[valid].isna().any()]))
    if (share := known.sum() / valid.sum()) < (1 - _SELECTIVE) * at_peaks:
        raise InputError(
            f"{names} is known at {at_peaks:.0%} of the peaks and only {share:.0%} of all times, "
            "so rate= cannot tell the time spent at each value. Fill it in, or set the values to "
            "NaN where it is lacking."
        )
    warnings += warned(
        f"{lacking:,} of the {valid.sum():,} values lack {names}. Their time and their peaks count "
        "in the mean rate, and not in how it varies."
    )


def _with_peaks(
    formula: Formula,
    rows: pd.DataFrame,
    peaks: pd.DataFrame,
    warnings: list[str],
) -> np.ndarray:
    """Which rows are in a category that has a peak. The others get the rate 0, with a warning."""
    kept = np.ones(len(rows), bool)
    for name, column in rows.items():
        declared = isinstance(peaks[name].dtype, pd.CategoricalDtype)
        numeric = not declared and covariate_values(peaks[name]).dtype.kind == "f"
        if numeric and name not in formula.arguments_of("C"):
            continue
        labels = peaks[name].cat.categories if declared else pd.Index(column.unique())
        if len(empty := labels[~labels.isin(peaks[name].unique())]):
            kept &= ~column.isin(empty).to_numpy()
            warnings += warned(
                f"There are no peaks at {name} = {listing(list(empty))}. The rate there is taken "
                'as 0, so it has no level and adds nothing to "all". If storms can come there, '
                "join it to a neighbour or lower the threshold."
            )
    return kept
