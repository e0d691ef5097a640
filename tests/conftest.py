import json
import os
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.contract", "tests.oracle")
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_dir():
    """The folder of real records and R's results on them, which does not ship."""
    folder = os.environ.get("EVBAYES_REFERENCE_DATA")
    if not folder:
        pytest.skip("EVBAYES_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(reference_dir):
    return json.loads((reference_dir / "values.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def record(reference_dir):
    """Read a real record by file name, passing options on to ``pandas.read_csv``."""
    return lambda name, **options: pd.read_csv(reference_dir / "data" / name, **options)


@pytest.fixture
def check_contract(tmp_path):
    """Fit a model, check what must hold for every model, and return the fit."""
    from tests import contract

    return partial(contract.check, folder=tmp_path)


@pytest.fixture
def sea():
    """Port Pirie's annual maximum sea levels."""
    import evbayes as ev

    return ev.datasets.load("portpirie")
