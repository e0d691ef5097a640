"""Cells that share their shape."""

import dask
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import evbayes as ev
from evbayes.errors import quiet
from evbayes.grid import Doubt
from tests.grid.fields import simulate

GRID, TRUTH = simulate(0, (14, 16), reach=1.5)
ASKED = {"dim": "year", "periods": 100, "seed": 1, "draws": 1000}


def pooled(grid=GRID, **options):
    with quiet():
        return ev.fit_many(grid, **ASKED | {"pool": ("lon", "lat")} | options)


@pytest.fixture(scope="module")
def result():
    return pooled()


def test_pooling_cuts_the_error_and_holds_the_truth(result):
    errors = [np.std(np.log(own["median"][0] / TRUTH)) for own in (result, pooled(pool=None))]
    assert errors[0] < 0.8 * errors[1]
    assert ((result["lower"] < TRUTH) & (result["upper"] > TRUTH)).mean() > 0.85


def test_it_stays_lazy_and_is_the_same_in_any_chunks(result):
    def refuse(*_, **__):
        raise AssertionError("computed too soon")

    for grid in (GRID.chunk(lat=5, lon=7), GRID.transpose("lon", "year", "lat").chunk(lat=1)):
        with dask.config.set(scheduler=refuse):
            lazy = pooled(grid, pool=("lat", "lon"))
        xr.testing.assert_equal(lazy.compute().transpose("period", "lat", "lon"), result)


def test_the_date_line_is_no_edge(result):
    moved = pooled(GRID.assign_coords(lon=(GRID["lon"] + 358) % 360 - 180))
    np.testing.assert_allclose(moved["xi"], result["xi"], atol=0.02)
    ax = ev.plot_map(moved, ax=Figure().subplots())
    assert np.ptp(ax.get_xlim()) < 5


def test_a_coast_is_pooled_and_a_lone_island_is_flagged():
    coast, island = GRID.where(GRID["lon"] == 0.5), GRID.where(GRID["lon"] + GRID["lat"] == 40)
    found = pooled(xr.concat([coast, island], "map").chunk(lon=4)).compute()
    assert ((found["status"] == 0).sum(["lat", "lon"]) == [14, 1]).all()
    assert (((found["doubts"] & Doubt.UNPOOLED) > 0).sum(["lat", "lon"]) == [0, 1]).all()
    widths = [
        (own["xi_upper"] - own["xi_lower"]).mean()
        for own in (found.isel(map=0), pooled(coast, pool=None))
    ]
    assert widths[0] < 0.85 * widths[1]


def test_two_climates_keep_their_own_shapes():
    halves = [simulate(seed, (12, 12), xi=xi, reach=0.5)[0] for seed, xi in ((1, -0.25), (2, 0.25))]
    found = pooled(
        xr.concat([halves[0], halves[1].assign_coords(lon=lambda g: g["lon"] + 3)], "lon")
    )
    np.testing.assert_allclose(
        [found["xi"][:, :9].mean(), found["xi"][:, -9:].mean()], [-0.25, 0.25], atol=0.07
    )


def test_stations_peaks_and_a_bounded_prior():
    stations = GRID.stack(cell=["lat", "lon"]).reset_index("cell")[:, ::5]
    options = {"threshold": stations.quantile(0.4, "year").drop_vars("quantile"), "years": 45}
    found, alone = pooled(stations, **options), pooled(stations, **options, pool=None)
    assert found["xi"].std() < 0.6 * alone["xi"].std()
    assert pooled(stations, shape_prior=ev.priors.uniform(0.2, 0.5))["xi_lower"].min() > 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pool": ("x", "y")}, "pool names 'x'"),
        ({"pool": "lon"}, "two names"),
        ({"shape": 0}, "fixes it"),
        ({"grid": GRID.assign_coords(lat=GRID["lat"] + 60)}, "outside -90 to 90"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ev.InputError, match=message):
        pooled(**options)


def test_it_takes_a_grid_that_was_joined_sliced_and_rechunked(result):
    wider = GRID.pad(lat=1).chunk(year=20, lon=9)
    joined = xr.concat([wider[{"year": slice(30)}], wider[{"year": slice(30, None)}]], "year")
    grid = joined[{"lat": slice(1, -1)}].chunk(year=-1, lat=6, lon=5)
    xr.testing.assert_equal(pooled(grid).compute(), result)
