"""Probabilities of runs and counts, by quadrature.

The heights are cut into cells, between which the chain moves with the exact probabilities of two
neighbours. The error falls with the square of the cells' width, and its leading term is removed by
doing the sum again on cells twice as wide.
"""

from collections.abc import Callable

import numpy as np

from evbayes._core.types import Floats
from evbayes.models.persistence.chains import Chain

_CELLS = 32
_DRAWS_AT_ONCE = 100
_DEPTH = 8.0
"""From this far below a level, the chance of climbing back to it is negligible."""
_FAR = 300.0

CellAnswer = Callable[[Floats, Floats, Chain], Floats]
"""From the probabilities of the cells and of pairs of cells to a result by (draw, ...)."""


def run_probabilities(chain: Chain, longest: int) -> Floats:
    """By draw, the probability that 1, 2, ... ``longest`` given neighbours all exceed."""

    def answer(mass: Floats, joint: Floats, chain: Chain) -> Floats:
        moves, state, found = joint / mass[:, :, None], mass[:, None], []
        for _ in range(longest):
            found.append(state.sum(axis=(1, 2)))
            state = state @ moves
        return np.stack(found, axis=1)

    return np.clip(_extrapolated(chain, _whole_range(chain), answer), 0, 1)


def count_probabilities(chain: Chain, size: int) -> Floats:
    """By draw, the probability of 0, 1, ... ``size`` exceedances among ``size`` neighbours."""

    def answer(mass: Floats, joint: Floats, chain: Chain) -> Floats:
        moves, lone = joint / mass[:, :, None], mass - joint.sum(axis=2)
        stop, start = (lone / mass)[:, :, None], (lone / (1 - chain.lam[:, None]))[:, None]
        stay = 1 - start.sum(axis=2)
        # The states are by (draw, count so far, cell).
        above, below = np.zeros((len(mass), 2, mass.shape[1])), np.zeros((len(mass), 2))
        above[:, 1], below[:, 0] = mass, 1 - chain.lam
        for _ in range(size - 1):
            above, below = (
                np.pad(above @ moves + below[:, :, None] * start, ((0, 0), (1, 0), (0, 0))),
                np.pad((above @ stop)[:, :, 0] + below * stay, ((0, 0), (0, 1))),
            )
        return above.sum(axis=2) + below

    return np.clip(_extrapolated(chain, _whole_range(chain), answer), 0, 1)


def extremal_index(chain: Chain, height: Floats) -> Floats:
    """By draw, the probability that a value above this height is the last such in its run."""
    height = np.clip(height, 1e-6, _FAR)[:, None]
    edges = height - np.minimum(height, _DEPTH) * np.linspace(1, 0, _CELLS + 1) ** 1.5

    def answer(mass: Floats, joint: Floats, chain: Chain) -> Floats:
        moves = joint / mass[:, :, None]
        inner = np.eye(mass.shape[1] - 1) - moves[:, :-1, :-1]
        back = np.linalg.solve(inner, moves[:, :-1, -1:])[:, :, 0]
        return 1 - moves[:, -1, -1] - (moves[:, -1, :-1] * back).sum(axis=1)

    return np.clip(_extrapolated(chain, edges, answer), 0, 1)


def _whole_range(chain: Chain) -> Floats:
    return np.tile(_DEPTH * np.linspace(0, 1, _CELLS + 1) ** 1.5, (len(chain.lam), 1))


def _extrapolated(chain: Chain, edges: Floats, answer: CellAnswer) -> Floats:
    """``edges`` are the lower ends of the cells, by draw. The last cell has no upper end."""
    parts = []
    for first in range(0, len(edges), _DRAWS_AT_ONCE):
        rows = slice(first, first + _DRAWS_AT_ONCE)
        part, ends = chain[rows], edges[rows]
        single = part.lam[:, None] * np.exp(-ends)
        both = part[:, None, None].both_above(ends[:, :, None], ends[:, None, :])
        fine, coarse = (
            answer(_within(single[:, ::n], 1), _within(_within(both[:, ::n, ::n], 1), 2), part)
            for n in (1, 2)
        )
        parts.append((4 * fine - coarse) / 3)
    return np.concatenate(parts)


def _within(beyond: Floats, axis: int) -> Floats:
    return -np.diff(beyond, axis=axis, append=0.0)
