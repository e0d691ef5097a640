"""Any scalar PyMC distribution as a prior.

Fits use the distribution itself. A saved fit cannot hold it without holding code, so the prior
also carries a table of its log-density, which stands in for it once the fit is loaded.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from evbayes._core.types import Array, Floats
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError
from evbayes.priors.base import Prior

_REACH = 6.0
_KNOTS = 2001


@dataclass(frozen=True, repr=False)
class PyMCPrior(Prior):
    """``table`` is the log-density at even steps of ``asinh((unbounded(x) - centre) / spread)``."""

    description: str
    low: float
    high: float
    centre: float
    spread: float
    table: tuple[float, ...]
    distribution: Any = field(default=None, compare=False)

    def __repr__(self) -> str:
        return self.description

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def quantile(self, p: ArrayLike) -> Floats:
        knots = _knots(self.low, self.high, self.centre, self.spread)
        mass = cumulative_trapezoid(np.exp(self.table), knots, initial=0)
        return np.interp(np.asarray(p, dtype=float), mass / mass[-1], knots)

    def _log_density(self, x: Array) -> Array:
        xp = namespace(x)
        if self.distribution is not None and xp is not np:
            import pymc as pm

            return pm.logp(self.distribution, x)
        scaled = xp.arcsinh((_unbounded(x, self.low, self.high) - self.centre) / self.spread)
        place = (xp.where(xp.isnan(scaled), 0.0, scaled) / _REACH + 1) * (_KNOTS - 1) / 2
        left = xp.clip(xp.floor(place), 0, _KNOTS - 2).astype("int64")
        table = np.array(self.table) if xp is np else xp.as_tensor(np.array(self.table))
        return table[left] + (place - left) * (table[left + 1] - table[left])


def from_pymc(distribution: Any, role: str) -> PyMCPrior:
    """Describe and tabulate the result of a PyMC ``.dist()`` call."""
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    python = pytensor.compile.Mode("py", None)
    if distribution.ndim or not distribution.dtype.startswith("float"):
        raise InputError(f"The prior for {role} must be one continuous value, with no shape.")
    try:
        x = pt.vector()
        log_density = pytensor.function([x], pm.logp(distribution, x), mode=python)
        draws = pm.draw(distribution, 500, random_seed=0, mode=python)
    except (NotImplementedError, RuntimeError, ValueError) as error:
        raise InputError(
            f"The prior for {role} must be a PyMC distribution with fixed parameters, such "
            f"as pm.Normal.dist(0, 0.2). PyMC says: {error}"
        ) from error
    low, high = (_edge(log_density, draws, side) for side in (-1, 1))
    with np.errstate(divide="ignore"):
        first, centre, third = np.quantile(_unbounded(draws, low, high), [0.25, 0.5, 0.75])
    table = log_density(_knots(low, high, centre, third - first))
    table = np.nan_to_num(table, nan=-1e30, neginf=-1e30, posinf=-1e30)
    summary = f"median {np.median(draws):.3g}, sd {draws.std():.2g}"
    family = getattr(distribution.owner.op, "_print_name", ("distribution",))[0]
    return PyMCPrior(
        f"PyMC {family} ({summary})",
        low,
        high,
        float(centre),
        float(third - first),
        tuple(table.tolist()),
        distribution,
    )


def _edge(log_density: Callable[[Any], Any], draws: Floats, side: int) -> float:
    """Where the density ends on one side of the draws."""
    last = draws.max() if side > 0 else draws.min()
    points = last + side * draws.std() * np.append(0, np.logspace(-6, 6, 200))
    for _ in range(6):
        inside = np.isfinite(log_density(points))
        if inside.all():
            return side * math.inf
        first = max(int(np.argmin(inside)), 1)
        points = np.linspace(points[first - 1], points[first], 200)
    return round(float(points[0]), 12 - int(np.log10(draws.std()))) + 0.0


def _unbounded(x: Array, low: float, high: float) -> Array:
    log = namespace(x).log
    if math.isinf(low):
        return x if math.isinf(high) else -log(high - x)
    return log(x - low) if math.isinf(high) else log(x - low) - log(high - x)


def _knots(low: float, high: float, centre: float, spread: float) -> Floats:
    u = centre + spread * np.sinh(np.linspace(-_REACH, _REACH, _KNOTS))
    if math.isinf(low) and math.isinf(high):
        return u
    u = np.clip(u, -300, 300)
    if math.isinf(low):
        return high - np.exp(-u)
    return low + np.exp(u) if math.isinf(high) else low + (high - low) / (1 + np.exp(-u))
