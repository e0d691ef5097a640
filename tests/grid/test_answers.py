"""A cell's answers are those of its record fitted alone."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import evbayes as ev
from evbayes.errors import quiet
from evbayes.series.questions import covariate_rows

PERIODS = [5, 100]
ENDS = {"": 0.5, "_lower": 0.025, "_upper": 0.975}


def assert_agrees(cell, model, at=None):
    """Each quantile has its rank among the single fit's draws, to 4.5 Monte Carlo errors."""
    fit = model.fit(seed=1, sampler="direct")
    assert fit.diagnostics.ok
    assert cell["status"] == 0
    assert cell["n_values"] == len(model.observed)
    share = 1 / float(cell["min_ess"]) + 1 / fit.diagnostics.min_ess
    levels = fit.return_level_draws(PERIODS, at=at).transpose("period", ...).to_numpy()
    for end, p in ENDS.items():
        pairs = [(cell[name + end], fit._draws[name]) for name in fit.summary().index]
        pairs += zip(cell[end[1:] or "median"], levels, strict=True)
        for ours, draws in pairs:
            assert np.mean(draws < float(ours)) == pytest.approx(
                p, abs=4.5 * np.sqrt(p * (1 - p) * share)
            )
    tail = model._tail(covariate_rows(at, model._covariates))(fit._draws)
    for period, level in zip(PERIODS, cell["predictive"].to_numpy(), strict=True):
        rates = tail.rate(level)
        assert rates.mean() == pytest.approx(1 / period, abs=4.5 * rates.std() * np.sqrt(share))


@pytest.mark.parametrize(
    ("years", "xi", "options"),
    [
        (60, 0.1, {}),
        (10, 0.3, {}),
        (40, -0.7, {}),
        (100, 0.7, {}),
        (25, -0.9, {"shape_prior": ev.priors.pc(1)}),
        (30, 0.1, {"shape_prior": ev.priors.gml(), "blocks_per_year": 4}),
        (30, 0, {"shape": 0}),
        (40, -0.2, {"minima": True}),
        (50, 0.1, {"location": "year", "at": {"year": 2030}, "minima": True}),
        (60, 0.1, {"location": ev.quadratic("year"), "scale": "year", "at": {"year": 2000}}),
    ],
    ids=str,
)
def test_gev_cell_agrees_with_a_single_fit(maxima, years, xi, options):
    grid = maxima(years, xi=xi) * (-1 if options.get("minima") else 1)
    grid[:2, 1, 2] = np.nan
    with quiet():
        result = ev.fit_many(grid, dim="year", periods=PERIODS, seed=1, **options)
        options = dict(options)
        at = options.pop("at", None)
        assert_agrees(result.isel(lat=1, lon=2), ev.GEV(grid[:, 1, 2].to_series(), **options), at)


def test_gridded_covariate_agrees_with_a_single_fit(maxima):
    warmth = maxima(50, seed=1) / 10
    warmth[4:9, 0, 1] = np.nan
    grid = maxima(50) + 3 * warmth.fillna(0)
    result = ev.fit_many(
        grid, dim="year", periods=PERIODS, covariates={"t": warmth}, location="t + year", seed=1
    )
    table = xr.Dataset({"y": grid, "t": warmth}).isel(lat=0, lon=1).to_dataframe()
    with quiet():
        model = ev.GEV("y", table, location="t + year")
    assert_agrees(result.isel(lat=0, lon=1), model, {"t": table["t"].iloc[-1], "year": 2020})


@pytest.mark.parametrize(
    "options",
    [{}, {"decluster": "72h"}, {"obs_per_year": 90}, {"years": 40}, {"scale": "year"}],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*but its dates cover")
def test_gpd_cell_agrees_with_a_single_fit(daily, options):
    threshold = daily.quantile(0.98, "time")
    at = {"year": 2009} if "scale" in options else None
    result = ev.fit_many(
        daily, dim="time", periods=PERIODS, threshold=threshold, seed=1, at=at, **options
    )
    with quiet():
        model = ev.GPD(daily[:, 3].to_series(), threshold=float(threshold[3]), **options)
    assert_agrees(result.sel(site="d"), model, at)


def test_copies_of_a_record_match_quadrature_and_scatter_as_the_effective_size_says():
    y = stats.genextreme.rvs(-0.1, 30, 8, size=25, random_state=2)
    grid = xr.DataArray(np.tile(y, (300, 1)), dims=("copy", "year"))
    result = ev.fit_many(grid, dim="year", periods=100, seed=1)

    edges = np.linspace(-1, 1, 101)
    mu, log_sigma = np.meshgrid(np.linspace(18, 45, 45), np.linspace(1, 3.6, 45))
    usual = stats.iqr(y) / 1.57
    prior = stats.norm.pdf(mu, np.median(y), 10 * y.std()) * stats.norm.pdf(
        log_sigma, np.log(usual), 3
    )
    mass = [
        stats.beta.pdf(xi, 4, 4, -1, 2)
        * (prior * stats.genextreme.pdf(y[:, None, None], -xi, mu, np.exp(log_sigma)).prod(0)).sum()
        for xi in edges[1:] - 0.01
    ]
    for end, p in ENDS.items():
        ranks = np.interp(result[f"xi{end}"], edges, np.r_[0, np.cumsum(mass)] / np.sum(mass))
        assert ranks.mean() == pytest.approx(p, abs=0.002 if p == 0.5 else 0.0006)
        assert 0.8 < p * (1 - p) / ranks.var() / result["min_ess"].median() < 5


def test_sound_cells_reach_the_effective_size_and_their_intervals_hold(maxima):
    xi = ev.priors.gml().random((20, 25), seed=1)
    with quiet():
        result = ev.fit_many(
            maxima(60, 20, 25, xi), dim="year", periods=100, seed=1, shape_prior=ev.priors.gml()
        ).squeeze()
    assert (result["status"] == 0).all()
    assert result["min_ess"].min() >= 1000
    truth = stats.genextreme.isf(0.01, -xi, 30, 8)
    held = ((result["lower"] < truth) & (truth < result["upper"])).mean()
    assert held == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(("factor", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_units_change_nothing(maxima, factor, offset):
    options = {"dim": "year", "periods": PERIODS, "covariates": "year", "seed": 1}
    usual, other = (ev.fit_many(grid, **options) for grid in (maxima(), maxima() * factor + offset))
    np.testing.assert_allclose(other["xi"], usual["xi"], atol=1e-6)
    for name in ("median", "lower", "upper", "predictive"):
        np.testing.assert_allclose((other[name] - offset) / factor, usual[name], rtol=1e-6)
