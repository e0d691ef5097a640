"""Priors for the shape and the other parameters. ``xi > 0`` is the heavy tail."""

from collections.abc import Mapping
from typing import Any

from evbayes.priors import arguments, families
from evbayes.priors.base import Prior, PriorLike
from evbayes.priors.levels import LevelPrior

__all__ = ["Prior", "beta", "flat", "gml", "normal", "pc", "return_level", "uniform", "weak"]


def weak() -> Prior:
    """The default for the shape: Beta(4, 4) on (-1, 1), with mean 0 and standard deviation 1/3."""
    return arguments.WEAK


def gml() -> Prior:
    """The geophysical shape prior of Martins and Stedinger (2000), for floods and rain.

    Their ``k + 0.5 ~ Beta(6, 9)`` is ``xi + 0.5 ~ Beta(9, 6)``, with mean ``xi = +0.1``.
    """
    return arguments.GML


def uniform(low: float = -1.0, high: float = 1.0) -> Prior:
    """Uniform between ``low`` and ``high``."""
    return families.Uniform(low, high)


def normal(mean: float = 0.0, sd: float = 0.25) -> Prior:
    """Normal with the given mean and standard deviation."""
    return families.Normal(mean, sd)


def beta(a: float, b: float, low: float = -0.5, high: float = 0.5) -> Prior:
    """Beta(a, b) stretched to ``(low, high)``. With ``a > b`` it leans to ``high``."""
    return families.Beta(a, b, low, high)


def pc(rate: float = 4.5) -> Prior:
    """Penalised-complexity prior, which shrinks the shape to 0 from both sides.

    The distance from the exponential tail, ``sqrt(2) |xi| / sqrt(1 - xi)``, is exponential with
    this ``rate``, and either sign of ``xi`` has probability one half. A larger rate shrinks more.
    """
    return families.PenalisedComplexity(rate)


def flat() -> Prior:
    """Improper and constant: on ``xi > -1`` for the shape, everywhere for another parameter."""
    return arguments.FLAT


def return_level(
    period: float,
    prior: PriorLike | None = None,
    *,
    low: float | None = None,
    high: float | None = None,
    at: Mapping[str, Any] | None = None,
    **which: Any,
) -> LevelPrior:
    """A prior or bounds on a return level, for ``priors={"return_level": ...}``.

    It multiplies the prior of the parameters. Pass a list for several levels.

    Parameters
    ----------
    period : float
        The return period in years.
    prior : Prior or PyMC distribution, optional
        A density for the level, in the units of the data.
    low, high : float, optional
        Bounds on the level.
    at : dict, optional
        One value for each covariate, if the model has any.
    **which
        What else the model's ``return_levels`` needs, such as ``duration="1h"``.

    Examples
    --------
    >>> print(return_level(1000, high=900))
    1000-year level: below 900
    """
    density = None if prior is None else arguments.as_prior(prior, "a return level")
    return LevelPrior(period, density, low, high, tuple((at or {}).items()), tuple(which.items()))
