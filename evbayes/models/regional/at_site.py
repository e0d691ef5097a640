"""A rough fit of every site, and how much of its error the sites share.

One storm hits many sites, so a run of stormy years raises all their estimates together. Pooling
does not average that error away. Its covariance is measured here, from the ranks alone.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from evbayes._core.types import Floats
from evbayes.classical.lmoments import gev_from_lmoments, sample_lmoments
from evbayes.classical.regional.estimators import regional_skew
from evbayes.models.regional.families import SiteFamily

_GRID = (np.arange(2000) + 0.5) / 2000
# The information on a shape lies far out in the tails, which normal scores reach.
_NODES = np.linspace(-6, 6, 121)
_WEIGHTS = softmax(-(_NODES**2) / 2)


@dataclass(frozen=True, eq=False)
class AtSite:
    """Rows are location, scale and, where it is free and the only one, shape; columns are sites.

    ``variances`` and ``shared`` are those of the location in units of the scale, of the log of the
    scale, and of the shape. ``independent_sites`` would tell as much about the region as these do.
    """

    guesses: Floats
    variances: Floats
    shared: Floats
    independent_sites: float

    @classmethod
    def unknown(cls) -> Self:
        """That of a region whose records are not at hand."""
        return cls(np.zeros((2, 0)), np.zeros((2, 0)), np.zeros((2, 2)), np.nan)

    @classmethod
    def of(cls, family: SiteFamily, table: pd.DataFrame, fixed: float | None) -> Self:
        counts = table.count().to_numpy()
        records = [family.transform(column.dropna().to_numpy()) for _, column in table.items()]
        l1, l2, t3 = np.array([sample_lmoments(record, order=3) for record in records]).T
        shapes, own = _shapes(family, table, t3, fixed)
        mean, spread = sample_lmoments(family.transform(family.isf(_GRID, 0, 1, *shapes)), order=2)
        guesses = np.array([l1 - l2 * mean / spread, l2 / spread, *own])
        size = len(guesses)
        scores = _scores(family, shapes, ndtr(_NODES))[:, :size]
        information = scores.T * _WEIGHTS @ scores
        unmix = np.linalg.inv(np.linalg.cholesky(information))
        beyond = (table.rank(ascending=False) - 0.5).to_numpy() / counts
        shared = _between_sites(_scores(family, shapes, beyond.T)[..., :size] @ unmix.T, counts)
        inflation = 1 + (len(counts) - 1) * np.trace(shared) / size / np.mean(1 / counts)
        variances = 1 / np.outer(np.diag(information), counts)
        return cls(guesses, variances, unmix.T @ shared @ unmix, len(counts) / inflation)


def _shapes(
    family: SiteFamily, table: pd.DataFrame, t3: Floats, fixed: float | None
) -> tuple[list[float], list[Floats]]:
    """Common shapes at which the scores are well behaved, and a guess for each site."""
    if len(family.shapes) > 1:
        return [prior._typical for prior in family.shapes.values()], []
    if family.shape == "xi":
        ratios = np.column_stack([np.ones((len(t3), 2)), np.clip(t3, -0.3, 0.7)])
        own, limits = gev_from_lmoments(ratios)[:, 2], (-0.3, 0.6)
    else:
        own, limits = np.repeat(regional_skew(table.to_numpy().T[None])["skew"], len(t3)), (-1, 1)
    common = np.average(own, weights=table.count()) if fixed is None else fixed
    return [float(np.clip(common, *limits))], [own] if fixed is None else []


def _scores(family: SiteFamily, shapes: list[float], beyond: Floats) -> Floats:
    """The standard scores at the values that are exceeded with these probabilities."""
    dist = np.array([0.0, 1.0, *shapes])
    x = family.isf(beyond, *dist)
    steps = 1e-6 * np.eye(len(dist))
    slopes = [family.logpdf(x, *(dist + step)) - family.logpdf(x, *(dist - step)) for step in steps]
    return np.stack(slopes, axis=-1) / 2e-6


def _between_sites(scores: Floats, counts: Floats) -> Floats:
    """The covariance of two sites' mean scores, averaged over the pairs of sites.

    ``scores`` is by (site, year, parameter). Each site's are first given unit covariance.
    """
    sites, _, size = scores.shape
    if sites == 1:
        return np.zeros((size, size))
    centred = np.nan_to_num(scores - np.nanmean(scores, axis=1, keepdims=True))
    values, axes = np.linalg.eigh(centred.swapaxes(1, 2) @ centred / counts[:, None, None])
    whiten = axes / np.sqrt(np.maximum(values, 1e-6))[:, None] @ axes.swapaxes(1, 2)
    parts = centred @ whiten / counts[:, None, None]
    yearly, own = parts.sum(axis=0), parts.reshape(-1, size)
    values, axes = np.linalg.eigh((yearly.T @ yearly - own.T @ own) / (sites * (sites - 1)))
    return axes * np.maximum(values, 0) @ axes.T
