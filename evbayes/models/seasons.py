"""Seasons with distributions of their own, combined into the annual maximum."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm

from evbayes._core.types import Floats, Parameters, Rows
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.combined import JointTail
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.models.base import Model
from evbayes.models.univariate import Univariate
from evbayes.priors.arguments import LEVELS
from evbayes.results.description import Description
from evbayes.results.specification import Floor, Specification, TailOf
from evbayes.series.clock import is_time_index
from evbayes.series.timeline import decimal_years


class Seasons(Model):
    """Independent seasons, each with its own model. Levels are those of the annual maximum.

    Parameters are named ``season::name``, and ``return_levels(..., season=)`` gives one season's
    own levels.

    Parameters
    ----------
    seasons : dict
        By name, a ``GEV`` of each year's maximum in that season, or a ``GPD`` or ``PointProcess``
        of that season's values with ``years=`` set to the number of seasons. The parts may also be
        kinds of storm, such as cyclones and the rest.

    Examples
    --------
    >>> import evbayes as ev
    >>> rain = ev.datasets.load("rain")
    >>> months = {"summer": [4, 5, 6, 7, 8, 9], "rest": [1, 2, 3]}
    >>> model = ev.Seasons({k: ev.GEV(ev.block_maxima(rain, months=v)) for k, v in months.items()})
    """

    def __init__(self, seasons: Mapping[str, Any]) -> None:
        self._seasons = _checked(seasons)
        parts = self._seasons.items()
        self._arguments = {"seasons": dict(parts)}
        self._parameters = tuple(f"{s}::{name}" for s, m in parts for name in m._parameters)
        self._ancillary = tuple(f"{s}::{name}" for s, m in parts for name in m._ancillary)
        self._covariates = tuple(dict.fromkeys(c for _, m in parts for c in m._covariates))
        self._priors = {
            f"{s}::{name}": p for s, m in parts for name, p in m._priors.items() if name != LEVELS
        }
        self._warnings = tuple(f"{s}: {warning}" for s, m in parts for warning in m.warnings)
        self._units = next((m._units for _, m in parts if m._units), None)

    @property
    def observed(self) -> pd.Series:
        """The seasons' observations, one season after another."""
        return pd.concat({s: m.observed for s, m in self._seasons.items()}, names=["season"])

    @property
    def _years(self) -> float:
        return min(model._years for model in self._seasons.values())

    @property
    def _shapes(self) -> tuple[str, ...]:
        return tuple(f"{s}::{name}" for s, m in self._seasons.items() for name in m._shapes)

    @property
    def _reusable(self) -> bool:
        return all(model._reusable for model in self._seasons.values())

    def _structure(self) -> Hashable:
        return tuple((season, model._structure()) for season, model in self._seasons.items())

    def _describe(self) -> dict[str, str]:
        facts = {"model": f"the annual extreme over {', '.join(self._seasons)}"}
        for season, model in self._seasons.items():
            facts |= {f"{season}: {label}": text for label, text in model._describe().items()}
        return facts

    def _description(self) -> Description:
        """A season is a column of its own: end to end, their differences would pass for a trend."""
        indexes = [part.observed.index for part in self._seasons.values()]
        if not all(map(is_time_index, indexes)):
            indexes = [pd.Index(decimal_years(i)) if is_time_index(i) else i for i in indexes]
        index, whole = indexes[0].append(indexes[1:]), super()._description()
        values = self._by_column(self.observed.to_numpy(float)[None])[0]
        return replace(
            whole,
            observed=pd.DataFrame(values, index, list(self._seasons)),
            covariate_table=whole.covariate_table.set_axis(index),
            seasons={season: model._description() for season, model in self._seasons.items()},
        )

    def _by_column(self, values: Floats) -> Floats:
        sizes = [len(part.observed) for part in self._seasons.values()]
        own = np.repeat(np.eye(len(sizes), dtype=bool), sizes, axis=0)
        return np.where(own, values[..., None], np.nan)

    def _uniforms(self, parameters: Parameters) -> Floats:
        return np.hstack([model._uniforms(own) for model, own in self._each(parameters)])

    def _inputs(self) -> dict[str, Any]:
        parts = self._seasons.items()
        return {f"{s}::{name}": value for s, m in parts for name, value in m._inputs().items()}

    def _unpooled(self) -> Self:
        return self._changed(_seasons={s: m._unpooled() for s, m in self._seasons.items()})

    def _define(self, graph: Graph) -> None:
        for season, model in self._seasons.items():
            own = graph.part(f"{season}::")
            with pm.Model(name=season):
                model._write(own)
            graph.starts |= own.starts
            graph.named |= {f"{season}::{name}": value for name, value in own.named.items()}

    def _each(self, parameters: Parameters) -> Iterator[tuple[Univariate, Parameters]]:
        for season, model in self._seasons.items():
            yield model, _of_season(season, parameters)

    def _parts(self, parameters: Parameters) -> dict[str, tuple[Specification, Parameters]]:
        return dict(zip(self._seasons, self._each(parameters), strict=True))

    def _sign_of(self, **which: Any) -> int:
        return next(iter(self._seasons.values()))._sign_of()

    def _floor_of(self, season: str | None = None, **which: Any) -> Floor | None:
        floors = [m._floor_of() for name, m in self._seasons.items() if season in (None, name)]
        return max(filter(None, floors), default=None)

    def _tail(self, at: pd.DataFrame, season: str | None = None, **which: Any) -> TailOf:
        if season is not None and season not in self._seasons:
            raise InputError(f"There is no season {season!r}; choose from {list(self._seasons)}.")
        names = list(self._seasons) if season is None else [season]
        tails = {name: self._seasons[name]._tail(at, **which) for name in names}
        if season is not None:
            return lambda values: tails[season](_of_season(season, values))
        return lambda values: JointTail([of(_of_season(s, values)) for s, of in tails.items()])

    def _selections(self) -> list[dict[str, Any]]:
        return [{}, *({"season": season} for season in self._seasons)]

    def _empirical(self, season: str | None = None, **which: Any) -> pd.DataFrame:
        """For the whole year, the extremes of the years that every season covers."""
        if season is not None:
            return self._seasons[season]._empirical()
        sign, yearly = self._sign_of(), []
        for model in self._seasons.values():
            # A year with no peak over a threshold still has an extreme, in the whole series.
            levels = model._series()
            levels = model._empirical()["level"] if levels is None else levels
            index = levels.index
            years = np.floor(decimal_years(index)) if is_time_index(index) else np.asarray(index)
            yearly.append((sign * levels).groupby(years, sort=False).max())
        return empirical_periods(sign * pd.concat(yearly, axis=1).dropna().max(axis=1), sign=sign)

    def _log_likelihood(self, parameters: Parameters) -> Floats:
        return np.hstack([model._log_likelihood(own) for model, own in self._each(parameters)])

    def _probabilities(self, parameters: Parameters) -> Floats:
        return np.hstack([model._probabilities(own) for model, own in self._each(parameters)])

    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        return np.hstack([model._replicate(own, rng) for model, own in self._each(parameters)])

    def _worst_shape(self, parameters: Parameters) -> float:
        return max((model._worst_shape(own) for model, own in self._each(parameters)), key=abs)

    def _covariate_table(self) -> pd.DataFrame:
        tables = {season: model._covariate_table() for season, model in self._seasons.items()}
        return pd.concat(tables, names=["season"])

    def _extrapolations(self, at: pd.DataFrame) -> list[str]:
        return list(dict.fromkeys(d for m in self._seasons.values() for d in m._extrapolations(at)))

    def _take(self, rows: Rows) -> Self:
        seasons, first = {}, 0
        for season, model in self._seasons.items():
            size = len(model.observed)
            if len(own := rows[(rows >= first) & (rows < first + size)]):
                seasons[season] = model._take(own - first)
            first += size
        return self._changed(_seasons=seasons)

    def _bootstrap(self, estimate: Any, resamples: int, rng: np.random.Generator) -> Parameters:
        """The seasons are independent, so each is resampled in its own way."""
        parts = self._seasons.items()
        each = {s: m._bootstrap(m._estimate(estimate.method), resamples, rng) for s, m in parts}
        return {f"{s}::{name}": values for s, own in each.items() for name, values in own.items()}

    def _with_shape_prior(self, prior: Any) -> Self:
        parts = self._seasons.items()
        return type(self)({s: m._with_shape_prior(prior) if m._shapes else m for s, m in parts})

    def _likelihood_data(self) -> dict[str, Any]:
        parts = self._seasons.items()
        return {
            f"{s} {label}": value for s, m in parts for label, value in m._likelihood_data().items()
        }

    def _contains(self, simple: Specification) -> bool:
        return isinstance(simple, Seasons) and all(
            model._contains(simple._seasons[season]) for season, model in self._seasons.items()
        )


def _of_season(season: str, parameters: Parameters) -> Parameters:
    prefix = f"{season}::"
    return {k.removeprefix(prefix): v for k, v in parameters.items() if k.startswith(prefix)}


def _checked(seasons: Any) -> dict[str, Univariate]:
    if not isinstance(seasons, Mapping) or len(seasons) < 2:
        raise InputError('Give two or more models by name, as in {"summer": a, "winter": b}.')
    models: dict[str, Any] = {
        name: getattr(model, "model", model) for name, model in seasons.items()
    }
    for name, model in models.items():
        if not isinstance(name, str) or not name or set(name) & set(":/"):
            raise InputError(f'A season is named by text with no ":" or "/", got {name!r}.')
        if not isinstance(model, Univariate) or model.observed.ndim > 1:
            raise InputError(
                f"{name} must be a GEV, Maxima, GPD or PointProcess, got {type(model).__name__}."
            )
    if len({model._sign_of() for model in models.values()}) > 1:
        raise InputError("Some seasons are of maxima and some of minima. Make them all alike.")
    if len(units := {model._units for model in models.values()} - {None}) > 1:
        raise InputError(f"The seasons are in different units: {sorted(map(str, units))}.")
    return models
