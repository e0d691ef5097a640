"""The year-wise adjustment of a likelihood that treats dependent durations as independent.

It is the vertical scaling of Chandler and Bate (2007): the drop from the maximum is multiplied, in
each direction, by what turns the curvature H into H J^-1 H. Unlike a linear map of the parameters
it leaves the support where it is, so that no draw rules out an observed value.

H, J and the maximum are those of the plane that touches the model at its estimate, among all
``Margins``. That plane runs on through ``theta = 0``, and lacks the directions that the durations
do not determine, so neither a boundary nor a ridge is a special case.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from evbayes.distributions.kernels import Array
from evbayes.inference.optimiser import maximise
from evbayes.models.idf.likelihood import Margins
from evbayes.results.specification import Floats

ByYear = Callable[[Floats], Floats]
"""From (point, dimension) to the log-likelihood by (point, year)."""

_STEP = 1e-3
_LEAST_INFLATION = 1e-3


def score_axes(by_year: ByYear, point: Floats, root: Floats) -> tuple[Floats, Floats, Floats]:
    """Turn ``root``, for which H is the identity, so that J is diagonal.

    Returns the turned root, the diagonal of J, and the scores by (year, axis).
    """
    steps = _STEP * root.T
    up, down = np.split(by_year(point + np.concatenate([steps, -steps])), 2)
    scores = (up - down).T / (2 * _STEP)
    inflation, turn = np.linalg.eigh(scores.T @ scores)
    return root @ turn, np.maximum(inflation, _LEAST_INFLATION), scores @ turn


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


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The maximum on a plane, with axes along which H is 1 and J is ``inflation``."""

    plane: Plane
    centre: Floats
    value: float
    axes: Floats
    inflation: Floats
    scores: Floats

    @classmethod
    def of(
        cls, plane: Plane, *, near: "Adjustment | None" = None, without: int | None = None
    ) -> Self | None:
        """None if the likelihood has no maximum. ``without`` is a year to leave out."""

        def by_year(points: Floats) -> Floats:
            terms = plane.by_year(points)
            return terms if without is None else np.delete(terms, without, axis=1)

        start = np.zeros(len(plane.directions)) if near is None else near.centre
        if not np.isfinite(by_year(start[None])).all():
            return None
        peak = maximise(
            lambda points: by_year(points).sum(axis=1),
            start,
            root=near.axes if near else None,
            tolerance=1e-6 if near else 1e-10,
            iterations=50,
        )
        if not peak.converged:
            return None
        return cls(plane, peak.point, peak.value, *score_axes(by_year, peak.point, peak.root))

    @property
    def size(self) -> float:
        """The effective number of parameters, the trace of H^-1 J."""
        return float(self.inflation.sum())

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
            "adjustment_maximum": np.array(self.value),
        }

    @np.errstate(all="ignore")
    def log_likelihood(self, margins: Margins, plain: Floats) -> Floats:
        """The adjusted log-likelihood, given the plain one."""
        return adjusted(self.inputs().__getitem__, margins, plain)

    def left_out(self, year: int, margins: Margins, plain: Floats) -> Floats | None:
        """The adjusted log-likelihood of the other years, given their plain one."""
        score = self.scores[year]
        if score @ (score / self.inflation) < 0.01:
            # One year in a long record: a Newton step moves the maximum, and H and J stay.
            centre = self.centre - self.axes @ score
            value = np.delete(self.plane.by_year(centre[None]), year).sum()
            again: Adjustment | None = Adjustment(
                self.plane, centre, value, self.axes, self.inflation, self.scores
            )
        else:
            again = Adjustment.of(self.plane, near=self, without=year)
        return None if again is None else again.log_likelihood(margins, plain)

    def deflation(self, simple: Floats, directions: Floats) -> float:
        """The factor that gives the deviance against a simple model its chi-square law.

        ``simple`` is that model's estimate and ``directions`` are those in which it can move, as
        vectors of this plane (Chandler and Bate 2007, section 3.5).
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
    squares = distance**2 + 1e-8
    ratio = (squares / data("adjustment_inflation")).sum(axis=-1) / squares.sum(axis=-1)
    top = data("adjustment_maximum")
    return top + ratio * (plain - top)
