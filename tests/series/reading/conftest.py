import warnings

import pytest

from evbayes.errors import EvbayesWarning
from evbayes.series.reading import read


@pytest.fixture
def write(tmp_path):
    def write(content, name="record.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def load(write):
    """Read text as a file. ``warns`` is what one warning must say; without it there is none."""

    def load(content, *, warns=None, **options):
        path = write(content) if isinstance(content, str | bytes) else content
        if warns is None:
            return read(path, **options)
        with warnings.catch_warnings(record=True) as issued:
            warnings.simplefilter("always", EvbayesWarning)
            frame = read(path, **options)
        assert sorted(str(one.message) for one in issued) == sorted(frame.attrs["warnings"])
        assert any(warns in message for message in frame.attrs["warnings"])
        return frame

    return load
