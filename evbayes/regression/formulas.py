"""The formulas of one model, checked against its family."""

from dataclasses import dataclass
from typing import Any, Self

from evbayes._core.arguments import finite, is_number
from evbayes.distributions.family import Family
from evbayes.errors import InputError
from evbayes.priors.arguments import default_for
from evbayes.regression.syntax import Formula, parse


@dataclass(frozen=True)
class Formulas:
    """The checked formulas of a family. A GPD has no location, and a number fixes the shape."""

    family: Family
    location: Formula | None
    scale: Formula
    shape: Formula | float
    scaling: Formula | None = None
    rate: Formula | None = None
    """Of peaks. It is no part of their regression."""

    @classmethod
    def of(
        cls,
        family: Family,
        location: Any,
        scale: Any,
        shape: Any,
        scaling: Any = None,
        rate: Any = None,
    ) -> Self:
        if len(family.parameters) < 3:
            if shape not in ("1", 0):
                raise InputError(f"distribution={family.name!r} has no shape. Leave out shape=.")
            shape = 0.0
        if is_number(shape):
            _check_fixed(family, finite("shape", shape))
        return cls(
            family,
            None if family.excesses else parse(location, "location"),
            parse(scale, "scale"),
            float(shape) if is_number(shape) else parse(shape, "shape"),
            _optional(scaling, "scaling"),
            _optional(rate, "rate"),
        )

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for formula in self._given for name in formula.variables))

    @property
    def cyclic(self) -> set[str]:
        return {name for formula in self._given for name in formula.arguments_of("harmonic", "cc")}

    @property
    def _given(self) -> list[Formula]:
        roles = self.location, self.scale, self.shape, self.scaling, self.rate
        return [formula for formula in roles if isinstance(formula, Formula)]

    def describe(self) -> dict[str, str]:
        shape = f"fixed at {self.shape:g}" if isinstance(self.shape, float) else self.shape.text
        texts = {"location": self.location.text} if self.location else {}
        texts |= {"log-scale": self.scale.text}
        texts |= {"shape": shape} if len(self.family.parameters) > 2 else {}
        texts |= {"scaling": self.scaling.text} if self.scaling else {}
        texts |= {"log-rate": self.rate.text} if self.rate else {}
        return {role: "constant" if text.strip() == "1" else text for role, text in texts.items()}


def _optional(text: Any, role: str) -> Formula | None:
    formula = parse("1" if text is None else text, role)
    return formula if formula.variables else None


def _check_fixed(family: Family, shape: float) -> None:
    low, high = default_for(family).support if family.shape != "xi" else family.xi_range
    if not low < shape < high:
        side = f"above {low:g}" if shape <= low else f"below {high:g}"
        why = "Note that xi = -k" if family.shape == "xi" else "Past that the density is unbounded"
        raise InputError(f"A fixed shape must be {side}, got {shape:g}. {why}.")
