"""Classical estimators, threshold choice and clustering, on NumPy and SciPy alone."""

from evbayes.classical.clusters import ExtremalIndex, extremal_index
from evbayes.classical.covariances import (
    gev_covariance,
    gpd_covariance,
    gumbel_covariance,
    level_variance,
)
from evbayes.classical.dependence import dependence_function, tail_dependence
from evbayes.classical.likelihood import (
    fit_gev_ml,
    fit_gpd_ml,
    fit_gumbel_corrected,
    observed_covariance,
)
from evbayes.classical.lmoments import (
    fit_gev_lmoments,
    fit_gev_regression_lmoments,
    fit_gpd_lmoments,
    gev_from_lmoments,
    gpd3_from_lmoments,
    pearson3_from_lmoments,
    sample_lmoments,
)
from evbayes.classical.moments import fit_gev_moments, gev_moments
from evbayes.classical.positions import plotting_positions, position_intervals, quantile_intervals
from evbayes.classical.selection import ThresholdChoice, select_threshold
from evbayes.classical.thresholds import block_stability, mean_residual_life, threshold_stability

__all__ = [
    "ExtremalIndex",
    "ThresholdChoice",
    "block_stability",
    "dependence_function",
    "extremal_index",
    "fit_gev_lmoments",
    "fit_gev_ml",
    "fit_gev_moments",
    "fit_gev_regression_lmoments",
    "fit_gpd_lmoments",
    "fit_gpd_ml",
    "fit_gumbel_corrected",
    "gev_covariance",
    "gev_from_lmoments",
    "gev_moments",
    "gpd3_from_lmoments",
    "gpd_covariance",
    "gumbel_covariance",
    "level_variance",
    "mean_residual_life",
    "observed_covariance",
    "pearson3_from_lmoments",
    "plotting_positions",
    "position_intervals",
    "quantile_intervals",
    "sample_lmoments",
    "select_threshold",
    "tail_dependence",
    "threshold_stability",
]
