"""Markov chains of exceedances: how extremes build up over consecutive days, hours or storms."""
