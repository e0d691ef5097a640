"""The model of two block extremes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
import pandas as pd
import pymc as pm
from numpy.typing import ArrayLike

from evbayes._core.arguments import positive
from evbayes._core.types import Array, Data, Floats, Parameters, Rows
from evbayes.classical import dependence
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.family import Distribution
from evbayes.distributions.kernels import namespace
from evbayes.distributions.tails import BlockTail
from evbayes.errors import InputError, quiet, warn, warned
from evbayes.inference.graph import Graph
from evbayes.models.base import FitOptions, Model
from evbayes.models.bivariate import search
from evbayes.models.bivariate.copula import Copula
from evbayes.models.bivariate.families import INDEPENDENCE, DependenceFamily, family_named
from evbayes.models.bivariate.margins import (
    Margin,
    check_association,
    joined,
    marginal_terms,
    usable_rows,
)
from evbayes.models.bivariate.results import BivariateEstimate, BivariateFit, PairModel
from evbayes.observations.maxima import check_blocks
from evbayes.priors.arguments import checked_priors
from evbayes.priors.base import PriorLike
from evbayes.regression.formulas import Formulas
from evbayes.results.estimate import Estimate
from evbayes.results.specification import Specification, TailOf
from evbayes.series.pairs import check_pairs
from evbayes.series.records import Record

_SHAPES = ("xi1", "xi2")


class Bivariate(PairModel):
    """Two block maxima with GEV margins and an extreme-value dependence between them.

    The parameters are ``mu1``, ``sigma1``, ``xi1``, ``mu2``, ``sigma2``, ``xi2`` and those of the
    family. The logistic family has ``dependence``: 1 is independence, and 0 complete dependence.

    Parameters
    ----------
    x, y : array, list, Series, DataArray or str
        The maxima, or the names of their columns in ``data``. Labelled values are paired by label.
        A row with one of them missing still informs the other's margin.
    data : DataFrame or dict, optional
        The table that holds the maxima or the covariates.
    family : str, default "logistic"
        Or "asymmetric_logistic", "husler_reiss", "negative_logistic",
        "asymmetric_negative_logistic", "bilogistic", "negative_bilogistic", "coles_tawn",
        "asymmetric_mixed" or "independence". The short names of R's evd are accepted too.
    location, scale, shape : str or pair
        Formulas as in :class:`GEV`: one for both margins, each with its own coefficients, or a
        pair. A number fixes a shape.
    shape_prior : Prior or PyMC distribution, optional
        For both shapes. The default is ``priors.weak()``.
    priors : dict, optional
        Priors by parameter name. That of the logistic ``dependence`` is uniform by default.
    minima : bool or pair of bool, default False
        Which of the variables are block minima.
    blocks_per_year : float, default 1
        12 for monthly maxima, for example. Periods stay in years.
    """

    _topics = ("dependence",)
    _fit_class = BivariateFit
    _estimate_class = BivariateEstimate
    _data_arguments = ("x", "y", "data", "blocks_per_year")

    if TYPE_CHECKING:

        def fit(self, **options: Unpack[FitOptions]) -> BivariateFit[Self]: ...
        def estimate(self, method: str = "mle") -> BivariateEstimate[Self]: ...

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        data: Data | None = None,
        *,
        family: str = "logistic",
        location: str | Sequence[str] = "1",
        scale: str | Sequence[str] = "1",
        shape: str | float | Sequence[str | float] = "1",
        shape_prior: PriorLike | None = None,
        priors: Mapping[str, Any] | None = None,
        minima: bool | Sequence[bool] = False,
        blocks_per_year: float = 1,
    ) -> None:
        self._family = family_named(family)
        self._start = self._family.starts[0]
        self._blocks = positive("blocks_per_year", blocks_per_year)
        roles = {"location": location, "scale": scale, "shape": shape}
        pairs = {role: _pair(role, value) for role, value in roles.items()}
        lower = tuple(bool(flag) for flag in _pair("minima", minima))
        formulas = [Formulas.of(Gev(), *texts) for texts in zip(*pairs.values(), strict=True)]
        self._covariates = tuple(dict.fromkeys(name for f in formulas for name in f.covariates))
        self._table, given = joined(x, y, data, self._covariates, self._blocks)
        names, warnings = list(self._table.columns[:2]), list(self._table.attrs["warnings"])
        self._rows = rows = usable_rows(self._table, warnings)
        check_pairs(rows[names])
        margins, own = [], []
        with quiet():
            for i, name in enumerate(names):
                table, sign = self._table.copy(), -1 if lower[i] else 1
                table.attrs = given[i].attrs
                own += check_blocks(Record(name, table), self._blocks, sign, self._covariates)
                margins.append(Margin.of(rows, name, formulas[i], sign, str(i + 1), own))
        self._margins = first, second = margins[0], margins[1]
        warnings += [warn(warning) for warning in dict.fromkeys(own)]
        self._warnings = (*warnings, *check_association(first, second))
        self._units = first.units if first.units == second.units else None
        self._parameters = self._parameters_with(self._family)
        self._priors = checked_priors(shape_prior, priors, self._parameters, _SHAPES)
        self._family.check_priors(self._priors)
        checked = {"data": self._table, "family": self._family.name, "minima": lower}
        self._arguments = pairs | checked | {"x": names[0], "y": names[1]}

    @property
    def family(self) -> str:
        """The full name of the family of dependence."""
        return self._family.name

    @property
    def data(self) -> pd.DataFrame:
        """All the values and covariates that the model was given."""
        return self._table.copy()

    @property
    def observed(self) -> pd.DataFrame:
        """The pairs in the likelihood, with NaN where one of the two is missing."""
        return self._rows.iloc[:, :2].copy()

    def dependence_function(self, t: ArrayLike | None = None) -> pd.DataFrame:
        """The Pickands and CFG estimates of ``A(t)``, from the ranks of the complete pairs.

        See :func:`evbayes.classical.dependence_function`. A fit has the family's own ``A(t)``.
        """
        return self._from_ranks(dependence.dependence_function, t=t)

    def tail_dependence(
        self, quantiles: ArrayLike | None = None, *, ci_prob: float = 0.95
    ) -> pd.DataFrame:
        """Chi, chi-bar and eta by quantile, from the ranks of the complete pairs.

        See :func:`evbayes.classical.tail_dependence`.
        """
        return self._from_ranks(dependence.tail_dependence, quantiles=quantiles, ci_prob=ci_prob)

    def _from_ranks(self, estimator: Callable[..., pd.DataFrame], **options: Any) -> pd.DataFrame:
        pairs = self.observed.dropna()
        table = estimator(*(m.sign * pairs[m.name] for m in self._margins), **options)
        warnings = [*self._warnings, *table.attrs["warnings"]]
        if self._covariates:
            names = ", ".join(self._covariates)
            warnings += warned(f"Ranks ignore {names}, whose shared effect counts as dependence.")
        table.attrs["warnings"] = list(dict.fromkeys(warnings))
        return table

    def _parameters_with(self, family: DependenceFamily) -> tuple[str, ...]:
        first, second = (margin.regression.parameters for margin in self._margins)
        return (*first, *second, *family.parameters)

    def _inputs(self) -> dict[str, Any]:
        values = self.observed.to_numpy(float)
        inputs = {
            "y_value": np.nan_to_num(values),
            "y_seen": np.isfinite(values).astype(float),
            "dependence_start": np.array(self._start, dtype=float),
        }
        return inputs | self._margins[0].regression.inputs() | self._margins[1].regression.inputs()

    def _define(self, graph: Graph) -> None:
        y, seen = graph.data("y_value"), graph.data("y_seen")
        first, second = (
            margin.define(graph, self._priors, y[:, i], seen[:, i])
            for i, margin in enumerate(self._margins)
        )
        family = self._family
        arguments = (seen[:, 0], seen[:, 1], *first.parameters, *second.parameters)
        arguments += tuple(family.define(graph, self._priors).values())

        def unpacked(given: Sequence[Array]) -> tuple[list[Distribution], Copula]:
            values = dict(zip(family.parameters, given[8:], strict=True))
            return [first.at(*given[2:5]), second.at(*given[5:8])], family.copula(values)

        def logp(value: Array, *given: Array) -> Array:
            return _log_density(value, [given[0] > 0, given[1] > 0], *unpacked(given))

        def random(*given: Array, rng: Any = None, size: Any = None) -> Floats:
            shape = np.broadcast(*given).shape if size is None else tuple(size)
            return _random(shape, rng, *unpacked(given))

        signature = ",".join(["()"] * len(arguments)) + "->(2)"
        pm.CustomDist("y", *arguments, logp=logp, random=random, signature=signature, observed=y)

    def _dists(self, parameters: Parameters) -> tuple[list[Distribution], Copula]:
        """The margins' distributions and the copula, by (draw, row)."""
        columns = {name: parameters[name][..., None] for name in self._family.parameters}
        return [m.regression.at(parameters) for m in self._margins], self._family.copula(columns)

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        values = self.observed.to_numpy(float)
        return _log_density(values, np.isfinite(values).T, *self._dists(parameters))

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        size = (len(parameters["mu1"]), len(self._rows))
        pairs = _random(size, rng, *self._dists(parameters))
        return np.where(self.observed.isna(), np.nan, pairs)

    def _probabilities(self, parameters: Parameters) -> Floats:
        each = [m.regression.at(parameters).cdf(m.values.to_numpy()) for m in self._margins]
        return np.stack(each, axis=-1)

    def _tail(self, at: pd.DataFrame, **which: Any) -> TailOf:
        dist = self._margin(**which).regression.at_row(at)
        return lambda parameters: BlockTail(dist(parameters), self._blocks)

    def _estimate(self, method: str) -> Estimate:
        """The best of the maxima reached from each of the family's starts."""
        family = self._family
        found = [Model._estimate(self._changed(_start=start), method) for start in family.starts]
        if family is INDEPENDENCE or (family.name == "logistic" and found[0].converged):
            return replace(found[0], model=self)
        floor = self._in_family(family_named(family.special_case))._estimate(method)
        best = search.best_maximum(family, found, floor)
        independent = self._in_family(INDEPENDENCE)._estimate(method)
        if independent.converged and not search.gains(best, independent):
            return replace(search.at_independence(family, independent), model=self)
        return replace(search.with_warnings(family, best), model=self)

    def _in_family(self, family: DependenceFamily) -> Self:
        """The same margins under another family, for maximum likelihood."""
        return self._changed(
            _family=family,
            _start=family.starts[0],
            _parameters=self._parameters_with(family),
            _arguments=self._arguments | {"family": family.name},
        )

    def _take(self, rows: Rows) -> Self:
        margins = tuple(margin.take(rows) for margin in self._margins)
        return self._changed(_margins=margins, _rows=self._rows.iloc[rows])

    def _empirical(self, **which: Any) -> pd.DataFrame:
        margin = self._margin(**which)
        return empirical_periods(margin.values, self._blocks, margin.sign)

    def _sign_of(self, **which: Any) -> int:
        return self._margin(**which).sign

    def _units_of(self, **which: Any) -> str | None:
        return self._margin(**which).units

    def _never_negative(self, **which: Any) -> bool:
        return not (self._margin(**which).values < 0).any()

    def _selections(self) -> list[dict[str, Any]]:
        return [{"margin": margin.name} for margin in self._margins]

    @property
    def _years(self) -> float:
        return len(self._rows) / self._blocks

    @property
    def _shapes(self) -> tuple[str, ...]:
        return tuple(name for name in _SHAPES if name in self._parameters)

    def _worst_shape(self, parameters: Parameters) -> float:
        return min(margin.regression.worst_shape(parameters) for margin in self._margins)

    def _covariate_table(self) -> pd.DataFrame:
        return self._rows[list(self._covariates)]

    def _extrapolations(self, at: pd.DataFrame) -> list[str]:
        return list(
            dict.fromkeys(d for m in self._margins for d in m.regression.extrapolations(at))
        )

    def _contains(self, simple: Specification) -> bool:
        return (
            isinstance(simple, Bivariate)
            and self._family.contains(simple._family)
            and all(
                ours.regression.contains(theirs.regression)
                for ours, theirs in zip(self._margins, simple._margins, strict=True)
            )
        )

    def _likelihood_data(self) -> dict[str, Any]:
        kinds = " and ".join(
            dict.fromkeys("maxima" if m.sign > 0 else "minima" for m in self._margins)
        )
        return {
            "kind": f"pairs of block {kinds}",
            "blocks per year": self._blocks,
            "values": self.observed.to_numpy(float),
        }

    def _describe(self) -> dict[str, str]:
        names = [m.name + (f" ({m.units})" if m.units else "") for m in self._margins]
        pairs = len(self.observed.dropna())
        singles = len(self._rows) - pairs
        facts = {
            "model": f"Bivariate {self.family.replace('_', ' ')} model for {' and '.join(names)}",
            "data": f"{pairs:,} {self._likelihood_data()['kind']}"
            + (f", and {singles:,} single values" if singles else ""),
        }
        for margin in self._margins:
            facts |= {f"{k} of {margin.name}": v for k, v in margin.formulas.describe().items()}
        return facts | self._family.describe_priors() | self._describe_priors()


def _pair(name: str, value: Any) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple | np.ndarray):
        return value, value
    if len(value) != 2:
        raise InputError(f"{name} takes one value for both margins or a pair, got {value!r}.")
    return tuple(value)


@np.errstate(all="ignore")
def _log_density(pairs: Array, seen: Array, dists: list[Distribution], copula: Copula) -> Array:
    """By row: the joint density, or that of the one value seen."""
    xp = namespace(pairs)
    (first, l1), (second, l2) = (marginal_terms(pairs[..., i], seen[i], dists[i]) for i in (0, 1))
    joint = seen[0] & seen[1] & ~xp.isinf(first + second)
    return first + second + xp.where(joint, copula.log_density(l1, l2), 0.0)


def _random(size: tuple[int, ...], rng: Any, dists: list[Distribution], copula: Copula) -> Floats:
    reduced = copula.random(size, rng)
    return np.stack([dist.value(reduced[..., i]) for i, dist in enumerate(dists)], axis=-1)
