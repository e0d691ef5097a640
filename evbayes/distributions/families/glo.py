"""The generalised logistic distribution, the British standard for floods. ``mu`` is its median."""

from typing import Any

import numpy as np
import scipy

from evbayes._core.types import Array, Floats
from evbayes.distributions.family import Symmetric
from evbayes.distributions.kernels import namespace, softplus
from evbayes.distributions.smooth import smooth_at_zero

_mean = smooth_at_zero(lambda xi: (1 / np.sinc(xi) - 1) / xi)


class Glo(Symmetric):
    name, label = "glo", "generalised logistic"

    def logpdf(self, w: Array) -> Array:
        return 2 * self.logcdf(w) - w

    def logcdf(self, w: Array) -> Array:
        return -softplus(-w)

    def quantile(self, p: Array) -> Array:
        return namespace(p).log(p) - namespace(p).log1p(-p)

    def lmoments(self, xi: Array) -> tuple[Floats, Floats]:
        return _mean(xi), 1 / np.sinc(xi)

    def lskewness(self, xi: Array) -> Floats:
        return np.asarray(xi, float)

    def to_scipy(self, mu: float, sigma: float, xi: float, sign: int) -> Any:
        if xi == 0:
            return scipy.stats.logistic(mu, sigma)
        return scipy.stats.kappa4(-1, -sign * xi, mu, sigma)
