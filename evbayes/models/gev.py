"""The GEV for block maxima or minima."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evbayes.classical.positions import empirical_periods
from evbayes.distributions.functions import gev_cdf, gev_random
from evbayes.distributions.tails import GevTail, Tail
from evbayes.errors import InputError, warn
from evbayes.models.parts.graph import Graph
from evbayes.models.parts.observations import Observations
from evbayes.models.parts.records import Record, complete_rows, gather
from evbayes.models.parts.regression import Formulas, Law
from evbayes.models.parts.screening import check_count, check_outliers, check_ties
from evbayes.models.parts.univariate import Univariate
from evbayes.results.specification import Floats, Parameters
from evbayes.series.timeline import decimal_years, is_time_index
from evbayes.values import positive


class GEV(Univariate):
    """Generalised extreme-value model of block maxima, such as the highest level of each year.

    Parameters
    ----------
    y : array, list, Series, DataArray or str
        The maxima, or the name of their column in ``data``.
    data : DataFrame or dict, optional
        The table that holds ``y`` or the covariates.
    location, scale, shape : str
        Right-hand-side formulas, such as ``"year + soi"``; see also :func:`linear` and
        :func:`quadratic`. The scale has a log link. A number fixes the shape: 0 is Gumbel.
    shape_prior : Prior or PyMC distribution, optional
        The default is ``priors.weak()``. ``xi > 0`` is the heavy tail.
    priors : dict, optional
        Priors by parameter name, and ``priors.return_level(...)`` under ``"return_level"``.
    minima : bool, default False
        The values are block minima. ``mu`` and the levels keep the data's sign, and ``xi > 0`` is
        a heavy lower tail.
    blocks_per_year : float, default 1
        12 for monthly maxima, for example. Periods stay in years.
    resolution : float, optional
        The step to which the values were rounded. Each then stands for its interval.
    """

    _data_arguments = ("y", "data", "blocks_per_year", "resolution")

    def __init__(
        self,
        y: Any,
        data: Any = None,
        *,
        location: str = "1",
        scale: str = "1",
        shape: str | float = "1",
        shape_prior: Any = None,
        priors: Mapping[str, Any] | None = None,
        minima: bool = False,
        blocks_per_year: float = 1,
        resolution: float | None = None,
    ) -> None:
        formulas = Formulas.of(location, scale, shape)
        self._sign = -1 if minima else 1
        self._blocks = positive("blocks_per_year", blocks_per_year)
        resolution = None if resolution is None else positive("resolution", resolution)
        self._record = record = gather(y, data, formulas.covariates)
        self._units = record.units
        doubts = record.warnings + _check_blocks(record, self._blocks, bool(minima))
        rows = complete_rows(record.table, doubts)
        self._observations = seen = Observations.of(rows[record.name], resolution)
        check_count(len(rows), 0) if len(rows) < 5 else None
        doubts += check_ties(seen.values[seen.exact], self._sign, total=len(rows))
        doubts += check_outliers(seen.values, self._sign)
        if seen.low.max() <= seen.high.min():
            raise InputError("The values span less than two steps of the resolution.")
        self._specify(formulas, rows, seen.values.to_numpy(), shape_prior, priors, self._sign)
        self._warnings = (*doubts, *check_count(len(rows), len(self._parameters)))
        self._arguments = {
            "y": record.name,
            "data": record.table,
            "location": location,
            "scale": scale,
            "shape": shape,
            "priors": self._priors,
            "minima": bool(minima),
            "blocks_per_year": self._blocks,
            "resolution": resolution,
        }

    @property
    def observed(self) -> pd.Series:
        """The block maxima in the likelihood."""
        return self._observations.values.copy()

    @property
    def _years(self) -> float:
        return len(self._observations.values) / self._blocks

    def _describe(self) -> dict[str, str]:
        family = "Gumbel" if self._formulas.shape == 0 else "GEV"
        extremes = "maxima" if self._sign > 0 else "minima"
        what = f"annual {extremes}" if self._blocks == 1 else f"{extremes}, {self._blocks:g} a year"
        heading = self._heading(family, f"{len(self._observations.values):,} {what}")
        return heading | self._formulas.describe() | self._describe_priors()

    def _inputs(self) -> dict[str, Any]:
        return self._observations.inputs(pooled=not self._covariates) | self._regression.inputs()

    def _define(self, graph: Graph) -> None:
        law = self._regression.define(graph, self._priors, *self._observations.bounds(graph))
        self._observations.define(graph, law, sign=self._sign)

    def _tail_of(self, law: Law, parameters: Parameters) -> Tail:
        return GevTail(*law, self._sign, self._blocks)

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        return self._observations.log_likelihood(self._regression.law(parameters), sign=self._sign)

    def _probabilities(self, parameters: Parameters) -> Floats:
        mu, sigma, xi = self._regression.law(parameters)
        values = self._observations.values.where(self._observations.bounded).to_numpy()
        return gev_cdf(self._sign * (values - mu), 0, sigma, xi)

    def _empirical(self, **which: Any) -> pd.DataFrame:
        return empirical_periods(self._observations.values, self._blocks, self._sign)

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        mu, sigma, xi = self._regression.law(parameters)
        size = (len(sigma), len(self._observations.values))
        return mu + self._sign * gev_random(0, sigma, xi, size=size, seed=rng)

    def _take(self, rows: NDArray[np.int64]) -> Self:
        return self._changed(
            _observations=self._observations.take(rows), _regression=self._regression.take(rows)
        )

    def _evidence(self) -> dict[str, Any]:
        kind = "block maxima" if self._sign > 0 else "block minima"
        return {"kind": kind, "blocks per year": self._blocks} | self._observations.evidence()


def _check_blocks(record: Record, blocks: float, minima: bool) -> list[str]:
    """Warn where the data do not look like what the arguments say they are."""
    attrs, index, doubts = record.table.attrs, record.values.dropna().index, []
    if attrs.get("minima", minima) != minima:
        kind = "minima" if attrs["minima"] else "maxima"
        doubts.append(f"These are block {kind}: pass minima={attrs['minima']} for their extremes.")
    found = attrs.get("blocks_per_year", blocks)
    if "blocks_per_year" not in attrs and is_time_index(index) and len(index) > 4:
        years = decimal_years(index[[0, -1]])
        found = max(blocks, (len(index) - 1) / (years[1] - years[0]) / 1.5)
        found = found if found == blocks else 1.5 * found
    if found != blocks:
        doubts.append(
            f"The record has about {found:.3g} values a year, but blocks_per_year is {blocks:g}, "
            "so the return periods would be wrong. Take block_maxima() first, or set it."
        )
    return [warn(doubt) for doubt in doubts]
