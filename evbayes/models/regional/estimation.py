"""Running a region's classical estimator, on its records and on simulated ones."""

from dataclasses import dataclass

import numpy as np

from evbayes._core.types import Floats, Parameters
from evbayes.classical.regional import estimators
from evbayes.classical.regional.estimators import Estimates
from evbayes.classical.regional.ratios import simulated_lmoments, site_lmoments
from evbayes.classical.regional.region import Region
from evbayes.classical.regional.two_component import RANGES
from evbayes.classical.samples import batch_sizes, check_shape
from evbayes.distributions.functions import gev_quantile
from evbayes.models.regional.families import INDEX_FLOOD, SiteFamily


@dataclass(frozen=True, eq=False)
class RegionalEstimator:
    region: Region
    family: SiteFamily
    method: str
    fixed: float | None

    def point(self) -> Estimates:
        if self.method not in INDEX_FLOOD:
            return self._on(self.region.table.to_numpy().T[None])
        if self.fixed is not None:
            check_shape(self.fixed, high=1, purpose="an L-moment fit")
        return self._index_flood(self.region.lmoments.to_numpy(float)[None])

    def bootstrap(self, point: Parameters, resamples: int, rng: np.random.Generator) -> Estimates:
        """Estimates from records simulated from ``point``, with the sites' dependence.

        Whole years of ranks are drawn with replacement, and each year takes one place within its
        ranks' cells. So storms hit the sites that they did, and can be larger than any seen.
        Published L-moments have no years: independent sites are then drawn from the growth curve.
        """
        if self.region.published:
            table, dist = self.region.table, [point[name][0] for name in ("mu", "sigma", "xi")]
            counts = table["n"].to_numpy()
            found = simulated_lmoments(lambda p: gev_quantile(p, *dist), counts, resamples, rng)
            found[..., 1] *= table["mean"].to_numpy()
            return self._index_flood(found)
        table = self.region.table
        ranks, counts = (
            table.rank(method="first", ascending=False).to_numpy(),
            table.count().to_numpy(),
        )
        own = [point[f"site_{name}"][0] for name in self.family.names[:2]]
        own += [point[name][0] for name in self.family.shapes]
        parts = []
        for size in batch_sizes(resamples, ranks.size):
            years = rng.integers(len(ranks), size=(size, len(ranks)))
            beyond = (ranks[years] - rng.random((size, len(ranks), 1))) / counts
            values = np.where(
                np.isnan(beyond), np.nan, self.family.isf(np.nan_to_num(beyond, nan=0.5), *own)
            )
            parts.append(self._on(np.ascontiguousarray(values.swapaxes(1, 2)), dict(point)))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _index_flood(self, lmoments: Floats) -> Estimates:
        return estimators.index_flood(lmoments, self.fixed, pwm=self.method == "pwm")

    def _on(self, values: Floats, near: Estimates | None = None) -> Estimates:
        if self.method in INDEX_FLOOD:
            return self._index_flood(site_lmoments(values))
        if self.method == "moments":
            return estimators.regional_skew(values, self.fixed)
        return estimators.regional_tcev(values, near)


def edge_warnings(point: Parameters) -> list[str]:
    """Warnings about TCEV shapes that ended on a limit of the search."""
    return [
        f"{name} is at the edge of its range, {edge:g}: the data do not tell two components "
        "apart, so the parameters mean little. The GEV is likely to serve better."
        for name, edges in RANGES.items()
        for edge in edges
        if name in point and abs(np.log(point[name][0] / edge)) < 0.01
    ][:1]
