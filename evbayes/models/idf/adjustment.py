"""The year-wise adjustment of a likelihood that treats dependent durations as independent.

It is the vertical scaling of Chandler and Bate (2007): the drop from the maximum is multiplied, in
each direction, by what turns the curvature H into H J^-1 H. Unlike a linear map of the parameters
it leaves the support where it is, so that no draw rules out an observed value.

H and J are those of the plane that touches the model at its estimate, among all ``Margins``. That
plane runs on through ``theta = 0``, so a maximum there has derivatives like any other, with a slope
as well. It lacks the directions that the durations do not determine, so H is never singular.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from evbayes.distributions.kernels import Array
from evbayes.inference.optimiser import maximise
from evbayes.models.idf.likelihood import Margins
from evbayes.results.specification import Floats

ByYear = Callable[[Floats], Floats]
"""From (point, dimension) to the log-likelihood by (point, year)."""

_STEP = 1e-3
_FLAT = 1e-5
_LEAST_INFLATION = 1e-3

SANDWICH, UNBIASED, JACKKNIFE = 0.0, 0.5, 1.0
"""Powers of the correction for influential years. The second is Kauermann and Carroll's (2001)."""


@np.errstate(invalid="ignore")
def scores_along(by_year: ByYear, point: Floats, root: Floats) -> Floats:
    """Each year's derivative along the columns of ``root``, by (year, axis)."""
    steps = _STEP * root.T
    up, down = np.split(by_year(point + np.concatenate([steps, -steps])), 2)
    return (up - down).T / (2 * _STEP)


def _curvatures(by_year: ByYear, point: Floats, root: Floats) -> Floats:
    """Each year's part of H along the columns of ``root``, by (year, axis, axis)."""
    up, down = (
        np.stack([scores_along(by_year, point + side * step, root) for step in root.T], axis=1)
        for side in (0.01, -0.01)
    )
    return np.nan_to_num((down - up) / 0.02, posinf=0, neginf=0)


def _spread(scores: Floats, curvatures: Floats, power: float) -> Floats:
    """J, with each year's score divided by a power of one less its share of the curvature.

    The fit leans towards an influential year and so shrinks its score. The plain J, at power 0, is
    then too small, intervals too narrow, and tests too ready to reject.
    """
    shares, turns = np.linalg.eigh(curvatures)
    # No year counts as more than three quarters of the curvature.
    gains = (1 - np.minimum(shares, 0.75)) ** -power
    moves = np.einsum("yij,yj,ykj,yk->yi", turns, gains, turns, scores)
    return np.cov(moves.T, ddof=0) * len(moves)


def principal(spread: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues of J, kept clear of 0, and its eigenvectors."""
    inflation, turn = np.linalg.eigh(spread)
    return np.maximum(inflation, _LEAST_INFLATION), turn


@dataclass(frozen=True, eq=False)
class Plane:
    """Margins as one vector, ``origin + coordinates @ directions``, cut into parts at ``cuts``."""

    origin: Floats
    directions: Floats
    cuts: tuple[int, ...]
    terms: Callable[[Margins], Floats]

    @classmethod
    def of(
        cls, at: Margins, directions: Mapping[str, Floats], terms: Callable[[Margins], Floats]
    ) -> Self:
        """``directions`` holds rows by the name of the part that they move."""
        origin = np.concatenate([np.ravel(part) for part in at])
        ends = np.cumsum([np.size(part) for part in at])
        blocks = []
        for name, end, part in zip(Margins._fields, ends, at, strict=True):
            rows = directions.get(name, np.zeros((0, np.size(part))))
            blocks.append(np.pad(rows, ((0, 0), (end - np.size(part), origin.size - end))))
        return cls(origin, np.vstack(blocks), tuple(ends[:-1]), terms)

    def parts(self, vectors: Floats) -> Margins:
        return Margins(*np.split(vectors, self.cuts, axis=-1))

    @np.errstate(all="ignore")
    def by_year(self, coordinates: Floats) -> Floats:
        terms = self.terms(self.parts(self.origin + coordinates @ self.directions))
        return np.where(np.isnan(terms), -np.inf, terms)

    def total(self, coordinates: Floats) -> Floats:
        return self.by_year(coordinates).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A maximum on a plane, with axes along which H is 1 and J is ``inflation``.

    ``slope`` is the gradient along them, which is 0 unless the maximum lies on a boundary.
    ``scores`` is None where there is no maximum to take them at.
    """

    plane: Plane
    centre: Floats
    value: float
    axes: Floats
    inflation: Floats
    slope: Floats
    scores: Floats | None

    @classmethod
    def of(cls, plane: Plane, *, power: float = UNBIASED) -> Self | None:
        """The adjustment about the plane's origin; None if it is against the support's edge."""
        origin, root = np.zeros(len(plane.directions)), None
        for _ in range(3):
            # One iteration of the optimiser rescales the axes by the curvature at its start.
            root = maximise(plane.total, origin, root=root, iterations=1).root
        assert root is not None
        return cls._about(plane, origin, root, plane.by_year, power)

    @classmethod
    def _about(
        cls, plane: Plane, centre: Floats, root: Floats, by_year: ByYear, power: float = UNBIASED
    ) -> Self | None:
        scores = scores_along(by_year, centre, root)
        if not np.isfinite(scores).all():
            return None
        slope = scores.sum(axis=0)
        scores = scores - slope / len(scores)
        parts = [np.eye(len(slope))]
        if slope @ slope > _FLAT:
            # Along the boundary the estimate varies as if the parameter on it were fixed.
            across = np.outer(slope, slope) / (slope @ slope)
            parts = [across, parts[0] - across]
        else:
            slope = 0 * slope
        curvatures = _curvatures(by_year, centre, root)
        spread = np.sum([_spread(scores @ p, p @ curvatures @ p, power) for p in parts], axis=0)
        inflation, turn = principal(spread)
        value = float(by_year(centre[None]).sum())
        return cls(plane, centre, value, root @ turn, inflation, slope @ turn, scores @ turn)

    @classmethod
    def cautious(cls, plane: Plane, count: float) -> Self:
        """The likelihood divided by ``count``, as if that many values of a year were one."""
        zeros = np.zeros(len(plane.directions))
        return cls(plane, zeros, 0.0, np.eye(len(zeros)), zeros + count, zeros, None)

    @property
    def size(self) -> float:
        """The effective number of parameters, the trace of H^-1 J."""
        return float(np.sum(self.inflation if self.scores is None else self.scores**2))

    @property
    def projection(self) -> Floats:
        """From a change of the margins, as a vector, to the distance along each axis."""
        # The directions are orthogonal, and dividing by their lengths keeps units out of it.
        directions = self.plane.directions
        return np.linalg.solve(self.axes, directions / (directions**2).sum(axis=1, keepdims=True))

    def inputs(self) -> dict[str, Any]:
        """The arrays that :func:`adjusted` takes."""
        projection = self.projection
        top = self.plane.origin + self.centre @ self.plane.directions
        weights = self.plane.parts(projection)._asdict()
        return {f"adjustment_{name}": np.array(part) for name, part in weights.items()} | {
            "adjustment_centre": projection @ top,
            "adjustment_inflation": self.inflation,
            "adjustment_slope": self.slope,
            "adjustment_maximum": np.array(self.value),
        }

    @np.errstate(all="ignore")
    def log_likelihood(self, margins: Margins, plain: Floats) -> Floats:
        """The adjusted log-likelihood, given the plain one."""
        return adjusted(self.inputs().__getitem__, margins, plain)

    def without(self, year: int) -> Self | None:
        """The adjustment of the other years on this plane, or None if that needs a new one."""
        if self.scores is None:
            return self

        def by_year(points: Floats) -> Floats:
            return np.delete(self.plane.by_year(points), year, axis=1)

        score, slope = self.scores[year], self.slope
        if score @ (score / self.inflation) < 0.01:
            # One year in a long record: a Newton step moves the maximum, and H and J stay.
            step = score - slope * (slope @ score) / (slope @ slope or 1)
            centre = self.centre - self.axes @ step
            return replace(self, centre=centre, value=float(by_year(centre[None]).sum()))
        if slope.any():
            return None
        peak = maximise(
            lambda points: by_year(points).sum(axis=1), self.centre, root=self.axes, tolerance=1e-7
        )
        return self._about(self.plane, peak.point, peak.root, by_year) if peak.converged else None

    def deflation(self, simple: Floats, directions: Floats) -> float:
        """The factor that gives the deviance against a simple model its chi-square law.

        ``simple`` is that model's estimate and ``directions`` are those in which it can move, as
        vectors of this plane.
        """
        projection = self.projection
        free = projection @ directions.T
        tested = np.linalg.svd(free / np.linalg.norm(free, axis=0))[0][:, len(directions) :]
        gap = tested.T @ projection @ (self.plane.origin - simple)
        if not gap @ gap > 1e-12:
            return 1.0
        variance = tested.T * self.inflation @ tested
        return float(gap @ np.linalg.solve(variance, gap) / (gap @ gap))


def adjusted(data: Callable[[str], Array], margins: Margins, plain: Array) -> Array:
    """The adjusted log-likelihood, for NumPy or PyTensor. ``data`` gives the inputs by name."""
    distance = -data("adjustment_centre")
    for name, part in margins._asdict().items():
        distance = distance + (data(f"adjustment_{name}") * part[..., None, :]).sum(axis=-1)
    inflation, slope = data("adjustment_inflation"), data("adjustment_slope")
    # The drop that derivatives foretell, with and without the adjustment. A slope lies along an
    # axis of its own, and leads out of the parameters' range.
    drops = distance**2 / 2 + abs(slope * distance) + 1e-8
    # The drop across a boundary is added apart. Scaled with the rest, it would soften wherever the
    # likelihood is flatter than its parabola, and so tilt the posterior towards a heavy tail.
    across = drops * (abs(slope) > 1e-8)
    ratio = ((drops - across) / inflation).sum(axis=-1) / (drops - across).sum(axis=-1)
    top = data("adjustment_maximum")
    return top + ratio * (plain - top + across.sum(axis=-1)) - (across / inflation).sum(axis=-1)
