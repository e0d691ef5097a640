"""The rules by which a model takes its data, which are numbered so that saved fits keep theirs.

Loading a fit calls its model's constructor again. A newer rule that merges, refuses or recounts
input would then change or refuse an old file, so each such rule asks :func:`since` first.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LATEST = 2
"""Edition 2 sorts years and merges their repeats, counts a week of working days as whole, closes
the cycle of ``cc``, checks a function's arguments in a formula, and finds
USGS codes for a lone column."""

_EDITION = ContextVar("edition", default=LATEST)


def since(edition: int) -> bool:
    """Whether the rules that came with this edition apply."""
    return _EDITION.get() >= edition


@contextmanager
def rules_of(edition: int) -> Iterator[None]:
    token = _EDITION.set(edition)
    try:
        yield
    finally:
        _EDITION.reset(token)
