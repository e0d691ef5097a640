"""Signs that a point estimate should not be taken at face value."""

from operator import itemgetter

import numpy as np

from evbayes.distributions.family import Family
from evbayes.results.estimate import Estimate


def shape_warning(worst: float, converged: bool, family: Family, sign: int) -> str | None:
    """What a sharply bounded distribution means for maximum likelihood (Smith 1985)."""
    if abs(worst) <= family.regular:
        return None
    places = np.copysign([worst, family.regular, 1], worst)
    (found, regular, end), name = family.own(0, 1, places, sign)[2], family.shape
    side = "below" if end < regular else "above"
    if abs(worst) >= 1 or (abs(worst) > 0.9 and not converged):
        other = "gml" if name == "xi" else "lmoments"
        return (
            f"The search ended at {name} = {found:.2f}. At and {side} {name} = {end:g} the "
            f"likelihood has no maximum, so the estimate is not valid. Use fit() or "
            f'estimate("{other}").'
        )
    return (
        f"{name} is {found:.2f}, {side} {regular:.3g}, where the standard errors and the intervals "
        "of maximum likelihood are not valid. Use fit() for intervals."
    )


def wild_shapes(estimate: Estimate) -> list[str]:
    """Shapes so heavy, and so uncertain, that the rare levels mean nothing."""
    point, warnings = estimate._point, []
    for name in (name for name in estimate.model._shapes if "xi" in name):
        own = f"{name}_mean" if f"{name}_mean" in point else name
        xi, limit = float(point[own][0]), estimate.model._shape_limit
        if xi > limit / 2 and (error := estimate._error(itemgetter(own))) > max(
            limit / 10, limit - xi
        ):
            warnings.append(
                f"{name} is {xi:.2f}, with a standard error of {error:.2f}: the record is too "
                "short to bear out so heavy a tail, and the rare levels may be many times too "
                'extreme. Use fit(), whose prior restrains the shape, or estimate("gml").'
            )
    return warnings
