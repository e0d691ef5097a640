import pytest

import evbayes as ev
from tests.models.storms.climates import hourly_rain


@pytest.fixture(scope="package")
def rain():
    """Thirty years with storms in both seasons. Tests must not change it."""
    return hourly_rain("mediterranean", 30, 0)


@pytest.fixture(scope="package")
def fit(rain):
    return ev.StormGenerator(rain).fit(seed=1)
