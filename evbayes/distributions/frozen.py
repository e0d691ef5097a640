"""A distribution as a frozen one of SciPy's."""

from typing import Any

import numpy as np
from scipy import stats

from evbayes.distributions.family import Distribution


def frozen(dist: Distribution) -> Any:
    """At the medians of the family's own parameters. It is SciPy's own where SciPy has one."""
    family, (mu, sigma, xi, *others) = dist.family, dist.parameters
    location, scale, shape = map(_median, family.own(mu, sigma, xi, dist.sign))
    mu, sigma, xi = map(float, family.standard(location, scale, shape, dist.sign))
    own = None if others else family.to_scipy(mu, sigma, xi, dist.sign)
    return _Continuous(dist.at(mu, sigma, xi, *map(_median, others)))() if own is None else own


def _median(draws: Any) -> float:
    return float(np.median(draws))


class _Continuous(stats.rv_continuous):
    def __init__(self, dist: Distribution, seed: Any = None) -> None:
        low, high = np.sort(dist.quantile(np.array([0.0, 1.0])))
        # SciPy takes the cdf to be 0 at the lower end, where a share of zeros may stand.
        low = np.nextafter(low, -1) if len(dist.parameters) > 3 else low
        super().__init__(a=low, b=high, name=dist.family.name, seed=seed)
        # SciPy's cdf runs upwards, and ours towards the extreme end.
        self._cdf, self._sf = (dist.cdf, dist.sf)[:: dist.sign]
        self._logcdf, self._logsf = (dist.logcdf, dist.logsf)[:: dist.sign]
        self._ppf, self._isf = (dist.quantile, dist.isf)[:: dist.sign]
        self._dist, self._logpdf = dist, dist.logpdf

    def _pdf(self, x: Any) -> Any:
        return np.exp(self._dist.logpdf(x))

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"dist": self._dist}
