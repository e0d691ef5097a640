"""Two GEV margins joined by an extreme-value dependence."""

from evbayes.models.bivariate.model import Bivariate

__all__ = ["Bivariate"]
