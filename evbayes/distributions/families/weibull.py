"""The three-parameter Weibull distribution, for wind, waves and low flows.

It is bounded below at ``minimum`` whichever tail is asked about. So for minima it is a GEV with
``xi = -1 / shape``, and for maxima the mirror image of that.
"""

from typing import Any

import numpy as np
import scipy

from evbayes._core.types import Array, Floats
from evbayes.distributions.families.gev import Gev
from evbayes.distributions.family import Family, Triple
from evbayes.distributions.kernels import namespace

_GEV = Gev()


class _Bounded(Family):
    label, parameters = "Weibull", ("minimum", "scale", "shape")
    zeros_apart, bounded_by_location, shape_start = True, True, 2.0

    def standard(self, location: Array, scale: Array, shape: Array, sign: int) -> Triple:
        shape = namespace(shape).where(shape > 0, shape, np.nan)
        return location + scale, scale / shape, sign / shape

    def own(self, mu: Array, sigma: Array, xi: Array, sign: int) -> Triple:
        scale = sign * sigma / xi
        return mu - scale, scale, sign / xi

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        minimum, scale, shape = self.own(mu, sigma, xi, sign)
        return scipy.stats.weibull_min(shape, minimum, scale)


class _OfMinima(_Bounded, Gev):
    name = "weibull"
    finite_mean, xi_range = (-50.0, 0.0), (-1.0, 0.0)


class Weibull(_Bounded):
    """Defined last, it is the one that is offered by the name."""

    name = "weibull"
    finite_mean, xi_range = (0.0, 50.0), (0.0, 1.0)

    def facing(self, sign: int) -> Family:
        return self if sign > 0 else _OfMinima()

    def logpdf(self, w: Array) -> Array:
        return _GEV.logpdf(-w)

    def logcdf(self, w: Array) -> Array:
        return _GEV.logsf(-w)

    def logsf(self, w: Array) -> Array:
        return _GEV.logcdf(-w)

    def log_between(self, first: Array, last: Array) -> Array:
        return _GEV.log_between(-last, -first)

    def quantile(self, p: Array) -> Array:
        return -_GEV.isf(p)

    def isf(self, q: Array) -> Array:
        return -_GEV.quantile(q)

    def lmoments(self, xi: Array) -> tuple[Floats, Floats]:
        mean, spread = _GEV.lmoments(-xi)
        return -mean, spread

    def lskewness(self, xi: Array) -> Floats:
        return -_GEV.lskewness(-xi)
