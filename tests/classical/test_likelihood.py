import numpy as np
import pytest
from scipy import optimize, stats

from evbayes import classical as cl
from evbayes.errors import InputError


@pytest.mark.parametrize(
    ("key", "file", "column", "xi"),
    [
        ("portpirie_gev_ml", "portpirie.csv", "sea_level_m", None),
        ("portpirie_gumbel_ml", "portpirie.csv", "sea_level_m", 0),
        ("potomac_gev_ml", "potomac_peaks.csv", "peak_flow_cfs", None),
    ],
)
def test_gev_matches_r(reference, record, key, file, column, xi):
    x, expected = record(file)[column], reference[key]
    fitted, size = cl.fit_gev_ml(x, xi=xi), len(expected["values"])
    errors = np.sqrt(np.diag(cl.observed_covariance(x, fitted, fixed_shape=xi is not None)))
    assert fitted[:size] == pytest.approx(list(expected["values"].values()), rel=2e-5)
    assert errors[:size] == pytest.approx(list(expected["standard_errors"].values()), rel=2e-4)


def test_gpd_matches_r(reference, record):
    rain, expected = record("rain_sw_england_daily.csv")["rain_mm"], reference["rain_gpd_ml"]
    y = rain[rain > 30] - 30
    fitted = cl.fit_gpd_ml(y)
    assert fitted == pytest.approx(list(expected["values"].values()), rel=2e-5)
    covariance = cl.observed_covariance(y, fitted)
    assert covariance == pytest.approx(np.array(expected["covariance"]), rel=2e-4)


def gain_from_polishing(loglik, start):
    best = optimize.minimize(lambda p: -loglik(p), start, method="Nelder-Mead", tol=1e-4)
    return -best.fun - loglik(start)


@pytest.mark.parametrize("xi", [-0.6, -0.2, 0, 0.4, 1.5])
def test_fits_are_maxima_of_scipys_densities(xi):
    x = stats.genextreme.rvs(-xi, 10, 3, size=(200, 150), random_state=1)
    y = stats.genpareto.rvs(xi, 0, 3, size=(200, 300), random_state=1)
    gev, gpd = cl.fit_gev_ml(x), cl.fit_gpd_ml(y)
    assert np.median(gev, axis=0) == pytest.approx([10, 3, xi], abs=0.08)
    assert np.median(gpd, axis=0) == pytest.approx([3, xi], abs=0.08)
    nnlf = stats.genextreme.nnlf
    assert gain_from_polishing(lambda p: -nnlf((-p[2], p[0], p[1]), x[0]), gev[0]) < 1e-9
    assert (
        gain_from_polishing(lambda p: -stats.genpareto.nnlf((p[1], 0, p[0]), y[0]), gpd[0]) < 1e-9
    )


@pytest.mark.parametrize("xi", [-0.3, 0, 0.25])
def test_a_fixed_shape_at_the_estimate_gives_the_same_fit(xi):
    x = stats.genextreme.rvs(-xi, size=80, random_state=2)
    y = stats.genpareto.rvs(xi, size=80, random_state=2)
    for fit, sample in ((cl.fit_gev_ml, x), (cl.fit_gpd_ml, y)):
        free = fit(sample)
        assert fit(sample, xi=free[-1]) == pytest.approx(free, rel=1e-9)


def test_an_estimate_exactly_at_the_exponential_is_found():
    # The score in the shape vanishes at 0 when the mean square is twice the squared mean.
    y = np.array([1, 1, 1, 3 + np.sqrt(12)])
    assert cl.fit_gpd_ml(y) == pytest.approx([y.mean(), 0], abs=1e-9)


def test_gumbel_matches_scipy_even_with_a_low_outlier():
    x = np.append(np.random.default_rng(3).gumbel(size=2000), -500)
    assert cl.fit_gev_ml(x, xi=0)[:2] == pytest.approx(stats.gumbel_r.fit(x), rel=1e-8)


def test_the_correction_removes_the_bias_of_short_gumbel_records():
    x = np.random.default_rng(4).gumbel(size=(12_000, 10))
    # The means have a standard error of 0.003.
    assert cl.fit_gev_ml(x, xi=0).mean(axis=0) == pytest.approx([0.041, 0.923, 0], abs=0.009)
    assert cl.fit_gumbel_corrected(x).mean(axis=0) == pytest.approx([0, 1, 0], abs=0.009)


@pytest.mark.parametrize(
    ("fit", "sample"),
    [
        (cl.fit_gev_ml, [1, 5, 8, 9, 9.5, 9.9, 10]),
        (cl.fit_gev_ml, [0] * 20 + [1, 3, 8]),
        (cl.fit_gpd_ml, [5, 8, 9, 9.5, 9.9, 10]),
    ],
)
def test_a_likelihood_with_no_maximum_is_refused(fit, sample):
    with pytest.raises(InputError, match="no maximum"):
        fit(sample)
    assert np.isnan(fit([sample])).all()


def test_no_covariance_is_given_for_an_irregular_shape():
    y = stats.genpareto.rvs(-0.7, size=2000, random_state=5)
    assert np.isnan(cl.observed_covariance(y, cl.fit_gpd_ml(y))).all()
