"""The field of the shape over a grid, and the prior that it gives each cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from evbayes._core.types import Floats, Rows
from evbayes.classical.regional.correlation import Storms
from evbayes.classical.regional.influence import Influence
from evbayes.classical.regional.smoothing import Smoother, matern
from evbayes.priors import Prior

_FEWEST, _ROUNDS = 5, 8
_UNITS = np.array([[0.02, 0.05]])
"""Of the priors on a cell's own departure, which a grid smooths away, and on the field's sd."""
_FACTORS = (0.9, 1.6)
_BIAS = 1.0
"""Over the length of a record, the size of a bias in its shape that no pooling averages away."""


class Survey(NamedTuple):
    """By cell surveyed. ``keys`` are its slice, tile and offset; a failed one has no ``shape``."""

    keys: Rows
    place: Floats
    shape: Floats
    variance: Floats
    length: Floats
    weather: Floats

    @staticmethod
    def firsts(keys: Rows) -> Rows:
        """The row with the least offset in each tile, in the order of the tiles."""
        order = np.lexsort(keys.T[::-1])
        return order[np.unique(keys[order, :2], axis=0, return_index=True)[1]]

    def take(self, rows: Rows) -> "Survey":
        return Survey._make(part[rows] for part in self)


@dataclass(frozen=True, eq=False)
class Field:
    """With ``ties`` the covariances to the surveyed cells, a shape has the mean
    ``centre + ties @ pull`` and the variance ``unit**2 + sd**2 + spread**2 - ties @ gain @ ties``.
    """

    points: Floats
    centre: float
    unit: float
    hyper: Floats
    pull: Floats
    gain: Floats
    variance: float
    """That of a cell's own estimate, times the length of its record."""

    @classmethod
    def of(cls, survey: Survey, prior: Prior) -> Self:
        (centre, unit), distances = prior._moments, cdist(survey.place, survey.place)
        variance, typical = np.median(survey.variance * survey.length), np.median(survey.shape)
        storms, influence = Storms.of(survey.weather.T, distances), Influence(3)
        usual = np.array(np.clip(typical, -0.4, 0.5))
        parts = influence.hermite(usual)[:, 2:] / np.sqrt(influence.variance(usual)[2, 2])
        errors = np.sqrt(variance / survey.length * np.diag(storms.overlap))
        ones, scaled = np.ones((len(errors), 1, 1)), np.outer(errors, errors)
        weights, noise = (
            storms.weights(ones[0], parts) * scaled,
            storms.errors(ones, ones * parts) * scaled,
        )
        smoother = Smoother(unit * ones[:, 0], np.full(len(errors), centre), _UNITS, distances)
        hyper, factor = smoother.start(), 1.0
        for _ in range(_ROUNDS):
            precision, pull = solved = smoother.solve(hyper, survey.shape, factor * weights)
            hyper = hyper + 0.8 * smoother.step(hyper, solved, smoother.information(hyper, solved))
            # Errors that are a little larger than thought would else pass for a rough field.
            factor = np.clip(
                factor * pull @ weights @ pull / np.sum(precision * weights), *_FACTORS
            )
        weights, noise = factor * weights, factor * noise
        precision, pull = smoother.solve(hyper, survey.shape, weights)
        gain = precision - precision @ (noise - weights) @ precision
        return cls(survey.place, centre, unit, np.exp(hyper[0]), pull, gain, float(variance))

    def priors(self, places: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of each cell's prior. No number turns on the other cells given.

        The field already holds the weather that the cell saw. So the prior is wider than the field,
        by as much as gives the right posterior variance if the cell adds nothing new.
        """
        spread, sd, reach = self.hyper
        ties = self.unit**2 + sd**2 * matern(cdist(places, self.points), reach)
        mean = self.centre + (ties * self.pull).sum(axis=1)
        known = np.array([row @ self.gain @ row for row in ties])
        left = self.unit**2 + sd**2 + spread**2 - known + (_BIAS / counts) ** 2
        return mean, 1 / np.maximum(1 / left - 2 * counts / self.variance, 1 / self.unit**2)


def fit_fields(prior: Prior, parts: Sequence[Survey]) -> NDArray:
    """An array of one object: by slice, the field of each that has enough cells."""
    survey = Survey._make(map(np.concatenate, zip(*parts, strict=True)))
    survey = survey.take(Survey.firsts(survey.keys))
    survey, fields = survey.take(np.flatnonzero(np.isfinite(survey.shape))), {}
    for number in np.unique(survey.keys[:, 0]):
        own = survey.take(np.flatnonzero(survey.keys[:, 0] == number))
        if len(np.unique(own.place, axis=0)) >= _FEWEST:
            fields[int(number)] = Field.of(own, prior)
    return np.array([fields], object)
