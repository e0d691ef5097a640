import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from evbayes import classical as cl
from evbayes.errors import InputError


def population_lmoments(law):
    polynomials = [lambda p: 1, lambda p: 2 * p - 1, lambda p: 6 * p**2 - 6 * p + 1]
    l1, l2, l3 = (
        integrate.tanhsinh(lambda p, f=f: law.ppf(p) * f(p), 0, 1).integral for f in polynomials
    )
    return [l1, l2, l3 / l2]


@pytest.mark.parametrize(
    ("name", "file", "column"),
    [
        ("portpirie", "portpirie.csv", "sea_level_m"),
        ("potomac", "potomac_peaks.csv", "peak_flow_cfs"),
    ],
)
def test_fits_match_the_lmom_package(reference, record, name, file, column):
    expected, x = reference[f"{name}_lmoments"]["values"], record(file)[column]
    moments = cl.sample_lmoments(x, order=5)
    assert moments == pytest.approx(list(expected["sample"].values()), rel=1e-7)
    fits = {
        "gev": cl.fit_gev_lmoments(x),
        "gumbel": cl.fit_gev_lmoments(x, xi=0)[:2],
        "gpd": cl.gpd3_from_lmoments(moments),
        "pe3": cl.pearson3_from_lmoments(moments),
    }
    for law, fitted in fits.items():
        # lmom approximates the GEV and Pearson III shapes by rational functions, to about 1e-5.
        assert fitted == pytest.approx(list(expected[law].values())[: fitted.size], rel=3e-5)


def test_sample_lmoments_match_scipy_in_a_batch():
    x = np.random.default_rng(1).gumbel(size=(2, 3, 25))
    expected = np.moveaxis(stats.lmoment(x, order=[1, 2, 3, 4, 5], axis=-1), 0, -1)
    assert cl.sample_lmoments(x, order=5) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("xi", [-2, -0.4, -1e-9, 0, 1e-5, 0.04, 0.3])
def test_population_lmoments_give_back_the_gev_and_gpd(xi):
    gev = population_lmoments(stats.genextreme(-xi, 5, 2))
    assert cl.gev_from_lmoments(gev) == pytest.approx([5, 2, xi], abs=1e-7)
    assert cl.gev_from_lmoments(gev, xi=xi) == pytest.approx([5, 2, xi], abs=1e-7)
    gpd = population_lmoments(stats.genpareto(xi, 5, 2))
    assert cl.gpd3_from_lmoments(gpd) == pytest.approx([5, 2, xi], abs=1e-7)


@pytest.mark.parametrize("skew", [-3, -0.5, 0, 0.01, 0.8, 5])
def test_population_lmoments_give_back_pearson3(skew):
    law = stats.norm(5, 2) if skew == 0 else stats.pearson3(skew, 5, 2)
    fitted = cl.pearson3_from_lmoments(population_lmoments(law))
    assert fitted == pytest.approx([5, 2, skew], abs=1e-6)


@pytest.mark.parametrize("t3", [-1e-9, 9e-5, 2e-4])
def test_pearson3_near_the_normal_follows_the_cornish_fisher_limit(t3):
    expected = [0, np.sqrt(np.pi), 2 * np.sqrt(3 * np.pi) * t3]
    assert cl.pearson3_from_lmoments([0, 1, t3]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("xi", [None, 0.2])
def test_gpd_fit_recovers_known_parameters(xi):
    y = stats.genpareto.ppf((np.arange(20_000) + 0.5) / 20_000, 0.2, scale=3)
    assert cl.fit_gpd_lmoments(y, xi=xi) == pytest.approx([3, 0.2], abs=2e-3)


@pytest.mark.parametrize(
    ("slopes", "errors"),
    [([0.1], [0.163, 0.221, 0.329, 2.67]), ([-0.1, 0.005], [0.364, 0.421, 0.525, 2.76])],
)
def test_regression_fit_has_the_published_mean_squared_errors(slopes, errors):
    """El Adlouni and Ouarda's (2008) GEV1 and GEV2 at xi = 0.1, recomputed on 40,000 samples."""
    terms = np.arange(1.0, 51)[:, None] ** np.arange(1, len(slopes) + 1)
    noise = stats.genextreme(-0.1)
    x = 10 + terms @ slopes + noise.rvs((8000, 50), random_state=2)
    fitted = cl.fit_gev_regression_lmoments(x, terms)
    p = np.array([[0.5], [0.8], [0.9], [0.99]])
    location = fitted[:, 0] + fitted[:, 3:] @ terms[-1]
    levels = stats.genextreme.ppf(p, -fitted[:, 2], location, fitted[:, 1])
    truth = 10 + terms[-1] @ slopes + noise.ppf(p)
    # Three standard errors of a mean squared error from 8,000 samples.
    assert np.mean((levels - truth) ** 2, axis=1) == pytest.approx(errors, rel=0.08)


def test_regression_fit_ignores_the_origin_of_the_years_and_takes_batched_terms():
    year = np.arange(1900.0, 1960)
    x = np.random.default_rng(3).gumbel(size=60) + 0.02 * year
    designs = np.stack([np.c_[t, t**2] for t in (year, year - 1930, np.ones(60))])
    raw, centred, constant = cl.fit_gev_regression_lmoments(np.tile(x, (3, 1)), designs)
    assert raw[[1, 2, 4]] == pytest.approx(centred[[1, 2, 4]], rel=1e-8)
    assert raw[0] + designs[0] @ raw[3:] == pytest.approx(centred[0] + designs[1] @ centred[3:])
    assert np.isnan(constant).all()


GEV_FITS = [cl.fit_gev_lmoments, cl.fit_gev_moments, cl.fit_gev_ml, cl.fit_gumbel_corrected]


@pytest.mark.parametrize("fit", GEV_FITS)
@given(power=st.integers(-6, 6), shift=st.floats(-1e6, 1e6))
def test_a_change_of_units_changes_no_fit(fit, power, shift):
    x, unit = np.random.default_rng(4).gumbel(size=40), 10.0**power
    mu, sigma, xi = fit((x + shift) * unit)
    assert [mu / unit - shift, sigma / unit, xi] == pytest.approx(fit(x), abs=1e-7)


@pytest.mark.parametrize("fit", [*GEV_FITS, cl.fit_gpd_lmoments, cl.fit_gpd_ml])
def test_a_batch_gives_nan_for_its_bad_samples_alone(fit):
    x = np.random.default_rng(5).exponential(size=(2, 3, 40))
    x[0, 0], x[0, 1, 3], x[0, 2, 5] = 7, np.nan, np.inf
    fitted = fit(x)
    assert np.isnan(fitted[0]).all()
    assert fitted[1] == pytest.approx(np.array([fit(row) for row in x[1]]), rel=1e-9)
    assert np.isnan(fit(x[0])).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cl.fit_gev_lmoments([1, 2]), "Too few values.*there are 2.*at least 3"),
        (lambda: cl.fit_gev_lmoments([]), "there are 0"),
        (lambda: cl.fit_gev_lmoments([4, 4, 4]), "All 3 values equal 4"),
        (lambda: cl.fit_gev_lmoments([1, np.inf, 4]), "position 1"),
        (lambda: cl.fit_gev_lmoments(np.ma.masked_less([1, -99, 4], 0)), "position 1"),
        (lambda: cl.fit_gev_lmoments([1, "dry", 4]), "must be numbers"),
        (lambda: cl.fit_gev_lmoments([0, 0, 0, 0, 9]), r"L-skewness is 1, outside the range"),
        (lambda: cl.fit_gev_lmoments([0, 9, 9, 9, 9]), r"L-skewness is -1, outside the range"),
        (lambda: cl.fit_gev_lmoments([1, 2, 4], xi=1), "fixed shape"),
        (lambda: cl.gpd3_from_lmoments([1, -2, 0.1]), "l2=-2"),
        (lambda: cl.pearson3_from_lmoments([1, 2]), "needs 3 L-moments"),
        (lambda: cl.fit_gpd_lmoments([0, 0, 0, 5]), r"outside the range \(0, 1\)"),
        (lambda: cl.fit_gpd_lmoments([-1, 2, 5]), "cannot be negative"),
        (lambda: cl.fit_gev_regression_lmoments([1, 3, 2, 7], [0.1] * 4), "constant"),
        (lambda: cl.fit_gev_regression_lmoments([1, 3, 2, 7], [1, 2, 3]), "3 rows"),
        (lambda: cl.fit_gev_regression_lmoments([2, 4, 6, 8], [1, 2, 3, 4]), "exactly"),
    ],
)
def test_bad_samples_are_refused_with_the_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
