"""Tests of the assumptions behind a fit. Each gives a `Check`, with a verdict in plain words."""

from importlib import import_module
from typing import Any

from evbayes.checks.goodness import anderson_darling, goodness_of_fit, kolmogorov_smirnov
from evbayes.checks.order import change_point_test, serial_test
from evbayes.checks.result import Check
from evbayes.checks.shape import gumbel_test
from evbayes.checks.trend import trend_test

# The checks of a fit are imported on first use, so that those on data do not wait for PyMC.
_OF_FITS = {
    "check_fit": "battery",
    "compare_methods": "methods",
    "goodness_tests": "adequacy",
    "predictive_tests": "predictive",
}

__all__ = [
    "Check",
    "anderson_darling",
    "change_point_test",
    "goodness_of_fit",
    "gumbel_test",
    "kolmogorov_smirnov",
    "serial_test",
    "trend_test",
    *_OF_FITS,
]


def __getattr__(name: str) -> Any:
    if name not in _OF_FITS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_OF_FITS[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
