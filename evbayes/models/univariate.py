"""The base of models of one variable whose parameters follow formulas."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from evbayes._core.messages import bracketed, stamp
from evbayes._core.types import Array, Flags, Floats, Parameters, Rows
from evbayes.distributions.combined import SummedTail
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import namespace
from evbayes.distributions.tails import Tail
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.models.base import Model
from evbayes.models.shape_warnings import shape_warning
from evbayes.models.year_round import Year
from evbayes.observations.base import Observations
from evbayes.priors.arguments import checked_priors, default_for, suited
from evbayes.regression.formulas import Formulas
from evbayes.regression.link import Regression
from evbayes.results.description import Description
from evbayes.results.specification import Specification, TailOf, only
from evbayes.series.clock import is_time_index
from evbayes.series.exposure import recurs, season_weights
from evbayes.series.questions import ALL, is_all
from evbayes.series.records import Record


class Univariate(Model):
    """A family, observations and a regression. A subclass's constructor joins them."""

    _record: Record
    _observations: Observations
    _pooling = True

    def _specify(
        self,
        formulas: Formulas,
        rows: pd.DataFrame,
        values: Floats,
        shape_prior: Any,
        priors: Mapping[str, Any] | None,
        sign: int = 1,
        kind: type[Regression] = Regression,
        more: tuple[str, ...] = (),
    ) -> None:
        """Set the regression on these rows, and what follows. ``more`` are further parameters."""
        self._formulas, self._units = formulas, self._record.units
        self._covariates = formulas.covariates
        self._rows = rows[list(formulas.covariates)]
        self._regression = kind.of(formulas, rows, values, sign)
        self._parameters = self._regression.parameters + more
        family, names = formulas.family, (*self._parameters, *self._ancillary)
        self._shape_limit, shape = family.shape_limit, family.shape
        if isinstance(priors, Mapping) and shape in priors:
            priors = {**priors, shape: suited(priors[shape], family)}
        self._priors = checked_priors(
            suited(shape_prior, family), priors, names, [shape], default_for(family)
        )

    @property
    def _shapes(self) -> tuple[str, ...]:
        return tuple({self._formulas.family.shape} & set(self._parameters))

    @property
    def observed(self) -> pd.Series | pd.DataFrame:
        """The values in the likelihood; NaN for one that is known only as a bound."""
        return self._observations.observed

    @property
    def data(self) -> pd.DataFrame:
        """All the values and covariates that the model was given."""
        return self._record.table.copy()

    @property
    def _years(self) -> float:
        return self._observations.years

    def _description(self) -> Description:
        family = self._regression.family if self.observed.ndim == 1 else None
        own: dict[str, Any] = {"fixed_shape": self._regression.fixed, "seasonal": self._seasonal()}
        return replace(super()._description(), family=family, **own)

    def _inputs(self) -> dict[str, Any]:
        pooled = self._pooling and not self._covariates
        return self._observations.inputs(pooled=pooled) | self._regression.inputs()

    def _unpooled(self) -> Self:
        return self._changed(_pooling=False)

    def _define(self, graph: Graph) -> None:
        seen = self._observations
        dist = self._regression.define(graph, self._priors, *seen.bounds(graph))
        seen.define(graph, seen.shifted(dist, graph))

    def _dist(self, parameters: Parameters) -> Distribution:
        return self._observations.shifted(self._regression.at(parameters))

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        return self._observations.log_likelihood(self._dist(parameters))

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        return self._observations.replicate(self._dist(parameters), rng)

    def _probabilities(self, parameters: Parameters) -> Floats:
        return self._observations.probabilities(self._dist(parameters))

    def _cdf_bounds(self, parameters: Parameters) -> tuple[Floats, Floats]:
        return self._observations.cdf_bounds(self._dist(parameters))

    def _uniforms(self, parameters: Parameters) -> Floats:
        return self._observations.uniforms(self._dist(parameters))

    def _empirical(self, **which: Any) -> pd.DataFrame:
        return self._observations.empirical()

    def _likelihood_data(self) -> dict[str, Any]:
        return self._observations.likelihood_data()

    def _take(self, rows: Rows) -> Self:
        seen, rows = self._observations.take(rows)
        return self._changed(_observations=seen, _regression=self._regression.take(rows))

    def _covariate_table(self) -> pd.DataFrame:
        return self._rows.copy()

    def _tail(self, at: pd.DataFrame, **which: Any) -> TailOf:
        only(which, None, f"A {type(self).__name__} model")
        if not (whole := self._whole(at)):
            dist = self._regression.at_row(at)
            return lambda parameters: self._observations.tail(dist(parameters), parameters)
        matrices, shares = self._year().nodes(at, whole, self._regression.predictors)
        return lambda parameters: self._summed(parameters, matrices, shares)

    def _whole(self, at: pd.DataFrame) -> list[str]:
        """The covariates of which a row asks for all values."""
        asked = any(is_all(at[name]).all() for name in self._covariates)
        return self._year().whole(at) if asked else []

    def _year(self) -> Year:
        """For blocks, of which a year has several. They need not be seen equally often."""
        rows, total = self._rows, self._rows_a_year()
        if total < 1.5 and not rows.isin([ALL]).any(axis=None):
            raise InputError(
                f'"{ALL}" joins the seasons or sectors of a year, and this record has one value a '
                "year. Give the covariate a value, or several to design_life_level."
            )
        kinds = rows.groupby([pd.factorize(column)[0] for _, column in rows.items()]).ngroup()
        if kinds.nunique() != total:
            monthly = total == 12 and is_time_index(rows.index)
            kinds = pd.Series(rows.index.month if monthly else np.zeros(len(rows)))
        weights = 1 / kinds.map(kinds.value_counts()).to_numpy(float)
        return Year(
            rows, weights / weights.sum() * total / self._arguments.get("blocks_per_year", 1)
        )

    def _rows_a_year(self) -> float:
        index, blocks = self._rows.index, self._arguments.get("blocks_per_year", 1)
        repeats = float(index.value_counts().quantile(0.9, "lower"))
        return blocks * repeats if is_time_index(index) else max(blocks, repeats)

    def _summed(
        self, parameters: Parameters, matrices: Mapping[str, Floats], shares: Array
    ) -> Tail:
        if namespace(*parameters.values()) is not np:
            raise InputError(f'A prior on a return level needs a value in place of "{ALL}".')
        ancillary = {name: parameters[name][:, None] for name in self._ancillary}
        each = self._observations.tail(self._regression.at(parameters, matrices), ancillary)
        return SummedTail(each, shares)

    def _seasonal(self) -> tuple[str, ...]:
        """The covariates that run through their values within a year."""
        if not self._covariates or (self._series() is None and self._rows_a_year() < 1.5):
            return ()
        table, cyclic = self._record.table, self._formulas.cyclic
        names = [name for name in self._covariates if not table[name].isin([ALL]).any()]
        return tuple(name for name in names if name in cyclic or recurs(table[name], self._years))

    def _sign_of(self, **which: Any) -> int:
        return self._regression.sign

    def _extrapolations(self, at: pd.DataFrame) -> list[str]:
        notes, unwatched = self._regression.extrapolations(at), self._season_weights()[1]
        return notes + unwatched if unwatched and any(self._seasonal()) else notes

    def _watched(self) -> Flags | None:
        """The rows of a series that count as time observed; None where there is no such series."""
        return None

    def _season_weights(self) -> tuple[Floats, list[str]]:
        index, watched = self._record.table.index, self._watched()
        if watched is None or not self._covariates:
            return np.ones(len(index)), []
        return season_weights(index, watched)

    def _worst_shape(self, parameters: Parameters) -> float:
        return self._regression.worst_shape(parameters)

    def _shape_warning(self, worst: float, converged: bool) -> str | None:
        return shape_warning(worst, converged, self._regression.family, self._regression.sign)

    def _contains(self, simple: Specification) -> bool:
        return isinstance(simple, Univariate) and self._regression.contains(simple._regression)

    def _facts(
        self,
        name: str,
        what: str,
        own: Mapping[str, str] | None = None,
        index: pd.Index | None = None,
    ) -> dict[str, str]:
        """The description of a model with this name, whose data are ``what``."""
        index = self._record.values.dropna().index if index is None else index
        span = f", {stamp(index.min())} to {stamp(index.max())}" if _is_dated(index) else ""
        facts = {"model": bracketed(name, self._units), "data": f"{what}{span}", **(own or {})}
        if run := self._arguments.get("decluster"):
            facts["declustering"] = f"runs of {run}"
        if step := self._arguments.get("resolution"):
            facts["resolution"] = f"{step:g}"
        return facts | self._formulas.describe() | self._describe_priors()


def _is_dated(index: pd.Index) -> bool:
    return not isinstance(index, pd.MultiIndex) and (
        index.name is not None or index.dtype.kind == "M"
    )
