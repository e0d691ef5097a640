"""Tests of the assumptions behind a fit. Each gives a `Check`, with a verdict in plain words."""

from evbayes.checks.goodness import anderson_darling, goodness_of_fit, kolmogorov_smirnov
from evbayes.checks.order import change_point_test, serial_test
from evbayes.checks.result import Check
from evbayes.checks.shape import gumbel_test
from evbayes.checks.trend import trend_test

__all__ = [
    "Check",
    "anderson_darling",
    "change_point_test",
    "goodness_of_fit",
    "gumbel_test",
    "kolmogorov_smirnov",
    "serial_test",
    "trend_test",
]
