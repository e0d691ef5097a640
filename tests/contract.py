"""What must hold for every model. The fixture ``check_contract`` runs it."""

import numpy as np
import pandas as pd
import pytest

import evbayes as ev
from evbayes.inference.program import Program, Target


def check(model, other, *, at=None, folder, **fit_options):
    """``other`` has the same specification as ``model``, on other data."""
    fit = model.fit(seed=1, progressbar=False, **fit_options)
    assert fit.diagnostics.ok, fit.diagnostics
    compiled_graph_serves_other_data(model, other)
    hooks_have_their_shapes(fit)
    for which in (model._selections()[0], model._selections()[-1]):
        levels_and_periods_agree(fit, at, which)
    survives_saving(fit, at, folder / "contract.nc")
    assert model.build().observed_RVs[0].name.rpartition("::")[2] == "y"
    assert "<table" in model._repr_html_()
    assert "<table" in fit._repr_html_()
    with pytest.raises(AttributeError):
        model.anything = 1
    return fit


def compiled_graph_serves_other_data(model, other):
    """No number from the first record may be left in the graph that the second one reuses."""
    model._target("anchored")
    reused = other._target("anchored")[0]
    built, graph = other._build("anchored")
    fresh = Target(Program(built, [], graph.starts, jacobian=True), reused.data)
    points = fresh.start() + 0.01 * np.random.default_rng(0).normal(size=(5, len(fresh.start())))
    assert np.isfinite(fresh.log_density(points)).any()
    np.testing.assert_allclose(reused.log_density(points), fresh.log_density(points), rtol=1e-10)


def hooks_have_their_shapes(fit):
    model, observed = fit.model, fit.model.observed
    draws = {name: values[:7] for name, values in fit._draws.items()}
    pointwise = model._log_likelihood(draws)
    assert pointwise.shape == (7, len(observed))
    assert np.isfinite(pointwise).all()
    assert model._replicate(draws, np.random.default_rng(0)).shape == (7, *observed.shape)
    probabilities = model._probabilities(draws)
    assert probabilities.shape == (7, *observed.shape)
    assert 0 <= np.nanmin(probabilities) <= np.nanmax(probabilities) <= 1
    rows = np.array([0, 2])
    np.testing.assert_allclose(model._take(rows)._log_likelihood(draws), pointwise[:, rows])
    assert {"level", "period"} <= set(model._empirical(**model._selections()[0]))
    assert model._years > 0


def levels_and_periods_agree(fit, at, which):
    table = fit.return_levels([10, 100], at=at, **which)
    assert list(table.columns) == ["median", "lower", "upper", "predictive"]
    assert (table["lower"] < table["median"]).all()
    assert (table["median"] < table["upper"]).all()
    for column in ("median", "predictive"):
        back = fit.return_periods(table[column], at=at, **which)
        np.testing.assert_allclose(back[column], [10, 100], rtol=1e-5)


def survives_saving(fit, at, path):
    fit.save(path)
    loaded, which = ev.load(path), fit.model._selections()[0]
    assert type(loaded) is type(fit)
    assert (loaded.seed, loaded.warnings) == (fit.seed, fit.warnings)
    assert loaded.diagnostics == fit.diagnostics
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    pd.testing.assert_frame_equal(
        loaded.return_levels([50], at=at, **which), fit.return_levels([50], at=at, **which)
    )
    np.testing.assert_array_equal(loaded.model.observed, fit.model.observed)
    np.testing.assert_array_equal(loaded.idata.log_likelihood["y"], fit.idata.log_likelihood["y"])
