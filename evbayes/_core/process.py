"""Sharing the user's process, whose warning filters and library settings all threads see.

``warnings.catch_warnings`` saves the filters and puts them back, so two threads whose uses overlap
leave each other's behind. Our uses, and our calls of libraries that use it, therefore take turns.
"""

import queue
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import copy_context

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


def interruptible(jobs: Sequence[Callable[[], object]]) -> None:
    """Do each job on a thread, and wait in a way that Ctrl-C ends at once.

    A compiler holds an interrupt back for many seconds, or swallows it in a callback. After one,
    a job is left to end by itself, and does not keep the process alive.
    """
    outcomes: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def run(job: Callable[[], object]) -> None:
        try:
            job()
            outcomes.put(None)
        except BaseException as error:
            outcomes.put(error)

    for job in jobs:
        threading.Thread(target=copy_context().run, args=(run, job), daemon=True).start()
    for _ in jobs:
        if error := outcomes.get():
            raise error
