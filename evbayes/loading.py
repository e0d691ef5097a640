"""Opening a saved fit."""

import re
from os import PathLike
from typing import Any

import numpy as np

import evbayes
from evbayes._core.messages import listing
from evbayes.errors import InputError, warn
from evbayes.inference.diagnostics import Diagnostics
from evbayes.inference.sampling import Posterior
from evbayes.models.base import Model
from evbayes.results.averaging import ThresholdAverage
from evbayes.results.fit import Fit
from evbayes.results.guard import contradictions
from evbayes.storage import codec, netcdf

_SLOPE = re.compile(
    r"\b(mu|mean|mean_log|minimum|log_(sigma|sd|sd_log|scale|factor|rate)|xi|skew|shape)\["
)


def load(path: str | PathLike[str]) -> Fit[Model] | ThresholdAverage:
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


def _rebuilt(stored: netcdf.Stored) -> Fit | ThresholdAverage:
    header = stored.header
    arguments = {
        name: codec.decode(value, stored.arrays) for name, value in header["arguments"].items()
    }
    model: Any = Model._kinds[header["model"]]._quietly(arguments, header["edition"])
    if "members" not in header:
        return _fit(model, stored, header)
    fits = {
        own["threshold"]: _fit(
            model._rebuilt(threshold=own["threshold"]), stored, header | own, f"_{i}"
        )
        for i, own in enumerate(header["members"])
    }
    weights = np.array([own["weight"] for own in header["members"]], float)
    return ThresholdAverage(model, tuple(header["warnings"]), fits, weights, header["seed"])


def _fit(model: Any, stored: netcdf.Stored, header: dict[str, Any], suffix: str = "") -> Fit:
    """``suffix`` ends the names of its groups, in a file of several fits."""
    values, statistics = (
        {str(name): array.to_numpy() for name, array in stored.groups[group + suffix].items()}
        for group in ("posterior", "sample_stats")
    )
    slopes = set(filter(_SLOPE.search, values))
    if odd := sorted((set(model._parameters) - values.keys()) | (slopes - set(model._parameters))):
        raise InputError(f"Its draws and its formulas differ in {listing(odd)}. Fit it again.")
    figures = {k: codec.decode(v, stored.arrays) for k, v in header["diagnostics"].items()}
    inflation = codec.decode(header["inflation"], stored.arrays)
    posterior = Posterior(values, statistics, Diagnostics(**figures), inflation)
    warnings = list(header["warnings"])
    if header["format_version"] == 1:
        warnings += map(warn, contradictions(model, posterior.flat()))
    made = header["seed"], posterior, header["sampler"], header["versions"]
    return model._fit_class(model, tuple(warnings), *made, None if suffix else stored.groups)
