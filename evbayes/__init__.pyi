from . import checks, classical, datasets, distributions, grid, priors
from .checks import (
    change_point_test,
    check_fit,
    compare_methods,
    gumbel_test,
    serial_test,
    trend_test,
)
from .classical import (
    block_stability,
    extremal_index,
    mean_residual_life,
    select_threshold,
    threshold_stability,
)
from .classical.grubbs_beck import grubbs_beck
from .classical.regional import heterogeneity
from .errors import EvbayesWarning, InputError
from .grid import fit_many
from .loading import load
from .models.attribution import attribute
from .models.averaging import average_thresholds
from .models.bivariate.model import Bivariate
from .models.gpd import GPD
from .models.idf.model import IDF
from .models.maxima import GEV, Maxima
from .models.persistence.model import Persistence
from .models.point_process import PointProcess
from .models.regional.model import Regional
from .models.rlargest import RLargest
from .models.seasons import Seasons
from .models.storms.model import StormGenerator
from .observations.historical import Historical
from .plots import (
    plot_attribution,
    plot_block_levels,
    plot_comparison,
    plot_covariate,
    plot_data,
    plot_dependence,
    plot_frequency,
    plot_hyetograph,
    plot_idf,
    plot_lmoment_ratios,
    plot_map,
    plot_mean_residual_life,
    plot_methods,
    plot_predictive_check,
    plot_probabilities,
    plot_quantiles,
    plot_return_levels,
    plot_series,
    plot_shape,
    plot_threshold_levels,
    plot_threshold_stability,
    plot_threshold_weights,
)
from .regression.syntax import linear, quadratic
from .reporting import report
from .results.comparison import compare, deviance_test
from .results.estimate import Estimate
from .results.fit import Fit
from .results.stacking import stack
from .series import block_maxima, duration_maxima, gauge_consistency, peaks
from .series.reading import read
from .storage.hyetographs import write_hyetograph

__version__: str
__all__ = [
    "GEV",
    "GPD",
    "IDF",
    "Bivariate",
    "Estimate",
    "EvbayesWarning",
    "Fit",
    "Historical",
    "InputError",
    "Maxima",
    "Persistence",
    "PointProcess",
    "RLargest",
    "Regional",
    "Seasons",
    "StormGenerator",
    "attribute",
    "average_thresholds",
    "block_maxima",
    "block_stability",
    "change_point_test",
    "check_fit",
    "checks",
    "classical",
    "compare",
    "compare_methods",
    "datasets",
    "deviance_test",
    "distributions",
    "duration_maxima",
    "extremal_index",
    "fit_many",
    "gauge_consistency",
    "grid",
    "grubbs_beck",
    "gumbel_test",
    "heterogeneity",
    "linear",
    "load",
    "mean_residual_life",
    "peaks",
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
    "priors",
    "quadratic",
    "read",
    "report",
    "select_threshold",
    "serial_test",
    "stack",
    "threshold_stability",
    "trend_test",
    "write_hyetograph",
]
