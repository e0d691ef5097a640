"""A posterior, and the questions that it answers."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from evbayes.distributions.tails import Tail
from evbayes.errors import warn
from evbayes.inference import compat
from evbayes.inference.diagnostics import Diagnostics, mixing
from evbayes.inference.sampling import Posterior
from evbayes.results import groups, storage
from evbayes.results.inversion import period_where, predictive_level
from evbayes.results.questions import At, number_index
from evbayes.results.result import Result
from evbayes.results.specification import Parameters, TailOf
from evbayes.values import probability

COLUMNS = ["median", "lower", "upper", "predictive"]


def failure_of(diagnostics: Diagnostics) -> str | None:
    """The warning that goes with every number of a fit that failed its diagnostics."""
    if diagnostics.ok:
        return None
    return (
        f"This fit failed its diagnostics, so its numbers are unreliable: "
        f"{'; '.join(diagnostics.problems)}. Fit it again with more draws, the other sampler, "
        "a firmer shape prior or fewer terms."
    )


def quantile_points(ci_prob: float) -> list[float]:
    """The probabilities of the median and of an equal-tailed interval."""
    outside = (1 - probability("ci_prob", ci_prob)) / 2
    return [0.5, outside, 1 - outside]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A posterior. Made by ``model.fit()`` or ``evbayes.load``.

    Attributes
    ----------
    model : Model
        The data and specification.
    seed : int
        The seed that reproduces the draws, also where none was given.
    warnings : tuple of str
        Doubts about the data and the fit.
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
        """ArviZ's container: posterior, pointwise log-likelihood, predictive draws and data."""
        if failure := self._failure:
            warn(failure)
        return compat.container({name: g.copy(deep=True) for name, g in self._groups().items()})

    def summary(self, *, ci_prob: float = 0.95) -> pd.DataFrame:
        """Each parameter's mean, sd, median, interval, effective sizes and R-hat."""
        table = self._marked(self._summary(ci_prob))
        table.attrs.pop("units", None)
        return table

    def return_levels(
        self, periods: ArrayLike, *, at: At = None, ci_prob: float = 0.95, **which: Any
    ) -> pd.DataFrame:
        """Return levels, with an equal-tailed credible interval.

        Parameters
        ----------
        periods : float or array_like
            Return periods in years.
        at : dict or DataFrame, optional
            Covariate values. With several rows, the index gains a level for them.
        ci_prob : float, default 0.95
            Probability of the interval.
        **which
            For a model of several things, which of them: ``site=``, ``duration=``, ``margin=``.

        Returns
        -------
        DataFrame
            ``median``, ``lower``, ``upper`` and ``predictive`` by period. The predictive level is
            passed once in the period on average, the parameters' uncertainty included.
        """
        index, points = number_index(periods, "period"), quantile_points(ci_prob)

        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail = self._tail_for(tail_of, index)
            rows = [[*np.quantile(tail.level(t), points), predictive_level(tail, t)] for t in index]
            return pd.DataFrame(rows, index=index, columns=COLUMNS)

        return self._by_row(at, which, answer)

    def return_periods(
        self, levels: ArrayLike, *, at: At = None, ci_prob: float = 0.95, **which: Any
    ) -> pd.DataFrame:
        """The inverse of :meth:`return_levels`: periods in years, indexed by level.

        A level beyond the end of a bounded tail has an infinite period.
        """
        index, points = number_index(levels, "level"), quantile_points(ci_prob)

        def answer(tail_of: TailOf) -> pd.DataFrame:
            tail = tail_of(self._draws)
            rows = [_periods(tail, level, points) for level in index]
            return pd.DataFrame(rows, index=index, columns=COLUMNS)

        table = self._by_row(at, which, answer)
        table.attrs["units"] = "years"
        return table

    def return_level_draws(
        self, periods: ArrayLike, *, at: At = None, **which: Any
    ) -> xr.DataArray:
        """The levels of every draw, by (chain, draw, period), and by row if ``at`` has several."""
        index = number_index(periods, "period")
        rows, doubts = self._rows(at)
        tails = [self._tail_for(tail_of, index) for tail_of in self._tails(rows, which)]
        levels = np.array([[tail.level(t) for t in index] for tail in tails]).transpose(2, 0, 1)
        chains, draws = self._posterior.shape
        outer = rows.index.name or "at"
        array = xr.DataArray(
            levels.reshape(chains, draws, len(rows), len(index)),
            coords={
                "chain": range(chains),
                "draw": range(draws),
                outer: rows.index,
                "period": index,
            },
            dims=("chain", "draw", outer, "period"),
            name="return_level",
        )
        return self._marked(array.squeeze(outer, drop=True) if len(rows) == 1 else array, doubts)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the draws, data and specification to one netCDF file, for ``evbayes.load``."""
        facts = {
            "seed": self.seed,
            "sampler": self._sampler,
            "versions": self._versions,
            "warnings": self.warnings,
        }
        storage.write(path, self.model, self._groups(), self.diagnostics, facts)

    @cached_property
    def _draws(self) -> Parameters:
        return self._posterior.flat()

    @property
    def _failure(self) -> str | None:
        return failure_of(self.diagnostics)

    def _groups(self) -> dict[str, xr.Dataset]:
        return self._stored or groups.build(self.model, self._posterior, self.seed)

    def _tail_for(self, tail_of: TailOf, periods: pd.Index) -> Tail:
        tail = tail_of(self._draws)
        tail.check_period(periods.min())
        return tail

    @np.errstate(all="ignore")
    def _summary(self, ci_prob: float) -> pd.DataFrame:
        points, rows = quantile_points(ci_prob), {}
        names = (*self.model._parameters, *self.model._ancillary)
        for name, draws in self._components(self._posterior.values, names).items():
            r_hat, bulk, tail = mixing(draws)
            spread = draws.std(ddof=1)
            rows[name] = [draws.mean(), spread, *np.quantile(draws, points), bulk, tail, r_hat]
        columns = ["mean", "sd", "median", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    def _shown(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = self._summary(0.95)[["mean", "sd", "median", "lower", "upper"]]
        heading = f"Posterior of {self.model._describe()['model']}"
        return heading, table, [str(self.diagnostics), *self._notes()]


@np.errstate(divide="ignore", over="ignore")
def _periods(tail: Tail, level: float, points: list[float]) -> list[float]:
    tail.check_level(level)
    rates = tail.rate(level)

    def quantile(point: float) -> float:
        guess = 1 / np.quantile(rates, 1 - point)
        if guess > 1e100:
            return guess
        # Solving on the curve of levels makes this the exact inverse of return_levels.
        mirrored = 1 - point if tail.sign > 0 else point
        return period_where(
            lambda period: np.quantile(tail.level(period), mirrored), level, tail, guess, 1e-11
        )

    return [*map(quantile, points), 1 / np.mean(rates)]
