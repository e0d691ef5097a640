"""A progress bar that appears only once the work has proved long."""

from collections.abc import Iterable
from typing import Any

_DELAY_SECONDS = 5


def progress(items: Iterable[Any] | None = None, *, unit: str, total: int | None = None) -> Any:
    """Iterate over it, or enter it and call ``update``."""
    from tqdm import tqdm

    return tqdm(items, total=total, unit=f" {unit}", delay=_DELAY_SECONDS, leave=False)
