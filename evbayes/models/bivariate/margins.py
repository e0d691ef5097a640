"""The two variables of a bivariate model: their record, checks and GEV distributions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from scipy import stats

from evbayes._core.messages import listing, stamp
from evbayes._core.types import Array, Rows
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import namespace, reduce_inside
from evbayes.errors import InputError, warned
from evbayes.inference.graph import Graph
from evbayes.observations.screening import check_count, check_outliers, check_ties
from evbayes.regression.formulas import Formulas
from evbayes.regression.link import Regression
from evbayes.series.pairs import paired
from evbayes.series.records import aligned, as_frame, complete_rows, gather


@dataclass(frozen=True, eq=False)
class Margin:
    """One variable. ``values`` is NaN in the rows that have only the other."""

    values: pd.Series
    units: str | None
    formulas: Formulas
    regression: Regression

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        name: str,
        formulas: Formulas,
        sign: int,
        suffix: str,
        warnings: list[str],
    ) -> Self:
        """Check one column, and add what is doubtful about it to ``warnings``."""
        values = rows[name]
        known = values.dropna()
        try:
            warnings += [f"{name}: {warning}" for warning in check_ties(known, sign)]
            warnings += [f"{name}: {warning}" for warning in check_outliers(known, sign)]
            # The formulas must be estimable from this variable's own rows.
            own = Regression.of(formulas, rows[values.notna()], known.to_numpy(), sign)
            warnings += check_count(len(known), len(own.parameters), f"values of {name}")
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        regression = Regression.of(formulas, rows, values.to_numpy(), sign, suffix)
        return cls(values, rows.attrs["units"].get(name), formulas, regression)

    @property
    def name(self) -> str:
        return str(self.values.name)

    @property
    def sign(self) -> int:
        return self.regression.sign

    def take(self, rows: Rows) -> Self:
        return replace(self, values=self.values.iloc[rows], regression=self.regression.take(rows))

    def define(
        self, graph: Graph, priors: Mapping[str, Any], values: Array, seen: Array
    ) -> Distribution:
        """Add the parameters. A missing value is an unbounded interval, so it anchors nothing."""
        low, high = (pt.where(seen > 0, values, end) for end in (-np.inf, np.inf))
        return self.regression.define(graph, priors, low, high, seen.sum())


@np.errstate(all="ignore")
def marginal_terms(values: Array, seen: Array, dist: Distribution) -> tuple[Array, Array]:
    """The log-density and ``log(-log G)``, both 0 where a value is missing."""
    xp = namespace(values, *dist.parameters)
    values = xp.where(seen, values, dist.mu)
    z = (values - dist.mu) / (dist.sign * dist.sigma)
    return xp.where(seen, dist.logpdf(values), 0.0), -reduce_inside(z, dist.xi)[0]


def joined(
    x: Any, y: Any, data: Any, covariates: Sequence[str], blocks: float
) -> tuple[pd.DataFrame, tuple[pd.Series, pd.Series]]:
    """One table of the two variables and then the covariates, in time order; and each as given."""
    frame = as_frame(data)
    given = first, second = paired(x, y, frame if data is not None else None)
    if second.name in covariates:
        raise InputError(f"{second.name} is what is modelled, so it cannot also be a covariate.")
    pair = pd.DataFrame({series.name: series.to_numpy() for series in given}, first.index)
    pair, frame = aligned(pair, frame)
    frame = frame.assign(**pair) if len(frame) else pair
    units = frame.attrs.get("units")
    frame.attrs = {
        "units": (dict(units) if isinstance(units, Mapping) else {})
        | {series.name: series.attrs.get("units") for series in given},
        "warnings": list(dict.fromkeys(first.attrs["warnings"] + second.attrs["warnings"])),
    }
    table = gather(first.name, frame, [second.name, *covariates], blocks=blocks).table
    return table, given


def usable_rows(table: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """The rows with every covariate and at least one of the two values."""
    names = list(table.columns[:2])
    marks = table.drop(columns=names).reset_index(drop=True)
    marks[f"each of {' and '.join(names)}"] = table[names].max(axis=1).to_numpy()
    complete_rows(marks.set_axis(table.index), warnings)
    rows = table[marks.notna().all(axis=1).to_numpy()]
    for name, other in (names, names[::-1]):
        if len(lacking := rows.index[rows[name].isna()]):
            where = listing([stamp(label) for label in lacking[:5]], total=len(lacking))
            warnings += warned(
                f"{name} is missing (NaN) in {len(lacking):,} of {len(rows):,} rows, at "
                f"{where}. They are kept, and inform the distribution of {other}."
            )
    return rows


def check_association(first: Margin, second: Margin) -> list[str]:
    """Refuse a variable that copies the other, and warn of what no family can describe."""
    both = (first.values.notna() & second.values.notna()).to_numpy()
    x, y = (margin.sign * margin.values.to_numpy()[both] for margin in (first, second))
    if not np.ptp(x) or not np.ptp(y):
        return []
    if np.corrcoef(x, y)[0, 1] > 1 - 1e-12:
        raise InputError(
            f"{second.name} is {first.name} again, or the same in other units, which makes the "
            "likelihood unbounded. Check the columns, or fit one of them with GEV."
        )
    tau, p_value = stats.kendalltau(x, y, alternative="less")
    if p_value > 0.005:
        return []
    return warned(
        f"The extremes of {first.name} and {second.name} are negatively associated (Kendall's "
        f"tau is {tau:.2f}), which no extreme-value family can describe, so the chance of both "
        "is overstated. If one of them holds minima, say so with minima=(False, True)."
    )
