"""Bayesian extreme-value analysis on PyMC.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that
``import evbayes`` does not wait for PyMC.
"""

import gc as _gc

import lazy_loader

__version__ = "0.1.0"

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    # Importing PyMC makes a great many objects that live on, so collecting meanwhile is wasted.
    collecting = _gc.isenabled()
    _gc.disable()
    try:
        globals()[name] = _load(name)
        return globals()[name]
    finally:
        if not _gc.get_freeze_count():
            # Straight to the oldest generation, without a pass through the younger ones.
            _gc.freeze()
            _gc.unfreeze()
        if collecting:
            _gc.enable()
