from .adequacy import goodness_tests
from .goodness import anderson_darling, goodness_of_fit, kolmogorov_smirnov
from .methods import compare_methods
from .order import change_point_test, serial_test
from .predictive import predictive_tests
from .result import Check
from .shape import gumbel_test
from .suite import check_fit
from .trend import trend_test

__all__ = [
    "Check",
    "anderson_darling",
    "change_point_test",
    "check_fit",
    "compare_methods",
    "goodness_of_fit",
    "goodness_tests",
    "gumbel_test",
    "kolmogorov_smirnov",
    "predictive_tests",
    "serial_test",
    "trend_test",
]
