"""What a regional fit or estimate answers, beyond the questions of every result."""

import math
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from evbayes._core import limits
from evbayes._core.arguments import count, quantile_points
from evbayes._core.types import Data, Floats, Parameters
from evbayes.classical.regional.estimators import empirical_levels, tail_statistics
from evbayes.classical.regional.region import Region
from evbayes.classical.samples import generator
from evbayes.errors import InputError, quiet, warn
from evbayes.models.base import Model
from evbayes.models.regional.families import INDEX_FLOOD, SiteFamily, SiteParameters
from evbayes.models.regional.hierarchy import Hierarchy
from evbayes.models.regional.maps import as_places, levels_at
from evbayes.models.regional.scoring import ScoringByValue
from evbayes.results.criteria import Scoring
from evbayes.results.design import Designing
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit
from evbayes.results.montecarlo import joined
from evbayes.results.summaries import POSTERIOR, Limit, Quantity, percentile_limit, symmetric_limit
from evbayes.series.questions import in_years, number_index, period_index

_WIDENING = 1.35
"""Of the upper limit, as a record with no great storm gives simulations that vary too little."""
_FEWEST_DRAWS, _MOST_LEVELS = 1000, 4_000_000
_INDEX_FLOOD = "index flood: one growth curve for all sites, scaled by each site's mean"
_POOLING = {
    "lmoments": _INDEX_FLOOD,
    "pwm": _INDEX_FLOOD,
    "moments": "each site has its own mean and spread of logarithms, and all share one skewness",
    "mle": "each site has its own location and scale, and all share the shapes",
}


class RegionalModel(Model):
    """What the results need of a ``Regional`` model."""

    _region: Region
    _family: SiteFamily
    _hierarchy: Hierarchy
    _descriptors: pd.DataFrame

    @property
    def sites(self) -> pd.Index:
        """The sites that are used."""
        return self._region.sites

    @property
    def _table(self) -> pd.DataFrame:
        if self._region.published:
            raise InputError(
                "This needs the annual maxima themselves, and the model has only their L-moments. "
                'Use estimate("lmoments"), or pass the records.'
            )
        return self._region.table

    @property
    def _resampling(self) -> str:
        if self._region.published:
            return (
                "simulated as if the sites were independent, which makes them too narrow where "
                "one storm hits several"
            )
        if self._region.dated:
            return "simulated from the fit, with the sites' ranks in resampled whole years"
        return "simulated from the fit, with the ranks of whole rows, each taken to be one year"


R = TypeVar("R", bound=RegionalModel, covariant=True)


class Regionwide(Designing[R]):
    """Questions about the region as a whole."""

    def growth_curve(self, periods: ArrayLike | None = None, **options: Any) -> pd.DataFrame:
        """Return levels as multiples of the mean annual maximum.

        The curve is that of the region's central site, or of one ``site=``. The columns and the
        other options are those of ``return_levels``.
        """
        options["growth"] = True
        table = self.return_levels(periods, **options)
        table.attrs["units"] = "multiples of the mean"
        return table

    def site_levels(self, periods: ArrayLike | None = None, **options: Any) -> pd.DataFrame:
        """The ``return_levels`` of every site, indexed by (site, period)."""
        sites = self.model.sites
        with quiet():
            tables = [self.return_levels(periods, site=site, **options) for site in sites]
        table = joined(tables, pd.Index(sites, tupleize_cols=False))
        self._issue(table)
        return self._marked(table)

    def site_parameters(self) -> pd.DataFrame:
        """Each site's parameters: their estimates, or their posterior medians."""
        dists = self.model._hierarchy.site_dists(self._known)
        columns = dict(zip(self.model._family.names, np.median(dists, axis=1), strict=True))
        return self._unitless(pd.DataFrame(columns, index=self.model.sites))

    def fit_indices(self, periods: ArrayLike = (2, 5, 10, 25, 50)) -> pd.Series:
        """By period, the mean relative gap between the sites' fitted and empirical levels.

        These are the indices D_T of the Guadalhorce study, and their ``.mean()`` is its d. A site
        counts only for periods that its record reaches; ``attrs["sites"]`` says how many do.
        """
        index, gaps = number_index(periods, "period"), []
        for site, values in self.model._table.items():
            tail = self.model._tail(pd.DataFrame(), site=site)(self._known)
            tail.check_period(index.min())
            fitted = np.array([np.median(tail.level(period)) for period in index])
            gaps.append(np.abs(empirical_levels(values.to_numpy(), index.to_numpy()) / fitted - 1))
        table = pd.DataFrame(gaps, columns=index)
        indices = self._marked(table.mean().rename("gap"))
        indices.attrs |= {"units": "ratio", "sites": table.count().tolist()}
        return indices

    def tail_check(self, *, samples: int = 3000, seed: int | None = None) -> pd.DataFrame:
        """Whether records simulated from the fitted distributions have tails like those observed.

        For the ``skewness`` of a record and its ``largest`` value, ``(max - mean)/sd``, the table
        sets quantiles across the sites beside those of about ``samples`` simulated records.
        """
        observed, rng = self.model._table.to_numpy(), generator(seed)
        regions = math.ceil(count("samples", samples, 1, limits.RESAMPLES) / observed.shape[1])
        limits.NUMBERS.check(regions * observed.size, f"{samples=}")
        rows = rng.integers(len(next(iter(self._known.values()))), size=regions)
        simulated = self.model._replicate({k: v[rows] for k, v in self._known.items()}, rng)
        points, columns = [0.1, 0.25, 0.5, 0.75, 0.9], {}
        for name, values in (("observed", observed), ("simulated", simulated)):
            statistics = tail_statistics(values.swapaxes(-1, -2))
            columns[name] = np.concatenate([np.quantile(s, points) for s in statistics.values()])
        index = pd.MultiIndex.from_product([statistics, points], names=["statistic", "quantile"])
        return self._unitless(pd.DataFrame(columns, index=index))


class RegionalFit(Fit[R], Regionwide[R]):
    """The posterior of a region. Without ``site=``, its levels are those of an ungauged site."""

    def map(
        self,
        places: Data | None = None,
        periods: ArrayLike | None = None,
        *,
        aep: ArrayLike | None = None,
        ci_prob: float = 0.95,
    ) -> xr.Dataset:
        """Return levels at ungauged places, as ``return_levels`` gives them one by one.

        Parameters
        ----------
        places : DataFrame or Dataset, optional
            The model's coordinates and descriptors: a row for each place, or over a grid. A place
            that lacks a value, such as the sea, gets NaN. By default, the gauges' own levels.
        periods, aep, ci_prob
            As in ``return_levels``; by default, the 100-year level.

        Returns
        -------
        Dataset
            ``median``, ``lower``, ``upper`` and ``predictive``, by period and place. With
            coordinates, ``distance`` is that to the nearest gauge. Beyond a thousand places, each
            has fewer of the draws, down to 1,000.
        """
        model, hierarchy = self.model, self.model._hierarchy
        index, names = (
            period_index(100 if periods is None and aep is None else periods, aep),
            model._place_names,
        )
        self._tails(pd.DataFrame(index=[0]), {"site": model.sites[0]})[0](self._draws).check_period(
            in_years(index, 1).min()
        )
        if places is not None and not names:
            raise InputError(
                "This region has no coordinates or descriptors, so all ungauged places are alike. "
                "Use return_levels(), or build the model with coordinates=."
            )
        gauges = model._descriptors.rename_axis("site").assign(column=range(len(model.sites)))
        frame, rows = (
            as_places(gauges, (*names, "column")) if places is None else as_places(places, names)
        )
        total = int(np.prod(self._shape))
        draws = self._posterior.flat(
            max(1, total // max(_FEWEST_DRAWS, _MOST_LEVELS // max(len(rows), 1)))
        )

        def dists(at: pd.DataFrame) -> SiteParameters:
            if places is None:
                return tuple(part[:, at["column"]] for part in hierarchy.site_dists(draws))
            return hierarchy.regional_dist(draws, at, new=True)

        found = levels_at(model._family, dists, rows, index, quantile_points(ci_prob))
        dims, shape = (index.name, *frame["template"].dims), frame["template"].shape
        about = {"units": model._units} if model._units else {}
        result = frame.drop_vars(["template", "column"], errors="ignore").assign_coords(
            {index.name: index}
        )
        for name, values in zip(POSTERIOR, found, strict=True):
            result[name] = dims, values.reshape(len(index), *shape), about | {"ci_prob": ci_prob}
        if network := hierarchy.network:
            result["distance"] = dims[1:], network.distances_to(rows).min(axis=0).reshape(shape)
            result["distance"].attrs["far_beyond"] = network.reach
            result.attrs["place_names"] = list(network.coordinates.names)
        far = [] if places is None else [*map(warn, model._extrapolations(rows.dropna()))]
        result.attrs |= {
            "diagnostics": str(self.diagnostics),
            "unreliable": int(bool(self._failure)),
        }
        return self._marked(result, far + self._outside(found[0], {"site": model.sites[0]}))

    @property
    def _scoring(self) -> type[Scoring]:
        return ScoringByValue if len(self.model.sites) > 1 else Scoring

    def _remarks(self) -> list[str]:
        dependence = self.model._describe().get("dependence")
        return [*super()._remarks(), *[f"Dependence: {dependence}."] * bool(dependence)]


class RegionalEstimate(Estimate[R], Regionwide[R]):
    """A classical regional estimate. All its uncertainty comes from records simulated from it.

    ``interval="bootstrap"``, the default, takes bias-corrected percentiles of the resampled
    estimates, and ``"delta"`` goes a multiple of their standard deviation either way. Without a
    seed, the same data still get the same interval.
    """

    _usual_interval = "bootstrap"

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood that independent sites would have; NaN for published L-moments."""
        if self.model._region.published or not self.converged:
            return math.nan
        return float(self.model._log_likelihood(self._point).sum())

    @property
    def aic(self) -> float:
        """Empty unless this is a maximum of the likelihood, which takes a single site."""
        return math.nan if self.model._no_maximum else super().aic

    @property
    def bic(self) -> float:
        """Empty unless this is a maximum of the likelihood, which takes a single site."""
        return math.nan if self.model._no_maximum else super().bic

    @property
    def _size(self) -> float:
        sites, shapes = len(self.model.sites), len(self.model._hierarchy.shapes)
        return shapes + (sites + 1 if self.method in INDEX_FLOOD else 2 * sites)

    def _scalars(self, values: Parameters) -> dict[str, Floats]:
        return {name: values[name] for name in self.model._parameters if name in values}

    def _resampled(self, resamples: int, seed: int | None) -> tuple[Parameters, dict[str, Any]]:
        key = resamples, 0 if seed is None else count("seed", seed, 0)
        sample, facts = self._once(key, partial(super()._resampled, *key))
        return sample, facts | {"resampled": self.model._resampling}

    def _cov(self) -> pd.DataFrame:
        sample = self._resampled(1000, None)[0] if self.converged else self._point
        return pd.DataFrame(self._scalars(sample)).cov(min_periods=2)

    def _limits(
        self, interval: str, z: float, resamples: int, seed: int | None
    ) -> tuple[Limit, dict[str, Any]]:
        if interval == "profile":
            raise InputError('A regional estimate has no profile. Use interval="bootstrap".')
        sample, facts = self._resampled(count("resamples", resamples, 20, limits.RESAMPLES), seed)

        def error(quantity: Quantity) -> float:
            values = quantity(sample)
            values = values[np.isfinite(values)]
            return values.std() if len(values) >= 10 else math.nan

        if interval == "delta":
            return symmetric_limit(self._point, error, z), facts
        lower, upper = (percentile_limit(sample, own, self._point) for own in (z, _WIDENING * z))
        return lambda quantity, side: (upper if side > 0 else lower)(quantity, side), facts

    def _facts(self) -> dict[str, str]:
        facts = {k: v for k, v in self.model._describe().items() if k in ("model", "data")}
        if len(self.model.sites) > 1:
            facts["pooling"] = _POOLING[self.method]
        if (fixed := self.model._hierarchy.fixed) is not None:
            facts["shape"] = f"fixed at {fixed:g}"
        return facts

    def _remarks(self) -> list[str]:
        notes = [f"Standard errors and intervals: {self.model._resampling}."]
        if self.method in INDEX_FLOOD and len(self.model.sites) > 1:
            notes.insert(0, "mu and sigma are those of the growth curve, whose mean is 1.")
        return notes
