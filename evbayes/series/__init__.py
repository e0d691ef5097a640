"""Block maxima, peaks and sliding sums from a time series."""

from evbayes.series.gauges import gauge_consistency
from evbayes.series.maxima import block_maxima
from evbayes.series.peaks import peaks
from evbayes.series.sliding import duration_maxima

__all__ = ["block_maxima", "duration_maxima", "gauge_consistency", "peaks"]
