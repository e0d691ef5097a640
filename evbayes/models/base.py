"""What all models share: building, fitting and estimating.

A model writes itself in PyMC once, in ``_define``. The samplers and the optimiser all read that.
"""

import copy
import inspect
import math
import re
import secrets
from abc import abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial, wraps
from typing import Any, ClassVar, Self, TypedDict

import numpy as np
import pandas as pd
import pymc as pm

from evbayes._core import limits
from evbayes._core.arguments import choice, count
from evbayes._core.display import Shown, labelled
from evbayes._core.process import exclusive
from evbayes._core.progress import bars_shown, progress
from evbayes._core.types import Array, Floats, Parameters
from evbayes.distributions.families.gev import Gev
from evbayes.errors import InputError, quiet, warn
from evbayes.inference.coordinates import free_draws
from evbayes.inference.graph import Form, Graph
from evbayes.inference.optimiser import best_optimum
from evbayes.inference.program import Program, Target, building
from evbayes.inference.sampling import SAMPLERS, Posterior, sample
from evbayes.models.shape_warnings import shape_warning, wild_shapes
from evbayes.priors.arguments import LEVELS
from evbayes.results.estimate import Estimate, not_converged
from evbayes.results.fit import Fit, failure_of, versions
from evbayes.results.guard import against_record
from evbayes.results.specification import Specification
from evbayes.series.containers import plain
from evbayes.series.questions import covariate_rows

_KEPT_PROGRAMS = 32
_programs: OrderedDict[Hashable, tuple[Program, Graph]] = OrderedDict()


class FitOptions(TypedDict, total=False):
    """Those of ``Model.fit``, for a model that narrows the type of its result."""

    draws: int
    chains: int
    sampler: str
    seed: int | None
    progressbar: bool


class Model(Specification, Shown):
    """Data and a specification. Immutable: ``fit`` and ``estimate`` return new objects."""

    _fit_class: ClassVar[type[Fit]] = Fit
    _estimate_class: ClassVar[type[Estimate]] = Estimate

    _forms: tuple[Form, Form] = ("anchored", "textbook")
    """For the direct sampler, in turn. A narrow prior on mu is a curved ridge under the anchors."""

    _data_arguments: ClassVar[tuple[str, ...]] = ("y", "data")
    """Arguments that reach the graph only through ``_inputs``, and so need no new compiling."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__init__" in vars(cls):
            cls.__init__ = _constructor(cls.__init__)  # type: ignore[method-assign]

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") or name in vars(self):
            raise AttributeError(f"A model cannot be changed. Make a new one to alter {name}.")
        super().__setattr__(name, value)

    @abstractmethod
    def _define(self, graph: Graph) -> None:
        """Add the parameters and the observed variable ``y`` to the PyMC model in context."""

    def build(self, transformed: bool = True) -> pm.Model:
        """Return a new PyMC model, with the parameters by name and the observed variable ``y``.

        By default it is in coordinates that keep the data inside the support, so that
        ``pm.sample`` does not diverge. ``transformed=False`` gives the textbook form, with the same
        posterior: use it to extend the model, or for prior predictive draws.
        """
        return self._unpooled()._build("anchored" if transformed else "textbook", public=True)[0]

    def _unpooled(self) -> Self:
        """The model with a term in the graph for each observation, even for equal ones."""
        return self

    def _free_draws(self, draws: Parameters) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for form in ("textbook", "anchored"):
            target, graph = self._target(form)
            # A scale can overflow where a covariate is 0. Its log is then recorded too.
            logged = {re.sub(r"\blog_", "", name) for name in draws if re.search(r"\blog_", name)}
            known = {name: draws[name] for name in graph.named if name not in logged}
            found |= free_draws(target.program.model, graph.starts, target.data, known)
        return {name: values for name, values in found.items() if name not in draws}

    def fit(
        self,
        *,
        draws: int = 1000,
        chains: int = 4,
        sampler: str = "auto",
        seed: int | None = None,
        progressbar: bool = True,
    ) -> Fit[Self]:
        """Draw from the posterior.

        Parameters
        ----------
        draws, chains : int
            Draws kept per chain, and the number of chains.
        sampler : {"auto", "direct", "nuts"}
            "auto" is the direct sampler for a small model, and NUTS for a large one or when the
            direct sampler fails its diagnostics.
        seed : int, optional
            The same seed gives the same draws. Without one, ``fit.seed`` tells which was used.
        progressbar : bool, default True
            Whether NUTS, or any fit that takes long, shows its progress.
        """
        seed = secrets.randbits(32) if seed is None else count("seed", seed, 0)
        draws, chains = count("draws", draws, 10), count("chains", chains, 1, limits.CHAINS)
        limits.DRAWS.check(draws * chains, f"{draws=} with {chains=}")
        sampler = choice("sampler", sampler, SAMPLERS)
        with bars_shown(progressbar):
            posterior = self._sample(
                draws=draws, chains=chains, sampler=sampler, seed=seed, progress=progressbar
            )
        refit = _draws_again if posterior.diagnostics.sampler == "direct" else None
        with exclusive():
            warnings = [
                *self._posterior_warnings(posterior),
                *against_record(self, posterior.flat(), refit),
                failure_of(posterior.diagnostics),
            ]
        kept = (*self._warnings, *(warn(warning) for warning in warnings if warning))
        return self._fit_class(self, kept, seed, posterior, sampler, versions())

    @exclusive()
    def estimate(self, method: str = "mle") -> Estimate[Self]:
        """Return a point estimate with its covariance. The model's priors play no part.

        Parameters
        ----------
        method : str
            "mle" is maximum likelihood, and "gml" adds the log of ``priors.gml()`` on the shape.
            "lmoments" and "moments" serve the models that they are defined for.
        """
        estimate = self._estimate(choice("method", method, self._methods))
        if estimate.converged:
            warnings = against_record(self, estimate._point, partial(_point, method))
            warnings += wild_shapes(estimate)
            estimate = replace(estimate, warnings=(*estimate.warnings, *warnings))
        for warning in estimate.warnings[len(self._warnings) :]:
            warn(warning)
        return estimate

    @property
    def _methods(self) -> tuple[str, ...]:
        return "mle", "gml"

    def _estimate(self, method: str) -> Estimate:
        """The maximum of the graph. Its own warnings follow the model's, and are not yet issued."""
        compiled = _Compiled(self, "gml" if method == "gml" else "mle")
        target, graph = compiled.built
        optimum = best_optimum(target.log_density, target.start())
        point = target.named(optimum.point[None])
        worst = self._worst_shape(point)
        converged = optimum.converged and abs(worst) < 1
        edges = tuple(
            name
            for name, bounds in graph.bounds.items()
            if name in self._parameters and min(abs(point[name][0] - b) for b in bounds) < 1e-7
        )
        warnings = [
            self._shape_warning(worst, converged),
            None if converged else not_converged(method),
        ]
        warnings += [
            f"{name} is at the edge of its range, {point[name][0]:.3g}, so it has no standard "
            "error, and the others hold it fixed."
            for name in edges
        ]
        if not converged:
            optimum = replace(optimum, root=np.full_like(optimum.root, np.nan))
        kept = (*self._warnings, *filter(None, warnings))
        objective = compiled.log_density if converged else None
        return self._estimate_class(
            self, kept, method, converged, optimum, compiled.named, objective, edges
        )

    def _worst_shape(self, parameters: Parameters) -> float:
        return Gev().worst_shape(parameters.get("xi", 0.0))

    def _shape_warning(self, worst: float, converged: bool) -> str | None:
        return shape_warning(worst, converged, Gev(), 1)

    def _sample(
        self, *, draws: int, chains: int, sampler: str, seed: int, progress: bool
    ) -> Posterior:
        def target(form: Form) -> Target:
            return self._target(form)[0]

        first, second = self._forms
        return sample(
            target(first),
            draws=draws,
            chains=chains,
            sampler=sampler,
            seed=seed,
            progress=progress,
            alternative=partial(target, second),
            for_nuts=None if first == "anchored" else partial(target, "anchored"),
        )

    def _posterior_warnings(self, posterior: Posterior) -> list[str]:
        """Warnings that only this kind of model has."""
        return []

    def _bootstrap(
        self, estimate: Estimate, resamples: int, rng: np.random.Generator
    ) -> Parameters:
        sample = {k: np.full((resamples, *v.shape[1:]), np.nan) for k, v in estimate._point.items()}
        for number in progress(range(resamples), "resamples"):
            try:
                with quiet():
                    again = self._resampled(estimate._point, rng)._estimate(estimate.method)
            except InputError:
                continue
            for name, value in again._point.items():
                sample[name][number] = value[0] if again.converged else math.nan
        return sample

    def _resampled(self, point: Parameters, rng: np.random.Generator) -> Self:
        """The model of one bootstrap record: by default, its rows drawn with replacement."""
        size = len(self.observed)
        return self._take(np.sort(rng.integers(size, size=size)))

    def _build(self, form: Form, *, public: bool = False) -> tuple[pm.Model, Graph]:
        with building(), pm.Model(model=None) as model:
            graph = Graph(form, self._inputs(), public=public)
            self._write(graph)
        return model, graph

    def _write(self, graph: Graph) -> None:
        """The model's definition, and then its priors on return levels."""
        self._define(graph)
        for number, prior in enumerate(self._priors.get(LEVELS, ()) if graph.bayesian else ()):
            at = covariate_rows(dict(prior.at) or None, self._covariates)
            tail = self._tail(at, **dict(prior.which))(graph.named)
            tail.check_period(prior.period)
            level = tail.level(prior.period)
            factor = prior.log_factor(level)
            if prior.prior is not None and number == 0:
                factor += self._level_jacobian(level)
            graph.factor(f"return_level_prior_{number}", factor)

    @property
    def _reusable(self) -> bool:
        """Whether the graph serves other data. A prior on a level puts data into the graph."""
        return LEVELS not in self._priors

    def _level_jacobian(self, level: Array) -> Array:
        """Minus the log-density that the default priors alone give to a level."""
        return 0.0

    @building()
    def _target(self, form: Form) -> tuple[Target, Graph]:
        """The compiled model on this model's data."""
        inputs = {name: np.asarray(value, dtype=float) for name, value in self._inputs().items()}
        key = (form, self._structure(), tuple((name, a.ndim) for name, a in inputs.items()))
        reusable = self._reusable or form in ("mle", "gml")
        built = _programs.get(key) if reusable else None
        if built is None:
            model, graph = self._build(form)
            order = dict.fromkeys([*self._parameters, *self._ancillary, *graph.named])
            built = Program(model, list(order), graph.starts, jacobian=graph.bayesian), graph
        if reusable:
            _programs[key] = built
            _programs.move_to_end(key)
            if len(_programs) > _KEPT_PROGRAMS:
                _programs.popitem(last=False)
        return Target(built[0], inputs), built[1]

    def _structure(self) -> Hashable:
        """All that decides the graph, apart from the values and lengths of its inputs."""
        options = {k: v for k, v in self._arguments.items() if k not in self._data_arguments}
        return type(self), self._parameters, _hashable(options)

    def _with_shape_prior(self, prior: Any) -> Self:
        others = {k: v for k, v in self._priors.items() if k not in self._shapes}
        return self._rebuilt(shape_prior=prior, priors=others)

    def _changed(self, **fields: Any) -> Self:
        """A shallow copy with other private fields."""
        other = copy.copy(self)
        vars(other).update(fields)
        return other

    def _describe_priors(self) -> dict[str, str]:
        texts = {f"prior of {k}": str(v) for k, v in self._priors.items() if k != LEVELS}
        if levels := self._priors.get(LEVELS):
            texts["prior of levels"] = "; ".join(map(str, levels))
        return texts

    def _shown(self) -> tuple[str, pd.DataFrame]:
        facts = self._describe()
        return facts.pop("model"), labelled(facts.items())


@dataclass(frozen=True, eq=False)
class _Compiled:
    """A model's graph on its data. It pickles as the model, and is compiled again on first use."""

    model: Model
    form: Form

    @cached_property
    def built(self) -> tuple[Target, Graph]:
        return self.model._target(self.form)

    def named(self, points: Floats) -> Parameters:
        return self.built[0].named(points)

    def log_density(self, points: Floats) -> Floats:
        return self.built[0].log_density(points)

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self.model, "form": self.form}


def _constructor(init: Callable[..., None]) -> Callable[..., None]:
    """Every model takes any library's containers, and is built by one thread at a time.

    A constructor puts in ``_arguments`` those that it has changed. The others are added here.
    """
    own = list(inspect.signature(init).parameters.values())[1:]

    @wraps(init)
    @exclusive()
    def construct(self: Model, *arguments: Any, **options: Any) -> None:
        arguments, options = tuple(map(plain, arguments)), plain(options)
        init(self, *arguments, **options)
        given = options | {p.name: value for p, value in zip(own, arguments, strict=False)}
        given |= self._arguments | {"shape_prior": None, "priors": self._priors}
        if init.__module__.startswith("evbayes."):
            vars(self)["_arguments"] = {p.name: given.get(p.name, p.default) for p in own}

    return construct


def _draws_again(model: Model) -> Parameters:
    return model._sample(draws=400, chains=4, sampler="direct", seed=0, progress=False).flat()


def _point(method: str, model: Model) -> Parameters | None:
    estimate = model._estimate(method)
    return estimate._point if estimate.converged else None


def _hashable(value: Any) -> Hashable:
    if isinstance(value, Mapping):
        return tuple((key, _hashable(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(_hashable(item) for item in value)
    return value
