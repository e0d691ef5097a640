import numpy as np
import pytest
from scipy import optimize, stats

import evbayes as ev
from evbayes.errors import quiet
from tests.oracle import gev

X = np.linspace(0, 1, 2000)
Y = gev(10, 2, -0.1).rvs(2000, random_state=1)


@pytest.mark.parametrize(
    ("make", "method"),
    [
        (lambda: ev.GEV(Y), "mle"),
        (lambda: ev.GEV(Y), "lmoments"),
        (lambda: ev.GEV(-Y, minima=True), "moments"),
        (lambda: ev.GEV(stats.gumbel_r.rvs(size=500, random_state=1), shape=0), "corrected"),
        (
            lambda: ev.GPD(
                stats.genpareto.rvs(0.1, size=8000, random_state=1), threshold=1, obs_per_year=10
            ),
            "lmoments",
        ),
    ],
)
def test_on_a_long_record_the_bootstrap_and_the_formula_agree(make, method):
    with quiet():
        estimate = make().estimate(method)
    delta, bootstrap = (
        estimate.return_levels(20, interval=i, seed=1).eval("upper - lower").item()
        for i in ("delta", "bootstrap")
    )
    # The width from 1,000 resamples has a standard error of 3%.
    assert bootstrap == pytest.approx(delta, rel=0.12)


@pytest.mark.parametrize("sign", [1, -1])
def test_lmoments_recover_a_parabola(sign):
    model = ev.GEV(
        sign * (Y + 3 * X - 2 * X**2), {"x": X}, location=ev.quadratic("x"), minima=sign < 0
    )
    estimate = model.estimate("lmoments")
    assert (
        abs(estimate.params - [10 * sign, 3 * sign, -2 * sign, 2, -0.1]) < 3 * estimate.std_errors
    ).all()
    slope_error = Y.std() * np.sqrt(np.linalg.inv(np.vander(X, 3).T @ np.vander(X, 3))[0, 0])
    assert estimate.std_errors["mu[x**2]"] == pytest.approx(slope_error, rel=0.08)


@pytest.mark.parametrize("options", [{"location": "year"}, {"resolution": 0.01}])
def test_the_graph_is_bootstrapped_with_a_seed(options, sea):
    estimate = ev.GEV("sea_level", sea, **options).estimate("gml")
    at = {"year": 1955} if "location" in options else None
    first, again = (
        estimate.return_levels(10, at=at, interval="bootstrap", resamples=40, seed=3)
        for _ in range(2)
    )
    np.testing.assert_array_equal(first, again)
    np.testing.assert_allclose(first, estimate.return_levels(10, at=at), atol=0.07)
    assert first.attrs["failed_resamples"] == 0


def test_failed_resamples_are_counted_then_refused():
    y = gev(0, 1, -0.3).ppf((np.arange(15) + 0.5) / 15)
    with pytest.warns(
        ev.EvbayesWarning, match="of 1000 bootstrap resamples gave no 'mle' estimate"
    ):
        table = ev.GEV(y).estimate().return_levels(10, interval="bootstrap", seed=1)
    assert 10 < table.attrs["failed_resamples"] < 200
    with quiet(), pytest.raises(ev.InputError, match="misleading interval"):
        ev.GEV(y[1::2]).estimate().return_levels(10, interval="bootstrap", seed=1)


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({"scale": "year"}, "lmoments", "cannot estimate covariate effects on log_sigma"),
        ({"location": "year"}, "moments", "cannot estimate covariate effects on mu"),
        ({"resolution": 0.01}, "lmoments", "need exact values"),
        ({}, "corrected", "Gumbel distribution only"),
        ({}, "pwm", "must be one of"),
    ],
)
def test_a_method_that_does_not_apply_is_refused(options, method, message, sea):
    with pytest.raises(ev.InputError, match=message):
        ev.GEV("sea_level", sea, **options).estimate(method)


def test_an_estimator_outside_its_formula_has_no_errors_and_no_profile():
    with pytest.warns(ev.EvbayesWarning, match="no standard errors"):
        estimate = ev.GEV(gev(10, 1, 0.45).ppf((np.arange(200) + 0.5) / 200)).estimate("moments")
    with pytest.warns(ev.EvbayesWarning, match="left empty"):
        assert estimate.return_levels(100)["upper"].isna().all()
    with pytest.raises(ev.InputError, match="no likelihood to profile"):
        estimate.return_levels(100, interval="profile")


def test_order_statistics_bound_the_median(sea):
    table, ordered = ev.GEV("sea_level", sea).empirical_levels([2, 100]), np.sort(sea["sea_level"])
    assert table.loc[2].tolist() == pytest.approx([ordered[32], ordered[24], ordered[40]])
    assert table.loc[100, "upper"] == np.inf


def test_an_automatic_threshold_is_the_selected_one():
    rain = ev.datasets.load("rain")
    with pytest.warns(ev.EvbayesWarning, match="too narrow"):
        model = ev.GPD(rain, threshold="auto", decluster=2)
    assert model.threshold == ev.select_threshold(rain, decluster=2).threshold
    assert "chosen automatically" in model.data.attrs["notes"][-1]


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.4])
def test_profile_limits_of_short_records_lose_the_right_likelihood(xi):
    """At each limit, SciPy maximises the likelihood with the level as a parameter."""
    y = gev(0, 1, xi).ppf((np.arange(20) + 0.5) / 20)
    estimate = ev.GEV(y).estimate()

    def loss(point, level):
        sigma, shape = np.exp(point[0])[..., None], point[1][..., None]
        with np.errstate(all="ignore"):
            law = gev(level - gev(0, sigma, shape).ppf(0.99), sigma, shape)
            return np.minimum(-law.logpdf(y).sum(axis=-1), 1e9)

    limits = estimate.return_levels(100, interval="profile").iloc[0, 1:]
    starts = np.mgrid[-1:1:0.05, -0.9:1.2:0.02].reshape(2, -1)
    for level in limits:
        start = starts[:, np.argmin(loss(starts, level))]
        best = optimize.minimize(loss, start, args=(level,), method="Nelder-Mead")
        assert 2 * (estimate.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)
