"""Regional frequency analysis on NumPy and SciPy alone."""

from evbayes.classical.regional.homogeneity import Heterogeneity, heterogeneity

__all__ = ["Heterogeneity", "heterogeneity"]
