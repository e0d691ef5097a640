"""Block maxima or minima."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import finite, positive
from evbayes._core.messages import capital
from evbayes._core.types import Data
from evbayes.classical.positions import quantile_intervals
from evbayes.distributions.families import block_family
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.family import Distribution
from evbayes.distributions.tails import BlockTail
from evbayes.errors import InputError
from evbayes.models.closed_form import GEV_ONLY, Estimator, maxima_estimator
from evbayes.models.recorded import Recorded
from evbayes.observations import peak_codes
from evbayes.observations.historical import Historical, periods_of
from evbayes.observations.maxima import BlockMaxima, assemble, check_support
from evbayes.observations.screening import check_count
from evbayes.priors.base import PriorLike
from evbayes.regression.link import Formulas
from evbayes.results.description import Description
from evbayes.results.specification import Floor
from evbayes.series.questions import number_index
from evbayes.series.records import gather


class Maxima(Recorded):
    """Block maxima under any distribution, such as the highest level of each year.

    Parameters
    ----------
    y : array, list, Series, DataArray or str
        The maxima, or the name of their column in ``data``.
    data : DataFrame or dict, optional
        The table that holds ``y`` or the covariates.
    distribution : {"gev", "gumbel", "glo", "gno", "normal", "lognormal"}
        The generalised extreme-value, logistic and normal distributions have ``mu``, ``sigma`` and
        ``xi``. Gumbel's and the normal lack ``xi``. The log-normal has ``mean_log`` and ``sd_log``,
        of the base-10 logarithm.
    location, scale, shape : str
        Right-hand-side formulas, such as ``"year + soi"``; see also :func:`linear` and
        :func:`quadratic`. The scale has a log link. A number fixes the shape.
    shape_prior : Prior or PyMC distribution, optional
        The default is ``priors.weak()``, and twice as wide for "gno". ``xi > 0`` is the heavy tail.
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

    _observations: BlockMaxima
    _data_arguments = (
        *("y", "data", "blocks_per_year", "resolution"),
        *("historical", "censored", "censor_below"),
    )

    def __init__(
        self,
        y: ArrayLike,
        data: Data | None = None,
        *,
        distribution: str = "gev",
        location: str = "1",
        scale: str = "1",
        shape: str | float = "1",
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
        minima: bool = False,
        blocks_per_year: float = 1,
        resolution: float | None = None,
        historical: Historical | Sequence[Historical] | None = None,
        censored: ArrayLike | None = None,
        censor_below: float | None = None,
    ) -> None:
        family = block_family(distribution)
        formulas = Formulas.of(family, location, scale, shape)
        sign, blocks = -1 if minima else 1, positive("blocks_per_year", blocks_per_year)
        self._record = record = gather(
            y, data, formulas.covariates, [peak_codes.FLAGS], {"censored": censored}, blocks=blocks
        )
        options: dict[str, Any] = {
            "resolution": None if resolution is None else positive("resolution", resolution),
            "censored": None if censored is None else "censored",
            "censor_below": None if censor_below is None else finite("censor_below", censor_below),
        }
        warnings, periods = record.warnings, periods_of(historical)
        blocking: dict[str, Any] = {"sign": sign, "blocks": blocks, "periods": periods}
        seen, rows = assemble(record, formulas.covariates, warnings, **blocking | options)
        check_support(family, seen)
        self._observations = seen
        measured = np.where(seen.bounded & seen.gauged, seen.values, np.nan)
        self._specify(formulas, rows, measured, shape_prior, priors, sign)
        self._warnings = (*warnings, *check_count(int(seen.bounded.sum()), len(self._parameters)))
        self._arguments = options | {"y": record.name, "data": record.table, "historical": periods}

    def empirical_levels(self, periods: ArrayLike, *, ci_prob: float = 0.95) -> pd.DataFrame:
        """Levels read off the ordered record, with intervals that assume no distribution.

        ``estimate`` is interpolated between Cunnane's plotting positions, and is NaN beyond them.
        ``lower`` and ``upper`` are order statistics, infinite where the record is too short.
        """
        seen = self._observations
        sign, blocks = seen.sign, seen.blocks
        if self._covariates or not (seen.bounded & seen.gauged).all():
            raise InputError("Order statistics need a stationary record with no censored value.")
        index, points = number_index(periods, "period"), self._empirical().sort_values("period")
        BlockTail(Distribution(Gev(), 0, 1, 0), blocks).check_period(index.min())
        p = 1 - 1 / (blocks * index.to_numpy(float))
        limits = quantile_intervals(sign * points["level"], p, ci_prob=ci_prob)
        positions = 1 - 1 / (blocks * points["period"])
        estimate = np.interp(p, positions, points["level"], left=np.nan, right=np.nan)
        lower, upper = np.sort(sign * np.array(limits), axis=0)
        return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper}, index=index)

    def _describe(self) -> dict[str, str]:
        seen, family, facts = self._observations, self._formulas.family, {}
        name = capital(family.label_at(self._formulas.shape))
        extremes = "maxima" if seen.sign > 0 else "minima"
        what = f"annual {extremes}" if seen.blocks == 1 else f"{extremes}, {seen.blocks:g} a year"
        if censored := (~seen.bounded & seen.gauged).sum():
            facts["censored"] = f"{censored} of them known only as a bound"
        if seen.periods:
            facts["historical"] = "; ".join(map(str, seen.periods))
        return self._facts(
            f"{name} for {self._record.name}",
            f"{seen.gauged.sum():,} {what}",
            facts,
            seen.values.index[seen.gauged],
        )

    def _description(self) -> Description:
        seen = self._observations
        reach = (seen.high if seen.sign > 0 else -seen.low)[seen.gauged & ~seen.bounded]
        return replace(
            super()._description(),
            historical=seen.periods,
            historical_labels=seen.values.index[~seen.gauged],
            censored_reach=reach.max(initial=-np.inf),
        )

    @property
    def _methods(self) -> tuple[str, ...]:
        return "mle", "gml", "lmoments", *GEV_ONLY * (self._formulas.family.kernel == "gev")

    def _estimator(self, method: str) -> Estimator | None:
        return maxima_estimator(method, self._regression, self._observations)

    def _floor_of(self, **which: Any) -> Floor | None:
        limit = self._arguments["censor_below"]
        return None if limit is None else Floor(limit, censored=True)


class GEV(Maxima):
    """Generalised extreme-value model of block maxima: :class:`Maxima`, with the same arguments.

    Its parameters are ``mu``, ``sigma`` and ``xi``, and ``shape=0`` is the Gumbel distribution.
    """

    def __init__(
        self,
        y: ArrayLike,
        data: Data | None = None,
        *,
        location: str = "1",
        scale: str = "1",
        shape: str | float = "1",
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
        minima: bool = False,
        blocks_per_year: float = 1,
        resolution: float | None = None,
        historical: Historical | Sequence[Historical] | None = None,
        censored: ArrayLike | None = None,
        censor_below: float | None = None,
    ) -> None:
        super().__init__(
            y,
            data,
            location=location,
            scale=scale,
            shape=shape,
            shape_prior=shape_prior,
            priors=priors,
            minima=minima,
            blocks_per_year=blocks_per_year,
            resolution=resolution,
            historical=historical,
            censored=censored,
            censor_below=censor_below,
        )
