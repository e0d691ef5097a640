import io
import shutil
from importlib.resources import files

import pandas as pd
import pytest
from click.testing import CliRunner

from evbayes.cli import main


class Command:
    """Runs ``evbayes`` in this process, in a folder that holds the bundled records."""

    def __call__(self, line, *more, code=0):
        result = CliRunner().invoke(main, [*line.split(), *map(str, more)], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    def levels(self, line, *more):
        """The table that a fit prints as CSV, indexed by its labels."""
        text = self(f"fit --format csv {line}", *more).stdout
        table = pd.read_csv(io.StringIO(text))
        return table.set_index(list(table.columns[: table.columns.get_loc("period") + 1]))

    def refusal(self, line, *more):
        result = self(line, *more, code=2)
        assert result.stdout == ""
        (message,) = result.stderr.splitlines()
        return message


@pytest.fixture
def evbayes(tmp_path, monkeypatch):
    for name in ("portpirie", "rain", "soi", "uccle"):
        shutil.copy(files("evbayes.datasets") / f"{name}.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    return Command()
