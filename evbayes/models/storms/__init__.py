"""An hourly storm generator after Shypre, as Muller (2006) describes it."""
