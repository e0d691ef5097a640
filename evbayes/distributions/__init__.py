"""The distributions of extremes: functions of given parameters, and PyMC distributions.

Only the PyMC distributions import PyMC, on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
