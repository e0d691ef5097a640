"""Files of every format version open, whichever generation of PyMC wrote them."""

import json
from pathlib import Path

import numpy as np
import pytest

import evbayes as ev
from evbayes.errors import quiet
from evbayes.results.storage import FORMAT_VERSION

FOLDER = Path(__file__).parent
FILES = sorted(FOLDER.glob("v*/*.nc"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_fit_gives_its_levels_and_its_likelihood(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    with quiet():
        fit = ev.load(path)
        levels = fit.return_levels(50, **expected["question"])
        stored = fit.idata.log_likelihood["y"].to_numpy()
    # A chain's totals are simulated on request. Other library versions give another sample, so
    # they agree only to the numerical error that docs/persistence.md states.
    error = 0.007 if path.stem == "persistence" else 1e-6
    np.testing.assert_allclose(levels.iloc[0], expected["levels"], rtol=error)
    np.testing.assert_allclose(fit.model._log_likelihood(fit._draws), np.vstack(stored), rtol=1e-6)


def test_the_present_format_has_a_file_of_every_model():
    with quiet():
        saved = {type(ev.load(path).model) for path in FOLDER.glob(f"v{FORMAT_VERSION}/*.nc")}
    exported = [getattr(ev, name) for name in ev.__all__]
    assert saved == {kind for kind in exported if hasattr(kind, "build")}
