"""Signs that a point estimate should not be taken at face value."""

from operator import itemgetter

from evbayes.results.estimate import Estimate


def shape_warning(worst: float, converged: bool) -> str | None:
    """What a sharply bounded distribution means for maximum likelihood (Smith 1985)."""
    side, sign = ("below", "-") if worst < 0 else ("above", "")
    if abs(worst) >= 1 or (abs(worst) > 0.9 and not converged):
        return (
            f"The search ended at xi = {worst:.2f}. At and {side} xi = {sign}1 the likelihood has "
            'no maximum, so the estimate is not valid. Use fit() or estimate("gml").'
        )
    if abs(worst) > 0.5:
        return (
            f"xi is {worst:.2f}, {side} {sign}0.5, where the standard errors and the intervals of "
            "maximum likelihood are not valid. Use fit() for intervals."
        )
    return None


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
