"""How the errors of sites' estimates are correlated, because one storm hits many."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import ndtri

from evbayes._core.types import Floats
from evbayes.classical.regional.influence import ORDERS, Influence

_BINS = 15
_INSURANCE = 0.25
"""What is added to the share of the correlation that the record shows to hold in rare storms."""


@dataclass(frozen=True, eq=False)
class Storms:
    """By (site, site): the correlation of normal scores, and the years in common.

    Under normal storms the rarest ones are hardly shared. ``in_the_tail`` is the share of the
    correlation that holds however rare a storm is.
    """

    correlation: Floats
    overlap: Floats
    in_the_tail: float = 0.0

    @classmethod
    def of(cls, values: Floats, distances: Floats) -> Self:
        """``b exp(-(d / r)**p)``, fitted to the ranks of values by (year, site) in bins of d."""
        seen = np.isfinite(values).astype(float)
        ranks = (pd.DataFrame(values).rank().to_numpy() - 0.4) / (seen.sum(axis=0) + 0.2)
        overlap, found = seen.T @ seen, _correlations(ndtri(ranks))
        pairs = np.triu(overlap >= 3, 1) & np.isfinite(found)
        if not pairs.any():
            return cls(np.zeros_like(overlap), overlap)
        apart, weights, found = distances[pairs] / distances.max(), overlap[pairs], found[pairs]
        # The bins are narrow among near pairs, which are few and matter most.
        bins = (_BINS * np.sqrt(apart) - 0.01).astype(int)
        total = np.bincount(bins, weights)
        x, y = (
            np.bincount(bins, weights * v)[total > 0] / total[total > 0] for v in (apart, found)
        )

        def curve(p: Floats, d: Floats) -> Floats:
            return p[0] * np.exp(-((d / np.exp(p[1])) ** p[2]))

        sure = (total[total > 0] / total.max()) ** 0.25
        bounds = [0, -7, 0.5], [0.98, 5, 1.9]
        best = least_squares(lambda p: sure * (curve(p, x) - y), [0.5, -1, 1], bounds=bounds).x
        correlation = curve(best, distances / distances.max())
        # The influences on the shape show which of the two kinds of storm the record is nearer.
        influence, gumbel = Influence(3), np.zeros(())
        own = _correlations(influence.of(-np.log(-np.log(ranks)), gumbel)[..., 2])[pairs]
        parts = influence.hermite(gumbel)[:, 2] ** 2 / influence.variance(gumbel)[2, 2]
        normal, lasting = (
            correlation[pairs, None] ** ORDERS @ parts,
            correlation[pairs] * parts.sum(),
        )
        shown = np.nansum(weights * (own - normal)) / (weights @ (lasting - normal + 0.01))
        return cls(correlation, overlap, float(np.clip(shown + _INSURANCE, _INSURANCE, 1)))

    def weights(self, variance: Floats, hermite: Floats) -> Floats:
        """``errors`` under normal storms, where all sites have one ``variance`` and ``hermite``."""
        blocks = np.tensordot(hermite[:, :, None] * hermite[:, None], self._shared, (0, 0))
        own = np.arange(len(self.overlap))
        blocks[:, :, own, own] = variance[..., None] / np.diag(self.overlap)
        return blocks.swapaxes(1, 2).reshape(len(variance) * len(own), -1)

    def errors(self, variance: Floats, hermite: Floats) -> Floats:
        """The covariance of the mean influences, with all sites of one parameter together.

        ``variance`` is by (site, parameter, parameter) and ``hermite`` by (site, order, parameter).
        """
        errors = by_site(variance / np.diag(self.overlap)[:, None, None])
        blocks = errors.reshape(2 * hermite.shape[::-2])
        for shared, own in zip(self._shared, hermite.transpose(1, 2, 0), strict=True):
            both = (1 - self.in_the_tail) * shared + self.in_the_tail * self._shared[0]
            blocks += (own[:, :, None] * both)[:, :, None, :] * own
        return errors

    @cached_property
    def _shared(self) -> Floats:
        """By (order, site, site), the covariance of two sites' mean Hermite polynomials."""
        counts = np.diag(self.overlap)
        common = self.overlap / np.outer(counts, counts) * (1 - np.eye(len(counts)))
        return common * np.cumprod([self.correlation] * len(ORDERS), axis=0)


@np.errstate(all="ignore")
def _correlations(scores: Floats) -> Floats:
    """Of centred scores by (year, site), over the years that each pair has."""
    known = np.nan_to_num(scores)
    squares = (known**2).T @ np.isfinite(scores)
    return known.T @ known / np.sqrt(squares * squares.T)


def by_site(blocks: Floats) -> Floats:
    """The covariance of independent sites, from a block by (site, parameter, parameter)."""
    sites, size, _ = blocks.shape
    whole = np.zeros((size, sites, size, sites))
    whole[:, np.arange(sites), :, np.arange(sites)] = blocks
    return whole.reshape(size * sites, -1)
