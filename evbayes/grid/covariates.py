"""From ``covariates``, the formulas and ``at`` to the terms of each cell's regression."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evbayes._core.messages import listing, stamp
from evbayes.errors import InputError, warn
from evbayes.grid.alignment import per_cell, per_time
from evbayes.grid.plan import CellTerms
from evbayes.regression.predictor import Predictor
from evbayes.regression.syntax import Formula, alias, linear, parse
from evbayes.series.clock import is_time_index
from evbayes.series.questions import covariate_rows, unused_names
from evbayes.series.records import complete_rows, covariate


@dataclass(frozen=True)
class Regressors:
    location: CellTerms
    scale: CellTerms
    names: tuple[str, ...]
    inputs: dict[str, xr.Variable]
    """The gridded covariates, and the values of ``at`` that go with them."""
    rows: pd.Index
    """The labels of the rows of ``at``."""
    attrs: dict[str, str]
    warnings: list[str]


def regressors(
    array: xr.DataArray,
    dim: Hashable,
    order: Any,
    covariates: Any,
    texts: dict[str, str | None],
    at: Any,
    versus: Any,
) -> Regressors:
    """``texts`` are the formulas by role, the usual role first. ``order`` sorts the times."""
    given = _by_name(covariates, array, dim)
    formulas = _formulas(texts, given, optional=isinstance(covariates, xr.Dataset | pd.DataFrame))
    names = tuple(dict.fromkeys(name for f in formulas.values() for name in f.variables))
    index = array.get_index(dim)[order]
    table, gridded = pd.DataFrame(index=index), {}
    for name in names:
        found = given[name] if name in given else _coordinate(name, array, dim, list(given))
        values = per_time(name, found, array, dim)
        if isinstance(values, pd.Series):
            table[name] = covariate(values.iloc[order].to_frame(name), name, index).array
        else:
            gridded[name] = values.isel({dim: order})
    warnings: list[str] = []
    known = table.notna().all(axis=1).to_numpy()
    if not known.any():
        raise InputError(f"No time has a value of {listing(list(table))}. Check the covariates.")
    table = complete_rows(table, warnings, "times")
    rows, inputs, where = _at(at, table, list(gridded), array, dim)
    warnings += map(warn, unused_names(rows, [*table, *gridded]))
    attrs = {f"{role}_formula": formula.text for role, formula in formulas.items()} | {"at": where}
    climates = [rows]
    if versus is not None:
        other, own, attrs["versus"] = _at(versus, table, list(gridded), array, dim, "versus")
        if len(other) > 1:
            raise InputError(f"versus must be one climate, but it has {len(other)} rows.")
        warnings += map(warn, unused_names(other, [*table, *gridded], "versus"))
        inputs |= {name: part.isel(_row=0, missing_dims="ignore") for name, part in own.items()}
        climates.append(other)
    inputs |= {f"covariate {name}": values for name, values in gridded.items()}
    location, scale = (
        _terms(formula or parse("1", ""), table, known, climates, list(gridded), warnings)
        for formula in (formulas.get("location"), formulas.get("scaling") or formulas.get("scale"))
    )
    return Regressors(location, scale, names, inputs, rows.index, attrs if names else {}, warnings)


def _by_name(covariates: Any, array: xr.DataArray, dim: Hashable) -> dict[str, Any]:
    if covariates is None:
        return {}
    if isinstance(covariates, Mapping | pd.DataFrame):
        return {str(name): values for name, values in covariates.items()}
    if isinstance(covariates, str):
        return {covariates: _coordinate(covariates, array, dim, [])}
    if isinstance(covariates, list | tuple) and all(
        isinstance(item, str | xr.DataArray | pd.Series) for item in covariates
    ):
        parts = [_by_name(item, array, dim) for item in covariates]
        merged = {name: values for part in parts for name, values in part.items()}
        if len(merged) < len(parts):
            raise InputError("Two covariates have the same name. Pass them as a dict.")
        return merged
    name = getattr(covariates, "name", None)
    return {name if isinstance(name, str) else "covariate": covariates}


def _coordinate(name: str, array: xr.DataArray, dim: Hashable, others: list[str]) -> Any:
    if name in array.coords or name == dim:
        return array[name]
    if name == "year" and is_time_index(array.get_index(dim)):
        return array[dim]
    along = [key for key, values in array.coords.items() if dim in values.dims]
    raise InputError(
        f"{name!r} is neither a covariate nor a coordinate. There are "
        f"{listing([*others, *along]) or 'none'}; pass others as covariates={{{name!r}: values}}."
    )


def _formulas(
    texts: dict[str, str | None], given: dict[str, Any], *, optional: bool
) -> dict[str, Formula]:
    if all(text is None for text in texts.values()):
        texts = texts | {next(iter(texts)): " + ".join(map(linear, given)) or "1"}
    formulas = {
        role: parse("1" if text is None else text, role).refuse_offset("A grid")
        for role, text in texts.items()
    }
    unused = [name for name in given if all(name not in f.variables for f in formulas.values())]
    if unused and not optional:
        raise InputError(
            f"No formula names the covariate {unused[0]}. Once a formula is given, the others are "
            f"constant unless given too: name it in {' or '.join(f'{role}=' for role in texts)}."
        )
    return formulas


def _at(
    at: Any,
    table: pd.DataFrame,
    gridded: list[str],
    array: xr.DataArray,
    dim: Hashable,
    argument: str = "at",
) -> tuple[pd.DataFrame, dict[str, xr.Variable], str]:
    """The rows at which levels are wanted, the inputs for gridded covariates, and it in words."""
    if at is None:
        last = table.index.argmax() if table.index.dtype.kind in "iuf" else -1
        rows = table.iloc[[last]].reset_index(drop=True)
        words = [f"{name}={stamp(rows[name].iloc[0])}" for name in rows]
        words += [f"{name} of each cell" for name in gridded]
        return rows, {}, f"the last values: {', '.join(words)}"
    if table.columns.empty and not gridded:
        raise InputError(
            f"{argument}= gives values of covariates, but there are none. Pass covariates=."
        )
    inputs, words = {}, []
    if isinstance(at, Mapping):
        at = dict(at)
        for name, value in list(at.items()):
            if isinstance(value, xr.DataArray) and set(value.dims) & (set(array.dims) - {dim}):
                if name not in gridded:
                    raise InputError(
                        f"All cells share {name}, so {argument}= must not give it by cell."
                    )
                inputs[f"{argument} {name}"] = per_cell(
                    f"{argument}[{name!r}]", at.pop(name), array, dim
                )
                words.append(f"{name} as given for each cell")
            elif isinstance(value, xr.DataArray):
                at[name] = value.to_numpy()[()]
    wanted = [name for name in (*table, *gridded) if f"{argument} {name}" not in inputs]
    rows = covariate_rows(at if wanted else None, wanted, argument)
    for name in wanted:
        words.append(f"{name}={listing([stamp(value) for value in rows[name]])}")
        if name in gridded:
            if rows[name].dtype.kind not in "iufb":
                raise InputError(f"{name} must be a number, got {rows[name].iloc[0]!r}.")
            inputs[f"{argument} {name}"] = xr.Variable("_row", rows[name].to_numpy(float))
    return rows, inputs, "; ".join(words)


def _terms(
    formula: Formula,
    table: pd.DataFrame,
    known: np.ndarray,
    climates: list[pd.DataFrame],
    gridded: list[str],
    warnings: list[str],
) -> CellTerms:
    own = tuple(name for name in formula.variables if name in gridded)
    shared = Predictor.of("shared", _without(formula, own), table)
    design, values = shared.design, shared.matrix
    far = [warning for rows in climates for warning in design.extrapolations(rows)]
    warnings += [warn(warning) for warning in far if warning not in warnings]
    matrix = np.full((values.shape[1], len(known)), np.nan)
    matrix[:, known] = values.T
    at, *versus = (design.at(rows).T for rows in climates)
    return CellTerms(design.columns, matrix, at, own, *versus)


def _without(formula: Formula, gridded: tuple[str, ...]) -> Formula:
    """The formula less its gridded covariates, each of which must be a term by itself."""
    if not gridded:
        return formula
    terms, depth = [""], 0
    for character in formula.safe:
        depth += (character == "(") - (character == ")")
        if character == "+" and not depth:
            terms.append("")
        else:
            terms[-1] += character
    aliases = [alias(formula.variables.index(name)) for name in gridded]
    rest = " + ".join(term.strip() for term in terms if term.strip() not in aliases) or "1"
    if any(name in rest for name in aliases):
        raise InputError(
            f"In {formula.text!r}, a covariate that differs by cell ({listing(gridded)}) can only "
            "be a plain term. Compute its square or product first, and pass that as a covariate."
        )
    text = re.sub(r"_v(\d+)_", lambda match: linear(formula.variables[int(match[1])]), rest)
    return parse(text, "location")
