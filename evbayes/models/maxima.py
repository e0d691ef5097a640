"""Block maxima or minima."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evbayes._core.arguments import finite, positive
from evbayes._core.messages import capital
from evbayes._core.types import Data
from evbayes.classical.positions import quantile_intervals
from evbayes.distributions.families import block_family
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.families.pearson import Pearson
from evbayes.distributions.family import Distribution
from evbayes.distributions.tails import BlockTail
from evbayes.errors import InputError
from evbayes.models.closed_form import GEV_ONLY, Estimator, maxima_estimator
from evbayes.models.expected_moments import estimate_moments
from evbayes.models.recorded import Recorded
from evbayes.models.regional_skew import checked_skew, with_regional_skew
from evbayes.observations import peak_codes
from evbayes.observations.historical import Historical, periods_of
from evbayes.observations.low_floods import (
    TEST,
    censor_low,
    check_low_end,
    checked_option,
    set_zeros_apart,
)
from evbayes.observations.maxima import BlockMaxima, assemble, screen
from evbayes.observations.ranges import ENDS, ends_of
from evbayes.observations.screening import check_count
from evbayes.priors.base import PriorLike
from evbayes.regression.formulas import Formulas
from evbayes.regression.link import Regression
from evbayes.regression.zeros import SHARE, ZeroRegression
from evbayes.results.description import Description
from evbayes.results.estimate import Estimate
from evbayes.results.result import checked_periods
from evbayes.results.specification import Floor
from evbayes.series.questions import period_index
from evbayes.series.records import gather


class Maxima(Recorded):
    """Block maxima under any distribution, such as the highest level of each year.

    Parameters
    ----------
    y : array, list, Series, DataArray or str
        The maxima, or the name of their column in ``data``.
    data : DataFrame or dict, optional
        The table that holds ``y`` or the covariates.
    distribution : {"gev", "gumbel", "glo", "gno", "normal", "lognormal", "pe3", "lp3", "weibull"}
        The generalised extreme-value, logistic and normal distributions have ``mu``, ``sigma`` and
        ``xi``. Gumbel's and the normal lack ``xi``. Pearson III has ``mean``, ``sd`` and ``skew``.
        Log-Pearson III has ``mean_log``, ``sd_log`` and ``skew``, of the base-10 logarithm, and the
        log-normal the first two. Weibull's has ``minimum``, ``scale`` and ``shape``.
    location, scale, shape : str
        Right-hand-side formulas, such as ``"year + soi"``; see also :func:`linear` and
        :func:`quadratic`. The scale has a log link. A number fixes the shape. ``offset(msl)`` is
        a term with the coefficient 1.
    scaling : str, optional
        A formula, such as ``"gmst"``, for the log of a factor on the values: location and scale
        move together, as is usual for rain. Its slopes are ``log_factor[...]``.
    shape_prior : Prior or PyMC distribution, optional
        For the third parameter. The default is ``priors.weak()``, twice as wide for "gno" and for
        a skew, and Beta(2, 2) on the inverse of Weibull's shape. ``xi > 0`` is the heavy tail.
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
    low_outliers : "grubbs-beck" or float, optional
        Low floods count only as being below a threshold, which is given or is found by
        :func:`grubbs_beck`. So do years of zero. Without it, the last four distributions take
        years of zero as a share of their own, the parameter ``zero_share``.
    between : (low, high), optional
        Two columns or arrays, for the years that are known only as a range. ``y`` is NaN in those
        years, and these are NaN in the others. A low of 0 means "below high", as in a year that
        did not reach its perception threshold, and an empty high means "above low".
    regional_skew : (float, float), optional
        For "lp3" and "pe3": a regional skew and its mean square error. It is a normal prior for
        ``fit()``, and is weighted with the station's skew by ``estimate("ema")``.
    """

    _observations: BlockMaxima
    _data_arguments = (
        *("y", "data", "blocks_per_year", "resolution"),
        *("historical", "censored", "censor_below", "low_outliers", "between"),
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
        scaling: str | None = None,
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
        minima: bool = False,
        blocks_per_year: float = 1,
        resolution: float | None = None,
        historical: Historical | Sequence[Historical] | None = None,
        censored: ArrayLike | None = None,
        censor_below: float | None = None,
        low_outliers: str | float | None = None,
        between: tuple[ArrayLike, ArrayLike] | None = None,
        regional_skew: tuple[float, float] | None = None,
    ) -> None:
        family = block_family(distribution)
        formulas = Formulas.of(family, location, scale, shape, scaling)
        sign, blocks = -1 if minima else 1, positive("blocks_per_year", blocks_per_year)
        extra = {"censored": censored} | ends_of(between)
        self._record = record = gather(
            y, data, formulas.covariates, [peak_codes.FLAGS], extra, blocks=blocks
        )
        options: dict[str, Any] = {
            "resolution": None if resolution is None else positive("resolution", resolution),
            "censored": None if censored is None else "censored",
            "censor_below": None if censor_below is None else finite("censor_below", censor_below),
        }
        warnings, periods = record.warnings, periods_of(historical)
        blocking: dict[str, Any] = {"sign": sign, "blocks": blocks, "periods": periods}
        seen, rows = assemble(record, formulas.covariates, warnings, **blocking | options)
        self._low_outliers = checked_option(low_outliers, options["censor_below"], sign)
        if self._low_outliers is None:
            seen = set_zeros_apart(seen, family, warnings)
        else:
            seen = censor_low(seen, self._low_outliers, options["resolution"], warnings)
        check_low_end(seen, family, warnings)
        screen(seen, warnings)
        self._observations, self._regional_skew = seen, checked_skew(regional_skew, family)
        if self._regional_skew:
            priors = with_regional_skew(self._regional_skew, formulas, shape_prior, priors)
        measured = np.where(seen.bounded & seen.gauged, seen.values, np.nan)
        kind = ZeroRegression if seen.zeros.any() else Regression
        self._specify(formulas, rows, measured, shape_prior, priors, sign, kind)
        self._warnings = (*warnings, *check_count(int(seen.bounded.sum()), len(self._parameters)))
        self._arguments = options | {
            "y": record.name,
            "data": record.table,
            "historical": periods,
            "low_outliers": self._low_outliers,
            "between": None if between is None else ENDS,
            "regional_skew": self._regional_skew,
        }

    def estimate(self, method: str = "mle") -> Estimate[Self]:
        """Return a point estimate with its covariance. The model's priors play no part.

        Parameters
        ----------
        method : str
            "mle" is maximum likelihood, and "gml" adds the log of ``priors.gml()`` on ``xi``.
            "lmoments" serves every distribution, and "moments" the GEV and Pearson III. "ema" is
            the expected moments algorithm of Bulletin 17C, for "lp3" and "pe3". It censors years
            of zero, so its ``model`` is then this one with ``low_outliers`` set.
        """
        if method == "ema" and method in self._methods and self._observations.zeros.any():
            priors = {name: prior for name, prior in self._priors.items() if name != SHARE}
            return self._rebuilt(low_outliers=0.0, censor_below=None, priors=priors).estimate(
                method
            )
        return super().estimate(method)

    def empirical_levels(
        self,
        periods: ArrayLike | None = None,
        *,
        aep: ArrayLike | None = None,
        ci_prob: float = 0.95,
    ) -> pd.DataFrame:
        """Levels read off the ordered record, with intervals that assume no distribution.

        ``estimate`` is interpolated between Cunnane's plotting positions, and is NaN beyond them.
        ``lower`` and ``upper`` are order statistics, infinite where the record is too short.
        """
        seen = self._observations
        sign, blocks = seen.sign, seen.blocks
        if self._covariates or not (seen.bounded & seen.gauged).all():
            raise InputError("Order statistics need a stationary record with no censored value.")
        index, points = period_index(periods, aep), self._empirical().sort_values("period")
        years = checked_periods(index, BlockTail(Distribution(Gev(), 0, 1, 0), blocks))
        p = 1 - 1 / (blocks * years)
        limits = quantile_intervals(sign * points["level"], p, ci_prob=ci_prob)
        positions = 1 - 1 / (blocks * points["period"])
        estimate = np.interp(p, positions, points["level"], left=np.nan, right=np.nan)
        lower, upper = np.sort(sign * np.array(limits), axis=0)
        return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper}, index=index)

    def _describe(self) -> dict[str, str]:
        seen, family, facts = self._observations, self._formulas.family, {}
        name = capital(family.label_at(self._regression.fixed))
        extremes = "maxima" if seen.sign > 0 else "minima"
        what = f"annual {extremes}" if seen.blocks == 1 else f"{extremes}, {seen.blocks:g} a year"
        aside, tested = np.isfinite(seen.set_aside), self._low_outliers == TEST
        if censored := (~seen.bounded & seen.gauged & ~aside).sum():
            facts["censored"] = f"{censored} of them known only as a bound"
        if seen.zeros.any():
            facts["zeros"] = f"{aside.sum()}, as a share of the distribution"
        elif self._low_outliers is not None:
            found = (
                f"{aside.sum()} censored below {seen.low_threshold:g}" if aside.any() else "none"
            )
            facts["low floods"] = found + ", by the Grubbs-Beck test" * tested
        history = [*map(str, seen.periods)]
        if ranged := (~seen.gauged).sum() - sum(round(p.years * seen.blocks) for p in seen.periods):
            history.append(f"{ranged:,} years under perception thresholds")
        if history:
            facts["historical"] = "; ".join(history)
        return self._facts(
            f"{name} for {self._record.name}",
            f"{seen.gauged.sum():,} {what}",
            facts,
            seen.values.index[seen.gauged],
        )

    def _description(self) -> Description:
        seen = self._observations
        reach = (seen.high if seen.sign > 0 else -seen.low)[seen.gauged & ~seen.bounded]
        floods = isinstance(self._formulas.family, Pearson) or self._low_outliers is not None
        return replace(
            super()._description(),
            topics=("floods",) if floods and seen.sign > 0 and seen.blocks == 1 else (),
            positions=seen.positions,
            historical=seen.periods,
            historical_labels=seen.values.index[~seen.gauged],
            censored_reach=reach.max(initial=-np.inf),
        )

    @property
    def _methods(self) -> tuple[str, ...]:
        family = self._formulas.family
        if isinstance(family, Pearson):
            return "mle", "lmoments", "moments", "ema"
        penalised = ["gml"] * (family.shape == "xi")
        return "mle", *penalised, "lmoments", *GEV_ONLY * (family.kernel == "gev")

    def _estimate(self, method: str) -> Estimate:
        if method != "ema":
            return super()._estimate(method)
        return estimate_moments(self, self._regression, self._observations, self._regional_skew)

    def _estimator(self, method: str) -> Estimator | None:
        return maxima_estimator(method, self._regression, self._observations)

    def _with_shape_prior(self, prior: Any) -> Self:
        model = self._changed(_arguments=self._arguments | {"regional_skew": None})
        return Recorded._with_shape_prior(model if self._regional_skew else self, prior)

    def _floor_of(self, **which: Any) -> Floor | None:
        seen, limit = self._observations, self._arguments["censor_below"]
        if seen.low_threshold is not None:
            least = (
                0.0 if np.nanmin(seen.set_aside, initial=0) >= 0 < seen.low_threshold else -np.inf
            )
            return Floor(seen.low_threshold, "low_outliers", least)
        return None if limit is None else Floor(limit, "censor_below", limit)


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
        scaling: str | None = None,
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
        minima: bool = False,
        blocks_per_year: float = 1,
        resolution: float | None = None,
        historical: Historical | Sequence[Historical] | None = None,
        censored: ArrayLike | None = None,
        censor_below: float | None = None,
        low_outliers: str | float | None = None,
        between: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        super().__init__(
            y,
            data,
            location=location,
            scale=scale,
            shape=shape,
            scaling=scaling,
            shape_prior=shape_prior,
            priors=priors,
            minima=minima,
            blocks_per_year=blocks_per_year,
            resolution=resolution,
            historical=historical,
            censored=censored,
            censor_below=censor_below,
            low_outliers=low_outliers,
            between=between,
        )
