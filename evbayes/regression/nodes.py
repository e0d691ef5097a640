"""Sums over many rows of covariates, from a few nodes that each stand for rows that are alike.

A node is the weighted mean of its rows, so a linear function is summed exactly. For ``exp(g x)``,
with x in standard deviations and cells of width h, the relative error is about ``(g h)**2 / 24``.
"""

import numpy as np
import pandas as pd

from evbayes._core.types import Floats, Rows

_EQUAL = 1e-6


def cells(columns: Floats, most: int, widest: float = 0.2) -> Rows:
    """Number each row's cell: equal rows if those are few, else the finest cells that are."""
    spread = columns.std(axis=0)
    varying = spread > 1e-12 * np.abs(columns).max(axis=0)
    standard = (columns - columns.mean(axis=0))[:, varying] / spread[varying]
    for width in (_EQUAL, *(widest / 2.0 ** np.arange(4, -1, -1))):
        numbers = np.zeros(len(columns), int)
        for column in np.rint(standard / width).T:
            codes = pd.factorize(column)[0]
            numbers = pd.factorize(numbers * (codes.max() + 1) + codes)[0]
        if numbers.max() < most:
            break
    return numbers


def centres(matrix: Floats, numbers: Rows, weights: Floats) -> Floats:
    """The weighted mean row of each cell."""
    totals = np.bincount(numbers, weights)
    sums = [np.bincount(numbers, weights * column) for column in matrix.T]
    return (np.reshape(sums, (-1, len(totals))) / totals).T
