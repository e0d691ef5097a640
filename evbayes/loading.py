"""Opening a saved fit."""

import re
from os import PathLike
from typing import Any

import evbayes
from evbayes._core.messages import listing
from evbayes.errors import InputError, warn
from evbayes.inference.diagnostics import Diagnostics
from evbayes.inference.sampling import Posterior
from evbayes.models.base import Model
from evbayes.results.fit import Fit
from evbayes.results.guard import contradictions
from evbayes.storage import codec, netcdf

_SLOPE = re.compile(
    r"\b(mu|mean|mean_log|minimum|log_(sigma|sd|sd_log|scale|factor)|xi|skew|shape)\["
)


def load(path: str | PathLike[str]) -> Fit[Model]:
    """Open a file that ``fit.save`` wrote, under either generation of PyMC.

    The file holds numbers and JSON only, and opening it runs no code from it.
    """
    stored = netcdf.read(path)
    try:
        _import_models(stored.header)
        fit = _rebuilt(stored)
    except InputError as error:
        raise InputError(f"{path} holds a model that is refused. {error}") from error
    except (
        LookupError,
        TypeError,
        AttributeError,
        ValueError,
        ArithmeticError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"{path} is damaged, or was written by a later evbayes: {error!r} is not understood. "
            "Upgrade evbayes, or fit the model again."
        ) from error
    if not stored.intact:
        raise InputError(
            f"{path} is damaged or was edited: its content does not match its checksum. Restore "
            "it from a copy, or fit the model again."
        )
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
    slopes = set(filter(_SLOPE.search, values))
    if odd := sorted((set(model._parameters) - values.keys()) | (slopes - set(model._parameters))):
        raise InputError(f"Its draws and its formulas differ in {listing(odd)}. Fit it again.")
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
