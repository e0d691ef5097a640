"""The compiled parts, each against something that does not share their code."""

import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import evbayes as ev
from evbayes.errors import quiet
from evbayes.grid import blocks, compiled, density, mixture, posterior, streams, summaries
from evbayes.inference import compat

log_posterior = numba.njit(lambda *arguments: density.log_posterior(*arguments))

RNG = np.random.default_rng(0)
YEAR = np.arange(1980, 2020)
SOI = RNG.normal(size=40)
VALUES = 100 + 0.3 * (YEAR - 2000) + stats.genextreme.rvs(-0.1, 0, 8, size=40, random_state=RNG)
VALUES[[3, 17]] = np.nan
PRIORS = [
    *(ev.priors.weak(), ev.priors.gml(), ev.priors.uniform(-0.6, 0.8), ev.priors.normal(0.1, 0.2)),
    *(ev.priors.beta(2, 3, 0.05, 0.6), ev.priors.pc(), ev.priors.flat()),
]
PEAKS = {"threshold": 97, "obs_per_year": 2}
FORMS = [{}, {"location": "year + soi"}, PEAKS, PEAKS | {"scale": "year"}]
CASES = [form | {"shape_prior": prior} for form in FORMS for prior in PRIORS] + [
    # About the year 0, the coefficients would cancel to five digits fewer than this test compares.
    {"location": "I(year - 2000) + I((year - 2000)**2)", "scale": "soi"},
    {"location": "year", "scale": "year", "minima": True},
    {"shape": 0},
    {"shape": -0.2, "minima": True},
    {"threshold": 97, "years": 30, "shape": 0},
]


def prepared(monkeypatch, options):
    """The plan and the standardised record that ``fit_many`` makes of the one cell."""
    seen, prepare = [], blocks.prepare

    def spy(plan, inputs):
        seen.extend([plan, prepare(plan, inputs)])
        return seen[-1]

    monkeypatch.setattr(blocks, "prepare", spy)
    array = xr.DataArray(VALUES, {"year": YEAR, "soi": ("year", SOI)}, "year")
    with quiet():
        ev.fit_many(array, dim="year", periods=50, draws=500, **options)
    return seen


def evaluate(plan, cells, points, anchored):
    batch = cells.batch
    cell = density.CellData(
        *(batch.values[0], batch.location[0], batch.scale[0], density.shape_numbers(plan.shape)),
        *(bool(plan.peaks), anchored, batch.location_sd[0], batch.events[0], batch.trials[0]),
    )
    rows = np.empty((len(plan.parameters), points.shape[1]))
    return log_posterior(cell, np.ascontiguousarray(points), rows), rows


def plain_points(plan, cells, named, free):
    """The kernel's coordinates of the PyMC model's parameters."""
    size = len(named["sigma"])
    mu, scale = (
        np.reshape([named[f"{role}[{label}]"] for label in terms.labels], (-1, size))
        for role, terms in (("mu", plan.location), ("log_sigma", plan.scale))
    )
    unit = cells.unit[0]
    if plan.peaks:
        second = free["log_rate_standard"]
    else:
        second = (plan.sign * (named["mu"] + cells.location.means[0] @ mu) - cells.centre[0]) / unit
    rows = [np.log(named["sigma"] / unit) + cells.scale.means[0] @ scale, second]
    rows += [*np.linalg.solve(cells.location.inverse[0], plan.sign * mu / unit)]
    rows += [*np.linalg.solve(cells.scale.inverse[0], scale)]
    if not plan.fixed_shape:
        # PyMC maps a bound above with the opposite sign.
        rows.append(free["xi"] * (-1 if plan.shape.support == (-np.inf, 1) else 1))
    return np.array(rows)


@pytest.mark.parametrize("options", CASES, ids=lambda case: " ".join(map(str, case.values())))
def test_log_posterior_is_that_of_the_pymc_model(monkeypatch, options):
    table = pd.DataFrame({"y": VALUES, "year": YEAR, "soi": SOI})
    with quiet():
        model = (ev.GPD if "threshold" in options else ev.GEV)("y", table, **options)
    target = model._target("textbook")[0]
    start = target.start()
    points = start + 0.2 * np.random.default_rng(1).normal(size=(200, len(start)))
    theirs, named = target.log_density(points), target.named(points)
    free = dict(zip([rv.name for rv in target.program.model.free_RVs], points.T, strict=True))

    plan, cells = prepared(monkeypatch, options)
    ours, rows = evaluate(plan, cells, plain_points(plan, cells, named, free), anchored=False)

    inside = theirs > -1e4
    assert inside.sum() > 50
    assert (ours[~inside] < -9e3).all()
    # The default priors' terms are of order 1e-3 here, so a wrong one would show.
    assert np.ptp(ours[inside] - theirs[inside]) < 1e-7
    draws = posterior.Draws.of(plan, cells, np.arange(1), rows[None], np.ones((1, 200)))
    for name in {"xi", "rate"} & set(model._parameters + model._ancillary):
        np.testing.assert_allclose(getattr(draws, name)[0], named[name], atol=1e-12)


@pytest.mark.parametrize("options", [*FORMS, *CASES[-5:]], ids=str)
def test_anchoring_is_only_a_change_of_variables(monkeypatch, options):
    plan, cells = prepared(monkeypatch, options)
    size = len(plan.parameters) - plan.fixed_shape
    points = 0.4 * np.random.default_rng(2).normal(size=(size, 100))
    points[0] += 1.2
    moved = 1 if plan.peaks else 2

    def plain(points):
        return np.vstack([evaluate(plan, cells, points, True)[1][:moved], points[moved:]])

    steps = 1e-6 * np.eye(size)[:, :, None]
    jacobian = np.array([plain(points + step) - plain(points - step) for step in steps]) / 2e-6
    expected = evaluate(plan, cells, plain(points), False)[0] + np.linalg.slogdet(jacobian.T)[1]
    anchored = evaluate(plan, cells, points, True)[0]
    assert np.isfinite(anchored).all()
    np.testing.assert_allclose(anchored, expected, atol=1e-5)


def test_elementary_functions_match_numpy():
    log1p = numba.njit(lambda x: compiled.log1p(x))
    exp = numba.njit(lambda x: compiled.exp(x))
    x = np.r_[
        np.logspace(-300, 300, 601), -np.logspace(-300, -1e-9, 300), np.arange(-0.99, 3, 0.01)
    ]
    np.testing.assert_allclose([log1p(v) for v in x], np.log1p(x), rtol=1e-15)
    x = np.linspace(-700, 700, 2001)
    np.testing.assert_allclose([exp(v) for v in x], np.exp(x), rtol=1e-13)
    assert np.isnan([*map(log1p, (-1.0, -2.0, np.inf, np.nan)), exp(np.nan)]).all()


def test_streams_are_splitmix64_and_the_proposal_draws_from_its_own_density():
    @numba.njit
    def run(proposal, stream):
        first = streams.uniforms(stream, 1, 1)[0, 0]
        points = mixture.random(proposal, 200_000, stream)
        return first, points, mixture.densities(proposal, points)[0][-1]

    roots = np.array([[[1, 0, 0], [0.5, 1, 0], [0, -0.3, 0.7]], 1.5 * np.eye(3)])
    proposal = mixture.Proposal(np.array([0.3, 0.7]), np.array([[1.0, 0, 0], [0, 0, -1]]), roots)
    first, points, height = run(proposal, np.zeros(1, np.uint64))
    assert first == pytest.approx(0xE220A8397B1DCDAF / 2**64, abs=1e-15)

    exact = sum(
        share * part * stats.multivariate_t(centre, width**2 * root @ root.T, df=6).pdf(points.T)
        for share, centre, root in zip(*proposal, strict=True)
        for part, width in ((0.92, 1), (0.08, 2))
    )
    assert np.ptp(np.log(height / exact)) < 1e-10
    for law in (stats.multivariate_normal(np.zeros(3)), stats.multivariate_t(np.ones(3), 9, df=9)):
        weights = law.pdf(points.T) / exact
        assert weights.mean() == pytest.approx(1, abs=4 * stats.sem(weights))


@pytest.mark.parametrize("width", [0.6, 0.9, 1.5])
def test_pareto_k_is_that_of_arviz(width):
    # The two generations of ArviZ round the tail's length differently, unless the size is a square.
    x = np.random.default_rng(3).normal(0, width, (3, 3600))
    log_weights = stats.norm.logpdf(x) - stats.norm.logpdf(x, 0, width)
    expected = [compat.psis(row)[1] for row in log_weights]
    np.testing.assert_allclose(summaries.pareto_k(np.exp(log_weights)), expected, atol=1e-3)


def test_equal_weights_give_the_usual_quantiles_and_the_size_that_arviz_finds():
    x, points = np.random.default_rng(4).gumbel(size=(1, 40_000)), np.array([0.5, 0.025, 0.975])
    found, size = summaries.quantiles(x, np.full(x.shape, 1 / x.size), points)
    np.testing.assert_allclose(found[0], np.quantile(x, points, method="hazen"), atol=1e-8)
    for method in ("bulk", "tail"):
        assert size[0] == pytest.approx(compat.ess(x.reshape(4, -1), method), rel=0.05)


def test_effective_size_tells_the_error_of_the_worst_quantile():
    x = np.random.default_rng(5).standard_t(3, (600, 2000)) * 0.6 - 0.5
    weights = stats.norm.pdf(x) / stats.t.pdf(x, 3, -0.5, 0.6)
    points = np.array([0.05, 0.5, 0.95])
    found, sizes = summaries.quantiles(x, weights / weights.sum(axis=1, keepdims=True), points)
    actual = points * (1 - points) / stats.norm.cdf(found).var(axis=0)
    assert actual.min() < actual.max() / 3
    assert np.median(sizes) == pytest.approx(actual.min(), rel=0.2)


@pytest.mark.parametrize("pareto", [False, True])
@pytest.mark.parametrize("shapes", [(-1.5, -0.5), (-0.3, 0.3), (0, 0), (0.5, 3)])
@pytest.mark.parametrize("period", [1.1, 100, 1e7])
def test_predictive_level_solves_its_equation(pareto, shapes, period):
    rng = np.random.default_rng(6)
    mu, sigma, xi = rng.normal(size=500), rng.lognormal(0, 0.3, 500), rng.uniform(*shapes, 500)
    weights = rng.dirichlet(np.ones(500))
    law = stats.genpareto(xi, 0 * mu, sigma) if pareto else stats.genextreme(-xi, mu, sigma)
    levels = law.isf(1 / period)
    expected = optimize.brentq(
        lambda level: weights @ law.sf(level) * period - 1, levels.min(), levels.max(), maxiter=999
    )
    arrays = (mu * (not pareto), sigma, xi, weights * period, np.quantile(levels, [0.5, 0.1, 0.9]))
    found = summaries.predictive_levels(*(array[None] for array in arrays), pareto=pareto)
    assert found[0] == pytest.approx(expected, rel=1e-7)
