"""A rough fit, which centres the default priors and starts the search."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np

from evbayes._core.types import Floats
from evbayes.models.idf.curve import Curve
from evbayes.regression.predictor import Predictor


@dataclass(frozen=True, eq=False)
class RoughFit:
    """``curve`` is (theta, eta) by range; ``usual`` describes the central duration."""

    curve: Floats
    usual: Floats
    location: Predictor

    @classmethod
    def of(cls, intensities: Floats, curve: Curve, location: Predictor, xi: float) -> Self:
        point = _through_medians(intensities, curve)
        log_factor = curve.log_factor(point)
        rescaled = intensities / np.exp(log_factor - log_factor.mean())
        factor, unit = np.exp(log_factor.mean()), np.nanstd(rescaled)
        slopes = np.zeros(0)
        if location.slopes:
            yearly = np.nanmedian(rescaled, axis=1)
            yearly = np.clip(yearly, *np.quantile(yearly, [0.05, 0.95]))
            slopes = location.basis.T @ (yearly - yearly.mean()) / len(yearly)
            rescaled = rescaled - (location.basis @ slopes)[:, None]
        first, centre, third = np.nanquantile(rescaled, [0.25, 0.37, 0.75])
        scale = (third - first) / 1.57 or unit
        # The plain coordinates must start inside the support, and not far out in the short tail.
        gaps = centre - rescaled
        reach = max(scale, np.nanmax(gaps) / 3, np.nanmax(2 * xi * gaps))
        return cls(
            np.array([[point[n + r.suffix] for n in ("theta", "eta")] for r in curve.ranges]),
            np.array([centre, unit, np.log(scale), np.log(reach)]),
            replace(location, unit=unit / factor, starts=slopes / unit),
        )

    def inputs(self) -> dict[str, Any]:
        return {"curve_starts": self.curve, "standardisation": self.usual} | self.location.inputs()


def _through_medians(intensities: Floats, curve: Curve) -> dict[str, np.float64]:
    """The curve nearest to the columns' medians: theta from a grid, eta by least squares."""
    weights = np.sqrt((~np.isnan(intensities)).sum(axis=0))
    medians = np.log(np.nanmedian(intensities, axis=0))
    etas = [f"eta{span.suffix}" for span in curve.ranges]
    grids = {}
    for span in curve.ranges:
        name = f"theta{span.suffix}"
        shares = [0.3] if name in curve.surplus else [0.1, 0.3, 0.6, 1, 2, 4, 8]
        grids[name] = (
            [curve.fixed[name]] if name in curve.fixed else np.multiply(shares, span.first)
        )
    best, least = {}, np.inf
    for thetas in product(*grids.values()):
        point = dict(zip(grids, thetas, strict=True))
        shapes = [
            curve.log_factor(point | {name: np.float64(name == one) for name in etas})
            for one in etas
        ]
        shapes = [sum(shapes)] if set(etas) & set(curve.surplus) else shapes
        design = np.column_stack([np.ones(len(medians)), *shapes]) * weights[:, None]
        found = np.linalg.lstsq(design, medians * weights)[0]
        misfit = np.linalg.norm(design @ found - medians * weights)
        if misfit < least:
            for name, span, theta, eta in zip(
                etas, curve.ranges, thetas, np.resize(found[1:], len(etas)), strict=True
            ):
                point[name] = np.clip(eta, 0.05, 0.97 * span.steepest(theta))
            best, least = point, float(misfit)
    return best
