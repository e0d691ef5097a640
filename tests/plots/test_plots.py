import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import evbayes as ev
from evbayes import plots

OF_A_FIT = [
    *("plot_return_levels", "plot_quantiles", "plot_probabilities"),
    *("plot_predictive_check", "plot_shape", "plot_series", "plot_methods"),
]


@pytest.fixture(scope="module")
def fit():
    return ev.GEV("sea_level", ev.datasets.load("portpirie")).fit(seed=1)


@pytest.fixture(scope="module")
def rain():
    return ev.datasets.load("rain")["rain"]


@pytest.fixture(scope="module")
def trend():
    years = np.arange(1901, 2001)
    y = 0.5 * (years - 1900) + stats.genextreme.rvs(-0.1, 50, 10, size=100, random_state=1)
    return ev.GEV("y", pd.DataFrame({"y": y, "year": years}), location="year").estimate()


def draw(plot, *arguments, **options):
    """The Axes and their numbers."""
    ax = Figure().subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    return ax, ev.plot_data(ax)


def test_every_plot_is_found_from_the_top():
    assert all(getattr(ev, name) is getattr(plots, name) for name in plots.__all__)


def test_a_plot_makes_its_own_axes(fit):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    ax = ev.plot_probabilities(fit)
    assert pyplot.fignum_exists(ax.figure.number)
    pyplot.close(ax.figure)


def test_return_level_plot_draws_the_fits_own_numbers(fit):
    ax, table = draw(ev.plot_return_levels, fit, periods=[100, 2, 10])
    levels, lines = fit.return_levels([2, 10, 100]), {line.get_label(): line for line in ax.lines}
    np.testing.assert_allclose(table[levels.columns].dropna(), levels)
    np.testing.assert_allclose(lines["Posterior median"].get_ydata(), levels["median"])
    np.testing.assert_allclose(lines["Predictive"].get_ydata(), levels["predictive"])
    assert lines["Observed"].get_xydata()[-1] == pytest.approx([65.2 / 0.6, 4.69])
    assert (ax.get_xscale(), ax.get_ylabel()[-3:], table.attrs["units"]) == ("log", "(m)", "m")


def test_observations_are_moved_to_the_covariates_asked_for(trend):
    table = draw(ev.plot_return_levels, trend, at={"year": 1990})[1]
    seen = trend.model.observed
    moved = seen + trend.params["mu[year]"] * (1990 - seen.index)
    np.testing.assert_allclose(table["observed"].dropna(), np.sort(moved), rtol=1e-9)
    assert (
        "year = 2000" in draw(ev.plot_return_levels, trend)[0].get_legend().get_title().get_text()
    )


def test_peaks_are_moved_to_the_covariates_too(rain):
    estimate = ev.GPD(rain, threshold=30, scale="year").estimate()
    seen = draw(ev.plot_return_levels, estimate, at={"year": 1940})[1]["observed"].dropna()
    peaks = estimate.model.observed
    years = peaks.index.year + (peaks.index.day_of_year - 1) / 365.25
    moved = 30 + (peaks - 30) * np.exp(estimate.params["log_sigma[year]"] * (1940 - years))
    np.testing.assert_allclose(seen, np.sort(moved), rtol=1e-4)
    assert seen.index[-1] == pytest.approx(152.2 / 0.6 / estimate.model.rate)


def test_residual_plots_match_scipy(trend):
    p, seen = trend.params, trend.model.observed
    mu = p["mu"] + p["mu[year]"] * seen.index
    cdf = np.sort(stats.genextreme.cdf(seen, -p["xi"], mu, p["sigma"]))
    probabilities = draw(ev.plot_probabilities, trend, ci_prob=0.9)[1]
    np.testing.assert_allclose(probabilities["observed"], cdf)
    assert probabilities["lower"].iloc[9] == pytest.approx(stats.beta.ppf(0.05, 10, 91))
    residuals = draw(ev.plot_quantiles, trend)[1]["observed"]
    np.testing.assert_allclose(residuals, stats.gumbel_r.ppf(cdf))


def test_quantile_band_is_that_of_the_order_statistics(fit):
    estimate = fit.model.estimate()
    ax, table = draw(ev.plot_quantiles, estimate)
    law = stats.genextreme(-estimate.params["xi"], *estimate.params[["mu", "sigma"]])
    exact = law.ppf(stats.beta.ppf([0.5, 0.025, 0.975], 33, 33))
    np.testing.assert_allclose(table.loc[33, ["expected", "lower", "upper"]], exact, atol=0.008)
    assert ax.get_xlabel().endswith("(m)")


def test_shape_plot_has_two_densities(fit):
    table = draw(ev.plot_shape, fit)[1]
    np.testing.assert_allclose(table["prior"], stats.beta.pdf(table.index, 4, 4, -1, 2))
    assert np.trapezoid(table["posterior"], table.index) == pytest.approx(1, abs=0.005)
    mean = np.trapezoid(table["posterior"] * table.index, table.index)
    assert mean == pytest.approx(fit.summary().loc["xi", "mean"], abs=0.003)


def test_predictive_histogram_holds_nearly_all_records(fit):
    table = draw(ev.plot_predictive_check, fit)[1]
    assert table["share"].sum() == pytest.approx(0.98, abs=0.002)
    assert set(table["observed"]) == {4.69}


def test_covariate_plot_spans_the_record(trend):
    table = draw(ev.plot_covariate, trend, periods=50)[1]
    ends = trend.return_levels(50, at={"year": [1901, 2000]})
    np.testing.assert_allclose(table.iloc[[0, -1]], ends)


def test_covariate_plot_takes_categories(sea):
    sea["era"] = np.where(sea["year"] < 1955, "early", "late $1$")
    estimate = ev.GEV("sea_level", sea, location="era").estimate()
    ax, table = draw(ev.plot_covariate, estimate, periods=10)
    np.testing.assert_allclose(table.iloc[[0]], estimate.return_levels(10, at={"era": "early"}))
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["early", r"late \$1\$"]


def test_block_maxima_are_drawn_on_the_day_when_they_fell(rain):
    ax, table = draw(ev.plot_series, rain, ev.block_maxima(rain))
    assert list(table.index) == list(rain.groupby(rain.index.year).idxmax())
    assert len(ax.lines[0].get_xdata()) <= 3000
    assert np.nanmax(ax.lines[0].get_ydata()) == rain.max()


def test_threshold_plots_draw_the_classical_tables(rain):
    options = {"thresholds": [20, 30, 40]}
    for plot, function, column in (
        (ev.plot_mean_residual_life, ev.mean_residual_life, "mean_excess"),
        (ev.plot_threshold_stability, ev.threshold_stability, "xi"),
        (ev.plot_threshold_levels, ev.threshold_stability, "level_100"),
    ):
        expected = function(rain, **options)
        for ax, _ in (draw(plot, rain, **options), draw(plot, expected)):
            np.testing.assert_allclose(ax.lines[0].get_ydata(), expected[column])
            assert ax.get_xlabel() == "Threshold (mm)"
    ax = draw(ev.plot_block_levels, rain)[0]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), ev.block_stability(rain)["level_100"])


def test_threshold_plot_of_a_model_passes_through_its_estimate(rain):
    model = ev.GPD(rain, threshold=30, decluster=2)
    table = draw(ev.plot_threshold_levels, model)[1]
    level = model.estimate().return_levels(100)["estimate"].item()
    assert table.loc[30, "level_100"] == pytest.approx(level, rel=1e-4)


def test_comparison_draws_the_ranking(fit, sea):
    fits = {"a": fit.model.estimate(), "b": ev.GEV("sea_level", sea, shape=0).estimate()}
    ax, table = draw(ev.plot_comparison, fits)
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["b", "a"]
    assert ax.lines[-1].get_xdata()[1] == pytest.approx(fits["a"].aic - fits["b"].aic)
    assert list(table.index) == ["b", "a"]


def test_idf_curves_are_the_models_and_its_points_the_records():
    uccle = ev.datasets.load("uccle")
    estimate = ev.IDF(uccle).estimate()
    ax, table = draw(ev.plot_idf, estimate, [2, 100])
    expected = estimate.intensities("24h", [2, 100])
    np.testing.assert_allclose(table.loc[24.0, expected.columns], expected)
    assert table.loc[(24.0, 2), "observed"] == pytest.approx(uccle.median().max() / 24)
    assert np.isnan(table.loc[(24.0, 100), "observed"])
    assert ax.get_ylabel() == "Intensity (mm/h)"


def test_ratio_diagram_matches_scipy():
    sites = pd.DataFrame(stats.gumbel_r.rvs(50, 10, size=(40, 6), random_state=0)).add_prefix("s")
    table = draw(ev.plot_lmoment_ratios, sites)[1]
    np.testing.assert_allclose(table[["t3", "t4"]].T, stats.lmoment(sites.to_numpy(), [3, 4]))


def test_dependence_plot_shows_both_estimates():
    shared, *own = stats.gumbel_r.rvs(size=(3, 200), random_state=0)
    estimate = ev.Bivariate(*np.maximum(shared, own)).estimate()
    middle = draw(ev.plot_dependence, estimate)[1].loc[0.5]
    # Half of each margin is the shared value, so A(1/2) = 3/4.
    assert middle["observed"] == pytest.approx(0.75, abs=0.05)
    assert middle["lower"] < middle["estimate"] < middle["upper"] < 1


def test_users_text_is_never_mathtext(sea):
    name = r"_loss $\nosuch{$ a"
    values = sea["sea_level"].rename(name)
    values.attrs["units"] = "$ per $"
    estimate = ev.GEV(values).estimate()
    for plot, given in (
        (ev.plot_quantiles, estimate),
        (ev.plot_series, estimate),
        (ev.plot_return_levels, {name: estimate, "other": estimate}),
    ):
        ax = draw(plot, given)[0]
        ax.figure.savefig(io.BytesIO(), format="svg")
        assert r"\$ per \$" in ax.get_ylabel()
    assert len(ax.get_legend().get_texts()) == 2


@pytest.mark.parametrize("name", OF_A_FIT)
def test_failed_fit_is_marked(fit, name):
    with pytest.warns(ev.EvbayesWarning):
        failed = fit.model.fit(draws=20, seed=1)
    with pytest.warns(ev.EvbayesWarning, match="failed its diagnostics"):
        ax, table = draw(getattr(ev, name), failed)
    assert any("UNRELIABLE" in text.get_text() for text in ax.texts)
    assert table.columns.name == "UNRELIABLE"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("plot_covariate", {}, "no covariates"),
        ("plot_idf", {}, "no durations"),
        ("plot_dependence", {}, "no dependence function"),
        ("plot_mean_residual_life", {}, "no one threshold"),
        ("plot_predictive_check", {"statistic": "mean"}, "l_skewness"),
        ("plot_quantiles", {"site": "a"}, "takes no site"),
        ("plot_return_levels", {"site": "a"}, "takes no site"),
        ("plot_return_levels", {"periods": [0.5, 2]}, "longer than one block"),
        ("plot_probabilities", {"ci_prob": 95}, "between 0 and 1"),
        ("plot_shape", {"ax": [1]}, "one matplotlib Axes"),
        ("plot_data", {}, "takes the Axes"),
    ],
)
def test_bad_requests_are_refused(fit, name, options, message):
    with pytest.raises(ev.InputError, match=message):
        getattr(ev, name)(fit, **options)


@pytest.fixture(scope="module")
def stack(fit):
    """Its heavier fit has no covariate, and the weights are set so that both count."""
    trend = ev.GEV("sea_level", ev.datasets.load("portpirie"), location="year").fit(seed=1)
    return replace(ev.stack({"still": fit, "trend": trend}), _weights=np.array([0.6, 0.4]))


def test_a_stack_is_drawn_with_its_own_levels(stack):
    table = draw(ev.plot_return_levels, stack, periods=[10, 100])[1]
    levels = stack.return_levels([10, 100], at={"year": 1987})
    np.testing.assert_allclose(table[levels.columns].dropna(), levels)
    # The trend is slight, so the observations hardly move.
    np.testing.assert_allclose(table["observed"].dropna(), np.sort(stack.model.observed), atol=0.05)
    table = draw(ev.plot_covariate, stack, periods=100, at={"year": [1930, 1980]})[1]
    np.testing.assert_allclose(table, stack.return_levels(100, at={"year": [1930, 1980]}))


@pytest.mark.parametrize(
    "name",
    sorted(
        {*plots.__all__}
        - {f"plot_{n}" for n in ("return_levels", "covariate", "comparison", "data", "hyetograph")}
    ),
)
def test_other_plots_ask_for_one_fit_of_a_stack(stack, name):
    with pytest.raises(ev.InputError, match=r"Pass one of its fits .*still"):
        getattr(ev, name)(stack)


def test_historical_floods_are_told_from_gauged_ones(fit):
    old = ev.Historical(threshold=4.6, years=80, floods=[4.65, 4.9])
    ax, table = draw(ev.plot_return_levels, ev.GEV(fit.model.observed, historical=old).estimate())
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert (list(lines["Historical"]), len(lines["Gauged"])) == ([4.65, 4.9], 65)
    assert table["historical"].sum() == 2
