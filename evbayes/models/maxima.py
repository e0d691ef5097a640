"""The GEV for block maxima or minima."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.arguments import finite, positive
from evbayes._core.types import Floats, Parameters
from evbayes.classical.positions import empirical_periods, quantile_intervals
from evbayes.distributions.functions import gev_cdf, gev_random
from evbayes.distributions.tails import GevTail, Tail
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.models.closed_form import Estimator, gev_estimator
from evbayes.models.recorded import Recorded
from evbayes.observations import peak_codes
from evbayes.observations.historical import Historical, periods_of
from evbayes.observations.maxima import assemble
from evbayes.observations.screening import check_count
from evbayes.regression.link import Formulas, Law
from evbayes.results.questions import number_index
from evbayes.results.specification import Floor
from evbayes.series.records import gather


class GEV(Recorded):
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
    historical : Historical or list of them, optional
        Floods known from before the gauge.
    censored : str or array, optional
        For each value, or in the column of this name: ``"<"`` if the true value is lower,
        ``">"`` if it is higher, and ``""`` if it is exact.
    censor_below : float, optional
        Values at or below it count only as being so: low outliers, or 0 for dry years.
    """

    _data_arguments = (
        *("y", "data", "blocks_per_year", "resolution"),
        *("historical", "censored", "censor_below"),
    )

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
        historical: Historical | Sequence[Historical] | None = None,
        censored: Any = None,
        censor_below: float | None = None,
    ) -> None:
        formulas = Formulas.of(location, scale, shape)
        self._sign = -1 if minima else 1
        self._blocks = positive("blocks_per_year", blocks_per_year)
        self._record = record = gather(
            y,
            data,
            formulas.covariates,
            beside=[peak_codes.FLAGS],
            extra={"censored": censored},
            blocks=self._blocks,
        )
        self._units = record.units
        options: dict[str, Any] = {
            "resolution": None if resolution is None else positive("resolution", resolution),
            "censored": None if censored is None else "censored",
            "censor_below": None if censor_below is None else finite("censor_below", censor_below),
        }
        doubts, periods = record.warnings, periods_of(historical)
        self._maxima = maxima = assemble(
            record,
            formulas.covariates,
            doubts,
            sign=self._sign,
            blocks=self._blocks,
            periods=periods,
            **options,
        )
        self._observations = seen = maxima.observations
        measured = np.where(seen.bounded & maxima.gauged, seen.values, np.nan)
        self._specify(formulas, maxima.covariates, measured, shape_prior, priors, self._sign)
        self._warnings = (*doubts, *check_count(int(seen.bounded.sum()), len(self._parameters)))
        self._arguments = options | {
            "y": record.name,
            "data": record.table,
            "location": location,
            "scale": scale,
            "shape": shape,
            "priors": self._priors,
            "minima": bool(minima),
            "blocks_per_year": self._blocks,
            "historical": periods,
        }

    def empirical_levels(self, periods: Any, *, ci_prob: float = 0.95) -> pd.DataFrame:
        """Levels read off the ordered record, with intervals that assume no law.

        ``estimate`` is interpolated between Cunnane's plotting positions, and is NaN beyond them.
        ``lower`` and ``upper`` are order statistics, infinite where the record is too short.
        """
        if self._covariates or not (self._observations.bounded & self._maxima.gauged).all():
            raise InputError("Order statistics need a stationary record with no censored value.")
        index, points = number_index(periods, "period"), self._empirical().sort_values("period")
        GevTail(0, 1, 0, blocks_per_year=self._blocks).check_period(index.min())
        p = 1 - 1 / (self._blocks * index.to_numpy(float))
        limits = quantile_intervals(self._sign * points["level"], p, ci_prob=ci_prob)
        positions = 1 - 1 / (self._blocks * points["period"])
        estimate = np.interp(p, positions, points["level"], left=np.nan, right=np.nan)
        lower, upper = np.sort(self._sign * np.array(limits), axis=0)
        return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper}, index=index)

    @property
    def _years(self) -> float:
        return len(self._observations.values) / self._blocks

    def _describe(self) -> dict[str, str]:
        family = "Gumbel" if self._formulas.shape == 0 else "GEV"
        extremes = "maxima" if self._sign > 0 else "minima"
        what = f"annual {extremes}" if self._blocks == 1 else f"{extremes}, {self._blocks:g} a year"
        facts = self._heading(family, f"{self._maxima.gauged.sum():,} {what}")
        if censored := (~self._maxima.observations.bounded & self._maxima.gauged).sum():
            facts["censored"] = f"{censored} of them known only as a bound"
        if step := self._arguments["resolution"]:
            facts["resolution"] = f"{step:g}"
        if self._maxima.periods:
            facts["historical"] = "; ".join(map(str, self._maxima.periods))
        return facts | self._formulas.describe() | self._describe_priors()

    def _define(self, graph: Graph) -> None:
        law = self._regression.define(graph, self._priors, *self._observations.bounds(graph))
        self._observations.define(graph, law, sign=self._sign)

    @property
    def _methods(self) -> tuple[str, ...]:
        return "mle", "gml", "lmoments", "moments", "corrected"

    def _estimator(self, method: str) -> Estimator | None:
        return gev_estimator(method, self._regression, self._observations)

    def _tail_of(self, law: Law, parameters: Parameters) -> Tail:
        return GevTail(*law, self._sign, self._blocks)

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        return self._observations.log_likelihood(self._regression.law(parameters), sign=self._sign)

    def _cdf(self, values: Floats, parameters: Parameters) -> Floats:
        mu, sigma, xi = self._regression.law(parameters)
        return gev_cdf(self._sign * (values - mu), 0, sigma, xi)

    def _probabilities(self, parameters: Parameters) -> Floats:
        # Historical floods are known because they were large, so theirs would not be uniform.
        return self._cdf(np.where(self._maxima.gauged, self.observed, np.nan), parameters)

    def _floor_of(self, **which: Any) -> Floor | None:
        limit = self._arguments["censor_below"]
        return None if limit is None else Floor(limit, censored=True)

    def _empirical(self, **which: Any) -> pd.DataFrame:
        seen = self._observations
        milder = np.isinf(seen.low if self._sign > 0 else seen.high)
        return empirical_periods(
            seen.values[~milder], self._blocks, self._sign, seen.values[milder]
        )

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        mu, sigma, xi = self._regression.law(parameters)
        size = (len(sigma), len(self._observations.values))
        return mu + self._sign * gev_random(0, sigma, xi, size=size, seed=rng)

    def _likelihood_data(self) -> dict[str, Any]:
        kind = "block maxima" if self._sign > 0 else "block minima"
        return {"kind": kind, "blocks per year": self._blocks} | self._observations.evidence()
