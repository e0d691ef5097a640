"""Writing a file so that it is either whole or not there."""

import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from evbayes.errors import InputError


def writable(path: str | os.PathLike[str]) -> Path:
    """The path, if a file can go there."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError(
            f"The folder {target.parent} does not exist. Create it, or choose another."
        )
    return target


class WriteError(InputError, OSError):
    """A file could not be written."""


@contextmanager
def naming(target: Path) -> Iterator[None]:
    """Tell of a failed write by the user's own name for the file."""
    try:
        yield
    except OSError as error:
        raise WriteError(
            f"{target} could not be written ({error.strerror or error}), and any earlier file of "
            "that name is unchanged. Check the free space and the permissions, or choose another "
            "place."
        ) from error


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file only once all is on the disk. An earlier file's permissions stay."""
    with naming(target := writable(path)):
        real = target.resolve()
        temporary = real.with_name(f".{secrets.token_hex(8)}.part")
        try:
            with temporary.open("xb") as file:
                if real.exists():
                    shutil.copymode(real, temporary)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(real)
        finally:
            temporary.unlink(missing_ok=True)


def write_netcdf(path: str | os.PathLike[str], data: Any, **options: Any) -> None:
    """The bytes are made first, since HDF5 crashes where its own write fails."""
    data.to_netcdf(content := io.BytesIO(), engine="h5netcdf", **options)
    write_whole(path, content.getvalue())
