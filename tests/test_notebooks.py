"""The notebooks run, and what is stored in them can be published."""

import json
import re

import nbformat
import pytest

from notebooks import run

each = pytest.mark.parametrize("path", run.NOTEBOOKS, ids=lambda path: path.stem)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def figures(notebook):
    return sum("image/png" in output.get("data", ()) for output in outputs(notebook))


@pytest.fixture(scope="module")
def kernel():
    with run.kernel() as manager:
        yield manager


@pytest.mark.slow
@each
def test_runs(path, kernel):
    notebook = run.executed(path, kernel)

    assert figures(notebook) == figures(nbformat.read(path, as_version=4)) > 0
    assert not re.search("UNRELIABLE|failed its diagnostics", json.dumps(outputs(notebook)))


@each
def test_is_stored_small_with_its_outputs_and_no_path(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)

    assert path.stat().st_size < 300_000
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    for output in outputs(notebook):
        output.get("data", {}).pop("image/png", None)
    assert not re.search(r"(?<![\w/<])/\w+/\w+|site-packages|ipykernel_", json.dumps(notebook))
