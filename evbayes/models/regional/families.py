"""The three distributions of a region. Each has a location, a scale, and one or two shapes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from evbayes._core.types import Array
from evbayes.distributions import functions, pearson, tcev
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.families.pearson import LogPearson
from evbayes.distributions.family import Distribution, Family
from evbayes.distributions.smooth import standard_mean
from evbayes.distributions.tails import Tail
from evbayes.distributions.variables import GEV, TCEV, LogPearson3
from evbayes.priors.arguments import default_for
from evbayes.priors.base import Prior
from evbayes.priors.families import Beta

SiteParameters = tuple[Array, ...]
"""The location, the scale and the shapes."""

INDEX_FLOOD = ("lmoments", "pwm")


@dataclass(frozen=True, eq=False)
class SiteFamily:
    """``shapes`` holds each shape's default prior, and ``method`` is the classical estimator.

    The location and scale are those of ``transform(x)``. Where ``lean`` is not 0, the support is
    where ``1 + lean * shape * z`` is positive.
    """

    label: str
    location: str
    scale: str
    shapes: dict[str, Prior]
    method: str
    lean: float
    variable: Any
    logpdf: Callable[..., Array]
    sf: Callable[..., Array]
    isf: Callable[..., Array]
    mean: Callable[..., Array]
    random: Callable[..., Array]
    transform: Callable[[Array], Array] = np.asarray
    family: Family | None = None

    @classmethod
    def of(cls, family: Family, method: str, **own: Any) -> "SiteFamily":
        """A family of ``Maxima``, in its own parameters."""
        location, scale, shape = family.parameters
        logpdf, sf, isf = (
            partial(functions.evaluated, family, function)
            for function in (Distribution.logpdf, Distribution.sf, Distribution.isf)
        )
        return cls(
            *(family.label, location, scale, {shape: default_for(family)}, method),
            lean=family.standard(0, 1, 1.0, 1)[2],
            logpdf=logpdf,
            sf=sf,
            isf=isf,
            family=family,
            **own,
        )

    @property
    def methods(self) -> tuple[str, ...]:
        return INDEX_FLOOD if self.method in INDEX_FLOOD else (self.method,)

    @property
    def names(self) -> tuple[str, ...]:
        return self.location, self.scale, *self.shapes

    @property
    def shape(self) -> str:
        """The first shape, which is the only one unless the distribution is the TCEV."""
        return next(iter(self.shapes))


def _gev_mean(mu: Array, sigma: Array, xi: Array) -> Array:
    # From xi = 1 there is no mean. A stray draw there keeps a very large one.
    return mu + sigma * standard_mean(np.minimum(xi, 0.99))


FAMILIES = {
    "gev": SiteFamily.of(
        Gev(), "lmoments", variable=GEV, mean=_gev_mean, random=functions.gev_random
    ),
    "lp3": SiteFamily.of(
        LogPearson(),
        "moments",
        variable=LogPearson3,
        mean=pearson.lp3_mean,
        random=pearson.lp3_random,
        transform=np.log10,
    ),
    "tcev": SiteFamily(
        label="TCEV",
        location="mu",
        scale="sigma",
        shapes={"lambda_star": Beta(2.0, 8.0, 0.0, 2.0), "theta_star": Beta(2.5, 8.0, 1.0, 8.0)},
        method="mle",
        lean=0.0,
        variable=TCEV,
        logpdf=tcev.tcev_logpdf,
        sf=tcev.tcev_sf,
        isf=tcev.tcev_isf,
        mean=tcev.tcev_mean,
        random=tcev.tcev_random,
    ),
}


@dataclass(frozen=True)
class SiteTail(Tail):
    """Annual maxima that follow one of the distributions, as multiples of ``unit``."""

    family: SiteFamily
    site: SiteParameters
    unit: Array = 1.0

    def level(self, period: float) -> Array:
        return self.family.isf(1 / period, *self.site) / self.unit

    def rate(self, level: Array) -> Array:
        return self.family.sf(level * self.unit, *self.site)

    @np.errstate(all="ignore")
    def end(self) -> Array:
        return self.family.isf(np.float64(0), *self.site) / self.unit
