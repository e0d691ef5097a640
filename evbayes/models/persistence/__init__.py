"""Markov chains of exceedances: how extremes build up over consecutive days, hours or storms."""

from evbayes.models.persistence.model import Persistence

__all__ = ["Persistence"]
