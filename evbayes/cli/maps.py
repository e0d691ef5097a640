"""A map as a picture file."""

import io
from pathlib import Path
from typing import Any

import evbayes as ev
from evbayes._core.files import writable, write_whole
from evbayes.cli.options import headline
from evbayes.errors import InputError

_FORMATS = (".png", ".svg", ".pdf")


def check_map(name: str | None) -> None:
    if name is not None and Path(name).suffix.lower() not in _FORMATS:
        raise InputError(
            f"--map draws a picture, so its name ends in one of {', '.join(_FORMATS)}."
        )


def write_map(levels: Any, asked: Any, name: str) -> str:
    """Draw the headline level among those ``asked``. Return a note."""
    from matplotlib.figure import Figure

    figure, file = Figure((10, 5), layout="constrained"), io.BytesIO()
    ev.plot_map(levels, ax=figure.subplots(), **headline(asked))
    figure.savefig(file, format=Path(name).suffix[1:].lower(), dpi=150)
    write_whole(writable(name), file.getvalue())
    return f"Drew the map {name}."
