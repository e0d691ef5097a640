"""Opening a saved fit."""

from os import PathLike
from typing import Any

import evbayes
from evbayes.errors import InputError, warn
from evbayes.inference.diagnostics import Diagnostics
from evbayes.inference.sampling import Posterior
from evbayes.models.base import Model
from evbayes.results.fit import Fit
from evbayes.results.guard import contradictions
from evbayes.storage import codec, netcdf


def load(path: str | PathLike[str]) -> Fit[Model]:
    """Open a file that ``fit.save`` wrote, under either generation of PyMC.

    The file holds numbers and JSON only, and opening it runs no code from it.
    """
    stored = netcdf.read(path)
    _import_models(stored.header)
    try:
        fit = _rebuilt(stored)
    except (KeyError, TypeError, AttributeError, IndexError) as error:
        raise InputError(
            f"{path} is damaged, or was written by a later evbayes: {error!r} is not understood. "
            "Upgrade evbayes, or fit the model again."
        ) from error
    if failure := fit._failure:
        warn(failure)
    return fit


def _import_models(node: Any) -> None:
    """Import the exported models that a header names, which makes them known to the decoder."""
    if isinstance(node, dict):
        for name in (node.get("model"), node.get("class")):
            if name in evbayes.__all__:
                getattr(evbayes, name)
        node = list(node.values())
    for item in node if isinstance(node, list) else ():
        _import_models(item)


def _rebuilt(stored: netcdf.Stored) -> Fit:
    header, groups = stored.header, stored.groups

    def decoded(name: str) -> dict:
        return {key: codec.decode(value, stored.arrays) for key, value in header[name].items()}

    def arrays(group: str) -> dict:
        return {name: array.to_numpy() for name, array in groups[group].items()}

    model: Any = Model._kinds[header["model"]]._quietly(decoded("arguments"), header["edition"])
    values = arrays("posterior")
    if missing := [name for name in model._parameters if name not in values]:
        raise KeyError(missing[0])
    posterior = Posterior(
        values,
        arrays("sample_stats"),
        Diagnostics(**decoded("diagnostics")),
        codec.decode(header["inflation"], stored.arrays),
    )
    warnings = list(header["warnings"])
    if header["format_version"] == 1:
        warnings += map(warn, contradictions(model, posterior.flat()))
    made = header["seed"], posterior, header["sampler"], header["versions"]
    return model._fit_class(model, tuple(warnings), *made, groups)
