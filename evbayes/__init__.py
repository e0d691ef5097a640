"""Bayesian extreme-value analysis on PyMC.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so that
``import evbayes`` does not wait for PyMC.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
