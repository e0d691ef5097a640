"""Bad cells get a status where a single model would refuse, and never stop the rest."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import evbayes as ev
from evbayes.errors import quiet
from evbayes.grid import Doubt, Status, blocks, summaries

OPTIONS = {"dim": "year", "periods": [10, 100], "seed": 1}
ANSWERS = ["median", "lower", "upper", "predictive", "mu", "sigma", "xi"]


def test_bad_cells_are_nan_with_their_reason_and_the_rest_are_untouched(maxima):
    clean = maxima(40, 1, 10).squeeze("lat")
    grid = clean.copy()
    grid[:, 0], grid[:, 1], grid[:25, 2], grid[4:, 3] = np.nan, 7, 0, np.nan
    grid[5, 4], grid[5, 5], grid[5, 6], grid[5, 7] = np.inf, -9999, 1e20, -99.9
    with pytest.warns(ev.EvbayesWarning, match="7 of 10 cells.*bad_value: 4, too_few: 1, tied: 2"):
        result = ev.fit_many(grid.astype("float32"), **OPTIONS)
    meanings = np.array(result["status"].attrs["flag_meanings"].split())[result["status"]]
    assert [*meanings] == ["no_data", "tied", "tied", "too_few", *["bad_value"] * 4, "ok", "ok"]
    assert result[ANSWERS].isel(lon=slice(8)).to_dataarray().isnull().all()
    alone = ev.fit_many(clean[:, 8:].astype("float32"), **OPTIONS)
    xr.testing.assert_identical(result.isel(lon=[8, 9]), alone)


def test_a_mask_gives_no_warning_unless_it_covers_everything(maxima):
    grid = maxima()
    assert ev.fit_many(grid.where(grid.lat > 40), **OPTIONS)["status"].sum() == 3
    with pytest.warns(ev.EvbayesWarning, match="Every value"):
        ev.fit_many(grid * np.nan, **OPTIONS)


VALUE = st.one_of(
    st.integers(0, 3).map(float),
    st.integers(-200, 200).map(lambda n: n / 7),
    st.integers(0, 60).map(lambda n: {0: -9999.0, 1: np.inf, 2: 1e5, 3: -1e5}.get(n, n / 3)),
    st.sampled_from([0.0, np.nan]),
)
WORDS = {Doubt.SHORT: "rests largely", Doubt.TIES: "are tied", Doubt.OUTLIER: "far from"}


@settings(max_examples=60)
@given(
    st.lists(VALUE, min_size=4, max_size=25),
    st.sampled_from([{}, {"minima": True}, {"shape": 0}, {"threshold": 0.5, "years": 3}]),
)
def test_screening_is_that_of_the_single_models(values, options):
    with quiet():
        cell = ev.fit_many(xr.DataArray(values, dims="year"), draws=500, **OPTIONS, **options)
        try:
            model = (ev.GPD if "threshold" in options else ev.GEV)(values, **options)
        except ev.InputError:
            model = None
    assert (model is None) == (cell["status"] not in (Status.OK, Status.FAILED_DIAGNOSTICS))
    assert np.isfinite(cell["median"]).all() == (cell["status"] == 0)
    for doubt, words in WORDS.items() if cell["status"] == 0 else ():
        assert bool(int(cell["doubts"]) & doubt) == any(words in text for text in model._warnings)


def test_doubts_are_counted_and_kept(maxima):
    grid = maxima(80, 1, 4, xi=[0.1, 0.1, -0.9, 0.1]).squeeze("lat")
    grid[7, 1] *= 1000
    grid[30:, 3] = np.nan
    with pytest.warns(ev.EvbayesWarning, match="3 of 4 cells were fitted but"):
        result = ev.fit_many(grid, covariates="year", shape_prior=ev.priors.gml(), **OPTIONS)
    doubts = result["doubts"].to_numpy()
    assert doubts[1] & Doubt.OUTLIER
    assert [*doubts[[0, 2, 3]]] == [0, Doubt.PRIOR_CONFLICT, Doubt.EXTRAPOLATED]


def test_a_cells_own_covariate_can_be_bad(maxima):
    grid, other = maxima(40, 1, 6), maxima(40, 1, 6, seed=1)
    other[:, 0, 0], other[:, 0, 1], other[:, 0, 2] = 0.1, 2 * grid.year, grid[:, 0, 2]
    other[3, 0, 3], other[3, 0, 4] = np.inf, -9999
    with pytest.warns(ev.EvbayesWarning, match="bad_covariate: 5"):
        result = ev.fit_many(grid, covariates=["year", other.rename("t")], **OPTIONS)
    assert result["status"][0, 5] == 0


def test_a_cells_own_threshold_can_be_bad(daily):
    threshold = np.array([np.nan, 1e4, float(np.sort(daily[:, 2])[-9]), 20])
    with pytest.warns(ev.EvbayesWarning, match="3 of 4"):
        result = ev.fit_many(daily, dim="time", periods=[1, 10], threshold=threshold, seed=1)
    expected = [Status.BAD_SETTING, Status.TOO_FEW, Status.PERIOD_TOO_SHORT, Status.OK]
    assert result["status"].to_numpy().tolist() == expected


def test_events_on_a_regular_axis_are_doubted(daily):
    with pytest.warns(ev.EvbayesWarning, match="patchy: 4"):
        ev.fit_many(daily.where(daily > 20), dim="time", periods=10, threshold=20, seed=1)


@pytest.mark.parametrize("failures", [1, 2, 3, 4])
def test_a_failing_cell_is_retried_with_more_draws_and_then_flagged(maxima, monkeypatch, failures):
    grid, sizes, pareto_k = maxima(40, 1, 1), [], summaries.pareto_k
    usual = ev.fit_many(grid, **OPTIONS)

    def failing(weights):
        sizes.append(weights.shape[1])
        return pareto_k(weights) + 9 * (len(sizes) <= failures)

    monkeypatch.setattr(summaries, "pareto_k", failing)
    with quiet():
        result = ev.fit_many(grid, **OPTIONS)
    assert sizes == sorted(set(sizes))
    assert result["attempts"] == len(sizes)
    if failures == len(blocks._ATTEMPTS):
        assert result["status"] == Status.FAILED_DIAGNOSTICS
        assert result["pareto_k"] > 0.7
        assert result[ANSWERS].to_dataarray().isnull().all()
    else:
        assert result["min_ess"] > usual["min_ess"]
        np.testing.assert_allclose(result["median"], usual["median"], rtol=0.02)
