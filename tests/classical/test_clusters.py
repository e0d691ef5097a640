import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evbayes.classical import extremal_index
from evbayes.errors import EvbayesWarning, InputError

METHODS = ["intervals", "runs"]


def paired(n, seed):
    """Moving maxima of two, whose extremal index is 1/2."""
    x = np.random.default_rng(seed).random(n + 1)
    return np.maximum(x[1:], x[:-1])


@pytest.mark.parametrize("method", METHODS)
def test_fort_collins_matches_extremes(reference, record, method):
    expected = reference["fort_collins_extremal_index"]["values"][method]
    rain = record("fort_collins_daily.csv", index_col=0, parse_dates=True)
    found = extremal_index(rain, threshold=0.395, method=method)
    assert found.estimate == pytest.approx(expected["theta"], abs=1e-7)
    assert (found.clusters, found.run_length) == (expected["n_clusters"], expected["run_length"])
    assert found.lower < found.estimate < found.upper
    assert f"{expected['theta']:.4f}" in repr(found)


@pytest.mark.parametrize("method", METHODS)
def test_intervals_hold_the_true_index(method):
    found = [extremal_index(paired(10_000, s), threshold=0.99, method=method) for s in range(80)]
    assert np.mean([f.estimate for f in found]) == pytest.approx(0.5, abs=0.03)
    assert np.mean([f.lower <= 0.5 <= f.upper for f in found]) > 0.87
    assert np.mean([f.upper - f.lower for f in found]) < 0.25


@pytest.mark.parametrize("method", METHODS)
def test_a_long_gap_is_not_a_long_wait(method):
    x = paired(20_000, 1)
    x[[9999, 10_000]] = 0
    days = pd.date_range("1900", periods=24_000)
    gappy = pd.Series(x, days[:10_000].append(days[14_000:]))
    expected = extremal_index(x, threshold=0.99, method=method)
    assert extremal_index(gappy.iloc[::-1], threshold=0.99, method=method) == expected
    with pytest.warns(EvbayesWarning, match="4,000 of 24,000"):
        blanked = extremal_index(gappy.reindex(days), threshold=0.99, method=method)
    assert blanked.estimate == expected.estimate


def test_a_run_length_is_a_count_or_a_duration():
    x = pd.Series([2, 0, 2, 2, 0, 0] * 20, pd.date_range("2000", periods=120))
    found = [
        extremal_index(x, threshold=1, method="runs", run_length=r).estimate for r in (1, 2, "48h")
    ]
    assert found == pytest.approx([2 / 3, 1 / 3, 1 / 3])


@pytest.mark.filterwarnings("ignore:The exceedances form only")
@pytest.mark.parametrize("method", METHODS)
@given(rest=st.lists(st.booleans(), max_size=60))
def test_any_pattern_gives_an_ordered_interval_within_zero_and_one(method, rest):
    found = extremal_index([1, 1, 1, *map(int, rest), 0], threshold=0.5, method=method)
    assert 0 < found.lower <= found.estimate <= found.upper <= 1
    assert 1 <= found.clusters <= found.exceedances


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 2}, "0 of 500"),
        ({"threshold": -1}, "All 500 values exceed"),
        ({"threshold": "high"}, "must be a number"),
        ({"threshold": 0.9, "method": "blocks"}, "'intervals' or 'runs'"),
        ({"threshold": 0.9, "run_length": 3}, "own run length"),
        ({"threshold": 0.9, "method": "runs", "run_length": 0}, "run_length"),
        ({"threshold": 0.9, "method": "runs", "run_length": 1.5}, "run_length"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        extremal_index(paired(500, 1), **options)


def test_a_list_of_events_is_refused():
    x = pd.Series(paired(5000, 1), pd.date_range("2000", periods=5000))
    with pytest.raises(InputError, match="no regular step"):
        extremal_index(x[x > 0.9], threshold=0.95)


@pytest.mark.parametrize("method", METHODS)
def test_one_unbroken_run_warns(method):
    with pytest.warns(EvbayesWarning, match="only 1 separate"):
        assert extremal_index(np.arange(100), threshold=50, method=method).warnings
