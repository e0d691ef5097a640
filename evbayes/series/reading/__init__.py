"""Reading a record from a user's or an agency's file."""

from evbayes.series.reading.files import read

__all__ = ["read"]
