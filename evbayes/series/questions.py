"""Checking what a user asks of a result: periods, levels and covariate values."""

from collections.abc import Mapping, Sequence
from operator import length_hint
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from evbayes._core import limits
from evbayes._core.arguments import choice
from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.containers import plain

At: TypeAlias = Mapping[str, Any] | pd.DataFrame | None
AEP = "aep"
"""The annual exceedance probability: that a year passes the level at least once."""
PARTIAL = "period between storms"
"""A period as in a partial series: the mean time between two passes of the level."""
RECURRENCES = ("annual", "partial")
ALL = "all"
"""As a covariate's value: all that it takes in a year, unless it has a category of that name."""
_SHORTEST_PARTIAL = 0.1


def number_index(values: Any, name: str) -> pd.Index:
    """One or more finite numbers as a named index, whole numbers staying whole."""
    limits.QUESTIONS.check(length_hint(values) if getattr(values, "ndim", 1) else 1)
    array = np.atleast_1d(np.asarray(values))
    if array.ndim > 1 or not array.size or array.dtype.kind not in "iuf":
        raise InputError(f"{name}s must be a number or a list of numbers, got {values!r}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name}s must be finite, got {array[~np.isfinite(array)][0]}.")
    return pd.Index(array, name=name)


def period_index(
    periods: Any, aep: Any = None, usual: Any = None, *, recurrence: str = "annual"
) -> pd.Index:
    """What levels are asked for by: an index named "period", ``PARTIAL`` or ``AEP``.

    ``usual`` is the default of ``periods``. Such an index passes through as it is.
    """
    given = periods.name if isinstance(periods, pd.Index) else None
    partial = choice("recurrence", recurrence, RECURRENCES) == "partial" or given == PARTIAL
    if aep is None and given == AEP:
        periods, aep = None, periods
    if aep is None:
        if periods is None:
            raise InputError("Give return periods in years, or annual probabilities with aep=.")
        index = number_index(periods, "period")
        if partial and index.min() < _SHORTEST_PARTIAL:
            raise InputError(
                f"A mean time between storms must be at least {_SHORTEST_PARTIAL} year, got "
                f"{index.min():g}. Annual maxima say nothing of commoner storms: fit a GPD."
            )
        return index.rename(PARTIAL) if partial else index
    if partial:
        raise InputError("aep= is a chance in a year, and recurrence= is for periods. Give one.")
    if periods is not None and periods is not usual:
        raise InputError("Give periods or aep=, not both.")
    index = number_index(aep, AEP)
    if len(wrong := index[(index <= 0) | (index >= 1)]):
        raise InputError(
            f"aep is an annual exceedance probability between 0 and 1, such as 0.01 for the 1% "
            f"level; got {wrong[0]:g}."
        )
    return index


def in_years(index: pd.Index, block: float) -> np.ndarray:
    """The periods of such an index, for a model whose blocks last ``block`` years; 0 for peaks."""
    asked = index.to_numpy()
    if index.name not in (AEP, PARTIAL):
        return asked
    if block == 1 and index.name == AEP:
        return 1 / asked
    hazards = -np.log1p(-asked) if index.name == AEP else 1 / asked
    return -block / np.expm1(-block * hazards) if block else 1 / hazards


@np.errstate(divide="ignore")
def between_storms(periods: Any, block: float) -> Any:
    """From such a model's own periods to the mean times between storms."""
    return -block / np.log1p(-block / periods) if block else periods


def annual_chances(periods: Any, block: float) -> np.ndarray:
    """The inverse of :func:`in_years`."""
    rates = 1 / np.asarray(periods, float)
    return -np.expm1(np.log1p(-block * rates) / block if block else -rates)


def rarity(index: pd.Index, value: float) -> str:
    """Such as "100-year" or "1% AEP"."""
    return f"{100 * value:.10g}% AEP" if index.name == AEP else f"{value:,g}-year"


def covariate_rows(at: At, covariates: Sequence[str], argument: str = "at") -> pd.DataFrame:
    """The covariate values as a table, whose index labels its rows in results."""
    if at is None and not covariates:
        return pd.DataFrame(index=pd.RangeIndex(1))
    table = pd.DataFrame() if at is None else _as_table(at, argument)
    if table.index.name in covariates and table.index.name not in table:
        table = table.assign(**{table.index.name: table.index})
    if missing := [name for name in covariates if name not in table]:
        example = ", ".join(f"{name!r}: ..." for name in covariates)
        raise InputError(
            f"This model's levels depend on {', '.join(covariates)}, and no value was given for "
            f"{', '.join(missing)}. Pass {argument}={{{example}}}."
        )
    if not limits.QUESTIONS.check(len(table)):
        raise InputError(f"{argument} has no rows. Give at least one value for each covariate.")
    used = table[list(covariates)] if covariates else table
    if used.isna().any(axis=None):
        raise InputError(f"{argument} has a missing value in {used.isna().any().idxmax()}.")
    return table.set_axis(_labels(used))


def is_all(column: pd.Series) -> np.ndarray:
    return np.array([isinstance(value, str) and value == ALL for value in column], bool)


def unused_names(rows: pd.DataFrame, known: Sequence[str], argument: str = "at") -> list[str]:
    """A warning about the names in a question that the model lacks."""
    if not (unused := [name for name in rows if name not in known]):
        return []
    has = f"has only {listing(known)}" if known else "has no covariates"
    return [
        f"{argument} gives {listing(unused)}, and the model {has}, so the answer does not depend "
        "on that. Put it in a formula of the model, or leave it out."
    ]


def _as_table(at: Any, argument: str) -> pd.DataFrame:
    at = plain(at)
    if isinstance(at, pd.DataFrame):
        return at
    if isinstance(at, pd.Series):
        at = at.to_dict()
    if not isinstance(at, Mapping):
        raise InputError(f'{argument} must be a dict such as {{"year": 2050}} or a DataFrame.')
    for value in at.values():
        limits.QUESTIONS.check(len(value) if isinstance(value, range | list) else 1)
    if all(np.ndim(value) == 0 for value in at.values()):
        return pd.DataFrame([dict(at)])
    columns = {k: v if np.ndim(v) == 0 else pd.Index(v) for k, v in at.items()}
    if len({len(v) for v in columns.values() if np.ndim(v)}) > 1:
        raise InputError(f"The lists in {argument} differ in length. Give one value for each row.")
    return pd.DataFrame(columns)


def _labels(table: pd.DataFrame) -> pd.Index:
    index = table.index
    if not (isinstance(index, pd.RangeIndex) and index.name is None) or table.columns.empty:
        return index.to_flat_index().rename(index.name or "at")
    if table.shape[1] == 1:
        return pd.Index(table.iloc[:, 0])
    rows = table.astype(str).to_dict("records")
    return pd.Index([", ".join(f"{k}={v}" for k, v in row.items()) for row in rows], name="at")
