"""Questions about all the values that a covariate takes: the whole year, or all sectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from evbayes._core.types import Floats
from evbayes.errors import InputError
from evbayes.regression.nodes import cells, centres
from evbayes.regression.predictor import Predictor
from evbayes.results.fitted import row_text
from evbayes.series.questions import ALL, is_all

_NODES, _WIDEST = 50, 0.3


@dataclass(frozen=True, eq=False)
class Year:
    """Rows of covariates, and the share of a year, or of its peaks, that each stands for."""

    rows: pd.DataFrame
    shares: Floats

    def whole(self, at: pd.DataFrame) -> list[str]:
        """The covariates of which this one row asks for all values."""
        asked = [name for name in self.rows if is_all(at[name]).all()]
        return [name for name in asked if not self.rows[name].isin([ALL]).any()]

    def within(self, at: pd.DataFrame, names: Sequence[str]) -> Self:
        """The part that has this row's values of these covariates."""
        kept = np.ones(len(self.rows), bool)
        for name in names:
            kept &= self.rows[name].isin(at[name].tolist()).to_numpy()
        if not kept.any():
            raise InputError(
                f"The record has no peaks at {row_text(at[list(names)])}, so there is no level "
                'there. Ask for a value that it has, or for "all".'
            )
        return type(self)(self.rows[kept], self.shares[kept])

    def nodes(
        self, at: pd.DataFrame, whole: Sequence[str], predictors: Sequence[Predictor]
    ) -> tuple[dict[str, Floats], Floats]:
        """Each predictor's matrix and the shares, with the other covariates as in ``at``."""
        keys = [pd.factorize(self.rows[name])[0] for name in whole] or [np.zeros(len(self.rows))]
        numbers = pd.Series(self.shares).groupby(keys, sort=False).ngroup().to_numpy()
        first = np.unique(numbers, return_index=True)[1]
        shares = np.bincount(numbers, self.shares).astype(float)
        fixed = {name: at[name].iloc[0] for name in self.rows if name not in whole}
        rows = self.rows.iloc[first].assign(**fixed)
        matrices = {predictor.name: predictor.design.at(rows) for predictor in predictors}
        numbers = cells(np.hstack(list(matrices.values())), _NODES, _WIDEST)
        pooled = {name: centres(matrix, numbers, shares) for name, matrix in matrices.items()}
        return pooled, np.bincount(numbers, shares).astype(float)
