import numpy as np
import pytest
from scipy import stats

from evbayes import classical as cl
from evbayes.errors import InputError

ENTRIES = ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])
CENTURY = -np.log(-np.log(0.99))


@pytest.mark.parametrize(
    ("xi", "method", "entries", "level"),
    [
        (-0.2, "mle", [1.2017, 0.5839, 0.3304, 0.0919, -0.2202, -0.2140], 8.283),
        (-0.2, "lmoments", [1.2474, 0.6330, 0.5021, 0.1177, -0.3081, -0.2728], 11.738),
        (-0.2, "moments", [1.2144, 0.5959, 0.3742, 0.0969, -0.2437, -0.2222], 9.376),
        (0.1, "mle", [1.2658, 0.7188, 0.5578, 0.4551, -0.2687, -0.1000], 123.088),
        (0.1, "lmoments", [1.2915, 0.8440, 0.6815, 0.5104, -0.3245, -0.2240], 131.337),
        (0.1, "moments", [1.4641, 8.9121, 4.3852, 1.4879, -1.0299, -5.6607], 253.875),
    ],
)
def test_gev_matches_values_checked_by_quadrature(xi, method, entries, level):
    covariance = 50 * cl.gev_covariance(method, sigma=1, xi=xi, n=50)
    assert covariance[ENTRIES] == pytest.approx(entries, abs=6e-5)
    variance = cl.level_variance(covariance, reduced=CENTURY, sigma=1, xi=xi)
    assert variance == pytest.approx(level, abs=6e-4)


@pytest.mark.parametrize(
    ("method", "printed"),
    [
        ("mle", [1.10866, 0.60793, 0.25702]),
        ("moments", [1.16779, 1.10005, 0.095848]),
        ("lmoments", [1.112825, 0.804627, 0.228707]),
    ],
)
def test_gumbel_constants_of_perreault_and_bobee(method, printed):
    n = 10**7
    general = cl.gev_covariance(method, sigma=1, xi=0, n=n, fixed_shape=True)
    for covariance in (general, cl.gumbel_covariance(method, sigma=1, n=n)):
        assert n * covariance[[0, 1, 0], [0, 1, 1]] == pytest.approx(printed, abs=6e-5)
        assert not covariance[2].any()


@pytest.mark.parametrize(
    ("mu", "sigma", "blocks", "printed"),
    [
        (21.40, 2.78, 12, [37.2, 41.1]),
        (28.57, 2.02, 1, [33.1, 39.8]),
        (20.53, 4.22, 4, [38.6, 47.2]),
    ],
)
def test_wind_intervals_of_klajnmic(mu, sigma, blocks, printed):
    w = -np.log(-np.log(1 - 1 / (50 * blocks)))
    covariance = cl.gumbel_covariance("mle", sigma=sigma, n=20 * blocks)
    error = np.sqrt(cl.level_variance(covariance, reduced=w, sigma=sigma, xi=0))
    # The paper used the observed information and printed rounded parameters.
    assert mu + sigma * w + np.array([-1.96, 1.96]) * error == pytest.approx(printed, abs=0.25)


def test_gpd_errors_of_muller():
    """Muller (2006), Table 6.2, with the shape's error as its printed interval implies."""
    covariance = cl.gpd_covariance("lmoments", sigma=17.3, xi=0.119, n=444)
    assert np.sqrt(np.diag(covariance)) == pytest.approx([1.267, 0.0551], rel=1e-3)


@pytest.mark.parametrize("method", ["mle", "lmoments", "moments"])
@pytest.mark.parametrize("centre", [-0.04, 0, 0.04])
def test_variances_are_smooth_near_zero(method, centre):
    xi = centre + 1e-5 * np.linspace(-30, 30, 61)
    covariance = cl.gev_covariance(method, sigma=1, xi=xi, n=2)
    variance = cl.level_variance(covariance, reduced=CENTURY, sigma=1, xi=xi)
    assert np.abs(np.diff(variance, 3)).max() < 1e-6 * variance.min()


@pytest.mark.parametrize(
    ("law", "method", "fit", "xi", "fixed"),
    [
        ("gev", "mle", cl.fit_gev_ml, 0.1, False),
        ("gev", "lmoments", cl.fit_gev_lmoments, 0.0, False),
        ("gev", "lmoments", cl.fit_gev_lmoments, 0.15, True),
        ("gev", "moments", cl.fit_gev_moments, -0.2, False),
        ("gev", "moments", cl.fit_gev_moments, -0.1, True),
        ("gpd", "mle", cl.fit_gpd_ml, 0.1, False),
        ("gpd", "mle", cl.fit_gpd_ml, 0.3, True),
        ("gpd", "lmoments", cl.fit_gpd_lmoments, -0.2, False),
        ("gpd", "lmoments", cl.fit_gpd_lmoments, 0.2, True),
    ],
)
def test_covariances_agree_with_simulation(law, method, fit, xi, fixed):
    source = stats.genextreme(-xi, 0, 3) if law == "gev" else stats.genpareto(xi, 0, 3)
    fitted = fit(source.rvs((800, 1000), random_state=1), xi=xi if fixed else None)
    formula = getattr(cl, f"{law}_covariance")(method, sigma=3, xi=xi, n=1000, fixed_shape=fixed)
    scale = np.sqrt(np.outer(np.diag(formula), np.diag(formula)))
    # Three standard errors of a variance from 800 samples.
    assert np.all(np.abs(np.cov(fitted.T) - formula) <= 0.15 * scale + 1e-20)


@pytest.mark.parametrize(("method", "xi"), [("mle", -0.5), ("lmoments", 0.5), ("moments", 0.17)])
def test_a_shape_out_of_range_is_refused_or_nan(method, xi):
    with pytest.raises(InputError, match="holds only for xi"):
        cl.gev_covariance(method, sigma=1, xi=xi, n=50)
    outside, inside, failed = cl.gev_covariance(method, sigma=1, xi=[xi, 0.1, np.nan], n=50)
    assert np.isnan([outside, failed]).all()
    assert np.linalg.eigvalsh(inside).min() > 0
