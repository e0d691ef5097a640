"""A distribution as a frozen one of SciPy's."""

from typing import Any

import numpy as np
from scipy import stats

from evbayes.distributions.family import Distribution


def frozen(dist: Distribution) -> Any:
    """SciPy's own where it has one. The parameters are single numbers."""
    own = dist.family.to_scipy(*dist.parameters, dist.sign)
    return _Continuous(dist)() if own is None else own


class _Continuous(stats.rv_continuous):
    def __init__(self, dist: Distribution, seed: Any = None) -> None:
        low, high = np.sort(dist.quantile(np.array([0.0, 1.0])))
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
