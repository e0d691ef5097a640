"""A family that the package lacks, to show what adding one takes."""

import numpy as np

from evbayes.distributions.family import Symmetric
from evbayes.distributions.kernels import namespace


class Secant(Symmetric):
    """The hyperbolic secant distribution, with a shape."""

    name, label = "secant", "generalised secant"

    def logpdf(self, w):
        xp = namespace(w)
        return np.log(2 / np.pi) - xp.abs(w) - xp.log1p(xp.exp(-2 * xp.abs(w)))

    def logcdf(self, w):
        xp = namespace(w)
        beyond = xp.arctan(xp.exp(-xp.abs(w))) / np.float64(np.pi / 2)
        return xp.where(w < 0, xp.log(beyond), xp.log1p(-beyond))

    def quantile(self, p):
        xp = namespace(p)
        return xp.log(xp.tan(np.float64(np.pi / 2) * p))
