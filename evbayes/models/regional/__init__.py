"""Regional analysis: sites that borrow strength from one another."""

from evbayes.models.regional.model import Regional

__all__ = ["Regional"]
