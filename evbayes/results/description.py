"""All that checks, plots, the report and the command know of a model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from evbayes.distributions.family import Family
from evbayes.observations.historical import Historical
from evbayes.series.peaks import RunLength

Topic = Literal[
    "durations", "curve", "intensities", "dependence", "region", "clusters", "map", "floods"
]
"""A result has ``depths``; also ``intensities`` and ``hyetograph``; levels that are intensities;
``chi``; ``growth_curve``; ``extremal_index``; ``map``. Or it is a study of flood frequency."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Description:
    """The fields without a default are the hooks of ``Specification`` that have their names."""

    facts: Mapping[str, str]
    warnings: tuple[str, ...]
    observed: pd.DataFrame
    units: str | None
    years: float
    series: pd.Series | None
    parameters: tuple[str, ...]
    shapes: tuple[str, ...]
    priors: Mapping[str, Any]
    methods: tuple[str, ...]
    covariates: tuple[str, ...]
    place_names: tuple[str, ...]
    covariate_table: pd.DataFrame
    selections: list[dict[str, Any]]
    topics: tuple[Topic, ...]
    empirical: Callable[..., pd.DataFrame]
    extrapolations: Callable[[pd.DataFrame], list[str]]
    lowest: Callable[..., float]
    units_of: Callable[..., str | None]
    source: Mapping[str, Any]
    """What the reader of a file noted on the data."""
    size: int
    """How many numbers the likelihood reads."""
    family: Family | None = None
    """That of the observations, where they are one series of independent values."""
    fixed_shape: float | None = None
    threshold: float | None = None
    """The level above which the observations were picked, if there is one for all of them."""
    decluster: RunLength = None
    historical: tuple[Historical, ...] = ()
    historical_labels: pd.Index = field(default_factory=lambda: pd.Index([]))
    positions: Callable[[], pd.DataFrame] | None = None
    """For block maxima, each row's range, kind and plotting position."""
    censored_reach: float = -math.inf
    """The most extreme that a censored value of the gauge can be; negated for minima."""
    seasonal: tuple[str, ...] = ()
    """The covariates that run through their values within a year, and so may be "all"."""
    seasons: Mapping[str, "Description"] = field(default_factory=dict)

    @property
    def historical_years(self) -> float:
        return self.years * len(self.historical_labels) / max(len(self.observed), 1)
