"""What results need from a model.

Names with a leading underscore are shared inside the package and are not its public interface.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from evbayes._core.registry import Rebuildable
from evbayes._core.types import Floats, Parameters, Rows
from evbayes.distributions.tails import Tail
from evbayes.errors import InputError
from evbayes.inference.sampling import Posterior
from evbayes.results.description import Description, Topic

TailOf = Callable[[Parameters], Tail]
Which = Mapping[str, Any]
"""The site, duration, margin or season that a question is about."""


class Floor(NamedTuple):
    """A level below which a model says nothing, and the option that sets it.

    Return levels under ``least`` are given as that.
    """

    level: float
    option: str = "threshold"
    least: float = -np.inf


class Specification(Rebuildable, ABC):
    """Data and a specification."""

    _warnings: tuple[str, ...] = ()
    _units: str | None = None

    _parameters: tuple[str, ...]
    """The free parameters of the likelihood, in the order shown."""

    _ancillary: tuple[str, ...] = ()
    """Parameters with a likelihood of their own, which criteria and profiles leave aside."""

    _shape_limit = 1.0
    """The size of a shape that the default prior just rules out."""

    _has_record = True
    """False for a model of published statistics, without the values behind them."""

    _topics: ClassVar[tuple[Topic, ...]] = ()
    _covariates: tuple[str, ...] = ()
    _place_names: tuple[str, ...] = ()
    """Further names that ``at`` may hold, to describe a place that has no record."""

    _priors: dict[str, Any]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Warnings about the data."""
        return self._warnings

    @property
    @abstractmethod
    def observed(self) -> pd.Series | pd.DataFrame:
        """The values in the likelihood, a row for each independent observation."""

    @abstractmethod
    def estimate(self, method: str = "mle") -> Any: ...

    @abstractmethod
    def fit(self, *given: Any, **options: Any) -> Any: ...

    @abstractmethod
    def _with_shape_prior(self, prior: Any) -> Self:
        """The same model under another shape prior."""

    @property
    @abstractmethod
    def _methods(self) -> tuple[str, ...]:
        """The estimators that this model offers, the default first."""

    @abstractmethod
    def _estimate(self, method: str) -> Any:
        """An estimate, with its warnings kept and not yet issued."""

    @abstractmethod
    def _inputs(self) -> dict[str, Any]:
        """Every number that the graph takes from the data, as float arrays by name."""

    @abstractmethod
    def _describe(self) -> dict[str, str]:
        """Labels and short texts that tell a reader what the model is."""

    @abstractmethod
    def _tail(self, at: pd.DataFrame, **which: Any) -> TailOf:
        """The tail at one row of covariates. ``which`` picks a site, duration, ..."""

    @abstractmethod
    def _log_likelihood(self, parameters: Parameters) -> Floats:
        """The log-likelihood by (draw, observation)."""

    @abstractmethod
    def _replicate(self, parameters: Parameters, rng: np.random.Generator) -> Floats:
        """For each draw, a simulated record in the shape of ``observed``."""

    @abstractmethod
    def _take(self, rows: Rows) -> Self:
        """This model on some of its observations, with the same priors and parameter meanings."""

    @abstractmethod
    def _sample(
        self, *, draws: int, chains: int, sampler: str, seed: int, progress: bool
    ) -> Posterior: ...

    @abstractmethod
    def _free_draws(self, draws: Parameters) -> dict[str, Floats]:
        """At each draw, the other free variables of both forms of the PyMC model."""

    @abstractmethod
    def _bootstrap(self, estimate: Any, resamples: int, rng: np.random.Generator) -> Parameters:
        """The estimates from resampled records, NaN where the estimator failed."""

    @abstractmethod
    def _likelihood_data(self) -> dict[str, Any]:
        """By label, all that must be equal for two likelihoods to be comparable."""

    @abstractmethod
    def _probabilities(self, parameters: Parameters) -> Floats:
        """For each draw, the cdf of ``observed`` towards its extreme end, in that shape.

        It is uniform if the model holds, and NaN where a value is absent or only a bound.
        """

    @abstractmethod
    def _empirical(self, **which: Any) -> pd.DataFrame:
        """The observed ``level`` and empirical ``period`` of what ``_tail`` describes.

        Rows keep the labels of the observations. Covariates are ignored.
        """

    @property
    @abstractmethod
    def _years(self) -> float:
        """The length of the record."""

    def _description(self) -> Description:
        tables = [value for value in self._arguments.values() if hasattr(value, "attrs")]
        inputs = self._inputs().values() if self._has_record else [self.observed]
        return Description(
            facts=self._describe(),
            warnings=self._warnings,
            observed=pd.DataFrame(self.observed),
            units=self._units,
            years=self._years,
            series=self._series(),
            parameters=self._parameters,
            shapes=self._shapes,
            priors=self._priors,
            methods=self._methods,
            covariates=self._covariates,
            place_names=self._place_names,
            covariate_table=self._covariate_table(),
            selections=self._selections(),
            topics=self._topics,
            empirical=self._empirical,
            extrapolations=self._extrapolations,
            lowest=self._lowest,
            units_of=self._units_of,
            source={key: value for table in tables for key, value in table.attrs.items()},
            size=sum(map(np.size, inputs)),
            decluster=self._arguments.get("decluster"),
        )

    def _lowest(self, **which: Any) -> float:
        """The level under which an answer is out of range."""
        floor = self._floor_of(**which)
        return floor.level if floor else 0 if self._never_negative(**which) else -np.inf

    def _cdf_bounds(self, parameters: Parameters) -> tuple[Floats, Floats]:
        """``_probabilities`` at the mild and at the extreme end of what is known of each value.

        Several columns are those of ``_selections``.
        """
        cdf = self._probabilities(parameters)
        return cdf, cdf

    def _uniforms(self, parameters: Parameters) -> Floats:
        """``_probabilities``, mended where censoring or ties keep them from being uniform."""
        return self._probabilities(parameters)

    def _by_column(self, values: Floats) -> Floats:
        """From draws of ``observed`` to (draw, row, column) of the description's table."""
        return values.reshape(*values.shape[:2], -1)

    @property
    def _shapes(self) -> tuple[str, ...]:
        """The parameters that ``shape_prior`` is for."""
        return ("xi",) if "xi" in self._parameters else ()

    def _parts(self, parameters: Parameters) -> dict[str, tuple["Specification", Parameters]]:
        """By name, the independent models that this one is made of, each with its parameters."""
        return {}

    def _floor_of(self, **which: Any) -> Floor | None:
        return None

    def _units_of(self, **which: Any) -> str | None:
        return self._units

    def _sign_of(self, **which: Any) -> int:
        """-1 where the extremes are minima."""
        return 1

    def _never_negative(self, **which: Any) -> bool:
        """Whether the record holds no negative value."""
        return not (self.observed.to_numpy(float) < 0).any()

    def _selections(self) -> list[dict[str, Any]]:
        """The values of ``which`` that a report shows, such as each duration or each site."""
        return [{}]

    def _covariate_table(self) -> pd.DataFrame:
        """The covariates as fitted, a row for each observation."""
        return pd.DataFrame(index=self.observed.index)

    @property
    def _no_maximum(self) -> str | None:
        """Why the model has no AIC, BIC or deviance; None if it has them."""
        return None

    def _series(self) -> pd.Series | None:
        """The whole series, where the observations were picked from one."""
        return None

    def _coordinates(self) -> dict[str, pd.Index]:
        """For each parameter that is a vector, its named index."""
        return {}

    def _level_facts(self) -> dict[str, str]:
        """What a table of levels must say of itself, in its ``attrs``."""
        return {}

    def _extrapolations(self, at: pd.DataFrame) -> list[str]:
        """Warnings about covariate values far from those fitted."""
        return []

    def _contains(self, simple: "Specification") -> bool:
        """Whether ``simple`` is a special case of this model."""
        return type(simple) is type(self) and set(simple._parameters) <= set(self._parameters)


def only(which: Which, name: str | None, model: str) -> Any:
    """The value of the one option, if any, that tells this model's series apart."""
    for other in which.keys() - {name}:
        raise InputError(f"{model} takes {f'{name}=, and ' if name else ''}no {other}=.")
    return which.get(name or "")


def check_comparable(models: Mapping[Any, Specification]) -> None:
    """Refuse models whose likelihoods are not of the same data."""
    (first, model), *others = models.items()
    ours = model._likelihood_data()
    for name, other in others:
        theirs = other._likelihood_data()
        for label in ours | theirs:
            a, b = ours.get(label), theirs.get(label)
            if not _same(a, b):
                raise InputError(
                    f"{first!r} and {name!r} differ in their {label} ({_brief(a)} against "
                    f"{_brief(b)}), so their likelihoods cannot be compared. Fit both to the same "
                    "data; a missing covariate value removes its row from one model only."
                )


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return np.array_equal(a, b, equal_nan=True)
    return not isinstance(a, np.ndarray) and not isinstance(b, np.ndarray) and bool(a == b)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        finite = value[np.isfinite(value)]
        return f"{len(value)} rows" + (f" with mean {finite.mean():.6g}" if finite.size else "")
    return str(value)
