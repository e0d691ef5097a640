import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evbayes import InputError
from evbayes.distributions import gev_logcdf, gev_logpdf
from evbayes.distributions.logistic import logistic_exponent, logistic_log_copula, logistic_random
from evbayes.models.bivariate.copula import Copula
from evbayes.models.bivariate.families import FAMILIES, family_named

# Parameters, then A(0.25) and A(0.5) from equations 1.15 to 1.26 of Muller (2006).
KNOWN = {
    "log": ((0.5,), 0.790569, 0.707107),
    "alog": ((0.6, 0.9, 0.5), 0.828115, 0.790833),
    "hr": ((1.5,), 0.808354, 0.747507),
    "neglog": ((1.5,), 0.777679, 0.685020),
    "aneglog": ((0.6, 0.9, 1.5), 0.816121, 0.775460),
    "bilog": ((0.3, 0.7), 0.825704, 0.738762),
    "negbilog": ((0.5, 2.0), 0.805026, 0.766423),
    "ct": ((0.5, 2.0), 0.835338, 0.768328),
    # The thesis' (0.4, 0.2), whose cubic is in the other variable's weight.
    "amix": ((1.0, -0.2), 0.878125, 0.825),
    "independent": ((), 1.0, 1.0),
}


def copula(name, values=None):
    family = family_named(name)
    return family.copula(dict(zip(family.parameters, values or KNOWN[name][0], strict=True)))


def cdf(law, s1, s2):
    return np.exp(law.overlap(np.log(s1), np.log(s2)) - s1 - s2)


@pytest.mark.parametrize("name", KNOWN)
def test_dependence_function_has_its_known_values(name):
    found = [1 - t * copula(name).strength(t) for t in (0.25, 0.5)]
    assert found == pytest.approx(KNOWN[name][1:], abs=1e-6)


@pytest.mark.parametrize("name", KNOWN)
def test_density_is_the_mixed_derivative_of_the_cdf(name):
    law, h = copula(name), 1e-4
    s1, s2 = np.array([0.1, 0.7, 2.0, 1.0]), np.array([0.4, 0.2, 1.5, 1.0])
    mixed = sum(a * b * cdf(law, s1 + a * h, s2 + b * h) for a in (-1, 1) for b in (-1, 1))
    density = np.exp(law.log_density(np.log(s1), np.log(s2)) - s1 - s2)
    np.testing.assert_allclose(density, mixed / (4 * h * h), rtol=1e-5)


@pytest.mark.parametrize("name", KNOWN)
def test_draws_follow_the_cdf(name):
    law, size = copula(name), 20_000
    s = np.exp(-law.random((size,), np.random.default_rng(1)))
    for s1, s2 in [(0.1, 0.1), (0.2, 1.0), (1.0, 0.2), (1.5, 1.5), (0.5, 1e-9), (1e-9, 0.5)]:
        p = cdf(law, s1, s2)
        share = np.mean((s[:, 0] > s1) & (s[:, 1] > s2))
        assert share == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / size))


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.short)
def test_each_family_reaches_independence(family):
    law = family.copula({name: np.float64(r.independent) for name, r in family.ranges.items()})
    np.testing.assert_allclose(law.log_density(np.array([-5.0, 0, 1]), -1.0), 0, atol=1e-8)


@pytest.mark.parametrize(("name", "ends"), [("bilog", (0.1, 0.999)), ("negbilog", (0.1, 20.0))])
def test_bilogistic_root_is_found_at_the_limits(name, ends):
    """Only at the root does each slope equal the derivative of the exponent."""
    gap, h = np.linspace(-8, 8, 401), 1e-5
    for values in (ends, ends[::-1]):
        law = copula(name, values)
        slope = (law.overlap(gap + h, 0.0) - law.overlap(gap - h, 0.0)) / (2 * h * np.exp(gap))
        np.testing.assert_allclose(1 - slope, np.exp(law.slopes(gap, 0.0, *values)[0]), atol=1e-7)


@given(st.sampled_from(list(KNOWN)), st.floats(-40, 10), st.floats(-40, 10))
def test_joint_chance_lies_between_independence_and_the_rarer_margin(name, l1, l2):
    first, second, both = copula(name).exceedances(l1, l2)
    assert first * second * (1 - 1e-12) <= both <= min(first, second)


@pytest.mark.parametrize("name", KNOWN)
def test_far_tail_keeps_its_digits(name):
    first, _, both = copula(name).exceedances(-60.0, -60.0)
    assert both / first == pytest.approx(2 - 2 * KNOWN[name][2], abs=2e-6)


def test_levels_beyond_the_support():
    law, p = copula("ct"), 1 - np.exp(-1)
    assert law.exceedances(-np.inf, 0.0) == pytest.approx((0, p, 0))
    assert law.exceedances(np.inf, 0.0) == pytest.approx((1, p, p))
    assert law.exceedances(np.inf, np.inf) == (1, 1, 1)


def test_logistic_density_at_the_thesis_parameters():
    margins = [(80, 48.2, 21.7, 0.131), (95, 60, 27, 0.131)]
    total = logistic_log_copula(*(np.log(-gev_logcdf(*m)) for m in margins), 0.265)
    assert total + sum(gev_logpdf(*m) for m in margins) == pytest.approx(-8.444682, abs=1e-6)


@given(st.floats(-20, 4), st.floats(-20, 4), st.floats(1e-4, 1))
def test_logistic_short_forms_agree_with_the_general_ones(l1, l2, dependence):
    general = Copula(family_named("log").slopes, (dependence,))
    expected = general.log_density(l1, l2)
    assert logistic_log_copula(l1, l2, dependence) == pytest.approx(expected, abs=1e-9)
    exponent = np.exp(l1) + np.exp(l2) - general.overlap(l1, l2)
    assert logistic_exponent(l1, l2, dependence) == pytest.approx(exponent)


def test_logistic_gradient_is_right_at_a_tie():
    l1 = pt.dscalar()
    slope = pytensor.function([l1], pt.grad(logistic_log_copula(l1, 0.5, 0.25), l1), "FAST_COMPILE")
    up, down = logistic_log_copula(0.5 + np.array([1e-6, -1e-6]), 0.5, 0.25)
    assert slope(0.5) == pytest.approx((up - down) / 2e-6, rel=1e-6)


def test_logistic_draws_broadcast_and_have_kendalls_tau():
    dependence = np.array([0.01, 0.4, 1.0])
    draws = logistic_random(dependence, (4000, 3), dimension=4, seed=1)
    assert draws.shape == (4000, 3, 4)
    for i, p in enumerate(dependence):
        assert stats.kstest(draws[:, i, 2], "gumbel_r").pvalue > 0.001
        assert stats.kendalltau(draws[:, i, 0], draws[:, i, 3])[0] == pytest.approx(
            1 - p, abs=0.035
        )
    with pytest.raises(InputError, match="at most 1"):
        logistic_random(1.5, 3)


def test_family_names():
    for name in ("hr", "Hüsler-Reiss", "huesler reiss", "HUSLER_REISS"):
        assert family_named(name).name == "husler_reiss"
    with pytest.raises(InputError, match=r"coles_tawn.*'gaussian'"):
        family_named("gaussian")
