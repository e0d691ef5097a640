"""The base of models of one variable whose parameters follow formulas."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import stamp
from evbayes._core.types import Floats, Parameters
from evbayes.distributions.tails import Tail
from evbayes.errors import InputError
from evbayes.models.base import Model
from evbayes.priors.arguments import checked_priors
from evbayes.regression.link import Formulas, Law, Regression
from evbayes.results.specification import Specification, TailOf
from evbayes.series.records import Record


class Univariate(Model):
    _record: Record
    _formulas: Formulas
    _regression: Regression

    _rows: pd.DataFrame
    """The covariates of each row of the regression."""

    def _specify(
        self,
        formulas: Formulas,
        rows: pd.DataFrame,
        values: Floats,
        shape_prior: Any,
        priors: Mapping[str, Any] | None,
        sign: int = 1,
    ) -> None:
        """Set the regression on these rows, and what follows from it."""
        self._formulas = formulas
        self._covariates = formulas.covariates
        self._rows = rows[list(formulas.covariates)]
        self._regression = Regression.of(formulas, rows, values, sign)
        self._parameters = self._regression.parameters
        self._priors = checked_priors(shape_prior, priors, (*self._parameters, *self._ancillary))

    @property
    def data(self) -> pd.DataFrame:
        """All the values and covariates that the model was given."""
        return self._record.table.copy()

    @abstractmethod
    def _tail_of(self, law: Law, parameters: Parameters) -> Tail:
        """The tail that has this law, which has one entry per draw."""

    def _covariate_table(self) -> pd.DataFrame:
        return self._rows.copy()

    def _tail(self, at: pd.DataFrame, **which: Any) -> TailOf:
        if which:
            raise InputError(f"A {type(self).__name__} model takes no {next(iter(which))}=.")
        matrices = self._regression.matrices(at)

        def tail(parameters: Parameters) -> Tail:
            law = self._regression.law(parameters, matrices)
            return self._tail_of(Law(*(part[..., 0] for part in law)), parameters)

        return tail

    def _sign_of(self, **which: Any) -> int:
        return self._regression.sign

    def _extrapolations(self, at: pd.DataFrame) -> list[str]:
        return self._regression.extrapolations(at)

    def _lowest_shape(self, parameters: Parameters) -> float:
        return float(np.min(self._regression.law(parameters).xi))

    def _contains(self, simple: Specification) -> bool:
        return isinstance(simple, type(self)) and self._regression.contains(simple._regression)

    def _heading(self, family: str, what: str) -> dict[str, str]:
        units = f" ({self._units})" if self._units else ""
        index = self._record.table.index
        span = f", {stamp(index.min())} to {stamp(index.max())}" if _is_dated(index) else ""
        return {"model": f"{family} for {self._record.name}{units}", "data": f"{what}{span}"}


def _is_dated(index: pd.Index) -> bool:
    return not isinstance(index, pd.MultiIndex) and (
        index.name is not None or index.dtype.kind == "M"
    )
