"""The package as a guest in the user's process."""

import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import evbayes as ev
from evbayes.errors import quiet
from tests.models.examples import EXAMPLES, example


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_estimate_pickles(name):
    model, question = example(name)
    with quiet():
        estimate = model.estimate()
        levels = estimate.return_levels(50, **question)
        copy = pickle.loads(pickle.dumps(estimate))
        pd.testing.assert_frame_equal(copy.return_levels(50, **question), levels)
    assert copy.warnings == estimate.warnings


def test_a_pickled_estimate_keeps_its_profile(sea):
    estimate = ev.GEV(sea).estimate()
    ours, theirs = (
        one.return_levels(100, interval="profile")
        for one in (estimate, pickle.loads(pickle.dumps(estimate)))
    )
    pd.testing.assert_frame_equal(ours, theirs)


@pytest.fixture
def eager_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.usefixtures("eager_threads")
def test_fits_in_threads_leave_the_warning_filters_alone(sea):
    def median(seed):
        with quiet():
            model = ev.GEV("sea_level", sea[seed:], location=["1", "year"][seed % 2])
            return model.fit(seed=1, draws=250).return_levels(10, at={"year": 1980}).iloc[0, 0]

    alone, before = [median(0), median(1)], list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(median, range(16)))
    assert warnings.filters == before
    assert together[:2] == alone


@pytest.mark.slow
def test_a_new_process_keeps_its_collector_and_its_single_precision(sea):
    script = (
        "import gc, pytensor; pytensor.config.floatX = 'float32'; import evbayes as ev;"
        "fit = ev.GEV(ev.datasets.load('portpirie')).fit(seed=1); fit.idata;"
        "print(fit.diagnostics.ok, pytensor.config.floatX, *fit.return_levels(100).iloc[0])"
    )
    ok, precision, *levels = printed(script)
    assert (ok, precision) == ("True", "float32")
    expected = ev.GEV(sea).fit(seed=1).return_levels(100).iloc[0]
    np.testing.assert_allclose(np.array(levels, float), expected, rtol=1e-9)
    script = "import gc, evbayes; evbayes.GEV; print(gc.get_freeze_count(), gc.isenabled())"
    untouched = printed("import gc; print(gc.get_freeze_count(), gc.isenabled())")
    assert printed(script) == untouched


def printed(script):
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return run.stdout.split()
