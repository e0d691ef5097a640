"""Fits, estimates and their comparison. They know a model only as a ``Specification``."""
