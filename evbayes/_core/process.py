"""Sharing the user's process, whose warning filters and library settings all threads see.

``warnings.catch_warnings`` saves the filters and puts them back, so two threads whose uses overlap
leave each other's behind. Our uses, and our calls of libraries that use it, therefore take turns.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from evbayes.errors import EXCLUSIVE


@contextmanager
def exclusive() -> Iterator[None]:
    """The lock as a decorator, for work with pandas, which changes the filters as it goes."""
    with EXCLUSIVE:
        yield


@contextmanager
def filtered(action: str, category: type[Warning] = Warning, **which: str) -> Iterator[None]:
    """Apply one warning filter for a while. ``which`` is its ``message`` or ``module``."""
    with EXCLUSIVE, warnings.catch_warnings():
        warnings.filterwarnings(action, category=category, **which)  # type: ignore[arg-type]
        yield
