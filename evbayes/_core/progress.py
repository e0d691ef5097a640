"""A progress bar that appears only once the work has proved long."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from operator import length_hint
from typing import TypeVar

T = TypeVar("T")

_DELAY_SECONDS = 5
_WANTED = ContextVar("progress", default=True)


def progress(items: Iterable[T], unit: str, total: int | None = None) -> Iterator[T]:
    """The items. ``total`` is their number, where they do not know it."""
    total, rest, start = total or length_hint(items), iter(items), time.monotonic()
    for done, item in enumerate(rest, 1):
        yield item
        if done != total and _WANTED.get() and time.monotonic() - start >= _DELAY_SECONDS:
            from tqdm import tqdm

            yield from tqdm(rest, total=total or None, initial=done, unit=f" {unit}", leave=False)
            return


@contextmanager
def bars_shown(wanted: bool) -> Iterator[None]:
    token = _WANTED.set(wanted and _WANTED.get())
    try:
        yield
    finally:
        _WANTED.reset(token)
