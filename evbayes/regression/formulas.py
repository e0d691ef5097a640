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

    @classmethod
    def of(cls, family: Family, location: Any, scale: Any, shape: Any, scaling: Any = None) -> Self:
        if len(family.parameters) < 3:
            if shape not in ("1", 0):
                raise InputError(f"distribution={family.name!r} has no shape. Leave out shape=.")
            shape = 0.0
        if is_number(shape):
            _check_fixed(family, finite("shape", shape))
        factor = parse("1" if scaling is None else scaling, "scaling")
        return cls(
            family,
            None if family.excesses else parse(location, "location"),
            parse(scale, "scale"),
            float(shape) if is_number(shape) else parse(shape, "shape"),
            factor if factor.variables else None,
        )

    @property
    def covariates(self) -> tuple[str, ...]:
        roles = self.location, self.scale, self.shape, self.scaling
        formulas = [formula for formula in roles if isinstance(formula, Formula)]
        return tuple(dict.fromkeys(name for formula in formulas for name in formula.variables))

    def describe(self) -> dict[str, str]:
        shape = f"fixed at {self.shape:g}" if isinstance(self.shape, float) else self.shape.text
        texts = {"location": self.location.text} if self.location else {}
        texts |= {"log-scale": self.scale.text}
        texts |= {"shape": shape} if len(self.family.parameters) > 2 else {}
        texts |= {"scaling": self.scaling.text} if self.scaling else {}
        return {role: "constant" if text.strip() == "1" else text for role, text in texts.items()}


def _check_fixed(family: Family, shape: float) -> None:
    low, high = default_for(family).support if family.shape != "xi" else family.xi_range
    if not low < shape < high:
        side = f"above {low:g}" if shape <= low else f"below {high:g}"
        why = "Note that xi = -k" if family.shape == "xi" else "Past that the density is unbounded"
        raise InputError(f"A fixed shape must be {side}, got {shape:g}. {why}.")
