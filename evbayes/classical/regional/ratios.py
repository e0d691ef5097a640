"""L-moment ratios: of records of unequal length, of a region, and of the usual distributions."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline

from evbayes._core import limits
from evbayes._core.progress import progress
from evbayes._core.types import Floats
from evbayes.classical.lmoments import sample_lmoments
from evbayes.classical.samples import batch_sizes, invert
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.kernels import expand


def site_lmoments(values: Floats) -> Floats:
    """``(n, mean, l_cv, t3, t4)`` of each sample along the last axis, where NaN is absent.

    A sample that is constant, or has under four values, has NaN for all but ``n``.
    """
    ordered = np.sort(values, axis=-1)
    counts = np.isfinite(ordered).sum(axis=-1)
    found = np.full((*counts.shape, 5), np.nan)
    found[..., 0] = counts
    for count in np.unique(counts[counts >= 4]):
        found[counts == count, 1:] = sample_lmoments(ordered[counts == count][:, :count])
    with np.errstate(all="ignore"):
        found[..., 2] /= found[..., 1]
    return found


@np.errstate(invalid="ignore")
def weighted_mean(values: Floats, counts: Floats) -> Floats:
    """The mean over the last axis, weighted by record length, of the sites that have a value."""
    weights = np.where(np.isfinite(values), counts, 0)
    return np.where(weights > 0, values * weights, 0).sum(axis=-1) / weights.sum(axis=-1)


def simulated_lmoments(
    quantile: Callable[[Floats], Floats], counts: Floats, regions: int, rng: np.random.Generator
) -> Floats:
    """:func:`site_lmoments` by (region, site), for independent sites of one distribution."""
    limits.NUMBERS.check(5 * regions * len(counts), f"Simulating {regions:,} regions")
    found = np.empty((regions, len(counts), 5))
    for site, count in enumerate(progress(counts.astype(int), "sites")):
        batches = (rng.random((size, count)) for size in batch_sizes(regions, count))
        found[:, site] = np.concatenate([site_lmoments(quantile(p)) for p in batches])
    return found


def lkurtosis(t3: ArrayLike) -> pd.DataFrame:
    """The L-kurtosis of the GLO, GEV, GNO, Pearson III and GPD, indexed by these L-skewnesses."""
    t3 = np.atleast_1d(np.asarray(t3, dtype=float))
    xi = invert(Gev().lskewness, t3, -50.0, 1.0)
    two, three, four = (expand(np.log(r), xi) for r in (2, 3, 4))
    curves = {
        "glo": (1 + 5 * t3**2) / 6,
        "gev": (5 * four - 10 * three) / two + 6,
        "gno": _tabulated("gno")(np.abs(t3)),
        "pe3": _tabulated("pe3")(np.abs(t3)),
        "gpa": t3 * (1 + 5 * t3) / (5 + t3),
    }
    return pd.DataFrame(curves, index=pd.Index(t3, name="t3"))


@cache
def _tabulated(dist: str) -> CubicSpline:
    """L-kurtosis against positive L-skewness, by quadrature over normal scores."""
    z = np.linspace(-8, 12, 251)
    p = special.ndtr(z)
    if dist == "gno":
        values = expand(z, np.linspace(0.01, 4, 80)[:, None])
    else:
        shapes = 4 / np.geomspace(0.02, 20, 80)[:, None] ** 2
        values = special.gammainccinv(shapes, special.ndtr(-z)) - shapes
    l2, l3, l4 = (values @ (special.eval_sh_legendre(r, p) * np.exp(-z * z / 2)) for r in (1, 2, 3))
    return CubicSpline(l3 / l2, l4 / l2)
