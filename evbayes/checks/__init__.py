"""Tests of the assumptions behind a fit. Each gives a `Check`, with a verdict in plain words.

Names are imported on first use, so that the checks on data do not wait for PyMC.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
