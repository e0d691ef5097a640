"""The file of a saved fit: one netCDF-4 file, described in ``docs/saving.md``."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from evbayes._core import limits
from evbayes._core.files import write_netcdf
from evbayes._core.registry import Rebuildable
from evbayes.errors import InputError
from evbayes.inference.sampling import Posterior
from evbayes.storage import codec

FORMAT_VERSION = 2
_ARRAYS = "evbayes_arrays"


@dataclass(frozen=True)
class Stored:
    """What a file holds. ``header`` is its JSON, with the model's arguments still encoded."""

    header: dict[str, Any]
    arrays: codec.Arrays
    groups: dict[str, xr.Dataset]
    intact: bool
    """False if it has a checksum and does not match it."""


def write(
    path: str | PathLike[str],
    model: Rebuildable,
    groups: Mapping[str, xr.Dataset],
    posterior: Posterior,
    facts: Mapping[str, Any],
) -> None:
    arrays: codec.Arrays = {}
    header = {
        "format_version": FORMAT_VERSION,
        "model": type(model).__name__,
        "arguments": {
            name: codec.encode(value, arrays) for name, value in model._arguments.items()
        },
        "edition": model._edition,
        "diagnostics": _diagnostics(posterior),
        "inflation": codec.encode(posterior.inflation, arrays),
        **facts,
    }
    data = xr.Dataset(
        {key: ([f"{key}_{i}" for i in range(a.ndim)], a) for key, a in arrays.items()}
    )
    header["checksum"] = _checksum(header, {**groups, _ARRAYS: data})
    root = xr.Dataset(attrs={"evbayes": json.dumps(header, allow_nan=False)})
    tree = xr.DataTree.from_dict({"/": root, **groups, _ARRAYS: data})
    packed = {key: {"zlib": True, "complevel": 1} for key, a in arrays.items() if a.size > 1000}
    write_netcdf(path, tree, encoding={f"/{_ARRAYS}": packed})


def write_members(
    path: str | PathLike[str],
    model: Rebuildable,
    posteriors: Sequence[Posterior],
    members: Sequence[Mapping[str, Any]],
    facts: Mapping[str, Any],
) -> None:
    """Several fits of one record, whose models differ from ``model`` in their threshold."""
    groups = {
        f"{group}_{number}": xr.Dataset({k: (("chain", "draw"), v) for k, v in arrays.items()})
        for number, own in enumerate(posteriors)
        for group, arrays in (("posterior", own.values), ("sample_stats", own.statistics))
    }
    pairs = zip(members, posteriors, strict=True)
    listed = [{**member, "diagnostics": _diagnostics(own)} for member, own in pairs]
    write(path, model, groups, posteriors[-1], {**facts, "members": listed})


def _diagnostics(posterior: Posterior) -> dict[str, Any]:
    return {name: codec.encode(value, {}) for name, value in asdict(posterior.diagnostics).items()}


def read(path: str | PathLike[str]) -> Stored:
    source = Path(path).expanduser()
    if not source.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    try:
        with xr.open_datatree(source.resolve(), engine="h5netcdf") as tree:
            header = json.loads(tree.attrs["evbayes"])
            version = int(header["format_version"])
            limits.BYTES.check(tree.nbytes, str(path))
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
            stated = header.pop("checksum", None)
            intact = stated is None or stated == _checksum(header, groups)
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path} may not be opened. Check its permissions.") from None
    except Exception as error:  # Damaged bytes can end in nearly any error of the libraries.
        raise InputError(
            f"{path} is not a saved fit, or it is damaged. Load a file that fit.save() wrote; "
            "for a data file use evbayes.read()."
        ) from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this evbayes reads up to "
            f"{FORMAT_VERSION}. Upgrade evbayes to open it."
        )
    if version == 1:
        header |= {"edition": 1, "inflation": None}
    arrays = {str(key): array.to_numpy() for key, array in groups.pop(_ARRAYS, {}).items()}
    groups = {name: group.drop_encoding() for name, group in groups.items()}
    return Stored(header, arrays, groups, intact)


def _checksum(header: Mapping[str, Any], groups: Mapping[str, xr.Dataset]) -> str:
    """Of the values alone, so that it holds however a library lays them out in the file."""
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for group in sorted(groups):
        for name in sorted(map(str, groups[group].data_vars)):
            values = groups[group][name].to_numpy()
            if values.dtype.kind == "f":
                values = np.where(np.isnan(values), np.nan, values)
            digest.update(f"{group}/{name}{list(values.shape)}".encode())
            digest.update(values.astype("<f8" if values.dtype.kind == "f" else "<i8").tobytes())
    return f"sha256:{digest.hexdigest()}"
