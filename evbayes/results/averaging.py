"""Levels averaged over thresholds."""

from dataclasses import dataclass
from os import PathLike

import pandas as pd

from evbayes.inference.diagnostics import Diagnostics, worst
from evbayes.results.fit import Fit
from evbayes.results.stacking import Stack
from evbayes.storage import netcdf


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdAverage(Stack):
    """A mixture of GPD posteriors, made by :func:`average_thresholds`.

    It answers what a ``Fit`` answers of levels. ``model`` is that of the highest threshold.
    """

    seed: int

    @property
    def weights(self) -> pd.Series:
        """The weight of each threshold."""
        return super().weights.rename_axis("threshold")

    @property
    def fits(self) -> dict[float, Fit]:
        """The fit at each threshold."""
        return dict(self._fits)

    @property
    def diagnostics(self) -> Diagnostics:
        """The worst figures among the fits."""
        return worst([fit.diagnostics for fit in self._fits.values()])

    def summary(self) -> pd.DataFrame:
        """By threshold: the peaks, the weight, and each parameter's median."""
        return self._unitless(self._summary())

    def save(self, path: str | PathLike[str]) -> None:
        """Write all the fits and their weights to one netCDF file, for ``evbayes.load``."""
        last = [*self._fits.values()][-1]
        members = [
            {"threshold": threshold, "weight": weight, "seed": fit.seed, "warnings": fit.warnings}
            for (threshold, fit), weight in zip(self._fits.items(), self._weights, strict=True)
        ]
        facts = {"seed": self.seed, "sampler": last._sampler, "versions": last._versions}
        posteriors = [fit._posterior for fit in self._fits.values()]
        netcdf.write_members(
            path, self.model, posteriors, members, facts | {"warnings": self.warnings}
        )

    def _summary(self) -> pd.DataFrame:
        fits = self._fits.values()
        medians = [{name: value[0] for name, value in fit._centre.items()} for fit in fits]
        table = pd.DataFrame(medians, self.weights.index)
        table.insert(0, "weight", self._weights)
        table.insert(0, "peaks", [len(fit.model.observed) for fit in fits])
        return table

    @property
    def _failure(self) -> str | None:
        failed = [f"Above {u:g}: {fit._failure}" for u, fit in self._fits.items() if fit._failure]
        return " ".join(failed) or None

    def _shown(self) -> tuple[str, pd.DataFrame]:
        name = self.model._describe()["model"]
        return f"{name}, averaged over thresholds", self._summary().round({"weight": 3})

    def _remarks(self) -> list[str]:
        return ["xi > 0 is the heavy tail.", str(self.diagnostics)]
