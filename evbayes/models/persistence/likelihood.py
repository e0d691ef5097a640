"""The chain's likelihood, reduced to the exceedances and a few counts.

It is the product of the marginal densities and, for each two neighbours, their joint density over
their marginal ones. Values below the threshold enter only through counts, which are booked to the
next exceedance. So each exceedance has a term: its density, and that of the wait for it, given the
past.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from evbayes._core.types import Array, Flags, Floats, Rows
from evbayes.distributions.kernels import expand, namespace, reduce_inside
from evbayes.models.persistence.chains import Chain


@dataclass(frozen=True, eq=False)
class Terms:
    """A row for each exceedance.

    Attributes
    ----------
    previous : ndarray
        The value before it if that is an exceedance too, and NaN otherwise.
    edges : ndarray
        How many of its two neighbours are below the threshold.
    below, below_pairs, below_sum : ndarray
        The values below the threshold that are booked to it: their number, the number of pairs of
        neighbours among them, and their sum.
    """

    values: pd.Series
    previous: Floats
    edges: Floats
    below: Floats
    below_pairs: Floats
    below_sum: Floats

    @classmethod
    def of(cls, values: pd.Series, linked: Flags, threshold: float) -> Self:
        numbers = values.to_numpy(float)
        above = numbers > threshold
        after_above, edges, below_pairs = neighbours(above, linked)
        row = np.minimum(np.cumsum(above), above.sum() - 1)[~above]

        def booked(amounts: Any) -> Floats:
            return np.bincount(row, amounts[~above], above.sum()).astype(float)

        previous = np.where(after_above, np.roll(numbers, 1), np.nan)[above]
        counts = (booked(amounts) for amounts in (~above, below_pairs, numbers))
        return cls(values[above], previous, edges[above].astype(float), *counts)

    @property
    def paired(self) -> Flags:
        return ~np.isnan(self.previous)

    def take(self, rows: Rows) -> Self:
        arrays = {field.name: getattr(self, field.name)[rows] for field in fields(self)[1:]}
        return replace(self, values=self.values.iloc[rows], **arrays)

    def inputs(self) -> dict[str, Any]:
        """For the graph. Equal values at the edge of a run are computed once."""
        values = self.values.to_numpy(float)
        edge, which = np.unique(values[self.edges > 0], return_inverse=True)
        return {
            "y_value": values,
            "edge_value": edge,
            "edge_count": np.bincount(which, self.edges[self.edges > 0]).astype(float),
            "pair_first": self.previous[self.paired],
            "pair_second": values[self.paired],
            "below": self.below.sum(),
            "below_pairs": self.below_pairs.sum(),
            "below_sum": self.below_sum.sum(),
        }

    def log_transitions(self, chain: Chain, threshold: float, sigma: Floats, xi: Floats) -> Floats:
        """By (draw, row), all but the GPD density and the distribution below the threshold."""
        height = heights(self.values.to_numpy(float), threshold, sigma, xi)
        total = log_counts(chain, 1, self.below, self.below_pairs, self.edges)
        total = total + np.zeros_like(height)
        edge, paired = self.edges > 0, self.paired
        total[:, edge] += self.edges[edge] * chain.log_stop(height[:, edge])
        before = heights(self.previous[paired], threshold, sigma, xi)
        total[:, paired] += chain.log_pair(before, height[:, paired])
        return total


def neighbours(above: Flags, linked: Flags) -> tuple[Flags, Rows, Flags]:
    """For each value: does it follow an exceedance, how many of its neighbours are below the
    threshold, and are it and the one before it both below?"""
    after_above, after_below = linked & np.roll(above, 1), linked & ~np.roll(above, 1)
    return after_above, after_below.astype(int) + np.roll(linked & ~above, -1), after_below & ~above


def heights(values: Array, threshold: Array, sigma: Array, xi: Array) -> Array:
    """Exceedances on the chain's scale. Outside the support, the GPD's density rules them out."""
    return reduce_inside((values - threshold) / sigma, xi)[0]


def log_counts(chain: Chain, above: Array, below: Array, below_pairs: Array, edges: Array) -> Array:
    """The part of the log-likelihood that depends on no exceedance's size."""
    xp = namespace(chain.lam)
    return (
        above * xp.log(chain.lam)
        + (below - edges - 2 * below_pairs) * xp.log1p(-chain.lam)
        + below_pairs * chain.log_both_below()
    )


def log_body(b: Array, count: Array, total: Array, floor: Array, threshold: Array) -> Array:
    """The log-density of values between floor and threshold, exponential with rate ``b``."""
    return -b * (total - count * floor) - count * namespace(b).log(expand(threshold - floor, -b))
