"""Writing a grid's result to Zarr a chunk at a time, so that a stopped run can be resumed.

The folder ``<target>.partial`` holds the store, a mark for each finished chunk, and ``run.json``
with the seed and digests of the data and the settings. Cells yet to be fitted would look sound,
so the store takes the target's name only when it is whole.
"""

import hashlib
import json
import secrets
import shutil
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import pairwise, product
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from evbayes import __version__
from evbayes._core.files import naming, write_whole
from evbayes._core.process import filtered
from evbayes._core.progress import progress
from evbayes.errors import InputError

Region = dict[Any, slice]

_CHUNKS_FOR_A_CLUSTER = 32
_NO_SETTINGS = ("seed", "threads", "progressbar")


def computed(result: xr.Dataset, done: Container[int]) -> Iterator[tuple[int, Region, xr.Dataset]]:
    """The number, place and fitted variables of each chunk that is not done; none if not lazy."""
    if (status := result["status"]).chunks is None:
        return
    import dask

    lazy = xr.Dataset({k: v.variable for k, v in result.items() if v.chunks is not None})
    edges = [pairwise(np.cumsum([0, *sizes]).tolist()) for sizes in status.chunks]
    regions = [
        dict(zip(status.dims, (slice(*e) for e in ends), strict=True)) for ends in product(*edges)
    ]
    waiting = [number for number in range(len(regions)) if number not in done]
    step = 1 if dask.config.get("scheduler", "") == "synchronous" else _CHUNKS_FOR_A_CLUSTER
    for first in progress(range(0, len(waiting), step), "chunks"):
        numbers = waiting[first : first + step]
        parts = dask.compute(*(lazy.isel(regions[number]) for number in numbers))
        yield from ((n, regions[n], part) for n, part in zip(numbers, parts, strict=True))


@dataclass(frozen=True)
class Run:
    target: Path
    facts: dict[str, Any]

    @classmethod
    def of(cls, source: Path, target: Path, options: Mapping[str, Any]) -> Self:
        """A new run, or the unfinished one if it had the same data and settings."""
        stored = cls(target, {})._stored()
        settings = {k: v for k, v in options.items() if v is not None and k not in _NO_SETTINGS}
        if (seed := options.get("seed")) is None:
            seed = stored.get("seed", secrets.randbits(32))
        facts = {"data": _digest(source), "settings": _token(settings), "seed": seed}
        run = cls(target, facts | {"version": __version__})
        if other := [name for name in run.facts if stored and stored.get(name) != run.facts[name]]:
            raise InputError(
                f"{run.folder} holds an unfinished run that differs from this one in its "
                f"{' and '.join(other)}. Repeat that run to resume it, or delete the folder."
            )
        return run

    @property
    def seed(self) -> int:
        return self.facts["seed"]

    @property
    def folder(self) -> Path:
        return self.target.with_name(f"{self.target.name}.partial")

    def write(self, result: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
        """Fit and write the chunks that are lacking. Return every cell's status and doubts."""
        store = self.folder / "store"
        if not self._stored():
            self._begin(result)
        try:
            for number, region, part in computed(result, self._done()):
                with naming(self.target):
                    part.to_zarr(store, region=region, consolidated=False)
                    (self.folder / f"done-{number}").touch()
        except BaseException:
            if not self._done():
                shutil.rmtree(self.folder)
            raise
        with xr.open_zarr(store, chunks=None, consolidated=False) as written:
            flags = written["status"].to_numpy(), written["doubts"].to_numpy()
        with naming(self.target):
            # A folder cannot be swapped for another, so the old one steps aside.
            if self.target.exists():
                self.target.rename(self.folder / "earlier")
            store.rename(self.target)
            shutil.rmtree(self.folder)
        return flags

    def _begin(self, result: xr.Dataset) -> None:
        with naming(self.target), filtered("ignore", message="Consolidated metadata is currently"):
            if self.folder.exists():
                shutil.rmtree(self.folder)
            self.folder.mkdir()
            options: Any = {"compute": result["status"].chunks is None}
            result.to_zarr(self.folder / "store", **options)
        write_whole(self.folder / "run.json", json.dumps(self.facts, default=int).encode())

    def _done(self) -> set[int]:
        return {int(mark.name.removeprefix("done-")) for mark in self.folder.glob("done-*")}

    def _stored(self) -> dict[str, Any]:
        """The facts of an unfinished run, if there is one."""
        names = {path.name for path in self.folder.iterdir()} if self.folder.is_dir() else set()
        try:
            if {"run.json", "store"} <= names:
                return dict(json.loads((self.folder / "run.json").read_text()))
        except (ValueError, TypeError):
            names.add("damaged")
        ours = ("run.json", "store", "earlier", "done-", ".")
        if self.folder.is_file() or not all(name.startswith(ours) for name in names):
            raise InputError(f"{self.folder} is not a run that can be resumed. Move or delete it.")
        return {}


def _digest(source: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, [source, *source.rglob("*")])):
        with path.open("rb") as file:
            digest.update(str(path.relative_to(source)).encode())
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _token(options: Mapping[str, Any]) -> str:
    """Without dask a grid is one chunk, and there is nothing to resume."""
    if not find_spec("dask"):
        return ""
    from dask.base import tokenize

    # A prior keeps what it has computed, which is no part of its meaning.
    return tokenize(sorted((k, repr(v) if k == "shape_prior" else v) for k, v in options.items()))
