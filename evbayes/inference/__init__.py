"""Samplers and the optimiser. They know a ``pm.Model``, not a GEV."""
