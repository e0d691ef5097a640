"""The thresholds that define an event, in the record's own unit."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from evbayes._core.arguments import positive
from evbayes.errors import InputError, warned
from evbayes.models.storms.hours import Hours

_DEFAULTS_MM = {"threshold": 20.0, "wet_day": 4.0, "wet_hour": 0.1}
_BURSTS_A_YEAR = 4
_MILLIMETRES = {
    **dict.fromkeys(("mm", "millimeter", "millimetre", "kg m-2", "kg/m2", "kg/m^2", "l/m2"), 1.0),
    **dict.fromkeys(("0.1 mm", "0.1mm", "1/10 mm"), 0.1),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 10.0),
    **dict.fromkeys(("in", "inch", "inche"), 25.4),
    **dict.fromkeys(("m", "meter", "metre"), 1000.0),
}


@dataclass(frozen=True)
class Rules:
    """An event is a run of days of at least ``wet_day``.

    One of its days is above ``threshold``, or one of its hours above ``burst``. An hour under
    ``wet_hour`` is dry.
    """

    threshold: float
    wet_day: float
    wet_hour: float
    burst: float

    @classmethod
    def of(
        cls, hours: Hours, units: str | None, burst: Any, warnings: list[str], **given: Any
    ) -> Self:
        """Check the thresholds given, and fill in the others."""
        unit = _millimetres_in(units, warnings) if None in given.values() else 1.0
        threshold, wet_day, wet_hour = (
            default / unit if given[name] is None else positive(name, given[name])
            for name, default in _DEFAULTS_MM.items()
        )
        if not wet_hour <= wet_day <= threshold:
            raise InputError(
                f"The thresholds must rise from wet_hour ({wet_hour:g}) to wet_day ({wet_day:g}) "
                f"to threshold ({threshold:g}). Give all three in the unit of the record."
            )
        if isinstance(burst, str) and burst == "auto":
            return cls(threshold, wet_day, wet_hour, max(wet_day, _usual_burst(hours)))
        burst = np.inf if burst is None else positive('burst, unless "auto" or None,', burst)
        return cls(threshold, wet_day, wet_hour, burst)

    def __str__(self) -> str:
        burst = f" or an hour above {self.burst:.3g}" if np.isfinite(self.burst) else ""
        return f"days of at least {self.wet_day:.3g}, with a day above {self.threshold:.3g}{burst}"


def above(values: Any, threshold: float) -> Any:
    """Strictly above, whatever rounding a sum or a change of unit has left."""
    return values > threshold * (1 + 1e-6)


def at_least(values: Any, threshold: float) -> Any:
    return values >= threshold * (1 - 1e-6)


def _usual_burst(hours: Hours) -> float:
    """The depth that a day's wettest hour passes a few times a year."""
    peaks = np.sort(hours.depths[hours.complete].max(axis=1))[::-1]
    return float(peaks[round(_BURSTS_A_YEAR * hours.years)]) if len(peaks) else 0.0


def _millimetres_in(units: str | None, warnings: list[str]) -> float:
    known = _MILLIMETRES.get((units or "mm").strip().lower().removesuffix("s"))
    if known is None:
        warnings += warned(
            f"The unit {units!r} is not known, so the default thresholds take it for mm. "
            "Otherwise give threshold=, wet_day= and wet_hour= in that unit."
        )
    return known or 1.0
