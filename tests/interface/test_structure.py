"""What types and imports promise. ``make lint`` holds the layers."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import evbayes as ev

SOURCE = Path(ev.__file__).parent
MODELS = {name for name in ev.__all__ if hasattr(getattr(ev, name), "build")}


@pytest.mark.slow
def test_mypy_knows_each_models_questions_and_catches_mistakes():
    script = str(Path(__file__).with_name("script.py"))
    line = [
        sys.executable,
        "-m",
        "mypy",
        "--warn-unused-ignores",
        "--follow-imports=silent",
        script,
    ]
    found = subprocess.run(line, cwd=SOURCE.parent, capture_output=True, text=True, check=False)
    assert found.returncode == 0, found.stdout


@pytest.mark.parametrize("package", ["checks", "plots", "reporting", "cli"])
def test_nothing_asks_which_class_a_model_is(package):
    for path in (SOURCE / package).glob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())):
            match call:
                case ast.Call(ast.Name("isinstance"), [_, kinds]):
                    words = {getattr(n, "id", getattr(n, "attr", "")) for n in ast.walk(kinds)}
                    assert not words & {*MODELS, "Model", "Specification"}, path
                case ast.Call(ast.Name("hasattr" | "getattr"), [subject, *_]):
                    assert not ast.unparse(subject).endswith(("model", "result", "fit")), path
