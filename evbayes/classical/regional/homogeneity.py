"""Whether sites form one region: discordancy, H and Z (Hosking and Wallis 1997)."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from evbayes._core import limits
from evbayes._core.arguments import count
from evbayes._core.display import Shown, labelled
from evbayes._core.messages import listing
from evbayes._core.types import Data, Floats, Seed
from evbayes.classical.regional.kappa import fit_kappa, fit_logistic
from evbayes.classical.regional.layouts import ColumnNames
from evbayes.classical.regional.ratios import lkurtosis, simulated_lmoments, weighted_mean
from evbayes.classical.regional.region import RATIOS, gather
from evbayes.classical.samples import generator
from evbayes.errors import InputError, warned

_ACCEPTABLE_Z = 1.64


@dataclass(frozen=True, eq=False, repr=False)
class Heterogeneity(Shown):
    """The statistics of Hosking and Wallis. Made by :func:`heterogeneity`.

    Attributes
    ----------
    h1, h2, h3 : float
        How much more the sites differ than those of a homogeneous region, in standard deviations:
        in L-CV, in L-CV and L-skewness, and in L-skewness and L-kurtosis.
    v : Series
        The observed dispersions behind them.
    discordancy : Series
        By site. Above ``critical_discordancy``, a site stands apart from the rest.
    z : Series
        By distribution: "glo", "gev", "gno", "pe3" and "gpa". One fits if its ``abs(z)`` is at most
        1.64.
    lmoments : DataFrame
        By site, ``n``, ``mean``, ``l_cv``, ``t3`` and ``t4``: the points of the ratio diagram.
    regional : Series
        ``l_cv``, ``t3`` and ``t4``, averaged with the record lengths as weights.
    simulated_from : str
        "kappa", or "glo" where no kappa distribution has the regional ratios.
    kappa : Series
        That distribution's ``mu``, ``sigma``, ``xi`` and ``h``.
    warnings : tuple of str
    """

    h1: float
    h2: float
    h3: float
    v: pd.Series
    discordancy: pd.Series
    critical_discordancy: float
    z: pd.Series
    lmoments: pd.DataFrame
    regional: pd.Series
    simulated_from: str
    kappa: pd.Series
    warnings: tuple[str, ...]

    @property
    def discordant(self) -> list[Hashable]:
        """The sites whose discordancy passes its critical value."""
        return list(self.discordancy.index[self.discordancy > self.critical_discordancy])

    @property
    def verdict(self) -> str:
        """The usual reading of ``h1``, with limits at 1 and 2."""
        if self.h1 < 1:
            return "acceptably homogeneous"
        return "possibly heterogeneous" if self.h1 < 2 else "definitely heterogeneous"

    @property
    def curves(self) -> pd.DataFrame:
        """The lines of the ratio diagram: each distribution's L-kurtosis, indexed by L-skewness."""
        t3 = self.lmoments["t3"]
        low, high = np.clip([min(t3.min(), 0) - 0.05, max(t3.max(), 0.4) + 0.05], -0.95, 0.95)
        return lkurtosis(np.linspace(low, high, 101))

    def _shown(self) -> tuple[str, pd.DataFrame]:
        fitting = self.z.abs().sort_values().loc[lambda z: z <= _ACCEPTABLE_Z]
        rows: list[tuple[str, object]] = [
            ("H1, H2, H3", f"{self.h1:.2f}, {self.h2:.2f}, {self.h3:.2f}"),
            ("Z", ", ".join(f"{dist} {z:.2f}" for dist, z in self.z.items())),
            ("laws that fit", listing(list(fitting.index)) or "none"),
            ("discordant sites", listing(self.discordant) or "none"),
        ]
        if min(self.h1, self.h2, self.h3) < -2:
            rows.append(("note", "H below -2 points to correlated sites, which hide differences"))
        return f"Region of {len(self.lmoments)} sites: {self.verdict}", labelled(rows)


def heterogeneity(
    sites: Data,
    *,
    seed: Seed = None,
    simulations: int = 2000,
    site: Hashable | None = None,
    year: Hashable | None = None,
    value: Hashable | None = None,
) -> Heterogeneity:
    """Test whether sites share one growth curve, and which distributions could be that curve.

    Parameters
    ----------
    sites : DataFrame, DataArray or dict
        Annual maxima, as :class:`Regional` takes them; or a table with a row per site and the
        columns ``n``, ``mean``, ``l_cv``, ``t3`` and ``t4``.
    seed : int, optional
        Without one, the same data still get the same answer.
    simulations : int, default 2000
        The number of homogeneous regions, of independent sites, behind H and Z.
    site, year, value : str, optional
        The columns of a long table, where their names do not tell.
    """
    count("simulations", simulations, 20, limits.RESAMPLES)
    region = gather(sites, ColumnNames(site, year, value))
    table, warnings = region.lmoments.copy(), region.warnings
    if len(table) < 2:
        raise InputError(f"Heterogeneity needs at least 2 sites, got only {table.index[0]}.")
    counts, ratios = table["n"].to_numpy(float), table[RATIOS].to_numpy().T
    l_cv, t3, t4 = weighted_mean(ratios, counts)
    dists = lkurtosis(t3).iloc[0]
    kappa = fit_kappa(l_cv, t3, t4)
    dist = kappa or fit_logistic(l_cv, t3)
    if kappa is None:
        warnings += warned(
            f"No kappa distribution has the regional L-skewness {t3:.3f} and L-kurtosis "
            f"{t4:.3f}, so the regions behind H and Z were simulated from the generalised "
            "logistic."
        )
    simulated = simulated_lmoments(dist.quantile, counts, simulations, generator(seed))
    simulated = np.moveaxis(simulated[..., 2:], -1, 0)
    observed, usual = _dispersions(ratios, counts), _dispersions(simulated, counts)
    h1, h2, h3 = ((observed - usual.mean(axis=1)) / usual.std(axis=1, ddof=1)).tolist()
    kurtoses = weighted_mean(simulated[2], counts)
    bias = kurtoses.mean() - (t4 if kappa else dists["glo"])
    return Heterogeneity(
        h1=h1,
        h2=h2,
        h3=h3,
        v=pd.Series(observed, ["v1", "v2", "v3"]),
        discordancy=pd.Series(_discordancy(ratios.T, warnings), table.index, name="discordancy"),
        critical_discordancy=_critical_discordancy(len(table)),
        z=((dists - t4 + bias) / kurtoses.std(ddof=1)).rename("z"),
        lmoments=table,
        regional=pd.Series([l_cv, t3, t4], RATIOS),
        simulated_from="kappa" if kappa else "glo",
        kappa=pd.Series(dist._asdict()),
        warnings=tuple(warnings),
    )


def _dispersions(ratios: Floats, counts: Floats) -> Floats:
    """V1, V2 and V3, from ratios by (ratio, ..., site)."""
    l_cv, t3, t4 = ratios - weighted_mean(ratios, counts)[..., None]
    v1, v2, v3 = weighted_mean(np.array([l_cv**2, np.hypot(l_cv, t3), np.hypot(t3, t4)]), counts)
    return np.array([np.sqrt(v1), v2, v3])


def _discordancy(ratios: Floats, warnings: list[str]) -> Floats:
    axes, spreads, _ = np.linalg.svd(ratios - ratios.mean(axis=0), full_matrices=False)
    if len(ratios) < 4 or spreads[-1] < 1e-10:
        warnings += warned(
            f"Discordancy is left empty: it needs at least 4 sites whose three ratios vary "
            f"independently, which these {len(ratios)} do not give."
        )
        return np.full(len(ratios), np.nan)
    return len(ratios) / 3 * (axes**2).sum(axis=1)


def _critical_discordancy(sites: int) -> float:
    """The 10% point of the largest discordancy, and at most 3."""
    if sites < 5:
        return np.nan
    f = special.fdtri(3, sites - 4, 1 - 0.1 / sites)
    return min(3.0, float((sites - 1) * f / (sites - 4 + 3 * f)))
