"""Bayesian extreme-value analysis on PyMC.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that
``import evbayes`` does not wait for PyMC.
"""

import gc as _gc
import sys as _sys

import lazy_loader

__version__ = "0.1.0"

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    # Importing PyMC makes a great many objects that live to the end. Walking through them,
    # during the import, after it and again at exit, took a third of a short script's time.
    collecting, had_pymc = _gc.isenabled(), "pymc" in _sys.modules
    _gc.disable()
    try:
        globals()[name] = _load(name)
        if collecting and not had_pymc and "pymc" in _sys.modules:
            _gc.freeze()
    finally:
        if collecting:
            _gc.enable()
    return globals()[name]
