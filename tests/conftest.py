import json
import os
from collections import Counter
from functools import partial
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

from tests.from_r import RESULTS

pytest.register_assert_rewrite("tests.contract", "tests.oracle")
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


ABSENT = "they need real records that cannot ship. Name their folder in EVBAYES_REFERENCE_DATA."
# The bundled records, by their names in that folder.
BUNDLED = {
    "portpirie.csv": ("portpirie", {"sea_level": "sea_level_m"}),
    "rain_sw_england_daily.csv": ("rain", {"rain": "rain_mm"}),
    "venice_rlargest.csv": ("venice", {}),
}


def _folder():
    if not (folder := os.environ.get("EVBAYES_REFERENCE_DATA")):
        pytest.skip(ABSENT)
    return Path(folder)


@pytest.fixture(scope="session")
def reference_dir():
    """The folder of real records and R's results on them, which does not ship."""
    return _folder()


class _Results(dict):
    def __missing__(self, key):
        return json.loads((_folder() / "values.json").read_text(encoding="utf-8"))[key]


@pytest.fixture(scope="session")
def reference():
    """R's results by name. Asking for one that does not ship skips the test, without the folder."""
    return _Results(RESULTS)


@pytest.fixture(scope="session")
def record():
    """Read a real record by file name, passing options on to ``pandas.read_csv``."""

    def read(name, **options):
        if name not in BUNDLED:
            return pd.read_csv(_folder() / "data" / name, **options)
        own, columns = BUNDLED[name]
        return pd.read_csv(files("evbayes.datasets") / f"{own}.csv", **options).rename(
            columns=columns
        )

    return read


def pytest_terminal_summary(terminalreporter, config):
    """End with what was not run, and why."""
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", ()))
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"Skipped {count} tests: {reason.removeprefix('Skipped: ')}")
    if config.option.markexpr == "not slow":
        terminalreporter.write_line(
            "Left out the slow tests, to save time: NUTS, the browser, the notebooks, the manual's "
            "examples and the longer numerical checks. make test-slow runs them."
        )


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
