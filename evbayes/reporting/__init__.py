"""One self-contained HTML report of a fit, or of several compared."""

from evbayes.reporting.document import report

__all__ = ["report"]
