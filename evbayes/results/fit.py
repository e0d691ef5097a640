"""A posterior, and the questions that it answers."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from evbayes import __version__
from evbayes._core import limits
from evbayes._core.arguments import quantile_points
from evbayes._core.types import Parameters
from evbayes.errors import warn
from evbayes.inference import compat
from evbayes.inference.diagnostics import Diagnostics, mixing
from evbayes.inference.sampling import Posterior
from evbayes.results import groups
from evbayes.results.design import Designing
from evbayes.results.montecarlo import to_sure_digits
from evbayes.results.result import M, checked_periods
from evbayes.series.questions import At, period_index
from evbayes.storage import netcdf


def failure_of(diagnostics: Diagnostics) -> str | None:
    """The warning that goes with every number of a fit that failed its diagnostics."""
    if diagnostics.ok:
        return None
    return (
        f"This fit failed its diagnostics, so its numbers are unreliable: "
        f"{'; '.join(diagnostics.problems)}. Fit it again with more draws, the other sampler, "
        "a firmer shape prior or fewer terms."
    )


class Sampled(Designing[M]):
    """A result that is made of draws."""

    @property
    @abstractmethod
    def _shape(self) -> tuple[int, ...]:
        """The numbers of chains and of draws."""

    def return_level_draws(
        self,
        periods: ArrayLike | None = None,
        *,
        aep: ArrayLike | None = None,
        at: At = None,
        **which: Any,
    ) -> xr.DataArray:
        """The levels of every draw, by (chain, draw, period), and by row if ``at`` has several."""
        index = period_index(periods, aep)
        rows, each, warnings = self._asked(at, which)
        limits.NUMBERS.check(len(rows) * len(index) * int(np.prod(self._shape)))
        tails = [tail_of(self._known) for tail_of in each]
        levels = np.array([[*map(tail.level, checked_periods(index, tail))] for tail in tails])
        levels = self._censored(levels.transpose(2, 0, 1), which)
        warnings += self._outside(np.median(levels, axis=0), which)
        chains, draws = self._shape
        outer = rows.index.name or "at"
        coords = {
            "chain": range(chains),
            "draw": range(draws),
            outer: rows.index,
            index.name: index,
        }
        levels = levels.reshape(chains, draws, len(rows), len(index))
        array = xr.DataArray(levels, coords, tuple(coords), "return_level")
        array = array.squeeze(outer, drop=True) if len(rows) == 1 else array
        return self._marked(array, warnings, self.model._units_of(**which))


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Sampled[M]):
    """A posterior. Made by ``model.fit()`` or ``evbayes.load``.

    Attributes
    ----------
    model : Model
        The data and specification.
    seed : int
        The seed that reproduces the draws, also where none was given.
    warnings : tuple of str
        Warnings about the data and the fit.
    """

    seed: int
    _posterior: Posterior
    _sampler: str
    """The sampler asked for, which with the seed reproduces the draws."""
    _versions: dict[str, str]
    _stored: dict[str, xr.Dataset] | None = None

    @property
    def diagnostics(self) -> Diagnostics:
        """``ok``, ``max_rhat``, ``min_ess``, ``divergences`` and ``sampler``."""
        return self._posterior.diagnostics

    @cached_property
    def idata(self) -> Any:
        """ArviZ's container: posterior, pointwise log-likelihood, predictive draws and data.

        The posterior also holds the free variables of ``model.build()``, for PyMC's functions.
        """
        if failure := self._failure:
            warn(failure)
        copies = {name: group.copy(deep=True) for name, group in self._groups().items()}
        for name, draws in self.model._free_draws(self._draws).items():
            dims = ("chain", "draw", f"{name}_dim_0")[: draws.ndim + 1]
            shape = (*self._posterior.shape, *draws.shape[1:])
            copies["posterior"][name] = dims, draws.reshape(shape)
            if unsolved := np.isnan(draws).any(axis=tuple(range(1, draws.ndim))).sum():
                warn(
                    f"{name}, a coordinate of model.build(), is NaN in {unsolved} draws, which lie "
                    "too near the edge of its range. Leave them out of PyMC's functions."
                )
        copies["posterior"].attrs["warnings"] = "\n".join(self.warnings)
        return compat.container(copies)

    def summary(self, *, ci_prob: float = 0.95) -> pd.DataFrame:
        """Each parameter's mean, sd, median, interval, effective sizes and R-hat."""
        return self._unitless(self._summary(ci_prob))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the draws, data and specification to one netCDF file, for ``evbayes.load``."""
        facts = {"seed": self.seed, "sampler": self._sampler, "versions": self._versions}
        facts["warnings"] = self.warnings
        netcdf.write(path, self.model, self._groups(), self._posterior, facts)

    @cached_property
    def _draws(self) -> Parameters:
        return self._posterior.flat()

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._posterior.shape

    @property
    def _known(self) -> Parameters:
        return self._draws

    @property
    def _failure(self) -> str | None:
        return failure_of(self.diagnostics)

    def _groups(self) -> dict[str, xr.Dataset]:
        return self._stored or groups.build(self.model, self._posterior, self.seed)

    @np.errstate(all="ignore")
    def _summary(self, ci_prob: float, *others: str) -> pd.DataFrame:
        points, rows = quantile_points(ci_prob), {}
        names = (*self.model._parameters, *self.model._ancillary, *others)
        for name, draws in self._components(self._posterior.values, names).items():
            r_hat, bulk, tail = mixing(draws)
            spread = draws.std(ddof=1)
            rows[name] = [draws.mean(), spread, *np.quantile(draws, points), bulk, tail, r_hat]
        columns = ["mean", "sd", "median", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    def _shown(self) -> tuple[str, pd.DataFrame]:
        summary = self._summary(0.95)
        errors = summary["sd"] / np.sqrt(summary["ess_bulk"])
        table = summary[["mean", "sd", "median", "lower", "upper"]].apply(
            lambda row: row.map(lambda value: to_sure_digits(value, errors[row.name])), axis=1
        )
        return f"Posterior of {self.model._describe()['model']}", table

    def _remarks(self) -> list[str]:
        return [str(self.diagnostics)]


@cache
def versions() -> dict[str, str]:
    others = ("pymc", "pytensor", "arviz", "nutpie", "numpy", "scipy", "pandas")
    return {"evbayes": __version__} | {name: version(name) for name in others}
