"""The peaks over a threshold, and how often they come."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from evbayes._core.types import Array, Parameters
from evbayes.classical.positions import empirical_periods
from evbayes.distributions.family import Distribution
from evbayes.distributions.tails import PeaksTail, Tail
from evbayes.errors import InputError
from evbayes.inference.graph import Graph
from evbayes.observations.intervals import Intervals
from evbayes.priors.families import Normal
from evbayes.series.exposure import Exposure

LOG_RATE_SD = 3.0


@dataclass(frozen=True, eq=False)
class Peaks(Intervals):
    """``events`` counts the peaks, also those that lack a covariate and so have no row.

    ``floor`` is the true value from which a rounded one is recorded above the threshold.
    """

    threshold: float
    floor: float
    events: int
    exposure: Exposure

    @property
    def years(self) -> float:
        return self.exposure.years

    @property
    def rate(self) -> float:
        return self.events / self.years

    @property
    def trials(self) -> int | None:
        """The number of values watched, unless the series lists only its peaks."""
        trials = self.exposure.trials
        return trials if trials and trials > self.events else None

    def inputs(self, *, pooled: bool = False) -> dict[str, Any]:
        inputs = super().inputs(pooled=pooled) | {"threshold": self.threshold, "floor": self.floor}
        inputs |= {"events": float(self.events), "years": self.years}
        return inputs | ({"trials": float(self.trials)} if self.trials else {})

    def bounds(self, graph: Graph) -> tuple[Array, Array, Array]:
        (low, high, count), threshold = super().bounds(graph), graph.data("threshold")
        return low - threshold, high - threshold, count

    def shifted(self, dist: Distribution, graph: Graph | None = None) -> Distribution:
        """The same tail, from ``floor`` upwards. ``sigma`` is always reported at the threshold."""
        threshold, floor = self.threshold, self.floor
        if graph:
            threshold, floor = graph.data("threshold"), graph.data("floor")
        return dist.at(threshold, dist.sigma, dist.xi).above(floor, dist.family)

    def define_rate(self, graph: Graph, priors: Mapping[str, Any]) -> None:
        """The count of peaks is binomial among the values watched, or Poisson in time."""
        events, years = graph.data("events"), graph.data("years")
        trials = graph.data("trials") if self.trials else None
        if graph.bayesian and "rate" in priors:
            mean = years * graph.parameter("rate", priors["rate"], start=events / years)
        else:
            change = graph.parameter("log_rate_standard", Normal(0, LOG_RATE_SD), record=False)
            mean = events * pt.exp(change)
            if trials is not None:
                mean = trials * mean / (trials - events + mean)
            graph.record("rate", mean / years)
        rest = -mean if trials is None else (trials - events) * pt.log1p(-mean / trials)
        pm.Potential("peak_count", events * pt.log(mean) + rest)

    def tail(self, dist: Distribution, parameters: Parameters) -> Tail:
        return PeaksTail(self.shifted(dist), parameters["rate"], self.rate)

    def empirical(self) -> pd.DataFrame:
        return empirical_periods(self.values, self.rate)

    def likelihood_data(self) -> dict[str, Any]:
        return {"kind": "peaks", "threshold": self.threshold} | super().likelihood_data()


def true_floor(peaks: pd.Series, threshold: float, resolution: float | None) -> float:
    if resolution is None:
        if peaks.nunique() < 3:
            raise InputError(
                f"The {len(peaks)} peaks are all tied at {peaks.nunique()} value(s), so there is "
                "no tail to fit. Lower the threshold."
            )
        return threshold
    if peaks.max() - peaks.min() < 1.5 * resolution:
        raise InputError(
            f"The peaks span less than three steps of resolution={resolution:g}, so there is no "
            "tail to fit. Lower the threshold, or check the resolution."
        )
    empty_steps = math.ceil((peaks.min() - threshold) / resolution - 1e-9) - 1
    return float(peaks.min() - (empty_steps + 0.5) * resolution)
