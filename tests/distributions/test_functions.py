import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evbayes import InputError
from evbayes import distributions as d
from evbayes.distributions.kernels import expand, reduce
from tests.oracle import gev

SHAPES = [-1.2, -0.4, -1e-10, 0.0, 1e-10, 1e-6, 0.1, 0.9]
X = np.array([-np.inf, -40, -3, 0.5, 1, 2.5, 8, 60, np.inf])
PYTHON = pytensor.compile.Mode("py", None)


@pytest.mark.parametrize("xi", SHAPES)
def test_gev_matches_scipy(xi):
    law, p = gev(1, 2, xi), np.array([1e-9, 0.3, 0.99])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(d.gev_pdf(X[1:-1], 1, 2, xi), law.pdf(X[1:-1]), rtol=1e-9)
        np.testing.assert_allclose(d.gev_cdf(X, 1, 2, xi), law.cdf(X), rtol=1e-9)
        np.testing.assert_allclose(d.gev_sf(X, 1, 2, xi), law.sf(X), rtol=1e-9)
    np.testing.assert_allclose(d.gev_quantile(p, 1, 2, xi), law.ppf(p), rtol=1e-9)
    np.testing.assert_allclose(d.gev_quantile([0, 1], 1, 2, xi), law.support())


@pytest.mark.parametrize("xi", SHAPES)
def test_gpd_matches_scipy(xi):
    law, p = stats.genpareto(xi, 1, 2), np.array([0, 1e-9, 0.3, 0.99, 1])
    np.testing.assert_allclose(d.gpd_pdf(X[1:-1], 1, 2, xi), law.pdf(X[1:-1]), rtol=1e-9)
    np.testing.assert_allclose(d.gpd_cdf(X, 1, 2, xi), law.cdf(X), rtol=1e-9)
    np.testing.assert_allclose(d.gpd_sf(X, 1, 2, xi), law.sf(X), rtol=1e-9)
    np.testing.assert_allclose(d.gpd_quantile(p, 1, 2, xi), law.ppf(p), rtol=1e-9)


@pytest.mark.parametrize(("years", "published"), [(10, 4.30), (100, 4.69)])
def test_return_level_matches_coles(years, published):
    """Coles (2001), Port Pirie. Rounding explains 0.015 m; the wrong sign would miss by 0.04."""
    assert d.gev_return_level(years, 3.87, 0.198, -0.050) == pytest.approx(published, abs=0.015)


@given(st.floats(-3, 8), st.floats(-0.9, 0.9))
def test_reduce_inverts_expand(w, xi):
    assert reduce(expand(w, xi), xi) == pytest.approx(w, abs=1e-10)


def test_random_draws_follow_the_laws():
    assert stats.kstest(d.gev_random(1, 2, 0.3, size=5000, seed=1), gev(1, 2, 0.3).cdf)[1] > 0.001
    pareto = stats.genpareto(-0.2, 1, 2)
    assert stats.kstest(d.gpd_random(1, 2, -0.2, size=5000, seed=1), pareto.cdf)[1] > 0.001


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="sigma must be positive"):
        d.gev_cdf(1, 0, -1, 0)
    with pytest.raises(InputError, match="1 - 1/T"):
        d.gpd_quantile(100)
    with pytest.raises(InputError, match="exceed 1"):
        d.gev_return_level(0.99)


@pytest.mark.parametrize("xi", [0.0, 1e-12, -1e-7, 1e-5])
def test_the_gradient_in_the_shape_is_smooth_at_zero(xi):
    shape, z = pt.scalar(), 1.7
    slope = pytensor.function([shape], pt.grad(d.gev_logpdf(z, 0, 1, shape), shape), mode=PYTHON)
    assert slope(xi) == pytest.approx((1 - np.exp(-z)) * z**2 / 2 - z, abs=1e-8 + 10 * abs(xi))


@pytest.mark.slow
@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.3])
def test_pymc_distributions_match_scipy(xi):
    x, p = X[2:-1], np.array([0.01, 0.5, 0.99])

    def value(graph):
        return graph.eval(mode=PYTHON)

    for dist, law in (
        (d.GEV.dist(1, 2, xi), gev(1, 2, xi)),
        (d.GPD.dist(1, 2, xi), stats.genpareto(xi, 1, 2)),
    ):
        np.testing.assert_allclose(value(pm.logp(dist, x)), law.logpdf(x), rtol=1e-9)
        np.testing.assert_allclose(np.exp(value(pm.logcdf(dist, x))), law.cdf(x), rtol=1e-9)
        np.testing.assert_allclose(value(pm.icdf(dist, p)), law.ppf(p), rtol=1e-9)
    minima, mirrored = d.GEV.dist(1, 2, xi, minima=True, size=3000), gev(-1, 2, xi)
    assert stats.kstest(-pm.draw(minima, random_seed=1, mode=PYTHON), mirrored.cdf)[1] > 0.001
    one = d.GEV.dist(1, 2, xi, minima=True)
    np.testing.assert_allclose(value(pm.logp(one, -x)), mirrored.logpdf(x), rtol=1e-9)
    np.testing.assert_allclose(np.exp(value(pm.logcdf(one, -x))), mirrored.sf(x), rtol=1e-9)
