"""An hourly storm generator after Shypre, as Muller (2006) describes it."""

from evbayes.models.storms.model import StormGenerator

__all__ = ["StormGenerator"]
