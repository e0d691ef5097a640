"""Intensity-duration-frequency curves."""

from evbayes.models.idf.model import IDF

__all__ = ["IDF"]
