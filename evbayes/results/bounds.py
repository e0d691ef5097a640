"""The end of a tail, as a question."""

import numpy as np

from evbayes._core.types import Floats, Parameters
from evbayes.distributions.tails import Tail
from evbayes.distributions.zeros import WithZeros
from evbayes.results.montecarlo import Averaged
from evbayes.results.specification import TailOf
from evbayes.results.summaries import Question


def bound_question(tail_of: TailOf, known: Tail) -> Question:
    """``known`` is the tail at the draws, or at the estimate.

    The end runs off to infinity as ``xi`` nears 0. So an estimate's limits are found for the
    inverse of its distance from the location, which passes smoothly through 0 there.
    """
    dist, sign = known.dist, known.sign

    def farthest(values: Parameters) -> Averaged:
        ends = tail_of(values).end()
        return sign * np.max(sign * ends), np.full(len(ends), np.nan)

    if dist is None or np.size(known.end()) > 1 or (isinstance(dist, WithZeros) and sign < 0):
        return Question(lambda values: tail_of(values).end(), farthest)

    def nearness(values: Parameters) -> Floats:
        own = tail_of(values).dist
        assert own is not None
        return np.asarray(sign * own.xi / (own.sigma + sign * own.xi * (dist.mu - own.mu)))

    def back(near: Floats) -> Floats:
        return np.asarray(
            dist.family.backward(np.where(sign * near >= 0, sign * np.inf, dist.mu - 1 / near))
        )

    return Question(nearness, back=back)
