"""Lazy arrays, a cluster, and files."""

import sys
import time

import numpy as np
import pytest
import xarray as xr

import evbayes as ev
from evbayes.errors import quiet
from evbayes.grid import dataset, fit_file, stores

dask = pytest.importorskip("dask")
OPTIONS = {"dim": "year", "periods": [10, 100], "seed": 1}


def never(*_, **__):
    raise AssertionError("computed too early")


@pytest.mark.parametrize("chunks", [{}, {"lat": 1, "lon": 2}, {"year": 7, "lon": (1, 4)}])
def test_chunks_keep_it_lazy_and_change_nothing(maxima, chunks):
    grid, warmth = maxima(40, 3, 5), maxima(40, 3, 5, seed=1)
    grid[:, 0, 0], grid[:, 1, 1], grid[:9, 2, 2] = np.nan, 3, np.nan
    with dask.config.set(scheduler=never):
        lazy = ev.fit_many(grid.chunk(chunks), covariates={"t": warmth.chunk(lat=2)}, **OPTIONS)
    assert all(values.chunks for values in lazy.values())
    with quiet():
        eager = ev.fit_many(grid, covariates={"t": warmth}, **OPTIONS)
    xr.testing.assert_identical(lazy.compute(), eager)


def test_peaks_over_a_lazy_threshold(daily):
    options = {"dim": "time", "periods": 20, "seed": 1, "decluster": 2, "covariates": "time"}
    chunked = daily.chunk(time=1000, site=1)
    with dask.config.set(scheduler=never):
        lazy = ev.fit_many(chunked, threshold=chunked.max("time") / 3, **options)
    eager = ev.fit_many(daily, threshold=daily.max("time") / 3, **options)
    xr.testing.assert_identical(lazy.compute(), eager)


def test_a_huge_chunk_is_split_into_short_tasks():
    import dask.array

    grid = xr.DataArray(dask.array.ones((60, 721, 1440), chunks=-1), dims=("year", "lat", "lon"))
    chunks = ev.fit_many(grid, **OPTIONS)["xi"].chunks
    assert dataset._TASK_CELLS / 4 < max(chunks[0]) * max(chunks[1]) <= dataset._TASK_CELLS


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_result(maxima, tmp_path):
    distributed = pytest.importorskip("distributed")
    grid = maxima(40, 16, 20)
    with quiet():
        local = ev.fit_many(grid, **OPTIONS)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        lazy = ev.fit_many(grid.chunk(lat=1), **OPTIONS).persist()
        tasks, deadline = distributed.futures_of(lazy["xi"].data), time.monotonic() + 300
        while not any(task.done() for task in tasks) and time.monotonic() < deadline:
            time.sleep(0.005)
        done = next(task for task in tasks if task.done())
        holder = client.who_has([done])[done.key][0]
        assert not all(task.done() for task in tasks)
        imported = client.run(lambda: {"pymc", "pytensor"} & set(sys.modules), workers=[holder])
        assert imported == {holder: set()}
        # It is killed, not retired, so what it had computed is lost.
        nanny = next(n for n in cluster.workers.values() if n.worker_address == holder)
        cluster.sync(nanny.process.process.kill)
        xr.testing.assert_identical(lazy.compute(), local)
        with quiet():
            fit_file(write(grid[:, :2], tmp_path / "in.nc"), tmp_path / "out.zarr", **OPTIONS)
        xr.testing.assert_equal(read(tmp_path / "out.zarr"), local.isel(lat=slice(2)))


def write(data, path):
    if path.suffix == ".zarr":
        data.to_zarr(path, consolidated=False)
    else:
        data.to_netcdf(path, engine="h5netcdf")
    return path


def read(path):
    if path.suffix == ".zarr":
        return xr.load_dataset(path, engine="zarr", consolidated=False)
    return xr.load_dataset(path, engine="h5netcdf")


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_a_result_survives_either_format(maxima, tmp_path, suffix):
    result = ev.fit_many(maxima().where(lambda x: x.lat > 40), covariates="year", **OPTIONS)
    again = read(write(result, tmp_path / f"levels{suffix}"))
    xr.testing.assert_equal(again, result)
    assert again["status"].dtype == np.int8
    assert again["status"].attrs["flag_meanings"].startswith("ok no_data")


@pytest.mark.parametrize("into", [".nc", ".zarr"])
@pytest.mark.parametrize("out_of", [".nc", ".zarr"])
def test_from_file_to_file(maxima, tmp_path, monkeypatch, out_of, into):
    monkeypatch.setattr(dataset, "_TASK_CELLS", 4)
    grid = maxima(40, 3, 7).assign_attrs(grid_mapping="crs")
    grid[:, 0, 0], grid[:, 1, 1] = np.nan, 3
    grid["lon"].attrs["bounds"] = "edges"
    data = grid.to_dataset().assign(
        soi=np.sin(grid.year), crs=0, edges=(("lon", "side"), np.ones((7, 2)))
    )
    data.attrs = {"title": "trial"} | ({"nested": {"a": True}} if out_of == ".zarr" else {})
    source, target = write(data, tmp_path / f"in{out_of}"), tmp_path / f"out{into}"
    write(xr.Dataset({"earlier": 1}), target)
    with pytest.warns(ev.EvbayesWarning, match="tied: 1"):
        counts = fit_file(source, target, periods=[10, 100], covariates="soi", seed=1)
    assert counts == {"ok": 19, "no_data": 1, "tied": 1}
    with quiet():
        expected = ev.fit_many(grid, covariates=data["soi"], **OPTIONS)
    written = read(target)
    xr.testing.assert_equal(written.drop_vars(["crs", "edges"]), expected)
    assert written.attrs["title"] == "trial"
    assert set(tmp_path.iterdir()) == {source, target}


def test_a_threshold_from_the_file_without_dask(daily, tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "find_spec", lambda name: None)
    data = xr.Dataset({"rain": daily, "high": daily.max("time") / 3})
    options = {"periods": 50, "seed": 1}
    fit_file(write(data, tmp_path / "in.nc"), tmp_path / "out.nc", threshold="high", **options)
    expected = ev.fit_many(daily, dim="time", threshold=data["high"], **options)
    xr.testing.assert_equal(read(tmp_path / "out.nc"), expected)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_a_failure_leaves_the_earlier_result(maxima, tmp_path, monkeypatch, suffix):
    source = write(maxima().to_dataset(), tmp_path / "in.nc")
    target = write(xr.Dataset({"earlier": 1}), tmp_path / f"out{suffix}")
    monkeypatch.setattr(dataset, "fit_block", never)
    with pytest.raises(AssertionError, match="too early"):
        fit_file(source, target, periods=10)
    assert list(read(target)) == ["earlier"]
    assert set(tmp_path.iterdir()) == {source, target}


def test_bad_paths_and_choices_are_refused(maxima, tmp_path):
    write(xr.Dataset({"rain": maxima(), "snow": maxima()}), tmp_path / "in.nc")
    (tmp_path / "text.nc").write_text("year,rain")
    (tmp_path / "folder.zarr").mkdir()
    for source, target, options, message in [
        ("absent.nc", "out.nc", {}, "no file"),
        ("text.nc", "out.nc", {}, "cannot be read"),
        ("folder.zarr", "out.nc", {}, "not a Zarr store"),
        ("in.nc", "in.nc", {}, "overwrite"),
        ("in.nc", "folder.zarr", {}, "is a folder"),
        ("in.nc", "absent/out.nc", {}, "does not exist"),
        ("in.nc", "out.nc", {}, "rain, snow"),
        ("in.nc", "out.nc", {"variable": "hail"}, "no variable 'hail'"),
    ]:
        with pytest.raises(ev.InputError, match=message):
            fit_file(tmp_path / source, tmp_path / target, periods=10, **options)
