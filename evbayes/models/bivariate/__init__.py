"""Two GEV margins joined by an extreme-value dependence."""
