"""The families of dependence: their parameters, limits, default priors and special cases."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evbayes._core.types import Array, Floats, Parameters
from evbayes.distributions.kernels import namespace
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.models.bivariate import slopes
from evbayes.models.bivariate.copula import Copula, IndependenceCopula, LogisticCopula
from evbayes.priors.base import Prior
from evbayes.priors.families import Uniform
from evbayes.priors.restricted import within


@dataclass(frozen=True)
class UniformShare(Prior):
    """On ``(low, high)``, with ``x / (1 + x)`` uniform: even-handed between weak and strong."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"x/(1 + x) uniform, for x in ({self.low:g}, {self.high:g})"

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def _mass(self) -> float:
        return 1 / (1 + self.low) - 1 / (1 + self.high)

    def quantile(self, p: ArrayLike) -> Floats:
        return 1 / (1 / (1 + self.low) - self._mass * np.asarray(p, dtype=float)) - 1

    def _log_density(self, x: Array) -> Array:
        return -2 * namespace(x).log1p(x) - math.log(self._mass)


@dataclass(frozen=True)
class Range:
    """The limits of a parameter, and its value at independence, to rounding."""

    low: float
    high: float
    independent: float

    @property
    def prior(self) -> Prior:
        return (Uniform if self.high <= 1 else UniformShare)(self.low, self.high)


@dataclass(frozen=True, eq=False)
class DependenceFamily:
    """``starts`` are where searches for the maximum begin; the sampler's begins at the first."""

    name: str
    short: str
    slopes: Callable[..., slopes.Slopes]
    ranges: Mapping[str, Range]
    starts: tuple[tuple[float, ...], ...]
    special_case: str = "independence"
    kind: type[Copula] = Copula

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.ranges)

    def copula(self, parameters: Parameters) -> Copula:
        return self.kind(self.slopes, tuple(parameters[name] for name in self.ranges))

    def contains(self, other: "DependenceFamily") -> bool:
        return other.name in (self.name, self.special_case, "independence")

    def edges_at(self, simple: "DependenceFamily") -> int:
        """How many parameters a special case holds at a limit, where the rest keep a meaning."""
        return int(len(self.ranges) == 1 and not simple.ranges)

    def check_priors(self, priors: Mapping[str, Any]) -> None:
        for name, limits in self.ranges.items():
            within(name, priors.get(name, limits.prior), limits.low, limits.high)

    def describe_priors(self) -> dict[str, str]:
        return {f"prior of {name}": str(limits.prior) for name, limits in self.ranges.items()}

    def define(self, graph: Graph, priors: Mapping[str, Any]) -> dict[str, Array]:
        """Add the parameters. A prior that reaches beyond the limits is cut off at them."""
        values = {}
        for number, (name, limits) in enumerate(self.ranges.items()):
            start, bounds = graph.data("dependence_start")[number], (limits.low, limits.high)
            prior = within(name, priors.get(name, limits.prior), *bounds)
            values[name] = graph.parameter(name, prior, start=start, bounds=bounds)
        return values

    def is_spike(self, point: Parameters) -> bool:
        """Whether a maximum may be one that only the limits keep finite."""
        return False

    def constraints_met(self, point: Parameters) -> list[str]:
        """The limits on several parameters together that a maximum lies on."""
        return []


class Weighted(DependenceFamily):
    """A share of each margin is dependent, and the rest independent.

    As that share's dependence becomes complete, the density gathers on a curve. The likelihood
    then grows without bound wherever the curve passes through an observation.
    """

    def edges_at(self, simple: DependenceFamily) -> int:
        return 2 if simple.name == self.special_case else 0

    def is_spike(self, point: Parameters) -> bool:
        limits = self.ranges["dependence"]
        strongest = limits.low if limits.independent == limits.high else limits.high
        at_limit = abs(point["dependence"][0] - strongest) < 1e-6
        return bool(at_limit and min(point["asy1"][0], point["asy2"][0]) < 1 - 1e-6)


class Mixed(DependenceFamily):
    """Its parameters fill a quadrilateral, onto which a unit square is mapped."""

    def check_priors(self, priors: Mapping[str, Any]) -> None:
        if given := [name for name in self.ranges if name in priors]:
            raise InputError(
                f"In the {self.name} family alpha and beta limit each other, so {given[0]} takes "
                "no prior of its own. Drop it from priors=."
            )

    def describe_priors(self) -> dict[str, str]:
        return {"prior of alpha, beta": "uniform over the values that the family allows"}

    def define(self, graph: Graph, priors: Mapping[str, Any]) -> dict[str, Array]:
        start = graph.data("dependence_start")
        u, v = (
            graph.parameter(name, Uniform(0, 1), start=start[i], bounds=(0, 1), record=False)
            for i, name in enumerate(("mixed_u", "mixed_v"))
        )
        graph.factor("mixed_jacobian", namespace(u).log(3 - u - v))
        values = {"alpha": v * (3 - u) / 2, "beta": (u - v) / 2}
        return {name: graph.record(name, value) for name, value in values.items()}

    def constraints_met(self, point: Parameters) -> list[str]:
        alpha, beta = point["alpha"][0], point["beta"][0]
        slack = {
            "alpha = 0": alpha,
            "alpha + 3 beta = 0": alpha + 3 * beta,
            "alpha + beta = 1": 1 - alpha - beta,
            "alpha + 2 beta = 1": 1 - alpha - 2 * beta,
        }
        return [constraint for constraint, left in slack.items() if left < 1e-7]


def _both(limits: Range, first: str = "alpha", second: str = "beta") -> dict[str, Range]:
    return {first: limits, second: limits}


def _corners(weak: float, middle: float, strong: float) -> tuple[tuple[float, ...], ...]:
    return (middle, middle), (weak, strong), (strong, weak)


def _weighted(weak: float, strong: float) -> tuple[tuple[float, ...], ...]:
    shares = ((0.95, 0.95), (0.4, 0.9), (0.9, 0.4), (0.4, 0.4))
    return tuple((*pair, dependence) for dependence in (weak, strong) for pair in shares)


# The limits are those of R's evd, but for the logistic family, which needs none.
_SHARES = _both(Range(0.001, 1.0, 1.0), "asy1", "asy2")
_NEGATIVE = {"dependence": Range(0.05, 5.0, 0.02)}

INDEPENDENCE = DependenceFamily(
    "independence", "independent", slopes.independence, {}, ((),), kind=IndependenceCopula
)
FAMILIES = (
    DependenceFamily(
        "logistic",
        "log",
        slopes.logistic,
        {"dependence": Range(0.0, 1.0, 1.0)},
        ((0.65,),),
        kind=LogisticCopula,
    ),
    Weighted(
        "asymmetric_logistic",
        "alog",
        slopes.asymmetric_logistic,
        _SHARES | {"dependence": Range(0.1, 1.0, 1.0)},
        _weighted(0.65, 0.35),
        "logistic",
    ),
    DependenceFamily(
        "husler_reiss",
        "hr",
        slopes.husler_reiss,
        {"dependence": Range(0.2, 10.0, 0.1)},
        ((1.2,), (0.6,)),
    ),
    DependenceFamily(
        "negative_logistic", "neglog", slopes.negative_logistic, _NEGATIVE, ((0.8,), (0.3,))
    ),
    Weighted(
        "asymmetric_negative_logistic",
        "aneglog",
        slopes.asymmetric_negative_logistic,
        _SHARES | _NEGATIVE,
        _weighted(0.8, 2.2),
        "negative_logistic",
    ),
    DependenceFamily(
        "bilogistic",
        "bilog",
        slopes.bilogistic,
        _both(Range(0.1, 0.999, 1 - 1e-12)),
        _corners(0.85, 0.65, 0.25),
        "logistic",
    ),
    DependenceFamily(
        "negative_bilogistic",
        "negbilog",
        slopes.negative_bilogistic,
        _both(Range(0.1, 20.0, 50.0)),
        _corners(4.0, 1.2, 0.3),
        "negative_logistic",
    ),
    DependenceFamily(
        "coles_tawn",
        "ct",
        slopes.coles_tawn,
        _both(Range(0.001, 30.0, 1e-12)),
        _corners(0.3, 1.0, 10.0),
    ),
    Mixed(
        "asymmetric_mixed",
        "amix",
        slopes.asymmetric_mixed,
        {"alpha": Range(0.0, 1.5, 0.0), "beta": Range(-0.5, 0.5, 0.0)},
        _corners(0.2, 0.6, 0.8),
    ),
    INDEPENDENCE,
)


def family_named(name: Any) -> DependenceFamily:
    """The family with this full or short name, in any case and with any separator."""
    key = re.sub(r"[\s–-]+", "_", str(name).strip().lower()).replace("ü", "u").replace("ue", "u")
    for family in FAMILIES:
        if key in (family.name, family.short):
            return family
    names = ", ".join(f"{family.name!r} ({family.short!r})" for family in FAMILIES)
    raise InputError(f"family must be one of {names}; got {name!r}.")
