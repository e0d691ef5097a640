"""The curvature H of a likelihood that treats durations as independent, and the spread J of its
yearly scores. They serve point estimates and the test of a curve; the posterior needs neither.

H and J are those of the plane that touches the model at its estimate, among all ``Margins``. That
plane runs on through ``theta = 0``, so a maximum there has derivatives like any other. It lacks the
directions that the durations do not determine, so H is never singular.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import null_space

from evbayes._core.types import Floats
from evbayes.inference.optimiser import maximise
from evbayes.models.idf.likelihood import Margins

ByYear = Callable[[Floats], Floats]
"""From (point, dimension) to the log-likelihood by (point, year)."""

_STEP = 1e-3
_LEAST_INFLATION = 1e-3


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
class Sandwich:
    """A plane, with ``axes`` along which H is 1, and each year's ``scores`` along them."""

    plane: Plane
    axes: Floats
    scores: Floats

    @classmethod
    def of(cls, plane: Plane) -> Self | None:
        """None if the plane's origin is against the edge of the support."""
        origin, axes = np.zeros(len(plane.directions)), None
        for _ in range(3):
            # One iteration of the optimiser rescales the axes by the curvature at its start.
            axes = maximise(plane.total, origin, root=axes, iterations=1).root
        assert axes is not None
        scores = scores_along(plane.by_year, origin, axes)
        return cls(plane, axes, scores - scores.mean(axis=0)) if np.isfinite(scores).all() else None

    @property
    def size(self) -> float:
        """The effective number of parameters, the trace of H^-1 J."""
        return float(np.sum(self.scores**2))

    def deflation(self, simple: Plane) -> float:
        """What gives the deviance against a simpler curve its chi-square distribution."""
        columns = self.plane.parts(self.plane.origin).log_factor.size

        def factors(plane: Plane, vectors: Floats) -> Floats:
            parts = plane.parts(vectors)
            spread = np.broadcast_to(parts.log_spread, (*vectors.shape[:-1], columns))
            return np.concatenate([parts.log_factor, spread], axis=-1)

        moving, theirs = (factors(plane, plane.directions) for plane in (self.plane, simple))
        # The changes of the log-factors that are open to this curve, and not to the simple one.
        ours = moving[moving.any(axis=1)]
        tested = null_space(theirs[theirs.any(axis=1)] @ ours.T).T @ ours
        gap = tested @ (factors(self.plane, self.plane.origin) - factors(simple, simple.origin))
        if not gap.any():
            return 1.0
        moves = tested @ moving.T @ self.axes
        plain, robust = moves @ moves.T, moves @ self._jackknife() @ moves.T
        return float(gap @ np.linalg.solve(robust, gap) / (gap @ np.linalg.solve(plain, gap)))

    def _jackknife(self) -> Floats:
        """J, with each year's score divided by one less its share of the curvature.

        The fit leans towards an influential year and so shrinks its score. The plain J is then too
        small, and a test too ready to reject.
        """
        origin = np.zeros(len(self.axes))
        shares, turns = np.linalg.eigh(_curvatures(self.plane.by_year, origin, self.axes))
        # No year counts as more than three quarters of the curvature.
        gains = 1 / (1 - np.minimum(shares, 0.75))
        moves = np.einsum("yij,yj,ykj,yk->yi", turns, gains, turns, self.scores)
        inflation, turn = principal(np.cov(moves.T, ddof=0) * len(moves))
        return turn * inflation @ turn.T
