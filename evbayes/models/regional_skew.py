"""The ``regional_skew`` argument: a skew and its mean square error, from a regional study."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from evbayes._core.arguments import finite
from evbayes.distributions.family import Family
from evbayes.errors import InputError
from evbayes.priors.families import Normal
from evbayes.regression.formulas import Formulas


def checked_skew(given: Any, family: Family) -> tuple[float, float] | None:
    if given is None:
        return None
    if family.shape != "skew":
        raise InputError(
            f"regional_skew= is for distribution='lp3' or 'pe3', and a {family.label} distribution "
            "has no parameter skew. Choose one of those, or give shape_prior=."
        )
    if np.shape(given) != (2,):
        raise InputError(
            "regional_skew takes the skew and its mean square error, as in "
            f"regional_skew=(0.44, 0.078); got {given!r}."
        )
    skew, error = (finite("Each part of regional_skew", part) for part in given)
    if error <= 0:
        raise InputError(
            f"The mean square error of regional_skew must be positive, got {error:g}. It is the "
            f"square of the skew's standard error. To hold the skew fixed, pass shape={skew:g}."
        )
    if abs(skew) >= 2:
        raise InputError(f"A regional skew must lie between -2 and 2, got {skew:g}. Check it.")
    return skew, error


def with_regional_skew(
    regional: tuple[float, float], formulas: Formulas, shape_prior: Any, priors: Any
) -> Any:
    """The priors, with the one that the regional skew stands for."""
    if isinstance(formulas.shape, float):
        raise InputError("shape= fixes the skew, and regional_skew= weights it. Give one of them.")
    prior, priors = Normal(regional[0], math.sqrt(regional[1])), {} if priors is None else priors
    if not isinstance(priors, Mapping):
        return priors
    if shape_prior is not None or priors.get("skew", prior) != prior:
        raise InputError("regional_skew= is the prior of the skew. Leave out the other one.")
    return {**priors, "skew": prior}
