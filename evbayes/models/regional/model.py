"""The regional model."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

import numpy as np
import pandas as pd

from evbayes._core import limits
from evbayes._core.arguments import choice
from evbayes._core.messages import listing
from evbayes._core.types import Data, Floats, Parameters, Rows
from evbayes.classical.positions import empirical_periods
from evbayes.classical.regional.layouts import ColumnNames
from evbayes.classical.regional.region import gather
from evbayes.distributions.family import Distribution
from evbayes.distributions.tails import BlockTail, Tail
from evbayes.errors import InputError
from evbayes.inference.diagnostics import APPROXIMATION
from evbayes.inference.graph import Graph
from evbayes.inference.optimiser import Optimum
from evbayes.inference.sampling import Posterior
from evbayes.models.base import FitOptions
from evbayes.models.regional import arguments
from evbayes.models.regional.approximation import approximate
from evbayes.models.regional.at_site import AtSite
from evbayes.models.regional.descriptors import site_descriptors
from evbayes.models.regional.estimation import RegionalEstimator, edge_warnings
from evbayes.models.regional.families import FAMILIES, SiteTail
from evbayes.models.regional.hierarchy import Hierarchy
from evbayes.models.regional.network import Network
from evbayes.models.regional.results import RegionalEstimate, RegionalFit, RegionalModel
from evbayes.priors.base import PriorLike
from evbayes.results.description import Description, Topic
from evbayes.results.estimate import Estimate, not_converged
from evbayes.results.specification import TailOf, only
from evbayes.series.places import Coordinates
from evbayes.series.questions import covariate_rows

UNGAUGED = "ungauged"
_NOTABLE_INFLATION = 1.5


class Regional(RegionalModel):
    """Annual maxima at several sites, which share what they say about the tail.

    ``estimate()`` gives the classical regional method of the distribution. ``fit()`` gives a
    hierarchical Bayesian model, in which each site is drawn towards the others as far as the data
    warrant, and which also predicts at ungauged sites. For the GEV that is by default a quick
    approximation; ``sampler="nuts"`` draws from the PyMC model itself.

    Parameters
    ----------
    sites : DataFrame, DataArray, Series or dict
        A table with a row per year and a column per site, NaN where a site has no value; a long
        table of site, year and value; a DataArray; a dict of series; or one series. For
        ``estimate("lmoments")``, also a row per site of ``n``, ``mean``, ``l_cv``, ``t3``, ``t4``.
    distribution : {"gev", "lp3", "tcev"}
        Generalised extreme-value, log-Pearson III or two-component extreme-value.
    descriptors : DataFrame, optional
        A row per site of what the formulas name. By default, the other columns of a long table or
        the coordinates of a DataArray.
    coordinates : (str, str), optional
        Two columns of the descriptors. Each parameter of the GEV then has a field in space, and
        the errors allow for storms that hit neighbours together. Names for longitude and latitude,
        in either order, mean distances over the globe; any others are a plane.
    location, scale, shape : str
        Formulas of descriptors for ``fit``, such as ``"log(area)"``. Only the GEV's shape varies
        among sites. A number fixes the GEV's shape or the skewness of log-Pearson III.
    shape_prior : Prior or PyMC distribution, optional
        The prior of the regional mean of ``xi``, or of the regional ``skew``.
    priors : dict, optional
        Priors by name, for shapes, slopes and spreads.
    link : {"auto", "log", "identity"}
        "log" pools ``log(mu)`` and ``log(sigma/mu)``, as suits rain and floods. "identity" pools
        ``mu`` and ``log(sigma)``, as suits data with an arbitrary zero. "auto" is "log" unless a
        value is negative.
    adjust : bool, default True
        Whether ``fit`` allows for the error that sites share because one storm hits many.
    site, year, value : str, optional
        The columns of a long table, where their names do not tell.
    """

    _topics = ("region",)
    _fit_class = RegionalFit
    _estimate_class = RegionalEstimate
    _data_arguments = ("sites", "descriptors", "adjust")

    if TYPE_CHECKING:

        def fit(self, **options: Unpack[FitOptions]) -> RegionalFit[Self]: ...

    def __init__(
        self,
        sites: Data,
        *,
        distribution: str = "gev",
        descriptors: Data | None = None,
        coordinates: tuple[str, str] | None = None,
        location: str = "1",
        scale: str = "1",
        shape: str | float = "1",
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
        link: str = "auto",
        adjust: bool = True,
        site: Hashable | None = None,
        year: Hashable | None = None,
        value: Hashable | None = None,
    ) -> None:
        self._family = family = FAMILIES[choice("distribution", distribution, FAMILIES)]
        self._region = region = gather(sites, ColumnNames(site, year, value))
        self._units, self._has_record = region.units, not region.published
        warnings = [*region.warnings, *arguments.screen(region, family)]
        axes = None if coordinates is None else Coordinates.of(coordinates, "coordinates")
        if axes and (distribution != "gev" or region.published):
            raise InputError('coordinates= needs the annual maxima and distribution="gev".')
        formulas, fixed = arguments.formulas(family, location, scale, shape, len(region.sites))
        names = list(dict.fromkeys(name for f in formulas.values() for name in f.variables))
        names = list(dict.fromkeys([*names, *(axes.names if axes else ())]))
        self._descriptors = site_descriptors(region, descriptors, names)
        self._place_names = tuple(names)
        network = Network.of(axes, self._descriptors, warnings) if axes else None
        self._warnings = tuple(warnings)
        if region.published:
            self._hierarchy = Hierarchy(family, AtSite.unknown(), False, fixed, False, {})
        else:
            at_site = AtSite.of(family, region.table, fixed)
            logged = arguments.is_logged(link, family, region, at_site)
            self._hierarchy = Hierarchy.of(
                *(family, at_site, formulas, self._descriptors),
                logged=logged,
                fixed=fixed,
                adjust=bool(adjust),
                network=network,
            )
        self._parameters = (*family.names[:2], *self._hierarchy.shapes, *self._hierarchy.extras)
        self._priors = arguments.priors(self._hierarchy, shape_prior, priors)
        self._arguments = dict.fromkeys(("site", "year", "value")) | {
            "sites": region.table,
            "descriptors": self._descriptors if names else None,
            "coordinates": axes and axes.names,
            "link": "log" if self._hierarchy.logged else "identity",
        }

    @property
    def observed(self) -> pd.DataFrame:
        """The maxima, a row per year and a column per site; or the published L-moments."""
        return self._region.table.copy()

    def estimate(self, method: str | None = None) -> RegionalEstimate[Self]:
        """Return the classical regional estimate. Priors and formulas play no part.

        Parameters
        ----------
        method : str, optional
            Each distribution has its own. For the GEV it is "lmoments", the index-flood method;
            for log-Pearson III "moments", with a regional skew; for the TCEV "mle", with regional
            shapes. The GEV also has "pwm", which averages the sites' scaled probability-weighted
            moments instead of their L-moment ratios.
        """
        if method not in (None, *self._methods):
            others = ", ".join(f'"{f.method}" for "{name}"' for name, f in FAMILIES.items())
            raise InputError(
                f"A regional {self._family.label} is estimated by {self._family.method!r}, not "
                f"{method!r}. The methods are {others}; fit() gives the hierarchical model."
            )
        return cast(RegionalEstimate, super().estimate(method or self._family.method))

    @property
    def _methods(self) -> tuple[str, ...]:
        return self._family.methods

    @property
    def _no_maximum(self) -> str | None:
        """Why there is no AIC, BIC or deviance."""
        if self._family.method == "mle" and len(self.sites) == 1:
            return None
        return (
            "no regional method maximises a likelihood of independent values. Compare Bayesian "
            "fits by elpd_loo, and estimates by their fit_indices()."
        )

    @property
    def _years(self) -> float:
        return float(self._region.table["n"].max() if self._region.published else len(self._table))

    def _estimator(self, method: str) -> RegionalEstimator:
        return RegionalEstimator(self._region, self._family, method, self._hierarchy.fixed)

    def _estimate(self, method: str) -> Estimate:
        point = self._estimator(method).point()
        if len(self.sites) == 1:
            point |= {name: point[f"site_{name}"][:, 0] for name in self._family.names[:2]}
        converged = all(np.isfinite(values).all() for values in point.values())
        warnings = edge_warnings(point) if converged else [not_converged(method)]
        nowhere = Optimum(np.zeros(0), math.nan, np.zeros((0, 0)), converged)
        kept = (*self._warnings, *warnings)
        return RegionalEstimate(self, kept, method, converged, nowhere, partial(_constant, point))

    def _bootstrap(
        self, estimate: Estimate, resamples: int, rng: np.random.Generator
    ) -> Parameters:
        sample = self._estimator(estimate.method).bootstrap(estimate._point, resamples, rng)
        if len(self.sites) == 1:
            sample |= {name: sample[f"site_{name}"][:, 0] for name in self._family.names[:2]}
        return sample

    def _describe(self) -> dict[str, str]:
        region, hierarchy, count = self._region, self._hierarchy, len(self.sites)
        name = f"regional {self._family.label} of {count} sites"
        name = name if count > 1 else f"{self._family.label} for {self.sites[0]}"
        facts = {"model": name + (f" ({self._units})" if self._units else "")}
        if region.published:
            return facts | {"data": f"L-moments of {region.table['n'].sum():,} values"}
        index = region.table.index
        span = f", {index.min()} to {index.max()}" if region.dated else ""
        facts["data"] = f"{region.table.count().sum():,} annual maxima{span}"
        for level, predictor in hierarchy.predictors.items():
            facts[level] = f"{predictor.name} ~ {predictor.design.formula.text}, pooled over sites"
            if hierarchy.network:
                facts[level] += (
                    f", with a field in {' and '.join(hierarchy.network.coordinates.names)}"
                )
        if hierarchy.fixed is not None:
            facts["shape"] = f"fixed at {hierarchy.fixed:g}"
        if count > 1:
            verdict = "allows for" if hierarchy.adjusted else "ignores"
            facts["dependence"] = f"{self._worth}, which the fit {verdict}"
        return facts | self._describe_priors()

    @property
    def _worth(self) -> str:
        worth = self._hierarchy.at_site.independent_sites
        return f"the {len(self.sites)} sites are worth about {worth:.1f} independent ones"

    def _posterior_warnings(self, posterior: Posterior) -> list[str]:
        warnings, exact = [], posterior.diagnostics.sampler != APPROXIMATION
        if (
            exact
            and self._family.shape == "xi"
            and len(self.sites) > 1
            and self._beyond_approximation
        ):
            warnings.append(
                f"NUTS drew this fit, as the quick approximation cannot honour a prior on "
                f"{listing(self._beyond_approximation)}."
            )
        if exact and self._hierarchy.network and self._hierarchy.adjust:
            warnings.append(
                "Under NUTS a storm hits all gauges alike, however far apart. So local patterns "
                'look surer than they are: the default, sampler="auto", allows for that.'
            )
        inflation = len(self.sites) / self._hierarchy.at_site.independent_sites
        if not self._hierarchy.adjusted and inflation > _NOTABLE_INFLATION:
            warnings.append(
                f"One storm hits many sites: {self._worth}. This fit takes them as independent, so "
                f"its intervals for the region are about {math.sqrt(inflation):.1f} times too "
                "narrow. estimate() allows for this, as does fit() of the GEV with adjust=True."
            )
        return warnings

    @property
    def _cells(self) -> tuple[Rows, ...]:
        """The row and the column of each value."""
        return np.nonzero(self._table.notna().to_numpy())

    def _inputs(self) -> dict[str, Any]:
        values = {"values": self._table.to_numpy()[self._cells], "columns": self._cells[1]}
        return values | self._hierarchy.inputs(self._table)

    def _structure(self) -> Hashable:
        return super()._structure(), len(self.sites)

    def _define(self, graph: Graph) -> None:
        dist = self._hierarchy.define(graph, self._priors)
        columns = graph.data("columns").astype("int64") if len(self.sites) > 1 else None
        parts = [part[columns] if part.ndim else part for part in dist]
        values = graph.data("values")
        self._family.variable("y", *parts, observed=values, shape=values.shape)

    def _sample(self, *, sampler: str, **options: Any) -> Posterior:  # type: ignore[override]
        if len(self.sites) == 1 or sampler != "auto":
            return super()._sample(sampler=sampler, **options)
        if self._family.shape == "xi" and not self._beyond_approximation:
            shape, values = (options["chains"], options["draws"]), self._table.to_numpy(float)
            limits.NUMBERS.check(3 * len(self.sites) * max(np.prod(shape), 3 * len(self.sites)))
            found = approximate(
                self._hierarchy, values, self._priors.get("xi"), shape, options["seed"]
            )
            # With fields, NUTS can take hours, and has other storms. So it is left to the user.
            if self._hierarchy.network or replace(found.diagnostics, min_ess=math.inf).ok:
                return found
        return super()._sample(sampler="nuts", **options)

    @property
    def _beyond_approximation(self) -> list[str]:
        """The priors that only NUTS can honour."""
        return [name for name in self._priors if name != "xi"]

    def _free_draws(self, draws: Parameters) -> dict[str, Floats]:
        """Those of a field would take a factorisation for every draw."""
        return {} if self._hierarchy.network else super()._free_draws(draws)

    def _description(self) -> Description:
        mapped: tuple[Topic, ...] = ("map",) if self._hierarchy.network else ()
        return replace(super()._description(), topics=(*self._topics, *mapped))

    def _coordinates(self) -> dict[str, pd.Index]:
        names = self._family.names[: 3 if "shape" in self._hierarchy.predictors else 2]
        plain = self.sites.inferred_type in ("integer", "string")
        labels = self.sites if plain else pd.Index([str(site) for site in self.sites], name="site")
        return {f"site_{name}": labels for name in names}

    def _selections(self) -> list[dict[str, Any]]:
        return [{"site": site} for site in self.sites]

    def _tail(self, at: pd.DataFrame, **which: Any) -> TailOf:
        growth, site = which.pop("growth", False), only(which, "site", "A Regional model")
        column, rows = self._place(site, at, growth)

        def tail(parameters: Parameters) -> Tail:
            if column is not None:
                dist = tuple(part[:, column] for part in self._hierarchy.site_dists(parameters))
            elif growth or "location_mean" in parameters:
                parts = self._hierarchy.regional_dist(
                    parameters, rows, new=not growth or bool(site)
                )
                dist = tuple(part[:, 0] for part in parts)
            else:
                raise InputError(
                    f"Say which site, as in site={self.sites.tolist()[0]!r}. For an ungauged site, "
                    "multiply growth_curve() by its mean, or use fit() on several sites."
                )
            if (family := self._family.family) and not growth:
                location, scale, shape = dist
                return BlockTail(Distribution(family, *family.standard(location, scale, shape, 1)))
            unit = self._family.mean(*dist) if growth else 1.0
            if not 0 < np.nanmedian(unit) < math.inf:
                raise InputError(
                    f"A growth curve divides by the mean, which is {np.nanmedian(unit):g} here. "
                    "Use return_levels()."
                )
            return SiteTail(self._family, dist, unit)

        return tail

    def _place(
        self, site: Any, at: pd.DataFrame, growth: bool
    ) -> tuple[int | None, pd.DataFrame | None]:
        """The position of a gauged site, or else the descriptors of the place in question."""
        names = list(self._descriptors)
        if site is None and len(self.sites) == 1:
            return 0, None
        if site is not None and (str(site) != UNGAUGED or UNGAUGED in self.sites):
            if set(names) & set(at.columns):
                raise InputError("Give site= for a gauged site or at= for an ungauged, not both.")
            return self._region.position(site), None
        plain = not any(predictor.slopes for predictor in self._hierarchy.predictors.values())
        if not names or ((growth or plain) and at.columns.empty):
            return None, None
        if at.columns.empty:
            example = ", ".join(f"{name!r}: ..." for name in names)
            raise InputError(f"Give site= for a gauged site, or at={{{example}}} for an ungauged.")
        return None, covariate_rows(at, names)

    def _extrapolations(self, at: pd.DataFrame) -> list[str]:
        if not set(self._descriptors) <= set(at.columns):
            return []
        designs = [predictor.design for predictor in self._hierarchy.predictors.values()]
        network = self._hierarchy.network
        far = network.extrapolations(at) if network else []
        return [*dict.fromkeys(text for d in designs for text in d.extrapolations(at)), *far]

    def _dists(self, parameters: Parameters) -> list[Floats]:
        """The parameters of the likelihood by (draw, 1, site)."""
        return [part[:, None] for part in self._hierarchy.recorded_dists(parameters)]

    def _cell_log_likelihood(self, parameters: Parameters) -> Floats:
        """By (draw, year, site), and 0 where there is no value."""
        values = self._table.to_numpy()
        return np.where(np.isnan(values), 0, self._family.logpdf(values, *self._dists(parameters)))

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        return self._cell_log_likelihood(parameters).sum(axis=-1)

    def _probabilities(self, parameters: Parameters) -> Floats:
        return 1 - self._family.sf(self._table.to_numpy(), *self._dists(parameters))

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        dists = self._dists(parameters)
        values = self._family.random(*dists, size=(len(dists[0]), *self._table.shape), seed=rng)
        return np.where(self._table.isna(), np.nan, values)

    def _empirical(self, **which: Any) -> pd.DataFrame:
        site = which.get("site")
        if self._region.published or (site in (None, UNGAUGED) and len(self.sites) > 1):
            return empirical_periods(pd.Series(dtype=float))
        values = self._table.iloc[:, 0 if site is None else self._region.position(site)]
        return empirical_periods(values / values.mean() if which.get("growth") else values)

    def _take(self, rows: Rows) -> Self:
        return self._changed(_region=replace(self._region, table=self._table.iloc[rows]))

    def _likelihood_data(self) -> dict[str, Any]:
        table = self._region.table
        order = np.argsort([str(label) for label in table.columns])
        return {"kind": "regional maxima", "values": table.to_numpy(float)[:, order]}


def _constant(point: Parameters, _: Floats) -> Parameters:
    return point
