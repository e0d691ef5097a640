"""The mathematics of each family against SciPy's."""

import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from evbayes.distributions.family import Distribution, Family
from evbayes.distributions.frozen import frozen
from evbayes.distributions.kernels import expand
from evbayes.distributions.variables import variable
from tests.distributions.oracles import NAMES, SCIPY, SHAPED, log_logistic

TAILS = np.array([1e-300, 1e-100, 1e-30, 1e-12, 1e-6, 1e-3, 0.1, 0.5])
CASES = [
    (name, xi)
    for name in SCIPY
    for xi in ((-0.4, -0.05, 0.0, 0.05, 0.4) if name in (*SHAPED, "gpd") else (0.0,))
    if name != "weibull" or xi > 0
]
CASES += [("pe3", xi) for xi in (-1.3, -0.0051, -0.0049, 0.0049, 0.0051, 0.9)]


def ours(name, xi, sign=1):
    xi = sign * max(abs(xi), 0.01) if name == "weibull" else xi * (name in (*SHAPED, "gpd"))
    return Distribution(Family.named[name].facing(sign), 1.5, 0.3, xi, sign)


@pytest.mark.parametrize(("name", "xi"), CASES)
@np.errstate(all="ignore")
def test_density_cdf_and_quantile_match_scipy_far_into_both_tails(name, xi):
    dist = ours(name, xi)
    theirs = (log_logistic if name == "glo" else SCIPY[name])(*dist.family.own(1.5, 0.3, xi, 1))
    # SciPy's log-logistic takes 1 - q first, so the tails of that one are checked from x alone.
    usual = TAILS[(1e-6 if name == "glo" and xi else 0) <= TAILS]
    np.testing.assert_allclose(dist.quantile(usual), theirs.ppf(usual), rtol=1e-9)
    np.testing.assert_allclose(dist.isf(usual), theirs.isf(usual), rtol=1e-9)
    x = np.r_[dist.quantile(TAILS), dist.isf(TAILS)]
    # Against an end of the support, a value has too few digits left to tell its probability.
    inside = 1 + xi * (dist.family.forward(x) - 1.5) / 0.3 > 1e-5
    x = x[inside & ((x > 1.5 + 1e-6) | (name != "gpd")) & (x < 1e50) & (x != 0)]
    np.testing.assert_allclose(dist.logpdf(x), theirs.logpdf(x), rtol=1e-7, atol=1e-9)
    lower, upper = (np.exp(dist.logcdf(x)), np.exp(dist.logsf(x)))
    if name == "glo" and xi:
        w = np.log1p(xi * (x - 1.5) / 0.3) / xi
        np.testing.assert_allclose([lower, upper], special.expit([w, -w]), rtol=1e-7)
    else:
        np.testing.assert_allclose([lower, upper], [theirs.cdf(x), theirs.sf(x)], rtol=1e-7)


@pytest.mark.parametrize("xi", [-0.4, -1e-3, 1e-3, 0.4])
def test_the_generalised_logistic_is_kappa4(xi):
    dist, theirs, p = ours("glo", xi), SCIPY["glo"](1.5, 0.3, xi), np.array([1e-9, 0.3, 1 - 1e-6])
    x = dist.quantile(p)
    np.testing.assert_allclose(x, theirs.ppf(p), rtol=1e-8)
    np.testing.assert_allclose(dist.cdf(x), theirs.cdf(x), rtol=1e-8)
    np.testing.assert_allclose(dist.logpdf(x), theirs.logpdf(x), rtol=1e-8)


@pytest.mark.parametrize("name", ["gev", "glo", "gno", "secant", "pe3"])
@pytest.mark.parametrize("xi", [-1e-7, -1e-10, 1e-300, 1e-10, 1e-7])
def test_nothing_jumps_at_a_shape_of_zero(name, xi):
    near, at = ours(name, xi), ours(name, 0.0)
    x = at.quantile(np.array([1e-4, 0.5, 1 - 1e-4]))
    for method, given_ in (("logpdf", x), ("logcdf", x), ("isf", TAILS[4:])):
        found, expected = (getattr(dist, method)(given_) for dist in (near, at))
        np.testing.assert_allclose(found, expected, atol=100 * abs(xi) + 1e-14, rtol=0)


@pytest.mark.parametrize("name", NAMES)
@given(xi=st.floats(-0.6, 0.9), q=st.floats(1e-6, 1 - 1e-6), sign=st.sampled_from([1, -1]))
def test_the_quantile_inverts_the_cdf(name, xi, q, sign):
    dist = ours(name, xi, sign)
    assert dist.sf(dist.isf(q)) == pytest.approx(q, rel=1e-6)
    assert dist.cdf(dist.quantile(q)) == pytest.approx(q, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_graph_gives_what_numpy_gives_with_a_finite_gradient(name, sign):
    dist, theta = ours(name, 0.2, sign), pt.dvector("theta")
    x = np.sort(dist.quantile(np.array([1e-9, 0.2, 0.7, 1 - 1e-9])))
    low, high = np.r_[-np.inf, x], np.r_[x, np.inf]
    symbolic = dist.at(theta[0], theta[1], theta[2])
    terms = [symbolic.logpdf(x), symbolic.log_between(low, high)]
    outputs = [*terms, pt.grad(sum(term.sum() for term in terms), theta)]
    with np.errstate(all="ignore"):
        density, mass, slope = pytensor.function([theta], outputs, mode="FAST_COMPILE")(
            dist.parameters
        )
    np.testing.assert_allclose(density, dist.logpdf(x))
    np.testing.assert_allclose(mass, dist.log_between(low, high))
    assert np.sort(np.exp(mass)) == pytest.approx([1e-9, 1e-9, 0.2, 0.3, 0.5], rel=1e-6)
    assert np.isfinite(slope).all()


@pytest.mark.slow
@pytest.mark.parametrize("xi", [-0.7, -0.1, -0.006, 0.0, 0.004, 0.02, 0.7])
def test_pearsons_gradient_is_right_at_any_skew(xi):
    def total(theta):
        dist = Distribution(Family.named["pe3"], theta[0], theta[1], theta[2])
        low, high = np.array([-np.inf, 1.4, 1.7]), np.array([1.3, 1.5, np.inf])
        return dist.log_between(low, high).sum() + dist.isf(np.float64(0.01))

    theta, point = pt.dvector("theta"), np.array([1.5, 0.3, xi])
    with np.errstate(all="ignore"):
        slope = pytensor.function([theta], pt.grad(total(theta), theta), mode="FAST_COMPILE")(point)
    expected = [(total(point + h) - total(point - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(slope, expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", ["glo", "gno", "lognormal", "lp3", "weibull"])
def test_the_pymc_variable_draws_from_its_family(name):
    dist = ours(name, 0.2, -1)
    rv = variable(dist.family).dist(*dist.parameters, minima=True, size=4000)
    drawn = pm.draw(rv, random_seed=1, mode="FAST_COMPILE")
    assert np.abs(np.sort(dist.cdf(drawn)) - np.linspace(0, 1, 4000)).max() < 0.03


@pytest.mark.parametrize("name", SHAPED)
@pytest.mark.parametrize("xi", [-0.4, 0.0, 1e-9, 0.5])
def test_lmoments_match_their_integrals(name, xi):
    family, xi = Family.named[name], ours(name, xi).xi
    reduced = family.given(xi)

    def moment(r):
        def term(w):
            weight = special.eval_sh_legendre(r, np.exp(reduced.logcdf(w)))
            return expand(w, xi) * weight * np.exp(reduced.logpdf(w))

        return integrate.quad(term, -80, 80, points=[0], limit=200)[0]

    l1, l2, l3 = map(moment, range(3))
    assert [*family.lmoments(xi), family.lskewness(xi)] == pytest.approx(
        [l1, l2, l3 / l2], abs=1e-7
    )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("xi", [-0.2, 0.0, 0.2])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_frozen_distribution_is_the_same_one(name, xi, sign):
    dist = ours(name, xi, sign)
    theirs, p = pickle.loads(pickle.dumps(frozen(dist))), np.array([0.001, 0.4, 0.99])
    x = theirs.ppf(p)
    np.testing.assert_allclose(x, dist.quantile(p) if sign > 0 else dist.isf(p), rtol=1e-9)
    np.testing.assert_allclose([theirs.cdf(x), 1 - theirs.sf(x)], [p, p], rtol=1e-8)
    np.testing.assert_allclose(np.log(theirs.pdf(x)), dist.logpdf(x), atol=1e-8)
    assert np.median(theirs.rvs(2000, random_state=1)) == pytest.approx(theirs.median(), rel=0.06)
