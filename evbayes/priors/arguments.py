"""Checking the ``shape_prior`` and ``priors`` arguments of a model."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from evbayes.distributions.family import Family
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError
from evbayes.priors.base import Prior
from evbayes.priors.families import Beta, Flat, PenalisedComplexity, Reciprocal, Uniform
from evbayes.priors.foreign import from_pymc
from evbayes.priors.levels import LevelPrior

LEVELS = "return_level"
"""The key of ``priors`` that holds priors and bounds on return levels."""


def weak_within(limit: float) -> Prior:
    return Beta(4.0, 4.0, -limit, limit)


WEAK = weak_within(1.0)
GML = Beta(9.0, 6.0, -0.5, 0.5)
FLAT = Flat(-1.0)


def default_for(family: Family) -> Prior:
    """The weak prior of a family's own third parameter."""
    if family.bounded_by_location:
        return Reciprocal(Beta(2.0, 2.0, 0.0, 1.0))
    return weak_within(family.shape_limit)


def is_for_xi(prior: Any) -> bool:
    """Whether it is a preset that means nothing for another shape. Equal numbers are no preset."""
    return prior is WEAK or prior is GML or isinstance(prior, PenalisedComplexity)


def suited(prior: Any, family: Family) -> Any:
    """The prior given for a family's own shape. ``flat()`` spans the bounded likelihoods."""
    if family.shape == "xi":
        return prior
    if is_for_xi(prior):
        raise InputError(
            f"weak(), gml() and pc() are priors for xi, and the shape of a {family.label} "
            f"distribution is its {family.shape!r}. Leave the prior out for the default, "
            f"{default_for(family)}, or use normal(), uniform() or beta()."
        )
    if prior is not FLAT:
        return prior
    low, high = default_for(family).support
    return Uniform(low, high) if math.isfinite(high) else Flat(low)


def as_prior(prior: Any, role: str) -> Prior:
    """A prior as it is, or a PyMC distribution made into one."""
    if isinstance(prior, Prior):
        return prior
    if namespace(prior).__name__ != "numpy" and getattr(prior, "owner", None) is not None:
        improper = {"flat": Flat(), "half_flat": Flat(0.0)}
        return improper.get(getattr(prior.owner.op, "name", "")) or from_pymc(prior, role)
    hint = f' Pass it as priors={{"{LEVELS}": ...}}.' if isinstance(prior, LevelPrior) else ""
    raise InputError(
        f"The prior for {role} must come from evbayes.priors, such as priors.gml(), or be a PyMC "
        f"distribution, such as pm.Normal.dist(0, 0.2); got {prior!r}.{hint}"
    )


def checked_priors(
    shape_prior: Any,
    priors: Mapping[str, Any] | None,
    names: Collection[str],
    shapes: Collection[str] = ("xi",),
    default: Prior = WEAK,
) -> dict[str, Any]:
    """Merge the two arguments into one dict by parameter name, with the default for the shape.

    ``names`` are the model's free parameters, and ``shapes`` those that ``shape_prior`` is for.
    Priors on return levels come as a tuple under the key ``LEVELS``.
    """
    if priors is not None and not isinstance(priors, Mapping):
        raise InputError(
            f'priors must be a dict such as {{"mu": priors.normal(4, 1)}} or '
            f'{{"{LEVELS}": priors.return_level(1000, high=9)}}, got {priors!r}.'
        )
    checked: dict[str, Any] = {}
    for name, prior in (priors or {}).items():
        if name == LEVELS:
            checked[name] = _level_priors(prior)
        elif name not in names:
            raise InputError(
                f"priors names {name!r}, which this model does not estimate. "
                f"Choose from {', '.join([*names, LEVELS])}."
            )
        else:
            prior = as_prior(prior, name)
            # The bound of flat() is that of a shape, and means nothing for another parameter.
            checked[name] = Flat() if prior == FLAT and name not in shapes else prior
    free = [name for name in shapes if name in names]
    if shape_prior is None:
        return dict.fromkeys(free, default) | checked
    if not free:
        raise InputError("The shape is fixed, so it takes no prior. Drop shape= or shape_prior=.")
    if twice := [name for name in free if name in checked]:
        raise InputError(f"{twice[0]} has two priors. Give either shape_prior= or priors=.")
    return dict.fromkeys(free, as_prior(shape_prior, "the shape")) | checked


def _level_priors(given: Any) -> tuple[LevelPrior, ...]:
    listed = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(isinstance(prior, LevelPrior) for prior in listed):
        raise InputError(
            f'priors["{LEVELS}"] takes priors.return_level(...) or a list of them, got {given!r}.'
        )
    return listed
