"""Floods known from before the gauge, and the quiet years around them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core import limits
from evbayes._core.arguments import count, finite, is_number
from evbayes._core.registry import Value
from evbayes.errors import InputError


@dataclass(frozen=True)
class Historical(Value):
    """In ``years`` earlier years, only ``floods`` passed the perception ``threshold``.

    Parameters
    ----------
    threshold : float
        The level above which a flood would have been noted (for minima, below which).
    years : int
        The length of the period, the years of its floods included.
    floods : list or dict, optional
        Each a value or a ``(low, high)`` range, with ``None`` for an open end. One that is below
        the threshold counts as an observed year. A dict gives the floods by year.
    start : int, optional
        The period's first year. With floods by year, it supplies the covariate ``year``.
    at : dict, optional
        Other covariates: one value for the whole period, or one for each of its years.

    Examples
    --------
    >>> Historical(threshold=5000, years=120, floods=[7400, (6000, 6500)]).floods
    ((7400.0, 7400.0), (6000.0, 6500.0))
    """

    threshold: float
    years: int
    floods: Any = ()
    _: KW_ONLY
    start: int | None = None
    at: Any = ()
    flood_years: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        floods, dates = self.floods, self.flood_years
        if isinstance(floods, Mapping):
            dates, floods = tuple(floods), list(floods.values())
        floods = () if floods is None else [floods] if is_number(floods) else floods
        at = self.at.to_dict("list") if isinstance(self.at, pd.DataFrame) else dict(self.at or ())
        years = int(self.years) if is_number(self.years) and self.years % 1 == 0 else self.years
        fields = {
            "threshold": finite("threshold", self.threshold),
            "years": count("years", years, limit=limits.HISTORY),
            "floods": tuple(_range(flood) for flood in floods),
            "at": tuple((k, v if np.ndim(v) == 0 else tuple(v)) for k, v in at.items()),
            "flood_years": None if dates is None else tuple(int(year) for year in dates),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        self._check()

    def _check(self) -> None:
        if len(self.floods) > self.years:
            raise InputError(
                f"{len(self.floods)} floods do not fit in {self.years} years, as each is its "
                "year's largest. years is the length of the whole period."
            )
        for name, values in self.at:
            if np.ndim(values) and len(values) != self.years:
                raise InputError(
                    f"at has {len(values)} values of {name} for {self.years} years. "
                    "Give one for each year, or one for the whole period."
                )
        if self.start is not None and self.flood_years is not None:
            last = self.start + self.years - 1
            if outside := [year for year in self.flood_years if not self.start <= year <= last]:
                raise InputError(
                    f"The flood of {outside[0]} is outside its period, {self.start} to {last}. "
                    "Check start and years."
                )

    def __str__(self) -> str:
        floods = "1 flood" if len(self.floods) == 1 else f"{len(self.floods)} floods"
        return f"{floods} in {self.years} years, threshold {self.threshold:g}"

    def _rows(
        self, covariates: Sequence[str], sign: int, blocks: float
    ) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """For each block of the period, its covariates and the bounds on its value."""
        size = limits.HISTORY.check(round(self.years * blocks))
        quiet = (-math.inf, self.threshold) if sign > 0 else (self.threshold, math.inf)
        bounds = np.tile(quiet, (size, 1))
        places = np.arange(len(self.floods))
        labels = pd.Index(["historical"] * size)
        known = {name: v for name, v in self.at if name in covariates}
        dated = self.start is not None and (self.flood_years is not None or not self.floods)
        if self.start is not None and dated and blocks == 1:
            places = np.array(self.flood_years or (), dtype=int) - self.start
            labels = pd.Index(self.start + np.arange(size))
            known = {"year": labels} | known
        elif any(np.ndim(v) for v in known.values()) and (self.floods or blocks != 1):
            known = {}
        if missing := [name for name in covariates if name not in known]:
            raise InputError(
                f"The model needs {missing[0]} in the historical years too. Give Historical one "
                f"value for the period, at={{{missing[0]!r}: ...}}; or start=, floods as a dict by "
                "year and, for a covariate other than year, a value for each year in at=."
            )
        bounds[places] = np.reshape(self.floods, (-1, 2))
        table = pd.DataFrame({name: known[name] for name in covariates}, index=range(size))
        return table.set_axis(labels), bounds[:, 0], bounds[:, 1]


def _range(flood: Any) -> tuple[float, float]:
    if is_number(flood):
        return finite("A flood", flood), float(flood)
    if isinstance(flood, str) or np.ndim(flood) != 1 or len(flood) != 2:
        raise InputError(f"A flood is a number or a (low, high) pair, got {flood!r}.")
    low, high = (
        end if bound is None or bound == end else finite("A flood's bound", bound)
        for bound, end in zip(flood, (-math.inf, math.inf), strict=True)
    )
    if low > high or (math.isinf(low) and math.isinf(high)):
        raise InputError(
            f"The flood ({low:g}, {high:g}) is not a range: it needs a bound, and its low must not "
            "be above its high. Write it as (low, high)."
        )
    return low, high


def periods_of(historical: Any) -> tuple[Historical, ...]:
    """The ``historical`` argument as a tuple of periods."""
    listed = historical if isinstance(historical, list | tuple) else [historical]
    periods = () if historical is None else tuple(listed)
    if not all(isinstance(period, Historical) for period in periods):
        raise InputError(
            "historical takes Historical(threshold=, years=, floods=) or a list of them, "
            f"got {historical!r}."
        )
    return periods
