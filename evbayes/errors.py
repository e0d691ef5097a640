"""The package's error for bad input, and its warning about data and results."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

EXCLUSIVE = threading.RLock()
"""Held while anything that is global to the process is changed, and while a warning is issued."""

_PACKAGE = str(Path(__file__).parent)
_QUIET = ContextVar("quiet", default=False)


class InputError(ValueError):
    """Input that evbayes refuses. The message names the cause and a remedy."""


class EvbayesWarning(UserWarning):
    """A warning about the data or a result. Results also keep theirs in ``.warnings``."""


def warn(message: str) -> str:
    """Warn at the user's own line of code, and return ``message`` for the result to keep."""
    if _QUIET.get():
        return message
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    with EXCLUSIVE:
        warnings.warn(message, EvbayesWarning, stacklevel=level)
    return message


def warned(message: str) -> list[str]:
    """:func:`warn`, for a check that gives a list of warnings."""
    return [warn(message)]


@contextmanager
def quiet() -> Iterator[None]:
    """Keep warnings on their results without issuing them, for work that nobody asked for."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)
