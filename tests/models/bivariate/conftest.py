import pytest

import evbayes as ev
from evbayes.distributions.kernels import expand
from evbayes.distributions.logistic import logistic_random


@pytest.fixture(scope="session")
def uccle():
    return ev.datasets.load("uccle")


@pytest.fixture(scope="session")
def simulate():
    """Logistic pairs whose margins are GEV(30, 8, 0.1) and GEV(2, 0.5, -0.1)."""

    def pairs(size, dependence=0.5, seed=0):
        reduced = logistic_random(dependence, size, seed=seed)
        return 30 + 8 * expand(reduced[:, 0], 0.1), 2 + 0.5 * expand(reduced[:, 1], -0.1)

    return pairs
