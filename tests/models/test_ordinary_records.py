"""A slice of ``benchmarks/sweep.py``: every model on ordinary records, with default arguments."""

import pytest

from tests.models.ordinary import MAKERS, NUDGE, outcome

pytestmark = pytest.mark.slow

COSTLY = ("idf_of_hours", "persistence", "storms", "averaged", "seasonal_process")
RECORDS = {name: 3 if name in COSTLY else 12 for name in MAKERS}


@pytest.mark.parametrize("name", MAKERS)
def test_no_record_fails_or_is_quietly_far_out_and_rounding_noise_moves_none(name):
    found = [outcome(name, seed) for seed in range(RECORDS[name])]
    assert not [one for one in found if one.failed or (one.far and not one.warnings)]
    assert found[0].moved(outcome(name, 0, nudge=NUDGE)) < 4


def test_few_clean_records_draw_a_warning():
    found = [one for seed in range(80) if (one := outcome("gev", seed)).size >= 40]
    assert sum(bool(one.warnings) for one in found) <= 0.05 * len(found)
