"""Block maxima, peaks and sliding sums from a time series."""
