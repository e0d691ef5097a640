"""Results that are not one fit of one table, as the plots and the report see them."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing
from evbayes._core.types import Parameters
from evbayes.errors import InputError
from evbayes.results.fitted import Fitted, Which
from evbayes.results.questions import At
from evbayes.results.specification import TailOf
from evbayes.results.stacking import Stack

WHOLE_YEAR = "Whole year"


def view(result: Any) -> Fitted:
    """A fit or an estimate."""
    refuse_stack(result)
    return Fitted.of(result)


def level_view(result: Any) -> Fitted:
    """A fit, an estimate or a stack, of which only levels will be asked."""
    return Averaged(result) if isinstance(result, Stack) else view(result)


def refuse_stack(given: Any) -> None:
    if isinstance(given, Stack):
        raise InputError(
            "A stack averages several models, and this needs a single one. Pass one of its fits "
            f"({listing(list(given._fits))}). A stack can be given to plot_return_levels, "
            "plot_covariate and report."
        )


def historical_periods(model: Any) -> tuple[Any, ...]:
    return getattr(getattr(model, "_maxima", None), "periods", ())


def historical_labels(model: Any) -> pd.Index:
    """The labels of the observations from before the gauge."""
    if not historical_periods(model):
        return pd.Index([])
    return model.observed.index[~model._maxima.gauged]


class _Mixture:
    """The models of a stack as one. They share their data, and differ in covariates and tails."""

    def __init__(self, stack: Stack) -> None:
        self._stack, self._models = stack, [fit.model for fit in stack._fits.values()]
        self._covariates = tuple(dict.fromkeys(c for m in self._models for c in m._covariates))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stack.model, name)

    def _covariate_table(self) -> pd.DataFrame:
        table = self._stack.model._covariate_table().copy()
        for model in self._models:
            for name, column in model._covariate_table().items():
                table[name] = column.array
        return table

    def _extrapolations(self, at: pd.DataFrame) -> list[str]:
        return list(dict.fromkeys(d for model in self._models for d in model._extrapolations(at)))

    def _tail(self, at: pd.DataFrame, **which: Any) -> TailOf:
        return self._stack._tails(at, which)[0]


class Averaged(Fitted):
    """A stack. It has levels and a record, and no parameters."""

    @cached_property
    def members(self) -> Mapping[Any, Fitted]:
        return {name: view(fit) for name, fit in self.result._fits.items()}

    @property
    def _first(self) -> Fitted:
        return next(iter(self.members.values()))

    @cached_property
    def model(self) -> Any:
        return _Mixture(self.result)

    @property
    def bayesian(self) -> bool:
        return True

    @cached_property
    def observed(self) -> pd.DataFrame:
        return self._first.observed

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        each = [member.probabilities for member in self.members.values()]
        mean = np.average(each, axis=0, weights=self.result._weights)
        return pd.DataFrame(mean, self.observed.index, self.observed.columns)

    def draws(self, most: int) -> Parameters:
        return {}

    def rows(self, at: At) -> pd.DataFrame:
        if at is None and self.model._covariates:
            rows = [member.rows(None) for member in self.members.values()]
            at = {name: column.iloc[0] for row in rows for name, column in row.items()}
        return super().rows(at)

    def column(self, which: Which) -> Hashable | None:
        return self._first.column(which)

    def name(self, which: Which) -> str:
        return self._first.name(which)
