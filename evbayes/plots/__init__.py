"""Plots. Each takes ``ax=`` and returns the Axes, whose numbers `plot_data` gives as a table."""

from evbayes.plots.attribution import plot_attribution
from evbayes.plots.canvas import plot_data
from evbayes.plots.comparison import plot_comparison, plot_methods
from evbayes.plots.durations import plot_hyetograph, plot_idf
from evbayes.plots.frequency import plot_frequency
from evbayes.plots.joint import plot_dependence, plot_lmoment_ratios
from evbayes.plots.levels import plot_covariate, plot_return_levels
from evbayes.plots.maps import plot_map
from evbayes.plots.residuals import plot_predictive_check, plot_probabilities, plot_quantiles
from evbayes.plots.series import plot_series
from evbayes.plots.shape import plot_shape
from evbayes.plots.thresholds import (
    plot_block_levels,
    plot_mean_residual_life,
    plot_threshold_levels,
    plot_threshold_stability,
    plot_threshold_weights,
)

__all__ = [
    "plot_attribution",
    "plot_block_levels",
    "plot_comparison",
    "plot_covariate",
    "plot_data",
    "plot_dependence",
    "plot_frequency",
    "plot_hyetograph",
    "plot_idf",
    "plot_lmoment_ratios",
    "plot_map",
    "plot_mean_residual_life",
    "plot_methods",
    "plot_predictive_check",
    "plot_probabilities",
    "plot_quantiles",
    "plot_return_levels",
    "plot_series",
    "plot_shape",
    "plot_threshold_levels",
    "plot_threshold_stability",
    "plot_threshold_weights",
]
