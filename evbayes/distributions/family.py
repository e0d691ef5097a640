"""The mathematics of a distribution, written once for NumPy and PyTensor arrays alike.

A value is ``mu + sigma * expand(w, xi)``, and a family says only how the reduced value ``w`` is
distributed (Hosking and Wallis 1997). So ``xi > 0`` is the heavy tail in every family, and the same
anchors keep the data inside the support of each. A family whose users know other parameters, such
as a mean and a skewness, translates between the two sets.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from evbayes._core.types import Array, Floats, Size
from evbayes.distributions.kernels import expand, namespace, reduce, reduce_inside

_SCORES = np.linspace(-25, 25, 201)
_STEP = 1e-4
LN10 = np.log(10.0)


Triple = tuple[Array, Array, Array]


class Reduced(ABC):
    """The distribution of a reduced value."""

    @abstractmethod
    def logpdf(self, w: Array) -> Array: ...

    @abstractmethod
    def logcdf(self, w: Array) -> Array: ...

    @abstractmethod
    def logsf(self, w: Array) -> Array: ...

    @abstractmethod
    def quantile(self, p: Array) -> Array: ...

    @abstractmethod
    def isf(self, q: Array) -> Array: ...

    def sf(self, w: Array) -> Array:
        return namespace(w).exp(self.logsf(w))

    def log_between(self, first: Array, last: Array) -> Array:
        return log_difference(self.logcdf(last), self.logcdf(first))

    def slopes(self, w: Floats) -> tuple[Floats, Floats]:
        """The first derivative of ``logpdf``, and minus the second."""
        below, here, above = (self.logpdf(w + step) for step in (-_STEP, 0, _STEP))
        return (above - below) / (2 * _STEP), (2 * here - below - above) / _STEP**2

    def random(self, rng: np.random.Generator, size: Size) -> Floats:
        return self.isf(rng.random(size))


@dataclass(frozen=True)
class Family(Reduced):
    """A subclass is offered to users, and to saved files, by its ``name``."""

    named: ClassVar[dict[str, "Family"]] = {}

    name: ClassVar[str]
    label: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]] = ("mu", "sigma", "xi")
    """The location, the scale and the shape. Without a shape, ``xi`` is 0."""
    kernel: ClassVar[str]
    """The family of which this one is the case ``xi = 0``; by default, itself."""
    holds: ClassVar[tuple[str, ...]] = ()
    """Other families that are special cases of this one where they have no covariates."""
    excesses: ClassVar[bool] = False
    """Whether it is for peaks, whose location is their threshold."""
    extends: ClassVar[str | None] = None
    """Another family's ``kernel`` whose case ``xi = 0`` is also this one's."""
    zeros_apart: ClassVar[bool] = False
    """Whether years of zero, in a record with no negative value, are a share of their own."""
    bounded_by_location: ClassVar[bool] = False
    """Whether its own location is the lower end of its support."""
    shape_limit: ClassVar[float] = 1.0
    """The default prior keeps the shape this near to 0."""
    shape_start: ClassVar[float] = 0.0
    """The shape from which a search begins."""
    finite_mean: ClassVar[tuple[float, float]] = (-1.0, 1.0)
    """The shapes among which L-moments search."""
    xi_range: ClassVar[tuple[float, float]] = (-1.0, 1.0)
    """Where a maximum of the likelihood is sought. Past an end at -1 or 1 it is unbounded."""
    regular: ClassVar[float] = 0.5
    """How far ``xi`` may go towards such an end before the standard errors fail."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            cls.kernel = vars(cls).get("kernel", cls.name)
            Family.named[cls.name] = cls()

    def given(self, xi: Array) -> Reduced:
        """The distribution of the reduced value, which in most families is free of the shape."""
        return self

    def facing(self, sign: int) -> "Family":
        """The family of ``sign`` times the values. Most serve minima as their own mirror image."""
        return self

    def standard(self, location: Array, scale: Array, shape: Array, sign: int) -> Triple:
        """From the family's own ``parameters`` to ``mu``, ``sigma`` and ``xi``."""
        return location, scale, shape

    def own(self, mu: Array, sigma: Array, xi: Array, sign: int) -> Triple:
        """The inverse of ``standard``."""
        return mu, sigma, xi

    def forward(self, x: Array) -> Array:
        """From the data to the scale of the parameters; ``-inf`` where it has no value."""
        return x

    def backward(self, t: Array) -> Array:
        return t

    def log_jacobian(self, t: Array) -> Array:
        """The log of the slope of ``forward``, where it gives ``t``."""
        return 0.0

    def lmoments(self, xi: Array) -> tuple[Floats, Floats]:
        """The mean and the L-scale for ``mu = 0`` and ``sigma = 1``."""
        return self._lmoment(0, xi), self._lmoment(1, xi)

    def lskewness(self, xi: Array) -> Floats:
        return self._lmoment(2, xi) / self._lmoment(1, xi)

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        """SciPy's own frozen distribution, or None where it has none."""
        return None

    def label_at(self, xi: object) -> str:
        """Its label, or that of the special case which this shape makes it."""
        cases = (f for f in Family.named.values() if f.kernel == self.kernel != f.name and xi == 0)
        return next(cases, self).label

    @property
    def shape(self) -> str:
        """The name of the third parameter."""
        return (*self.parameters, "xi")[2]

    def worst_shape(self, xi: Array) -> float:
        """The ``xi`` that is farthest towards an unbounded likelihood, or 0."""
        sides = [side for side in self.xi_range if abs(side) == 1]
        reached = [side * np.max(side * xi, initial=0.0) for side in sides]
        return float(max(reached, key=abs, default=0.0))

    def _lmoment(self, order: int, xi: Array) -> Floats:
        """By quadrature over normal scores."""
        p, outer = special.ndtr(_SCORES), special.ndtr(-np.abs(_SCORES))
        w = np.where(_SCORES < 0, self.quantile(outer), self.isf(outer))
        weights = special.eval_sh_legendre(order, p) * special.softmax(-(_SCORES**2) / 2)
        return expand(w, np.asarray(xi)[..., None]) @ weights


class Symmetric(Family):
    """A family whose reduced value is symmetric about 0."""

    def logsf(self, w: Array) -> Array:
        return self.logcdf(-w)

    def isf(self, q: Array) -> Array:
        return -self.quantile(q)


class Logarithmic(Family):
    """A family whose parameters are those of the base-10 logarithm."""

    zeros_apart = True

    @np.errstate(all="ignore")
    def forward(self, x: Array) -> Array:
        return namespace(x).log(namespace(x).maximum(x, 0.0)) / LN10

    def backward(self, t: Array) -> Array:
        return namespace(t).exp(LN10 * t)

    def log_jacobian(self, t: Array) -> Array:
        return -LN10 * t - np.log(LN10)


@dataclass(frozen=True, eq=False)
class Distribution:
    """A family at given parameters, which broadcast.

    With ``sign = -1`` it is mirrored about ``mu``, for minima. Probabilities always run towards the
    extreme end: ``sf`` is the chance of a more extreme value.
    """

    family: Family
    mu: Array
    sigma: Array
    xi: Array
    sign: int = 1

    @property
    def parameters(self) -> tuple[Array, ...]:
        return self.mu, self.sigma, self.xi

    def at(self, *parameters: Array) -> "Distribution":
        mu, sigma, xi = parameters
        return Distribution(self.family, mu, sigma, xi, self.sign)

    def map(self, function: Callable[[Array], Array]) -> "Distribution":
        return self.at(*map(function, self.parameters))

    def above(self, threshold: Array, family: Family) -> "Distribution":
        """The same tail, as excesses over a threshold."""
        sigma = self.sigma + self.xi * (threshold - self.mu)
        return Distribution(family, threshold, sigma, self.xi)

    def reduced(self, x: Array) -> Array:
        return reduce(self._standard(self.family.forward(x)), self.xi)

    @np.errstate(all="ignore")
    def value(self, w: Array) -> Array:
        """The inverse of ``reduced``."""
        xp = namespace(w, self.xi)
        z = xp.where(xp.isinf(w) & (xp.abs(self.xi) <= 0), w, expand(w, self.xi))
        return self.family.backward(self.mu + self.sign * self.sigma * z)

    @np.errstate(all="ignore")
    def logpdf(self, x: Array, reduced: Callable[[Array], Array] | None = None) -> Array:
        """``-inf`` outside the support. ``reduced`` stands in for the family's own density."""
        xp, t = namespace(x, *self.parameters), self.family.forward(x)
        w, outside = reduce_inside(self._standard(t), self.xi)
        constant = self.family.log_jacobian(t) - xp.log(self.sigma)
        density = constant - self.xi * w + (reduced or self._reduced.logpdf)(w)
        return xp.where(outside | xp.isinf(t), -np.inf, density)

    def log_intensity(self, x: Array) -> Array:
        """That of the Poisson process whose largest point has this GEV."""
        return self.logpdf(x, lambda w: -w)

    @np.errstate(all="ignore")
    def logcdf(self, x: Array) -> Array:
        return self._reduced.logcdf(self.reduced(x))

    @np.errstate(all="ignore")
    def logsf(self, x: Array) -> Array:
        return self._reduced.logsf(self.reduced(x))

    def cdf(self, x: Array) -> Array:
        return namespace(x, *self.parameters).exp(self.logcdf(x))

    @np.errstate(all="ignore")
    def sf(self, x: Array) -> Array:
        return self._reduced.sf(self.reduced(x))

    @np.errstate(all="ignore")
    def quantile(self, p: Array) -> Array:
        return self.value(self._reduced.quantile(p))

    @np.errstate(all="ignore")
    def isf(self, q: Array) -> Array:
        return self.value(self._reduced.isf(q))

    @np.errstate(all="ignore")
    def log_between(self, low: Array, high: Array) -> Array:
        """The log-probability of an interval, whose ends may be infinite."""
        xp, ends = namespace(low, *self.parameters), []
        for t in map(self.family.forward, (low, high)):
            # An open end stays out of the arithmetic, which keeps NaN out of the gradient.
            z = self._standard(xp.where(xp.isinf(t), self.mu, t))
            ends.append(xp.where(xp.isinf(t), self.sign * t, reduce(z, self.xi)))
        return self._reduced.log_between(*ends[:: self.sign])

    def random(self, rng: np.random.Generator, size: Size) -> Floats:
        return self.value(self._reduced.random(rng, size))

    @property
    def _reduced(self) -> Reduced:
        return self.family.given(self.xi)

    def _standard(self, t: Array) -> Array:
        return (t - self.mu) / (self.sign * self.sigma)


def log_difference(larger: Array, smaller: Array) -> Array:
    """``log(exp(larger) - exp(smaller))``."""
    xp = namespace(larger, smaller)
    return xp.where(larger > smaller, larger + xp.log(-xp.expm1(smaller - larger)), -np.inf)
