"""Bayesian extreme-value analysis on PyMC.

Names are imported on first use, so that ``import evbayes`` does not wait for PyMC.
"""

from importlib import import_module
from typing import Any

from evbayes.errors import EvbayesWarning, InputError

__version__ = "0.1.0"

_SUBMODULES = ("datasets", "distributions", "priors")
_HOMES = {
    "evbayes.series": ("read", "block_maxima", "peaks", "duration_maxima"),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = ["EvbayesWarning", "InputError", *_SUBMODULES, *_HOME_OF]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOME_OF[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
