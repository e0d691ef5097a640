"""The r largest values of each year."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
from numpy.typing import NDArray

from evbayes._core.arguments import count
from evbayes._core.messages import listing, stamp
from evbayes._core.types import Array, Floats, Parameters
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.functions import gev_log_intensity, gev_logcdf
from evbayes.distributions.kernels import expand, namespace
from evbayes.distributions.tails import GevTail, Tail
from evbayes.errors import InputError, warn
from evbayes.inference.graph import Graph
from evbayes.models.univariate import Univariate
from evbayes.observations.maxima import check_blocks
from evbayes.observations.screening import check_count, check_outliers, check_ties
from evbayes.regression.link import Formulas, Law
from evbayes.series.intake import as_floats
from evbayes.series.records import Record, as_frame, complete_rows, gather
from evbayes.series.timeline import time_columns
from evbayes.series.units import units_of


class RLargest(Univariate):
    """The joint law of each year's r largest independent values (Smith 1986).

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
    location, scale, shape, shape_prior, priors, minima
        As for :class:`GEV`.
    """

    _data_arguments = ("table", "data", "r")

    def __init__(
        self,
        table: Any,
        data: Any = None,
        *,
        r: int | None = None,
        location: str = "1",
        scale: str = "1",
        shape: str | float = "1",
        shape_prior: Any = None,
        priors: Mapping[str, Any] | None = None,
        minima: bool = False,
    ) -> None:
        formulas = Formulas.of(location, scale, shape)
        self._sign = -1 if minima else 1
        ranks, frame = _rank_columns(table, data, formulas.covariates)
        self._record, values, doubts = _sorted_rows(ranks, frame, formulas.covariates, self._sign)
        self._units = self._record.units
        r = values.shape[1] if r is None else count("r", r)
        if r > values.shape[1]:
            raise InputError(f"r={r}, but the table has only {values.shape[1]} values a year.")
        first = self._record.table[[self._record.name, *formulas.covariates]]
        rows = complete_rows(first, doubts, "years")
        self._values = values[first.notna().all(axis=1).to_numpy()].iloc[:, :r]
        maxima = rows[self._record.name]
        if len(rows) < 5:
            check_count(len(rows), 3, "years")
        doubts += check_blocks(self._record, 1, self._sign, formulas.covariates)
        doubts += check_ties(maxima, self._sign) + check_outliers(maxima, self._sign)
        self._specify(formulas, rows, maxima.to_numpy(), shape_prior, priors, self._sign)
        self._warnings = (*doubts, *check_count(len(rows), len(self._parameters), "years"))
        self._arguments = {
            "table": list(values.columns),
            "data": self._record.table,
            "r": r,
            "location": location,
            "scale": scale,
            "shape": shape,
            "priors": self._priors,
            "minima": bool(minima),
        }

    @property
    def observed(self) -> pd.DataFrame:
        """The values in the likelihood: a row per year, most extreme first."""
        return self._values.copy()

    @property
    def _years(self) -> float:
        return len(self._values)

    def _describe(self) -> dict[str, str]:
        years, r = self._values.shape
        kind = "largest" if self._sign > 0 else "smallest"
        what = f"{self._values.count().sum():,} values in {years} years"
        heading = self._heading("", what)
        heading["model"] = f"GEV for the {r} {kind} values of each year" + (
            f" ({self._units})" if self._units else ""
        )
        return heading | self._formulas.describe() | self._describe_priors()

    def _inputs(self) -> dict[str, Any]:
        # A short row repeats its last value, which is thus always in the last column.
        return self._regression.inputs() | {
            "y_value": self._values.ffill(axis=1).to_numpy(),
            "y_present": self._values.notna().to_numpy(float),
        }

    def _define(self, graph: Graph) -> None:
        y, present = graph.data("y_value"), graph.data("y_present")
        years = y.shape[0].astype("float64")
        law = self._regression.define(graph, self._priors, y.max(axis=1), y.min(axis=1), years)
        sign = self._sign

        def logp(value: Array, mu: Array, sigma: Array, xi: Array, present: Array) -> Array:
            return _log_density(value, present, Law(mu, sigma, xi), sign)

        def draws(mu: Array, sigma: Array, xi: Array, present: Array, size: Array) -> Array:
            waits = pm.Exponential.dist(1.0, shape=present.shape)
            return _ordered(waits, Law(mu, sigma, xi), sign)

        signature = "(),(),(),(r)->(r)"
        pm.CustomDist("y", *law, present, logp=logp, dist=draws, signature=signature, observed=y)

    def _tail_of(self, law: Law, parameters: Parameters) -> Tail:
        return GevTail(*law, self._sign)

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        inputs, law = self._inputs(), self._regression.law(parameters)
        return _log_density(inputs["y_value"], inputs["y_present"], law, self._sign)

    def _probabilities(self, parameters: Parameters) -> Floats:
        """Each value's cdf given the larger ones of its year."""
        mu, sigma, xi = (part[..., None] for part in self._regression.law(parameters))
        logcdf = gev_logcdf(self._sign * (self._values.to_numpy() - mu), 0, sigma, xi)
        return np.exp(np.diff(logcdf, axis=-1, prepend=0))

    def _cdf_bounds(self, parameters: Parameters) -> tuple[Floats, Floats]:
        maxima = self._probabilities(parameters)[..., 0]
        return maxima, maxima

    def _empirical(self, **which: Any) -> pd.DataFrame:
        return empirical_periods(self._values.iloc[:, 0], sign=self._sign)

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        law = self._regression.law(parameters)
        waits = rng.exponential(size=(len(law.sigma), *self._values.shape))
        return np.where(self._values.notna(), _ordered(waits, law, self._sign), np.nan)

    def _take(self, rows: NDArray[np.int64]) -> Self:
        return self._changed(
            _values=self._values.iloc[rows], _regression=self._regression.take(rows)
        )

    def _likelihood_data(self) -> dict[str, Any]:
        kind = "r largest" if self._sign > 0 else "r smallest"
        return {"kind": kind, "r": self._values.shape[1], "values": self._values.to_numpy()}


def _log_density(y: Array, present: Array, law: Law, sign: int) -> Array:
    """For each year: the intensity at each value, and no other value beyond the last."""
    mu, sigma, xi = law
    each = gev_log_intensity(sign * y, sign * mu[..., None], sigma[..., None], xi[..., None])
    values = namespace(each).where(present > 0, each, 0.0).sum(axis=-1)
    return values + gev_logcdf(sign * y[..., -1], sign * mu, sigma, xi)


def _ordered(waits: Array, law: Law, sign: int) -> Array:
    """The largest points of the Poisson process, from unit exponential waits."""
    mu, sigma, xi = (part[..., None] for part in law)
    return mu + sign * sigma * expand(-namespace(waits).log(waits.cumsum(axis=-1)), xi)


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
        table = pd.DataFrame([np.ma.filled(np.ma.asarray(row, float), np.nan) for row in table])
    if not isinstance(table, pd.DataFrame):
        raise InputError("table must have a row per year, with its largest values across.")
    dating = [column for column, _ in time_columns(table)]
    aside = [c for c in table if c in (*covariates, *dating) or str(c).endswith("_flag")]
    return table.drop(columns=aside), table if data is None else data


def _sorted_rows(
    ranks: pd.DataFrame, frame: Any, covariates: Sequence[str], sign: int
) -> tuple[Record, pd.DataFrame, list[str]]:
    """The record of each year's most extreme value, the rows in order, and doubts."""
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
        record.table.attrs["warnings"].append(
            warn(f"{moved.sum()} rows were out of order or had gaps, and were sorted: {rows}.")
        )
    return record, record.table[names], record.warnings
