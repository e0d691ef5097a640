"""Results that are not one fit of one table, as the plots and the report see them."""

from collections.abc import Hashable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from evbayes.checks.fitted import Fitted, Which
from evbayes.checks.uniforms import uniforms
from evbayes.errors import InputError
from evbayes.models.seasons import Seasons
from evbayes.results.groups import by_draw
from evbayes.results.questions import At
from evbayes.results.specification import Floats, Parameters, TailOf
from evbayes.results.stacking import Stack
from evbayes.series.messages import listing
from evbayes.series.timeline import decimal_years, is_time_index

WHOLE_YEAR = "Whole year"


def view(result: Any) -> Fitted:
    """A fit or an estimate."""
    refuse_stack(result)
    fitted = Fitted.of(result)
    plain = type(fitted) is Fitted
    return Seasonal(fitted.result) if plain and isinstance(fitted.model, Seasons) else fitted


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


class Seasonal(Fitted):
    """Each season is a series of its own: end to end, their differences would pass for a trend."""

    @cached_property
    def observed(self) -> pd.DataFrame:
        indexes = [part.observed.index for part in self.model._seasons.values()]
        if not all(map(is_time_index, indexes)):
            indexes = [pd.Index(decimal_years(i)) if is_time_index(i) else i for i in indexes]
        values = self._spread(self.model.observed.to_numpy(float))
        return pd.DataFrame(values, indexes[0].append(indexes[1:]), list(self.model._seasons))

    def _spread(self, values: Floats) -> Floats:
        """From the seasons end to end on the last axis to a column each, NaN outside its rows."""
        sizes = [len(part.observed) for part in self.model._seasons.values()]
        own = np.repeat(np.eye(len(sizes), dtype=bool), sizes, axis=0)
        return np.where(own, values[..., None], np.nan)

    @np.errstate(all="ignore")
    def uniforms(self, most: int) -> Floats:
        def each(draws: Parameters) -> Floats:
            return np.hstack([uniforms(*part)[..., 0] for part in self.model._each(draws)])

        return self._spread(by_draw(each, self.draws(most), self.observed.size))

    @np.errstate(all="ignore")
    def replicates(self, most: int, rng: np.random.Generator) -> Floats:
        if self.censored.any(axis=None):
            raise InputError("Seasons with censored values have no simulated records.")
        draws = self.draws(most)
        rows = np.resize(np.arange(len(next(iter(draws.values())))), self.affordable(most))
        repeated = {name: values[rows] for name, values in draws.items()}
        simulate = partial(self.model._replicate, rng=rng)
        return self._spread(by_draw(simulate, repeated, self.observed.size))

    def rows(self, at: At) -> pd.DataFrame:
        if at is None and self.model._covariates:
            table = self.recorded(self.model._covariate_table().set_axis(self.observed.index))
            at = {name: column.dropna().iloc[-1] for name, column in table.items()}
        return super().rows(at)

    def column(self, which: Which) -> Hashable | None:
        return which.get("season")

    def name(self, which: Which) -> str:
        if which:
            return super().name(which)
        name, *others = {part.observed.name for part in self.model._seasons.values()}
        return name if isinstance(name, str) and name != "y" and not others else ""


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
